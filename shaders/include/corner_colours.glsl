// Vertex colours of meshes. graphics/corner_colours.py fills the table.
#include "table.glsl"

// One entry per patch number: the colours at (0,0), (1,0), (1,1) and (0,1), or -1 if it has none.
uniform sampler2D u_corner_colours;

// Returns the colour at a point of a patch, or `otherwise` if the patch has no corner colours.
vec3 corner_colour(int number, vec2 uv, vec3 otherwise) {
    ivec4 corners = ivec4(entry(u_corner_colours, number));
    vec4 weights = vec4(1.0 - uv.x, uv.x, uv.x, 1.0 - uv.x) * vec4(1.0 - uv.y, 1.0 - uv.y, uv.y, uv.y);
    vec3 colour = vec3(
        dot(weights, vec4(corners >> 16)),
        dot(weights, vec4((corners >> 8) & 255)),
        dot(weights, vec4(corners & 255))
    );
    return any(lessThan(corners, ivec4(0))) ? otherwise : colour / 255.0;
}
