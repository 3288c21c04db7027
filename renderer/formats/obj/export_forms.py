"""Converts shapes exactly to the representations that OBJ can store."""

from collections.abc import Callable
from typing import Any

import numpy as np

from renderer.brep.coedges import Coedge, Loop
from renderer.brep.containment import PlanarLoops
from renderer.brep.face import Face
from renderer.formats.obj import bases
from renderer.formats.writing import Refusal
from renderer.kernel.bezier import bernstein, cartesian, elevate
from renderer.splines.conversion import SMALL_WEIGHT
from renderer.splines.curve import Curve
from renderer.splines.surface import Surface
from renderer.support.arrays import Floats
from renderer.support.limits import MAX_DEGREE

Spline = Curve | Surface
Warn = Callable[[str], None]


def list_by_direction(item: Spline, attribute: str) -> list[Any]:
    """Return an attribute as a list with one value per parameter direction."""
    value = getattr(item, attribute)
    return [value] if isinstance(item, Curve) else list(value)


def elevate_to_positive_weights(control: Floats, warn: Warn) -> Floats:
    """Elevate the degree of patches (n, p+1, q+1, 4) until their weights are positive.

    OBJ cannot store a control point at infinity, whose weight is zero.
    """
    while True:
        weights = control[..., 3]
        if (weights > SMALL_WEIGHT * weights.max(axis=(1, 2), keepdims=True)).all():
            return control
        rows, columns = control.shape[1:3]
        if min(rows, columns) > MAX_DEGREE:
            if weights.all():
                return control
            raise Refusal("these patches' control points at infinity", ".bv")
        control = elevate(elevate(control, min(rows, MAX_DEGREE), 1), min(columns, MAX_DEGREE), 2)
        warn(
            "patches with weights of zero or less are saved at a higher degree, "
            "with the same shape; .bv keeps them as they are"
        )


def convert_to_obj_basis(item: Spline, warn: Warn) -> Spline:
    """Return the item, converted exactly to the nearest basis that OBJ has if necessary."""
    if item.basis not in ("natural", "hermite"):
        return item
    even = all(bases.even_width(ends) for ends in list_by_direction(item, "breakpoints"))
    if item.basis == "hermite" and even:
        return item
    same = item.converted("hermite" if even and not item.rational else "bezier")
    if same.basis == "hermite" and not all(
        map(bases.even_width, list_by_direction(same, "breakpoints"))
    ):
        same = item.converted("bezier")
    what = "natural splines" if item.basis == "natural" else "Hermite pieces of unequal widths"
    warn(f"OBJ has no {what}; they are saved in the {same.basis} basis, with the same shape")
    return same


def split_at_discontinuities(item: Spline) -> list[Spline]:
    """Split a spline at its discontinuities, as OBJ limits knot multiplicity to the degree."""
    if item.knots is None:
        return [item]
    parts = [
        item.converted("nurbs").replace(basis=item.basis)
        if any(list_by_direction(item, "closed"))
        else item
    ]
    for axis in range(item.points.ndim - 1):
        parts = [piece for part in parts for piece in _split_at_full_knots(part, axis)]
    return parts if len(parts) > 1 or not any(list_by_direction(item, "closed")) else [item]


def _split_at_full_knots(item: Spline, axis: int) -> list[Spline]:
    """Split a spline along `axis` at each inner knot of multiplicity degree + 1."""
    knots, domains, p = (
        list_by_direction(item, "knots"),
        list_by_direction(item, "domain"),
        list_by_direction(item, "degree")[axis],
    )
    vector, count = knots[axis], item.points.shape[axis]
    breaks = np.flatnonzero(vector[p:-1] == vector[: -p - 1])
    if not (breaks := breaks[(breaks > 0) & (breaks < count)]).size:
        return [item]
    (start, end), parts = domains[axis], []
    for first, last in zip([0, *breaks], [*breaks, count], strict=True):
        knots[axis] = vector[first : last + p + 1]
        domains[axis] = max(start, vector[first + p]), min(end, vector[last])
        if domains[axis][0] < domains[axis][1]:
            rows = np.arange(first, last)
            parts.append(
                item.replace(
                    points=item.points.take(rows, axis),
                    weights=None if item.weights is None else item.weights.take(rows, axis),
                    knots=item._together(knots),
                    domain=item._together(domains),
                )
            )
    return parts


def apply_flip(face: Face) -> Face:
    """Replace a face's `flipped` flag by reversing u, as an OBJ surface faces along ∂u × ∂v."""
    if not face.flipped:
        return face
    surface = face.surface.converted("nurbs")
    (along_u, along_v), ((start, end), across) = list_by_direction(surface, "knots"), surface.domain
    surface = surface.replace(
        points=surface.points[::-1],
        weights=None if surface.weights is None else surface.weights[::-1],
        knots=(0 - along_u[::-1], along_v),
        domain=((0 - end, 0 - start), across),
    )
    loops = [
        [Coedge(coedge.control * (-1, 1, 1, 1)).backwards() for coedge in reversed(loop)]
        for loop in face.loops
    ]
    return Face.of(surface, loops, name=face.name, group=face.group)


def order_loops(face: Face) -> list[tuple[str, Loop]]:
    """Return the loops with their keywords: each outer loop, followed by its own holes."""
    if len(face.loops) == 1:
        return [("trim", face.loops[0])]
    pcurves = [[[coedge.control for coedge in loop]] for loop in face.loops]
    single_loops = PlanarLoops.of(pcurves, np.ptp(face.surface.domain, axis=1))
    # Sample each loop, to find the sign of its area and the outer loop that contains it.
    steps = np.linspace(0, 1, 8, endpoint=False)
    rings = [_sample_loop(loop, steps) for loop in face.loops]
    areas = np.array([np.imag(np.vdot(z - z[0], np.roll(z - z[0], -1))) for z in rings])
    outers = sorted(np.flatnonzero(areas > 0).tolist(), key=lambda k: areas[k])
    holes: dict[int, list[Loop]] = {k: [] for k in outers}

    def contains_hole(outer: int, hole: int) -> bool:
        uvs = rings[hole].view(float).reshape(-1, 2)
        return bool(single_loops.contains(np.full(len(uvs), outer), uvs).all())

    for k in np.flatnonzero(areas <= 0).tolist():
        owner = next((outer for outer in outers[:-1] if contains_hole(outer, k)), outers[-1])
        holes[owner].append(face.loops[k])
    return [
        entry
        for outer in reversed(outers)
        for entry in [("trim", face.loops[outer]), *(("hole", loop) for loop in holes[outer])]
    ]


def _sample_loop(loop: Loop, steps: Floats) -> Any:
    """Return the points at parameters `steps` (k,) of every segment, as complex u + iv."""
    points = [bernstein(coedge.control.shape[1] - 1, steps) @ coedge.control for coedge in loop]
    return cartesian(np.concatenate(points)).reshape(-1, 3) @ (1, 1j, 0)
