// Computes a pixel's coverage from its distance to the stroke, which also rounds the ends and joints.
#include "occlusion.glsl"

uniform float u_width;
uniform float u_hidden_opacity;

flat in vec4 ends;
flat in vec4 mitres;
flat in vec4 ink;
flat in vec2 depths;

layout(location = 0) out vec4 colour;

// Returns the fraction of this pixel's samples in which no surface is nearer than the depth `stored`.
float visible_fraction(float stored) {
    if (!is_sampled(gl_FragCoord.xy)) return 1.0;
    float visible = 0.0;
    for (int i = 0; i < SAMPLES; i++) visible += step(stored, sample_at(u_depths, gl_FragCoord.xy, i).x);
    return visible / float(SAMPLES);
}

// Returns the visible fraction of this pixel, which lies at the fraction t along the stroke.
float visibility(float t) {
    float depth = u_perspective ? 1.0 / mix(1.0 / depths.x, 1.0 / depths.y, t) : mix(depths.x, depths.y, t);
#if EDGES
    // An edge's own faces would hide half of its width. The edge is therefore fully visible wherever
    // a sample next to its centre line has about the same depth as the edge.
    float nearest = biased_depth(depth, EDGE_DEPTH_BIAS), furthest = biased_depth(depth, -2.0 * EDGE_DEPTH_BIAS);
    float visible = visible_fraction(nearest);
    for (int i = 0; i < 4; i++) {
        float beside = depth_beside(mix(ends.xy, ends.zw, t), i);
        visible = nearest <= beside && beside <= furthest ? 1.0 : visible;
    }
    return visible;
#else
    return visible_fraction(biased_depth(depth, 2.0 + 1.5 * u_width * u_scale));
#endif
}

void main() {
    vec2 from_start = gl_FragCoord.xy - ends.xy, along = ends.zw - ends.xy;
    // At a joint each pixel belongs to only one stroke. Otherwise the antialiased border would be
    // blended twice.
    bool owns_pixel = dot(from_start, mitres.xy) <= 0.0 && dot(gl_FragCoord.xy - ends.zw, mitres.zw) <= 0.0;
    float t = clamp(dot(from_start, along) / max(dot(along, along), 1e-12), 0.0, 1.0);
    float coverage = float(owns_pixel) * line_coverage(length(from_start - t * along), u_width);
    colour = vec4(ink.rgb, 1.0) * (ink.a * coverage * mix(u_hidden_opacity, 1.0, visibility(t)));
}
