// Draws the line along which the clipping plane cuts a triangle.
#include "widen.glsl"

layout(triangles) in;

uniform vec4 u_clip_plane;
uniform vec3 u_line_colour;

in vec3 corner_position[];

// Returns a corner with its signed distance from the plane in w. The distance is computed only once.
// For a corner on the plane, a second rounding could change the sign and put a crossing outside the
// triangle.
vec4 add_plane_distance(vec3 corner) {
    return vec4(corner, dot(u_clip_plane, vec4(corner, 1.0)));
}

vec3 crossing(vec4 a, vec4 b) {
    return mix(a.xyz, b.xyz, a.w / (a.w - b.w));
}

void main() {
    vec4 a = add_plane_distance(corner_position[0]);
    vec4 b = add_plane_distance(corner_position[1]);
    vec4 c = add_plane_distance(corner_position[2]);
    bvec3 stays = greaterThanEqual(vec3(a.w, b.w, c.w), vec3(0.0));
    if (all(stays) || !any(stays)) return;
    // One corner is alone on its side of the plane.
    vec4 alone = stays.y == stays.z ? a : (stays.x == stays.z ? b : c);
    vec3 start = crossing(alone, stays.y == stays.z ? b : a);
    vec3 end = crossing(alone, stays.x == stays.y ? b : c);
    emit_stroke(start, start, end, end, vec4(u_line_colour, 1.0), vec4(0.0), vec4(0.0, 0.0, 0.0, 1.0));
}
