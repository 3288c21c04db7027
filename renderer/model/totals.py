"""The area, volume and continuity of all the instances of a model."""

from collections.abc import Sequence

import numpy as np

from renderer.brep.analytic import SIMILARITY_TOLERANCE
from renderer.brep.measures.totals import measure_faces
from renderer.model.instances import Instance, by_body
from renderer.splines.joins import Continuity


def total_area(instances: Sequence[Instance]) -> float:
    """Return the total area. A body is measured once for all its undistorted instances."""
    _cache_face_measures(instances)
    total = 0.0
    for body, indices in by_body(instances).items():
        linear = np.array([instances[k].transform[:3, :3] for k in indices])
        scales = np.linalg.svd(linear, compute_uv=False)
        similar = scales[:, 0] - scales[:, 2] <= SIMILARITY_TOLERANCE * scales[:, 0]
        if similar.any():
            total += body.area * float((scales[similar, 1] ** 2).sum())
        stretches, counts = np.unique(linear[~similar], axis=0, return_counts=True)
        for matrix, count in zip(stretches, counts.tolist(), strict=True):
            total += count * body.transformed(matrix).area
    return total


def _cache_face_measures(instances: Sequence[Instance]) -> None:
    """Measure the trimmed faces of all the bodies in one pass, which is far faster."""
    trimmed = [x for x in by_body(instances) if not x.mesh_body and x.unsewn.trimmed_count]
    missing = [body for body in trimmed if "_face_measures" not in vars(body)]
    for body, measures in zip(missing, measure_faces([x.brep for x in missing]), strict=True):
        body._set(_face_measures=measures)


def total_volume(instances: Sequence[Instance]) -> float | None:
    """Return the volume that all the closed shells enclose, or None if there are none."""
    closed = [each for each in instances if len(each.body.shell_volumes)]
    if not closed:
        return None
    scales = abs(np.linalg.det([each.transform[:3, :3] for each in closed]))
    return float(scales @ [each.body.shell_volumes.sum() for each in closed])


def all_continuity(instances: Sequence[Instance]) -> Continuity:
    """Return the continuity of all edges: for each instance, whole patches before trimmed faces."""
    from renderer.brep.continuity import continuity_by_body

    bodies, columns = list(by_body(instances)), {}
    for body, found in zip(bodies, continuity_by_body([x.brep for x in bodies]), strict=True):
        trimmed_edges = body.brep.trimmed_part.edge_count
        columns[body] = [np.roll(x, -trimmed_edges) for x in (found.level, found.gap, found.angle)]
    empty = [np.empty(0, int), np.empty(0), np.empty(0)]
    parts = zip(empty, *(columns[each.body] for each in instances), strict=True)
    return Continuity(*map(np.concatenate, parts))
