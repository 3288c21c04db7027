"""De Casteljau's and de Boor's constructions, as points in space.

They are one algorithm: a Bézier piece is a B-spline span whose knots are all at its two ends.
"""

from dataclasses import dataclass

import numpy as np

from renderer.brep.face import Face
from renderer.kernel.bezier import homogeneous
from renderer.kernel.derivatives import patch_derivatives, patch_normals
from renderer.kernel.knots import de_boor, periodic_knots
from renderer.kernel.vectors import normalize
from renderer.model.model import Model
from renderer.splines.curve import Curve
from renderer.splines.surface import Surface
from renderer.support.arrays import Floats, Ints

# The bases whose control points the algorithm starts from. Others use their Bézier form.
_CORNER_CUTTING = ("bezier", "bspline", "nurbs")


@dataclass(frozen=True, eq=False)
class Span:
    """The p + 1 control points that influence the parameter value `t`, and their 2p knots."""

    indices: Ints
    knots: Floats
    t: float
    is_knotted: bool = False  # true for a B-spline's span, and false for a Bézier piece

    @classmethod
    def bezier(cls, degree: int, t: float) -> "Span":
        return cls(np.arange(degree + 1), np.repeat([0.0, 1.0], degree), t)

    @classmethod
    def of(cls, spline: Curve | Surface, axis: int, piece: int, fraction: float) -> "Span":
        """Return the span at a fraction of one piece of a Bézier chain or a B-spline."""
        basis, count = spline._bases[axis], spline.points.shape[axis]
        p, (start, end) = basis.degree, basis.intervals[piece]
        if basis.knots is None:
            link = int(np.searchsorted(basis.breakpoints, start, "right")) - 1
            first, knots = link * p, np.repeat(basis.breakpoints[link : link + 2], p)
        else:
            knots = periodic_knots(basis.knots, p) if basis.closed else basis.knots
            first = int(np.searchsorted(knots, start, "right")) - 1 - p
            knots = knots[first + 1 : first + 2 * p + 1]
        indices = (first + np.arange(p + 1)) % count
        return cls(indices, knots, start + fraction * (end - start), basis.knots is not None)

    def rows(self, control: Floats) -> list[Floats]:
        """Return de Boor's triangle for `control` (p+1, ...): rows of p + 1 points down to 1."""
        return de_boor(control, self.knots.reshape(-1, *[1] * (control.ndim - 1)), np.array(self.t))


@dataclass(frozen=True, eq=False)
class Construction:
    net: Floats  # the control points that it starts from: (p+1, 3), or (p+1, q+1, 3)
    spans: list[Span]  # one for each parameter
    has_original_net: bool  # the net holds the spline's own points, not its Bézier form
    rounds: list[Floats]  # the polygons (n, k, 3) that each round of interpolation leaves
    point: Floats
    tangents: list[Floats]  # unit vectors, one for each parameter
    normal: Floats  # a unit vector
    trace: Floats  # Bézier segments: a curve up to the point, or a patch's isocurve through it
    circle: Floats | None = None  # points of a curve's osculating circle, followed by its centre
    joints: Floats | None = None  # the points of a B-spline curve at its inner knots
    number: int = -1  # the curve's number in the model, or −1 on a patch

    @property
    def is_on_patch(self) -> bool:
        return self.net.ndim == 3


def finite_points(control: Floats) -> Floats:
    """Convert homogeneous points (..., 4) to (..., 3).

    A point at infinity becomes NaN, so that it is neither drawn nor picked.
    """
    return control[..., :3] / np.where(control[..., 3:] == 0, np.nan, control[..., 3:])


def construct_on_curve(curve: Curve, fraction: float, number: int = 0) -> Construction:
    """Return the construction at a fraction, from 0 to 1, of the curve's domain."""
    t = float(np.interp(fraction, (0, 1), curve.domain))
    control, intervals = curve.pieces
    piece = int(np.searchsorted(intervals[1:, 0], t, "right"))
    across = float(np.interp(t, intervals[piece], (0, 1)))
    span, net = Span.bezier(curve.degree, across), control[piece]
    partial = np.array([row[0] for row in span.rows(net)])
    if has_original_net := curve.basis in _CORNER_CUTTING:
        span = Span.of(curve, 0, piece, across)
        net = homogeneous(curve.points, curve.weights)[span.indices]
    point, tangent, normal = (
        homogeneous(f(t))[:3] for f in (curve.evaluate, curve.tangent, curve.normal)
    )
    return Construction(
        finite_points(net),
        [span],
        has_original_net,
        [finite_points(row)[None] for row in span.rows(net)[1:-1]],
        point,
        [tangent],
        normal,
        np.concatenate([control[:piece], partial[None]]),
        _osculating_circle(point, tangent, normal, float(curve.curvature(t))),
        finite_points(control[0 if curve.closed else 1 :, 0]) if span.is_knotted else None,
        number,
    )


def _osculating_circle(
    point: Floats, tangent: Floats, normal: Floats, curvature: float
) -> Floats | None:
    if not 0 < curvature < np.inf:
        return None
    # Sample more densely near the point, since only that part of a large circle is visible.
    angle = np.pi * np.linspace(-1, 1, 241)[:, None] ** 3
    around = np.sin(angle) * tangent + 2 * np.sin(angle / 2) ** 2 * normal
    return np.asarray(point + np.vstack([around, normal]) / curvature)


def construct_on_patch(
    body: Model, patch: int, u: float, v: float, transform: Floats
) -> Construction:
    """Return the construction at (u, v) on a patch that is placed by `transform` (4, 4).

    Each column of the net is reduced to a point along u, and those points are reduced along v.
    """
    patches = next(patches for patches in body.patch_sets if patch in patches.ids)
    row = int(np.searchsorted(patches.ids, patch))
    net = control = patches.control[row] @ transform.T
    item = body.items[patches.source[row]]
    item = item.surface if isinstance(item, Face) else item
    spans = [Span.bezier(p, t) for p, t in zip(patches.degree, (u, v), strict=True)]
    isocurve = spans[0].rows(control)[-1]
    has_original_net = not isinstance(item, Surface) or item.basis in _CORNER_CUTTING
    if isinstance(item, Surface) and has_original_net:
        first = int(np.searchsorted(patches.source, patches.source[row]))
        i, j = divmod(row - first, len(item._bases[1].intervals))
        spans = [Span.of(item, 0, i, u), Span.of(item, 1, j, v)]
        window = np.ix_(spans[0].indices, spans[1].indices)
        weights = None if item.weights is None else item.weights[window]
        net = homogeneous(item.points[window], weights) @ transform.T
    along_u = spans[0].rows(net)
    rounds = [columns.swapaxes(0, 1) for columns in along_u[1:-1]]
    rounds += [points[None] for points in spans[1].rows(along_u[-1][0])[:-1]]
    at = control[None], np.array([u]), np.array([v])
    partials = patch_derivatives(*at, (1, 1))[:, :, 0]
    # A mirroring transform reverses ∂u × ∂v.
    inward = body.brep.patch_flipped[patch] ^ (np.linalg.det(transform) < 0)
    return Construction(
        finite_points(net),
        spans,
        has_original_net,
        [finite_points(polygons) for polygons in rounds],
        partials[0, 0],
        [normalize(partials[1, 0]), normalize(partials[0, 1])],
        patch_normals(*at)[0] * (-1 if inward else 1),
        isocurve,
    )
