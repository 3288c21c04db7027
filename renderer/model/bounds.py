"""Tight boxes around bodies, and around all the instances of a model."""

from collections.abc import Sequence

import numpy as np

from renderer.brep.body import Body
from renderer.brep.measures.totals import untrimmed_patches
from renderer.brep.mesh_body import MeshBody
from renderer.brep.patch_table import SegmentSet
from renderer.brep.selection import concatenate_bodies
from renderer.kernel.bounds import tight_bounds
from renderer.model.instances import Instance, by_body
from renderer.support.arrays import Floats

# Bodies are bounded together up to about this many faces, which limits the memory.
_FACES_AT_ONCE = 10_000
# A box times this is its reach: how far it goes toward −x, −y, −z, x, y and z.
_OUTWARD = np.array([[-1], [1]])


def body_boxes(bodies: Sequence[Body], curves: Sequence[Sequence[SegmentSet]]) -> Floats:
    """(n, 2, 3): the tight box around each body and its curves. All zero for an empty one."""
    reach = _face_reach(bodies, np.tile(np.eye(4), (len(bodies), 1, 1)))
    for k, (body, own_curves) in enumerate(zip(bodies, curves, strict=True)):
        if nets := _nets(body, own_curves):
            reach[k] = np.maximum(reach[k], tight_bounds(nets) * _OUTWARD)
    return np.where(np.isfinite(reach), reach * _OUTWARD + 0.0, 0.0)


def mesh_box(mesh: MeshBody, curves: Sequence[SegmentSet]) -> Floats:
    """(2, 3): the tight box around a mesh and the curves that come with it."""
    if not curves:
        return mesh.bounds
    around_curves = tight_bounds([segments.control[:, :, None] for segments in curves])
    reach = np.maximum(mesh.bounds * _OUTWARD, around_curves * _OUTWARD)
    return np.asarray(reach * _OUTWARD + 0.0)


def instance_boxes(instances: Sequence[Instance]) -> Floats:
    """(n, 2, 3): the box around each instance's image of its body's box."""
    boxes = np.array([each.body.bounds for each in instances]).reshape(-1, 2, 3)
    matrices = np.array([each.transform for each in instances]).reshape(-1, 4, 4)
    linear = matrices[:, :3, :3]
    middle = np.einsum("nij,nj->ni", linear, boxes.mean(axis=1)) + matrices[:, :3, 3]
    half = np.einsum("nij,nj->ni", abs(linear), boxes[:, 1] - boxes[:, 0]) / 2
    return np.stack([middle - half, middle + half], axis=1)


def assembly_bounds(instances: Sequence[Instance], boxes: Floats) -> Floats:
    """An instance that is turned is measured only while its box could widen the result."""
    if not instances:
        return np.zeros((2, 3))
    linear = np.array([each.transform[:3, :3] for each in instances])
    reach = (boxes * _OUTWARD).reshape(-1, 6)
    # The box is tight along an axis that comes from just one of the body's.
    tight = np.tile(abs(linear).sum(axis=2) <= (1 + 1e-12) * abs(linear).max(axis=2), 2)
    best = np.where(tight, reach, -np.inf).max(axis=0)
    slack, count = 1e-11 * (reach.max(axis=0)[:3] + reach.max(axis=0)[3:]).max(), 1
    # Instances of a body that are turned alike fall short of their boxes by the same amounts.
    kinds: dict[object, int] = {}
    kind = np.array(
        [kinds.setdefault((x.body, x.transform[:3, :3].tobytes()), len(kinds)) for x in instances]
    )
    while (beyond := reach > best + slack).any():
        furthest = np.argsort(np.where(beyond, -reach, np.inf), axis=0)[:count]
        wanted = np.take_along_axis(beyond, furthest, 0)
        best = np.maximum(best, _reach([instances[k] for k in np.unique(furthest[wanted])]))
        for way in range(6):
            reach[np.isin(kind, kind[furthest[wanted[:, way], way]]), way] = -np.inf
        count = min(2 * count, 256)
    return np.asarray(best.reshape(2, 3) * _OUTWARD + 0.0)


def _reach(instances: Sequence[Instance]) -> Floats:
    """(6,): how far these instances go, together."""
    matrices = np.array([each.transform for each in instances])
    reach = _face_reach([each.body.unsewn for each in instances], matrices).max(axis=0)
    nets = [
        np.concatenate([net @ matrix.T for matrix in matrices[members]])
        for body, members in by_body(instances).items()
        for net in _nets(body.unsewn, body.segment_sets)
    ]
    return np.ravel(np.maximum(reach, tight_bounds(nets) * _OUTWARD) if nets else reach)


def _nets(body: Body, curves: Sequence[SegmentSet]) -> list[Floats]:
    """The control points of all but the trimmed faces. A segment is a patch of one row."""
    return untrimmed_patches(body) + [segments.control[:, :, None] for segments in curves]


def _face_reach(bodies: Sequence[Body], matrices: Floats) -> Floats:
    """(n, 2, 3): the reach of each body's faces under its matrix, or −∞ if it has none."""
    reach = np.full((len(bodies), 2, 3), -np.inf)
    counts = np.array([body.trimmed_count for body in bodies], int)
    batch = np.where(counts, np.cumsum(counts) // _FACES_AT_ONCE, -1)
    for number in set(batch.tolist()) - {-1}:
        from renderer.brep.measures.face_bounds import face_bounds

        chosen = np.flatnonzero(batch == number).tolist()
        faces = concatenate_bodies([bodies[k] for k in chosen])
        group = np.repeat(np.arange(len(chosen)), counts[chosen])
        boxes = face_bounds(faces, group, matrices[chosen, :3, :3])
        reach[chosen] = (boxes + matrices[chosen, None, :3, 3]) * _OUTWARD
    return reach
