// Vertex colours of meshes. graphics/corner_colours.py fills the table.
#include "table.glsl"

// One entry per patch number: the colours at (0,0), (1,0), (1,1) and (0,1), or -1 if it has none.
uniform sampler2D u_corner_colours;

vec3 unpack_colour(int bits) {
    return vec3(bits >> 16, (bits >> 8) & 255, bits & 255) / 255.0;
}

// Returns the colour at `uv + offset` on a patch, or `otherwise` if the patch has no corner colours.
// The offset is applied to first order. That is exact on a triangle, where both the position and the
// colour are linear in the barycentric coordinates.
vec3 corner_colour(int number, vec2 uv, vec2 offset, vec3 otherwise) {
    ivec4 corners = ivec4(entry(u_corner_colours, number));
    vec3 a = unpack_colour(corners.x), b = unpack_colour(corners.y);
    vec3 c = unpack_colour(corners.z), d = unpack_colour(corners.w);
    vec3 low = mix(a, b, uv.x), high = mix(d, c, uv.x);
    vec3 colour = mix(low, high, uv.y) + offset.x * mix(b - a, c - d, uv.y) + offset.y * (high - low);
    // A pixel's centre may lie just outside the facet.
    colour = clamp(colour, min(min(a, b), min(c, d)), max(max(a, b), max(c, d)));
    return any(lessThan(corners, ivec4(0))) ? otherwise : colour;
}
