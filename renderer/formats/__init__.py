"""Reading and writing model files, and converting other libraries' splines."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from renderer.formats.loading import builtin_names, load
    from renderer.formats.objects import as_model
    from renderer.formats.saving import can_overwrite, save

__all__ = ["as_model", "builtin_names", "can_overwrite", "load", "save"]
_MODULES = {
    "as_model": "objects",
    "builtin_names": "loading",
    "can_overwrite": "saving",
    "load": "loading",
    "save": "saving",
}


def __getattr__(name: str) -> Any:
    """Import on first use, so that the process that reads CAD files starts without numpy."""
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
