"""Surfaces that are made anew whenever the curves that they come from change."""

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
# Looking for the profile of a surface in a file tries every curve, so only in small files.
_MOST_PROFILES = 50
# An outline is taken as a polygon with this many sides to a piece, to see what lies inside it.
_SIDES = 16


@dataclass(frozen=True, eq=False)
class Follower:
    profiles: tuple[int, ...]  # their keys
    kind: str  # REVOLVED about `vector`, through the origin, or EXTRUDED along it
    vector: Floats
    items: tuple[Surface | Face, ...] = ()
    why_open: str = ""  # if closed outlines could not be capped

    def of(self, curves: Sequence[Curve]) -> "Follower":
        """Closed outlines are extruded as one solid, with the inner ones as its holes."""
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
    start, end = curve.evaluate(curve.domain)
    return bool(np.linalg.norm(end - start) < SAME_POINT * diagonal(curve.bounds))


def with_nested(chosen: Sequence[int], curves: Mapping[int, Curve], normal: Floats) -> list[int]:
    """Some curves' keys, and those of the outlines around and inside them, seen along `normal`."""
    axes = frame_around(normal)[:2]
    polygons = {
        key: homogeneous(curve.sample(_SIDES))[:, :3] @ axes.T @ (1, 1j)
        for key, curve in curves.items()
        if is_outline(curve)
    }

    def is_inside(inner: int, outer: int) -> bool:
        """By the winding number about three of its points."""
        arms = polygons[outer] - polygons[inner][:: len(polygons[inner]) // 3 + 1, None]
        return bool((abs(np.angle(arms[:, 1:] * arms[:, :-1].conj()).sum(axis=1)) > np.pi).all())

    found = {*chosen}
    found |= {
        k for k in polygons.keys() - found for c in {*chosen} & {*polygons} if is_inside(c, k)
    }
    outer = found & polygons.keys()
    found |= {k for k in polygons.keys() - found if any(is_inside(k, c) for c in outer)}
    return sorted(found)


def recognised(items: Mapping[int, Shape]) -> dict[int, Follower | None]:
    """Saved surfaces that are still exactly what their curves give, as followers again.

    A follower takes the key of its first item, and the keys of its others get None.
    """
    curves = {key: item for key, item in items.items() if isinstance(item, Curve)}
    made = {k: s for k, s in items.items() if isinstance(s, Surface | Face) and s.name in _KINDS}
    changes: dict[int, Follower | None] = {}
    for key in list(made) if len(curves) <= _MOST_PROFILES else ():
        for follower in _candidates(made[key], made.values(), curves) if key in made else ():
            keys = [
                next((k for k, saved in made.items() if _is_same_net(item, saved)), -1)
                for item in follower.items
            ]
            if key in keys and -1 not in keys and len({*keys}) == len(keys):
                saved = tuple(made.pop(k) for k in sorted(keys))
                changes |= dict.fromkeys(keys) | {min(keys): replace(follower, items=saved)}
                break
    return changes


def _candidates(
    item: Surface | Face, made: Iterable[Surface | Face], curves: Mapping[int, Curve]
) -> Iterator[Follower]:
    """Followers that may have made an item: of a solid's outlines, or of one curve."""
    net = _net(item)
    step = net[0, -1] - net[0, 0]
    if item.name == EXTRUDED and step.any():
        # The outlines of a solid start on the feet of walls that are as deep as this one.
        near = SAME_POINT * np.ptp(net)
        walls = [n for n in map(_net, made) if abs(n[0, -1] - n[0, 0] - step).max() <= near]
        feet = np.concatenate([n[:, 0] for n in walls])
        outlines = {
            key: curve
            for key, curve in curves.items()
            if is_outline(curve)
            and abs(feet - cartesian(curve.pieces[0][0, 0])).max(axis=1).min() <= near
        }
        if outlines:
            yield Follower(tuple(outlines), EXTRUDED, step).of(list(outlines.values()))
    if isinstance(item, Surface):
        sweep = shapes.revolve if item.name == REVOLVED else shapes.extrude
        for vector in np.eye(3) if item.name == REVOLVED else (step, -step):
            for key, curve in curves.items():
                with suppress(InputError):
                    yield Follower((key,), item.name, vector, (sweep(curve, vector),))


def _net(item: Surface | Face) -> Floats:
    return (item.surface if isinstance(item, Face) else item).points


def _is_same_net(made: Surface | Face, saved: Surface | Face) -> bool:
    """A file may hold a face with u reversed, to say which side is its outside."""
    a, b = _net(made), _net(saved)
    size = np.ptp(b.reshape(-1, 3), axis=0).max()
    return a.shape == b.shape and any(abs(a - n).max() <= SAME_POINT * size for n in (b, b[::-1]))
