"""The analytic kind and parameters of faces: planes, cylinders, cones, spheres and tori.

Every face is also held exactly as Bézier patches, which are what is meshed and drawn. These
parameters allow closed forms elsewhere. They follow STEP's definitions, with
e(u) = x cos u + y sin u:

    plane       origin + u x + v y
    cylinder    origin + radius e(u) + v z
    cone        origin + (radius + v tan(half_angle)) e(u) + v z
    sphere      origin + radius (e(u) cos v + z sin v)
    torus       origin + (radius + minor_radius cos v) e(u) + minor_radius z sin v

The patches have other parameters, because a rational arc is not parametrised by its angle.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from renderer.kernel.vectors import cross, normalize, transform_points
from renderer.support.arrays import Floats, Ints

KINDS = ("freeform", "plane", "cylinder", "cone", "sphere", "torus")
FREEFORM, PLANE, CYLINDER, CONE, SPHERE, TORUS = range(len(KINDS))

# A matrix is a similarity if its singular values agree to this fraction, which is far above
# rounding and far below any deliberate stretch.
SIMILARITY_TOLERANCE = 1e-9


@dataclass(frozen=True, eq=False)
class AnalyticSurfaces:
    """One row for each trimmed face. A parameter that a kind does not have is zero."""

    kind: Ints  # (n,) an index into KINDS
    origin: Floats  # (n, 3)
    axes: Floats  # (n, 3, 3) the orthonormal rows x, y and z, which may be left-handed
    radius: Floats  # (n,)
    minor_radius: Floats  # (n,) of a torus's tube
    half_angle: Floats  # (n,) of a cone, in radians; negative if it narrows toward +z

    @classmethod
    def freeform(cls, count: int) -> "AnalyticSurfaces":
        """Rows for faces that have no analytic form."""
        zeros = np.zeros((3, count))
        return cls(np.full(count, FREEFORM), np.zeros((count, 3)), np.zeros((count, 3, 3)), *zeros)

    @classmethod
    def concatenate(cls, tables: Sequence["AnalyticSurfaces"]) -> "AnalyticSurfaces":
        columns = zip(*(vars(table).values() for table in tables), strict=True)
        return cls(*map(np.concatenate, columns))

    def take(self, rows: Ints) -> "AnalyticSurfaces":
        return AnalyticSurfaces(*(column[rows] for column in vars(self).values()))

    def measure_distances(self, points: Floats) -> Floats:
        """Return the distances (n, k) from each row's points (n, k, 3) to its whole surface."""
        x, y, z = np.moveaxis((points - self.origin[:, None]) @ self.axes.swapaxes(1, 2), -1, 0)
        across, kind = np.hypot(x, y), self.kind[:, None]
        radius, angle = self.radius[:, None], self.half_angle[:, None]
        signed = {
            PLANE: z,
            CYLINDER: across - radius,
            CONE: (across - radius) * np.cos(angle) - z * np.sin(angle),
            SPHERE: np.hypot(across, z) - radius,
            TORUS: np.hypot(across - radius, z) - self.minor_radius[:, None],
        }
        chosen = np.select([kind == each for each in signed], list(signed.values()), np.inf)
        return np.asarray(abs(chosen))

    def transformed(self, matrix: Floats) -> "AnalyticSurfaces":
        """The image under an affine 4×4 matrix. Only planes keep their kind when stretched."""
        linear = matrix[:3, :3]
        origin, axes = transform_points(self.origin, matrix), normalize(self.axes @ linear.T)
        largest, scale, smallest = np.linalg.svd(linear, compute_uv=False)
        if largest - smallest <= SIMILARITY_TOLERANCE * largest:
            radius, minor_radius = self.radius * scale, self.minor_radius * scale
            return replace(self, origin=origin, axes=axes, radius=radius, minor_radius=minor_radius)
        is_plane, x = self.kind == PLANE, axes[:, 0]
        z = normalize(cross(x, axes[:, 1]))
        return replace(
            self.freeform(len(is_plane)),
            kind=np.where(is_plane, PLANE, FREEFORM),
            origin=np.where(is_plane[:, None], origin, 0),
            axes=np.where(is_plane[:, None, None], np.stack([x, cross(z, x), z], axis=1), 0),
        )
