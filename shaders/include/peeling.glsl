// Depth peeling: rejects the fragments that earlier layers have taken, or that opaque surfaces hide.
#include "depth.glsl"
#include "screen.glsl"

uniform sampler2D u_peeled_depths;  // of the previous layer
uniform sampler2D u_depths;         // of the opaque surfaces
// How far the inside of a solid is lifted toward the eye: in pixels, and in samples of its slope.
uniform vec2 u_exit_lift;

// Surfaces are taken to coincide, and make one layer, if their depths differ by less than the change
// of depth over this fraction of a sample. Rasterisers round vertices to 1/256 of a sample.
const float COINCIDENT_SAMPLES = 0.02;
// Five steps of a 24-bit depth buffer, which allow for its rounding.
const float DEPTH_ROUNDING = 3e-7;

// Returns this fragment's distance along the view direction.
float view_depth() {
    return u_perspective ? 1.0 / gl_FragCoord.w : mix(u_depth_range.x, u_depth_range.y, gl_FragCoord.z);
}

// Returns the value of solid_side that emit.glsl has put into the digits.
float decode_solid_side(vec2 digits) {
    return 4.0 * fract(digits.y) - 1.0;
}

// Returns the stored depth by which this fragment is sorted among the layers.
//
// Where two solids touch, the ray leaves one before it enters the other, but their triangles cross.
// The face through which a ray leaves is therefore lifted by the error of the triangles.
float layer_depth(float side) {
#ifndef LIFTED_EXITS
    return LOG_DEPTH == 1 ? stored_depth(view_depth(), true) : gl_FragCoord.z;
#else
    float depth = view_depth();
    float lift = u_exit_lift.x * u_screen.z * (u_perspective ? depth : 1.0) + u_exit_lift.y * fwidth(depth);
    bool is_exit = (gl_FrontFacing ? side : -side) < -0.5;
    return stored_depth(is_exit ? max(depth - lift, 0.5 * depth) : depth, u_perspective);
#endif
}

// `depth` is the value that the depth buffer would store for this fragment.
bool is_peeled_or_hidden(float depth, float side) {
    ivec2 texel = ivec2(gl_FragCoord.xy);
    float margin = DEPTH_ROUNDING + COINCIDENT_SAMPLES * fwidth(depth);
    bool rejected = false;
#ifdef BEHIND_LAYER
    // The two sides of a thin solid must stay two layers, however close lifting brings them.
    rejected = depth <= texelFetch(u_peeled_depths, texel, 0).x + (side == 0.0 ? margin : DEPTH_ROUNDING);
#endif
#ifdef BEFORE_OPAQUE
    rejected = rejected || depth > texelFetch(u_depths, texel, 0).x + margin;
#endif
    return rejected;
}
