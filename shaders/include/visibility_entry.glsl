// Encodes and decodes an entry of the visibility buffer, which records what one sample sees: an
// instance, a patch or face, its front or back, and (u, v).
//
// An entry is two words of 30 bits. The low bits of the first word hold u, and those of the second
// hold v. The high bits of a word are called its digit. The first digit holds the low bits of the
// patch number and a back-face bit. The second digit holds the instance and the remaining bits of
// the patch number. The words are stored as the bit patterns of two floats, because macOS has no
// multisampled integer textures. A sample that sees nothing holds zero.

uniform ivec2 u_patch_bits;  // how many of the patch number's bits are in each digit
uniform ivec2 u_low_bits;    // how many bits remain for u and for v

// The bit pattern of the smallest normal float. Adding it to a word keeps the word from being a
// denormal float, which a driver may flush to zero.
const int SMALLEST_NORMAL_BITS = 0x800000;

struct Visible {
    int instance;
    int number;
    bool back;
    vec2 uv;
};

// Returns the number of quantisation steps from 0 to 1, in u and in v. Only half of the low bits'
// range is used, so two words with different digits are always far apart.
vec2 uv_quantisation() {
    return vec2(ivec2(1) << (u_low_bits - 1));
}

vec2 digits_of(int instance, int number) {
    int high = number >> u_patch_bits.x;
    return vec2(ivec2(2 * (number - (high << u_patch_bits.x)), (instance << u_patch_bits.y) + high));
}

vec2 encode_visibility(vec2 digits, bool front, vec2 uv) {
    ivec2 high = ivec2(digits + vec2(front ? 0.0 : 1.0, 0.0)) << u_low_bits;
    return intBitsToFloat(high + ivec2(clamp(uv, 0.0, 1.0) * uv_quantisation() + 0.5) + SMALLEST_NORMAL_BITS);
}

// Unpacks an entry. `offset` is added to (u, v), in quantisation steps.
Visible decode_visibility(ivec2 words, vec2 offset) {
    ivec2 bits = words - SMALLEST_NORMAL_BITS;
    ivec2 digits = bits >> u_low_bits;
    int instance = digits.y >> u_patch_bits.y;
    int number = (digits.x >> 1) + ((digits.y - (instance << u_patch_bits.y)) << u_patch_bits.x);
    vec2 uv = (vec2(bits - (digits << u_low_bits)) + offset) * (1.0 / uv_quantisation());
    return Visible(instance, number, (digits.x & 1) == 1, uv);
}
