"""Drawing surfaces with a visibility buffer and deferred shading.

The first pass rasterises the triangles and records the instance, patch and (u, v) at each sample.
The second pass evaluates the exact patch there and shades it. Shading thus runs once per pixel,
however many small or hidden triangles touch the pixel, which makes exact evaluation affordable.
"""

from collections.abc import Callable
from enum import IntEnum
from functools import cached_property, partial
from typing import Any, NamedTuple

import moderngl
import numpy as np

from renderer.graphics import appearance
from renderer.graphics.corner_colours import corner_colours
from renderer.graphics.detail.tessellations import MeshTessellation
from renderer.graphics.frame import Batch, Frame
from renderer.graphics.gl.programs import Defines, Uniforms, Variant, as_float32, set_uniforms
from renderer.graphics.gl.strokes import Strokes, line_program
from renderer.graphics.gl.table import Table
from renderer.graphics.gl.target import Samples, Sampling
from renderer.graphics.overlays.inspection import CURVATURES
from renderer.graphics.passes.ambient import compute_occlusion
from renderer.graphics.passes.lifts import draw_lifted_faces
from renderer.graphics.passes.linework import draw_linework
from renderer.graphics.passes.shadings import (
    is_machined,
    is_occluded,
    is_textured,
    shading_defines,
    shading_uniforms,
)
from renderer.graphics.scissor import scissor_rectangles
from renderer.support.arrays import Floats
from renderer.support.settings import Settings

# Users measure the surface by these shadings and overlays, so Newton's method refines (u, v) to
# the point at which the pixel's ray meets the patch.
_PATTERNS = {"normals", "checker", "zebra", "draft", *CURVATURES}
_PATTERN_OVERLAYS = {"isolines", "seams"}
# Below this level, shading at the interpolated (u, v) would reveal the triangles.
_COARSE_LEVEL = 16
# The same happens above this error, in pixels.
_COARSE_ERROR = 2.0
# The usable bits in each word of the visibility buffer, as in visibility_entry.glsl.
_WORD_BITS = 30
# The bits in a float32's significand, which limit the precision of u and v.
_FLOAT_BITS = 24
# OpenGL's constant, for which moderngl has no name.
_GL_CLIP_DISTANCE0 = 0x3000
# A picture is dense if it exceeds both this many triangles in total and this many triangles per
# pixel. Both values are empirical.
_DENSE_TRIANGLES = 200_000
_DENSE_PER_PIXEL = 0.25


class Contents(NamedTuple):
    """The properties of a scene for which the shading program is specialised.

    Each field's name, in upper case, is a define in the shaders.
    """

    bicubic: bool  # every patch is bicubic and polynomial
    rational: bool  # some patches have weights
    pieces: bool  # some patches are subdivided because of uneven weights
    faces: bool  # there are trimmed faces
    instanced: bool  # there is more than one instance
    coloured: bool  # there is more than one colour
    machined: bool  # see `is_machined`
    corner_colours: bool = False  # some meshes have vertex colours
    materials: bool = False  # some instances have a named material
    translucent: bool = False  # some surfaces in view are translucent
    field: bool = False  # a scalar field colours the surfaces

    @property
    def defines(self) -> dict[str, int]:
        return {name.upper(): value for name, value in self._asdict().items()}


class Surfaces(IntEnum):
    """Which surfaces a pass draws. The value is the define SURFACES in emit.glsl."""

    ALL = 0
    OPAQUE = 1
    TRANSLUCENT = 2


def has_facets(settings: Settings) -> bool:
    """Return whether the picture shows the triangles themselves."""
    return settings.shading in ("flat", "gouraud") or "wireframe" in settings.show


def visibility_program(
    stages: tuple[str, ...], facets: bool, log_depth: bool, defines: Defines | None = None
) -> Variant:
    """`defines` are those for peeling and for Gouraud shading, if any."""
    name = "gouraud.geom" if "SHADING_GOURAUD" in (defines or {}) else "facets.geom"
    geometry_stage = (name,) if facets else ()
    files = (*stages, *geometry_stage, "visibility.frag")
    return Variant(files, {"GEOMETRY_STAGE": facets, "LOG_DEPTH": log_depth, **(defines or {})})


