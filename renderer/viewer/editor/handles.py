"""An element's control data as one list of handles, which the user can drag.

The control points come first. A Hermite element's derivatives follow, each as an arrow from its
point.
"""

from dataclasses import replace

import numpy as np

from renderer.brep.face import Face
from renderer.graphics.overlays.construction import finite_points
from renderer.kernel.bezier import homogeneous
from renderer.splines.curve import Curve
from renderer.splines.patches import Patches
from renderer.splines.points import Points
from renderer.splines.surface import Surface
from renderer.support.arrays import Floats, Ints
from renderer.support.errors import InputError
from renderer.support.frozen import read_only
from renderer.viewer.editor.derived_surfaces import DerivedSurface
from renderer.viewer.editor.drawing import Element
from renderer.viewer.editor.joins import enforce_continuity
from renderer.viewer.editor.sketch import Sketch

# An arrow's length as a fraction of its derivative, which puts its tip at the cubic Bézier handle.
ARROW = 1 / 3
Index = Ints | slice


def _underlying_geometry(
    element: Element,
) -> Curve | Surface | Patches | Sketch | DerivedSurface | Points:
    return element.surface if isinstance(element, Face) else element


def _blocks(element: Curve | Surface | Sketch) -> list[Floats]:
    """Return the points and then each set of arrows, as arrays (n, 3)."""
    vectors = [element.du, element.dv] if isinstance(element, Surface) else [element.tangents]
    blocks = [element.points, *(ARROW * vector for vector in vectors if vector is not None)]
    return [homogeneous(block)[..., :3].reshape(-1, 3) for block in blocks]


def point_count(element: Element) -> int:
    element = _underlying_geometry(element)
    if isinstance(element, DerivedSurface | Points):
        return 0
    return (element.control if isinstance(element, Patches) else element.points)[..., 0].size


def values(element: Element, index: Index = slice(None)) -> Floats:
    """Return the handles' values (k, 3): points, or offsets for arrows. NaN means at infinity."""
    element = _underlying_geometry(element)
    if isinstance(element, DerivedSurface | Points):
        return np.zeros((0, 3))
    if isinstance(element, Patches):
        return finite_points(element.control.reshape(-1, 4)[index])
    return np.concatenate(_blocks(element))[index]


def positions(element: Element, index: Index = slice(None)) -> Floats:
    """Return the handles' positions (k, 3). An arrow's position is its tip."""
    element = _underlying_geometry(element)
    if isinstance(element, DerivedSurface | Points | Patches):
        return values(element, index)
    points, *arrows = _blocks(element)
    return np.concatenate([points, *(points + arrow for arrow in arrows)])[index]


def replace_values(element: Element, index: Ints, new: Floats) -> Element:
    """Return the element with the values `new` (k, 3) for the handles at `index` (k,).

    All other data stays the same, bit for bit. A face keeps its loops.
    """
    if isinstance(element, Face):
        return element.replace(surface=replace_values(element.surface, index, new))
    if isinstance(element, Patches):
        control = element.control.copy()
        flat = control.reshape(-1, 4)
        flat[index, :3] = new * flat[index, 3:]
        return Patches(read_only(control), element.name, element.group)
    element = Sketch.of(element) if isinstance(element, Curve) else element
    assert not isinstance(element, DerivedSurface | Points)
    block, local_index = np.divmod(index, point_count(element))
    names = ("points", "du", "dv") if isinstance(element, Surface) else ("points", "tangents")
    changes = {}
    for k in np.unique(block):
        changes[names[k]] = data = getattr(element, names[k]).copy()
        data.reshape(-1, 3)[local_index[block == k]] = new[block == k] / (ARROW if k else 1)
    if isinstance(element, Surface):
        return element.replace(**changes)
    return enforce_continuity(element, replace(element, **changes), index)


def weight(element: Element, index: int) -> float | None:
    """Return a control point's weight, or None if the element has no weights to edit."""
    element = _underlying_geometry(element)
    if isinstance(element, Patches):
        return float(element.control.reshape(-1, 4)[index, 3]) if element.rational else None
    if isinstance(element, DerivedSurface | Points) or (
        element.weights is None and element.basis != "nurbs"
    ):
        return None
    return 1.0 if element.weights is None else float(element.weights.flat[index])


def scale_weights(element: Element, index: Ints, factor: float) -> Element:
    """Return the element with the weights at `index` (k,) multiplied by `factor`."""
    if isinstance(element, Face):
        return element.replace(surface=scale_weights(element.surface, index, factor))
    if isinstance(element, Patches):
        control = element.control.copy()
        control.reshape(-1, 4)[index] *= factor
        return Patches(read_only(control), element.name, element.group)
    element = Sketch.of(element) if isinstance(element, Curve) else element
    if isinstance(element, DerivedSurface | Points) or element.basis == "hermite":
        raise InputError("a Hermite curve or surface has no weights")
    weights = (
        np.ones(element.points.shape[:-1]) if element.weights is None else element.weights.copy()
    )
    weights.flat[index] *= factor
    if isinstance(element, Surface):
        return element.replace(weights=weights)
    return enforce_continuity(element, replace(element, weights=weights), np.zeros(0, int))
