"""Pairs the parts of two assemblies, and finds which were added, removed, moved or changed.

Shape counts before name. A part that has the same shape in the same place is unchanged, whatever
it is called. The remaining parts are paired by name, and then by shape.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from renderer.brep.body import Body
from renderer.comparison.surfaces import Surfaces
from renderer.kernel.vectors import norm
from renderer.model.instances import Instance
from renderer.model.model import Model
from renderer.support.arrays import Floats
from renderer.tessellation.mesh import Mesh

# Two bodies may have the same shape if their areas differ by less than this fraction.
_SIMILAR_AREA = 1e-3
# The number of similar parts, nearest first, that are tested for having a part's shape.
_CANDIDATES = 3


class PartChanges(NamedTuple):
    """The addresses of parts: in the old model for those removed, and otherwise in the new one."""

    added: tuple[str, ...] = ()
    removed: tuple[str, ...] = ()
    moved: tuple[str, ...] = ()
    changed: tuple[str, ...] = ()


class Placed:
    """An instance, with the tolerance to which it is compared."""

    def __init__(self, instance: Instance, box: Floats, tolerance: float) -> None:
        self.instance, self.box, self.tolerance = instance, box, tolerance

    @cached_property
    def content(self) -> int:
        """A hash of the body's numbers, which is equal if a file repeats the body exactly."""
        return _hash_geometry(self.instance.body.unsewn)

    @cached_property
    def area(self) -> float:
        scale = abs(np.linalg.det(self.instance.transform[:3, :3])) ** (2 / 3)
        return float(scale * self.instance.body.area)


def _hash_geometry(body: Body) -> int:
    pools = body.patches.pool, body.pcurves.segments, body.curves.segments
    tables = body.surfaces.u.values, body.surfaces.v.values, body.loop_face, body.loop_sizes
    arrays = [*(array for pool in pools for pair in pool for array in pair), *tables]
    return hash(tuple(array.tobytes() for array in arrays))


def drop_identical(old: list[Placed], new: list[Placed]) -> None:
    """Remove from both lists the parts that have exactly the same numbers and placement."""
    twins: dict[tuple[int, bytes], list[Placed]] = {}
    for part in old:
        twins.setdefault((part.content, part.instance.transform.tobytes()), []).append(part)
    dropped = set()
    for part in new:
        if same := twins.get((part.content, part.instance.transform.tobytes())):
            dropped |= {part, same.pop(0)}
    old[:], new[:] = ([part for part in parts if part not in dropped] for parts in (old, new))


class PartMatcher:
    def __init__(self, meshes: Mapping[Model, Mesh], mesh_error: float) -> None:
        self._meshes, self._mesh_error = meshes, mesh_error
        self._results: dict[tuple[Model, Model, bytes], bool] = {}

    def drop_unchanged(self, old: list[Placed], new: list[Placed]) -> None:
        """Remove from both lists the parts that have the same shape in the same place."""
        _take_pairs(
            old, new, _may_coincide, lambda a, b: self._coincide(a, b, a.instance.transform)
        )

    def classify(self, old: Sequence[Placed], new: Sequence[Placed]) -> PartChanges:
        """Say what became of the parts, none of which is unchanged."""
        removed, added = list(old), list(new)

        def have_one_name(a: Placed, b: Placed) -> bool:
            return a.instance.name == b.instance.name

        moved = _take_pairs(
            removed, added, lambda a, b: have_one_name(a, b) and _are_similar(a, b), self._is_moved
        )
        changed = _take_pairs(removed, added, have_one_name, lambda *_: True)
        moved += _take_pairs(removed, added, _are_similar, self._is_moved)
        groups = added, removed, moved, changed
        return PartChanges(*(tuple(x.instance.address or "/" for x in own) for own in groups))

    def _is_moved(self, old: Placed, new: Placed) -> bool:
        """Whether the new part is the old one in another placement, or with shifted coordinates."""
        shift = np.eye(4)
        shift[:3, 3] = (new.instance.body.bounds - old.instance.body.bounds).mean(axis=0)
        return self._coincide(old, new, new.instance.transform @ shift)

    def _coincide(self, old: Placed, new: Placed, placement: Floats) -> bool:
        """Whether the old part's body, at a placement (4, 4), has the new part's surfaces."""
        relative = np.linalg.solve(new.instance.transform, placement).round(9) + 0.0
        if old.content == new.content and np.array_equal(relative, np.eye(4)):
            return True
        key = old.instance.body, new.instance.body, relative.tobytes()
        if key not in self._results:
            instances = old.instance._replace(transform=placement), new.instance
            a, b = (Surfaces([each], self._meshes, self._mesh_error) for each in instances)
            self._results[key] = a.covers(b, new.tolerance) and b.covers(a, new.tolerance)
        return self._results[key]


def _are_similar(a: Placed, b: Placed) -> bool:
    return abs(a.area - b.area) <= _SIMILAR_AREA * b.area


def _may_coincide(a: Placed, b: Placed) -> bool:
    """Whether the areas are similar and the boxes overlap. A rotated part's box is not tight."""
    gaps = np.maximum(a.box[0] - b.box[1], b.box[0] - a.box[1])
    return _are_similar(a, b) and bool((gaps <= b.tolerance).all())


def _take_pairs(
    old: list[Placed],
    new: list[Placed],
    is_candidate: Callable[[Placed, Placed], bool],
    is_match: Callable[[Placed, Placed], bool],
) -> list[Placed]:
    """Remove matching pairs from both lists, and return their new parts.

    `is_candidate` is cheap. `is_match` may be slow, and is asked only of the nearest candidates.
    """
    paired = []
    for part in list(new):
        candidates = [each for each in old if is_candidate(each, part)]
        distances = [norm(each.box - part.box).sum() for each in candidates]
        nearest = (candidates[k] for k in np.argsort(distances)[:_CANDIDATES])
        if match := next((each for each in nearest if is_match(each, part)), None):
            old.remove(match)
            new.remove(part)
            paired.append(part)
    return paired
