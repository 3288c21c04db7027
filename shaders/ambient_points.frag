// The first step of ambient occlusion: evaluates the exact point and normal that each cell sees.
//
// Since the points lie on the true surface, none rises above another's tangent plane where the
// surface is convex, however coarse the triangles are.
#include "ambient_grid.glsl"
#include "exact_surface.glsl"
#include "instance_table.glsl"
#include "samples.glsl"
#include "visibility_entry.glsl"

uniform SAMPLED u_visible;
uniform ivec4 u_picture_bounds;  // the whole picture's left, bottom, right and top, in this tile

layout(location = 0) out vec4 point;  // in view space, where z is negative
layout(location = 1) out vec4 normal;

void main() {
    ivec2 pixel = u_grid_corner + u_cell_pixels * ivec2(gl_FragCoord.xy);
    bool is_inside = all(greaterThanEqual(pixel, u_picture_bounds.xy)) && all(lessThan(pixel, u_picture_bounds.zw));
    ivec2 words = is_inside && is_sampled(vec2(pixel)) ? floatBitsToInt(sample_at(u_visible, vec2(pixel), 0).xy) : ivec2(0);
    point = normal = vec4(0.0);
    if (words.y > 0) {
        Visible visible = decode_visibility(words, vec2(0.0));
        PatchPoint patch_point = locate(visible.number, visible.uv);
        patch_point.uv = clamp(patch_point.uv, BOUNDARY_MARGIN, 1.0 - BOUNDARY_MARGIN);
        Jet jet = evaluate(patch_point, instance_matrix(visible.instance, VIEW_FROM_BODY));
        point = vec4(jet.p, 0.0);
        normal.xyz = unit_normal(jet);
        normal.xyz *= seen_side(normal.xyz, visible.back, toward_eye(vec2(pixel)));
    }
}
