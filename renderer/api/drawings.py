"""Vector drawings, which need no OpenGL unless they are shaded."""

import os
from typing import Any

from renderer.api.models import load
from renderer.support.atomic import is_same_file
from renderer.support.errors import InputError
from renderer.support.options import is_drawing, ratio
from renderer.support.progress import activity
from renderer.support.settings import Settings, check_option


def draw(
    model: Any,
    path: str | os.PathLike[str],
    *,
    scale: str | float | None = None,
    text: str | None = None,
    **options: Any,
) -> None:
    """Write a drawing with hidden lines removed, as .svg or .pdf. The options are `render`'s.

    A `scale` such as "1:2" makes the drawing orthographic, with a true size on paper. If a
    `shading` or a `field` is given, the shaded picture lies under the lines.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path: expected the name of a file, found {path!r:.60}")
    if not is_drawing(path):
        raise InputError(f"{os.fspath(path)}: a drawing's name must end in .svg or .pdf")
    _check_not_a_source(model, path)
    given = {name: value for name, value in options.items() if value is not None}
    defaults: dict[str, Any] = {"background": "transparent"}
    if scale is not None or given.get("views"):
        defaults["projection"] = "orthographic"
    settings = Settings().updated(**defaults).updated(**given)
    if scale is not None:
        scale = check_option("scale", scale, ratio)
        _check_true_scale(settings)
        settings = settings.updated(stretch=(1, 1, 1))  # A graph would be stretched by default.
    from renderer.drawing.compose import Paper
    from renderer.drawing.saving import save_drawing

    is_shaded = given.get("shading", "none") != "none" or settings.field not in (None, "none")
    loaded = load(model, text=text)
    with activity("Drawing") as report:
        save_drawing(loaded, path, settings, Paper(is_shaded, scale, "size" in given), report)


def _check_not_a_source(model: Any, path: str | os.PathLike[str]) -> None:
    """Refuse to write over the model, which may be an SVG file too."""
    for source in model if isinstance(model, list | tuple) else [model]:
        if isinstance(source, str | os.PathLike) and is_same_file(source, path):
            raise InputError(f"{os.fspath(path)} is the model's own file; choose another name")


def _check_true_scale(settings: Settings) -> None:
    if settings.projection == "perspective":
        raise InputError("scale: a drawing in perspective has no true size; leave out projection")
    if settings.zoom != 1:
        raise InputError("give scale or zoom, not both")
    if settings.stretch is not None:
        raise InputError("give scale or stretch, not both")
