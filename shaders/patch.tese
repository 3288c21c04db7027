// Evaluates one vertex of a piece from the control points.
//
// Adjacent pieces must give identical vertices along their shared edge, or the mesh would have
// cracks. A boundary vertex is therefore evaluated from the edge's own control points, in the edge's
// own direction, and a corner is read from the table. Both neighbours get bit-identical positions.
#include "bernstein.glsl"
#include "emit.glsl"
#include "piece_table.glsl"

layout(quads, equal_spacing, ccw) in;

uniform sampler2D u_piece_nets;
uniform sampler2D u_edges;
uniform int u_edge_degree;

patch in vec2 owner;
patch in vec4 tile;
patch in vec4 side_cells;
patch in vec2 other_cells;

// Returns a homogeneous point of the Bezier curve whose control points start at entry `first`.
vec4 curve_point(sampler2D table, int first, int degree, float t) {
    Sum curve = NO_TERMS;
    vec3 factor = FIRST_FACTOR;
    for (int i = 0; i <= degree; i++) {
        curve = add_term(curve, factor, t, entry(table, first + i));
        factor = next_factor(factor, t, degree, i);
    }
    return curve.value;
}

// Returns a homogeneous point in the interior of a piece.
vec4 interior_point(int piece, vec2 uv) {
    vec4 net = piece_entry(piece, PIECE_NET);
    ivec2 degree = ivec2(net.zw);
    Sum surface = NO_TERMS;
    vec3 factor = FIRST_FACTOR;
    for (int i = 0; i <= degree.x; i++) {
        int row = index_of(net.xy) + i * (degree.y + 1);
        surface = add_term(surface, factor, uv.x, curve_point(u_piece_nets, row, degree.y, uv.y));
        factor = next_factor(factor, uv.x, degree.x, i);
    }
    return surface.value;
}

// Returns the homogeneous point at `cell` of `cells` along an edge. Every side of every piece goes
// through this one call, so equal arguments are rounded identically.
vec4 edge_point(int signed_edge, float cell, float cells) {
    bool backward = signed_edge < 0;
    int edge = backward ? -1 - signed_edge : signed_edge;
    precise float t = (backward ? cells - cell : cell) / cells;
    return curve_point(u_edges, edge * (u_edge_degree + 1), u_edge_degree, t);
}

// Returns the homogeneous point at grid position `cell` on the boundary of a piece. For each of u and
// v, `on_boundary` says whether the parameter is 0 or 1, and `high` says whether it is 1.
vec4 boundary_point(int piece, vec2 cell, bvec2 on_boundary, bvec2 high) {
    // Find the side along u and the side along v that the point may be on, and the point's position
    // in cells along the edge of each.
    ivec2 sides = ivec2(high.y ? 2 : 0, high.x ? 1 : 3);
    vec4 before = piece_entry(piece, CELLS_BEFORE), edge_cells = piece_entry(piece, EDGE_CELLS);
    vec2 edge_cell = cell + vec2(before[sides.x], before[sides.y]);
    vec2 cells = vec2(edge_cells[sides.x], edge_cells[sides.y]);
    // Next to a neighbour that was not subdivided, even a piece's corner can lie inside an edge.
    bool along_u = on_boundary.y && edge_cell.x > 0.0 && edge_cell.x < cells.x;
    bool along_v = on_boundary.x && edge_cell.y > 0.0 && edge_cell.y < cells.y;
    int side = along_u ? sides.x : sides.y;
    int corner = high.y ? 3 - int(high.x) : int(high.x);
    vec4 stored = piece_entry(piece, CORNERS + (along_u || along_v ? side : corner));
    // The ends of an edge, and all points of a collapsed side, are stored corners.
    if (!(along_u || along_v) || stored.w > 0.0) return vec4(stored.xyz, 1.0);
    int edge = int(piece_entry(piece, SIDE_EDGES)[side]);
    return edge_point(edge, along_u ? edge_cell.x : edge_cell.y, along_u ? cells.x : cells.y);
}

void main() {
    int piece = int(owner.x);
    vec2 tess_coord = gl_TessCoord.xy;
    vec2 cells = max(tile.zw, 2.0);
    if (tess_coord.y == 0.0) cells.x = side_cells.x;
    if (tess_coord.y == 1.0) cells.x = side_cells.z;
    if (tess_coord.x == 0.0) cells.y = side_cells.w;
    if (tess_coord.x == 1.0) cells.y = side_cells.y;
    // Round to whole cells, which are exact. The tessellator's own coordinates are not.
    vec2 cell = round(tess_coord * cells) + tile.xy;
    cells += other_cells;
    bvec2 high = equal(cell, cells);
    bvec2 on_boundary = bvec2(high.x || cell.x == 0.0, high.y || cell.y == 0.0);
    vec2 uv = mix(cell / cells, vec2(1.0), high);

    vec4 point = any(on_boundary) ? boundary_point(piece, cell, on_boundary, high) : interior_point(piece, uv);
    vec4 rectangle = piece_entry(piece, RECTANGLE);
    vec2 on_patch = mix(rectangle.xz, rectangle.yw, uv);
    emit_point(int(owner.y), point.xyz / point.w, int(piece_entry(piece, LEVELS).z), on_patch);
}
