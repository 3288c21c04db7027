"""Build a quadric surface from its equation.

Diagonalising the quadratic form and completing the squares reduces the equation to a standard form.
The signs of its coefficients select a standard shape, which is then scaled and moved into position.
An affine map keeps a rational surface exact, so the result satisfies the equation.
"""

import numpy as np
from numpy.typing import ArrayLike

from renderer.kernel import checks
from renderer.kernel.vectors import frame_around
from renderer.model.model import Model
from renderer.shapes import primitives
from renderer.shapes.conics import hyperbola, parabola, polyline
from renderer.shapes.sweeps import extrude
from renderer.splines.curve import Curve
from renderer.splines.surface import Surface
from renderer.support.arrays import Floats
from renderer.support.errors import InputError

# A coefficient below this fraction of the terms that produced it is only rounding error.
NEGLIGIBLE = 1e-12

# The name of a kind of quadric, and its sheets in standard position.
Kind = tuple[str, list[Surface]]


def quadric(A: ArrayLike, b: ArrayLike = (0, 0, 0), c: float = 0, *, extent: float = 2) -> Model:
    """Return the surface pᵀAp + bᵀp + c = 0, as a model named for its kind, one item per sheet.

    An unbounded quadric is cut `extent` from its centre or vertex: across its axis if its
    sections are ellipses, and otherwise across both directions in which it spreads.
    """
    given, linear = checks.numbers(A, "A", (3, 3)), checks.numbers(b, "b", (3,))
    c, extent = checks.number(c, "c"), checks.positive(extent, "extent")
    values, axes, sign = _diagonalise(given)
    linear, c, rank = sign * linear, sign * c, np.count_nonzero(values)

    # Completing the squares leaves Σ λ x² + slope · z + constant, with z along the last axis.
    beta = linear @ axes
    shift = -beta[:rank] / (2 * values[:rank])
    centre, terms = axes[:, :rank] @ shift, beta[:rank] * shift / 2
    constant = c + terms.sum()
    if abs(constant) <= NEGLIGIBLE / 100 * (abs(c) + np.abs(terms).sum()):
        constant = 0
    slope = float(np.linalg.norm(beta[rank:]))
    if slope > NEGLIGIBLE * np.abs(beta).max():
        z = -axes[:, rank:] @ beta[rank:] / slope
        x = axes[:, 0] if rank else frame_around(z)[0]
        axes = np.stack([x, np.cross(z, x), z], axis=1)
        centre = centre + z * constant / slope
        kind, sheets = _build_parabolic(values / slope, extent)
        gradient_at_centre = (0, 0, -slope)
    else:
        kind, sheets = _build_central(values, -constant, extent)
        gradient_at_centre = (0, 0, 0)

    placed = []
    for sheet in sheets:
        gradient = 2 * values * sheet.evaluate(0.5, 0.5) + gradient_at_centre
        moved = sheet.transformed(np.column_stack([axes, centre])).replace(name=kind)
        placed.append(primitives.orient_toward(moved, axes @ gradient))
    return Model(placed, name=kind)


def _diagonalise(matrix: Floats) -> tuple[Floats, Floats, int]:
    """Return the eigenvalues (3,) of a quadratic form, its axes as columns (3, 3), and a sign.

    The form is multiplied by the sign, so that negative eigenvalues are not the majority. The
    positive eigenvalues come first, then the negative ones, then the zeros.
    """
    values, axes = np.linalg.eigh((matrix + matrix.T) / 2)
    values[np.abs(values) <= NEGLIGIBLE * np.abs(values).max()] = 0
    sign = -1 if np.sign(values).sum() < 0 else 1
    values *= sign
    order = np.lexsort((values < 0, values == 0))
    return values[order], axes[:, order], sign


def _scale(surface: Surface, x: float, y: float, z: float = 1) -> Surface:
    return surface.transformed(np.diag([x, y, z]))


