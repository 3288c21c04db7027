"""Loading, saving and meshing."""

import os
from typing import TYPE_CHECKING, Any

from renderer import formats
from renderer.model.model import Model
from renderer.support import options
from renderer.support.errors import InputError, warn
from renderer.support.settings import check_option, read_level

if TYPE_CHECKING:
    from renderer.tessellation.mesh import Mesh


def load(source: Any = "teapot", *, text: str | None = None) -> Model:
    """Load a model from a path, "-" for standard input, a built-in name, or geometry in memory.

    For a font, `text` is the text to typeset. Anything that cannot be shown as written gives a
    RendererWarning.
    """
    model = formats.as_model(source, text=text)
    if model is not source:
        warn(model.warnings, model.name)
    return model


def save(model: Any, path: str | os.PathLike[str], *, format: str | None = None) -> None:
    """Write the exact curves and surfaces, in the format that the file's extension selects."""
    warn(formats.save(load(model), path, format=format), os.fsdecode(path))


def tessellate(model: Any, *, level: int | None = None, tolerance: float | None = None) -> "Mesh":
    """Return a triangle mesh of a model's surfaces.

    With `level`, each patch gets `level` × `level` cells. Otherwise the mesh adapts so that every
    point is within `tolerance` of the surface, by default 1/2000 of the bounding box's diagonal.
    """
    from renderer.tessellation.assembly import tessellate_model
    from renderer.tessellation.budget import keep_freed_memory
    from renderer.tessellation.tolerance.mesher import default_tolerance

    if level is not None and tolerance is not None:
        raise InputError("give level or tolerance, not both")
    keep_freed_memory()
    model = load(model)
    if level is not None:
        return tessellate_model(model, check_option("level", level, read_level), 0.0)
    if tolerance is None:
        return tessellate_model(model, None, default_tolerance(model))
    return tessellate_model(model, None, check_option("tolerance", tolerance, options.positive))
