// Draws section caps: the clipping plane is filled and hatched wherever it lies inside a solid.
// crossings.frag has counted, for each sample, the solids that contain the plane there.
#include "samples.glsl"
#include "screen.glsl"

uniform SAMPLED u_crossings;
uniform vec4 u_clip_plane;
uniform vec2 u_tile_corner;

layout(location = 0) out vec4 result;

const float HATCH_PIXELS = 9.0;  // the horizontal spacing of the hatch lines

void main() {
    vec4 sum = vec4(0.0);
    for (int i = 0; i < SAMPLES; i++) {
        vec4 crossings = sample_at(u_crossings, gl_FragCoord.xy, i);
        sum += crossings.a > 0.5 ? crossings / crossings.a : vec4(0.0);
    }
    vec3 colour = clamp(sum.rgb / max(sum.a, 1.0), 0.0, 1.0);
    // A cap is paler than the solid's surface. Tilting dims it only slightly, so it shows at any angle.
    colour = mix(colour, vec3(1.0), 0.3) * (0.85 + 0.15 * abs(u_clip_plane.z));
    vec2 pixel = gl_FragCoord.xy + u_tile_corner;
    float period = HATCH_PIXELS * u_scale;
    float from_line = abs(mod(pixel.x - pixel.y, period) - 0.5 * period) * sqrt(0.5);
    colour *= 1.0 - 0.28 * line_coverage(from_line, 1.0);
    result = vec4(colour, 1.0) * (sum.a / float(SAMPLES));
}
