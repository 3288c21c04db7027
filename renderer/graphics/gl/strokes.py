"""Antialiased lines and dots of constant width on the screen."""

from functools import cached_property
from typing import Any

import moderngl
import numpy as np

from renderer.graphics.gl.programs import Programs, Uniforms, Variant, set_uniforms
from renderer.graphics.gl.target import Sampling
from renderer.support.arrays import Floats, Ints

# The record for one end of a stroke. `beyond` is the far end of the stroke that is joined there,
# or the point itself if no stroke is.
_END = np.dtype([("point", np.float32, 3), ("beyond", np.float32, 3), ("colour", np.uint8, 4)])
_NO_PLANE = 0.0, 0.0, 0.0, 1.0  # a clip plane that keeps every point
_OWNERS = "4f 3f 3f", "owners", "side_normal_a", "side_normal_b"
# A depth bias of three pixels lets a line on a surface pass the depth test.
_HAIRLINE_DEFAULTS = {"u_dashed": False, "u_depth_bias": 3.0}
HAIRLINE_PROGRAM = Variant(("hairline.vert", "hairline.frag"), {})


class Strokes:
    """Segments (n, 2, 3), which are uploaded to the GPU when they are first drawn.

    A segment that ends where the next begins is joined to it.
    """

    def __init__(
        self,
        context: moderngl.Context,
        segments: Floats,
        colours: Floats,
        width: float,
        *,
        opacity: float = 1.0,
        hidden_opacity: float = 0.0,
        owners: Floats | None = None,
    ) -> None:
        """The edges of faces have `owners` (n, 10), which line.vert describes."""
        self.width, self.hidden_opacity = width, hidden_opacity
        self.count = len(segments)
        self.ignores_section = False  # if true, the section plane does not cut these strokes
        self.segments, self.colours, self.opacity = segments, colours, opacity
        self._context, self._owners = context, owners
        self._arrays: dict[moderngl.Program, moderngl.VertexArray] = {}

    @cached_property
    def are_dots(self) -> bool:
        return bool((self.segments[:, 0] == self.segments[:, 1]).all())

    @cached_property
    def _buffer(self) -> moderngl.Buffer:
        ends = np.zeros((self.count, 2), _END)
        points, beyond = ends["point"], ends["beyond"]
        points[:] = beyond[:] = self.segments
        current, following = _find_joints(points[:, 0], points[:, 1])
        beyond[current, 1], beyond[following, 0] = points[following, 1], points[current, 0]
        ends["colour"][..., :3] = np.rint(255 * np.asarray(self.colours))[..., None, :]
        ends["colour"][..., 3] = round(255 * self.opacity)
        return self._context.buffer(ends.tobytes() or bytes(2 * _END.itemsize))

    @cached_property
    def _owner_buffers(self) -> list[tuple[Any, ...]]:
        if self._owners is None or not self.count:
            return []
        return [(self._context.buffer(self._owners.astype(np.float32).tobytes()), *_OWNERS)]

    def draw(
        self, programs: Programs, program: moderngl.Program, uniforms: Uniforms, instances: int = 1
    ) -> None:
        own = {"u_width": self.width, "u_hidden_opacity": self.hidden_opacity}
        set_uniforms(program, {**uniforms, **own, **self._section_uniforms})
        layout = "3f 3f 4f1 3f 3f 4x", "start", "before", "colour", "end", "after"
        array, triangles = self._array(programs, program, layout), 2 * self.count * instances
        programs.render(
            array, moderngl.POINTS, self.count, instances=instances, triangles=triangles
        )

    def draw_hairlines(self, programs: Programs, uniforms: Uniforms) -> None:
        """Draw the strokes one pixel wide, without antialiasing, and with the depth test."""
        program = programs.get(*HAIRLINE_PROGRAM)
        set_uniforms(program, {**_HAIRLINE_DEFAULTS, **uniforms, **self._section_uniforms})
        array = self._array(programs, program, ("3f 12x 4f1", "position", "colour"))
        programs.context.point_size = self.width
        programs.render(array, moderngl.POINTS if self.are_dots else moderngl.LINES, 2 * self.count)

    @property
    def _section_uniforms(self) -> Uniforms:
        return {"u_clip_plane": _NO_PLANE} if self.ignores_section else {}

    def _array(
        self, programs: Programs, program: moderngl.Program, layout: tuple[str, ...]
    ) -> moderngl.VertexArray:
        if program not in self._arrays:
            self._arrays[program] = programs.vertex_array(
                program, [(self._buffer, *layout), *self._owner_buffers]
            )
        return self._arrays[program]


def _find_joints(starts: Floats, ends: Floats) -> tuple[Ints, Ints]:
    """Return the indices of the joined strokes and of their successors, given end points (n, 3).

    A stroke's successor is the next stroke or, at the end of a closed polyline, the first stroke.
    """
    continues = np.append((ends[:-1] == starts[1:]).all(axis=1), False)[: len(ends)]
    last = np.flatnonzero(~continues)
    successor = np.arange(len(ends)) + 1
    successor[last] = np.append(0, last[:-1] + 1)[: len(last)]
    joined = np.flatnonzero((ends == starts[successor]).all(axis=1))
    return joined, successor[joined]


def line_program(
    sampling: Sampling, log_depth: bool, kind: str = "overlay", *, masked: bool = False
) -> Variant:
    """Return the program for lines: "overlay", "edges", "solid", "contours" or "section".

    Edges are drawn for each instance. "solid" means the edges of a solid whose inside cannot be
    seen. A `masked` program writes only its coverage.
    """
    kinds = {name.upper(): name == kind for name in ("edges", "solid", "contours", "section")}
    kinds["EDGES"] |= kinds["SOLID"]
    defines = sampling.defines | kinds | {"LOG_DEPTH": log_depth, "MASKED": masked}
    return Variant(("line.vert", "line.geom", "line.frag"), defines)
