"""Converts other libraries' curves and surfaces, without importing those libraries."""

from importlib import import_module
from typing import Any

from renderer.model.model import Model
from renderer.splines.surface import Surface

# The converter module for each package that may define the object's class or a base class.
_CONVERTERS = {
    "renderer": "python.meshes",
    "trimesh": "python.trimesh_objects",
    "scipy": "python.scipy_splines",
    "geomdl": "python.geomdl_shapes",
    "splinepy": "python.splinepy_splines",
    "bezier": "python.bezier_shapes",
    "matplotlib": "python.matplotlib_paths",
    **dict.fromkeys(("OCP", "cadquery", "build123d", "rhino3dm", "_rhino3dm"), "cad.objects"),
}


def converted(value: Any) -> Model | None:
    """Convert another library's object to a model, or return None if its type is unknown."""
    packages = (kind.__module__.partition(".")[0] for kind in type(value).__mro__)
    # FITPACK's splines are plain tuples, and a stand-in for a BSpline need only have t, c and k.
    package = next(filter(_CONVERTERS.__contains__, packages), "scipy")
    model: Model | None = import_module(f"renderer.formats.{_CONVERTERS[package]}").converted(value)
    return model


def find_scalar_graph(value: Any) -> Surface | None:
    """Return the graph of another library's scalar spline of two parameters, or None.

    Raise ValueError for any other spline.
    """
    if (model := converted(value)) is None:
        return None
    if not (model.graph and len(model.items) == 1 and isinstance(model.items[0], Surface)):
        raise ValueError("a spline of two parameters with scalar values")
    return model.items[0]
