"""Triangles for part of a body: as a ready mesh, or as pieces for the tessellation shaders.

They are made without OpenGL, on any thread, and go to the GPU when they are first drawn.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import moderngl
import numpy as np

from renderer.brep.body import Body
from renderer.graphics.detail.numbering import on_rim
from renderer.graphics.gl.programs import LONG_QUEUE, Programs, set_uniforms
from renderer.graphics.gl.table import Table, column_and_line
from renderer.kernel.bezier import bernstein, cartesian
from renderer.kernel.ragged import expand_ragged, ragged_starts
from renderer.support.arrays import Bools, Floats, Ints
from renderer.tessellation.patch_mesh import Subpatches
from renderer.tessellation.screen.lod import LevelOfDetail

if TYPE_CHECKING:
    from renderer.tessellation.trimmed.mesh import MeshingResult

Made = TypeVar("Made")
BOX_CORNERS = np.indices((2, 2, 2)).reshape(3, 8)
# Shader tessellators reach 64. A higher level is drawn as tiles.
_TILE_LEVEL = 64
# The time that Mesa's software tessellator takes grows as the square of a call's vertices, and
# past 65,535 of them it draws wrongly.
_SOFTWARE_TRIANGLES = 10_000
# A mesh of faces is bounded by this many boxes, each around a run of its triangles.
_BOXES = 200


class Borders(NamedTuple):
    """The lines that `--show edges` draws."""

    segments: Floats  # (n, 2, 3)
    patches: Ints  # (n, 2) on either side; one twice if there is no other
    edges: Ints | None = None  # (n,) in the body's Body, if these are of trimmed faces


class Tessellation(ABC):
    stages: tuple[str, ...]
    triangles: int
    warnings: tuple[str, ...] = ()  # about faces that could not be meshed

    def __init__(
        self, origin: Floats, axes: Floats, hulls: list[Floats], borders: Callable[[], Borders]
    ) -> None:
        """Its points are measured from `origin` along the rows of `axes`. So are the `hulls`:
        arrays (3, k, n) of n convex hulls that hold all the triangles."""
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

    def uploaded(
        self, name: object, shown: Bools | None, make: Callable[[], Made], key: object = None
    ) -> Made:
        """What `make` gives, until the key or the mask of `shown` patches (None is all) changes."""
        if shown is not self._shown:
            self._shown, self._uploads = shown, {}
        if name not in self._uploads or self._uploads[name][0] != key:
            self._uploads[name] = key, make()
        made: Made = self._uploads[name][1]
        return made

    @abstractmethod
    def draw(
        self, programs: Programs, program: moderngl.Program, shown: Bools | None, instances: range
    ) -> int:
        """Draw it for these rows of the instance table, and give the number of triangles."""


class MeshTessellation(Tessellation):
    stages = ("mesh.vert",)
    # Of a solid: this many triangles are wound outward, and those that follow inward.
    outward: int | None = None

    def __init__(self, vertices: Floats, corners: Ints, *rest: Any) -> None:
        """`vertices` are float32 (x, y, z, u, v, patch), and `corners` (n, 3) are uint32."""
        super().__init__(*rest)
        self.vertices, self.corners, self.triangles = vertices, corners, len(corners)

    @classmethod
    def of_patches(cls, lod: LevelOfDetail, sides: Bools) -> "MeshTessellation":
        vertices, corners = zip(*lod.triangles(), strict=True)
        starts = ragged_starts(np.array([len(part) for part in vertices])).tolist()
        joined = np.concatenate([part + start for part, start in zip(corners, starts, strict=True)])
        frame = lod.origin, lod.axes, lod.hulls
        return cls(np.concatenate(vertices), joined, *frame, lambda: _patch_borders(lod, sides))

    @classmethod
    def of_faces(cls, result: "MeshingResult", brep: Body, origin: Floats) -> "MeshTessellation":
        """In a close view the `origin` is the eye, near which float32 has digits to spare."""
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
            return Borders(segments, brep.face_first_patch[chords.faces], chords.edges)

        hulls = _boxes(vertices[:, :3].take(mesh.triangles.ravel(), axis=0))
        # Triangles are drawn wound like ∂u × ∂v, as those of whole patches are.
        inward = brep.face_flipped[face[mesh.triangles[:, 0]]]
        runs = mesh.triangles[~inward], mesh.triangles[inward, ::-1]
        corners = np.concatenate(runs).astype(np.uint32)
        made = cls(vertices, corners, origin, np.eye(3), hulls, borders)
        made.warnings = result.warnings
        if brep.trimmed_part.shell_closed.all() and not result.warnings:
            made.outward = int((~inward).sum())
        return made

    def shown_corners(self, shown: Bools | None) -> Ints:
        if shown is None:
            return self.corners
        return self.corners.compress(
            shown[self.vertices[:, 5].astype(int)][self.corners[:, 0]], axis=0
        )

    def buffers(
        self, context: moderngl.Context, shown: Bools | None
    ) -> tuple[moderngl.Buffer, moderngl.Buffer, int]:
        """The vertices, the corners of the shown triangles, and how many those are."""

        def upload() -> tuple[moderngl.Buffer, moderngl.Buffer, int]:
            corners = self.shown_corners(shown)
            indices = context.buffer(corners.tobytes() or bytes(12))
            return context.buffer(self.vertices.data), indices, len(corners)

        return self.uploaded("buffers", shown, upload)

    def draw(
        self, programs: Programs, program: moderngl.Program, shown: Bools | None, instances: range
    ) -> int:
        count = self.buffers(programs.context, shown)[2]
        self._draw_triangles(programs, program, shown, instances, range(count))
        return count * len(instances)

    def draw_outside(
        self, programs: Programs, program: moderngl.Program, instances: range, mirrored: bool
    ) -> int:
        """Draw a whole solid for an eye outside it, without the triangles that face away.

        That is quicker, and on the outline a hidden face could win a tie in depth.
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
        array = self.uploaded(
            program, shown, lambda: programs.vertex_array(program, layout, indices)
        )
        step = LONG_QUEUE if programs.software else max(count, 1)
        for first in run[::step]:
            part = min(step, run.stop - first)
            for rows in instance_runs(programs, program, instances, part):
                programs.render(
                    array,
                    moderngl.TRIANGLES,
                    3 * part,
                    3 * first,
                    instances=rows,
                    triangles=rows * part,
                )


