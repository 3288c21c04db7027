// The last fallback for drawing a surface. Everything that shading needs is a vertex attribute.
#include "materials.glsl"

uniform mat4 u_view_from_mesh;
uniform mat3 u_normal_matrix;
uniform mat4 u_projection;
uniform vec4 u_instance_colour;
uniform vec4 u_instance_finish;  // as INSTANCE_FINISH in instance_table.glsl
uniform bool u_perspective;

in vec3 position;
in vec3 normal;
in vec4 parameters;  // u, v, s, t
in vec2 curvatures;
in vec4 colour;  // rgb: negative to use the instance's colour; a: 1 if selected
in vec4 seam_kinds;
in float id;
in vec2 alpha;  // as u_alphas in opacity.glsl

out vec3 point_position;
out vec3 point_normal;
out vec4 point_parameters;
out vec2 point_curvatures;
out vec4 point_colour;
flat out vec4 point_seam_kinds;
flat out float point_id;
flat out vec2 point_finish;  // the opacity and the material
out vec3 point_lit_colour;

void main() {
    vec4 in_view = u_view_from_mesh * vec4(position, 1.0);
    gl_Position = u_projection * in_view;
    point_position = in_view.xyz;
    point_normal = u_normal_matrix * normal;
    point_parameters = parameters;
    point_curvatures = curvatures;
    point_colour = vec4(colour.r < 0.0 ? u_instance_colour.rgb : colour.rgb, max(colour.a, u_instance_colour.a));
    point_seam_kinds = seam_kinds;
    point_id = id;
    float factor = alpha.y > 0.0 ? u_instance_finish.z : u_instance_finish.y;
    point_finish = vec2(factor * (alpha.x < 0.0 ? u_instance_finish.x : alpha.x), u_instance_finish.w);
#if defined(SHADING_GOURAUD)
    vec3 eye = u_perspective ? -normalize(in_view.xyz) : vec3(0.0, 0.0, 1.0);
    vec3 unit = point_normal / max(length(point_normal), 1e-20);
    Finish finish = make_finish(point_finish.y, 0.0, curvatures, mat2x3(0.0));
    point_lit_colour = to_srgb(light_surface(to_linear(point_colour.rgb), finish, faceforward(unit, -eye, unit), eye));
#else
    point_lit_colour = point_colour.rgb;
#endif
}
