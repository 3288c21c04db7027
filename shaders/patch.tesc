// Sets the tessellation levels of a piece. If a level exceeds the driver's limit, the piece is drawn
// as several tiles, which together form one larger grid of cells.
#include "piece_table.glsl"

layout(vertices = 1) out;

uniform int u_tiles;  // tiles per side; if more than 1, all of a piece's levels are equal

in vec2 numbers[];  // the tile's number and the instance

patch out vec2 owner;        // the piece and the instance
patch out vec4 tile;         // xy: the cells before this tile in u and v; zw: this tile's cells
patch out vec4 side_cells;   // this tile's cells along each side
patch out vec2 other_cells;  // the cells of the piece's other tiles, in u and v

void main() {
    int number = int(numbers[0].x);
    int piece = number / (u_tiles * u_tiles);
    ivec2 tile_index = ivec2(number % u_tiles, number / u_tiles % u_tiles);
    ivec2 levels = ivec2(piece_entry(piece, LEVELS).xy);
    ivec2 before = levels * tile_index / u_tiles;
    vec2 inner = vec2(levels * (tile_index + 1) / u_tiles - before);
    vec2 others = vec2(levels) - inner;
    vec4 sides = piece_entry(piece, SIDE_LEVELS) - others.xyxy;

    owner = vec2(float(piece), numbers[0].y);
    tile = vec4(vec2(before), inner);
    side_cells = sides;
    other_cells = others;
    gl_TessLevelInner[0] = inner.x;
    gl_TessLevelInner[1] = inner.y;
    gl_TessLevelOuter[0] = sides.w;
    gl_TessLevelOuter[1] = sides.x;
    gl_TessLevelOuter[2] = sides.y;
    gl_TessLevelOuter[3] = sides.z;
}
