"""Shader programs, put together from the files in shaders/ and specialised by #define."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import moderngl
import numpy as np

from renderer.support.arrays import Ints
from renderer.support.errors import GraphicsError
from renderer.support.resources import SHADERS

Defines = Mapping[str, int]
Uniforms = Mapping[str, Any]

_UNUSED_LOCATION = -2  # a location that no attribute has
_STAGES = {
    "vert": "vertex_shader",
    "tesc": "tess_control_shader",
    "tese": "tess_evaluation_shader",
    "geom": "geometry_shader",
    "frag": "fragment_shader",
}
_INCLUDE = re.compile(r'^#include "(.+)"$', re.MULTILINE)
# A software driver queues about 400 bytes per triangle until it is made to finish. This many
# triangles take about 80 MB.
MAX_QUEUED_TRIANGLES = 200_000
# Each sampler's index here is its texture unit. Samplers of different types may not use one unit.
_TEXTURE_UNITS = (
    *("u_picture", "u_instances", "u_patches", "u_nets", "u_colours", "u_seam_kinds"),
    *("u_texture_corners", "u_pieces", "u_piece_nets", "u_edges", "u_visible", "u_facets"),
    *("u_depths", "u_solids", "u_crossings", "u_rectangles"),
    "u_corner_colours",
    "u_field",
    "u_field_records",
    *("u_alphas", "u_peeled_depths", "u_transmittance", "u_deep_layers", "u_layers"),
    *("u_points", "u_normals", "u_occlusion"),
)


class Variant(NamedTuple):
    files: tuple[str, ...]
    defines: Defines


def sources(files: tuple[str, ...], defines: Defines) -> dict[str, str]:
    """Return the complete GLSL of each stage, by file name."""
    version = 410 if any(name.endswith(".tese") for name in files) else 330
    header = f"#version {version} core\n"
    header += "".join(f"#define {name} {int(value)}\n" for name, value in defines.items())
    return {
        name: header + _expand_includes((SHADERS / name).read_text("utf-8"), set())
        for name in files
    }


def _expand_includes(text: str, included: set[str]) -> str:
    """Replace each #include with the file's text, unless the file is already `included`."""

    def contents(directive: re.Match[str]) -> str:
        name = directive[1]
        if name in included:
            return ""
        included.add(name)
        return _expand_includes((SHADERS / "include" / name).read_text("utf-8"), included)

    return _INCLUDE.sub(contents, text)


class Programs:
    """A context's cache of compiled programs. It also issues and counts the draw calls."""

    def __init__(self, context: moderngl.Context, software: bool) -> None:
        self.context, self.software = context, software
        self.draw_calls = 0
        self.compiled: dict[object, moderngl.Program] = {}
        self._queued = 0

    def get(self, files: tuple[str, ...], defines: Defines | None = None) -> moderngl.Program:
        key = files, tuple((defines or {}).items())
        if key not in self.compiled:
            stages: dict[str, Any] = {
                _STAGES[name[-4:]]: text for name, text in sources(files, defines or {}).items()
            }
            try:
                self.compiled[key] = self.context.program(**stages)
            except moderngl.Error as error:
                log = " ".join(str(error).replace("=", "").split())
                raise GraphicsError(f"this driver rejects {', '.join(files)}: {log}") from None
        return self.compiled[key]

    def vertex_array(
        self,
        program: moderngl.Program,
        attributes: Sequence[tuple[Any, ...]] = (),
        indices: moderngl.Buffer | None = None,
    ) -> moderngl.VertexArray:
        # A compiler drops the attributes that a variant does not use. Given their names, moderngl
        # would bind them to location −1, which it reports for gl_InstanceID, and OpenGL would fail.
        content = [
            (
                buffer,
                layout,
                *(name if program.get(name, None) else _UNUSED_LOCATION for name in names),
            )
            for buffer, layout, *names in attributes
        ]
        return self.context.vertex_array(program, content, indices, skip_errors=True)

    def draw(
        self,
        program: moderngl.Program,
        mode: int,
        count: int,
        attributes: Sequence[tuple[Any, ...]] = (),
    ) -> None:
        self.render(self.vertex_array(program, attributes), mode, count)

    def fill_rectangles(
        self, program: moderngl.Program, framebuffer: moderngl.Framebuffer, rectangles: Ints
    ) -> None:
        """Run a fragment shader on rectangles (n, 4) of the framebuffer, which must be in use."""
        array = self.vertex_array(program)
        try:
            for left, bottom, width, height in rectangles.tolist():
                framebuffer.scissor = left, bottom, width, height
                self.render(array, moderngl.TRIANGLES, 3)
        finally:
            framebuffer.scissor = (0, 0, *framebuffer.size)

    def render(
        self,
        array: moderngl.VertexArray,
        mode: int,
        count: int,
        first: int = 0,
        *,
        instances: int = 1,
        triangles: int = 0,
    ) -> None:
        """Draw `count` vertices. Pass the number of `triangles` if large, to limit the queue."""
        if self.software and self._queued + triangles > MAX_QUEUED_TRIANGLES:
            self.context.finish()
            self._queued = 0
        array.render(mode, count, first, instances)
        self.draw_calls += 1
        self._queued += triangles

    def start_frame(self) -> None:
        self.draw_calls = self._queued = 0


def set_uniforms(program: moderngl.Program, uniforms: Uniforms) -> None:
    """Set the uniforms that the program uses. Arrays are cut to the length the compiler kept."""
    for name, value in uniforms.items():
        uniform = program.get(name, None)
        if not isinstance(uniform, moderngl.Uniform):
            continue
        if isinstance(value, np.ndarray):
            length = uniform.array_length * uniform.dimension
            uniform.write(as_float32(value).ravel()[:length].tobytes())
        elif isinstance(value, moderngl.Texture):
            uniform.value = unit = _TEXTURE_UNITS.index(name)
            value.use(unit)
        else:
            uniform.value = value


def as_float32(values: np.ndarray[Any, Any]) -> np.ndarray[Any, Any]:
    # The eye may be beyond float32's range. Nothing is visible then, so clamping is harmless.
    return np.asarray(values.clip(-1e38, 1e38), np.float32)
