"""A scene's patches in float textures, as shaders/include/patch_table.glsl reads them.

Patches are numbered body after body, and within a body by its `numbering`.
"""

import moderngl
import numpy as np

from renderer.brep.body import patch_sides
from renderer.brep.mesh_body import MeshBody, triangle_blocks
from renderer.graphics.detail.scene_body import SceneBody
from renderer.graphics.gl.table import Table, column_and_line
from renderer.kernel.bezier import cartesian, recentred
from renderer.kernel.ragged import expand_ragged, ragged_starts
from renderer.kernel.vectors import batch_slices
from renderer.support.arrays import Floats, Ints

NET, ORIGIN, LABEL, SPAN = range(4)
# A face's patch has a pole where a side is shorter than this share of its net.
_COLLAPSED = 1e-7
# In a LABEL, the bit of the side v = 1, which is the collapsed side of a triangle.
_APEX_SIDE = 4


class PatchTables:
    def __init__(self, context: moderngl.Context, bodies: list[SceneBody]) -> None:
        self._bodies = bodies
        counts = np.array([len(body.item) for body in bodies], int)
        self.first, self.count = ragged_starts(counts), int(counts.sum())
        sets = [(k, *each) for k, body in enumerate(bodies) for each in _nets(body)]
        self.rational = any(body.model.rational for body in bodies)
        meshes = {k: mesh for k, body in enumerate(bodies) if (mesh := body.model.mesh_body)}
        self.bicubic = not (self.rational or meshes) and all(
            x[1].shape[1:3] == (4, 4) for x in sets
        )
        records = np.zeros((self.count, 4, 4), np.float32)
        degrees = np.ones((2, self.count), np.int32)
        for k, control, numbers, *_ in sets:
            degrees[:, self.first[k] + numbers] = np.subtract(control.shape[1:3], 1)[:, None]
        sizes = (degrees + 1).prod(axis=0) - 4 * self.bicubic
        self._starts = ragged_starts(sizes)
        records[:, NET] = np.hstack([column_and_line(self._starts), degrees.T], dtype=np.float32)
        nets = np.empty((int(sizes.sum()), 4), np.float32)
        for k, control, numbers, origin, unit in sets:
            for batch in batch_slices(len(numbers), control[0].size):
                own = self.first[k] + numbers[batch]
                net, records[own, ORIGIN, :3] = self._packed(control[batch], origin, unit)
                nets[self._starts[own, None] + np.arange(net.shape[1])] = net
        for k, (first, body) in enumerate(zip(self.first, bodies, strict=True)):
            part = records[first : first + len(body.item)]
            if k in meshes:
                entries = slice(self._starts[first], self._starts[first] + 4 * len(part))
                _fill_triangles(meshes[k], body, part, nets[entries].reshape(-1, 4, 4))
            else:
                part[:, LABEL], part[:, SPAN] = _labels_and_spans(body)
            part[:, ORIGIN, 3] = orientations(body)
        # A mesh is never updated in place, so its large tables need not stay in memory.
        writable = len(meshes) < len(bodies)
        self._nets = Table(context, nets, writable=writable)
        del nets
        self._records = Table(context, records, writable=writable)
        self.uniforms = {"u_nets": self._nets.texture, "u_patches": self._records.texture}
        self.has_pieces = any(body.numbering.pieces for body in bodies)
        if self.has_pieces:
            rectangles = np.concatenate([body.numbering.rectangles for body in bodies])
            self.uniforms["u_rectangles"] = Table(context, rectangles).texture

    def update(self, index: int, changed: list[Ints]) -> None:
        """Send these rows of each of a body's patch sets again."""
        body = self._bodies[index]
        for patches, rows in zip(body.model.patch_sets, changed, strict=True):
            if len(rows):
                numbers, signs = self.first[index] + patches.ids[rows], orientations(body)
                net, origin = self._packed(patches.control[rows], body.origin, body.unit)
                self._nets.write(self._starts[numbers], net)
                entries = np.column_stack([origin, signs[patches.ids[rows]]])
                self._records.write(4 * numbers + ORIGIN, entries[:, None])

    def _packed(self, control: Floats, origin: Floats, unit: float) -> tuple[Floats, Floats]:
        """Control points (n, k, 4), and the points that they are measured from."""
        # Measured from its own corner, a small patch keeps all its digits for the derivatives.
        net, corner = recentred(control)
        net = net.reshape(len(net), -1, 4) / np.array([unit, unit, unit, 1])
        if self.bicubic:
            # A matrix for each of x, y and z, column by column.
            net = net[..., :3].reshape(-1, 4, 4, 3).transpose(0, 3, 2, 1).reshape(-1, 12, 4)
        return net, (corner - origin) / unit


