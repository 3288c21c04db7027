// The piece table has one record of 11 entries for each piece that the tessellation shaders draw.
// A piece is a rectangle of a patch's parameters. Its sides are numbered in the order v = 0, u = 1,
// v = 1, u = 0, and its corners in the order (0,0), (1,0), (1,1), (0,1). A tessellation level is
// the number of grid cells along one direction or side.
#include "table.glsl"

// The offsets of the fields within a record.
// Four entries. xyz: a corner; w: 1 if the side with the same number is collapsed to a point.
const int CORNERS = 0;
// u0, u1, v0, v1 of the piece on its patch.
const int RECTANGLE = 4;
// xy: the interior levels in u and v; z: the patch's index within its body.
const int LEVELS = 5;
// Per side: its level.
const int SIDE_LEVELS = 6;
// Per side: the edge that the side lies on, or -1 - edge if their directions are opposite.
const int SIDE_EDGES = 7;
// Per side: the number of the edge's cells that come before the side begins.
const int CELLS_BEFORE = 8;
// Per side: the number of cells on the whole edge.
const int EDGE_CELLS = 9;
// xy: the position of the control points in `u_piece_nets`; zw: the degrees in u and v.
const int PIECE_NET = 10;

uniform sampler2D u_pieces;

vec4 piece_entry(int piece, int index) {
    return entry(u_pieces, 11 * piece + index);
}
