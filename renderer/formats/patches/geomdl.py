"""One of geomdl's curves, surfaces or volumes, given as the dictionary that its JSON holds."""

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


def read_entry(entry: Any, kind: str, place: str, contents: Contents) -> None:
    """Add a shape of a kind in `AXES`. A warning calls it "the surface" and then `place`."""
    for spline in _splines(entry, AXES[kind]):
        if kind != "surface" or not entry.get("trims"):
            contents.add(spline)
            continue
        assert isinstance(spline, Surface)
        try:
            faces = _trimmed(spline, field(entry["trims"], "data", list))
        except InputError as error:
            name = f"{spline.name!r} " if spline.name else ""
            contents.warn(trimming.left_out(f"the surface {name}{place}", error))
        else:
            for face in faces:
                contents.add(face)
    if kind == "volume":
        contents.warn("a volume's inside is not drawn; its six boundary surfaces are shown")


def field(record: Any, key: str, kind: type = object) -> Any:
    if not isinstance(record, dict) or key not in record:
        raise InputError(f'expected an object with the key "{key}", as geomdl writes, found none')
    if not isinstance(record[key], kind):
        expected = {"dict": "an object", "list": "a list", "str": "a string"}[kind.__name__]
        raise InputError(f'expected "{key}" to be {expected}, found {record[key]!r:.40}')
    return record[key]


def _count(record: Any, key: str) -> Any:
    value = field(record, key)
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _splines(entry: Any, axes: list[str]) -> list[Curve | Surface]:
    """A curve, a surface or a volume's boundary. Points are listed v fastest, then u, then w."""
    control = field(entry, "control_points", dict)
    flat = checks.numbers(field(control, "points", list), "control points")
    sizes = [_count(entry, f"size{axis}") if axis else len(flat) for axis in axes]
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
    degrees = [_count(entry, f"degree{axis}") or 0 for axis in axes]
    knots = [field(entry, f"knotvector{axis}", list) for axis in axes]
    name = str(entry.get("name") or "")
    if len(shape) < 3:
        return [_spline(flat[order], weights, degrees, knots, name)]
    return _boundary(flat[order], weights, degrees, knots, name)


def _boundary(
    points: Floats, weights: Floats | None, degrees: list[Any], knots: list[Any], name: str
) -> list[Curve | Surface]:

    w = np.ones(points.shape[:3]) if weights is None else weights
    faces = []
    for axis in range(3):
        along = Curve.bspline(np.zeros((points.shape[axis], 2)), degrees[axis], knots[axis])
        # Taken from the left and from the right in turn, so that each end lies in its own span.
        vector = np.asarray(knots[axis], dtype=float)
        start = cox_de_boor(vector, along.degree, along.domain[0])
        end = cox_de_boor(-vector[::-1], along.degree, -along.domain[1])[::-1]
        others = [k for k in range(3) if k != axis]
        for shares in (start, end):
            weight = np.tensordot(shares, w, (0, axis))
            if not weight.all():
                raise InputError("weights: expected none that is zero on a volume's boundary")
            face = np.tensordot(shares, points * w[..., None], (0, axis)) / weight[..., None]
            form = [degrees[k] for k in others], [knots[k] for k in others]
            faces.append(_spline(face, None if weights is None else weight, *form, name))
    return faces


def _spline(
    points: Floats, weights: Floats | None, degrees: list[Any], knots: list[Any], name: str
) -> Curve | Surface:
    basis = "bspline" if weights is None else "nurbs"
    if len(degrees) == 1:
        return Curve(basis, points, weights=weights, degree=degrees[0], knots=knots[0], name=name)
    if points.shape[-1] == 2:
        points = np.concatenate([points, np.zeros_like(points[..., :1])], axis=-1)
    return Surface(basis, points, weights=weights, degree=degrees, knots=knots, name=name)


def _trimmed(surface: Surface, trims: list[Any]) -> list[Face | Surface]:
    """geomdl cuts out a trim's inside, unless it is reversed: then it keeps only the inside."""
    loops = [(_keeps_inside(trim), _loop(trim)) for trim in trims]
    outers = [loop for kept, loop in loops if kept]
    holes = [loop for kept, loop in loops if not kept]
    if len(outers) < 2:
        return trimming.trimmed(surface, [trimming.Region(outers[0] if outers else None, holes)])
    starts = np.array([hole[0].evaluate(hole[0].domain[0]) for hole in holes]).reshape(-1, 2)
    regions = []
    for outer in outers:
        inside = surface.trimmed(outer).contains(*starts.T)
        regions.append(trimming.Region(outer, [holes[k] for k in np.flatnonzero(inside)]))
    return trimming.trimmed(surface, regions)


def _keeps_inside(trim: Any) -> bool:
    """Older files call the key "sense"."""
    return isinstance(trim, dict) and bool(trim.get("reversed", trim.get("sense")))


def _loop(trim: Any, *, nested: bool = False) -> trimming.Loop:
    kind = field(trim, "type", str)
    if kind == "container" and not nested:
        loop = [curve for part in field(trim, "data", list) for curve in _loop(part, nested=True)]
        if not loop:
            raise InputError("expected curves in a trim's container, found none")
        return loop
    if kind == "freeform":
        return [trimming.in_plane(Curve.bezier(field(trim, "points", list), degree=1))]
    (curve,) = _splines(trim, AXES["curve"])
    assert isinstance(curve, Curve)
    return [trimming.in_plane(curve)]
