"""The control polygons of all the curves that are shown, as arrays."""

from dataclasses import dataclass

import numpy as np

from renderer.graphics.overlays import subjects
from renderer.graphics.overlays.construction import Construction
from renderer.graphics.overlays.placed import PlacedBody
from renderer.model.model import Model
from renderer.model.nets import control_nets
from renderer.splines.curve import Curve
from renderer.support.arrays import Bools, Floats, Ints
from renderer.support.settings import Settings


@dataclass(frozen=True, eq=False)
class Polygons:
    points: Floats  # (n, 3)
    legs: Floats  # (m, 2, 3)
    curve: Ints  # (n,) the number of each point's curve
    is_handle: Bools  # (n,) true for the points between the joins of a chain of Bézier pieces
    tail: Ints  # (n,) for the tip of a Hermite tangent, the index of its point; otherwise −1

    @classmethod
    def of(cls, model: Model, bodies: list[PlacedBody]) -> "Polygons | None":
        firsts, found, start = subjects.first_numbers(model, "curve"), [], 0
        for each in bodies:
            indices = subjects.curve_items(each.body)
            own = np.flatnonzero(each.items[indices])
            curves = [c for k in indices[own] if isinstance(c := each.body.items[k], Curve)]
            if not curves:
                continue
            points, lines, curve = control_nets(curves)
            is_handle, is_tip = np.concatenate([_classify_points(c) for c in curves], axis=1)
            copies, is_tangent = len(each.instances), is_tip[lines[:, 1]]
            tail = np.full((copies, len(points)), -1)
            starts = start + len(points) * np.arange(copies)[:, None]
            tail[:, is_tip] = starts + lines[is_tangent, 0]
            numbers = (firsts[each.instances, None] + own[curve]).ravel()
            legs = each.points(points[lines[~is_tangent]])
            found.append(
                (each.points(points), legs, numbers, np.tile(is_handle, copies), tail.ravel())
            )
            start += tail.size
        return cls(*map(np.concatenate, zip(*found, strict=True))) if found else None

    @property
    def radius(self) -> float:
        """The radius of a point's dot, in pixels. The more points there are, the smaller it is."""
        return float(np.interp(len(self.points), (12, 60, 400), (6.2, 4.8, 2.6)))


def are_shown(settings: Settings, constructions: list[Construction]) -> bool:
    """Return whether control polygons are drawn. Labels and a curve's construction imply them."""
    on_curves = any(not each.is_on_patch for each in constructions)
    return on_curves or not {"control-polygon", "labels"}.isdisjoint(settings.show)


def own_points(curve: Curve) -> Floats:
    """Return a curve's control points, followed by the tips of any tangents, as an array (n, 3)."""
    return control_nets([curve]).points


def _classify_points(curve: Curve) -> Bools:
    """Return masks (2, n) of the `own_points` that are handles, and of those that are tips."""
    count = len(curve.points)
    index = np.arange(count * (2 if curve.basis == "hermite" else 1))
    is_chain = curve.basis == "bezier" and len(curve.breakpoints) > 2
    return np.array([is_chain & (index % curve.degree > 0), index >= count])
