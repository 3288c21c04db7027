"""Offscreen rendering, which needs no display."""

import threading
from contextlib import closing
from typing import TYPE_CHECKING, Any, Self

from renderer.api.models import load
from renderer.model.model import Model
from renderer.model.part import Part
from renderer.splines.curve import Curve
from renderer.support.arrays import Pixels
from renderer.support.errors import RendererError
from renderer.support.frozen import Frozen
from renderer.support.images import encode_png
from renderer.support.progress import activity
from renderer.support.settings import Settings

if TYPE_CHECKING:
    from renderer.graphics.framing import Framing
    from renderer.graphics.offscreen import Offscreen

NOTEBOOK_SIZE = (720, 450)  # pixels
# A preview has no wireframe above this many triangles, because the lines would hide the mesh.
_MAX_WIREFRAME_TRIANGLES = 10_000
# A mesh has no preview above this many triangles, because drawing it would take seconds.
_MAX_PREVIEW_TRIANGLES = 500_000


class Renderer:
    """Renders many frames, keeping its OpenGL context, shaders and meshes between them.

    The keywords are the flags of `bezview render`, and `camera`. Keywords given here are the
    defaults for every frame. Several threads may use one Renderer; their calls run one at a time.
    """

    def __init__(self, **options: Any) -> None:
        self._settings = Settings().updated(**options)
        self._projection = options.get("projection")
        from renderer.graphics.offscreen import Offscreen

        self._offscreen: Offscreen | None = Offscreen()
        self._offscreen.run(lambda painter: None)  # raises now if there is no OpenGL
        self._framing: Framing | None = None
        self._source: Any = None  # the `model` argument of the last frame
        self._lock = threading.RLock()

    def render(self, model: Any = "teapot", *, text: str | None = None, **options: Any) -> Pixels:
        """Return a uint8 array (height, width, 4) of sRGB and straight alpha, top row first."""
        from renderer.graphics.framing import Framing
        from renderer.graphics.gl.context import claim_driver

        # This check comes before the lock, because a fork may have copied the lock while held.
        claim_driver()
        settings = self._settings.updated(**options)
        projection = options.get("projection", self._projection)
        with self._lock:
            if self._offscreen is None:
                raise RendererError("this Renderer is closed")
            if self._framing is None or not _is_same_geometry(self._source, model):
                self._framing = Framing(load(model, text=text))
                self._source = tuple(model) if isinstance(model, list) else model
            return _draw(self._offscreen, self._framing, settings, projection)

    def close(self) -> None:
        with self._lock:
            if self._offscreen is not None:
                self._offscreen.close()
            self._offscreen = self._framing = self._source = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


def _draw(
    offscreen: "Offscreen", framing: "Framing", settings: Settings, projection: str | None
) -> Pixels:
    """Draw one view, or a sheet of views. `projection` is the one that the caller gave, if any."""
    if not settings.views:
        return offscreen.image(framing.model, framing.aimed(settings))
    from renderer.graphics.view_sheet import draw_views

    return draw_views(offscreen, framing, settings.updated(projection=projection or "orthographic"))


def _is_same_geometry(old: Any, new: Any) -> bool:
    """Return whether both hold the same immutable objects, with equal colours and transforms."""
    pairs = [(old, new)]
    while pairs:
        a, b = pairs.pop()
        if isinstance(a, tuple) and isinstance(b, list | tuple) and len(a) == len(b):
            pairs += zip(a, b, strict=True)
        elif a is b and isinstance(a, Frozen):
            continue
        elif (
            isinstance(a, Model)
            and isinstance(b, Model)
            and _appearance_key(a) == _appearance_key(b)
        ):
            pairs.append((a.items, b.items))
        elif (
            isinstance(a, Part) and isinstance(b, Part) and _appearance_key(a) == _appearance_key(b)
        ):
            pairs.append((a.model, b.model))
        else:
            return False
    return True


def _appearance_key(holder: Model | Part) -> tuple[object, ...]:
    """Return the attributes, apart from the geometry, that affect how `holder` is drawn."""
    if isinstance(holder, Part):
        finish = holder.color, holder.opacity, holder.material
        return holder.name, holder.group, holder.hidden, finish, holder.transform.tobytes()
    arrays = holder.page, *holder.texture_coordinates
    return holder.name, holder.unit, holder.graph, holder.colors, *map(id, arrays)


def render(model: Any = "teapot", *, text: str | None = None, **options: Any) -> Pixels:
    """Render one picture, as `Renderer.render` does, in a temporary OpenGL context."""
    settings = Settings().updated(**options)
    from renderer.graphics.framing import Framing
    from renderer.graphics.offscreen import Offscreen

    # The context is made on its own thread while the model loads.
    with closing(Offscreen()) as offscreen:
        model = load(model, text=text)
        with activity("Drawing"):
            return _draw(offscreen, Framing(model), settings, options.get("projection"))


def png_bytes(value: Any) -> bytes | None:
    """Return the PNG that a notebook shows, or None for a mesh that is empty or too large.

    A curve is drawn with its control polygon, and a coarse mesh with its wireframe.
    """
    from renderer.tessellation.mesh import Mesh

    options: dict[str, Any] = {"show": "control-net"} if isinstance(value, Curve) else {}
    if isinstance(value, Mesh):
        if not 0 < len(value.triangles) <= _MAX_PREVIEW_TRIANGLES:
            return None
        if len(value.triangles) <= _MAX_WIREFRAME_TRIANGLES:
            options = {"show": "wireframe", "level": 1}
    return encode_png(render(value, size=NOTEBOOK_SIZE, **options))
