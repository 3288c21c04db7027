"""The triangles of one layer of a body: an indexed mesh, or pieces for the tessellation shaders.

A tessellation is made without OpenGL, on any thread, and is uploaded when it is first drawn.
"""

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import cached_property, partial
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import moderngl
import numpy as np

from renderer.brep.body import Body
from renderer.graphics.detail.edge_features import find_side_normals, measure_features
from renderer.graphics.detail.numbering import find_boundary_sides
from renderer.graphics.gl.programs import MAX_QUEUED_TRIANGLES, Programs, set_uniforms
from renderer.graphics.gl.table import Table, column_and_line
from renderer.kernel.bezier import bernstein, cartesian
from renderer.kernel.ragged import expand_ragged, ragged_starts
from renderer.support.arrays import Bools, Floats, Ints
from renderer.tessellation.patch_mesh import Subpatches
from renderer.tessellation.screen.lod import LevelOfDetail

if TYPE_CHECKING:
    from renderer.tessellation.trimmed.mesh import MeshingResult

Made = TypeVar("Made")
# (3, 8): for each axis and each corner of a box, 0 for the low bound and 1 for the high bound.
BOX_CORNERS = np.indices((2, 2, 2)).reshape(3, 8)
# The highest tessellation level that OpenGL guarantees. A higher level is drawn as several tiles.
_TILE_LEVEL = 64
# The triangles per draw call for Mesa's software tessellator. Its time grows as the square of a
# call's vertices, and it draws wrongly beyond 65,535 vertices.
_SOFTWARE_TRIANGLES = 10_000
# The number of bounding boxes for a mesh of trimmed faces, each around a run of its triangles.
# The value is empirical.
_BOXES = 200
# The entries of a piece's record, which shaders/include/piece_table.glsl describes.
_RECTANGLE, _LEVELS, _SIDE_LEVELS, _SIDE_EDGES, _CELLS_BEFORE, _EDGE_CELLS, _NET = range(4, 11)


class Borders(NamedTuple):
    """The lines that `--show edges` draws."""

    segments: Floats  # (n, 2, 3)
    patches: Ints  # (n, 2) the patch on each side, or the same patch twice on an open edge
    edges: Ints | None = None  # (n,) each segment's edge in the `Body`, for trimmed faces only
    # For trimmed faces, (n,): the size of the feature that each segment bounds.
    feature_sizes: Floats | None = None
    # For trimmed faces, (n, 2, 3): the outward normal of the triangle on each side, or zero.
    side_normals: Floats | None = None


class MeshBuffers(NamedTuple):
    vertices: moderngl.Buffer
    indices: moderngl.Buffer  # of the triangles that are shown
    triangles: int


class Tessellation(ABC):
    stages: tuple[str, ...]  # the shader files that produce the vertices
    triangles: int
    warnings: tuple[str, ...] = ()  # about faces that could not be meshed

    def __init__(
        self, origin: Floats, axes: Floats, hulls: list[Floats], borders: Callable[[], Borders]
    ) -> None:
        """Coordinates are measured from `origin` (3,) along the rows of `axes` (3, 3).

        Each array (3, k, n) in `hulls` holds n convex hulls of k points, in those coordinates.
        Together the hulls contain all the triangles. `borders` is called on first use.
        """
        self.body_from_mesh = np.eye(4)
        self.body_from_mesh[:3] = np.column_stack([axes.T, origin])
        self.hulls, self._borders = hulls, borders
        points = np.concatenate([np.zeros((3, 0)), *(x.reshape(3, -1) for x in hulls)], axis=1)
        self.box = np.array(
            [points.min(axis=1), points.max(axis=1)] if points.size else [[0] * 3] * 2
        )
        self._shown: Bools | None = None
        self._uploads: dict[object, Any] = {}

    @cached_property
    def borders(self) -> Borders:
        return self._borders()

    @property
    @abstractmethod
    def indexed(self) -> "MeshTessellation":
        """The triangles as arrays, for work on the CPU."""

    def upload_once(
        self, name: object, shown: Bools | None, make: Callable[[], Made], key: object = None
    ) -> Made:
        """Return the result of `make`, which is cached until `key` or `shown` changes.

        `shown` (numbers,) is a mask of the patches to draw, or None for all of them.
        """
        if shown is not self._shown:
            self._shown, self._uploads = shown, {}
        if name not in self._uploads or self._uploads[name][0] != key:
            self._uploads[name] = key, make()
        made: Made = self._uploads[name][1]
        return made

    def copy_without_uploads(self) -> "Tessellation":
        """Return the same triangles with a cache of their own, to draw with another mask."""
        twin = copy.copy(self)
        twin._shown, twin._uploads = None, {}
        return twin

    @abstractmethod
    def draw(
        self, programs: Programs, program: moderngl.Program, shown: Bools | None, instances: range
    ) -> int:
        """Draw the given rows of the instance table, and return the number of triangles."""


