"""The last fallback: forward shading with interpolated normals, for any OpenGL 3.3 driver.

It uses no float or multisampled texture, no geometry shader and no instancing.
"""

from collections.abc import Callable

import moderngl
import numpy as np

from renderer.graphics import appearance
from renderer.graphics.camera import DepthRange
from renderer.graphics.corner_colours import apply_corner_colours, corner_colours
from renderer.graphics.detail.tessellations import MeshTessellation
from renderer.graphics.detail.vertices import locate_vertices
from renderer.graphics.frame import Batch, Frame
from renderer.graphics.gl.programs import Variant, set_uniforms
from renderer.graphics.gl.strokes import Strokes
from renderer.graphics.overlays.inspection import CURVATURES
from renderer.graphics.passes.edges import contour_strokes, edge_strokes, list_hidden_lines
from renderer.graphics.passes.shadings import (
    is_machined,
    is_textured,
    shading_defines,
    shading_uniforms,
    surface_ink,
)
from renderer.kernel.derivatives import patch_curvatures, points_and_normals
from renderer.support.arrays import Floats
from renderer.support.settings import Settings

# The buffer format and the names of plain.vert's attributes, apart from the position.
_ATTRIBUTES = (
    "3f 4f 2f 4f 4f 1f 2f",
    "normal",
    "parameters",
    "curvatures",
    "colour",
    "seam_kinds",
    "id",
    "alpha",
)
# Curvature at a pole is a ratio of two small numbers, so it is evaluated at least this far inside
# a patch, in (u, v).
_POLE_MARGIN = 1e-2
# The greatest ratio of the far plane to the near plane that a non-logarithmic depth buffer allows.
_DEPTH_RATIO = 1e4
# Control nets and axes lie within about this many model radii of the model's centre.
_REACH = 3.0
# A contour's depth bias in pixels. Half a pixel inside the contour of a sphere whose radius is 300
# pixels, the surface is this much nearer.
_CONTOUR_BIAS = 17.0


def plain_program(settings: Settings, machined: bool, materials: bool = False) -> Variant:
    return Variant(
        ("plain.vert", "plain.frag"),
        shading_defines(settings, machined, materials) | {"WIREFRAME": False},
    )


class PlainPass:
    def __init__(self, frame: Frame) -> None:
        self.frame, self._programs = frame, frame.programs
        # This pass clips lines to the depth range too, so widen it for lines beyond the surfaces.
        middle = frame.frustum.to_view(np.zeros(3))[2]
        far = max(frame.depths.far, middle + _REACH)
        near = max(min(frame.depths.near, max(middle - _REACH, middle / 10)), far / _DEPTH_RATIO)
        depths = DepthRange(near, far, False)
        self._uniforms = frame.uniforms | {
            "u_projection": frame.tile.projection(frame.frustum, depths)
        }

    def draw_surfaces(self, draw_beneath: Callable[[], None]) -> int:
        """Draw the surfaces over what `draw_beneath` draws, and return the triangle count."""
        frame, context = self.frame, self.frame.context
        frame.target.picture_with_depth.use()
        draw_beneath()
        context.enable(moderngl.DEPTH_TEST)
        context.depth_func = "<="
        if not frame.batches:
            return 0
        program = self._prepare_program(is_layer=False)
        # A depth pre-pass makes a transparent surface hide what is behind it, in any draw order.
        context.blend_func = moderngl.ZERO, moderngl.ONE
        for batch in frame.batches:
            self._draw(program, batch)
        context.blend_func = moderngl.ONE, moderngl.ONE_MINUS_SRC_ALPHA
        triangles = sum(self._draw(program, batch) for batch in frame.batches)
        if "wireframe" in frame.settings.show:
            for batch in frame.batches:
                wireframe = self._make_wireframe(batch)
                for row in batch.rows:
                    self.draw_strokes(wireframe, frame.view_from_mesh[row].T)
        return triangles

    def cover_with_layers(self) -> None:
        """Blend the translucent surfaces over the picture, one instance at a time from the back."""
        frame, picture = self.frame, self.frame.target.picture_with_depth
        program = self._prepare_program(is_layer=True)
        rows = [(row, batch) for batch in frame.batches if not batch.is_spare for row in batch.rows]
        frame.context.enable(moderngl.DEPTH_TEST)
        picture.depth_mask = False
        try:
            for row, batch in sorted(rows, key=lambda each: frame.view_from_body[each[0], 2, 3]):
                self._draw(program, batch._replace(rows=range(row, row + 1)))
        finally:
            picture.depth_mask = True

    def add_layer_depths(self) -> None:
        """Add the translucent surfaces to the depth buffer, so that they too hide lines."""
        program, context = self._prepare_program(is_layer=True), self.frame.context
        context.blend_func = moderngl.ZERO, moderngl.ONE
        for batch in self.frame.batches:
            self._draw(program, batch)
        context.blend_func = moderngl.ONE, moderngl.ONE_MINUS_SRC_ALPHA

    def _prepare_program(self, is_layer: bool) -> moderngl.Program:
        frame = self.frame
        machined, materials = is_machined(frame.scene), frame.finishes.has_materials
        program = self._programs.get(*plain_program(frame.settings, machined, materials))
        set_uniforms(program, self._uniforms | shading_uniforms(frame) | {"u_is_layer": is_layer})
        return program

    def draw_edges(self) -> None:
        frame, show = self.frame, self.frame.settings.show
        if hidden := list_hidden_lines(show):
            # This pass's depths must not change, or the visible lines would be hidden in turn.
            target = frame.target.picture_with_depth
            target.depth_mask, frame.context.depth_func = False, ">"
            target.use()
            self._draw_lines(hidden, dashed=True)
            target.depth_mask, frame.context.depth_func = True, "<="
            target.use()
        self._draw_lines(show, dashed=False)

    def _draw_lines(self, names: tuple[str, ...], *, dashed: bool) -> None:
        frame = self.frame
        lines: list[tuple[Strokes, dict[str, object]]] = [
            (strokes, {"u_view_from_mesh": frame.view_from_mesh[row].T})
            for name in ("edges", "seams")
            if name in names
            for strokes, batch in edge_strokes(frame, name)
            for row in batch.rows
        ]
        if "silhouettes" in names:
            in_view = {"u_view_from_mesh": np.eye(4), "u_depth_bias": _CONTOUR_BIAS}
            lines.append((contour_strokes(frame), in_view))
        for strokes, own in lines:
            strokes.draw_hairlines(self._programs, self._uniforms | own | {"u_dashed": dashed})

    def draw_strokes(self, strokes: Strokes, view: Floats) -> None:
        strokes.draw_hairlines(self._programs, self._uniforms | {"u_view_from_mesh": view})

    def _make_wireframe(self, batch: Batch) -> Strokes:
        mesh, ink = batch.tessellation, np.array(surface_ink(self.frame.settings)[:3])
        assert isinstance(mesh, MeshTessellation)

        def strokes() -> Strokes:
            sides = mesh.shown_corners(batch.shown)[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)
            return Strokes(self.frame.context, mesh.vertices[sides, :3], ink, 1)

        return mesh.upload_once(("wireframe", *ink), batch.shown, strokes)

    def _draw(self, program: moderngl.Program, batch: Batch) -> int:
        frame, mesh = self.frame, batch.tessellation
        assert isinstance(mesh, MeshTessellation)
        vertices, indices, count = mesh.buffers(frame.context, batch.shown)

        def vertex_array() -> moderngl.VertexArray:
            attributes = frame.context.buffer(
                _compute_attributes(frame, batch.body, mesh.vertices).data
            )
            layout = [(vertices, "3f 12x", "position"), (attributes, *_ATTRIBUTES)]
            return self._programs.vertex_array(program, layout, indices)

        key = (
            program,
            frame.scene.field,
            frame.settings.color,
            frame.selected,
            frame.scene.model,
            frame.x_ray,
        )
        array = mesh.upload_once("plain", batch.shown, vertex_array, key)
        if not count:
            return 0
        for row in batch.rows:
            linear = frame.view_from_body[row, :3, :3]
            scale = np.cbrt(abs(np.linalg.det(linear)))
            uniforms = {
                "u_view_from_mesh": frame.view_from_mesh[row].T,
                "u_normal_matrix": np.linalg.inv(linear / scale),
                "u_instance_scale": scale,
                "u_instance_colour": frame.colours.instances[frame.instances[row]],
                "u_instance_finish": frame.finishes.instances[frame.instances[row]],
            }
            set_uniforms(program, uniforms)
            self._programs.render(array, moderngl.TRIANGLES, 3 * count, triangles=count)
        return count * len(batch.rows)


