"""The same shapes in the forms that OBJ has."""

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


def each(item: Spline, attribute: str) -> list[Any]:
    """An attribute as one value per parameter."""
    value = getattr(item, attribute)
    return [value] if isinstance(item, Curve) else list(value)


def with_positive_weights(control: Floats, warn: Warn) -> Floats:
    """OBJ has no way to write a point at infinity; a higher degree brings them in."""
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


def in_known_basis(item: Spline, warn: Warn) -> Spline:
    """The item itself, or the same shape in the nearest basis that OBJ has."""
    if item.basis not in ("natural", "hermite"):
        return item
    even = all(bases.even_width(ends) for ends in each(item, "breakpoints"))
    if item.basis == "hermite" and even:
        return item
    same = item.converted("hermite" if even and not item.rational else "bezier")
    if same.basis == "hermite" and not all(map(bases.even_width, each(same, "breakpoints"))):
        same = item.converted("bezier")
    what = "natural splines" if item.basis == "natural" else "Hermite pieces of unequal widths"
    warn(f"OBJ has no {what}; they are saved in the {same.basis} basis, with the same shape")
    return same


def continuous_parts(item: Spline) -> list[Spline]:
    """OBJ repeats an inner knot at most `degree` times, so a spline is cut where it may tear."""
    if item.knots is None:
        return [item]
    parts = [
        item.converted("nurbs").replace(basis=item.basis) if any(each(item, "closed")) else item
    ]
    for axis in range(item.points.ndim - 1):
        parts = [piece for part in parts for piece in _cut(part, axis)]
    return parts if len(parts) > 1 or not any(each(item, "closed")) else [item]


def _cut(item: Spline, axis: int) -> list[Spline]:
    """A stretch of the spline lies between each two runs of degree + 1 equal knots."""
    knots, domains, p = each(item, "knots"), each(item, "domain"), each(item, "degree")[axis]
    vector, count = knots[axis], item.points.shape[axis]
    tears = np.flatnonzero(vector[p:-1] == vector[: -p - 1])
    if not (tears := tears[(tears > 0) & (tears < count)]).size:
        return [item]
    (start, end), parts = domains[axis], []
    for first, last in zip([0, *tears], [*tears, count], strict=True):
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


def unflipped(face: Face) -> Face:
    """An OBJ surface faces along ∂u × ∂v. To face the other way, u runs backwards."""
    if not face.flipped:
        return face
    surface = face.surface.converted("nurbs")
    (along_u, along_v), ((start, end), across) = each(surface, "knots"), surface.domain
    surface = surface.replace(
        points=surface.points[::-1],
        weights=None if surface.weights is None else surface.weights[::-1],
        knots=(0 - along_u[::-1], along_v),
        domain=((0 - end, 0 - start), across),
    )
    loops = [
        [Coedge(trim.control * (-1, 1, 1, 1)).backwards() for trim in reversed(loop)]
        for loop in face.loops
    ]
    return Face.of(surface, loops, name=face.name, group=face.group)


def regions(face: Face) -> list[tuple[str, Loop]]:
    """The loops with their keywords: each outer loop, and then the holes directly within it."""
    if len(face.loops) == 1:
        return [("trim", face.loops[0])]
    pcurves = [[[coedge.control for coedge in loop]] for loop in face.loops]
    alone = PlanarLoops.of(pcurves, np.ptp(face.surface.domain, axis=1))
    # Points along each loop, for the sign of its area and for what it lies within.
    steps = np.linspace(0, 1, 8, endpoint=False)
    rings = [_points_along(loop, steps) for loop in face.loops]
    areas = np.array([np.imag(np.vdot(z - z[0], np.roll(z - z[0], -1))) for z in rings])
    outers = sorted(np.flatnonzero(areas > 0).tolist(), key=lambda k: areas[k])
    holes: dict[int, list[Loop]] = {k: [] for k in outers}

    def holds(outer: int, hole: int) -> bool:
        uvs = rings[hole].view(float).reshape(-1, 2)
        return bool(alone.contains(np.full(len(uvs), outer), uvs).all())

    for k in np.flatnonzero(areas <= 0).tolist():
        owner = next((outer for outer in outers[:-1] if holds(outer, k)), outers[-1])
        holes[owner].append(face.loops[k])
    return [
        entry
        for outer in reversed(outers)
        for entry in [("trim", face.loops[outer]), *(("hole", loop) for loop in holes[outer])]
    ]


def _points_along(loop: Loop, steps: Floats) -> Any:
    """As complex numbers u + iv."""
    points = [bernstein(trim.control.shape[1] - 1, steps) @ trim.control for trim in loop]
    return cartesian(np.concatenate(points)).reshape(-1, 3) @ (1, 1j, 0)