class MeshTessellation(Tessellation):
    stages = ("mesh.vert",)
    # For a closed solid, the number of leading triangles that are wound outward. The rest are
    # wound inward.
    outward: int | None = None

    def __init__(
        self,
        vertices: Floats,
        corners: Ints,
        origin: Floats,
        axes: Floats,
        hulls: list[Floats],
        borders: Callable[[], Borders],
    ) -> None:
        """`vertices` (m, 6) are float32 (x, y, z, u, v, patch), and `corners` (n, 3) are uint32."""
        super().__init__(origin, axes, hulls, borders)
        self.vertices, self.corners, self.triangles = vertices, corners, len(corners)

    @classmethod
    def of_patches(cls, lod: LevelOfDetail, sides: Bools) -> "MeshTessellation":
        vertices, corners = zip(*lod.triangles(), strict=True)
        starts = ragged_starts(np.array([len(part) for part in vertices])).tolist()
        joined = np.concatenate([part + start for part, start in zip(corners, starts, strict=True)])
        borders = partial(_sample_patch_borders, lod, sides)
        return cls(np.concatenate(vertices), joined, lod.origin, lod.axes, lod.hulls, borders)

    @classmethod
    def of_faces(cls, result: "MeshingResult", brep: Body, origin: Floats) -> "MeshTessellation":
        """Convert a mesh of trimmed faces. Each vertex has (u, v) from 0 to 1 over its surface.

        In a close view `origin` (3,) is the eye, so that float32 is most precise near the eye.
        """
        mesh, chords, surfaces = result.mesh, result.chords, brep.surfaces
        face = brep.patch_face[mesh.patch_ids]
        first_patch = brep.face_first_patch[face]
        uvs = surfaces.parameters(face, mesh.patch_ids - first_patch, mesh.uvs)
        low, high = surfaces.low.take(face, axis=0), surfaces.high.take(face, axis=0)
        vertices = np.empty((len(face), 6), np.float32)
        vertices[:, :3], vertices[:, 3:5] = mesh.positions - origin, (uvs - low) / (high - low)
        vertices[:, 5] = first_patch

        def borders() -> Borders:
            segments = (chords.ends - origin).astype(np.float32)
            beside = brep.face_first_patch[chords.faces]
            sizes = measure_features(vertices, mesh.triangles, segments, beside)
            normals = find_side_normals(vertices, mesh.triangles, segments, beside)
            return Borders(segments, beside, chords.edges, sizes, normals)

        hulls = _bound_triangles(vertices[:, :3].take(mesh.triangles.ravel(), axis=0))
        # Wind every triangle to agree with ∂u × ∂v, like the triangles of whole patches.
        inward = brep.face_flipped[face[mesh.triangles[:, 0]]]
        runs = mesh.triangles[~inward], mesh.triangles[inward, ::-1]
        corners = np.concatenate(runs).astype(np.uint32)
        tessellation = cls(vertices, corners, origin, np.eye(3), hulls, borders)
        tessellation.warnings = result.warnings
        if brep.trimmed_part.shell_closed.all() and not result.warnings:
            tessellation.outward = int((~inward).sum())
        return tessellation

    @property
    def indexed(self) -> "MeshTessellation":
        return self

    def shown_corners(self, shown: Bools | None) -> Ints:
        if shown is None:
            return self.corners
        return self.corners.compress(
            shown[self.vertices[:, 5].astype(int)][self.corners[:, 0]], axis=0
        )

    def buffers(self, context: moderngl.Context, shown: Bools | None) -> MeshBuffers:
        """Return the mesh's buffers on the GPU, uploading them if necessary."""

        def upload() -> MeshBuffers:
            corners = self.shown_corners(shown)
            indices = context.buffer(corners.tobytes() or bytes(12))
            return MeshBuffers(context.buffer(self.vertices.data), indices, len(corners))

        return self.upload_once("buffers", shown, upload)

    def draw(
        self, programs: Programs, program: moderngl.Program, shown: Bools | None, instances: range
    ) -> int:
        count = self.buffers(programs.context, shown).triangles
        self._draw_triangles(programs, program, shown, instances, range(count))
        return count * len(instances)

    def draw_culled(
        self, programs: Programs, program: moderngl.Program, instances: range, mirrored: bool
    ) -> int:
        """Draw a whole solid with back-face culling, for an eye that is outside the solid.

        Culling is faster, and it keeps a hidden face from winning a depth tie on the silhouette.
        """
        assert self.outward is not None
        context, runs = programs.context, (0, self.outward, self.triangles)
        context.enable(moderngl.CULL_FACE)
        try:
            for inward, run in enumerate(pairwise(runs)):
                context.cull_face = "back" if inward == mirrored else "front"
                self._draw_triangles(programs, program, None, instances, range(*run))
        finally:
            context.disable(moderngl.CULL_FACE)
        return self.triangles * len(instances)

    def _draw_triangles(
        self,
        programs: Programs,
        program: moderngl.Program,
        shown: Bools | None,
        instances: range,
        run: range,
    ) -> None:
        vertices, indices, count = self.buffers(programs.context, shown)
        layout = [(vertices, "3f 2f 1f", "position", "uv", "number")]
        array = self.upload_once(
            program, shown, lambda: programs.vertex_array(program, layout, indices)
        )
        step = MAX_QUEUED_TRIANGLES if programs.software else max(count, 1)
        for first in run[::step]:
            part = min(step, run.stop - first)
            for rows in bind_instance_runs(programs, program, instances, part):
                programs.render(
                    array,
                    moderngl.TRIANGLES,
                    3 * part,
                    3 * first,
                    instances=rows,
                    triangles=rows * part,
                )


