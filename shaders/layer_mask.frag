// Prepares the blending of one translucent layer. It carries the transmittances over, and writes the
// depth 1 wherever the layer is seen and 0 elsewhere, so that the depth test skips the empty pixels.
#include "samples.glsl"
#include "transmittance.glsl"

uniform SAMPLED u_peeled_depths;  // of this layer

layout(location = 0) out vec4 transmitted;

void main() {
    float nearest = 1.0;
    for (int i = 0; i < SAMPLES; i++) nearest = min(nearest, sample_at(u_peeled_depths, gl_FragCoord.xy, i).x);
    gl_FragDepth = float(nearest < 1.0);
    transmitted = transmittance_at(gl_FragCoord.xy);
}
