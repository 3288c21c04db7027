"""The model's picture in the window: drawn only when it changes, and roughly while it moves."""

import time
from dataclasses import replace

import moderngl

from renderer.graphics.appearance import Selected
from renderer.graphics.gl.decal import draw_texture, rectangle
from renderer.graphics.gl.target import Target
from renderer.graphics.painter import Painter, Statistics
from renderer.graphics.passes.exact import has_facets
from renderer.model.model import Model
from renderer.support.arrays import Pixels
from renderer.support.settings import DEFAULT_PIXEL_ERROR, Settings

_FRAME_SECONDS = 1 / 60
# Full quality, then the drafts: each one's share of the resolution, and of the full frame's time.
_QUALITIES = ((1.0, 1.0), (1.0, 0.35), (0.7, 0.2), (0.5, 0.12))
_DRAFT_ERROR = 2.0
# If this many drafts in a row are each slower than this, later ones leave out the faces' edges.
_SLOW_DRAFTS, _SLOW_SECONDS = 3, 1 / 35


class Picture:
    def __init__(self, context: moderngl.Context) -> None:
        self.painter, self._context = Painter(context), context
        self.statistics: Statistics | None = None
        self.seconds = 0.0  # that the last frame took
        self._full_seconds = [0.0]
        self._targets: dict[bool, Target] = {}
        self._drawn: tuple[Model, Settings, float, Selected] | None = None
        self._is_draft, self._slow_drafts = False, 0

    @property
    def is_stale(self) -> bool:
        """It was drawn with an earlier view's meshes, while a thread makes the right ones."""
        return self.statistics is not None and self.statistics.stale

    def update(
        self,
        model: Model,
        settings: Settings,
        scale: float,
        selected: Selected = None,
        *,
        moving: bool = False,
        wait: bool = False,
    ) -> None:
        """`settings.size` is in pixels."""
        wanted = model, settings, scale, selected
        can_improve = self.is_stale and (wait or not self.painter.is_refining)
        if self._drawn == wanted and (moving or not self._is_draft) and not can_improve:
            return
        if self._drawn and self._drawn[0] is not model and not moving:
            self._slow_drafts = 0
        quality = self._quality() if moving else 0
        if quality:
            resolution = _QUALITIES[quality][0]
            width, height = (max(1, round(side * resolution)) for side in settings.size)
            settings, scale = replace(settings, size=(width, height), samples=1), scale * resolution
            if settings.level is None and not has_facets(settings):
                error = max(settings.pixel_error or DEFAULT_PIXEL_ERROR, _DRAFT_ERROR)
                settings = replace(settings, pixel_error=error)
            if self._slow_drafts == _SLOW_DRAFTS and settings.shading != "none":
                settings = replace(settings, show=tuple(x for x in settings.show if x != "edges"))
        # If this raises, the same frame is not tried again and again.
        self._drawn, self._is_draft, self.statistics = wanted, bool(quality), None
        last = self._targets.get(self._is_draft)
        target = Target.reusing(last, self._context, settings.size, settings.samples)
        self._targets[self._is_draft] = target
        start = time.perf_counter()
        self.statistics = self.painter.draw(
            model, settings, target, scale=scale, interactive=True, wait=wait, selected=selected
        )
        self._context.finish()
        self.seconds = time.perf_counter() - start
        if not quality:
            # The lesser of the last two, as a frame that compiles a shader says little.
            self._full_seconds = [self._full_seconds[-1] or self.seconds, self.seconds]
        elif self._slow_drafts < _SLOW_DRAFTS:
            self._slow_drafts = self._slow_drafts + 1 if self.seconds > _SLOW_SECONDS else 0

    def show(self, screen: moderngl.Framebuffer, left: int, size: tuple[int, int]) -> None:
        """Put it in a window of this size, to the right of `left`."""
        target = self._targets.get(self._is_draft)
        is_clear = self._drawn is None or target is None or self._drawn[1].background[3] < 1
        if is_clear:
            screen.clear(1, 1, 1, 1)
        if target is not None:
            self._context.enable_only(moderngl.BLEND if is_clear else moderngl.NOTHING)
            placement = rectangle((left, 0), (size[0] - left, size[1]), size)
            draw_texture(self.painter.programs, target.colours, placement)

    def pixels(self, model: Model, settings: Settings, scale: float) -> Pixels:
        self.update(model, settings, scale, wait=True)
        return self._targets[False].read(settings.background[3] == 1)

    def _quality(self) -> int:
        costs = [share * min(self._full_seconds) for _, share in _QUALITIES]
        return next(
            (k for k, cost in enumerate(costs) if cost <= _FRAME_SECONDS / 1.5), len(costs) - 1
        )
