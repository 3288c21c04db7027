// Converts between view space and the pixels of the tile that is being drawn.

uniform bool u_perspective;
// xy: the tile's lower left corner; z: the width of a pixel. Both are in view space, and in
// perspective they are measured at depth 1.
uniform vec3 u_screen;
uniform vec2 u_tile_size;
uniform float u_scale;  // pixels per unit of line width

float perspective_divisor(vec3 point) {
    return u_perspective ? -point.z : 1.0;
}

vec2 pixel_of(vec3 point) {
    return (point.xy / perspective_divisor(point) - u_screen.xy) / u_screen.z;
}

// Returns the movement on the screen, in pixels, for a small step `along` from `point`.
vec2 pixel_step(vec3 point, vec3 along) {
    vec2 sideways = u_perspective ? along.xy - point.xy * (along.z / point.z) : along.xy;
    return sideways / (perspective_divisor(point) * u_screen.z);
}

// Returns the unit vector that points back along a pixel's ray.
vec3 toward_eye(vec2 pixel) {
    return normalize(vec3(u_perspective ? -(u_screen.xy + pixel * u_screen.z) : vec2(0.0), 1.0));
}

// Returns the fraction of a pixel that a line covers, if the line's centre is `pixels` away.
float line_coverage(float pixels, float width) {
    return clamp(0.5 * width * u_scale + 0.5 - pixels, 0.0, 1.0);
}
