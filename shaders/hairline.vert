// Draws OpenGL's own lines and points, which need no geometry shader.

uniform mat4 u_view_from_mesh;
uniform mat4 u_projection;
uniform vec4 u_clip_plane;
uniform vec3 u_screen;
uniform bool u_perspective;
uniform vec2 u_tile_size;
uniform float u_depth_bias;  // toward the eye, in pixels

in vec3 position;
in vec4 colour;

out vec4 ink;
out float clearance;
flat out vec2 line_end;  // in pixels

void main() {
    vec4 in_view = u_view_from_mesh * vec4(position, 1.0);
    clearance = dot(u_clip_plane, in_view);
    in_view.xyz += u_depth_bias * u_screen.z * (u_perspective ? -in_view.xyz : vec3(0.0, 0.0, 1.0));
    gl_Position = u_projection * in_view;
    line_end = (0.5 * gl_Position.xy / gl_Position.w + 0.5) * u_tile_size;
    ink = vec4(colour.rgb * colour.a, colour.a);
}
