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
# The colour map spans the curvature of this fraction of the area, so that small, tightly curved
# features saturate instead of setting the range.
_COVERED_AREA = 0.85
# The approximate number of curvature samples in a model, which limits the time for the estimate.
_SAMPLES = 6000
# For the same reason, at most this many bodies are sampled.
_MAX_BODIES = 200
# A limit on the control points copied per patch set. Each sample copies its patch's net, so
# patches of high degree get fewer samples.
_MAX_COPIED_POINTS = 150_000
# The range is rounded up to one of these numbers times a power of ten, to suit the legend.
_ROUND_NUMBERS = np.array([1, 1.5, 2, 3, 4, 5, 7.5, 10])
# For a model of radius 1, less curvature than this counts as flat, which hides rounding noise.
_MIN_CURVATURE = 1e-2


def scene_curvature_range(scene: Scene, settings: Settings) -> float:
    """Return the curvature at which the colours of `gaussian` or `mean` saturate."""
    shading = settings.shading
    return settings.curvature_range or scene.cached(
        "range", lambda: curvature_range(scene.model, shading, scene.scale), shading
    )


def curvature_range(model: Model, shading: str, size: float) -> float:
    """Return a round limit for the colour map, from an area-weighted quantile of the curvature.

    `size` is the model's radius. Hidden parts are included, so that hiding one changes no colour.
    """
    magnitudes, areas = _sample_curvatures(model, shading, size)
    least = _MIN_CURVATURE / size ** (1 if shading == "mean" else 2)
    # A model that is mostly flat is judged by its curved part.
    areas[magnitudes < least] = 0
    if not areas.any():
        return _round_up(least)
    typical = np.quantile(magnitudes, _COVERED_AREA, weights=areas, method="inverted_cdf")
    return _round_up(float(typical))


def _sample_curvatures(model: Model, shading: str, size: float) -> tuple[Floats, Floats]:
    """Return the absolute curvature (n,) at random points, and the area (n,) each represents."""
    random, bodies = np.random.default_rng(0), placed_bodies(model)
    values: list[Floats] = [np.zeros(1)]
    areas: list[Floats] = [np.zeros(1)]
    total = count_patches(bodies)
    for each in bodies[:: len(bodies) // _MAX_BODIES + 1]:
        for patches in each.body.patch_sets:
            placed = len(patches.ids) * len(each.instances)
            affordable = _MAX_COPIED_POINTS // patches.control[0, ..., 0].size
            count = max(16, min(_SAMPLES * placed // total, affordable))
            instance, row = np.divmod(np.arange(count) * placed // count, len(patches.ids))
            control = patches.control[row] @ each.transforms[instance, None].mT
            u, v = random.random((2, count))
            partials = patch_derivatives(control, u, v, (1, 1)) / size
            density = norm(cross(partials[1, 0], partials[0, 1]))
            areas.append(density * each.contains(patches.ids[row], u, v) * placed / count)
            values.append(abs(patch_curvatures(control, u, v)[shading == "mean"]))
    return np.concatenate(values), np.concatenate(areas)


def _round_up(value: float) -> float:
    decade: Floats = _ROUND_NUMBERS * 10 ** np.floor(np.log10(value))
    return float(decade[np.argmax(decade >= value * (1 - 1e-6))])


def edge_kinds(brep: Body) -> Ints:
    """Return each edge's index in `palette.SEAMS`, or −1 if the edge is collapsed."""
    from renderer.brep.continuity import edge_continuity

    names = list(SEAMS)
    kinds = np.array([names.index(name) for name in CLASSES])[edge_continuity(brep).level]
    kinds[brep.edge_coedge_count == 1] = names.index("open")
    return np.where(brep.edge_collapsed, -1, kinds)


def seam_kinds(brep: Body) -> Ints:
    """Return the `edge_kinds` of the patches' sides, as an array (patches, 4).

    A trimmed face's patches get −1, because the face's seams are drawn along its edges.
    """
    if not len(brep.whole_patches):
        return np.full((len(brep.patches), 4), -1)
    return brep.on_sides(edge_kinds(brep), -1)
