"""The built-in models that are computed rather than read from a file."""

from collections.abc import Callable
from functools import partial

import numpy as np

from renderer import shapes
from renderer.model.model import Model
from renderer.shapes.die import die
from renderer.splines.curve import Curve
from renderer.splines.surface import Surface

# The angle, in radians, that rotates the knot toward the default three-quarter view.
KNOT_ROTATION = np.radians(30)


def _build_vase() -> Surface:
    """Revolve a profile that runs up the outside, over the lip and down the inside."""
    foot = [(0, 0), (0.25, 0), (0.5, 0), (0.6, 0), (0.58, 0.1), (0.52, 0.2)]
    outside = [(0.72, 0.6), (1.12, 1.35), (1.08, 2.0), (0.42, 2.35), (0.3, 2.75), (0.48, 3.08)]
    lip = [(0.66, 3.16), (0.64, 3.25), (0.44, 3.18)]
    inside = [(0.22, 2.76), (0.36, 2.29), (1.01, 1.95), (1.04, 1.36), (0.64, 0.6), (0.42, 0.18)]
    return shapes.revolve(Curve.nurbs(foot + outside + lip + inside + [(0.2, 0.16), (0, 0.16)]))


def _build_knot() -> Surface:
    """Sweep a tube along an upright trefoil knot."""
    t = np.linspace(0, 2 * np.pi, 24, endpoint=False)
    x, y, z = np.sin(t) + 2 * np.sin(2 * t), -1.1 * np.sin(3 * t), 2 * np.cos(2 * t) - np.cos(t)
    cos, sin = np.cos(KNOT_ROTATION), np.sin(KNOT_ROTATION)
    path = Curve.natural(np.stack([cos * x - sin * y, sin * x + cos * y, z], axis=1), closed=True)
    return shapes.sweep(shapes.circle(0.52), path, tolerance=1e-3)


def _build_bases() -> list[Curve]:
    """Build six curves, in two rows, from the same seven points in six cubic bases."""
    points = np.array(
        [(0, 0), (0.3, 1.7), (1.3, 2), (1.8, 0.9), (2.3, -0.2), (3.3, 0.1), (3.6, 1.8)]
    )
    curves = [
        Curve.bezier(points, degree=3),
        Curve.hermite(points, np.tile([1.6, 0], (len(points), 1))),
        Curve.interpolating(points),
        Curve.catmull_rom(points),
        Curve.bspline(points),
        Curve.natural(points),
    ]
    return [
        curve.replace(points=points + np.array([4.8 * (k % 3), -3.4 * (k // 3)]), name=curve.basis)
        for k, curve in enumerate(curves)
    ]


_MAKERS: dict[str, Callable[[], Surface | list[Curve] | Model]] = {
    "sphere": shapes.sphere,
    "torus": shapes.torus,
    "vase": _build_vase,
    "knot": _build_knot,
    "die": die,
    "bases": _build_bases,
    "ellipsoid": partial(shapes.ellipsoid, (1.5, 1, 0.7)),
    "cylinder": partial(shapes.cylinder, 0.8, capped=True),
    "cone": partial(shapes.cone, 0.5, z=(-2, 0), capped=True),
    "disk": shapes.disk,
    "paraboloid": partial(shapes.paraboloid, z=(0, 1.5)),
    "hyperboloid": partial(shapes.hyperboloid, z=(-1.8, 1.8)),
    "saddle": lambda: shapes.saddle().transformed(np.diag([1, 1, 0.5])),
}


def _build(name: str) -> Model:
    made = _MAKERS[name]()
    if isinstance(made, Model):
        return made.replace(name=name, format="built-in")
    items = made if isinstance(made, list) else [made.replace(name=name)]
    return Model(items, name=name, format="built-in")


BUILTIN: dict[str, Callable[[], Model]] = {name: partial(_build, name) for name in _MAKERS}
