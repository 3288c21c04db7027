// Lights a vertex from its exact normal, for Gouraud shading.
#include "exact_surface.glsl"
#include "instance_table.glsl"
#include "materials.glsl"
#include "visibility_entry.glsl"

uniform sampler2D u_colours;  // as in surface.frag

// Returns the vertex's sRGB colour. `facet` is its triangle's normal, by the winding.
vec3 light_vertex(vec2 digits, vec2 uv, vec3 position, vec3 facet) {
    Visible vertex = decode_visibility(floatBitsToInt(encode_visibility(digits, true, uv)), vec2(0.0));
    PatchPoint patch_point = locate(vertex.number, uv);
    patch_point.uv = clamp(patch_point.uv, BOUNDARY_MARGIN, 1.0 - BOUNDARY_MARGIN);
    Jet jet = evaluate(patch_point, instance_matrix(vertex.instance, VIEW_FROM_BODY));
    vec3 eye = u_perspective ? -normalize(position) : vec3(0.0, 0.0, 1.0);
    vec3 normal = dot(facet, eye) < 0.0 ? -unit_normal(jet) : unit_normal(jet);
    vec3 colour = instance_entry(vertex.instance, INSTANCE_COLOUR).rgb;
#if COLOURED
    vec3 own = entry(u_colours, patch_point.number).rgb;
    colour = own.r < 0.0 ? colour : own;
#endif
    mat2 steps = uv_per_pixel(jet);
    mat2x3 normal_steps = mat2x3(normal_change(jet, steps[0]), normal_change(jet, steps[1]));
    Finish finish = make_finish(material_of(vertex.instance), 0.0, curvatures(jet, normal), normal_steps);
    return to_srgb(light_surface(to_linear(colour), finish, normal, eye));
}
