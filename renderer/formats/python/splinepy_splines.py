"""Converts splinepy's Bézier, B-spline and NURBS curves, surfaces, volumes and multipatches."""

from typing import Any

import numpy as np

from renderer.formats.contents import Contents
from renderer.formats.patches.geomdl import read_entry
from renderer.formats.python.functions import bezier_knots, build_function_model
from renderer.formats.python.geomdl_shapes import build_spline_entry, kind_of
from renderer.model.model import Model
from renderer.support.errors import InputError


def converted(value: Any) -> Model | None:
    if hasattr(value, "patches"):
        models = [_from_spline(patch) for patch in value.patches]
        warnings = {warning: None for model in models for warning in model.warnings}
        return Model([item for model in models for item in model.items], warnings=warnings)
    return _from_spline(value) if hasattr(value, "control_points") else None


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
    order = (np.moveaxis(order, 2, 0) if len(sizes) == 3 else order).ravel()
    weights = np.ravel(spline.weights)[order] if spline.is_rational else None
    entry, contents = build_spline_entry(points[order], weights, sizes, degrees, knots), Contents()
    read_entry(entry, kind_of(len(sizes)), "", contents)
    return contents.model()