class ShaderTessellation(Tessellation):
    stages = ("patch.vert", "patch.tesc", "patch.tese")

    def __init__(self, lod: LevelOfDetail, sides: Bools) -> None:
        super().__init__(lod.origin, lod.axes, lod.hulls, lambda: _patch_borders(lod, sides))
        sets, self._edges = lod.patch_mesh.sets, lod.patch_mesh.edges
        self._nets = np.concatenate([s.control.reshape(-1, 4) for s in sets], dtype=np.float32)
        starts = ragged_starts(np.array([pieces.control.size // 4 for pieces in sets]))
        by_set = zip(sets, lod.levels, starts, strict=True)
        self._pieces = np.concatenate([_piece_records(lod, *each) for each in by_set])
        self._patches = np.concatenate([pieces.row for pieces in sets])
        self._tiles = -(-int(lod.edge_levels.max(initial=1)) // _TILE_LEVEL)
        side_levels = lod.edge_levels[np.concatenate([pieces.edge for pieces in sets])]
        self._counts = _generated(np.concatenate(lod.levels), side_levels)
        self.triangles = int(self._counts.sum())

    def draw(
        self, programs: Programs, program: moderngl.Program, shown: Bools | None, instances: range
    ) -> int:
        context, per_piece = programs.context, self._tiles**2

        def upload() -> tuple[dict[str, Any], moderngl.Buffer, Ints]:
            arrays = {"u_pieces": self._pieces, "u_piece_nets": self._nets, "u_edges": self._edges}
            uniforms: dict[str, Any] = {
                name: Table(context, x).texture for name, x in arrays.items()
            }
            uniforms |= {"u_tiles": self._tiles, "u_edge_degree": self._edges.shape[1] - 1}
            pieces = (
                np.arange(len(self._counts))
                if shown is None
                else np.flatnonzero(shown[self._patches])
            )
            tiles = (pieces[:, None] * per_piece + np.arange(per_piece)).astype(np.float32)
            return uniforms, context.buffer(tiles.tobytes() or bytes(4)), self._counts[pieces]

        uniforms, tiles, counts = self.uploaded("tables", shown, upload)
        layout = [(tiles, "1f", "tile_number")]
        array = self.uploaded(program, shown, lambda: programs.vertex_array(program, layout))
        set_uniforms(program, uniforms)
        context.patch_vertices = 1
        total, cuts = int(counts.sum()), []
        if programs.software:
            so_far = np.repeat(counts // per_piece, per_piece).cumsum()
            cuts = (np.flatnonzero(np.diff(so_far // _SOFTWARE_TRIANGLES)) + 1).tolist()
        for first, end in pairwise(sorted({0, *cuts, len(counts) * per_piece})):
            part = total // (len(cuts) + 1)
            for rows in instance_runs(programs, program, instances, part):
                programs.render(
                    array,
                    moderngl.PATCHES,
                    end - first,
                    first,
                    instances=rows,
                    triangles=rows * part,
                )
        return total * len(instances)


def instance_runs(
    programs: Programs, program: moderngl.Program, instances: range, triangles: int
) -> Iterator[int]:
    """Point the program at runs of the instances in turn, and give each run's length.

    There is one run, unless a software driver would queue too much.
    """
    step = max(1, LONG_QUEUE // max(triangles, 1)) if programs.software else len(instances)
    for first in instances[::step]:
        program["u_first_instance"] = first
        yield min(step, instances.stop - first)


def _piece_records(lod: LevelOfDetail, pieces: Subpatches, levels: Ints, start: int) -> Floats:
    """As shaders/include/piece_table.glsl reads them, with the nets from entry `start` on."""
    patch_mesh, (count, rows, columns) = lod.patch_mesh, pieces.control.shape[:3]
    records = np.zeros((count, 11, 4), np.float32)
    records[:, :4, :3] = patch_mesh.vertices[patch_mesh.corners(pieces)]
    records[:, :4, 3] = patch_mesh.collapsed[pieces.edge]
    records[:, 4] = pieces.rectangle.reshape(count, 4)
    records[:, 5, :2], records[:, 5, 2] = levels, pieces.row
    records[:, 6] = lod.edge_levels[pieces.edge]
    edge, records[:, 8], records[:, 9] = lod.sides_on_edges(pieces)
    records[:, 7] = np.where(pieces.reversed, -1 - edge, edge)
    records[:, 10, :2] = column_and_line(start + rows * columns * np.arange(count))
    records[:, 10, 2:] = rows - 1, columns - 1
    return records


def _generated(levels: Ints, side_levels: Ints) -> Ints:
    """The triangles that OpenGL's specification gives for these levels."""
    across = np.maximum(levels, 2) - 2
    counts = 2 * across.prod(axis=1) + 2 * across.sum(axis=1) + side_levels.sum(axis=1)
    return np.asarray(np.where(side_levels.max(axis=1, initial=1) == 1, 2, counts))


def _patch_borders(lod: LevelOfDetail, sides: Bools) -> Borders:
    """The mesh's own chords, along the sides that the mask (patches, 4) chooses."""
    patch_mesh = lod.patch_mesh
    beside = np.full((len(patch_mesh.edges), 2), (len(sides), -1))
    for pieces in patch_mesh.sets:
        piece, side = np.nonzero(on_rim(pieces.rectangle) & sides[pieces.row])
        edge = lod.sides_on_edges(pieces)[0][piece, side]
        np.minimum.at(beside[:, 0], edge, pieces.row[piece])
        np.maximum.at(beside[:, 1], edge, pieces.row[piece])
    edge, place = expand_ragged(np.where(beside[:, 1] >= 0, lod.edge_levels, 0))
    t = (place[:, None] + [0, 1]) / lod.edge_levels[edge, None]
    points = bernstein(patch_mesh.edges.shape[1] - 1, t) @ patch_mesh.edges[edge]
    return Borders(cartesian(points), beside[edge])


def _boxes(corners: Floats) -> list[Floats]:
    """Boxes, as hulls, around runs of triangles whose corners (3 n, 3) are given in turn."""
    if not len(corners):
        return []
    starts = np.arange(0, len(corners), 3 * (len(corners) // (3 * _BOXES) + 1))
    extremes = np.array([f.reduceat(corners, starts).T for f in (np.minimum, np.maximum)], float)
    return [extremes[BOX_CORNERS, np.arange(3)[:, None]]]
