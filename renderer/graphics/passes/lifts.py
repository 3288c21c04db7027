"""Drawing faces a second time, slightly nearer, so that they cover the faces that they lie on.

`detail/contacts.py` chooses the faces. The lift has a constant part, which is put into the
projection, and a part that grows with a triangle's slope, which is OpenGL's polygon offset.
"""

from collections.abc import Callable
from functools import partial
from itertools import groupby

import numpy as np

from renderer.graphics.detail.contacts import MAX_REFINEMENT, Lift
from renderer.graphics.detail.tessellations import Tessellation
from renderer.graphics.frame import Batch, Frame
from renderer.graphics.gl.programs import Uniforms
from renderer.support.arrays import Bools
from renderer.support.settings import DEFAULT_PIXEL_ERROR

# A lift is at least this many steps of the depth buffer, for rounding in the vertex shader.
_DEPTH_STEPS = 16


def draw_lifted_faces(frame: Frame, draw: Callable[[list[Batch], Uniforms], object]) -> None:
    """Call `draw` with the batches of each rank, and with the uniforms that lift them."""
    lifts = sorted(frame.selection.lifts, key=lambda lift: lift.rank)
    # Two meshes of one surface each stray from it by up to the finest tolerance, and a supersampled
    # buffer halves the polygon offset.
    step = 3 * (frame.settings.pixel_error or DEFAULT_PIXEL_ERROR) / MAX_REFINEMENT
    try:
        for rank, group in groupby(lifts, lambda lift: lift.rank):
            pixels = rank * step
            length, projection = pixels * frame.frustum.pixel, frame.uniforms["u_projection"].copy()
            projection[3, 2] += length * projection[3 if frame.frustum.perspective else 2, 2]
            frame.context.polygon_offset = -pixels, -rank * _DEPTH_STEPS
            batches = [batch for lift in group for batch in _make_batches(frame, lift)]
            draw(batches, {"u_projection": projection, "u_lift": (length, pixels)})
    finally:
        if lifts:
            frame.context.polygon_offset = 0, 0


def _make_batches(frame: Frame, lift: Lift) -> list[Batch]:
    batches = []
    for row in np.flatnonzero(frame.instances == lift.instance).tolist():
        batch = next(each for each in frame.batches if row in each.rows)
        name, mesh = ("lift", lift.numbers.tobytes()), batch.tessellation
        twin, shown = mesh.upload_once(name, batch.shown, partial(_select_faces, batch, lift))
        batches.append(batch._replace(tessellation=twin, shown=shown, rows=range(row, row + 1)))
    return batches


def _select_faces(batch: Batch, lift: Lift) -> tuple[Tessellation, Bools]:
    shown = lift.numbers if batch.shown is None else lift.numbers & batch.shown
    return batch.tessellation.copy_without_uploads(), shown
