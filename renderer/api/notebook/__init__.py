"""A live view in Jupyter. The kernel draws it, so the server needs no display."""

from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from renderer.support.errors import RendererError

if TYPE_CHECKING:
    from renderer.api.notebook.view import Widget


def widget(model: Any = "teapot", *, text: str | None = None, **options: Any) -> "Widget":
    """Return a notebook view to orbit, pan, zoom and pick in. Keywords are as for `render`."""
    if not find_spec("anywidget"):
        raise RendererError('this needs anywidget: pip install "bezview[notebook]"')
    from renderer.api.notebook.view import Widget

    return Widget(model, text=text, **options)
