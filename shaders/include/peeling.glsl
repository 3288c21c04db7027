// Depth peeling: rejects the fragments that earlier layers have taken, or that opaque surfaces hide.

uniform sampler2D u_peeled_depths;  // of the previous layer
uniform sampler2D u_depths;         // of the opaque surfaces

// Surfaces are taken to coincide, and make one layer, if their depths differ by less than the change
// of depth over this fraction of a sample. Rasterisers round vertices to 1/256 of a sample.
const float COINCIDENT_SAMPLES = 0.02;
// Five steps of a 24-bit depth buffer, which allow for its rounding.
const float DEPTH_ROUNDING = 3e-7;

// `depth` is the value that the depth buffer would store for this fragment.
bool is_peeled_or_hidden(float depth) {
    ivec2 texel = ivec2(gl_FragCoord.xy);
    float margin = DEPTH_ROUNDING + COINCIDENT_SAMPLES * fwidth(depth);
    bool rejected = false;
#ifdef BEHIND_LAYER
    rejected = depth <= texelFetch(u_peeled_depths, texel, 0).x + margin;
#endif
#ifdef BEFORE_OPAQUE
    rejected = rejected || depth > texelFetch(u_depths, texel, 0).x + margin;
#endif
    return rejected;
}
