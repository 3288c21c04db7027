// Transforms a stroke (one segment of a polyline) to view space. Each vertex holds a whole stroke.
// `before` and `after` are the polyline's adjacent points, or equal `start` and `end` if it has none.
#include "instance_table.glsl"
#include "screen.glsl"

uniform mat4 u_view_from_mesh;  // unused for EDGES, which are drawn once per instance
uniform int u_first_instance;

in vec3 before;
in vec3 start;
in vec3 end;
in vec3 after;
in vec4 colour;
// For EDGES only. xy: the numbers, within the body, of the faces beside the edge; z: how far another
// number may be from one of them; w: the size of the feature that the edge bounds.
in vec4 owners;
// The outward normals of the triangles beside the edge.
in vec3 side_normal_a;
in vec3 side_normal_b;

// These points are in view space.
out vec3 stroke_before;
out vec3 stroke_start;
out vec3 stroke_end;
out vec3 stroke_after;
out vec4 stroke_colour;
out vec4 stroke_faces;  // see `own_faces` in line_visibility.glsl

// The edges of a feature fade as its size falls through this range of pixels, within which they
// would merge into a blot. They stay faintly visible, as a hint of texture.
const vec2 FADE_PIXELS = vec2(1.0, 6.0);
const float FADED_OPACITY = 0.12;
// A triangle is edge-on if the cosine of its normal to the line of sight is within this of zero.
const float EDGE_ON = 1e-3;
// A greater allowance for slope would let a small boss show the hidden half of its foot.
const float MAX_SLOPE = 3.0;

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
    stroke_faces = vec4(owners.xyz, 1.0);
#if EDGES
    stroke_faces.xy += instance_entry(u_first_instance + gl_InstanceID, FIRST_PATCH).x;
#if SOLID
    vec3 to_eye = u_perspective ? -stroke_start : vec3(0.0, 0.0, 1.0);
    vec3 to_eye_in_mesh = normalize(mat3(to_view) * to_eye);
    float facing = max(dot(side_normal_a, to_eye_in_mesh), dot(side_normal_b, to_eye_in_mesh));
    // The depth is probed up to 1.5 pixels from the edge, where a sloping face is already nearer.
    float slope = sqrt(max(1.0 - facing * facing, 0.0)) / max(facing, EDGE_ON);
    stroke_faces.w = step(-EDGE_ON, facing) * 1.5 * clamp(slope, 1.0, MAX_SLOPE);
#endif
    float pixel = u_screen.z * u_scale * max(perspective_divisor(0.5 * (stroke_start + stroke_end)), 1e-20);
    float size = owners.w * length(to_view[0].xyz) / pixel;
    stroke_colour.a *= mix(FADED_OPACITY, 1.0, smoothstep(FADE_PIXELS.x, FADE_PIXELS.y, size));
#endif
}
