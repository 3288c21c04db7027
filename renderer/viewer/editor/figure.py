"""The overlays that the painter adds while editing: the control points and the construction."""

import weakref
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from renderer.graphics.camera import frustum_of
from renderer.graphics.overlays import subjects
from renderer.graphics.overlays.construction import Construction
from renderer.model.nets import find_triangles
from renderer.splines.patches import Patches
from renderer.support.arrays import Bools, Floats
from renderer.support.settings import Settings
from renderer.viewer import navigation
from renderer.viewer.editor import handles
from renderer.viewer.editor.derived_surfaces import DerivedSurface
from renderer.viewer.editor.drawing import Drawing, body_of
from renderer.viewer.editor.selection import Selector

# A net with more points is a blur, and slow to drag; then only those near the cursor are shown.
_MAX_NET_POINTS = 50_000
# The time that a playing construction takes from start to end. It is empirical.
_SECONDS_TO_SWEEP = 6.0


@dataclass
class Figure:
    selector: Selector
    shows_construction: bool = False
    patch: int | None = None  # the construction's patch, while no curve is active
    is_playing: bool = False

    def __post_init__(self) -> None:
        self._cached_overlays: tuple[Callable[[], Drawing | None], set[str]] = lambda: None, set()
        # The indices of a repeated knot that is being dragged, until one of them moves off.
        self.grabbed_knots: list[int] = []
        self.grabbed_x = 0.0  # the cursor's x when those knots were grabbed
        self.parameters = {"t": 0.4, "u": 0.4, "v": 0.6}  # fractions of their ranges

    def adopt(self, settings: Settings) -> None:
        """Start with the construction that the settings ask for. They need an eye and a target."""
        drawing = self.selector.drawing
        at, number = settings.construction, settings.construction_on
        if at is None:
            return
        self.shows_construction = True
        self.parameters.update(t=at[0], u=at[0], v=at[-1])
        # This call raises an error if the model has no such construction.
        subjects.build_constructions(drawing.model, settings, navigation.sight(settings))
        if not subjects.is_on_curves(drawing.model, settings):
            self.patch = number
        elif number is not None or drawing.model.patch_count:  # else it is on every curve
            instance, own = subjects.locate(drawing.model, "curve", number or 0)
            body = drawing.body_at(instance)
            item = subjects.curve_items(drawing.bodies[body])[own]
            self.selector.active = drawing.item_keys(body)[item]
            self.selector.placements = {body: instance}

    def toggle(self, shown: bool, patch: int | None = None) -> None:
        """Show or hide the construction. Without a `patch`, one that faces the eye is chosen."""
        self.shows_construction, self.patch, self.is_playing = shown, patch, False

    def toggle_playing(self) -> None:
        self.shows_construction, self.is_playing = True, not self.is_playing

    def advance(self, seconds: float) -> None:
        """Move the construction along t or u. At the end it starts again."""
        name = "t" if self._is_on_curves else "u"
        self.parameters[name] = (self.parameters[name] + seconds / _SECONDS_TO_SWEEP) % 1

    @property
    def shows_net(self) -> bool:
        return "control-net" in self._overlays()

    def annotate(self, settings: Settings) -> Settings:
        """Return the settings with the editing overlays added, for the window or for `render`."""
        show = {*settings.show, *self._overlays()}
        at, number = self._construction(settings) if self.shows_construction else (None, None)
        return replace(settings.updated(show=show), construction=at, construction_on=number)

    def construction(self, settings: Settings) -> Construction | None:
        """Return the first construction that annotated settings show, if there is one."""
        model, sight = self.selector.drawing.model, navigation.sight(settings)
        return next(iter(subjects.build_constructions(model, settings, sight)), None)

    def _overlays(self) -> set[str]:
        drawing = self.selector.drawing
        if self._cached_overlays[0]() is not drawing:
            self._cached_overlays = weakref.ref(drawing), _choose_overlays(drawing)
        return self._cached_overlays[1]

    @property
    def _is_on_curves(self) -> bool:
        return self.selector.active is not None or not self.selector.drawing.model.patch_count

    def _construction(self, settings: Settings) -> tuple[tuple[float, ...] | None, int | None]:
        """Return the construction's rounded parameters, and the number of its curve or patch."""
        model, sketch = self.selector.drawing.model, self.selector.sketch
        t, u, v = (round(float(self.parameters[name]), 4) for name in "tuv")
        if self._is_on_curves:
            curves = subjects.first_numbers(model, "curve")[-1]
            if not curves or (sketch is not None and sketch.curve is None):
                return None, None
            return (t,), None if sketch is None or curves == 1 else self._active_number()

        def is_on_screen(points: Floats) -> Bools:
            pixels = navigation.pixels_of(settings, points)[0]
            return np.asarray(((pixels > 0) & (pixels < settings.size)).all(axis=1))

        if self.patch is None or self.patch >= model.patch_count:
            sight = -frustum_of(settings).axes[2]
            self.patch = subjects.find_facing_patch(model, settings.hide, u, v, sight, is_on_screen)
        return (u, v), self.patch

    def _active_number(self) -> int:
        """Return the active curve's number among all the curves of the model."""
        drawing, key = self.selector.drawing, self.selector.active
        assert key is not None
        body = body_of(key)
        indices = drawing.instances[body]
        instance = self.selector.placements.get(body)
        instance = instance if instance is not None and instance in indices else indices[0]
        own = np.searchsorted(
            subjects.curve_items(drawing.bodies[body]), drawing.item_keys(body).index(key)
        )
        return int(subjects.first_numbers(drawing.model, "curve")[instance] + own)


def _choose_overlays(drawing: Drawing) -> set[str]:
    """Return the names of the overlays that show a drawing's control points."""
    model, count = drawing.model, 0
    found = {"control-polygon"} if subjects.first_numbers(model, "curve")[-1] else set()
    for body, elements in drawing.by_body.items():
        # A derived surface has a control net too, but its points cannot be dragged.
        if any(isinstance(element, DerivedSurface) for element in elements.values()):
            return found
        # The net of a triangular patch is not the tensor-product net that is dragged.
        nets = (each.control for each in elements.values() if isinstance(each, Patches))
        if any(find_triangles(control)[0].any() for control in nets):
            return found
        own = sum(map(handles.point_count, elements.values()))
        count += own * len(drawing.instances.get(body, ()))
    return found | {"control-net"} if model.patch_count and count <= _MAX_NET_POINTS else found
