"""An element's control data as one list of things to grab.

First come its points. A Hermite element's derivatives follow, each as an arrow from its point, a
third as long as the derivative, which is where a Bézier handle would be.
"""

from dataclasses import replace

import numpy as np

from renderer.brep.face import Face
from renderer.graphics.overlays.construction import finite_points
from renderer.kernel.bezier import homogeneous
from renderer.splines.curve import Curve
from renderer.splines.patches import Patches
from renderer.splines.surface import Surface
from renderer.support.arrays import Floats, Ints
from renderer.support.errors import InputError
from renderer.support.frozen import read_only
from renderer.viewer.editor.derived_surfaces import Follower
from renderer.viewer.editor.drawing import Element
from renderer.viewer.editor.joins import with_holds_kept
from renderer.viewer.editor.sketch import Sketch

ARROW = 1 / 3
Index = Ints | slice


def _untrimmed(element: Element) -> Curve | Surface | Patches | Sketch | Follower:
    return element.surface if isinstance(element, Face) else element


def _blocks(element: Curve | Surface | Sketch) -> list[Floats]:
    vectors = [element.du, element.dv] if isinstance(element, Surface) else [element.tangents]
    blocks = [element.points, *(ARROW * vector for vector in vectors if vector is not None)]
    return [homogeneous(block)[..., :3].reshape(-1, 3) for block in blocks]


def point_count(element: Element) -> int:
    element = _untrimmed(element)
    if isinstance(element, Follower):
        return 0
    return (element.control if isinstance(element, Patches) else element.points)[..., 0].size


def values(element: Element, index: Index = slice(None)) -> Floats:
    """(k, 3) points, and arrows as offsets. NaN for a control point at infinity."""
    element = _untrimmed(element)
    if isinstance(element, Follower):
        return np.zeros((0, 3))
    if isinstance(element, Patches):
        return finite_points(element.control.reshape(-1, 4)[index])
    return np.concatenate(_blocks(element))[index]


def positions(element: Element, index: Index = slice(None)) -> Floats:
    """(k, 3) where the handles are."""
    element = _untrimmed(element)
    if isinstance(element, Follower | Patches):
        return values(element, index)
    points, *arrows = _blocks(element)
    return np.concatenate([points, *(points + arrow for arrow in arrows)])[index]


def with_values(element: Element, index: Ints, new: Floats) -> Element:
    """Everything else stays as it was, bit for bit. A face keeps its loops."""
    if isinstance(element, Face):
        return element.replace(surface=with_values(element.surface, index, new))
    if isinstance(element, Patches):
        control = element.control.copy()
        flat = control.reshape(-1, 4)
        flat[index, :3] = new * flat[index, 3:]
        return Patches(read_only(control), element.name, element.group)
    element = Sketch.of(element) if isinstance(element, Curve) else element
    assert not isinstance(element, Follower)
    block, place = np.divmod(index, point_count(element))
    names = ("points", "du", "dv") if isinstance(element, Surface) else ("points", "tangents")
    changes = {}
    for k in np.unique(block):
        changes[names[k]] = data = getattr(element, names[k]).copy()
        data.reshape(-1, 3)[place[block == k]] = new[block == k] / (ARROW if k else 1)
    if isinstance(element, Surface):
        return element.replace(**changes)
    return with_holds_kept(element, replace(element, **changes), index)


def weight(element: Element, index: int) -> float | None:
    """None if the element is not of a kind that has weights to edit."""
    element = _untrimmed(element)
    if isinstance(element, Patches):
        return float(element.control.reshape(-1, 4)[index, 3]) if element.rational else None
    if isinstance(element, Follower) or (element.weights is None and element.basis != "nurbs"):
        return None
    return 1.0 if element.weights is None else float(element.weights.flat[index])


def reweighted(element: Element, index: Ints, factor: float) -> Element:
    if isinstance(element, Face):
        return element.replace(surface=reweighted(element.surface, index, factor))
    if isinstance(element, Patches):
        control = element.control.copy()
        control.reshape(-1, 4)[index] *= factor
        return Patches(read_only(control), element.name, element.group)
    element = Sketch.of(element) if isinstance(element, Curve) else element
    if isinstance(element, Follower) or element.basis == "hermite":
        raise InputError("a Hermite curve or surface has no weights")
    weights = (
        np.ones(element.points.shape[:-1]) if element.weights is None else element.weights.copy()
    )
    weights.flat[index] *= factor
    if isinstance(element, Surface):
        return element.replace(weights=weights)
    return with_holds_kept(element, replace(element, weights=weights), np.zeros(0, int))
