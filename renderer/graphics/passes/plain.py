"""The last resort: one pass with interpolated normals, which any OpenGL 3.3 driver takes.

It uses no float or multisampled texture, no geometry shader and no instancing.
"""

from collections.abc import Callable

import moderngl
import numpy as np

from renderer.graphics import appearance
from renderer.graphics.camera import DepthRange
from renderer.graphics.detail.scene_body import SceneBody
from renderer.graphics.detail.tessellations import MeshTessellation
from renderer.graphics.frame import Batch, Frame
from renderer.graphics.gl.programs import Variant, set_uniforms
from renderer.graphics.gl.strokes import Strokes
from renderer.graphics.overlays.inspection import CURVATURES
from renderer.graphics.passes.edges import edge_strokes
from renderer.graphics.passes.shadings import (
    is_machined,
    is_textured,
    shading_defines,
    shading_uniforms,
    surface_ink,
)
from renderer.kernel.derivatives import patch_curvatures, points_and_normals
from renderer.support.arrays import Floats, Ints
from renderer.support.settings import Settings

_ATTRIBUTES = (
    "3f 4f 2f 4f 4f 1f",
    "normal",
    "parameters",
    "curvatures",
    "colour",
    "seam_kinds",
    "id",
)
# Curvature at a pole is a ratio of two small numbers, so it is taken this far inside a patch.
_POLE = 1e-2
# A depth buffer that is not logarithmic serves a far plane up to this many times the near one.
_DEPTH_RATIO = 1e4
# Control nets and axes lie within about this many of the model's radii.
_REACH = 3.0


def plain_program(settings: Settings, machined: bool) -> Variant:
    return Variant(
        ("plain.vert", "plain.frag"), shading_defines(settings, machined) | {"WIREFRAME": False}
    )


class PlainPass:
    def __init__(self, frame: Frame) -> None:
        self.frame, self._programs = frame, frame.programs
        # Lines may lie beyond the surfaces, and here they are clipped like them.
        middle = frame.frustum.to_view(np.zeros(3))[2]
        far = max(frame.depths.far, middle + _REACH)
        near = max(min(frame.depths.near, max(middle - _REACH, middle / 10)), far / _DEPTH_RATIO)
        depths = DepthRange(near, far, False)
        self._uniforms = frame.uniforms | {
            "u_projection": frame.tile.projection(frame.frustum, depths)
        }

    def draw_surfaces(self, draw_beneath: Callable[[], None]) -> int:
        """Gives the number of triangles."""
        frame, context = self.frame, self.frame.context
        frame.target.picture_with_depth.use()
        draw_beneath()
        context.enable(moderngl.DEPTH_TEST)
        context.depth_func = "<="
        if not frame.batches:
            return 0
        program = self._programs.get(*plain_program(frame.settings, is_machined(frame.scene)))
        set_uniforms(program, self._uniforms | shading_uniforms(frame))
        # The depths first, so that a clear surface hides what is behind it in any order.
        context.blend_func = moderngl.ZERO, moderngl.ONE
        for batch in frame.batches:
            self._draw(program, batch)
        context.blend_func = moderngl.ONE, moderngl.ONE_MINUS_SRC_ALPHA
        triangles = sum(self._draw(program, batch) for batch in frame.batches)
        if "wireframe" in frame.settings.show:
            for batch in frame.batches:
                self._draw_instances(self._wireframe(batch), batch.rows)
        return triangles

    def draw_edges(self) -> None:
        for strokes, rows in edge_strokes(self.frame):
            self._draw_instances(strokes, rows)

    def draw_strokes(self, strokes: Strokes, view: Floats) -> None:
        strokes.draw_hairlines(self._programs, self._uniforms | {"u_view_from_mesh": view})

    def _draw_instances(self, strokes: Strokes, rows: range) -> None:
        for row in rows:
            self.draw_strokes(strokes, self.frame.view_from_mesh[row].T)

    def _wireframe(self, batch: Batch) -> Strokes:
        mesh, ink = batch.tessellation, np.array(surface_ink(self.frame.settings)[:3])
        assert isinstance(mesh, MeshTessellation)

        def strokes() -> Strokes:
            sides = mesh.shown_corners(batch.shown)[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)
            return Strokes(self.frame.context, mesh.vertices[sides, :3], ink, 1)

        return mesh.uploaded(("wireframe", *ink), batch.shown, strokes)

    def _draw(self, program: moderngl.Program, batch: Batch) -> int:
        frame, mesh = self.frame, batch.tessellation
        assert isinstance(mesh, MeshTessellation)
        vertices, indices, count = mesh.buffers(frame.context, batch.shown)

        def vertex_array() -> moderngl.VertexArray:
            attributes = frame.context.buffer(_attributes(frame, batch.body, mesh.vertices).data)
            layout = [(vertices, "3f 12x", "position"), (attributes, *_ATTRIBUTES)]
            return self._programs.vertex_array(program, layout, indices)

        key = program, frame.settings.color, frame.selected, frame.scene.model
        array = mesh.uploaded("plain", batch.shown, vertex_array, key)
        for row in batch.rows if count else ():
            turn = frame.view_from_body[row, :3, :3]
            scale = np.cbrt(abs(np.linalg.det(turn)))
            uniforms = {
                "u_view_from_mesh": frame.view_from_mesh[row].T,
                "u_normal_matrix": np.linalg.inv(turn / scale),
                "u_instance_scale": scale,
                "u_instance_colour": frame.colours.instances[frame.instances[row]],
            }
            set_uniforms(program, uniforms)
            self._programs.render(array, moderngl.TRIANGLES, 3 * count, triangles=count)
        return count * len(batch.rows)