def _compute_attributes(frame: Frame, index: int, vertices: Floats) -> Floats:
    """Return the `_ATTRIBUTES` (n, 20) for the vertices (n, 6) of a mesh of body `index`."""
    scene, settings, body = frame.scene, frame.settings, frame.scene.bodies[index]
    first_of_body = sum(len(each.item) for each in scene.bodies[:index])
    patch, uv, cell = locate_vertices(body, vertices)
    result = np.zeros((len(vertices), 20), np.float32)
    normals, parameters, curvatures, colours, seams, ids = np.split(
        result[:, :18], [3, 7, 9, 13, 17], 1
    )
    alphas = frame.finishes.patches
    result[:, 18:] = (-1, 0) if alphas is None else alphas[first_of_body + patch, :2]
    # Adding the cell makes (u, v) continuous over a face, so that no triangle spans a jump.
    parameters[:, :2], ids[:, 0] = cell + uv, patch
    for patches in body.model.patch_sets:
        own = np.flatnonzero(np.isin(patch, patches.ids))
        row = np.searchsorted(patches.ids, patch[own])
        sign = np.where(body.model.brep.patch_flipped[patch[own]], -1, 1)
        normals[own] = (sign * points_and_normals(patches.control, row, uv[own].T)[1]).T
        if settings.shading in CURVATURES or frame.finishes.has_materials:
            gaussian, mean = patch_curvatures(
                patches.control[row], *uv[own].clip(_POLE_MARGIN, 1 - _POLE_MARGIN).T
            )
            curvatures[own, 0] = gaussian * body.scale**2
            curvatures[own, 1] = sign * mean * body.scale
    if is_textured(settings):
        weights = np.stack([1 - uv, uv], axis=2)
        corners = appearance.texture_corners(scene)[first_of_body + patch]
        parameters[:, 2:] = np.einsum("nj,ni,njic->nc", weights[:, 1], weights[:, 0], corners)
    by_patch = frame.colours.patches
    colours[:] = (-1, 0, 0, 0) if by_patch is None else by_patch[first_of_body + patch]
    if (packed := corner_colours(scene, settings)) is not None:
        apply_corner_colours(packed[first_of_body + patch], uv, colours[:, :3])
    if scene.field is not None:  # all the instances of a body get the colours of the first
        drawn = int((scene.placements.body == index).argmax())
        scene.field.apply_colours(drawn, patch, uv, colours[:, :3])
    if "seams" in settings.show:
        seams[:] = appearance.patch_seams(scene)[first_of_body + patch]
    return result