def list_lighting_defines(
    settings: Settings, contents: Contents, sampling: Sampling
) -> dict[str, int]:
    """Return the defines for any program that evaluates or lights the surfaces."""
    shading = shading_defines(settings, contents.machined, contents.materials)
    return shading | sampling.defines | contents.defines


def shading_program(settings: Settings, contents: Contents, sampling: Sampling) -> Variant:
    defines = {
        **list_lighting_defines(settings, contents, sampling),
        "NEWTON_STEPS": _count_newton_steps(settings, contents, sampling),
        "OCCLUSION": is_occluded(settings),
    }
    return Variant(("fullscreen.vert", "surface.frag"), defines)


def _count_newton_steps(settings: Settings, contents: Contents, sampling: Sampling) -> int:
    """Return how many Newton steps move the interpolated (u, v) toward the ray's exact hit."""
    patterned = settings.shading in _PATTERNS or is_textured(settings)
    patterned |= not _PATTERN_OVERLAYS.isdisjoint(settings.show)
    patterned |= contents.field
    patterned |= contents.faces and settings.shading == "patches"
    coarse = (settings.level or _COARSE_LEVEL) < _COARSE_LEVEL
    coarse |= (settings.pixel_error or 0) > _COARSE_ERROR
    # A trimmed face's triangles lie close to its surface, but their interpolated (u, v) may be
    # displaced along the surface, as on a cone or a plane.
    coarse |= contents.faces and (patterned or sampling.per_pixel > 1)
    needs_normal = settings.shading not in ("flat", "gouraud", "none")
    steps = 0
    if patterned:
        steps += 2 if contents.faces else 1
    if coarse and (patterned or needs_normal):
        steps += 1
    return steps


def _choose_sampling(frame: Frame, count: int) -> Sampling:
    """Choose between multisampling and supersampling, for `count` samples per pixel.

    A software driver draws tiny triangles in 0.4 of the time if it does not multisample. However,
    a square grid of samples is worse at smoothing a long, nearly horizontal edge, so only dense
    pictures are supersampled. So are translucent ones, because peeling rejects single samples,
    which OpenGL 3.3 cannot do when it multisamples.
    """
    if frame.is_translucent:
        return Sampling(4, supersampled=True) if count > 1 else Sampling(1)
    pixels = np.prod(frame.settings.size)
    is_dense = frame.selection.triangles > max(_DENSE_TRIANGLES, _DENSE_PER_PIXEL * pixels)
    can_supersample = frame.programs.software and count == 4 and not has_facets(frame.settings)
    return Sampling(count, bool(can_supersample and is_dense))


def _describe_contents(frame: Frame) -> Contents:
    scene = frame.scene
    return Contents(
        bicubic=scene.tables.bicubic,
        rational=scene.tables.rational,
        pieces=scene.tables.has_pieces,
        faces=any(body.has_faces for body in scene.bodies),
        instanced=len(scene.drawn) > 1,
        coloured=frame.colours.patches is not None,
        machined=is_machined(scene),
        corner_colours=corner_colours(scene, frame.settings) is not None,
        materials=frame.finishes.has_materials,
        translucent=frame.is_translucent,
        field=scene.field is not None,
    )


