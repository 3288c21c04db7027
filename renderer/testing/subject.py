"""The picture or the model that a snapshot test is given."""

import hashlib
import json
from functools import cached_property
from typing import Any

from renderer.api import load, render
from renderer.model.model import Model
from renderer.support.errors import InputError
from renderer.support.images import as_pixels
from renderer.support.settings import Settings
from renderer.testing.geometry import Geometry, measure_geometry
from renderer.testing.pictures import find_changed_regions
from renderer.testing.record import FittedCamera, Record


class Subject:
    def __init__(self, value: Any, options: dict[str, Any]) -> None:
        self._model: Model | None = None
        self._options = options
        row = value[0] if isinstance(value, list | tuple) and value else value
        if not hasattr(row, "__array_interface__"):  # which numpy's and Pillow's images have
            self._model = load(value, text=options.pop("text", None))
            value = render(self._model, **options)
        elif options:
            raise InputError(
                f"{', '.join(options)}: render's options need a model, but a picture was given"
            )
        self.pixels = as_pixels(value)

    @cached_property
    def geometry(self) -> Geometry | None:
        return None if self._model is None else measure_geometry(self._model)

    def record(self) -> Record:
        if self._model is None:
            return Record(self.pixels)
        edgeless = self._hide_edges(self._model)
        without_edges = render(self._model, **self._options | edgeless) if edgeless else None
        return Record(self.pixels, self.geometry, without_edges, self._fit_camera(self._model))

    def is_split_differently(self, stored: Record) -> bool:
        """Whether a model with the stored measures looks the same but for how it is split.

        Splitting a face adds an edge to the picture, and moves the samples that the camera is
        fitted to. So the model is drawn again from the stored camera, without its edges.
        """
        if self._model is None:
            return False
        expected, changes = stored.pixels, {}
        if stored.without_edges is not None and (changes := self._hide_edges(self._model)):
            expected = stored.without_edges
        if stored.camera is not None and stored.camera.options == self._digest_options():
            changes |= {"eye": stored.camera.eye, "target": stored.camera.target}
            changes |= {"azimuth": None, "elevation": None}
        if not changes:
            return False
        redrawn = render(self._model, **self._options | changes)
        return not find_changed_regions(expected, redrawn).any()

    @cached_property
    def _settings(self) -> Settings:
        return Settings().updated(**self._options)

    def _hide_edges(self, model: Model) -> dict[str, Any]:
        """Return the option that hides a CAD model's default edges, or {} if none are shown."""
        show = self._settings.show
        if "edges" not in model.default_overlays or "edges" in show or "none" in show:
            return {}
        return {"show": (*show, "none")}

    def _fit_camera(self, model: Model) -> FittedCamera | None:
        """Return the fitted camera, or None if one was given or there are several views."""
        from renderer.graphics.framing import Framing

        if self._settings.eye is not None or self._settings.views:
            return None
        aimed = Framing(model).aimed(self._settings)
        assert aimed.eye is not None and aimed.target is not None
        return FittedCamera(aimed.eye, aimed.target, self._digest_options())

    def _digest_options(self) -> str:
        return hashlib.sha256(json.dumps(self._settings.flags()).encode()).hexdigest()[:16]
