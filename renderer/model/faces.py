"""Lists the faces of a model, each placed where its instance is."""

from collections.abc import Iterator, Sequence

import numpy as np

from renderer.brep.coedges import border
from renderer.brep.face import Face, transform_faces
from renderer.brep.items import Shape
from renderer.kernel.bezier import cartesian
from renderer.kernel.weights import split_to_positive_weights
from renderer.model.instances import Instance, by_body
from renderer.splines.patches import Patches
from renderer.splines.surface import Surface


def list_faces(instances: Sequence[Instance]) -> tuple[Face, ...]:
    """Return the faces of all the instances, in order."""
    own = {
        body: [face for shape in body.shapes for face in _convert_to_faces(shape)]
        for body in by_body(instances)
    }
    faces: list[Face] = []
    for each in instances:
        is_moved = not np.array_equal(each.transform, np.eye(4))
        faces += transform_faces(own[each.body], each.transform) if is_moved else own[each.body]
    return tuple(faces)


def _convert_to_faces(shape: Shape) -> Iterator[Face]:
    """Yield a face for a surface and for each loose patch. A curve has none."""
    if isinstance(shape, Face):
        yield shape
        return
    surfaces = [shape] if isinstance(shape, Surface) else []
    if isinstance(shape, Patches):
        nets = split_to_positive_weights(shape.pieces[0])[0]
        surfaces = [
            Surface.bezier(cartesian(net), net[..., 3] if shape.rational else None) for net in nets
        ]
    for surface in surfaces:
        yield Face.of(surface, [border(surface.domain)], name=shape.name, group=shape.group)
