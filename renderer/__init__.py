"""bezview: Bézier, B-spline and NURBS curves and surfaces, true at any zoom.

The public API is `__all__`. Everything else in this package may change.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from renderer import shapes, testing
    from renderer.api import Renderer, animate, draw, load, render, save, tessellate, view, widget
    from renderer.api.measuring import compare, distance
    from renderer.brep.face import Face
    from renderer.kernel import bases
    from renderer.model.model import Model
    from renderer.model.part import Part
    from renderer.splines.curve import Curve
    from renderer.splines.patches import Patches
    from renderer.splines.points import Points
    from renderer.splines.surface import Surface
    from renderer.support.errors import RendererError, RendererWarning
    from renderer.support.images import save_image
    from renderer.support.settings import Camera
    from renderer.tessellation.mesh import Mesh

__version__ = "0.1.0"

__all__ = [
    "Camera",
    "Curve",
    "Face",
    "Mesh",
    "Model",
    "Part",
    "Patches",
    "Points",
    "Renderer",
    "RendererError",
    "RendererWarning",
    "Surface",
    "animate",
    "bases",
    "compare",
    "distance",
    "draw",
    "load",
    "render",
    "save",
    "save_image",
    "shapes",
    "tessellate",
    "testing",
    "view",
    "widget",
]

# Names are imported on first use, so that each command loads only what it needs.
_MODULES = {"bases": "kernel.bases", "shapes": "shapes", "testing": "testing"}
_DEFINING_MODULES = {
    "Camera": "support.settings",
    "Curve": "splines.curve",
    "Face": "brep.face",
    "Mesh": "tessellation.mesh",
    "Model": "model.model",
    "Part": "model.part",
    "Patches": "splines.patches",
    "Points": "splines.points",
    "RendererError": "support.errors",
    "RendererWarning": "support.errors",
    "Surface": "splines.surface",
    "compare": "api.measuring",
    "distance": "api.measuring",
    "save_image": "support.images",
}


def _import_public_name(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'renderer' has no attribute {name!r}")
    if name in _MODULES:
        return importlib.import_module(f"renderer.{_MODULES[name]}")
    return getattr(importlib.import_module(f"renderer.{_DEFINING_MODULES.get(name, 'api')}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


if not TYPE_CHECKING:  # with a module __getattr__, a type checker would accept any name
    __getattr__ = _import_public_name
