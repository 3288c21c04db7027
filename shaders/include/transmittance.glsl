// The transmittance of a sample is the fraction of light that the translucent layers so far let
// through. A pixel has at most four samples, whose transmittances are the channels of one texel.

uniform sampler2D u_transmittance;

vec4 transmittance_at(vec2 pixel) {
    return texelFetch(u_transmittance, ivec2(pixel), 0);
}
