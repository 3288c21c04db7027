// The dashes of hidden lines. They are laid out on the screen and not along each line, so they are
// never foreshortened, and two lines that lie behind one another have their gaps in the same places.

const float DASH_PERIOD = 9.0;  // in pixels at scale 1
const float DASH_LENGTH = 5.5;

// Returns the coverage by dashes of the point `pixel` of a line with direction `along`. Dashes are
// measured along the nearest axis or diagonal, so their length varies by at most 8%.
float dash_coverage(vec2 pixel, vec2 along, float scale) {
    // 0.4142 is the tangent of 22.5 degrees.
    vec2 axis = step(0.4142 * abs(along.yx), abs(along));
    axis.y *= axis.x * along.x * along.y < 0.0 ? -1.0 : 1.0;
    float position = dot(pixel, normalize(axis)) / scale;
    float from_middle = abs(mod(position, DASH_PERIOD) - 0.5 * DASH_PERIOD);
    return clamp((0.5 * DASH_LENGTH - from_middle) * scale + 0.5, 0.0, 1.0);
}
