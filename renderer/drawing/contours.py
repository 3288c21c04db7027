"""The lines that are found on the mesh: silhouettes, isolines, creases and the wireframe.

A silhouette is where the surface turns from facing the eye to facing away, so it is a level set of
the cosine between the normal and the line of sight. Marching triangles finds the sides of
triangles that the level set crosses. Each crossing is then solved for on the exact surface, and
the lines between crossings are sampled on the exact surface too. Between two faces the cosine may
jump across zero, and there the silhouette follows their common side.
"""

from typing import NamedTuple

import numpy as np

from renderer.drawing.lines import Kind, Lines, chain_segments, mark_changes
from renderer.drawing.sampling import CHORD_ERROR, sample_curves
from renderer.drawing.surfaces import Surfaces, ViewMesh
from renderer.drawing.view import View
from renderer.kernel.ragged import next_in_cycle
from renderer.kernel.vectors import dot, norm, safe_divide
from renderer.support.arrays import Floats, Ints
from renderer.tessellation.mesh import pair_keys

# A surface faces the eye if its cosine is above this. A face that is seen edge-on, whose cosine is
# zero but for rounding in float32 and the top view's tilt, then has no silhouette within it.
_EDGE_ON = 1e-5
# Steps of regula falsi for each crossing. The image of a point is in error by the square of the
# point's distance from the silhouette, so few are needed.
_ROOT_STEPS = 3
# The fractions of a surface's domain at which it has isolines, as in surface_lines.glsl. The outer
# ones are just inside the domain, so that they cross triangles.
_ISOLINE_LEVELS = (1e-6, 0.25, 0.5, 0.75, 1 - 1e-6)


class Crossings(NamedTuple):
    """n segments of a level set, each of which crosses one triangle from side to side."""

    triangle: Ints  # (n,)
    sides: Ints  # (n, 2, 2) at the segment's start and end: the vertices below and above the level
    fractions: Floats  # (n, 2) how far along each side the level is

    def interpolate(self, by_vertex: Floats) -> Floats:
        """Return values (vertices, c) at the ends of the segments, as (n, 2, c)."""
        return self.blend(by_vertex.take(self.sides, axis=0))

    def blend(self, by_side: Floats) -> Floats:
        """Like `interpolate`, for values (n, 2, 2, c) that are given for each of `sides`."""
        below, above = by_side[:, :, 0], by_side[:, :, 1]
        return np.asarray(below + self.fractions[..., None] * (above - below))


def march_triangles(triangles: Ints, values: Floats) -> Crossings:
    """Find where values at the vertices pass zero. Segments have the positive side on the left."""
    is_above = (values > 0)[triangles]
    triangle = np.flatnonzero(
        (is_above[:, 0] != is_above[:, 1]) | (is_above[:, 1] != is_above[:, 2])
    )
    corners, is_above = triangles[triangle], is_above[triangle]
    following, next_is_above = np.roll(corners, -1, axis=1), np.roll(is_above, -1, axis=1)
    falls, rises = is_above & ~next_is_above, ~is_above & next_is_above
    sides = np.stack([following[falls], corners[falls], corners[rises], following[rises]], axis=1)
    sides = sides.reshape(-1, 2, 2)
    below, above = values[sides[..., 0]], values[sides[..., 1]]
    return Crossings(triangle, sides, below / (below - above))


def trace_silhouettes(surfaces: Surfaces, view: View) -> Lines:
    mesh = surfaces.mesh
    facing = _measure_facing(view, mesh.positions, mesh.normals)
    inner = _solve_crossings(surfaces, view, march_triangles(mesh.triangles, facing), facing)
    along_joins, join_nodes = _cross_joins(mesh, facing)
    crossings = Crossings._make(map(np.concatenate, zip(inner, along_joins, strict=True)))
    nodes = np.concatenate([number_nodes(mesh, inner), join_nodes])
    return _sample_on_surfaces(surfaces, view, crossings, nodes, Kind.SILHOUETTE)


def _measure_facing(view: View, points: Floats, normals: Floats) -> Floats:
    """Return a value (n,) that is positive where the surface faces the eye."""
    return -dot(normals, view.find_sight_lines(points)) - _EDGE_ON


def _solve_crossings(
    surfaces: Surfaces, view: View, crossings: Crossings, facing: Floats
) -> Crossings:
    """Move each crossing along its side to where the exact surface turns away from the eye."""
    if not len(crossings.triangle):
        return crossings
    below, above = crossings.sides.reshape(-1, 2).T
    _, first, copy = np.unique(pair_keys(below, above), return_index=True, return_inverse=True)
    below, above = below[first], above[first]
    start, end = surfaces.mesh.find_side_uvs(np.stack([below, above], axis=1)).swapaxes(0, 1)
    low, high = np.zeros(len(first)), np.ones(len(first))
    at_low, at_high = facing[below], facing[above]
    t = at_low / (at_low - at_high)
    for _ in range(_ROOT_STEPS):
        at = start + t[:, None] * (end - start)
        points, normals = surfaces.evaluate(below, at), surfaces.evaluate_normals(below, at)
        value = _measure_facing(view, points, normals)
        is_above = value > 0
        low, at_low = np.where(is_above, low, t), np.where(is_above, at_low, value)
        high, at_high = np.where(is_above, t, high), np.where(is_above, value, at_high)
        t = low + (high - low) * at_low / (at_low - at_high)
    return crossings._replace(fractions=t[copy].reshape(-1, 2))


