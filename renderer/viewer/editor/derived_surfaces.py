"""Revolved and extruded surfaces that are rebuilt whenever their profile curves change.

A file stores only the resulting surfaces. When it is opened, the link to the profiles is recovered
by sweeping its curves again and comparing the control nets.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from renderer import shapes
from renderer.brep.face import Face
from renderer.brep.items import Shape
from renderer.kernel.bezier import cartesian, homogeneous
from renderer.kernel.vectors import diagonal, frame_around
from renderer.splines.curve import Curve
from renderer.splines.joins import SAME_POINT
from renderer.splines.surface import Surface
from renderer.support.arrays import Floats
from renderer.support.errors import InputError

_KINDS = REVOLVED, EXTRUDED = "revolved", "extruded"
# Recovering a surface's profile tries every curve, so it is skipped with more curves than this.
_MAX_PROFILES = 50
# For containment tests, an outline is a polygon with this many sides per piece. It is empirical.
_SIDES_PER_PIECE = 16


@dataclass(frozen=True, eq=False)
class DerivedSurface:
    """A sweep of some profile curves, with the surfaces or faces that it produced."""

    profiles: tuple[int, ...]  # the keys of the profile curves
    kind: str  # REVOLVED about `vector`, through the origin, or EXTRUDED along it
    vector: Floats
    items: tuple[Surface | Face, ...] = ()
    why_open: str = ""  # the reason, if closed outlines could not be capped

    def of(self, curves: Sequence[Curve]) -> "DerivedSurface":
        """Sweep the curves. Closed outlines extrude into one solid, with inner ones as holes."""
        made: list[Surface | Face] = []
        outlines = [c for c in curves if is_outline(c)] if self.kind == EXTRUDED else []
        why_open = ""
        if outlines:
            try:
                solid = shapes.extrude(outlines, self.vector, capped=True)
                made += [face for face in solid.items if isinstance(face, Face)]
                curves = [curve for curve in curves if curve not in outlines]
            except InputError as error:
                why_open = str(error)
        sweep = shapes.revolve if self.kind == REVOLVED else shapes.extrude
        made += [sweep(curve, self.vector) for curve in curves]
        items = tuple(item.replace(name=self.kind, group="") for item in made)
        return replace(self, items=items, why_open=why_open)


def is_outline(curve: Curve) -> bool:
    """Return whether the curve ends where it starts."""
    start, end = curve.evaluate(curve.domain)
    return bool(np.linalg.norm(end - start) < SAME_POINT * diagonal(curve.bounds))


def add_nested_outlines(
    chosen: Sequence[int], curves: Mapping[int, Curve], normal: Floats
) -> list[int]:
    """Return the chosen keys and the outlines around and inside them, seen along `normal` (3,)."""
    axes = frame_around(normal)[:2]
    # Each polygon is an array of complex numbers, x + iy.
    polygons = {
        key: homogeneous(curve.sample(_SIDES_PER_PIECE))[:, :3] @ axes.T @ (1, 1j)
        for key, curve in curves.items()
        if is_outline(curve)
    }

    def is_inside(inner: int, outer: int) -> bool:
        """Test the winding number of the outer polygon about three points of the inner one."""
        arms = polygons[outer] - polygons[inner][:: len(polygons[inner]) // 3 + 1, None]
        return bool((abs(np.angle(arms[:, 1:] * arms[:, :-1].conj()).sum(axis=1)) > np.pi).all())

    chosen_outlines = polygons.keys() & chosen
    others = polygons.keys() - chosen_outlines
    enclosing = {k for k in others if any(is_inside(c, k) for c in chosen_outlines)}
    outer = chosen_outlines | enclosing
    enclosed = {k for k in others - enclosing if any(is_inside(k, c) for c in outer)}
    return sorted({*chosen, *enclosing, *enclosed})


def recognise_derived(items: Mapping[int, Shape]) -> dict[int, DerivedSurface | None]:
    """Return the changes that link saved surfaces to the curves that still produce them exactly.

    A derived surface takes the key of its first item. The keys of its other items map to None.
    """
    curves = {key: item for key, item in items.items() if isinstance(item, Curve)}
    made = {k: s for k, s in items.items() if isinstance(s, Surface | Face) and s.name in _KINDS}
    changes: dict[int, DerivedSurface | None] = {}
    if len(curves) > _MAX_PROFILES:
        return changes
    for key in list(made):
        if key not in made:  # an earlier sweep has claimed this item
            continue
        for derived in _propose_sweeps(made[key], made.values(), curves):
            keys = [
                next((k for k, saved in made.items() if _is_same_net(item, saved)), -1)
                for item in derived.items
            ]
            if key in keys and -1 not in keys and len({*keys}) == len(keys):
                saved = tuple(made.pop(k) for k in sorted(keys))
                changes |= dict.fromkeys(keys) | {min(keys): replace(derived, items=saved)}
                break
    return changes


def _propose_sweeps(
    item: Surface | Face, made: Iterable[Surface | Face], curves: Mapping[int, Curve]
) -> Iterator[DerivedSurface]:
    """Yield the sweeps that may have made an item: of a solid's outlines, or of one curve."""
    net = _control_net(item)
    step = net[0, -1] - net[0, 0]
    if item.name == EXTRUDED and step.any():
        # The outlines of a solid start on the bottom edges of the walls with this same depth.
        tolerance = SAME_POINT * np.ptp(net)
        walls = [
            n for n in map(_control_net, made) if abs(n[0, -1] - n[0, 0] - step).max() <= tolerance
        ]
        bottom_points = np.concatenate([n[:, 0] for n in walls])
        outlines = {
            key: curve
            for key, curve in curves.items()
            if is_outline(curve)
            and abs(bottom_points - cartesian(curve.pieces[0][0, 0])).max(axis=1).min() <= tolerance
        }
        if outlines:
            yield DerivedSurface(tuple(outlines), EXTRUDED, step).of(list(outlines.values()))
    if isinstance(item, Surface):
        sweep = shapes.revolve if item.name == REVOLVED else shapes.extrude
        for vector in np.eye(3) if item.name == REVOLVED else (step, -step):
            for key, curve in curves.items():
                with suppress(InputError):
                    yield DerivedSurface((key,), item.name, vector, (sweep(curve, vector),))


def _control_net(item: Surface | Face) -> Floats:
    return (item.surface if isinstance(item, Face) else item).points


def _is_same_net(made: Surface | Face, saved: Surface | Face) -> bool:
    """Compare two control nets. A file may reverse u to record which side of a face is outside."""
    a, b = _control_net(made), _control_net(saved)
    size = np.ptp(b.reshape(-1, 3), axis=0).max()
    return a.shape == b.shape and any(abs(a - n).max() <= SAME_POINT * size for n in (b, b[::-1]))
