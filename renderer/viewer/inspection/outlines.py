"""The outlines of the measured edges and faces, as a transparent layer over the picture.

The layer is drawn with the depths and the section plane of the picture's last frame. An outline is
therefore faint where it is hidden and absent where it is cut away, and yet moving the mouse never
redraws the model.
"""

import moderngl
import numpy as np

from renderer.graphics.camera import VIEW_FROM_FRUSTUM
from renderer.graphics.frame import Frame
from renderer.graphics.gl.target import Target
from renderer.graphics.overlays.sheet import WHITE, Sheet
from renderer.graphics.passes.exact import ExactPasses
from renderer.graphics.passes.plain import PlainPass
from renderer.support.arrays import Floats

MEASURE_COLOUR = np.array([0.95, 0.42, 0.05])
# These values were chosen by eye. The widths are in nominal pixels.
_WIDTH = 2.2
_HALO_WIDTH = 4.2
_HALO_OPACITY = 0.6
_HIDDEN_OPACITY = 0.4


class OutlineLayer:
    def __init__(self) -> None:
        self._target: Target | None = None

    def draw(
        self, frame: Frame, passes: ExactPasses | PlainPass, outlines: list[Floats]
    ) -> moderngl.Texture:
        """Return a picture, as large as the frame, of polylines (n, k, 3) of the scene's model."""
        sheet = Sheet(frame.scene, frame.settings, frame.frustum, frame.scale)
        sheet.hidden_opacity = 0.0
        for polylines in outlines:
            sheet.lines(polylines, WHITE, _HALO_WIDTH, _HALO_OPACITY)
        sheet.hidden_opacity = _HIDDEN_OPACITY
        for polylines in outlines:
            sheet.lines(polylines, MEASURE_COLOUR, _WIDTH)

        context = frame.context
        self._target = Target.reusing(self._target, context, frame.target.size, 1)
        self._target.picture.use()
        self._target.picture.clear()
        context.enable_only(moderngl.BLEND)
        context.blend_func = moderngl.ONE, moderngl.ONE_MINUS_SRC_ALPHA
        for strokes in sheet.strokes:
            passes.draw_strokes(strokes, VIEW_FROM_FRUSTUM)
        context.gc()
        return self._target.colours
