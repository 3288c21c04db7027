"""A scene's patches in float textures, as shaders/include/patch_table.glsl reads them.

Patches are numbered body after body, and within a body by its `numbering`.
"""

from typing import NamedTuple

import moderngl
import numpy as np

from renderer.brep.body import patch_sides
from renderer.brep.mesh_body import MeshBody, triangle_blocks
from renderer.graphics.detail.scene_body import SceneBody
from renderer.graphics.gl.table import Table, column_and_line
from renderer.kernel.bezier import cartesian, recentre
from renderer.kernel.ragged import expand_ragged, ragged_starts
from renderer.kernel.vectors import batch_slices
from renderer.support.arrays import Bools, Floats, Ints

# The four entries of a patch's record, which patch_table.glsl describes.
NET, ORIGIN, LABEL, SPAN = range(4)
# A side of a trimmed face's patch is a pole if it is shorter than this fraction of the longest
# side. The value is about the precision of float32.
_COLLAPSED = 1e-7
# In a LABEL, the bits that mark the sides v = 0, u = 1, v = 1 and u = 0 as collapsed.
_SIDE_BITS = (1, 2, 4, 8)
# The bit of the side v = 1, which is the collapsed side of a triangle.
_APEX_SIDE = _SIDE_BITS[2]


class _NetSet(NamedTuple):
    """Control nets of one degree from one body."""

    control: Floats  # (n, p+1, q+1, 4)
    numbers: Ints  # (n,) within the body
    # The nets' coordinates become the body's by (point − origin) / scale.
    origin: Floats
    scale: float
    first: int  # the scene's number for the body's first patch


class PatchTables:
    """Two tables on the GPU: a record for each patch number, and all the control nets."""

    def __init__(self, context: moderngl.Context, bodies: list[SceneBody]) -> None:
        self._bodies = bodies
        counts = np.array([len(body.item) for body in bodies], int)
        self.first, self.count = ragged_starts(counts), int(counts.sum())
        sets = [
            each
            for body, first in zip(bodies, self.first, strict=True)
            for each in _list_net_sets(body, first)
        ]
        self.rational = any(body.model.rational for body in bodies)
        mesh_count = sum(bool(body.model.mesh_body) for body in bodies)
        self.bicubic = not (self.rational or mesh_count) and all(
            each.control.shape[1:3] == (4, 4) for each in sets
        )
        records = np.zeros((self.count, 4, 4), np.float32)
        self._starts, nets = self._allocate_nets(sets, records)
        self._fill_nets(sets, records, nets)
        self._fill_bodies(records, nets)
        # A mesh is never updated in place, so its large tables need not stay in memory.
        writable = mesh_count < len(bodies)
        self._nets = Table(context, nets, writable=writable)
        del nets
        self._records = Table(context, records, writable=writable)
        self.uniforms = {"u_nets": self._nets.texture, "u_patches": self._records.texture}
        self.has_pieces = any(body.numbering.pieces for body in bodies)
        if self.has_pieces:
            rectangles = np.concatenate([body.numbering.rectangles for body in bodies])
            self.uniforms["u_rectangles"] = Table(context, rectangles).texture

    def update(self, index: int, changed: list[Ints]) -> None:
        """Upload the `changed` rows of each patch set of body `index` again."""
        body = self._bodies[index]
        for patches, rows in zip(body.model.patch_sets, changed, strict=True):
            if len(rows):
                numbers, signs = self.first[index] + patches.ids[rows], orientations(body)
                net, origin = self._pack_nets(patches.control[rows], body.origin, body.scale)
                self._nets.write(self._starts[numbers], net)
                entries = np.column_stack([origin, signs[patches.ids[rows]]])
                self._records.write(4 * numbers + ORIGIN, entries[:, None])

    def _allocate_nets(self, sets: list[_NetSet], records: Floats) -> tuple[Ints, Floats]:
        """Write each record's NET entry. Return where each net starts, and an empty net table."""
        # A mesh's triangles are in no set, and are bilinear.
        degrees = np.ones((2, self.count), np.int32)
        for each in sets:
            degrees[:, each.first + each.numbers] = np.subtract(each.control.shape[1:3], 1)[:, None]
        sizes = (degrees + 1).prod(axis=0)
        if self.bicubic:
            # Without weights, 16 control points fit in 12 entries.
            sizes -= 4
        starts = ragged_starts(sizes)
        records[:, NET] = np.hstack([column_and_line(starts), degrees.T], dtype=np.float32)
        return starts, np.empty((int(sizes.sum()), 4), np.float32)

    def _fill_nets(self, sets: list[_NetSet], records: Floats, nets: Floats) -> None:
        """Write the control points to `nets` (m, 4), and their origins to `records` (n, 4, 4)."""
        for each in sets:
            for batch in batch_slices(len(each.numbers), each.control[0].size):
                numbers = each.first + each.numbers[batch]
                net, origins = self._pack_nets(each.control[batch], each.origin, each.scale)
                records[numbers, ORIGIN, :3] = origins
                nets[self._starts[numbers, None] + np.arange(net.shape[1])] = net

    def _fill_bodies(self, records: Floats, nets: Floats) -> None:
        """Write the labels, spans and orientations, and the triangles of any mesh body."""
        for first, body in zip(self.first, self._bodies, strict=True):
            part = records[first : first + len(body.item)]
            if mesh := body.model.mesh_body:
                entries = slice(self._starts[first], self._starts[first] + 4 * len(part))
                _fill_triangles(mesh, body, part, nets[entries].reshape(-1, 4, 4))
            else:
                part[:, LABEL], part[:, SPAN] = _compute_labels_and_spans(body)
            part[:, ORIGIN, 3] = orientations(body)

    def _pack_nets(self, control: Floats, origin: Floats, scale: float) -> tuple[Floats, Floats]:
        """Convert nets (n, p+1, q+1, 4) to table entries (n, k, 4) and their origins (n, 3)."""
        # Measured from its own corner, a small patch keeps all its digits for the derivatives.
        net, corner = recentre(control)
        net = net.reshape(len(net), -1, 4) / np.array([scale, scale, scale, 1])
        if self.bicubic:
            # Store a 4 × 4 matrix for each of x, y and z, in column-major order.
            net = net[..., :3].reshape(-1, 4, 4, 3).transpose(0, 3, 2, 1).reshape(-1, 12, 4)
        return net, (corner - origin) / scale


