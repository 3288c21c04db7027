// The last fallback for drawing a surface. Everything that shading needs is a vertex attribute.

uniform mat4 u_view_from_mesh;
uniform mat3 u_normal_matrix;
uniform mat4 u_projection;
uniform vec4 u_instance_colour;

in vec3 position;
in vec3 normal;
in vec4 parameters;  // u, v, s, t
in vec2 curvatures;
in vec4 colour;  // rgb: negative to use the instance's colour; a: 1 if selected
in vec4 seam_kinds;
in float id;

out vec3 point_position;
out vec3 point_normal;
out vec4 point_parameters;
out vec2 point_curvatures;
out vec4 point_colour;
flat out vec4 point_seam_kinds;
flat out float point_id;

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
}