class ExactPasses:
    """The visibility and shading passes of one frame, and the lines that use their depths."""

    def __init__(self, frame: Frame, samples: int) -> None:
        self.frame, self._programs = frame, frame.programs
        self.rectangles = scissor_rectangles(frame.hulls, frame.frustum, frame.tile)
        self.samples = frame.target.reserve_samples(
            self.rectangles, _choose_sampling(frame, samples)
        )
        self.uniforms: dict[str, Any] = {
            **frame.uniforms,
            "u_samples_corner": self.samples.corner,
            "u_samples_size": self.samples.size,
            "u_depths": self.samples.depths,
        }
        if frame.batches:
            self.uniforms |= {"u_instances": self._upload_instances(), **self._allocate_bits()}
        if frame.is_translucent and frame.finishes.patches is not None:
            self.uniforms["u_alphas"] = frame.table("u_alphas", frame.finishes.patches)

    def draw_surfaces(self, draw_beneath: Callable[[], None]) -> int:
        """Draw the surfaces over what `draw_beneath` draws, and return the triangle count."""
        triangles = self.rasterise(self.samples)
        occlusion = self.compute_occlusion()
        self.frame.target.picture.use()
        draw_beneath()
        if self.frame.batches:
            self.draw_over_surfaces(self.prepare_shading(self.samples, occlusion))
        return triangles

    def rasterise(
        self,
        samples: Samples,
        surfaces: Surfaces = Surfaces.ALL,
        defines: Defines | None = None,
        uniforms: Uniforms | None = None,
        *,
        clear: bool = True,
    ) -> int:
        """Draw surfaces into a visibility buffer, and return the number of triangles."""
        frame, facets = self.frame, has_facets(self.frame.settings)
        framebuffer = samples.framebuffer_with_facets if facets else samples.framebuffer
        samples.begin(framebuffer, frame.target.size, clear)
        frame.context.enable_only(moderngl.DEPTH_TEST)
        frame.context.depth_func = "<="
        defines, uniforms = {**(defines or {})}, {**(uniforms or {})}
        if surfaces:
            defines["SURFACES"] = surfaces
        if frame.settings.shading == "gouraud" and frame.batches:
            defines |= self.lighting_defines
            uniforms |= self.shading_uniforms
        is_translucent = surfaces == Surfaces.TRANSLUCENT
        draw = partial(
            self.draw_meshes,
            lambda stages: visibility_program(stages, facets, frame.depths.logarithmic, defines),
            clipped=frame.settings.clip is not None,
            culled=frame.settings.clip is None and not is_translucent,
            # A spare mesh lies under a finer one, and would count as another layer.
            spares=not is_translucent,
            surfaces=surfaces,
        )
        triangles = draw(uniforms | {"u_lift": (0, 0)})
        if not is_translucent:
            draw_lifted_faces(
                frame, lambda batches, lift: draw({**uniforms, **lift}, batches=batches)
            )
        return triangles

    def compute_occlusion(self) -> dict[str, Any]:
        """Compute any ambient occlusion of the visibility buffer, and return its uniforms."""
        if not (is_occluded(self.frame.settings) and self.frame.batches):
            return {}
        defines = self.samples.sampling.defines | _describe_contents(self.frame).defines
        uniforms = self.shading_uniforms | {"u_visible": self.samples.visible}
        return compute_occlusion(self.frame, self.samples, self.rectangles, defines, uniforms)

    def draw_meshes(
        self,
        variant: Callable[[tuple[str, ...]], Variant],
        uniforms: Uniforms,
        *,
        clipped: bool = False,
        culled: bool = False,
        spares: bool = True,
        surfaces: Surfaces = Surfaces.ALL,
        batches: list[Batch] | None = None,
    ) -> int:
        """Draw these batches, by default all of the frame's, and return the number of triangles.

        `variant` returns the program for a tessellator's shader stages.
        """
        context, triangles = self.frame.context, 0
        batches = self.frame.batches if batches is None else batches
        batches = [batch for batch in batches if spares or not batch.is_spare]
        if surfaces:
            finishes, is_opaque = self.frame.finishes, surfaces == Surfaces.OPAQUE
            wanted = finishes.has_opaque if is_opaque else finishes.has_translucent
            batches = [batch for batch in batches if wanted[self.frame.instances[batch.rows]].any()]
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
        mesh, shown, rows = batch.tessellation, batch.shown, batch.rows
        # Handedness is tested last, because it is computed for every instance in the frame.
        if (
            culled
            and shown is None
            and isinstance(mesh, MeshTessellation)
            and mesh.outward is not None
            and (sign := self.frame.handedness(rows))
        ):
            return mesh.draw_culled(self._programs, program, rows, sign < 0)
        return mesh.draw(self._programs, program, shown, rows)

    def draw_over_surfaces(self, program: moderngl.Program) -> None:
        """Run a fragment shader wherever there may be surfaces."""
        self._programs.fill_rectangles(program, self.frame.target.picture, self.rectangles)

    def draw_edges(self) -> None:
        draw_linework(self.frame, self.samples, self.uniforms)

    def draw_strokes(self, strokes: Strokes, view: Floats) -> None:
        """Draw lines. The matrix `view` (4, 4) takes their points, as rows, to view space."""
        variant = line_program(self.samples.sampling, self.frame.depths.logarithmic)
        uniforms = self.uniforms | {"u_view_from_mesh": view}
        strokes.draw(self._programs, self._programs.get(*variant), uniforms)

    def prepare_shading(self, samples: Samples, uniforms: Uniforms) -> moderngl.Program:
        """Return the program that shades a visibility buffer, with its uniforms set."""
        frame = self.frame
        variant = shading_program(frame.settings, _describe_contents(frame), samples.sampling)
        program = self._programs.get(*variant)
        facets = samples.facets if has_facets(frame.settings) else samples.visible
        buffers = {"u_visible": samples.visible, "u_facets": facets}
        set_uniforms(program, {**self.shading_uniforms, **buffers, **uniforms})
        return program

    @cached_property
    def lighting_defines(self) -> dict[str, int]:
        frame = self.frame
        defines = list_lighting_defines(
            frame.settings, _describe_contents(frame), self.samples.sampling
        )
        return defines | {"LOG_DEPTH": frame.depths.logarithmic}

    @cached_property
    def shading_uniforms(self) -> dict[str, Any]:
        frame, scene, settings = self.frame, self.frame.scene, self.frame.settings
        tables, by_patch = scene.tables, frame.colours.patches
        uniforms = {
            **self.uniforms,
            **tables.uniforms,
            **shading_uniforms(frame),
            "u_view_from_body": frame.view_from_body[0, :3],
            "u_colour": frame.colours.instances[0, :3],
        }
        if by_patch is not None:
            uniforms["u_colours"] = frame.table("u_colours", by_patch)
        if (corners := corner_colours(scene, settings)) is not None:
            uniforms["u_corner_colours"] = frame.table("u_corner_colours", corners)
        if scene.field is not None:
            uniforms["u_field"] = frame.table("u_field", scene.field.entries)
            records = np.repeat(scene.field.first_records[frame.instances, None], 4, axis=1)
            uniforms["u_field_records"] = Table(frame.context, records.astype(float)).texture
        if "seams" in settings.show:
            uniforms["u_seam_kinds"] = frame.table("u_seam_kinds", appearance.patch_seams(scene))
        if is_textured(settings):
            uniforms["u_texture_corners"] = frame.table(
                "u_texture_corners", appearance.texture_corners(scene)
            )
        return uniforms

    def _upload_instances(self) -> moderngl.Texture:
        """Return the table that shaders/include/instance_table.glsl reads."""
        frame, scene = self.frame, self.frame.scene
        records = np.zeros((len(frame.instances), 9, 4), np.float32)
        records[:, :3] = as_float32(frame.view_from_mesh[:, :3])
        records[:, 3:6] = as_float32(frame.view_from_body[:, :3])
        records[:, 6] = frame.colours.instances[frame.instances]
        records[:, 7, 0] = scene.tables.first[scene.placements.body[frame.instances]]
        records[:, 8] = frame.finishes.instances[frame.instances]
        return Table(frame.context, records).texture

    def _allocate_bits(self) -> dict[str, tuple[int, int]]:
        """Return the uniforms that lay out the words of shaders/include/visibility_entry.glsl."""
        patch_bits = (self.frame.scene.tables.count - 1).bit_length()
        instance_bits = (len(self.frame.instances) - 1).bit_length()
        # The patch number is split between the high bits of the two words. The first word also
        # holds the side that is seen, and the second holds the instance. The low bits hold u and v.
        first = min(patch_bits, (patch_bits + instance_bits) // 2)
        high_bits = first + 1, patch_bits - first + instance_bits
        u, v = (min(_WORD_BITS - bits, _FLOAT_BITS) for bits in high_bits)
        return {"u_patch_bits": (first, patch_bits - first), "u_low_bits": (u, v)}
