// Places one dot of a point cloud. A point sprite is far cheaper than a stroke's two triangles.
#include "screen.glsl"

uniform mat4 u_view_from_mesh;
uniform vec4 u_clip_plane;
uniform float u_width;
uniform float u_opacity;

in vec3 position;
in vec4 colour;

flat out vec4 ink;
flat out vec3 centre;  // the pixel, and the depth

void main() {
    vec4 in_view = u_view_from_mesh * vec4(position, 1.0);
    bool is_shown = dot(u_clip_plane, in_view) >= 0.0 && (!u_perspective || in_view.z < 0.0);
    ink = vec4(colour.rgb, u_opacity);
    centre = vec3(pixel_of(in_view.xyz), -in_view.z);
    gl_PointSize = u_width * u_scale + 1.0;
    gl_Position = is_shown ? vec4(2.0 * centre.xy / u_tile_size - 1.0, 0.0, 1.0) : vec4(2.0, 2.0, 2.0, 1.0);
}
