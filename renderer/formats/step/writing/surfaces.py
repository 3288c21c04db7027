"""Faces' surfaces in the forms that STEP has for them: analytic where possible, or else B-splines.

Each form finds STEP's (u, v) of points on its surface. Analytic parameters are those of
`brep.analytic`, in a right-handed frame.
"""

from typing import NamedTuple

import numpy as np

from renderer.brep.analytic import CONE, CYLINDER, FREEFORM, PLANE, SPHERE, TORUS, AnalyticSurfaces
from renderer.brep.body import Body
from renderer.brep.face import Face
from renderer.brep.recognition import recognise_faces
from renderer.formats.step.writing import geometry
from renderer.formats.step.writing.entities import Entities, Word
from renderer.kernel.inversion import invert_points
from renderer.kernel.pools import SurfacePool
from renderer.kernel.vectors import cross, dot, norm
from renderer.support.arrays import Floats

# The fewest samples along u or v from which the angles on a surface are unwrapped. Neighbours are
# then far less than half a turn apart.
_FEWEST_SAMPLES = 12
# Newton's method stops at a step of this fraction of the surface's size. The next is rounding.
_LAST_STEP = 1e-9
# Opposite sides of a surface meet if they are within this fraction of its size, as files round.
_CLOSED = 1e-4


class Projection(NamedTuple):
    """The nearest points of a surface to n points in space."""

    uvs: Floats  # (n, 2) in STEP's parameters
    speeds: Floats  # (n, 2) the lengths of ∂u and ∂v there
    gaps: Floats  # (n,) the distances


class Plane(NamedTuple):
    origin: Floats
    axes: Floats  # (3, 3) the rows x, y and z, of which z is along the face's ∂u × ∂v
    opposed: bool = False

    def write(self, step: Entities) -> Word:
        frame = geometry.write_frame(step, self.origin, self.axes[2], self.axes[0])
        return step.add("PLANE", "", frame)


class Revolved(NamedTuple):
    """A cylinder, cone, sphere or torus."""

    kind: int
    origin: Floats
    axes: Floats  # (3, 3) the rows x, y and z
    radius: float
    minor_radius: float
    half_angle: float
    # A grid of samples, which tells on which turn of an angle a point of the face lies.
    grid: tuple[Floats, Floats]  # the face's own u (m,) and v (n,)
    grid_uvs: Floats  # (m, n, 2) STEP's parameters there
    opposed: bool  # STEP's normal is opposite to the face's ∂u × ∂v

    def project(self, points: Floats, near: Floats) -> Projection:
        """Project points (n, 3) that lie at about the face's own parameters `near` (n, 2)."""
        found = self.measure(points)[0]
        i, j = (
            np.searchsorted((nodes[1:] + nodes[:-1]) / 2, near[:, k])
            for k, nodes in enumerate(self.grid)
        )
        turns = np.round((self.grid_uvs[i, j] - found.uvs) / (2 * np.pi)) * (1, self.kind == TORUS)
        return found._replace(uvs=found.uvs + 2 * np.pi * turns)

    def measure(self, points: Floats) -> tuple[Projection, Floats]:
        """Project points (n, 3), with angles between −π and π, and return STEP's normals too."""
        x, y, z = self.axes @ (points - self.origin).T
        u, distance = np.arctan2(y, x), np.hypot(x, y)
        if self.kind in (CYLINDER, CONE):
            latitude = np.full(len(u), -self.half_angle)
            gaps = (distance - self.radius - z * np.tan(self.half_angle)) * np.cos(latitude)
            v, speed = z - gaps * np.sin(latitude), 1 / np.cos(self.half_angle)
        else:
            ring, speed = (
                (self.radius, self.minor_radius) if self.kind == TORUS else (0, self.radius)
            )
            v = latitude = np.arctan2(z, distance - ring)
            gaps = np.hypot(z, distance - ring) - speed
        normals = np.cos(latitude) * np.cos(u), np.cos(latitude) * np.sin(u), np.sin(latitude)
        speeds = np.stack([distance, np.full(len(u), speed)], axis=1)
        return Projection(np.stack([u, v], 1), speeds, abs(gaps)), np.stack(normals, 1) @ self.axes

    def write(self, step: Entities) -> Word:
        frame = geometry.write_frame(step, self.origin, self.axes[2], self.axes[0])
        entity, *sizes = {
            CYLINDER: ("CYLINDRICAL_SURFACE",),
            CONE: ("CONICAL_SURFACE", self.half_angle),
            SPHERE: ("SPHERICAL_SURFACE",),
            TORUS: ("TOROIDAL_SURFACE", self.minor_radius),
        }[self.kind]
        return step.add(str(entity), "", frame, self.radius, *sizes)


class Freeform(NamedTuple):
    """A B-spline, whose parameters are the face's own."""

    face: Face
    surfaces: SurfacePool
    row: int
    opposed: bool = False

    @property
    def size(self) -> float:
        return float(np.ptp(self.surfaces.boxes[self.row], axis=0).max())

    @property
    def is_closed(self) -> bool:
        """Whether two opposite sides meet, so that a point on them has two sets of parameters."""
        low, high = self.surfaces.low[self.row], self.surfaces.high[self.row]
        middles = low + (high - low) * np.array([(0, 0.5), (0.5, 0), (1, 0.5), (0.5, 1)])
        points = self.surfaces.points(np.full(4, self.row), middles)
        return bool(norm(points[:2] - points[2:]).min() <= _CLOSED * self.size)

    def project(self, points: Floats, near: Floats) -> Projection:
        """Project points (n, 3) that lie at about the parameters `near` (n, 2)."""
        rows, last_step = np.full(len(near), self.row), np.full(len(near), _LAST_STEP * self.size)
        guess = np.clip(near, self.surfaces.low[self.row], self.surfaces.high[self.row])
        uvs, (feet, du, dv), _ = invert_points(self.surfaces, rows, points, guess, last_step)
        return Projection(uvs, np.stack([norm(du), norm(dv)], axis=1), norm(feet - points))

    def write(self, step: Entities) -> Word:
        return geometry.write_spline_surface(step, self.face.surface)


