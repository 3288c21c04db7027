// Computes a pixel's coverage from its distance to the stroke, which also rounds the ends and joints.
#include "dashes.glsl"
#include "line_visibility.glsl"

uniform float u_width;
uniform float u_hidden_opacity;
// These are used if MASKED is set, when the output is coverage alone.
uniform vec2 u_opacities;  // of the visible parts, and of the dashes of the hidden parts
uniform vec2 u_tile_corner;

flat in vec4 ends;
flat in vec4 mitres;
flat in vec4 ink;
flat in vec2 depths;

layout(location = 0) out vec4 colour;

void main() {
    vec2 from_start = gl_FragCoord.xy - ends.xy, along = ends.zw - ends.xy;
    float t = clamp(dot(from_start, along) / max(dot(along, along), 1e-12), 0.0, 1.0);
    float depth = u_perspective ? 1.0 / mix(1.0 / depths.x, 1.0 / depths.y, t) : mix(depths.x, depths.y, t);
    vec2 centre = ends.xy + t * along;
    float coverage = ink.a * line_coverage(distance(gl_FragCoord.xy, centre), u_width);
    float visible = line_visibility(centre, depth, u_width);
#if MASKED
    float dash = dash_coverage(centre + u_tile_corner, along, u_scale);
    colour = vec4(coverage * mix(u_opacities.y * dash, u_opacities.x, visible));
#else
    // At a joint each pixel belongs to only one stroke. Otherwise the antialiased border would be
    // blended twice.
    bool owns_pixel = dot(from_start, mitres.xy) <= 0.0 && dot(gl_FragCoord.xy - ends.zw, mitres.zw) <= 0.0;
    colour = vec4(ink.rgb, 1.0) * (float(owns_pixel) * coverage * mix(u_hidden_opacity, 1.0, visible));
#endif
}
