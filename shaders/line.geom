// Turns each stroke, which arrives as one point, into a rectangle on the screen.
#include "occlusion.glsl"
#include "widen.glsl"

layout(points) in;

uniform vec4 u_clip_plane;

in vec3 stroke_before[];
in vec3 stroke_start[];
in vec3 stroke_end[];
in vec3 stroke_after[];
in vec4 stroke_colour[];
in vec4 stroke_faces[];

#if EDGES && MASKED == 0
// The number of depth probes along a stroke. Each probe is two pixels wide, so the test covers
// strokes of up to 2 * PROBES pixels.
const int PROBES = 6;

// Returns whether a short stroke is entirely behind the surfaces. Most strokes of an assembly are
// short and hidden, and culling them here is far cheaper than rasterising them.
bool is_hidden(vec3 start, vec3 end, float bias) {
    float depth = min(-start.z, -end.z);
    vec2 a = pixel_of(start), b = pixel_of(end);
    float furthest = 0.0;
    for (int i = 0; i < 4 * PROBES; i++) {
        furthest = max(furthest, depth_beside(mix(a, b, float(i >> 2) / float(PROBES - 1)), i & 3));
    }
    return depth > u_nearest && distance(a, b) < float(2 * PROBES) && furthest < biased_depth(depth, max(bias, EDGE_DEPTH_BIAS));
}
#endif

void main() {
#if EDGES && MASKED == 0
    if (stroke_faces[0].w == 0.0) return;
    if (is_hidden(stroke_start[0], stroke_end[0], stroke_faces[0].w)) return;
#endif
    emit_stroke(stroke_before[0], stroke_start[0], stroke_end[0], stroke_after[0], stroke_colour[0], stroke_faces[0], u_clip_plane);
}
