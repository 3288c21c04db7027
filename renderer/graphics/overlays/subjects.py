"""Which curves or patch a picture's construction is on.

Curves and patches are each numbered from 0, instance after instance, whatever `hide` leaves out.
"""

from collections.abc import Callable

import numpy as np

from renderer.graphics.overlays.construction import Construction, on_curve, on_patch
from renderer.graphics.overlays.placed import placed_bodies
from renderer.kernel.derivatives import patch_derivatives
from renderer.kernel.ragged import ragged_starts
from renderer.kernel.vectors import cross, diagonal, normalize
from renderer.model.model import Model
from renderer.splines.curve import Curve
from renderer.support.arrays import Bools, Floats, Ints
from renderer.support.errors import InputError
from renderer.support.settings import Settings

# More constructions than this hide each other, so only the first curve gets one.
_MOST_CURVES = 8
# In search of a patch that faces the eye, this many are scored, and the best are tried with a ray.
_SCORED, _TRIED = 4000, 12


def curve_items(body: Model) -> Ints:
    """The indices in `items` of a body's curves."""
    return np.unique(np.concatenate([np.zeros(0, int), *(s.source for s in body.segment_sets)]))


def first_numbers(model: Model, kind: str) -> Ints:
    """The number of each instance's first "curve" or "patch", and last how many there are."""
    bodies = [instance.body for instance in model.instances]
    counts = {b: len(curve_items(b)) if kind == "curve" else b.patch_count for b in set(bodies)}
    return ragged_starts(np.array([*(counts[body] for body in bodies), 0]))


def locate(model: Model, kind: str, number: int) -> tuple[int, int]:
    """The instance that a "curve" or "patch" is in, and its number there."""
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
    """One parameter means curves, if there are any. On a patch it stands for both u and v."""
    return len(settings.construction or ()) == 1 and bool(first_numbers(model, "curve")[-1])


def constructions(model: Model, settings: Settings, sight: Floats) -> list[Construction]:
    """Those that the settings ask for. `sight` points toward the eye."""
    at, number = settings.construction, settings.construction_on
    if at is None or not model.items:
        return []
    if is_on_curves(model, settings):
        numbers = shown_curves(model, settings.hide).tolist() if number is None else [number]
        numbers = numbers if len(numbers) <= _MOST_CURVES else numbers[:1]
        return [on_curve(curve_at(model, k), at[0], k) for k in numbers]
    u, v = at[0], at[-1]
    if not first_numbers(model, "patch")[-1]:
        raise InputError("construction: the model has no surface; for a curve give one number")
    number = facing_patch(model, settings.hide, u, v, sight) if number is None else number
    return [] if number is None else [patch_at(model, number, u, v)]


def patch_at(model: Model, number: int, u: float, v: float) -> Construction:
    index, patch = locate(model, "patch", number)
    instance = model.instances[index]
    return on_patch(instance.body, patch, u, v, instance.transform)


def facing_patch(
    model: Model,
    hide: tuple[str, ...],
    u: float,
    v: float,
    sight: Floats,
    is_on_screen: Callable[[Floats], Bools] | None = None,
) -> int | None:
    """A patch whose point (u, v) can be seen, and which looks large from there."""
    firsts, sight = first_numbers(model, "patch"), normalize(sight)
    stride, found = int(firsts[-1] // _SCORED + 1), []
    for each in placed_bodies(model, hide):
        for patches, rows in each.patches():
            which, row = np.divmod(np.arange(0, len(each.instances) * len(rows), stride), len(rows))
            ids, at = patches.ids[rows[row]], (np.full(len(row), u), np.full(len(row), v))
            control = patches.control[rows[row]] @ each.transforms[which, None].mT
            partials = patch_derivatives(control, *at, (1, 1))
            normal = cross(partials[1, 0], partials[0, 1])
            score = abs(normal @ sight) * abs(normalize(normal) @ sight) * each.contains(ids, *at)
            found.append((firsts[each.instances[which]] + ids, partials[0, 0], score))
    if not found:
        return None
    numbers, points, scores = map(np.concatenate, zip(*found, strict=True))
    size = diagonal(model.bounds) or 1.0
    # Nearer patches are less often hidden. Rounding keeps the choice among equals steady.
    scores *= np.exp(3 * (points @ sight - (points @ sight).max()) / size)
    scores = np.round(scores / (scores.max() or 1), 6)
    scores += 0 if is_on_screen is None else 2 * is_on_screen(points)
    best = np.argsort(-scores, kind="stable")[:_TRIED]
    for k in best:
        if model.intersect(points[k], sight, near=1e-4 * size, hide=hide) is None:
            return int(numbers[k])
    return int(numbers[best[0]])


def fix_patch(model: Model, settings: Settings) -> Settings:
    """The settings, with the construction kept on the patch that it has from their eye."""
    at = settings.construction
    if at is None or settings.construction_on is not None or is_on_curves(model, settings):
        return settings
    sight = np.array(settings.eye) - np.array(settings.target)
    patch = facing_patch(model, settings.hide, at[0], at[-1], sight)
    return settings.updated(construction_on=patch)
