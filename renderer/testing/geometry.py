"""The measures of a model that a snapshot stores, and how two sets of them differ.

Each is a property of the shape alone, so it does not depend on how the faces are split.
"""

import json
from dataclasses import asdict, dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from renderer.api import tessellate
from renderer.kernel.quadrature import gauss_rule
from renderer.kernel.vectors import diagonal
from renderer.model.model import Model
from renderer.splines.curve import Curve
from renderer.support.arrays import Floats
from renderer.support.errors import InputError, warn

# The fraction by which a measure may differ. The integrals are far more accurate, but a CAD
# program refits a face's boundary when it splits the face.
_RELATIVE_TOLERANCE = 1e-5
# The fraction of the largest coordinate that is allowed for rounding error. It matters for a
# small model far from the origin.
_ROUNDING = 1e-12
# The tolerance of the mesh that gives the centroid, as a fraction of the bounds' diagonal.
_MESH_TOLERANCE = 1 / 2000
# Unit normals that differ by less than this are equal, at the precision of float32.
_SAME_NORMAL = 1e-6
# Quadrature nodes on each span of a curve: enough for a span with a cusp to be within 0.1%.
_NODES_PER_SPAN = 48
_POWERS = {"volume": "³", "area": "²", "length": ""}  # of the unit of length


@dataclass(frozen=True)
class Geometry:
    """A snapshot holds these fields as JSON, so their names must stay as they are."""

    unit: str | None
    bounds: list[list[float]]  # (2, 3)
    volume: float | None  # None if nothing is closed
    area: float
    length: float  # of the free curves
    centroid: list[float] | None  # (3,), or None if it could not be computed
    centroid_of: str  # "volume", "area" or "length"
    centroid_error: float  # how far the true centroid may be from this one

    @classmethod
    def from_json(cls, text: str) -> Self:
        """Raises ValueError if the text is damaged. Unknown fields are ignored."""
        try:
            data = json.loads(text)
            volume, centroid = data["volume"], data["centroid"]
            return cls(
                unit=data["unit"],
                bounds=np.array(data["bounds"], float).reshape(2, 3).tolist(),
                volume=None if volume is None else float(volume),
                area=float(data["area"]),
                length=float(data["length"]),
                centroid=centroid and np.array(centroid, float).reshape(3).tolist(),
                centroid_of=data["centroid_of"],
                centroid_error=float(data["centroid_error"]),
            )
        except (KeyError, TypeError, ValueError) as error:
            raise ValueError("its record of the geometry is damaged") from error

    def to_json(self) -> str:
        return json.dumps(asdict(self))


def measure_geometry(model: Model) -> Geometry:
    curves = [
        item.transformed(instance.transform)
        for instance in model.instances
        for item in instance.body.items
        if isinstance(item, Curve)
    ]
    length = float(sum(curve.arc_length() for curve in curves))
    centroid, centroid_of, error = None, "length", 0.0
    if model.area:
        try:
            centroid, centroid_of, error = _find_mesh_centroid(model)
        except InputError as reason:
            warn([f"the snapshot leaves out the centroid, because {reason}"], model.name)
    elif length:
        centroid, error = _find_curve_centroid(curves, length, diagonal(model.bounds))
    return Geometry(
        unit=model.unit,
        bounds=model.bounds.tolist(),
        volume=model.volume,
        area=float(model.area),
        length=length,
        centroid=None if centroid is None else centroid.tolist(),
        centroid_of=centroid_of,
        centroid_error=error,
    )


