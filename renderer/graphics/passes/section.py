"""Section views: capping solids where the clipping plane cuts them, and outlining the cut.

The method is stencil capping, with additive blending in place of a stencil buffer. Each sample sums
the signed crossings of its ray with the clipped shells, which cancel unless the ray meets the plane
inside a solid. Only closed shells are counted.
"""

import moderngl
import numpy as np

from renderer.graphics import palette
from renderer.graphics.frame import Frame
from renderer.graphics.gl.programs import Variant, set_uniforms
from renderer.graphics.gl.strokes import line_program
from renderer.graphics.gl.target import Sampling
from renderer.graphics.passes.exact import ExactPasses
from renderer.graphics.tables import find_shells, orientations
from renderer.support.arrays import Floats

# In pixels. The value is a matter of appearance.
_OUTLINE_WIDTH = 1.8


def crossings_program(stages: tuple[str, ...]) -> Variant:
    return Variant((*stages, "crossings.frag"), {"GEOMETRY_STAGE": False})


def caps_program(sampling: Sampling) -> Variant:
    return Variant(("fullscreen.vert", "caps.frag"), sampling.defines)


def outline_program(stages: tuple[str, ...], sampling: Sampling, log_depth: bool) -> Variant:
    defines = {**line_program(sampling, log_depth, "section").defines, "GEOMETRY_STAGE": True}
    return Variant((*stages, "section.geom", "line.frag"), defines)


def draw_section(passes: ExactPasses) -> None:
    frame, samples = passes.frame, passes.samples
    if not frame.batches:
        return
    # Seen from the side that is cut away, the caps are in front of the remaining surfaces. From
    # the other side they are hidden, and need not be drawn.
    if frame.clip_plane[3 if frame.frustum.perspective else 2] < 0:
        _draw_caps(passes)
    passes.draw_meshes(
        lambda stages: outline_program(stages, samples.sampling, frame.depths.logarithmic),
        {"u_width": _OUTLINE_WIDTH, "u_hidden_opacity": 0, "u_line_colour": palette.DARK_INK},
        spares=False,
    )


def _draw_caps(passes: ExactPasses) -> None:
    frame, samples = passes.frame, passes.samples
    # The colours are cached with the table, so that no other object can take their id.
    solids, _ = frame.scene.cached(
        "solids", lambda: (_tabulate_solids(frame), frame.colours), id(frame.colours)
    )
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


def _tabulate_solids(frame: Frame) -> Floats:
    """Return the table (numbers, 4) that crossings.frag reads.

    Each row has the colour of a patch's shell, and then the patch's orientation, which is 0 if the
    shell is open or partly hidden.
    """
    scene, colours = frame.scene, frame.colours.patches
    table = np.tile([-1.0, 0, 0, 0], (scene.tables.count, 1))
    for index, (first, body) in enumerate(zip(scene.tables.first, scene.bodies, strict=True)):
        shell, closed = find_shells(body)
        # Unlike the first layer's mask, the second layer's omits only what is hidden.
        if (shown := scene.shown_patches(index, layer=1)) is not None:
            closed[shell[~shown]] = False
        own = table[first : first + len(shell)]
        own[:, 3] = closed[shell] * orientations(body)
        if colours is not None:
            _, first_of_shell, shell_index = np.unique(
                shell, return_index=True, return_inverse=True
            )
            own[:, :3] = colours[first + first_of_shell[shell_index], :3]
    return table
