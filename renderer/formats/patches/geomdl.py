"""Reads one geomdl curve, surface or volume from its JSON dictionary."""

from typing import Any

import numpy as np

from renderer.brep.face import Face
from renderer.formats import trimming
from renderer.formats.contents import Contents
from renderer.kernel import checks
from renderer.kernel.knots import cox_de_boor
from renderer.splines.curve import Curve
from renderer.splines.surface import Surface
from renderer.support.arrays import Floats
from renderer.support.errors import InputError

AXES = {"curve": [""], "surface": ["_u", "_v"], "volume": ["_u", "_v", "_w"]}


def read_entry(entry: Any, kind: str, location: str, contents: Contents) -> None:
    """Add a shape whose kind is a key of `AXES`. `location` identifies it in warnings."""
    for spline in _read_splines(entry, AXES[kind]):
        if kind != "surface" or not entry.get("trims"):
            contents.add(spline)
            continue
        assert isinstance(spline, Surface)
        try:
            faces = _apply_trims(spline, get_field(entry["trims"], "data", list))
        except InputError as error:
            name = f"{spline.name!r} " if spline.name else ""
            contents.warn(trimming.describe_dropped_surface(f"the surface {name}{location}", error))
        else:
            for face in faces:
                contents.add(face)
    if kind == "volume":
        contents.warn("a volume's inside is not drawn; its six boundary surfaces are shown")


def get_field(record: Any, key: str, kind: type = object) -> Any:
    """Return `record[key]`, or raise InputError if it is missing or not of type `kind`."""
    if not isinstance(record, dict) or key not in record:
        raise InputError(f'expected an object with the key "{key}", as geomdl writes, found none')
    if not isinstance(record[key], kind):
        expected = {"dict": "an object", "list": "a list", "str": "a string"}[kind.__name__]
        raise InputError(f'expected "{key}" to be {expected}, found {record[key]!r:.40}')
    return record[key]


def _read_count(record: Any, key: str) -> Any:
    value = get_field(record, key)
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _read_splines(entry: Any, axes: list[str]) -> list[Curve | Surface]:
    """Read a curve, a surface or a volume's boundary. Points run v fastest, then u, then w."""
    control = get_field(entry, "control_points", dict)
    flat = checks.numbers(get_field(control, "points", list), "control points")
    sizes = [_read_count(entry, f"size{axis}") if axis else len(flat) for axis in axes]
    shape = [checks.whole(size, "the number of control points", 2, 2**31) for size in sizes]
    if flat.ndim != 2 or len(flat) != np.prod(shape, dtype=float):
        expected = " × ".join(map(str, shape))
        raise InputError(f"expected {expected} control points, found shape {flat.shape}")
    order = np.arange(len(flat))
    if len(shape) < 3:
        order = order.reshape(shape)
    else:
        order = np.moveaxis(order.reshape(shape[2], *shape[:2]), 0, 2)
    weights = control.get("weights")
    if weights is not None:
        weights = checks.numbers(weights, "weights", (len(flat),))[order]
    degrees = [_read_count(entry, f"degree{axis}") or 0 for axis in axes]
    knots = [get_field(entry, f"knotvector{axis}", list) for axis in axes]
    name = str(entry.get("name") or "")
    if len(shape) < 3:
        return [_build_spline(flat[order], weights, degrees, knots, name)]
    return _extract_boundary(flat[order], weights, degrees, knots, name)


def _extract_boundary(
    points: Floats, weights: Floats | None, degrees: list[Any], knots: list[Any], name: str
) -> list[Curve | Surface]:
    """Return the six boundary surfaces of a volume with control points (nu, nv, nw, 3)."""
    w = np.ones(points.shape[:3]) if weights is None else weights
    faces = []
    for axis in range(3):
        along = Curve.bspline(np.zeros((points.shape[axis], 2)), degrees[axis], knots[axis])
        # The end is evaluated on mirrored knots, because knot spans exclude their right end.
        vector = np.asarray(knots[axis], dtype=float)
        start = cox_de_boor(vector, along.degree, along.domain[0])
        end = cox_de_boor(-vector[::-1], along.degree, -along.domain[1])[::-1]
        others = [k for k in range(3) if k != axis]
        for basis_values in (start, end):
            weight = np.tensordot(basis_values, w, (0, axis))
            if not weight.all():
                raise InputError("weights: expected none that is zero on a volume's boundary")
            face = np.tensordot(basis_values, points * w[..., None], (0, axis)) / weight[..., None]
            form = [degrees[k] for k in others], [knots[k] for k in others]
            faces.append(_build_spline(face, None if weights is None else weight, *form, name))
    return faces


def _build_spline(
    points: Floats, weights: Floats | None, degrees: list[Any], knots: list[Any], name: str
) -> Curve | Surface:
    basis = "bspline" if weights is None else "nurbs"
    if len(degrees) == 1:
        return Curve(basis, points, weights=weights, degree=degrees[0], knots=knots[0], name=name)
    if points.shape[-1] == 2:
        points = np.concatenate([points, np.zeros_like(points[..., :1])], axis=-1)
    return Surface(basis, points, weights=weights, degree=degrees, knots=knots, name=name)


def _apply_trims(surface: Surface, trims: list[Any]) -> list[Face | Surface]:
    """Trim a surface. geomdl removes a loop's inside, or its outside if it is reversed."""
    loops = [(_keeps_inside(trim), _read_loop(trim)) for trim in trims]
    outers = [loop for kept, loop in loops if kept]
    holes = [loop for kept, loop in loops if not kept]
    if len(outers) < 2:
        return trimming.trim_to_regions(
            surface, [trimming.Region(outers[0] if outers else None, holes)]
        )
    starts = np.array([hole[0].evaluate(hole[0].domain[0]) for hole in holes]).reshape(-1, 2)
    regions = []
    for outer in outers:
        inside = surface.trimmed(outer).contains(*starts.T)
        regions.append(trimming.Region(outer, [holes[k] for k in np.flatnonzero(inside)]))
    return trimming.trim_to_regions(surface, regions)


def _keeps_inside(trim: Any) -> bool:
    """Return whether a loop is reversed. Older geomdl files call the key "sense"."""
    return isinstance(trim, dict) and bool(trim.get("reversed", trim.get("sense")))


def _read_loop(trim: Any, *, nested: bool = False) -> trimming.Loop:
    kind = get_field(trim, "type", str)
    if kind == "container" and not nested:
        loop = [
            curve
            for part in get_field(trim, "data", list)
            for curve in _read_loop(part, nested=True)
        ]
        if not loop:
            raise InputError("expected curves in a trim's container, found none")
        return loop
    if kind == "freeform":
        return [trimming.convert_to_pcurve(Curve.bezier(get_field(trim, "points", list), degree=1))]
    (curve,) = _read_splines(trim, AXES["curve"])
    assert isinstance(curve, Curve)
    return [trimming.convert_to_pcurve(curve)]
