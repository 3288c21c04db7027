"""What a user can point at, and the distances and the angle between two such features.

Many features have a *reference*, which is a point, a line or a plane: a circle's centre, a
cylinder's axis, a flat face's plane. Perpendicular distances, distances between centres and angles
are measured between references, in closed form. The least distance is between the features
themselves, and needs a search.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from renderer.brep.analytic import CONE, CYLINDER, PLANE, SPHERE, TORUS, AnalyticSurfaces
from renderer.brep.distance.pieces import Pieces
from renderer.kernel.vectors import angle_between, norm
from renderer.model.distance import measure_distance
from renderer.model.hit import Hit
from renderer.model.model import Model
from renderer.model.part import Part
from renderer.support.arrays import Floats

# Directions are parallel if they differ by less than this, in radians. A perpendicular distance
# then varies by less than the accuracy of a measurement.
_PARALLEL = 1e-6
# Two lengths are equal if they differ by less than this fraction of the model's size.
SAME_LENGTH = 1e-7
# A ray through a wall starts this fraction of the body's size inside it, to miss the face itself.
_WALL_START = 1e-6
# A face counts as flat, and has no radius, if its curvature times the model's size is below this.
_FLAT = 1e-4


class Reference(NamedTuple):
    """A point, a line or a plane."""

    origin: Floats  # (3,) its point that is nearest to where the user clicked
    span: Floats  # (0, 1 or 2, 3) orthonormal directions within it
    is_centre: bool = False  # it is a centre or an axis, and not the feature itself

    def project(self, point: Floats) -> Floats:
        return np.asarray(self.origin + (point - self.origin) @ self.span.T @ self.span)


@dataclass(frozen=True, eq=False)
class Feature:
    """A point of a model, with the measures of the corner, edge, face or part that it lies on."""

    kind: str  # "corner", "edge", "face", "part", "cut edge" or "cut face"
    position: Floats
    # (polylines, points, 3): the edge itself, or the edges around the face
    outline: Floats = field(default_factory=lambda: np.empty((0, 2, 3)))
    length: float | None = None
    area: float | None = None
    radius: float | None = None
    centre: Floats | None = None
    is_round: bool = True  # if False, the edge only approximates a circle of that radius
    ends: Floats | None = None  # (2, 3) of a straight edge
    surface: AnalyticSurfaces | None = None  # one row, for a face
    hit: Hit | None = None  # for a face or a part
    part_name: str = ""
    instance: int = 0  # the index in `Model.instances` of what it lies on
    identity: object = None  # equal for two points of one edge, face or part; None for a point
    collect: Callable[[], Pieces] | None = None  # returns its geometry, unless it is a point

    @property
    def is_point(self) -> bool:
        return self.collect is None

    def coincides_with(self, other: "Feature") -> bool:
        """Whether both are the same point or lie on the same edge, face or part."""
        if self.is_point and other.is_point:
            return bool((self.position == other.position).all())
        if self.hit and other.hit and "part" in (self.kind, other.kind):
            return self.hit.instance == other.hit.instance
        return self.identity == other.identity

    @property
    def pieces(self) -> Pieces:
        return self.collect() if self.collect else Pieces.of_points(self.position[None])

    @property
    def reference(self) -> Reference | None:
        nowhere = np.empty((0, 3))
        if self.is_point:
            return Reference(self.position, nowhere)
        if self.centre is not None:
            return Reference(self.centre, nowhere, is_centre=True)
        if self.ends is not None:
            chord = np.diff(self.ends, axis=0)
            return Reference(self.position, chord / norm(chord))
        if self.surface is None:
            return None
        kind, origin, axes = self.surface.kind[0], self.surface.origin[0], self.surface.axes[0]
        if kind == PLANE:
            return Reference(self.position, axes[:2])
        if kind in (CYLINDER, CONE, TORUS):
            axis = Reference(origin, axes[2:], is_centre=True)
            return axis._replace(origin=axis.project(self.position))
        return Reference(origin, nowhere, is_centre=True) if kind == SPHERE else None


class Reading(NamedTuple):
    """A named distance."""

    label: str
    ends: Floats  # (2, 3)

    @property
    def value(self) -> float:
        return float(norm(self.ends[1] - self.ends[0]))


def list_readings(a: Feature, b: Feature, least: Floats | None, size: float) -> list[Reading]:
    """Return the distances between two features, with the one that is most often wanted first.

    `least` (2, 3) comes from `find_least_distance`, if it is known yet. `size` is the model's.
    """
    clicked = np.array([a.position, b.position])
    if a.is_point and b.is_point:
        return [Reading("Distance", clicked)]
    points = Reading("Clicked points", clicked)
    if a.identity == b.identity:
        return [points]
    minimum = [] if least is None else [Reading("Minimum", least)]
    first, second = a.reference, b.reference
    if first is None or second is None:
        return [*minimum, points]
    label = ("Perpendicular", "To centre", "Centres")[first.is_centre + second.is_centre]
    ends, are_parallel = _join_references(first, second)
    between = Reading(label, ends)
    if not are_parallel and between.value <= SAME_LENGTH * size:  # the references cross
        return [*minimum, points]
    if label == "Perpendicular" and least is not None:
        if abs(minimum[0].value - between.value) <= SAME_LENGTH * size:
            return [Reading(label, least), points]
        if len(first.span) == len(second.span) == 2:
            return [between, *minimum, points]
    return [*minimum, between, points]


def _join_references(a: Reference, b: Reference) -> tuple[Floats, bool]:
    """Return the nearest points (2, 3) of two references, and whether the two are parallel."""
    if _lies_along(a, b):
        return np.array([a.origin, b.project(a.origin)]), True
    if _lies_along(b, a):
        return np.array([a.project(b.origin), b.origin]), True
    steps = np.linalg.lstsq(np.vstack([a.span, -b.span]).T, b.origin - a.origin)[0]
    on_a = a.origin + steps[: len(a.span)] @ a.span
    return np.array([on_a, b.project(on_a)]), False


def _lies_along(a: Reference, b: Reference) -> bool:
    """Whether every direction within `a` is also a direction within `b`."""
    return bool((norm(a.span - a.span @ b.span.T @ b.span) <= _PARALLEL).all())


def measure_angle(a: Feature, b: Feature) -> float | None:
    """Return the angle between planes, straight edges or axes, from 0 to 90 degrees."""
    spans = [each.span for each in (a.reference, b.reference) if each and len(each.span)]
    if len(spans) < 2 or a.identity == b.identity:
        return None
    first, second = (span[0] if len(span) == 1 else np.cross(*span) for span in spans)
    angle = float(angle_between(first, second if first @ second >= 0 else -second))
    angle = angle if len(spans[0]) == len(spans[1]) else 90 - angle
    return angle if angle > np.degrees(_PARALLEL) else 0.0


def find_least_distance(a: Feature, b: Feature, size: float) -> Floats:
    """Return the nearest points (2, 3) of two features. `size` is the model's.

    Parallel features have many such pairs, and one beside a clicked point is then preferred.
    """
    first, second = a.pieces, b.pieces
    least = measure_distance(first, second)
    if least.value and measure_angle(a, b) == 0:
        for feature, end in zip((a, b), least.points, strict=True):
            reference = feature.reference
            assert reference is not None  # since it has an angle
            slid = least.points + reference.origin - reference.project(end)
            gaps = (
                measure_distance(Pieces.of_points(point[None]), pieces).value
                for point, pieces in zip(slid, (first, second), strict=True)
            )
            if all(gap <= SAME_LENGTH * size for gap in gaps):
                return np.asarray(slid)
    return least.points


def find_least_radius(hit: Hit, size: float) -> float | None:
    """Return the least radius of curvature at a hit, or None where a model of this size is flat."""
    curvature = abs(hit.mean) + max(hit.mean**2 - hit.gaussian, 0) ** 0.5  # |H| + √(H² − K)
    return 1 / curvature if _FLAT < curvature * size < np.inf else None


def measure_wall(model: Model, hit: Hit) -> Reading | None:
    """Return the thickness of the material behind a point of a face, along its normal.

    The result is None where no face of the same part bounds the material, as on a single sheet.
    """
    instance = model.instances[hit.instance]
    body, alone = instance.body, Model([Part.of(instance.body, transform=instance.transform)])
    start = _WALL_START * float(np.ptp(alone.instance_boxes[0], axis=0).max())
    behind = alone.intersect(hit.position, -hit.normal, near=start)
    if behind is None:
        return None
    leaves_material = behind.normal @ hit.normal < 0
    if not leaves_material and not is_on_solid(body, hit.body_patch):
        return None
    return Reading("Wall thickness", np.array([hit.position, behind.position]))


def is_on_solid(body: Model, patch: int) -> bool:
    """Return whether a patch of a model that has no parts belongs to a closed shell."""
    if mesh := body.mesh_body:
        return bool(mesh.shell_closed[mesh.shell[patch]])
    brep = body.brep
    return bool(brep.shell_closed[brep.face_shell[brep.patch_face[patch]]])