def orientations(body: SceneBody) -> Ints:
    """By number: -1 where ∂u × ∂v must be negated, and otherwise 1."""
    mesh = body.model.mesh_body
    flipped = mesh.flipped if mesh else body.model.brep.patch_flipped
    return np.where(flipped, -1, 1)[body.numbering.patch]


def _fill_triangles(mesh: MeshBody, body: SceneBody, records: Floats, nets: Floats) -> None:
    """Write the records (n, 4, 4) and the nets (n, 4, 4) of the triangles' bilinear patches."""
    for rows, points in triangle_blocks(mesh.vertices, mesh.triangles):
        record, net = records[rows], nets[rows]
        record[:, ORIGIN, :3] = (points[:, 0].T - body.origin) / body.unit
        record[:, LABEL:] = (0, _APEX_SIDE, 1, 1), (0, 0, 1, 1)
        record[:, LABEL, 0] = rows.start + np.arange(len(record))
        net[:] = 0, 0, 0, 1
        net[:, 2, :3], net[:, 1, :3] = ((points[:, 1:] - points[:, :1]) / body.unit).transpose(
            1, 2, 0
        )
        net[:, 3] = net[:, 1]


def _nets(body: SceneBody) -> list[tuple[Floats, Ints, Floats, float]]:
    """Control points of one degree, their numbers, and the body's origin and unit among them."""
    if body.model.mesh_body:
        return []
    own = [(each.control, each.ids, body.origin, body.unit) for each in body.model.patch_sets]
    return own + [(*pieces, np.zeros(3), 1.0) for pieces in body.numbering.pieces]


def _labels_and_spans(body: SceneBody) -> tuple[Floats, Floats]:
    """The LABEL and SPAN entries of a body's patches."""
    model, count = body.model, len(body.item)
    labels, spans = np.ones((count, 4)), np.tile([0.0, 0, 1, 1], (count, 1))
    labels[:, 0] = body.numbering.patch
    brep = model.brep
    labels[:, 1] = body.numbering.on_sides(brep.on_sides(brep.edge_collapsed, False)) @ (1, 2, 4, 8)
    if body.has_faces:
        surfaces = brep.surfaces
        face, place = expand_ragged(surfaces.patch_counts)
        ids, low, high = (
            brep.face_first_patch[face] + place,
            surfaces.low[face],
            surfaces.high[face],
        )
        corners = (surfaces.parameters(face, place, np.full_like(low, end)) for end in (0, 1))
        spans[ids] = np.hstack([(corner - low) / (high - low) for corner in corners])
        labels[ids, 2], labels[ids, 3] = surfaces.u.counts[face], surfaces.v.counts[face]
        for patches in model.patch_sets:
            own = brep.patch_trimmed[patches.ids]
            labels[patches.ids[own], 1] = _collapsed_sides(patches.control[own]) @ (1, 2, 4, 8)
    return labels, spans


def _collapsed_sides(control: Floats) -> Ints:
    points = cartesian(control)
    lengths = np.stack([np.ptp(side, axis=1).max(axis=1) for side in patch_sides(points)], axis=1)
    return np.asarray(lengths <= _COLLAPSED * lengths.max(axis=1, keepdims=True), int)