def _attributes(frame: Frame, index: int, vertices: Floats) -> Floats:
    """For each vertex of a mesh of that body, what plain.vert takes besides its position."""
    scene, settings, body = frame.scene, frame.settings, frame.scene.bodies[index]
    first_of_body = sum(len(each.item) for each in scene.bodies[:index])
    patch, uv, cell = _located(body, vertices)
    result = np.zeros((len(vertices), 18), np.float32)
    # Counted on through the patches of a face, (u, v) has no jump for a triangle to span.
    result[:, 3:5], result[:, 17] = cell + uv, patch
    for patches in body.model.patch_sets:
        own = np.flatnonzero(np.isin(patch, patches.ids))
        row = np.searchsorted(patches.ids, patch[own])
        sign = np.where(body.model.brep.patch_flipped[patch[own]], -1, 1)
        result[own, :3] = (sign * points_and_normals(patches.control, row, uv[own].T)[1]).T
        if settings.shading in CURVATURES:
            gaussian, mean = patch_curvatures(
                patches.control[row], *uv[own].clip(_POLE, 1 - _POLE).T
            )
            result[own, 7], result[own, 8] = gaussian * body.unit**2, sign * mean * body.unit
    if is_textured(settings):
        weights = np.stack([1 - uv, uv], axis=2)
        corners = appearance.texture_corners(scene)[first_of_body + patch]
        result[:, 5:7] = np.einsum("nj,ni,njic->nc", weights[:, 1], weights[:, 0], corners)
    colours = frame.colours.patches
    result[:, 9:13] = (-1, 0, 0, 0) if colours is None else colours[first_of_body + patch]
    if "seams" in settings.show:
        result[:, 13:17] = appearance.patch_seams(scene)[first_of_body + patch]
    return result


def _located(body: SceneBody, vertices: Floats) -> tuple[Ints, Floats, Floats]:
    """Each vertex's patch, its (u, v) there, and its face's patches before it along u and v."""
    patch, uv = vertices[:, 5].astype(int), vertices[:, 3:5].astype(float)
    low, high = np.moveaxis(body.numbering.rectangles[patch], 2, 0)
    patch, uv = body.numbering.patch[patch], (1 - uv) * low + uv * high
    if not body.has_faces or not body.model.brep.patch_trimmed[patch[0]]:
        return patch, uv, 0 * uv
    brep = body.model.brep
    face, surfaces = brep.patch_face[patch], brep.surfaces
    place, uv, _ = surfaces.locate(face, (1 - uv) * surfaces.low[face] + uv * surfaces.high[face])
    return patch + place, uv.clip(0, 1), np.stack(np.divmod(place, surfaces.v.counts[face]), axis=1)
