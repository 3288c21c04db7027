// Reads the samples that the first pass wrote. They are in a multisampled texture or, if
// SUPERSAMPLED is set, in an ordinary texture with 2 x 2 texels per pixel.

#if SAMPLES > 1 && SUPERSAMPLED == 0
#define SAMPLED sampler2DMS
#else
#define SAMPLED sampler2D
#endif

// Samples are stored only for the rectangle of pixels that may hold surfaces.
uniform ivec2 u_samples_corner;
uniform ivec2 u_samples_size;

vec4 sample_at(SAMPLED picture, vec2 pixel, int index) {
    ivec2 texel = ivec2(pixel) - u_samples_corner;
#if SUPERSAMPLED
    return texelFetch(picture, 2 * texel + ivec2(index & 1, index >> 1), 0);
#else
    return texelFetch(picture, texel, index);
#endif
}

bool is_sampled(vec2 pixel) {
    ivec2 texel = ivec2(pixel) - u_samples_corner;
    return all(greaterThanEqual(texel, ivec2(0))) && all(lessThan(texel, u_samples_size));
}