SurfaceForm = Plane | Revolved | Freeform


def choose_forms(brep: Body, faces: list[Face]) -> list[SurfaceForm]:
    """Return the simplest form for the surface of each face. `brep` is the body of the `faces`."""
    found, surfaces = recognise_faces(brep, tolerance=geometry.EXACT), brep.surfaces
    normals = surfaces.normals(np.arange(len(faces)), (surfaces.low + surfaces.high) / 2)
    forms: list[SurfaceForm] = []
    for row, (face, kind) in enumerate(zip(faces, found.kind.tolist(), strict=True)):
        form: SurfaceForm | None = None
        if kind == PLANE:
            x, _, z = found.axes[row]
            form = Plane(found.origin[row], _make_axes(x, z if z @ normals[row] >= 0 else -z))
        elif kind != FREEFORM:
            form = _make_revolved(surfaces, found, row)
        forms.append(form or Freeform(face, surfaces, row))
    return forms


def _make_axes(x: Floats, z: Floats) -> Floats:
    return np.stack([x, cross(z, x), z])


def _make_revolved(surfaces: SurfacePool, found: AnalyticSurfaces, row: int) -> Revolved | None:
    """Return a surface as STEP allows it, with the face's range of angles centred on u = π.

    Return None if the face does not cover a plain region of STEP's parameters.
    """
    kind, origin, (x, _, z) = int(found.kind[row]), found.origin[row], found.axes[row]
    radius, minor_radius, half_angle = (
        float(column[row]) for column in (found.radius, found.minor_radius, found.half_angle)
    )
    if kind == TORUS and not 0 < minor_radius < radius:  # it crosses its own axis
        return None
    grid = _place_samples(surfaces.u[row]), _place_samples(surfaces.v[row])
    own_uvs = np.stack(np.meshgrid(*grid, indexing="ij"), axis=-1)
    rows = np.full(own_uvs.size // 2, row)
    points, du, dv = surfaces.derivatives(rows, own_uvs.reshape(-1, 2))
    if kind == CONE:
        origin, z, radius, half_angle = _normalise_cone(origin, z, radius, half_angle, points)
    sizes = radius, minor_radius, half_angle
    form = Revolved(kind, origin, _make_axes(x, z), *sizes, grid, own_uvs, opposed=False)

    projection, normals = form.measure(points)
    agreement = dot(normals, cross(du, dv))
    uvs = projection.uvs.reshape(own_uvs.shape)
    for k in range(2 if kind == TORUS else 1):
        uvs[..., k] = np.unwrap(np.unwrap(uvs[..., k], axis=0), axis=1)
    encloses_pole = np.abs(np.diff(uvs[..., 0], axis=0)).max() > np.pi
    if encloses_pole or agreement.min() < 0 < agreement.max():
        return None
    if kind == TORUS:
        uvs[..., 1] -= 2 * np.pi * np.floor(uvs[..., 1].mean() / (2 * np.pi))
    turn = _choose_turn(form._replace(grid_uvs=uvs), surfaces, row)
    axes = _make_axes(np.cos(turn) * form.axes[0] + np.sin(turn) * form.axes[1], z)
    return form._replace(axes=axes, grid_uvs=uvs - (turn, 0), opposed=bool(agreement.sum() < 0))


def _choose_turn(form: Revolved, surfaces: SurfacePool, row: int) -> float:
    """Return the angle at which u should start. On a closed surface, that is at its seam."""
    low, high = surfaces.low[row], surfaces.high[row]
    sides = low + (high - low) * np.array([(0, 0.5), (1, 0.5), (0.5, 0), (0.5, 1)])
    grid_angles = form.grid_uvs[..., 0]
    turns_with_u = np.ptp(grid_angles, axis=0).max() > np.ptp(grid_angles, axis=1).max()
    sides = sides[:2] if turns_with_u else sides[2:]
    return float(
        form.project(surfaces.points(np.full(2, row), sides), sides).uvs[:, 0].mean() - np.pi
    )


def _place_samples(breakpoints: Floats) -> Floats:
    """Return parameters within every span, and none at the ends, which may be poles."""
    count = max(2, -(-_FEWEST_SAMPLES // (len(breakpoints) - 1)))
    fractions = (np.arange(count) + 0.5) / count
    return np.ravel(breakpoints[:-1, None] + np.diff(breakpoints)[:, None] * fractions)


def _normalise_cone(
    origin: Floats, z: Floats, radius: float, half_angle: float, points: Floats
) -> tuple[Floats, Floats, float, float]:
    """Return the same cone as STEP requires it: it widens toward +z, from a positive radius.

    The points (n, 3) tell on which side of the apex the face lies.
    """
    height = float(np.mean((points - origin) @ z))
    middle_radius = float(radius + height * np.tan(half_angle))
    if radius <= 0 or middle_radius < 0:
        origin, radius = origin + height * z, abs(middle_radius)
    widens = half_angle * middle_radius > 0
    return origin, z if widens else -z, radius, abs(half_angle)
