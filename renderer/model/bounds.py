"""Tight boxes around bodies, and around all the instances of a model.

The *reach* of a shape is how far it extends toward −x, −y, −z, x, y and z, so that the reach of a
union is a maximum. An assembly is bounded by branch and bound: the transformed box of a body is an
upper bound on an instance's reach, and the exact reach is computed only for the instances whose
upper bound exceeds the result so far.
"""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from renderer.brep.body import Body
from renderer.brep.measures.totals import untrimmed_patches
from renderer.brep.mesh_body import MeshBody
from renderer.brep.patch_table import SegmentSet
from renderer.brep.selection import batch_trimmed_faces
from renderer.kernel.bezier import homogeneous
from renderer.kernel.bounds import tight_bounds
from renderer.model.instances import Instance, by_body
from renderer.support.arrays import Floats, Ints
from renderer.support.frozen import read_only

if TYPE_CHECKING:
    from renderer.model.model import Model

# Multiplying by this converts a box (2, 3) to a reach, and back. Adding 0.0 then removes any −0.0.
_OUTWARD = np.array([[-1], [1]])
# A row of a matrix selects a single axis if its other entries sum to less than this fraction of
# the largest. It allows for rounding in a rotation by a right angle.
_AXIS_ALIGNED = 1e-12
# An instance that could widen the box by less than this fraction of its size is not measured.
_TOLERANCE = 1e-11
# The most instances per direction that are measured in one round. The value is empirical.
_MAX_BATCH = 256


def list_lines(model: "Model") -> list[SegmentSet]:
    """Return a body's curves, and for each set of its points the diagonal of their box."""
    lines, index = list(model.segment_sets), np.zeros(1, int)
    for points in model.point_sets:
        corners = [points.positions.min(axis=0), points.positions.max(axis=0)]
        lines.append(SegmentSet(homogeneous([corners]), index, index, np.array([[0.0, 1.0]])))
    return lines


def body_boxes(bodies: Sequence[Body], curves: Sequence[Sequence[SegmentSet]]) -> Floats:
    """Return the tight box (n, 2, 3) around each body and its curves, or zeros if it is empty."""
    reach = _measure_face_reach(bodies, np.tile(np.eye(4), (len(bodies), 1, 1)))
    for k, (body, own_curves) in enumerate(zip(bodies, curves, strict=True)):
        if nets := _collect_nets(body, own_curves):
            reach[k] = np.maximum(reach[k], tight_bounds(nets) * _OUTWARD)
    return np.where(np.isfinite(reach), reach * _OUTWARD + 0.0, 0.0)


def cache_bounds(bodies: Iterable["Model"]) -> None:
    """Fill in the `bounds` of many bodies in one pass, which is far faster than one at a time."""
    missing = [body for body in bodies if "bounds" not in vars(body) and not body.mesh_body]
    boxes = body_boxes([body.unsewn for body in missing], [list_lines(body) for body in missing])
    for body, box in zip(missing, boxes, strict=True):
        body._set(bounds=read_only(box))


def mesh_box(mesh: MeshBody, curves: Sequence[SegmentSet]) -> Floats:
    """Return the tight box (2, 3) around a mesh and the curves that come with it."""
    if not curves:
        return mesh.bounds
    around_curves = tight_bounds([segments.control[:, :, None] for segments in curves])
    reach = np.maximum(mesh.bounds * _OUTWARD, around_curves * _OUTWARD)
    return np.asarray(reach * _OUTWARD + 0.0)


def instance_boxes(instances: Sequence[Instance]) -> Floats:
    """Return a box (n, 2, 3) around each instance, by transforming its body's box."""
    boxes = np.array([each.body.bounds for each in instances]).reshape(-1, 2, 3)
    matrices = np.array([each.transform for each in instances]).reshape(-1, 4, 4)
    linear = matrices[:, :3, :3]
    middle = np.einsum("nij,nj->ni", linear, boxes.mean(axis=1)) + matrices[:, :3, 3]
    half = np.einsum("nij,nj->ni", abs(linear), boxes[:, 1] - boxes[:, 0]) / 2
    return np.stack([middle - half, middle + half], axis=1)


