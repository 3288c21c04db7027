// Transforms a stroke (one segment of a polyline) to view space. Each vertex holds a whole stroke.
// `before` and `after` are the polyline's adjacent points, or equal `start` and `end` if it has none.
#include "instance_table.glsl"

uniform mat4 u_view_from_mesh;  // unused for EDGES, which are drawn once per instance
uniform int u_first_instance;

in vec3 before;
in vec3 start;
in vec3 end;
in vec3 after;
in vec4 colour;

// These points are in view space.
out vec3 stroke_before;
out vec3 stroke_start;
out vec3 stroke_end;
out vec3 stroke_after;
out vec4 stroke_colour;

void main() {
#if EDGES
    mat3x4 to_view = instance_matrix(u_first_instance + gl_InstanceID, VIEW_FROM_MESH);
#else
    mat3x4 to_view = mat3x4(transpose(u_view_from_mesh));
#endif
    stroke_before = vec4(before, 1.0) * to_view;
    stroke_start = vec4(start, 1.0) * to_view;
    stroke_end = vec4(end, 1.0) * to_view;
    stroke_after = vec4(after, 1.0) * to_view;
    stroke_colour = colour;
}
