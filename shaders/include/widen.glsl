// Widens a stroke (one segment of a polyline) to a rectangle on the screen, because OpenGL's core
// profile has no wide lines. The stroke is first clipped in view space. The rectangle covers every
// pixel that the line touches, and line.frag computes the coverage of each.
#include "screen.glsl"

layout(triangle_strip, max_vertices = 4) out;

uniform float u_nearest;  // strokes are clipped at this depth
uniform float u_width;

flat out vec4 ends;    // the start (xy) and the end (zw), in pixels
flat out vec4 mitres;  // at each end, the direction in which the next stroke takes over
flat out vec4 ink;
flat out vec2 depths;
flat out vec4 own_faces;  // see line_visibility.glsl

// Returns the view-space plane that keeps points whose screen coordinate along `axis` is at least
// `least`.
vec4 screen_plane(vec2 axis, float least) {
    return u_perspective ? vec4(axis, least, 0.0) : vec4(axis, 0.0, -least);
}

// Returns the normal of the mitre line at `joint`, or zero if no visible stroke continues to `beyond`.
vec2 mitre(vec3 joint, vec3 beyond, vec2 outward) {
    if (joint == beyond || -beyond.z < u_nearest) return vec2(0.0);
    vec2 onward = pixel_of(beyond) - pixel_of(joint);
    return dot(onward, onward) < 1e-6 ? vec2(0.0) : outward + normalize(onward);
}

// Clips a stroke to the positive side of a plane. Returns false if nothing is left.
bool clip_stroke(inout vec3 start, inout vec3 end, vec4 plane) {
    float a = dot(plane, vec4(start, 1.0)), b = dot(plane, vec4(end, 1.0));
    if (a < 0.0 && b < 0.0) return false;
    if (a < 0.0) start = mix(end, start, b / (b - a));
    else if (b < 0.0) end = mix(start, end, a / (a - b));
    return true;
}

// Emits the rectangle for one stroke. `before` and `after` are the polyline's adjacent points.
void emit_stroke(
    vec3 before, vec3 whole_start, vec3 whole_end, vec3 after, vec4 colour, vec4 faces, vec4 clip_plane
) {
    vec3 start = whole_start, end = whole_end;
    float reach = 0.5 * u_width * u_scale + 0.55;
    vec2 low = u_screen.xy - 2.0 * reach * u_screen.z;
    vec2 high = u_screen.xy + (u_tile_size + 2.0 * reach) * u_screen.z;
    // Clip to the near plane, to the clipping plane, and to the tile with a margin.
    if (!clip_stroke(start, end, vec4(0.0, 0.0, -1.0, -u_nearest))) return;
    if (!clip_stroke(start, end, clip_plane)) return;
    if (!clip_stroke(start, end, screen_plane(vec2(1.0, 0.0), low.x))) return;
    if (!clip_stroke(start, end, screen_plane(vec2(-1.0, 0.0), -high.x))) return;
    if (!clip_stroke(start, end, screen_plane(vec2(0.0, 1.0), low.y))) return;
    if (!clip_stroke(start, end, screen_plane(vec2(0.0, -1.0), -high.y))) return;

    vec2 a = pixel_of(start), b = pixel_of(end);
    vec2 along = distance(a, b) > 1e-3 ? normalize(b - a) : vec2(1.0, 0.0);
    // An end that was clipped has no joint.
    vec4 joints = vec4(
        start == whole_start ? mitre(start, before, -along) : vec2(0.0),
        end == whole_end ? mitre(end, after, along) : vec2(0.0)
    );
    for (int i = 0; i < 4; i++) {
        vec2 sideways = vec2(-along.y, along.x) * ((i & 1) == 0 ? reach : -reach);
        vec2 pixel = (i < 2 ? a - reach * along : b + reach * along) + sideways;
        gl_Position = vec4(2.0 * pixel / u_tile_size - 1.0, 0.0, 1.0);
        ends = vec4(a, b);
        depths = -vec2(start.z, end.z);
        mitres = joints;
        ink = colour;
        own_faces = faces;
        EmitVertex();
    }
}
