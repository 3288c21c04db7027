"""Pictures with no display."""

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

NOTEBOOK_SIZE = (720, 450)
# Past the first, a mesh's edges would hide it; past the second, its picture would take seconds.
_MOST_OUTLINED, _MOST_TRIANGLES = 10_000, 500_000


class Renderer:
    """Keeps its OpenGL context, shaders and meshes from one frame to the next.

    Keywords are the flags of `bezview render`, and `camera`. Those given here are every frame's
    defaults. Threads may share one, and take turns.
    """

    def __init__(self, **options: Any) -> None:
        self._settings = Settings().updated(**options)
        self._projection = options.get("projection")
        from renderer.graphics.offscreen import Offscreen

        self._offscreen: Offscreen | None = Offscreen()
        self._offscreen.run(lambda painter: None)  # raises now if there is no OpenGL
        self._framing: Framing | None = None
        self._source: Any = None  # of the last frame
        self._turn = threading.RLock()

    def render(self, model: Any = "teapot", *, text: str | None = None, **options: Any) -> Pixels:
        """A uint8 array (height, width, 4) of sRGB and straight alpha, top row first."""
        from renderer.graphics.framing import Framing
        from renderer.graphics.gl.context import claim_driver

        claim_driver()  # before the lock, which a fork may have copied while it was held
        settings = self._settings.updated(**options)
        projection = options.get("projection", self._projection)
        with self._turn:
            if self._offscreen is None:
                raise RendererError("this Renderer is closed")
            if self._framing is None or not _same_geometry(self._source, model):
                self._framing = Framing(load(model, text=text))
                self._source = tuple(model) if isinstance(model, list) else model
            return _draw(self._offscreen, self._framing, settings, projection)

    def close(self) -> None:
        with self._turn:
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
    """One view, or a sheet of them. `projection` is the one that the caller asked for, if any."""
    if not settings.views:
        return offscreen.image(framing.model, framing.aimed(settings))
    from renderer.graphics.view_sheet import draw_views

    return draw_views(offscreen, framing, settings.updated(projection=projection or "orthographic"))


def _same_geometry(old: Any, new: Any) -> bool:
    """Whether both hold the very same immutable shapes, with the same colours and placements."""
    pairs = [(old, new)]
    while pairs:
        a, b = pairs.pop()
        if isinstance(a, tuple) and isinstance(b, list | tuple) and len(a) == len(b):
            pairs += zip(a, b, strict=True)
        elif a is b and isinstance(a, Frozen):
            continue
        elif isinstance(a, Model) and isinstance(b, Model) and _looks(a) == _looks(b):
            pairs.append((a.items, b.items))
        elif isinstance(a, Part) and isinstance(b, Part) and _looks(a) == _looks(b):
            pairs.append((a.model, b.model))
        else:
            return False
    return True


def _looks(holder: Model | Part) -> tuple[object, ...]:
    if isinstance(holder, Part):
        return holder.name, holder.group, holder.hidden, holder.color, holder.transform.tobytes()
    arrays = holder.page, *holder.texture_coordinates
    return holder.name, holder.unit, holder.graph, holder.colors, *map(id, arrays)


def render(model: Any = "teapot", *, text: str | None = None, **options: Any) -> Pixels:
    """One picture, as `Renderer.render` gives it."""
    settings = Settings().updated(**options)
    from renderer.graphics.framing import Framing
    from renderer.graphics.offscreen import Offscreen

    # The context is made while the model loads, which for a CAD file is in another process.
    with closing(Offscreen()) as offscreen:
        model = load(model, text=text)
        with activity("Drawing"):
            return _draw(offscreen, Framing(model), settings, options.get("projection"))


def png_bytes(value: Any) -> bytes | None:
    """The picture that a notebook shows. A curve has its polygon, and a coarse mesh its edges."""
    from renderer.tessellation.mesh import Mesh

    options: dict[str, Any] = {"show": "control-net"} if isinstance(value, Curve) else {}
    if isinstance(value, Mesh):
        if not 0 < len(value.triangles) <= _MOST_TRIANGLES:
            return None
        if len(value.triangles) <= _MOST_OUTLINED:
            options = {"show": "wireframe", "level": 1}
    return encode_png(render(value, size=NOTEBOOK_SIZE, **options))