class _PieceBuffers(NamedTuple):
    uniforms: dict[str, Any]
    tiles: moderngl.Buffer  # the number of each tile to draw
    counts: Ints  # the triangles in each piece that is shown


class ShaderTessellation(Tessellation):
    """Pieces of patches with their levels, from which the GPU generates the triangles."""

    stages = ("patch.vert", "patch.tesc", "patch.tese")

    def __init__(self, lod: LevelOfDetail, sides: Bools) -> None:
        super().__init__(lod.origin, lod.axes, lod.hulls, lambda: _sample_patch_borders(lod, sides))
        sets, self._edges = lod.patch_mesh.sets, lod.patch_mesh.edges
        self._nets = np.concatenate([s.control.reshape(-1, 4) for s in sets], dtype=np.float32)
        starts = ragged_starts(np.array([pieces.control.size // 4 for pieces in sets]))
        by_set = zip(sets, lod.levels, starts, strict=True)
        self._pieces = np.concatenate([_pack_piece_records(lod, *each) for each in by_set])
        self._patches = np.concatenate([pieces.row for pieces in sets])
        self._tiles_per_side = math.ceil(lod.edge_levels.max(initial=1) / _TILE_LEVEL)
        side_levels = lod.edge_levels[np.concatenate([pieces.edge for pieces in sets])]
        self._counts = _count_triangles(np.concatenate(lod.levels), side_levels)
        self.triangles = int(self._counts.sum())
        self._lod, self._sides = lod, sides

    @cached_property
    def indexed(self) -> MeshTessellation:
        return MeshTessellation.of_patches(self._lod, self._sides)

    def draw(
        self, programs: Programs, program: moderngl.Program, shown: Bools | None, instances: range
    ) -> int:
        context, tiles_per_piece = programs.context, self._tiles_per_side**2
        uniforms, tiles, counts = self.upload_once(
            "tables", shown, lambda: self._upload(context, shown)
        )
        layout = [(tiles, "1f", "tile_number")]
        array = self.upload_once(program, shown, lambda: programs.vertex_array(program, layout))
        set_uniforms(program, uniforms)
        context.patch_vertices = 1
        total = int(counts.sum())
        cuts = _split_draw_calls(counts, tiles_per_piece) if programs.software else []
        for first, end in pairwise(sorted({0, *cuts, len(counts) * tiles_per_piece})):
            part = total // (len(cuts) + 1)
            for rows in bind_instance_runs(programs, program, instances, part):
                programs.render(
                    array,
                    moderngl.PATCHES,
                    end - first,
                    first,
                    instances=rows,
                    triangles=rows * part,
                )
        return total * len(instances)

    def _upload(self, context: moderngl.Context, shown: Bools | None) -> _PieceBuffers:
        arrays = {"u_pieces": self._pieces, "u_piece_nets": self._nets, "u_edges": self._edges}
        uniforms: dict[str, Any] = {name: Table(context, x).texture for name, x in arrays.items()}
        uniforms |= {"u_tiles": self._tiles_per_side, "u_edge_degree": self._edges.shape[1] - 1}
        pieces = (
            np.arange(len(self._counts)) if shown is None else np.flatnonzero(shown[self._patches])
        )
        per_piece = self._tiles_per_side**2
        tiles = (pieces[:, None] * per_piece + np.arange(per_piece)).astype(np.float32)
        buffer = context.buffer(tiles.tobytes() or bytes(4))
        return _PieceBuffers(uniforms, buffer, self._counts[pieces])


def _split_draw_calls(counts: Ints, tiles_per_piece: int) -> list[int]:
    """Return the tiles at which to start new draw calls, given each piece's triangle count (n,)."""
    cumulative = np.repeat(counts // tiles_per_piece, tiles_per_piece).cumsum()
    return list((np.flatnonzero(np.diff(cumulative // _SOFTWARE_TRIANGLES)) + 1).tolist())


def bind_instance_runs(
    programs: Programs, program: moderngl.Program, instances: range, triangles: int
) -> Iterator[int]:
    """Point the program at each run of the instances in turn, and yield the run's length.

    There is only one run, unless a software driver would queue too many triangles.
    """
    step = (
        max(1, MAX_QUEUED_TRIANGLES // max(triangles, 1)) if programs.software else len(instances)
    )
    for first in instances[::step]:
        program["u_first_instance"] = first
        yield min(step, instances.stop - first)


def _pack_piece_records(lod: LevelOfDetail, pieces: Subpatches, levels: Ints, start: int) -> Floats:
    """Return the records (n, 11, 4) that shaders/include/piece_table.glsl reads.

    `levels` is (n, 2). The pieces' control nets begin at entry `start` of the table of nets.
    """
    patch_mesh, (count, rows, columns) = lod.patch_mesh, pieces.control.shape[:3]
    records = np.zeros((count, 11, 4), np.float32)
    records[:, :4, :3] = patch_mesh.vertices[patch_mesh.corners(pieces)]
    records[:, :4, 3] = patch_mesh.collapsed[pieces.edge]
    records[:, _RECTANGLE] = pieces.rectangle.reshape(count, 4)
    records[:, _LEVELS, :2], records[:, _LEVELS, 2] = levels, pieces.row
    records[:, _SIDE_LEVELS] = lod.edge_levels[pieces.edge]
    edge, records[:, _CELLS_BEFORE], records[:, _EDGE_CELLS] = lod.sides_on_edges(pieces)
    records[:, _SIDE_EDGES] = np.where(pieces.reversed, -1 - edge, edge)
    records[:, _NET, :2] = column_and_line(start + rows * columns * np.arange(count))
    records[:, _NET, 2:] = rows - 1, columns - 1
    return records


def _count_triangles(levels: Ints, side_levels: Ints) -> Ints:
    """Count the triangles that OpenGL generates for inner levels (n, 2) and outer levels (n, 4)."""
    across = np.maximum(levels, 2) - 2
    counts = 2 * across.prod(axis=1) + 2 * across.sum(axis=1) + side_levels.sum(axis=1)
    return np.asarray(np.where(side_levels.max(axis=1, initial=1) == 1, 2, counts))


def _sample_patch_borders(lod: LevelOfDetail, sides: Bools) -> Borders:
    """Return the mesh's own chords along the sides that are in the mask `sides` (numbers, 4)."""
    patch_mesh = lod.patch_mesh
    # The lowest and the highest patch number beside each edge. The highest stays -1 if none is.
    beside = np.full((len(patch_mesh.edges), 2), (len(sides), -1))
    for pieces in patch_mesh.sets:
        piece, side = np.nonzero(find_boundary_sides(pieces.rectangle) & sides[pieces.row])
        edge = lod.sides_on_edges(pieces)[0][piece, side]
        np.minimum.at(beside[:, 0], edge, pieces.row[piece])
        np.maximum.at(beside[:, 1], edge, pieces.row[piece])
    edge, chord = expand_ragged(np.where(beside[:, 1] >= 0, lod.edge_levels, 0))
    t = (chord[:, None] + [0, 1]) / lod.edge_levels[edge, None]
    points = bernstein(patch_mesh.edges.shape[1] - 1, t) @ patch_mesh.edges[edge]
    return Borders(cartesian(points), beside[edge])


def _bound_triangles(corners: Floats) -> list[Floats]:
    """Return bounding boxes, as hulls (3, 8, k), around runs of triangles with corners (3n, 3)."""
    if not len(corners):
        return []
    starts = np.arange(0, len(corners), 3 * (len(corners) // (3 * _BOXES) + 1))
    extremes = np.array([f.reduceat(corners, starts).T for f in (np.minimum, np.maximum)], float)
    return [extremes[BOX_CORNERS, np.arange(3)[:, None]]]