def orientations(body: SceneBody) -> Ints:
    """Return, for each patch number, −1 if ∂u × ∂v must be negated, and otherwise 1."""
    mesh = body.model.mesh_body
    flipped = mesh.flipped if mesh else body.model.brep.patch_flipped
    return np.where(flipped, -1, 1)[body.numbering.patch]


def find_shells(body: SceneBody) -> tuple[Ints, Bools]:
    """Return the shell of each patch number, and a mask of the shells that are closed."""
    if mesh := body.model.mesh_body:
        return mesh.shell, mesh.shell_closed.copy()
    brep = body.model.brep
    return brep.face_shell[brep.patch_face[body.numbering.patch]], brep.shell_closed.copy()


def _fill_triangles(mesh: MeshBody, body: SceneBody, records: Floats, nets: Floats) -> None:
    """Write the records (n, 4, 4) and the nets (n, 4, 4) of the triangles' bilinear patches."""
    for rows, points in triangle_blocks(mesh.vertices, mesh.triangles):
        record, net = records[rows], nets[rows]
        record[:, ORIGIN, :3] = (points[:, 0].T - body.origin) / body.scale
        record[:, LABEL:] = (0, _APEX_SIDE, 1, 1), (0, 0, 1, 1)
        record[:, LABEL, 0] = rows.start + np.arange(len(record))
        net[:] = 0, 0, 0, 1
        net[:, 2, :3], net[:, 1, :3] = ((points[:, 1:] - points[:, :1]) / body.scale).transpose(
            1, 2, 0
        )
        net[:, 3] = net[:, 1]


def _list_net_sets(body: SceneBody, first: int) -> list[_NetSet]:
    """List the nets of a body's patches, and of the pieces that have their own numbers."""
    if body.model.mesh_body:
        return []
    patches = [
        _NetSet(each.control, each.ids, body.origin, body.scale, first)
        for each in body.model.patch_sets
    ]
    pieces = [
        _NetSet(control, numbers, np.zeros(3), 1.0, first)
        for control, numbers in body.numbering.pieces
    ]
    return patches + pieces


def _compute_labels_and_spans(body: SceneBody) -> tuple[Floats, Floats]:
    """Return the LABEL and SPAN entries, each (numbers, 4), of a body's patches."""
    model, count = body.model, len(body.item)
    labels, spans = np.ones((count, 4)), np.tile([0.0, 0, 1, 1], (count, 1))
    labels[:, 0] = body.numbering.patch
    brep = model.brep
    labels[:, 1] = body.numbering.on_sides(brep.on_sides(brep.edge_collapsed, False)) @ _SIDE_BITS
    if body.has_faces:
        surfaces = brep.surfaces
        face, index = expand_ragged(surfaces.patch_counts)
        ids = brep.face_first_patch[face] + index
        low, high = surfaces.low[face], surfaces.high[face]
        corners = (surfaces.parameters(face, index, np.full_like(low, end)) for end in (0, 1))
        spans[ids] = np.hstack([(corner - low) / (high - low) for corner in corners])
        labels[ids, 2], labels[ids, 3] = surfaces.u.counts[face], surfaces.v.counts[face]
        for patches in model.patch_sets:
            own = brep.patch_trimmed[patches.ids]
            labels[patches.ids[own], 1] = _find_collapsed_sides(patches.control[own]) @ _SIDE_BITS
    return labels, spans


def _find_collapsed_sides(control: Floats) -> Ints:
    """Return an array (n, 4) that is 1 for each collapsed side of nets (n, p+1, q+1, 4)."""
    points = cartesian(control)
    lengths = np.stack([np.ptp(side, axis=1).max(axis=1) for side in patch_sides(points)], axis=1)
    return np.asarray(lengths <= _COLLAPSED * lengths.max(axis=1, keepdims=True), int)
