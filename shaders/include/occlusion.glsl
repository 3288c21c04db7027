// Compares the depth of a line with the depths of the surfaces that the first pass drew.
#include "depth.glsl"
#include "samples.glsl"
#include "screen.glsl"

uniform SAMPLED u_depths;

// The depth bias of an edge, in pixels. It is small so that edges behind a thin wall stay hidden.
const float EDGE_DEPTH_BIAS = 1.5;

// Returns the depth buffer's value for `depth`, moved toward the eye by the size of `pixels` pixels
// so that a line on a surface passes the depth test.
float biased_depth(float depth, float pixels) {
    depth -= pixels * u_screen.z * (u_perspective ? depth : 1.0);
    // 3e-7 is five steps of a 24-bit depth buffer, and allows for rounding in the buffer.
    return stored_depth(clamp(depth, u_depth_range.x, u_depth_range.y), u_perspective) - 3e-7;
}

// Returns a point in the i-th of the four pixels around `point`.
vec2 pixel_beside(vec2 point, int i) {
    return point + vec2(ivec2(i & 1, i >> 1)) - 0.5;
}

// Returns the surfaces' stored depth at one sample of a pixel.
float depth_at(vec2 pixel, int index) {
    return is_sampled(pixel) ? sample_at(u_depths, pixel, index % SAMPLES).x : 1.0;
}

// Returns the surfaces' stored depth in the i-th of the four pixels around `point`, at the sample that
// is usually nearest to the point.
float depth_beside(vec2 point, int i) {
    return depth_at(pixel_beside(point, i), 3 - i);
}
