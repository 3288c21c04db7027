// Draws a round dot wherever no surface is in front of it.
#include "occlusion.glsl"

uniform float u_width;

flat in vec4 ink;
flat in vec3 centre;

layout(location = 0) out vec4 colour;

void main() {
    float width = u_width * u_scale;
    float coverage = clamp(0.5 * width + 0.5 - distance(gl_FragCoord.xy, centre.xy), 0.0, 1.0);
    // The bias keeps a whole dot visible if its centre lies on a surface.
    float surface = is_sampled(gl_FragCoord.xy) ? sample_at(u_depths, gl_FragCoord.xy, 0).x : 1.0;
    colour = vec4(ink.rgb, 1.0) * (ink.a * coverage * step(biased_depth(centre.z, 2.0 + width), surface));
}
