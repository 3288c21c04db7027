"""Where the clipping plane cuts the model: solids are capped, and the cut is outlined."""

import moderngl
import numpy as np

from renderer.graphics import palette
from renderer.graphics.detail.scene_body import SceneBody
from renderer.graphics.frame import Frame
from renderer.graphics.gl.programs import Variant, set_uniforms
from renderer.graphics.gl.target import Sampling
from renderer.graphics.passes.exact import ExactPasses
from renderer.graphics.tables import orientations
from renderer.support.arrays import Bools, Floats, Ints

_OUTLINE_WIDTH = 1.8


def crossings_program(stages: tuple[str, ...]) -> Variant:
    return Variant((*stages, "crossings.frag"), {"GEOMETRY_STAGE": False})


def caps_program(sampling: Sampling) -> Variant:
    return Variant(("fullscreen.vert", "caps.frag"), sampling.defines)


def outline_program(stages: tuple[str, ...], sampling: Sampling, log_depth: bool) -> Variant:
    defines = sampling.defines | {"GEOMETRY_STAGE": True, "LOG_DEPTH": log_depth, "EDGES": True}
    return Variant((*stages, "section.geom", "line.frag"), defines)


def draw_section(passes: ExactPasses) -> None:
    frame, samples = passes.frame, passes.samples
    if not frame.batches:
        return
    # From the side that is cut away, the caps are in front of all that stays. From the other
    # side they are behind it.
    if frame.clip_plane[3 if frame.frustum.perspective else 2] < 0:
        _draw_caps(passes)
    passes.draw_meshes(
        lambda stages: outline_program(stages, samples.sampling, frame.depths.logarithmic),
        {"u_width": _OUTLINE_WIDTH, "u_hidden_opacity": 0, "u_line_colour": palette.DARK_INK},
        spares=False,
    )


def _draw_caps(passes: ExactPasses) -> None:
    frame, samples = passes.frame, passes.samples
    solids = frame.scene.cached("solids", lambda: _solids(frame), id(frame.colours))[0]
    samples.begin(samples.framebuffer_of_crossings, frame.target.size)
    frame.context.blend_func = moderngl.ONE, moderngl.ONE
    uniforms = {"u_solids": frame.table("u_solids", solids)}
    passes.draw_meshes(crossings_program, uniforms, clipped=True, spares=False)
    frame.target.picture.use()
    frame.context.blend_func = moderngl.ONE, moderngl.ONE_MINUS_SRC_ALPHA
    program = frame.programs.get(*caps_program(samples.sampling))
    corner = frame.tile.left, frame.tile.bottom
    set_uniforms(
        program, passes.uniforms | {"u_crossings": samples.crossings, "u_tile_corner": corner}
    )
    passes.draw_over_surfaces(program)


def _solids(frame: Frame) -> tuple[Floats, object]:
    """The table that crossings.frag reads; and the colours, lest their id be used again."""
    scene, colours = frame.scene, frame.colours.patches
    table = np.tile([-1.0, 0, 0, 0], (scene.tables.count, 1))
    for index, (first, body) in enumerate(zip(scene.tables.first, scene.bodies, strict=True)):
        shell, closed = _shells(body)
        if (shown := scene.shown_patches(index, 1)) is not None:
            closed[shell[~shown]] = False
        own = table[first : first + len(shell)]
        own[:, 3] = closed[shell] * orientations(body)
        if colours is not None:
            _, leader, place = np.unique(shell, return_index=True, return_inverse=True)
            own[:, :3] = colours[first + leader[place], :3]
    return table, frame.colours


def _shells(body: SceneBody) -> tuple[Ints, Bools]:
    """By number, the connected sheet that it belongs to; and which of those are closed."""
    if mesh := body.model.mesh_body:
        return mesh.shell, mesh.shell_closed.copy()
    brep = body.model.brep
    return brep.face_shell[brep.patch_face[body.numbering.patch]], brep.shell_closed.copy()
