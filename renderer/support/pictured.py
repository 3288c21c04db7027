"""Lets Jupyter show geometry as a picture."""


class Pictured:
    """A mixin for whatever `renderer.render` can draw."""

    def _repr_png_(self) -> bytes | None:
        from renderer.api import png_bytes

        return png_bytes(self)
