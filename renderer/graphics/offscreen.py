"""Pictures with no window, of any size."""

import math
import weakref
from collections.abc import Callable
from functools import partial
from typing import TypeVar

import numpy as np

from renderer.graphics.gl.context import (
    Driver,
    claim_driver,
    create_headless_context,
    forget_objects,
)
from renderer.graphics.gl.target import Target
from renderer.graphics.painter import Painter, Statistics
from renderer.graphics.passes.ambient import count_overlap_pixels
from renderer.model.model import Model
from renderer.support.arrays import Pixels
from renderer.support.progress import progress
from renderer.support.settings import Settings
from renderer.support.worker import Call, Worker

Result = TypeVar("Result")
# The greatest side of a tile, in pixels. A larger picture is drawn in tiles even if the driver
# could draw it whole, to limit memory use.
MAX_TILE = 4096
# The greatest side of a tile together with the margins that ambient occlusion needs, in pixels.
_MAX_TILE_WITH_MARGIN = 4096


class Offscreen:
    """A context on a thread of its own, so that no other thread's current context ever changes.

    The context is made in the background: a failure to make it is raised by its first use.
    """

    def __init__(self) -> None:
        claim_driver()
        self._worker = Worker("bezview OpenGL")
        self._painter = self._worker.submit(_new_painter)
        self._target: Target | None = None
        self.statistics: Statistics | None = None
        self.close = weakref.finalize(self, self._worker.stop, partial(_release, self._painter))
        # At exit the driver may be unloaded already, and the system frees everything anyway.
        self.close.atexit = False

    @property
    def driver(self) -> Driver:
        return self.run(lambda painter: painter.driver)

    def run(self, work: Callable[[Painter], Result]) -> Result:
        """Call `work` on the context's thread, with the context current."""
        claim_driver()
        painter = self._painter.result()

        def in_context() -> Result:
            with painter.context:
                return work(painter)

        return self._worker.submit(in_context).result()

    def image(
        self,
        model: Model,
        settings: Settings,
        scale: float | None = None,
        *,
        with_legend: bool = True,
    ) -> Pixels:
        """Draw a picture (height, width, 4).

        The settings must have an eye and a target. `scale` enlarges lines and text.
        """
        return self.run(
            lambda painter: self._draw_tiles(painter, model, settings, scale, with_legend)
        )

    def _draw_tiles(
        self,
        painter: Painter,
        model: Model,
        settings: Settings,
        scale: float | None,
        with_legend: bool,
    ) -> Pixels:
        width, height = settings.size
        side = min(MAX_TILE, painter.driver.max_side)
        # Ambient occlusion looks beyond a tile, so each has a margin that is then cut off.
        margin = count_overlap_pixels(settings) if max(settings.size) > side else 0
        side = min(side, min(_MAX_TILE_WITH_MARGIN, painter.driver.max_side) - 2 * margin)
        # Use the fewest tiles that fit, all of one size.
        tile_width, tile_height = (
            math.ceil(length / math.ceil(length / side)) for length in settings.size
        )
        image = np.empty((height, width, 4), np.uint8)
        corners = [
            (x, y) for y in range(0, height, tile_height) for x in range(0, width, tile_width)
        ]
        target = self._target = Target.reusing(
            self._target,
            painter.context,
            (tile_width + 2 * margin, tile_height + 2 * margin),
            settings.samples,
        )
        for left, top in progress(corners, "Tiles") if len(corners) > 1 else corners:
            corner = left - margin, height - top - tile_height - margin
            self.statistics = painter.draw(
                model, settings, target, corner=corner, scale=scale, with_legend=with_legend
            )
            part = image[top : top + tile_height, left : left + tile_width]
            part[:] = target.read(settings.background[3] == 1)[margin:, margin:][
                : len(part), : part.shape[1]
            ]
        return image


def _new_painter() -> Painter:
    context = create_headless_context()
    with context:
        return Painter(context)


def _release(painter: Call[Painter]) -> None:
    context = painter.result().context
    forget_objects(context)
    context.release()
