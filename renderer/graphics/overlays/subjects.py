"""Choosing the curves or the patch on which a picture shows its construction.

Curves and patches are each numbered from 0, instance after instance, including the hidden ones.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from renderer.graphics.overlays.construction import (
    Construction,
    construct_on_curve,
    construct_on_patch,
)
from renderer.graphics.overlays.placed import placed_bodies
from renderer.kernel.derivatives import patch_derivatives
from renderer.kernel.ragged import ragged_starts
from renderer.kernel.vectors import cross, diagonal, normalize
from renderer.model.model import Model
from renderer.splines.curve import Curve
from renderer.support.arrays import Bools, Floats, Ints
from renderer.support.errors import InputError
from renderer.support.settings import Settings

# More constructions than this would hide each other, so only the first curve then gets one.
_MAX_CURVES = 8
# The search for a patch that faces the eye scores about this many patches, to limit its time.
_SCORED_PATCHES = 4000
# This many of the best patches are then tested for occlusion with a ray. The value is empirical.
_RAY_TESTED_PATCHES = 12


class _Candidates(NamedTuple):
    numbers: Ints  # (n,) of patches in the model
    points: Floats  # (n, 3) each patch's point at (u, v)
    scores: Floats  # (n,)


def curve_items(body: Model) -> Ints:
    """Return the indices in `items` of a body's curves."""
    return np.unique(np.concatenate([np.zeros(0, int), *(s.source for s in body.segment_sets)]))


def first_numbers(model: Model, kind: str) -> Ints:
    """Return the number of each instance's first "curve" or "patch", followed by the total."""
    bodies = [instance.body for instance in model.instances]
    counts = {b: len(curve_items(b)) if kind == "curve" else b.patch_count for b in set(bodies)}
    return ragged_starts(np.array([*(counts[body] for body in bodies), 0]))


def locate(model: Model, kind: str, number: int) -> tuple[int, int]:
    """Return the instance that holds a "curve" or "patch", and its index in that instance."""
    firsts = first_numbers(model, kind)
    if number >= firsts[-1]:
        have = f"they run from 0 to {firsts[-1] - 1}" if firsts[-1] else "it has none"
        raise InputError(f"construction: the model has no {kind} {number}; {have}")
    instance = int(np.searchsorted(firsts, number, "right")) - 1
    return instance, number - int(firsts[instance])


def curve_at(model: Model, number: int) -> Curve:
    index, own = locate(model, "curve", number)
    instance = model.instances[index]
    curve = instance.body.items[curve_items(instance.body)[own]]
    assert isinstance(curve, Curve)
    return curve.transformed(instance.transform) if instance.path else curve


def shown_curves(model: Model, hide: tuple[str, ...]) -> Ints:
    firsts, numbers = first_numbers(model, "curve"), [np.zeros(0, int)]
    for each in placed_bodies(model, hide):
        own = np.flatnonzero(each.items[curve_items(each.body)])
        numbers.append((firsts[each.instances, None] + own).ravel())
    return np.sort(np.concatenate(numbers))


def is_on_curves(model: Model, settings: Settings) -> bool:
    """Return whether the construction is on curves: it has one parameter, and there are curves.

    In a model without curves, a single parameter stands for both u and v on a patch.
    """
    return len(settings.construction or ()) == 1 and bool(first_numbers(model, "curve")[-1])


def build_constructions(model: Model, settings: Settings, sight: Floats) -> list[Construction]:
    """Return the constructions that the settings ask for. `sight` (3,) points toward the eye."""
    at, number = settings.construction, settings.construction_on
    if at is None or not model.items:
        return []
    if is_on_curves(model, settings):
        numbers = shown_curves(model, settings.hide).tolist() if number is None else [number]
        numbers = numbers if len(numbers) <= _MAX_CURVES else numbers[:1]
        return [construct_on_curve(curve_at(model, k), at[0], k) for k in numbers]
    u, v = at[0], at[-1]
    if not first_numbers(model, "patch")[-1]:
        raise InputError("construction: the model has no surface; for a curve give one number")
    number = find_facing_patch(model, settings.hide, u, v, sight) if number is None else number
    return [] if number is None else [patch_at(model, number, u, v)]


def patch_at(model: Model, number: int, u: float, v: float) -> Construction:
    index, patch = locate(model, "patch", number)
    instance = model.instances[index]
    return construct_on_patch(instance.body, patch, u, v, instance.transform)


def find_facing_patch(
    model: Model,
    hide: tuple[str, ...],
    u: float,
    v: float,
    sight: Floats,
    is_on_screen: Callable[[Floats], Bools] | None = None,
) -> int | None:
    """Return the number of a patch that looks large along `sight`, and is visible at (u, v).

    If all the best patches are hidden, return the best. If no patch is shown, return None.
    """
    sight = normalize(sight)
    if (candidates := _score_patches(model, hide, u, v, sight)) is None:
        return None
    numbers, points, scores = candidates
    size = diagonal(model.bounds) or 1.0
    # Nearer patches are less often hidden. Rounding makes the choice among equal scores stable.
    scores *= np.exp(3 * (points @ sight - (points @ sight).max()) / size)
    scores = np.round(scores / (scores.max() or 1), 6)
    scores += 0 if is_on_screen is None else 2 * is_on_screen(points)
    best = np.argsort(-scores, kind="stable")[:_RAY_TESTED_PATCHES]
    for k in best:
        if model.intersect(points[k], sight, near=1e-4 * size, hide=hide) is None:
            return int(numbers[k])
    return int(numbers[best[0]])


def _score_patches(
    model: Model, hide: tuple[str, ...], u: float, v: float, sight: Floats
) -> _Candidates | None:
    """Score a sample of the shown patches by their projected area and their angle at (u, v)."""
    firsts = first_numbers(model, "patch")
    stride = int(firsts[-1] // _SCORED_PATCHES + 1)
    found = []
    for each in placed_bodies(model, hide):
        for patches, rows in each.patches():
            sampled = np.arange(0, len(each.instances) * len(rows), stride)
            instance, row = np.divmod(sampled, len(rows))
            ids, at = patches.ids[rows[row]], (np.full(len(row), u), np.full(len(row), v))
            control = patches.control[rows[row]] @ each.transforms[instance, None].mT
            partials = patch_derivatives(control, *at, (1, 1))
            normal = cross(partials[1, 0], partials[0, 1])
            score = abs(normal @ sight) * abs(normalize(normal) @ sight) * each.contains(ids, *at)
            found.append(_Candidates(firsts[each.instances[instance]] + ids, partials[0, 0], score))
    return _Candidates(*map(np.concatenate, zip(*found, strict=True))) if found else None


def pin_construction_patch(model: Model, settings: Settings) -> Settings:
    """Return settings that pin the construction to the patch chosen for their current eye."""
    at = settings.construction
    if at is None or settings.construction_on is not None or is_on_curves(model, settings):
        return settings
    sight = np.array(settings.eye) - np.array(settings.target)
    patch = find_facing_patch(model, settings.hide, at[0], at[-1], sight)
    return settings.updated(construction_on=patch)
