"""Converts splinepy's Bézier, B-spline and NURBS curves, surfaces, volumes and multipatches."""

from typing import Any

import numpy as np

from renderer.formats.contents import Contents
from renderer.formats.patches.geomdl import read_entry
from renderer.formats.python.functions import (
    bezier_knots,
    build_function_model,
    build_rational_graph,
)
from renderer.formats.python.geomdl_shapes import build_spline_entry, kind_of
from renderer.model.model import Model
from renderer.splines.surface import Surface
from renderer.support.errors import InputError

# Data that is not a scalar spline is sampled this many times along u and along v.
_DATA_SAMPLES = 129


def converted(value: Any) -> Model | None:
    if hasattr(value, "patches"):
        models = [_convert_with_data(patch) for patch in value.patches]
        warnings = {warning: None for model in models for warning in model.warnings}
        return Model([item for model in models for item in model.items], warnings=warnings)
    return _convert_with_data(value) if hasattr(value, "control_points") else None


def _convert_with_data(spline: Any) -> Model:
    """Convert a spline, and attach its `spline_data` to its surface as named fields."""
    model, names = _from_spline(spline), list(spline.spline_data.keys())
    if not names:
        return model
    surface = model.items[0]
    if len(model.items) > 1 or not isinstance(surface, Surface):
        return model.replace(warnings=[*model.warnings, "spline_data is shown only on surfaces"])
    # The first field is the one that is shown by default.
    chosen = spline.show_options.get("data", None)
    fields, warnings = [], list(model.warnings)
    for name in sorted(names, key=lambda name: name != chosen):
        try:
            fields.append((str(name), _convert_data(spline, name, surface)))
        except Exception as error:  # it may be the user's function that fails
            warnings.append(f"spline_data[{name!r}] is left out: {error}")
    surface._set(_fields=tuple(fields))
    return model.replace(warnings=warnings)


def _convert_data(spline: Any, name: str, surface: Surface) -> Any:
    """Return a field's graph. It is exact for a scalar spline, and otherwise splinepy's samples."""
    data = spline.spline_data[name]
    data = data.data if getattr(data, "function", True) is None else data
    if getattr(data, "para_dim", 0) == 2 and data.dim == 1:
        return _from_spline(data).items[0]
    u, v = (np.linspace(*ends, _DATA_SAMPLES) for ends in surface.domain)
    queries = np.stack(np.meshgrid(u, v, indexing="ij"), axis=-1).reshape(-1, 2)
    sampled = (
        data.evaluate(queries) if hasattr(data, "evaluate") else data.as_vertex_data(on=queries)
    )
    values = np.reshape(sampled, (len(queries), -1))
    scalars = values if values.shape[1] == 1 else np.linalg.norm(values, axis=1)
    knots = [np.pad(t, 1, "edge") for t in (u, v)]
    return build_function_model(scalars.reshape(len(u), len(v)), [1, 1], knots).items[0]


def _from_spline(spline: Any) -> Model:
    if spline.control_points is None or spline.para_dim > 3:
        raise InputError("expected a spline with control points and one to three parameters")
    degrees, sizes = list(map(int, spline.degrees)), list(map(int, spline.control_mesh_resolutions))
    if spline.has_knot_vectors:
        knots = [np.array(vector) for vector in spline.knot_vectors]
    else:
        knots = [bezier_knots([0.0, 1.0], degree) for degree in degrees]
    # splinepy lists the points with u fastest, then v, then w.
    order = np.arange(np.prod(sizes)).reshape(sizes, order="F")
    points = np.asarray(spline.control_points)
    if not spline.is_rational and len(sizes) < 3:
        return build_function_model(points[order], degrees, knots)
    if len(sizes) < 3 and points.shape[1] == 1:
        return build_rational_graph(
            points[order, 0], np.ravel(spline.weights)[order], degrees, knots
        )
    order = (np.moveaxis(order, 2, 0) if len(sizes) == 3 else order).ravel()
    weights = np.ravel(spline.weights)[order] if spline.is_rational else None
    entry, contents = build_spline_entry(points[order], weights, sizes, degrees, knots), Contents()
    read_entry(entry, kind_of(len(sizes)), "", contents)
    return contents.model()
