"""The kernel's half of the widget: gestures come from view.js, and pictures go back."""

import base64
import io
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import anywidget
import numpy as np
import traitlets
from IPython import display
from PIL import Image

from renderer.api.models import load
from renderer.api.notebook import gestures
from renderer.api.notebook.picking import describe_pick, locate_pin
from renderer.api.pictures import NOTEBOOK_SIZE
from renderer.graphics.framing import Framing
from renderer.graphics.offscreen import Offscreen
from renderer.graphics.passes.shadings import read_texture
from renderer.graphics.stretch import stretch_factors
from renderer.kernel.vectors import diagonal
from renderer.model.hit import Hit
from renderer.model.model import Model
from renderer.support.errors import InputError, RendererError
from renderer.support.fields import HeldField
from renderer.support.images import encode_png
from renderer.support.settings import Camera, Settings
from renderer.viewer import navigation
from renderer.viewer.inspection.picking import CapHit, Picked, pick_at
from renderer.viewer.inspection.points import PointHit

_DRAFT_QUALITY = 85  # the JPEG quality of the frames that are sent during a movement
# The largest device pixel ratio that is used. Above it, the time to draw and send a frame would
# outweigh the gain in sharpness.
_MAX_DENSITY = 2.0
# Jupyter keeps every widget, even those of cells that were run again, and a context takes tens of
# megabytes. So only the widgets that drew most recently keep a context.
_MAX_CONTEXTS = 4
_ANGLES = ("azimuth", "elevation")
_SCRIPTS = ("kernel.js", "saving.js", "view.js")
_contexts: dict["Widget", Offscreen] = {}  # the most recently used comes last


