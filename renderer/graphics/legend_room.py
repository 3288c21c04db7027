"""Making room for the legend in a picture that is framed automatically.

The legend keeps its corner, so that it does not jump about during an orbit. If it would cover the
model, the model moves to the left, and if that is not enough the eye backs away.
"""

from collections.abc import Callable
from functools import cached_property
from typing import cast

import moderngl
import numpy as np

from renderer.graphics.overlays.ground import sample_scene
from renderer.graphics.overlays.legend import locate_legend
from renderer.graphics.overlays.sheet import choose_line_scale
from renderer.graphics.scene import Scene
from renderer.model.model import Model
from renderer.support.arrays import Floats
from renderer.support.settings import Settings

# The room between the model and the legend or the picture's edge, in pixels at scale 1.
_CLEARANCE = 12
# The factors by which the eye's distance is tried. A legend takes less than half of the picture's
# width, so a model that may move always fits by the last.
_RETREATS = np.geomspace(1, 3, 56)


class LegendRoom:
    def __init__(self, model: Model) -> None:
        self._model = model

    @cached_property
    def _scene(self) -> Scene:
        # The scene is only measured and never drawn, so it needs no context.
        return Scene(cast(moderngl.Context, None), self._model)

    def clear_legend(
        self,
        settings: Settings,
        target: Floats,
        distance: float,
        axes: Floats,
        sweep: Callable[[Floats], Floats] | None,
    ) -> tuple[float, float]:
        """Return the eye's distance from `target`, and how far both must move to the right.

        `axes` (3, 3) are the camera's right, up and forward. A model that will turn about the
        target does not move, and `sweep` gives the points (m, 3) that its points (n, 3) pass.
        """
        scene = self._scene
        scene.set_hidden(settings.hide)
        layout = locate_legend(scene, settings, choose_line_scale(settings.size))
        if layout is None:
            return distance, 0.0
        samples = scene.cached("surface samples", lambda: sample_scene(scene))
        points = samples * scene.scale + (scene.origin - target)
        x, y, depth = axes @ (points if sweep is None else sweep(points)).T
        # From here on, positions on the screen are measured from its middle, at depth 1.
        pixel = 2 * np.tan(np.radians(settings.fov) / 2) / settings.size[1]
        half_size = pixel * np.array(settings.size) / 2
        left, bottom = pixel * np.array(layout.corner) - half_size
        top, clearance = bottom + pixel * layout.size[1], pixel * _CLEARANCE * layout.scale
        if settings.projection != "perspective":
            depth = np.zeros_like(depth)
        if not ((x > left * (distance + depth)) & (y < top * (distance + depth))).any():
            return distance, 0.0
        for further in distance * _RETREATS:
            spread = further + depth
            is_beside = y < (top + clearance) * spread
            needed = (x - (left - clearance) * spread)[is_beside].max(initial=0)
            allowed = 0 if sweep else (x + (half_size[0] - 2 * clearance) * spread).min()
            if needed <= max(allowed, 0):
                return float(further), float(needed)
        return distance, 0.0