def _find_mesh_centroid(model: Model) -> tuple[Floats, str, float]:
    """Return the centroid (3,), what it is the centroid of, and a bound on its error.

    It is the centroid of the "volume" if the model is closed, and otherwise of the "area".
    """
    size, middle = diagonal(model.bounds), model.bounds.mean(axis=0)
    tolerance = _MESH_TOLERANCE * size
    mesh = tessellate(model, tolerance=tolerance)
    corners = mesh.positions[mesh.triangles] - middle
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) / 2
    areas, centres = np.linalg.norm(normals, axis=1), corners.mean(axis=1)
    if not areas.any():
        raise InputError("the model's mesh is empty")
    volumes = np.einsum("ij,ij->i", normals, centres) / 3  # of the tetrahedra with apex `middle`
    if not model.volume or mesh.open_edges or volumes.sum() <= 0:
        # The triangles deviate from the surface and its boundary, and so do their areas.
        error = 2 * tolerance + size * abs(areas.sum() / model.area - 1)
        return middle + areas @ centres / areas.sum(), "area", float(error)
    centroid = 0.75 * volumes @ centres / volumes.sum()
    # Each triangle of a curved face misses a layer that is at most as thick as the tolerance.
    curved = np.ptp(mesh.normals[mesh.triangles], axis=1).max(axis=1) > _SAME_NORMAL
    moment = tolerance * areas[curved] @ np.linalg.norm(centres[curved] - centroid, axis=1)
    return middle + centroid, "volume", float(moment / volumes.sum())


def _find_curve_centroid(curves: list[Curve], length: float, size: float) -> tuple[Floats, float]:
    """Return the centroid (3,) of curves whose total length is known, and its error.

    `size` is the diagonal of their bounds.
    """
    nodes, weights = gauss_rule(_NODES_PER_SPAN)
    moment, total = np.zeros(3), 0.0
    for curve in curves:
        cuts = np.unique(np.clip([*curve.breakpoints, *curve.domain], *curve.domain))
        widths = np.diff(cuts)[:, None]
        t = (cuts[:-1, None] + widths * nodes).ravel()
        lengths = (widths * weights).ravel() * np.linalg.norm(curve.derivative(t), axis=1)
        points = curve.evaluate(t)
        moment[: points.shape[1]] += lengths @ points
        total += float(lengths.sum())
    return moment / total, 2 * size * abs(total / length - 1)


def describe_changes(old: Geometry, new: Geometry) -> list[str]:
    """Return a phrase for each measure that differs, such as "volume 5,748.7 → 5,729.5 mm³"."""
    changes = []
    for name, power in _POWERS.items():
        before, after = getattr(old, name), getattr(new, name)
        unit = f" {new.unit}{power}" if new.unit else ""
        if before is None and after is not None:
            changes.append(f"volume none (not closed) → {_format(after, after)}{unit}")
        elif before is not None and after is None:
            changes.append(f"volume {_format(before, before)}{unit} → none (not closed)")
        elif before != after and abs(after - before) > _RELATIVE_TOLERANCE * abs(before):
            changes.append(f"{name} {_format_change([before], [after], '')}{unit}")
    unit = f" {new.unit}" if new.unit else ""
    allowed = _RELATIVE_TOLERANCE * diagonal(np.array(old.bounds))
    allowed += _ROUNDING * float(np.abs(old.bounds).max())
    for axis, before, after in zip(
        "xyz", np.transpose(old.bounds), np.transpose(new.bounds), strict=True
    ):
        if abs(after - before).max() > allowed:
            changes.append(f"bounds in {axis} {_format_change(before, after, '[]')}{unit}")
    if old.centroid and new.centroid and old.centroid_of == new.centroid_of:
        shift = np.linalg.norm(np.subtract(new.centroid, old.centroid))
        if shift > allowed + old.centroid_error + new.centroid_error:
            changes.append(f"centroid {_format_change(old.centroid, new.centroid, '()')}{unit}")
    return changes


def _format_change(before: ArrayLike, after: ArrayLike, brackets: str) -> str:
    """Format both lists of numbers, with enough decimals for three digits of their difference."""
    sides = np.array([before, after], float)
    step = float(np.abs(sides[1] - sides[0]).max())
    lists = (", ".join(_format(value, step) for value in side) for side in sides)
    return " → ".join(brackets[:1] + numbers + brackets[1:] for numbers in lists)


def _format(value: float, step: float) -> str:
    decimals = max(1, 2 - int(np.floor(np.log10(abs(step) or 1))))
    return f"{value:z,.{decimals}f}".rstrip("0").rstrip(".")
