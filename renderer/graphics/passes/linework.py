"""Drawing edges, seams and contours over the shaded surfaces.

Contours consist of short segments that are not joined, and a hidden line often lies exactly behind
a visible one. Blending such lines one by one would darken them wherever they overlap. They are
therefore drawn into a mask that keeps each pixel's greatest coverage, and the mask is inked once.
Edges alone are joined into polylines, and are blended directly.
"""

import moderngl
import numpy as np

from renderer.graphics import palette
from renderer.graphics.detail.tessellations import MeshTessellation, bind_instance_runs
from renderer.graphics.frame import Batch, Frame
from renderer.graphics.gl.programs import Uniforms, Variant, set_uniforms
from renderer.graphics.gl.strokes import line_program
from renderer.graphics.gl.target import Samples
from renderer.graphics.passes.edges import contour_strokes, edge_strokes, list_hidden_lines

INK_PROGRAM = Variant(("fullscreen.vert", "ink.frag"), {})
# The opacity of the dashes of a hidden line, which should recede behind the visible lines.
_HIDDEN_OPACITY = 0.55


def draw_linework(frame: Frame, samples: Samples, uniforms: Uniforms) -> None:
    """Draw the lines that the settings ask for. `samples` holds the surfaces that may hide them."""
    if not frame.batches:
        return
    show, uniforms = frame.settings.show, {**uniforms, "u_visible": samples.visible}
    if "silhouettes" in show or "hidden-edges" in show:
        _draw_through_mask(frame, samples, uniforms)
    elif "edges" in show:
        _draw_borders(frame, samples, uniforms, "edges", masked=False)
    if "seams" in show:
        _draw_borders(frame, samples, uniforms, "seams", masked=False)


def _draw_borders(
    frame: Frame, samples: Samples, uniforms: Uniforms, name: str, *, masked: bool
) -> None:
    programs: dict[str, moderngl.Program] = {}
    for strokes, batch in edge_strokes(frame, name):
        kind = "solid" if _shows_only_outside(frame, batch) else "edges"
        if kind not in programs:
            variant = line_program(samples.sampling, frame.depths.logarithmic, kind, masked=masked)
            programs[kind] = frame.programs.get(*variant)
            set_uniforms(programs[kind], uniforms)
        program = programs[kind]
        for count in bind_instance_runs(frame.programs, program, batch.rows, 2 * strokes.count):
            strokes.draw(frame.programs, program, {}, count)


def _shows_only_outside(frame: Frame, batch: Batch) -> bool:
    """Return whether a batch is an opaque solid of which no inner side can be seen."""
    mesh = batch.tessellation
    is_solid = isinstance(mesh, MeshTessellation) and mesh.outward is not None
    is_whole = batch.shown is None and frame.settings.clip is None and not frame.is_translucent
    return is_solid and is_whole and frame.handedness(batch.rows) != 0


def _draw_through_mask(frame: Frame, samples: Samples, uniforms: Uniforms) -> None:
    context, programs = frame.context, frame.programs
    show, size = frame.settings.show, frame.target.size
    mask = frame.scene.cached(
        "line mask", lambda: context.framebuffer(context.texture(size, 1)), size
    )
    hidden = _HIDDEN_OPACITY if "hidden-edges" in show else 0.0
    uniforms = {**uniforms, "u_tile_corner": (frame.tile.left, frame.tile.bottom)}
    mask.use()
    mask.clear()
    context.blend_equation = moderngl.MAX, moderngl.MAX
    try:
        if "edges" in (*show, *list_hidden_lines(show)):
            opacities = {"u_opacities": (float("edges" in show), hidden)}
            _draw_borders(frame, samples, uniforms | opacities, "edges", masked=True)
        variant = line_program(samples.sampling, frame.depths.logarithmic, "contours", masked=True)
        own = {"u_opacities": (float("silhouettes" in show), hidden), "u_view_from_mesh": np.eye(4)}
        contour_strokes(frame).draw(programs, programs.get(*variant), uniforms | own)
    finally:
        context.blend_equation = moderngl.FUNC_ADD, moderngl.FUNC_ADD
        frame.target.picture.use()
    program = programs.get(*INK_PROGRAM)
    ink = {"u_picture": mask.color_attachments[0], "u_line_colour": palette.DARK_INK}
    set_uniforms(program, ink)
    programs.draw(program, moderngl.TRIANGLES, 3)
