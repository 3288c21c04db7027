"""Compares two models: which parts differ, where the surfaces differ, and by how much."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from renderer.comparison.deviation import Side, find_largest_deviation
from renderer.comparison.parts import PartChanges, PartMatcher, Placed, drop_identical
from renderer.comparison.picture import build_picture
from renderer.comparison.surfaces import Surfaces
from renderer.kernel.vectors import diagonal, norm
from renderer.model.describe import name_loose_items
from renderer.model.instances import Instance
from renderer.model.model import Model
from renderer.support.arrays import Floats
from renderer.support.errors import InputError, warn
from renderer.tessellation.assembly import mesh_instances
from renderer.tessellation.tolerance.mesher import default_tolerance

# Surfaces count as the same if they are within this fraction of a part's diagonal. That exceeds the
# differences between exporters, yet it reveals a hole in a 100 mm cube that is 0.05 mm wider.
TOLERANCE = 5e-5
# A smaller part counts as this fraction of the model, since its file has the model's precision.
_SMALLEST_PART = 0.05
# Areas or volumes that differ by less than this fraction differ only by the error of integration.
_SAME_TOTAL = 1e-9


@dataclass(frozen=True, eq=False)
class Comparison:
    """What changed from an old model to a new one."""

    deviation: float  # the largest distance from either surface to the other
    points: Floats | None  # (2, 3) where that is: a point of the old model, and one of the new
    area_change: float
    volume_change: float | None  # None unless both have a volume
    added: tuple[str, ...]  # the addresses of parts
    removed: tuple[str, ...]
    moved: tuple[str, ...]
    changed: tuple[str, ...]
    _build_model: Callable[[], Model] = field(repr=False)

    @cached_property
    def model(self) -> Model:
        """A model to draw, with the parts "unchanged", "added" and "removed"."""
        return self._build_model()


def compare_models(old: Model, new: Model) -> Comparison:
    mesh_error = max(default_tolerance(old), default_tolerance(new))
    all_old, all_new = _list_parts(old, "old"), _list_parts(new, "new")
    old_parts, new_parts = list(all_old), list(all_new)
    drop_identical(old_parts, new_parts)
    meshes = mesh_instances([part.instance for part in (*old_parts, *new_parts)], mesh_error)
    area_change = _subtract(new.area, old.area) if old_parts or new_parts else 0.0
    changes = PartChanges()
    if len(all_old) > 1 and len(all_new) > 1:
        matcher = PartMatcher(meshes, mesh_error)
        matcher.drop_unchanged(old_parts, new_parts)
        changes = matcher.classify(old_parts, new_parts)

    def make_side(own: list[Placed], other: list[Placed]) -> Side | None:
        mine, theirs = (Surfaces(_list_instances(x), meshes, mesh_error) for x in (own, other))
        return Side(mine, theirs, np.array([part.tolerance for part in own])) if own else None

    removed, added = make_side(old_parts, all_new), make_side(new_parts, all_old)
    points = find_largest_deviation(removed, added)
    has_changed = points is not None or any(changes)
    differing = set(new_parts)
    unchanged = _list_instances([part for part in all_new if part not in differing])
    like = Model([], name=f"{old.name or 'old'} to {new.name or 'new'}", unit=new.unit or old.unit)
    if new.volume is None or old.volume is None:
        volume_change = None
    else:
        volume_change = _subtract(new.volume, old.volume) if has_changed else 0.0
    return Comparison(
        0.0 if points is None else float(norm(points[1] - points[0])),
        points,
        area_change if has_changed else 0.0,
        volume_change,
        *changes,
        lambda: build_picture(unchanged, removed, added, like),
    )


def _subtract(new: float, old: float) -> float:
    return new - old if abs(new - old) > _SAME_TOTAL * abs(old) else 0.0


def _list_parts(model: Model, role: str) -> list[Placed]:
    """Return the instances that have surfaces. `role` names the model in messages."""
    if not model.patch_count:
        raise InputError(f"{model.name or role}: there are no surfaces to compare")
    if loose := name_loose_items(model):
        warn([f"only surfaces are compared; the {loose} are left out"], model.name or role)
    size = diagonal(model.bounds)
    boxes = model.instance_boxes if model.parts else model.bounds[None]
    return [
        Placed(each, box, TOLERANCE * float(np.clip(diagonal(box), _SMALLEST_PART * size, size)))
        for each, box in zip(model.instances, boxes, strict=True)
        if each.body.patch_count
    ]


def _list_instances(parts: list[Placed]) -> list[Instance]:
    return [part.instance for part in parts]