class Widget(anywidget.AnyWidget):
    """Set `model` or any option of `render` to redraw, or call `update` to set several.

    `picked` is the `Hit` or the point of the last click, or None. Use `observe` to be notified
    when it changes.
    """

    _esm = "\n".join(Path(__file__).with_name(name).read_text("utf-8") for name in _SCRIPTS)
    _css = Path(__file__).with_name("view.css").read_text("utf-8")
    _frame = traitlets.Bytes().tag(sync=True)
    _layout = traitlets.Dict().tag(sync=True)
    picked = traitlets.Union(
        [traitlets.Instance(Hit, allow_none=True), traitlets.Instance(PointHit)], allow_none=True
    )

    def __init__(self, model: Any, *, text: str | None = None, **options: Any) -> None:
        settings = Settings(size=NOTEBOOK_SIZE).updated(**options).require_one_view("the widget")
        framing = Framing(load(model, text=text))
        self._density = 1.0
        self._stills: list[Any] = []
        self._pick: Picked | None = None
        self._last_messages: dict[str, int] = {}  # the last number from each view in a browser
        super().__init__()
        _check_texture(settings)
        self._show(framing, settings)
        self.on_msg(self._on_gestures)

    def __repr__(self) -> str:
        return f"<Widget of {self.model!r}>"

    def __setattr__(self, name: str, value: Any) -> None:
        """Take any unknown name for an option, so that a misspelt one raises an error."""
        if name.startswith("_") or hasattr(type(self), name):
            super().__setattr__(name, value)
        else:
            self.update(**{name: value})

    @property
    def camera(self) -> Camera:
        aimed = _resolve_camera(self._framing, self._settings)
        assert aimed.eye is not None and aimed.target is not None
        return Camera(aimed.eye, aimed.target, aimed.up, aimed.fov)

    @camera.setter
    def camera(self, camera: Camera | None) -> None:
        self.update(**({"camera": camera} if camera is not None else {"eye": None, "target": None}))

    def _read_option(self, name: str) -> Any:
        """Return an option's value. The two angles are the camera's, however it was placed."""
        value = getattr(self._settings, name)
        if value is None and name in _ANGLES:
            angles = navigation.angles(_resolve_camera(self._framing, self._settings))
            return angles[_ANGLES.index(name)]
        return value.source if isinstance(value, HeldField) else value

    @property
    def model(self) -> Model:
        return self._framing.model

    @model.setter
    def model(self, source: Any) -> None:
        self.update(source)

    def update(self, model: Any = None, *, text: str | None = None, **options: Any) -> None:
        """Redraw with another model or other options. If that fails, the view is unchanged.

        The camera stays where it is, unless the new model's size or position is very different.
        """
        if self.comm is None:
            raise RendererError("this view is closed; make another with renderer.widget")
        if model is None and text is not None:
            raise InputError("text: give it together with the font, as update(font, text=...)")
        framing, settings = self._framing, self._settings
        if model is not None:
            framing = Framing(load(model, text=text))
            shift = abs(framing.model.bounds - self.model.bounds).max()
            if shift > min(diagonal(each.bounds) or 1 for each in (framing.model, self.model)) / 2:
                settings = gestures.refit_view(settings)
        if settings.eye and settings.target and options.keys() & _ANGLES:
            azimuth, elevation = navigation.angles(settings)
            options = {"azimuth": azimuth, "elevation": elevation} | options
        settings = settings.updated(**options)
        if "texture" in options:
            _check_texture(settings)
        has_cap_moved = isinstance(self._pick, CapHit) and settings.clip != self._settings.clip
        self._show(framing, settings, self._pick if model is None and not has_cap_moved else None)

    def close(self) -> None:
        if self in _contexts:
            _contexts.pop(self).close()
        super().close()

    def _acquire_offscreen(self) -> Offscreen:
        """Return this widget's context, and close the least recently used if there are too many."""
        offscreen = _contexts.pop(self) if self in _contexts else Offscreen()
        _contexts[self] = offscreen
        if len(_contexts) > _MAX_CONTEXTS:
            _contexts.pop(next(iter(_contexts))).close()
        return offscreen

    def _show(
        self, framing: Framing, settings: Settings, pick: Picked | None = None, draft: bool = False
    ) -> None:
        """Draw a frame and send it to the browser.

        A draft is one frame of a movement. It is quick to send, and is not saved in the notebook.
        """
        settings.require_one_view("the widget")
        aimed = _resolve_camera(framing, settings)
        density = 1 if draft else self._density
        width, height = settings.size
        scaled = replace(aimed, size=(round(width * density), round(height * density)))
        image = self._acquire_offscreen().image(framing.model, scaled, density)
        self._framing, self._settings = framing, settings
        with self.hold_sync():
            lossy = draft and settings.background[3] == 1
            self._frame = _encode_jpeg(image) if lossy else encode_png(image)
            self._layout = {
                "size": [width, height],
                "still": self._still_class,
                "pin": locate_pin(framing.model, aimed, pick) if pick else None,
                "caption": describe_pick(framing.model, aimed, pick) if pick else "",
                "draft": draft,
            }
        if not draft:
            self._png = self._frame
            for still in self._stills:
                still.update(self._still(), raw=True)
        self._pick, self.picked = pick, None if isinstance(pick, CapHit) else pick

    def _on_gestures(self, _: object, message: dict[str, Any], buffers: object) -> None:
        view, number, error = message["view"], message["number"], ""
        try:
            if number > self._last_messages.get(view, 0):
                self._last_messages[view] = number
                self._apply_gestures(message)
            else:  # the browser has sent it again, so it may have missed the frame
                self.send_state(["_frame", "_layout"])
        except RendererError as failure:
            error = str(failure)
        finally:
            # The browser waits for this before it sends more, so a slow kernel never falls behind.
            self.send({"view": view, "number": number, "error": error})

    def _apply_gestures(self, message: dict[str, Any]) -> None:
        settings, pick = self._settings, self._pick
        self._density = float(np.clip(message["density"], 1, _MAX_DENSITY))
        for gesture in message["gestures"]:
            aimed = _resolve_camera(self._framing, settings)
            if gesture["kind"] == "pick":
                pick = pick_at(self.model, aimed, np.array(gesture["end"], float))
            elif gesture["kind"] == "fit":
                settings = gestures.refit_view(settings)
            else:
                camera = gestures.apply_gesture(self.model, aimed, gesture)
                settings = settings.updated(eye=camera.eye, target=camera.target, zoom=camera.zoom)
        self._show(self._framing, settings, pick, message["moving"])

    # A widget disappears with its kernel, so a still picture is saved beside it in the notebook.
    # view.js hides the still for as long as the widget shows.

    @property
    def _still_class(self) -> str:
        return f"bezview-still-{self.model_id}"

    def _still(self) -> dict[str, str]:
        data, width = base64.b64encode(self._png).decode(), self._settings.size[0]
        image = f'<img width="{width}" alt="bezview" src="data:image/png;base64,{data}">'
        # Without the kernel, the widget's output is a bare text that says its model was not found.
        above = f".jp-OutputArea-child:has(+ .jp-OutputArea-child .{self._still_class})"
        style = f"<style>{above} .jp-OutputArea-output:not(:has(*)) {{ display: none }}</style>"
        html = f'<div class="{self._still_class}">{image}{style}</div>'
        return {"image/png": data, "text/html": html}

    def _repr_mimebundle_(self, **keywords: Any) -> Any:
        data, metadata = super()._repr_mimebundle_(**keywords) or ({}, {})
        return data | {"image/png": self._still()["image/png"]}, metadata

    def _ipython_display_(self) -> None:
        data, metadata = super()._repr_mimebundle_() or ({}, {})
        show: Any = display.display  # IPython gives this function no annotations
        show(data, metadata=metadata, raw=True)
        if handle := show(self._still(), raw=True, display_id=True):
            self._stills.append(handle)


def _resolve_camera(framing: Framing, settings: Settings) -> Settings:
    """Return settings with an explicit eye, target and stretch, which `navigation` needs."""
    aimed = framing.aimed(settings)
    return aimed.updated(stretch=stretch_factors(framing.model, aimed)) if aimed.stretch else aimed


def _option_property(name: str) -> property:
    return property(
        lambda self: self._read_option(name), lambda self, value: self.update(**{name: value})
    )


for _option in fields(Settings):
    setattr(Widget, _option.name, _option_property(_option.name))


def _encode_jpeg(image: Any) -> bytes:
    file = io.BytesIO()
    Image.fromarray(image).convert("RGB").save(file, "JPEG", quality=_DRAFT_QUALITY)
    return file.getvalue()


def _check_texture(settings: Settings) -> None:
    """Raise if the texture cannot be read, even though the present shading may not show it."""
    if settings.texture is not None:
        read_texture(Path(settings.texture))
