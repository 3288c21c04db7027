// Blends the sums of deep_layers.frag behind the peeled layers, as one more layer.
#include "samples.glsl"
#include "transmittance.glsl"

uniform SAMPLED u_deep_layers;
uniform float u_opacity;  // 0 if surfaces only hide the lines behind them

layout(location = 0) out vec4 result;
layout(location = 1) out vec4 transmittance_change;  // by sample

void main() {
    vec4 before = transmittance_at(gl_FragCoord.xy), after = before, sum = vec4(0.0);
    for (int i = 0; i < SAMPLES; i++) {
        vec4 weighted = sample_at(u_deep_layers, gl_FragCoord.xy, i);
        after[i] *= exp(-weighted.a);
        sum += (before[i] - after[i]) * weighted / max(weighted.a, 1e-6);
    }
    result = u_opacity * sum / float(SAMPLES);
    transmittance_change = after - before;
}
