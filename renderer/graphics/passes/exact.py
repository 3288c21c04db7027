"""Drawing surfaces in two passes: first what each sample sees, then the colour of each pixel.

Shading comes second so that it is done once for a pixel, however many small or hidden triangles
touch it. That is what makes evaluating the exact patch there affordable.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import moderngl
import numpy as np

from renderer.graphics import appearance
from renderer.graphics.detail.tessellations import MeshTessellation, instance_runs
from renderer.graphics.frame import Batch, Frame
from renderer.graphics.gl.programs import Uniforms, Variant, as_float32, set_uniforms
from renderer.graphics.gl.strokes import Strokes, line_program
from renderer.graphics.gl.table import Table
from renderer.graphics.gl.target import Sampling
from renderer.graphics.overlays.inspection import CURVATURES
from renderer.graphics.passes.edges import edge_strokes
from renderer.graphics.passes.shadings import (
    is_machined,
    is_textured,
    shading_defines,
    shading_uniforms,
)
from renderer.graphics.scissor import scissor_rectangles
from renderer.support.arrays import Floats
from renderer.support.settings import Settings

# What is read off the picture is worked out where the pixel's ray meets the patch.
_PATTERNS = {"normals", "checker", "zebra", *CURVATURES}
_PATTERN_OVERLAYS = {"isolines", "seams"}
# Below this level, or above this pixel error, a triangle's own (u, v) would let it show.
_COARSE_LEVEL, _COARSE_ERROR = 16, 2.0
# The bits of a word of the visibility buffer, and the most of them that a float can fill.
_WORD_BITS, _FLOAT_BITS = 30, 24
_GL_CLIP_DISTANCE0 = 0x3000
# A picture is dense if it has this many triangles in all, and this many for each pixel.
_DENSE_TRIANGLES, _DENSE_PER_PIXEL = 200_000, 0.25


class Contents(NamedTuple):
    """What a scene holds, as far as a shader is specialised for it."""

    bicubic: bool  # nothing else, and no weights
    rational: bool
    pieces: bool  # of patches with heavy weights
    faces: bool
    instanced: bool
    coloured: bool
    machined: bool


def has_facets(settings: Settings) -> bool:
    """Whether the picture shows the triangles themselves."""
    return settings.shading == "flat" or "wireframe" in settings.show


def visibility_program(stages: tuple[str, ...], facets: bool, log_depth: bool) -> Variant:
    files = (*stages, *["facets.geom"] * facets, "visibility.frag")
    return Variant(files, {"GEOMETRY_STAGE": facets, "LOG_DEPTH": log_depth})


def shading_program(settings: Settings, contents: Contents, sampling: Sampling) -> Variant:
    patterned = settings.shading in _PATTERNS or is_textured(settings)
    patterned |= not _PATTERN_OVERLAYS.isdisjoint(settings.show)
    patterned |= contents.faces and settings.shading == "patches"
    coarse = (settings.level or _COARSE_LEVEL) < _COARSE_LEVEL
    coarse |= (settings.pixel_error or 0) > _COARSE_ERROR
    # A face's triangles lie close to it, but may slide along it, as on a cone or a plane.
    coarse |= contents.faces and (patterned or sampling.per_pixel > 1)
    needs_normal = settings.shading not in ("flat", "none")
    own = {
        **sampling.defines,
        "NEWTON_STEPS": patterned * (1 + contents.faces) + (coarse and (patterned or needs_normal)),
        **{name.upper(): value for name, value in contents._asdict().items()},
    }
    return Variant(
        ("fullscreen.vert", "surface.frag"), shading_defines(settings, contents.machined) | own
    )


def _sampling(frame: Frame, count: int) -> Sampling:
    """A software driver draws tiny triangles in 0.4 of the time if it does not multisample.

    Samples in a square grid smooth a long, nearly level edge less well, so this is for dense
    pictures only.
    """
    pixels = np.prod(frame.settings.size)
    is_dense = frame.selection.triangles > max(_DENSE_TRIANGLES, _DENSE_PER_PIXEL * pixels)
    suits = frame.programs.software and count == 4 and not has_facets(frame.settings)
    return Sampling(count, bool(suits and is_dense))


class ExactPasses:
    def __init__(self, frame: Frame, samples: int) -> None:
        self.frame, self._programs = frame, frame.programs
        self._rectangles = scissor_rectangles(frame.hulls, frame.frustum, frame.tile)
        self.samples = frame.target.samples_over(self._rectangles, _sampling(frame, samples))
        self.uniforms: dict[str, Any] = {
            **frame.uniforms,
            "u_samples_corner": self.samples.corner,
            "u_samples_size": self.samples.size,
            "u_depths": self.samples.depths,
        }
        if frame.batches:
            self.uniforms |= {"u_instances": self._instance_table(), **self._word_layout()}

    def draw_surfaces(self, draw_beneath: Callable[[], None]) -> int:
        """Gives the number of triangles."""
        frame, samples, facets = self.frame, self.samples, has_facets(self.frame.settings)
        framebuffer = samples.framebuffer_with_facets if facets else samples.framebuffer
        samples.begin(framebuffer, frame.target.size)
        frame.context.enable_only(moderngl.DEPTH_TEST)
        frame.context.depth_func = "<="
        triangles = self.draw_meshes(
            lambda stages: visibility_program(stages, facets, frame.depths.logarithmic),
            {},
            clipped=frame.settings.clip is not None,
            culled=frame.settings.clip is None,
        )
        frame.target.picture.use()
        draw_beneath()
        if frame.batches:
            self._shade()
        return triangles

    def draw_meshes(
        self,
        variant: Callable[[tuple[str, ...]], Variant],
        uniforms: Uniforms,
        *,
        clipped: bool = False,
        culled: bool = False,
        spares: bool = True,
    ) -> int:
        """Draw every batch, with the variant for its tessellator's stages."""
        context, triangles = self.frame.context, 0
        batches = [batch for batch in self.frame.batches if spares or not batch.is_spare]
        if clipped:
            context.enable_direct(_GL_CLIP_DISTANCE0)
        try:
            for stages in dict.fromkeys(batch.tessellation.stages for batch in batches):
                program = self._programs.get(*variant(stages))
                set_uniforms(program, {**self.uniforms, **uniforms})
                for batch in batches:
                    if batch.tessellation.stages == stages:
                        triangles += self._draw_batch(batch, program, culled)
        finally:
            context.disable_direct(_GL_CLIP_DISTANCE0)
        return triangles

    def _draw_batch(self, batch: Batch, program: moderngl.Program, culled: bool) -> int:
        mesh, _, shown, rows, _ = batch
        # Handedness is asked last, as it is worked out for every instance in the frame.
        if (
            culled
            and shown is None
            and isinstance(mesh, MeshTessellation)
            and mesh.outward is not None
            and (sign := self.frame.handedness(rows))
        ):
            return mesh.draw_outside(self._programs, program, rows, sign < 0)
        return mesh.draw(self._programs, program, shown, rows)

    def draw_over_surfaces(self, program: moderngl.Program) -> None:
        """Run a fragment shader wherever there may be surfaces."""
        picture, array = self.frame.target.picture, self._programs.vertex_array(program)
        try:
            for left, bottom, width, height in self._rectangles.tolist():
                picture.scissor = left, bottom, width, height
                self._programs.render(array, moderngl.TRIANGLES, 3)
        finally:
            picture.scissor = (0, 0, *self.frame.target.size)

    def draw_edges(self) -> None:
        if not (lines := list(edge_strokes(self.frame))):
            return
        variant = line_program(self.samples.sampling, self.frame.depths.logarithmic, edges=True)
        program = self._programs.get(*variant)
        set_uniforms(program, self.uniforms)
        for strokes, rows in lines:
            for count in instance_runs(self._programs, program, rows, 2 * strokes.count):
                strokes.draw(self._programs, program, {}, count)

    def draw_strokes(self, strokes: Strokes, view: Floats) -> None:
        """`view` takes its points, as row vectors, to view space."""
        variant = line_program(self.samples.sampling, self.frame.depths.logarithmic)
        uniforms = self.uniforms | {"u_view_from_mesh": view}
        strokes.draw(self._programs, self._programs.get(*variant), uniforms)

    def _shade(self) -> None:
        frame, scene, settings = self.frame, self.frame.scene, self.frame.settings
        tables, by_patch = scene.tables, frame.colours.patches
        uniforms = {
            **self.uniforms,
            **tables.uniforms,
            **shading_uniforms(frame),
            "u_visible": self.samples.visible,
            "u_view_from_body": frame.view_from_body[0, :3],
            "u_colour": frame.colours.instances[0, :3],
        }

        if has_facets(settings):
            uniforms["u_facets"] = self.samples.facets
        if by_patch is not None:
            uniforms["u_colours"] = frame.table("u_colours", by_patch)
        if "seams" in settings.show:
            uniforms["u_seam_kinds"] = frame.table("u_seam_kinds", appearance.patch_seams(scene))
        if is_textured(settings):
            uniforms["u_texture_corners"] = frame.table(
                "u_texture_corners", appearance.texture_corners(scene)
            )
        faces, instanced = any(body.has_faces for body in scene.bodies), len(scene.drawn) > 1
        contents = Contents(
            tables.bicubic,
            tables.rational,
            tables.has_pieces,
            faces,
            instanced,
            by_patch is not None,
            is_machined(scene),
        )
        program = self._programs.get(*shading_program(settings, contents, self.samples.sampling))
        set_uniforms(program, uniforms)
        self.draw_over_surfaces(program)

    def _instance_table(self) -> moderngl.Texture:
        """As shaders/include/instance_table.glsl reads it."""
        frame, scene = self.frame, self.frame.scene
        records = np.zeros((len(frame.instances), 8, 4), np.float32)
        records[:, :3] = as_float32(frame.view_from_mesh[:, :3])
        records[:, 3:6] = as_float32(frame.view_from_body[:, :3])
        records[:, 6] = frame.colours.instances[frame.instances]
        records[:, 7, 0] = scene.tables.first[scene.placements.body[frame.instances]]
        return Table(frame.context, records).texture

    def _word_layout(self) -> dict[str, tuple[int, int]]:
        """How shaders/include/visibility_entry.glsl is to share out its bits."""
        patch_bits = (self.frame.scene.tables.count - 1).bit_length()
        instance_bits = (len(self.frame.instances) - 1).bit_length()
        # The first word also holds the side, and the second the instance.
        first = min(patch_bits, (patch_bits + instance_bits) // 2)
        digit_bits = first + 1, patch_bits - first + instance_bits
        u, v = (min(_WORD_BITS - bits, _FLOAT_BITS) for bits in digit_bits)
        return {"u_patch_bits": (first, patch_bits - first), "u_low_bits": (u, v)}