def _extrude_section(section: Curve, axes: str, extent: float) -> Surface:
    """Put a 2D section in the plane of two axes, and extrude it by ±extent along the third."""
    x, y = (np.eye(3)["xyz".index(axis)] for axis in axes)
    along = extent * np.cross(x, y)
    return extrude(section.transformed(np.column_stack([x, y, along, -along])), 2 * along)


def _build_parabolic(values: Floats, extent: float) -> Kind:
    """Build the quadric λ₀x² + λ₁y² = z, where `values` (3,) holds λ."""
    first, second, _ = values
    if second > 0:
        bowl = primitives.paraboloid(z=(0, extent))
        return "elliptic paraboloid", [_scale(bowl, first**-0.5, second**-0.5)]
    if second < 0:
        a, b = first**0.5, (-second) ** 0.5
        saddle = primitives.saddle(x=(-a * extent, a * extent), y=(-b * extent, b * extent))
        return "hyperbolic paraboloid", [_scale(saddle, 1 / a, 1 / b)]
    half = min(extent, (extent / first) ** 0.5) if first else extent
    section = parabola(-half, half).transformed(np.diag([1, first]))
    return "parabolic cylinder" if first else "plane", [_extrude_section(section, "xz", extent)]


def _build_central(values: Floats, k: float, extent: float) -> Kind:
    """Build the quadric λ₀x² + λ₁y² + λ₂z² = k, where `values` (3,) holds λ."""
    signs = "".join("-0+"[int(sign) + 1] for sign in np.sign(values))
    a, b, c = np.sqrt((abs(k) or 1) / np.abs(np.where(values == 0, 1, values)))
    whole = (-extent, extent)
    if signs == "+++" and k > 0:
        return "ellipsoid", [primitives.ellipsoid((a, b, c))]
    if signs == "++0" and k > 0:
        return "elliptic cylinder", [_scale(primitives.cylinder(z=whole), a, b)]
    if signs == "++-" and k == 0:
        return "cone", [_scale(primitives.cone(z=whole), a / c, b / c)]
    if signs == "++-" and k > 0:
        tower = primitives.hyperboloid(z=(-extent / c, extent / c))
        return "hyperboloid of one sheet", [_scale(tower, a, b, c)]
    if signs == "++-":
        _check_extent(extent, c)
        bowl = primitives.hyperboloid(2, z=(1, extent / c))
        return "hyperboloid of two sheets", [_scale(bowl, a, b, z) for z in (c, -c)]
    if signs == "+-0" and k == 0:
        x, y = np.array([a, b]) * extent / max(a, b)
        lines = [polyline([(-x, -side), (x, side)]) for side in (y, -y)]
        return "intersecting planes", [_extrude_section(line, "xy", extent) for line in lines]
    if signs == "+-0":
        a, b, plane = (a, b, "xy") if k > 0 else (b, a, "yx")
        _check_extent(extent, a)
        t = min(np.arccosh(extent / a), np.arcsinh(extent / b))
        branches = [hyperbola(-t, t).transformed(np.diag([x, b])) for x in (a, -a)]
        return "hyperbolic cylinder", [
            _extrude_section(branch, plane, extent) for branch in branches
        ]
    if signs == "+00" and k >= 0:
        lines = [polyline([(x, -extent), (x, extent)]) for x in ((a, -a) if k else (0,))]
        return "parallel planes" if k else "plane", [
            _extrude_section(line, "xy", extent) for line in lines
        ]
    found = {"+++": "a single point", "++0": "a line", "000": "all of space"}
    raise InputError(
        "quadric: expected the equation of a surface, found one that holds for"
        f" {found[signs] if k == 0 else 'no real point'}"
    )


def _check_extent(extent: float, nearest: float) -> None:
    if extent <= nearest:
        least, found = checks.format_distinctly(nearest, extent)
        raise InputError(
            f"extent: expected more than {least}, where this quadric begins; found {found}"
        )