def assembly_bounds(instances: Sequence[Instance], boxes: Floats) -> Floats:
    """Return the tight box (2, 3) around all instances, given their `instance_boxes` (n, 2, 3)."""
    if not instances:
        return np.zeros((2, 3))
    linear = np.array([each.transform[:3, :3] for each in instances])
    upper = (boxes * _OUTWARD).reshape(-1, 6)
    # An instance's box is already tight along an axis that is the image of one axis of its body.
    is_tight = abs(linear).sum(axis=2) <= (1 + _AXIS_ALIGNED) * abs(linear).max(axis=2)
    best = np.where(np.tile(is_tight, 2), upper, -np.inf).max(axis=0)
    slack = _TOLERANCE * (upper.max(axis=0)[:3] + upper.max(axis=0)[3:]).max()
    group, batch_size = _group_translated_copies(instances), 1
    while (beyond := upper > best + slack).any():
        furthest = np.argsort(np.where(beyond, -upper, np.inf), axis=0)[:batch_size]
        wanted = np.take_along_axis(beyond, furthest, 0)
        best = np.maximum(best, _measure_reach([instances[k] for k in np.unique(furthest[wanted])]))
        # Translated copies fall short of their boxes by the same amount, so the furthest copy in a
        # direction settles that direction for its whole group.
        for direction in range(6):
            measured = furthest[wanted[:, direction], direction]
            upper[np.isin(group, group[measured]), direction] = -np.inf
        batch_size = min(2 * batch_size, _MAX_BATCH)
    return np.asarray(best.reshape(2, 3) * _OUTWARD + 0.0)


def _group_translated_copies(instances: Sequence[Instance]) -> Ints:
    """Return a label (n,) that is the same for instances that differ only by a translation."""
    labels: dict[object, int] = {}
    keys = ((each.body, each.transform[:3, :3].tobytes()) for each in instances)
    return np.array([labels.setdefault(key, len(labels)) for key in keys])


def _measure_reach(instances: Sequence[Instance]) -> Floats:
    """Return the exact reach (6,) of the union of the instances."""
    matrices = np.array([each.transform for each in instances])
    reach = _measure_face_reach([each.body.unsewn for each in instances], matrices).max(axis=0)
    for each in instances:
        for points in each.body.point_sets:
            moved = homogeneous(points.positions) @ each.transform[:3].T
            reach = np.maximum(reach, [-moved.min(axis=0), moved.max(axis=0)])
    nets = [
        np.concatenate([net @ matrix.T for matrix in matrices[members]])
        for body, members in by_body(instances).items()
        for net in _collect_nets(body.unsewn, body.segment_sets)
    ]
    return np.ravel(np.maximum(reach, tight_bounds(nets) * _OUTWARD) if nets else reach)


def _collect_nets(body: Body, curves: Sequence[SegmentSet]) -> list[Floats]:
    """Return the control nets of untrimmed patches, and of segments as patches of one row."""
    return untrimmed_patches(body) + [segments.control[:, :, None] for segments in curves]


def _measure_face_reach(bodies: Sequence[Body], matrices: Floats) -> Floats:
    """Return the reach (n, 2, 3) of each body's trimmed faces under its matrix (n, 4, 4), or −∞."""
    reach = np.full((len(bodies), 2, 3), -np.inf)
    for chosen, faces in batch_trimmed_faces(bodies):
        from renderer.brep.measures.face_bounds import face_bounds

        group = np.repeat(np.arange(len(chosen)), [bodies[k].trimmed_count for k in chosen])
        boxes = face_bounds(faces, group, matrices[chosen, :3, :3])
        reach[chosen] = (boxes + matrices[chosen, None, :3, 3]) * _OUTWARD
    return reach
