"""Converts in-memory shapes of OCP, CadQuery, build123d and rhino3dm to models."""

from typing import Any

from renderer.model.model import Model
from renderer.support.errors import InputError

FORMAT = "cad"


def converted(value: Any) -> Model | None:
    """Return the model of a CAD library's object, or None for any other value."""
    packages = {kind.__module__.partition(".")[0] for kind in type(value).__mro__}
    if packages & {"rhino3dm", "_rhino3dm"}:
        from renderer.formats.cad.rhino.files import document
    elif packages & {"OCP", "cadquery", "build123d"} and not isinstance(value, list):
        from renderer.formats.cad.occ.objects import document
    else:
        return None
    from renderer.formats.cad.building import build

    model = build(document(value), "", FORMAT)
    if not model.items:
        why = "".join(f"; {warning}" for warning in model.warnings)
        raise InputError(
            f"expected curves or surfaces, found none in a {type(value).__name__}{why}"
        )
    return model
