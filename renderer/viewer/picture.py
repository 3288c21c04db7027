"""The model's picture in the window.

The picture is redrawn only when it changes. While it moves, cheaper drafts keep up the frame rate.
"""

import time
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import moderngl

from renderer.graphics.appearance import Selected
from renderer.graphics.gl.decal import draw_texture, place_rectangle
from renderer.graphics.gl.target import Target
from renderer.graphics.painter import Painter, Statistics
from renderer.graphics.passes.exact import has_facets
from renderer.graphics.stretch import stretch_factors
from renderer.model.model import Model
from renderer.support.arrays import Floats, Pixels
from renderer.support.settings import DEFAULT_PIXEL_ERROR, Settings
from renderer.viewer.inspection.outlines import OutlineLayer


class _Quality(NamedTuple):
    resolution: float  # as a fraction of the full width and height
    cost: float  # the estimated time, as a fraction of a full-quality frame's


# The time per frame that we aim for, which is one refresh of a 60 Hz screen.
_FRAME_SECONDS = 1 / 60
# Full quality, followed by ever cheaper drafts. The values are empirical.
_QUALITIES = (_Quality(1.0, 1.0), _Quality(1.0, 0.35), _Quality(0.7, 0.2), _Quality(0.5, 0.12))
# Drafts are tessellated to at least this error, in pixels. The value is empirical.
_DRAFT_ERROR = 2.0
# After this many slow drafts in a row, later drafts omit the faces' edges.
_SLOW_DRAFTS = 3
# A draft that takes longer than this counts as slow. The value is empirical.
_SLOW_SECONDS = 1 / 35


class Picture:
    def __init__(self, context: moderngl.Context) -> None:
        self.painter, self._context = Painter(context), context
        self.statistics: Statistics | None = None
        self.seconds = 0.0  # the duration of the last frame
        self._full_seconds = [0.0]
        self._targets: dict[bool, Target] = {}
        self._drawn: tuple[Model, Settings, float, Selected, bool] | None = None
        self._is_draft, self._slow_drafts = False, 0
        self._outlines = OutlineLayer()
        self._is_reshaping = False  # during a drag that changes the geometry that is shown

    @property
    def is_stale(self) -> bool:
        """Whether the picture uses an earlier view's meshes, while a thread makes new ones."""
        return self.statistics is not None and self.statistics.stale

    def update(
        self,
        model: Model,
        settings: Settings,
        scale: float,
        selected: Selected = None,
        x_ray: bool = False,
        *,
        moving: bool = False,
        wait: bool = False,
    ) -> None:
        """Redraw the picture if it has changed or can be improved. `settings.size` is in pixels."""
        wanted = model, settings, scale, selected, x_ray
        is_final = not (self._is_draft or self._is_reshaping)
        can_improve = self.is_stale and (wait or not self.painter.is_refining)
        if self._drawn == wanted and (moving or is_final) and not can_improve:
            return
        if self._drawn and self._drawn[0] is not model and not moving:
            self._slow_drafts = 0
        quality = self._choose_quality() if moving else 0
        if quality:
            resolution = _QUALITIES[quality].resolution
            settings, scale = self._make_draft(settings, resolution), scale * resolution
        if not moving or not self._drawn:
            self._is_reshaping = False
        elif self._drawn[0] is not model or _shadow_key(self._drawn[1]) != _shadow_key(settings):
            self._is_reshaping = True
        if self._is_reshaping:
            # The ground's shadow would have to be computed again for each frame.
            settings = _without_overlays(settings, "ground")
        # The frame is recorded before it is drawn, so that one that fails is not retried forever.
        self._drawn, self._is_draft, self.statistics = wanted, bool(quality), None
        last = self._targets.get(self._is_draft)
        target = Target.reusing(last, self._context, settings.size, settings.samples)
        self._targets[self._is_draft] = target
        start = time.perf_counter()
        self.statistics = self.painter.draw(
            model,
            settings,
            target,
            scale=scale,
            interactive=True,
            wait=wait,
            selected=selected,
            x_ray=x_ray,
            draft=bool(quality),
        )
        self._context.finish()
        self.seconds = time.perf_counter() - start
        if not quality:
            # Keep the last two times and use the smaller, since compiling a shader slows one frame.
            self._full_seconds = [self._full_seconds[-1] or self.seconds, self.seconds]
        elif self._slow_drafts < _SLOW_DRAFTS:
            self._slow_drafts = self._slow_drafts + 1 if self.seconds > _SLOW_SECONDS else 0

    def show(self, screen: moderngl.Framebuffer, left: int, size: tuple[int, int]) -> None:
        """Copy the picture to a window of this size, to the right of the pixel column `left`."""
        target = self._targets.get(self._is_draft)
        is_clear = self._drawn is None or target is None or self._drawn[1].background[3] < 1
        if is_clear:
            screen.clear(1, 1, 1, 1)
        if target is not None:
            self._context.enable_only(moderngl.BLEND if is_clear else moderngl.NOTHING)
            placement = place_rectangle((left, 0), (size[0] - left, size[1]), size)
            draw_texture(self.painter.programs, target.colours, placement)

    def show_outlines(
        self,
        screen: moderngl.Framebuffer,
        left: int,
        size: tuple[int, int],
        outlines: Sequence[Floats],
    ) -> None:
        """Draw polylines (n, k, 3) of the model over what `show` has copied to the window."""
        if self._drawn and self.painter.last_frame and any(map(len, outlines)):
            factors = stretch_factors(*self._drawn[:2])
            layer = self._outlines.draw(*self.painter.last_frame, [x * factors for x in outlines])
            screen.use()
            self._context.enable_only(moderngl.BLEND)
            placement = place_rectangle((left, 0), (size[0] - left, size[1]), size)
            draw_texture(self.painter.programs, layer, placement)

    def pixels(self, model: Model, settings: Settings, scale: float) -> Pixels:
        """Draw the picture at full quality, without a highlight, and return it."""
        self.update(model, settings, scale, wait=True)
        return self._targets[False].read(settings.background[3] == 1)

    def _make_draft(self, settings: Settings, resolution: float) -> Settings:
        """Return the settings for a smaller, coarser picture without multisampling or shadows."""
        width, height = (max(1, round(side * resolution)) for side in settings.size)
        draft = replace(settings, size=(width, height), samples=1)
        draft = _without_overlays(draft, "ground", "occlusion")
        if draft.level is None and not has_facets(draft):
            error = max(draft.pixel_error or DEFAULT_PIXEL_ERROR, _DRAFT_ERROR)
            draft = replace(draft, pixel_error=error)
        if self._slow_drafts == _SLOW_DRAFTS and draft.shading != "none":
            draft = _without_overlays(draft, "edges")
        return draft

    def _choose_quality(self) -> int:
        """Return the index of the best quality that fits in a frame, with time to spare."""
        costs = [quality.cost * min(self._full_seconds) for quality in _QUALITIES]
        return next(
            (k for k, cost in enumerate(costs) if cost <= _FRAME_SECONDS / 1.5), len(costs) - 1
        )


def _without_overlays(settings: Settings, *names: str) -> Settings:
    return replace(settings, show=tuple(name for name in settings.show if name not in names))


def _shadow_key(settings: Settings) -> tuple[object, ...]:
    """Return the settings that a drag can change and that the ground's shadow depends on."""
    return settings.explode, settings.clip
