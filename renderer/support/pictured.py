"""Lets Jupyter show geometry as a picture."""


class Pictured:
    """A mixin that gives a notebook preview to any class that `renderer.render` can draw."""

    def _repr_png_(self) -> bytes | None:
        from renderer.api import png_bytes

        return png_bytes(self)
