// Ambient occlusion is computed on a grid of cells, each of which stands for a square of pixels. The
// grid is fixed to the whole picture, so that all tiles agree. See graphics/passes/ambient.py.
#include "screen.glsl"

uniform int u_cell_pixels;    // the side of a cell
uniform ivec2 u_grid_corner;  // the pixel of this tile that the first cell samples

// Returns the width of a cell at a point, in the units of view space.
float cell_width(vec3 point) {
    return float(u_cell_pixels) * u_screen.z * perspective_divisor(point);
}

// Returns a cell's texel. The grid has a border of empty cells, which hold zero.
vec4 cell_at(sampler2D grid, ivec2 cell) {
    return texelFetch(grid, clamp(cell, ivec2(0), textureSize(grid, 0) - 1), 0);
}

// Returns a weight near 1 if a cell's point lies on the tangent plane at `point`, and near 0 if the
// cell is empty or sees another surface. Such weights keep occlusion from spreading across edges.
float likeness(vec3 cell_point, vec3 point, vec3 normal) {
    float cells = dot(cell_point - point, normal) / cell_width(point);
    float weight = 1.0 / (1.0 + min(cells * cells, 1e4));
    return cell_point.z < 0.0 ? weight * weight : 0.0;
}

// Returns the occlusion at a pixel, from 0 to 1, by joint bilateral upsampling of the four nearest cells.
float interpolate_occlusion(sampler2D grid, vec2 pixel, vec3 point, vec3 normal) {
    vec2 at = (floor(pixel) - vec2(u_grid_corner)) / float(u_cell_pixels);
    vec2 sum = vec2(0.0, 1e-4);
    for (int i = 0; i < 4; i++) {
        vec2 corner = floor(at) + vec2(ivec2(i & 1, i >> 1)), nearness = 1.05 - abs(at - corner);
        vec4 cell = cell_at(grid, ivec2(corner));
        sum += nearness.x * nearness.y * likeness(cell.xyz, point, normal) * vec2(cell.w, 1.0);
    }
    return sum.x / sum.y;
}