def _cross_joins(mesh: ViewMesh, facing: Floats) -> tuple[Crossings, Ints]:
    """Return the parts of smooth joins where one face alone is in front, and their nodes (n, 2)."""
    is_front = (facing > 0)[mesh.smooth_joins]
    joins = mesh.smooth_joins[(is_front[:, 0] != is_front[:, 1]).any(axis=1)]
    values = facing[joins]  # (k, face, end)
    first, last = values[..., 0], values[..., 1]
    roots = np.where((first > 0) != (last > 0), safe_divide(first, first - last), 1)
    # The two roots cut the side into three intervals, in each of which neither sign changes.
    bounds = np.column_stack([np.zeros(len(joins)), np.sort(roots, axis=1), np.ones(len(joins))])
    middles = (bounds[:, :-1] + bounds[:, 1:]) / 2
    faces_eye = first[..., None] + middles[:, None] * (last - first)[..., None] > 0
    join, part = np.nonzero((faces_eye[:, 0] != faces_eye[:, 1]) & (np.diff(bounds) > 0))
    fractions = np.stack([bounds[join, part], bounds[join, part + 1]], axis=1)
    crossings = Crossings(np.full(len(join), -1), joins[join, :1].repeat(2, axis=1), fractions)
    start, end = mesh.point[joins[join, :1, 0]], mesh.point[joins[join, :1, 1]]
    nodes = pair_keys(np.where(fractions == 1, end, start), np.where(fractions == 0, start, end))
    return crossings, nodes


def number_nodes(mesh: ViewMesh, crossings: Crossings) -> Ints:
    """Return a number (n, 2) for each end, which is the same for all the ends on one side."""
    return pair_keys(mesh.point[crossings.sides[..., 0]], mesh.point[crossings.sides[..., 1]])


def _sample_on_surfaces(
    surfaces: Surfaces, view: View, crossings: Crossings, nodes: Ints, kind: Kind
) -> Lines:
    """Chain the segments, and replace each by the curve that is straight in (u, v)."""
    mesh = surfaces.mesh
    distinct = np.flatnonzero(nodes[:, 0] != nodes[:, 1])
    order, is_reversed, chain = chain_segments(nodes[distinct])
    rows = distinct[order]
    ends = rows[:, None], np.stack([is_reversed, ~is_reversed], axis=1).astype(int)
    ordered = Crossings(crossings.triangle[rows], crossings.sides[ends], crossings.fractions[ends])
    vertex = ordered.sides[:, 0, 0]
    is_exact = mesh.surface[vertex] >= 0
    flat = Lines.of(ordered.interpolate(mesh.positions)[~is_exact], chain[~is_exact], kind)
    start, end = ordered.blend(mesh.find_side_uvs(ordered.sides))[is_exact].swapaxes(0, 1)
    vertex, step = vertex[is_exact], end - start

    def evaluate(row: Ints, t: Floats) -> Floats:
        return surfaces.evaluate(vertex[row], start[row] + t[:, None] * step[row])

    chords, row = sample_curves(evaluate, np.ones(len(vertex)), np.ones(len(vertex), int), view)
    every = np.arange(len(vertex))
    points = np.stack([evaluate(every, np.full(len(every), t)) for t in (0.0, 1.0)], axis=1)
    bridges, after = _bridge_gaps(points, nodes[ends][is_exact], chain[is_exact], view)
    order = np.argsort(np.append(row, after), kind="stable")
    exact = Lines.of(
        np.concatenate([chords, bridges]), chain[is_exact][np.append(row, after)], kind
    )
    return Lines.concatenate([flat, exact.take(order)])


def _bridge_gaps(ends: Floats, nodes: Ints, chain: Ints, view: View) -> tuple[Floats, Ints]:
    """Return the segments (k, 2, 3) that close a chain's gaps, and the segment before each.

    Two triangles may disagree about where a line crosses their common side, if they belong to
    different faces or meet at a pole.
    """
    following = next_in_cycle(np.diff(np.flatnonzero(mark_changes(chain)), append=len(chain)))
    gaps = np.stack([ends[:, 1], ends[following, 0]], axis=1)
    is_wide = norm(gaps[:, 1] - gaps[:, 0]) > CHORD_ERROR * view.frustum.measure_pixel(
        gaps[:, 0, 2]
    )
    before = np.flatnonzero(is_wide & (nodes[:, 1] == nodes[following, 0]))
    return gaps[before], before


def trace_isolines(surfaces: Surfaces, view: View) -> Lines:
    mesh, pool = surfaces.mesh, surfaces.pool
    exact = np.flatnonzero(mesh.surface >= 0)
    low, high = pool.low[mesh.surface[exact]], pool.high[mesh.surface[exact]]
    fractions = np.zeros_like(mesh.uvs)
    fractions[exact] = (mesh.uvs[exact] - low) / (high - low)
    found = []
    for values in (along - level for along in fractions.T for level in _ISOLINE_LEVELS):
        crossings = march_triangles(mesh.triangles, np.nan_to_num(values))
        nodes = pair_keys(crossings.sides[..., 0], crossings.sides[..., 1])
        found.append(_sample_on_surfaces(surfaces, view, crossings, nodes, Kind.ISOLINE))
    return Lines.concatenate(found)


def trace_sides(mesh: ViewMesh, sides: Ints, kind: Kind) -> Lines:
    """Return sides of triangles, given by their vertices (n, 2), as chains."""
    order, is_reversed, chain = chain_segments(mesh.point[sides])
    vertices = np.where(is_reversed[:, None], sides[order, ::-1], sides[order])
    return Lines.of(mesh.positions[vertices], chain, kind)


def trace_wireframe(mesh: ViewMesh) -> Lines:
    """Return each side of the triangles once."""
    sides = np.stack([mesh.triangles, np.roll(mesh.triangles, -1, axis=1)], axis=2).reshape(-1, 2)
    _, once = np.unique(pair_keys(*mesh.point[sides].T), return_index=True)
    return Lines.of(mesh.positions[sides[once]], np.arange(len(once)), Kind.WIREFRAME)
