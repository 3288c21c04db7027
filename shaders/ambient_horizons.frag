// The second step of ambient occlusion: finds how high the horizon rises around each cell's point.
//
// A few slices through the point are searched in both directions. The slices and the steps along
// them repeat every 4 x 4 cells, and ambient_blur.frag averages exactly one such period.
#include "ambient_grid.glsl"

uniform sampler2D u_points;
uniform sampler2D u_normals;
uniform ivec2 u_grid_phase;  // the first cell's position in the period
uniform vec2 u_reach;        // the radius of the search: in view space, and at most in cells

layout(location = 0) out vec4 result;  // xyz: the point; w: its occlusion

const int SLICES = 3;
const int STEPS = 6;  // in each direction
// A point must rise above the tangent plane by this many cells to occlude. It allows for small gaps
// between faces.
const float LEAST_RISE = 0.15;
// The rounding error of a point, as a fraction of its depth.
const float ROUNDING = 2e-6;

// Returns the sine of a cell's elevation above the tangent plane: first faded out with its distance,
// and then in full if it is nearer to the eye than the point is.
vec2 elevation(ivec2 cell, vec3 point, vec3 normal, float radius, float least_rise) {
    vec3 other = cell_at(u_points, cell).xyz, offset = other - point;
    float gap = max(length(offset), 1e-18);
    float sine = other.z < 0.0 ? (dot(offset, normal) - least_rise) / gap : 0.0;
    return sine * vec2(clamp(2.0 - 1.6 * gap / radius, 0.0, 1.0), float(offset.z > 0.0));
}

void main() {
    ivec2 cell = ivec2(gl_FragCoord.xy), phase = (cell + u_grid_phase) & 3;
    vec3 point = cell_at(u_points, cell).xyz, normal = cell_at(u_normals, cell).xyz;
    float width = max(cell_width(point), 1e-18), cells = min(u_reach.x / width, u_reach.y);
    float least_rise = LEAST_RISE * width - ROUNDING * point.z;
    // Both offsets take each of 16 values once in a period, and neighbours differ widely.
    float turn = (float((7 * phase.x + 12 * phase.y) & 15) + 0.5) / 16.0;
    float first_step = (float((4 * phase.x + 9 * phase.y) & 15) + 0.5) / 16.0;
    float occlusion = 0.0;
    for (int slice = 0; slice < SLICES; slice++) {
        float angle = 3.14159265 * (float(slice) + turn) / float(SLICES);
        vec2 direction = vec2(cos(angle), sin(angle)), horizons = vec2(0.0);
        for (int i = 0; i < STEPS; i++) {
            // The steps are closest near the point, where small cavities are.
            float along = (float(i) + first_step) / float(STEPS);
            ivec2 offset = ivec2(round(direction * (1.0 + along * along * max(cells - 1.0, 0.0))));
            vec2 ahead = elevation(cell + offset, point, normal, cells * width, least_rise);
            vec2 behind = elevation(cell - offset, point, normal, cells * width, least_rise);
            // A distant occluder on one side is an object in front, and would cast a halo. Occluders
            // on both sides are the rim of a deep cavity.
            float rim = min(ahead.y, behind.y) * min(3.0 - 3.0 * along * along, 1.0);
            horizons = max(horizons, max(vec2(ahead.x, behind.x), rim));
        }
        // A horizon hides the square of its sine of the cosine-weighted sky.
        occlusion += dot(horizons, horizons);
    }
    result = point.z < 0.0 ? vec4(point, occlusion / float(2 * SLICES)) : vec4(0.0);
}
