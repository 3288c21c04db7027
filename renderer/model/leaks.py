"""Warnings about the solids of a file that do not close, and therefore have no volume."""

from collections.abc import Iterator, Sequence

import numpy as np

from renderer.brep.body import Body
from renderer.kernel.vectors import transform_points
from renderer.model.instances import Instance, by_body
from renderer.support.arrays import Floats, Ints

# More open solids than this are only counted, which keeps the output readable.
_MAX_WARNINGS = 10
# A coordinate below this fraction of the largest one is rounding error, and is printed as 0.
_NOISE = 1e-12


def describe_open_solids(instances: Sequence[Instance]) -> list[str]:
    """Return a warning for each solid that has open edges. It says where the gap is.

    A solid that is placed several times is described once, at its first instance.
    """
    warnings = []
    for model, indices in by_body(instances).items():
        if model.mesh_body or not model.unsewn.face_in_open_solid.any():
            continue
        first = instances[indices[0]]
        subject = f"the solid {first.address}" if first.address else "a solid"
        for edges in _find_open_edges(model.brep):
            gap = _describe_gap(model.brep, edges, first.transform)
            warnings.append(f"{subject} is not closed, so its volume is not counted: {gap}")
    if (rest := len(warnings) - _MAX_WARNINGS) > 1:
        warnings[_MAX_WARNINGS:] = [f"{rest:,} more solids are not closed, and are not counted"]
    return warnings


def _find_open_edges(body: Body) -> Iterator[Ints]:
    """Yield the open edges (n,) of each solid that has any."""
    edges = np.flatnonzero(body.trimmed_part.edge_open)
    solid = body.face_solid[body.coedge_face[body.edge_coedge[edges]]]
    for number in np.unique(solid[solid >= 0]):
        yield edges[solid == number]


def _describe_gap(body: Body, edges: Ints, transform: Floats) -> str:
    """Return words that locate the longest of the open edges (n,), under a 4×4 transform."""
    coedges = body.edge_coedge[edges]
    longest = coedges[body.coedge_curves(coedges).lengths.argmax(axis=0, keepdims=True)]
    middle = body.coedge_points(longest, body.pcurves.spans[longest] / 2)[0]
    point = transform_points(middle, transform)
    point[abs(point) <= _NOISE * abs(body.vertices).max()] = 0
    place = ", ".join(f"{x:.6g}" for x in point)
    face = body.face_labels[body.coedge_face[longest[0]]]
    count = f"{len(edges):,} open edges, of which the longest is"
    return f"it has {count if len(edges) > 1 else 'an open edge'} on face {face}, at ({place})"
