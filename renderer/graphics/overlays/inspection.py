"""What the inspection shadings and overlays need to know about a whole model."""

import numpy as np

from renderer.brep.body import Body
from renderer.graphics.overlays.placed import count_patches, placed_bodies
from renderer.graphics.palette import SEAMS
from renderer.graphics.scene import Scene
from renderer.kernel.derivatives import patch_curvatures, patch_derivatives
from renderer.kernel.vectors import cross, norm
from renderer.model.model import Model
from renderer.splines.joins import CLASSES
from renderer.support.arrays import Floats, Ints
from renderer.support.settings import Settings

CURVATURES = ("gaussian", "mean")
# The colour map spans the curvature of this share of the area; rims and knobs saturate.
_COVERED_AREA = 0.85
_SAMPLES, _MOST_BODIES = 6000, 200
# Each sample takes a copy of its patch's net, so patches of high degree get fewer.
_MOST_COPIED_POINTS = 150_000
_ROUND_NUMBERS = np.array([1, 1.5, 2, 3, 4, 5, 7.5, 10])
# A model of size 1 with less curvature than this is flat, and is not to show rounding noise.
_LEAST_CURVATURE = 1e-2


def scene_curvature_range(scene: Scene, settings: Settings) -> float:
    """The curvature at which the colours of `gaussian` or `mean` saturate."""
    shading = settings.shading
    return settings.curvature_range or scene.cached(
        "range", lambda: curvature_range(scene.model, shading, scene.unit), shading
    )


def curvature_range(model: Model, shading: str, size: float) -> float:
    """A round value that suits the whole model, so that hiding a part changes no colour."""
    random, bodies = np.random.default_rng(0), placed_bodies(model)
    values: list[Floats] = [np.zeros(1)]
    areas: list[Floats] = [np.zeros(1)]
    total = count_patches(bodies)
    for each in bodies[:: len(bodies) // _MOST_BODIES + 1]:
        for patches in each.body.patch_sets:
            placed = len(patches.ids) * len(each.instances)
            affordable = _MOST_COPIED_POINTS // patches.control[0, ..., 0].size
            count = max(16, min(_SAMPLES * placed // total, affordable))
            instance, row = np.divmod(np.arange(count) * placed // count, len(patches.ids))
            control = patches.control[row] @ each.transforms[instance, None].mT
            u, v = random.random((2, count))
            partials = patch_derivatives(control, u, v, (1, 1)) / size
            density = norm(cross(partials[1, 0], partials[0, 1]))
            areas.append(density * each.contains(patches.ids[row], u, v) * placed / count)
            values.append(abs(patch_curvatures(control, u, v)[shading == "mean"]))
    sizes, weights = np.concatenate(values), np.concatenate(areas)
    least = _LEAST_CURVATURE / size ** (1 if shading == "mean" else 2)
    # A model that is mostly flat is judged by the part that is not.
    weights[sizes < least] = 0
    if not weights.any():
        return _rounded_up(least)
    usual = np.quantile(sizes, _COVERED_AREA, weights=weights, method="inverted_cdf")
    return _rounded_up(float(usual))


def _rounded_up(value: float) -> float:
    decade: Floats = _ROUND_NUMBERS * 10 ** np.floor(np.log10(value))
    return float(decade[np.argmax(decade >= value * (1 - 1e-6))])


def edge_kinds(brep: Body) -> Ints:
    """For each edge, its index in `palette.SEAMS`, or -1 if it is collapsed."""
    from renderer.brep.continuity import edge_continuity

    names = list(SEAMS)
    kinds = np.array([names.index(name) for name in CLASSES])[edge_continuity(brep).level]
    kinds[brep.edge_uses == 1] = names.index("open")
    return np.where(brep.edge_collapsed, -1, kinds)


def seam_kinds(brep: Body) -> Ints:
    """(patches, 4): the same for each side. A trimmed face's seams are its edges, so it has -1."""
    if not len(brep.whole_patches):
        return np.full((len(brep.patches), 4), -1)
    return brep.on_sides(edge_kinds(brep), -1)
