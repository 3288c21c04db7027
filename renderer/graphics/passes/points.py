"""Draws a model's `Points` as dots, which get smaller and fainter as more of them are in view."""

from functools import cached_property

import moderngl
import numpy as np

from renderer.graphics import palette
from renderer.graphics.frame import Frame
from renderer.graphics.gl.programs import Variant, set_uniforms
from renderer.graphics.gl.strokes import Strokes
from renderer.graphics.gl.target import Sampling
from renderer.graphics.overlays.placed import shown_bodies
from renderer.graphics.passes.exact import ExactPasses
from renderer.graphics.passes.plain import PlainPass
from renderer.graphics.scene import Scene
from renderer.splines.points import Points
from renderer.support.settings import Settings
from renderer.tessellation.screen.frustum import Frustum

_VERTEX = np.dtype([("position", np.float32, 3), ("colour", np.uint8, 4)])
# A dot's width in pixels and its opacity, at some powers of ten of the number of points. The values
# are a matter of appearance.
_DECADES = (2, 3, 4, 5, 6)
_WIDTHS = (7.0, 5.0, 3.0, 1.6, 1.0)
_OPACITIES = (1.0, 1.0, 0.9, 0.7, 0.25)
# While the camera moves, a software driver draws only this many points, at about 0.8 µs for each.
_MAX_DRAFT_POINTS = 50_000
# A software driver spends this fraction as long on a point outside the picture as on one inside it.
# The value was measured on a million points.
_UNSEEN_COST = 0.03
# A sample of this many points estimates how many are in view, in a fraction of a millisecond.
_SAMPLE_SIZE = 4096


def point_program(sampling: Sampling, log_depth: bool) -> Variant:
    return Variant(("point.vert", "point.frag"), sampling.defines | {"LOG_DEPTH": log_depth})


def draw_points(frame: Frame, passes: ExactPasses | PlainPass) -> None:
    scene, settings = frame.scene, frame.settings
    cloud = scene.cached("points", lambda: Cloud(scene, settings), settings.color)
    if not len(cloud.vertices):
        return
    if isinstance(passes, PlainPass):
        passes.draw_strokes(cloud.strokes, frame.view)
        return
    program = frame.programs.get(*point_program(passes.samples.sampling, frame.depths.logarithmic))
    count, in_view = len(cloud.vertices), cloud.estimate_fraction_in_view(frame.frustum)
    opacity = _look_up(_OPACITIES, count * in_view)
    if frame.is_draft and frame.programs.software:
        cost = in_view + _UNSEEN_COST * (1 - in_view)
        count = min(count, round(_MAX_DRAFT_POINTS / cost))
    look = {"u_width": _look_up(_WIDTHS, count * in_view), "u_opacity": opacity}
    set_uniforms(program, passes.uniforms | look | {"u_view_from_mesh": frame.view})
    if program not in cloud.arrays:
        layout = cloud.buffer, "3f 4f1", "position", "colour"
        cloud.arrays[program] = frame.programs.vertex_array(program, [layout])
    frame.context.enable(moderngl.PROGRAM_POINT_SIZE)
    try:
        frame.programs.render(cloud.arrays[program], moderngl.POINTS, count)
    finally:
        frame.context.disable(moderngl.PROGRAM_POINT_SIZE)


class Cloud:
    """All the points that are shown, in the scene's coordinates."""

    def __init__(self, scene: Scene, settings: Settings) -> None:
        self._context = scene.context
        self.arrays: dict[moderngl.Program, moderngl.VertexArray] = {}
        self.vertices = _collect_vertices(scene, settings)
        if len(self.vertices) > _MAX_DRAFT_POINTS:  # so that the first points are a fair sample
            self.vertices = self.vertices[np.random.default_rng(0).permutation(len(self.vertices))]

    def estimate_fraction_in_view(self, frustum: Frustum) -> float:
        """Return the fraction of the points that are in the picture, from a sample of them."""
        sample = self.vertices["position"][:: max(1, len(self.vertices) // _SAMPLE_SIZE)]
        return 1 - float(frustum.misses(frustum.to_view(sample[:, None].astype(float))).mean())

    @cached_property
    def buffer(self) -> moderngl.Buffer:
        return self._context.buffer(self.vertices.tobytes())

    @cached_property
    def strokes(self) -> Strokes:
        """The same dots for the plain shader, and for drawings."""
        dots = self.vertices["position"][:, None].repeat(2, axis=1)
        colours = self.vertices["colour"][:, :3] / 255
        return Strokes(self._context, dots, colours, _look_up(_WIDTHS, len(dots)))


def _look_up(values: tuple[float, ...], count: float) -> float:
    """Interpolate `values`, which belong to `_DECADES`, at this number of points."""
    return float(np.interp(np.log10(max(1, count)), _DECADES, values))


def _collect_vertices(
    scene: Scene, settings: Settings
) -> np.ndarray[tuple[int], np.dtype[np.void]]:
    found = [np.zeros(0, _VERTEX)]
    for each in shown_bodies(scene):
        for index, item in enumerate(each.body.items if each.body.point_sets else ()):
            if not isinstance(item, Points) or not each.items[index]:
                continue
            vertices = np.zeros((len(each.instances), len(item)), _VERTEX)
            positions = (each.points(item.positions) - scene.origin) / scene.scale
            vertices["position"] = positions.reshape(-1, len(item), 3)
            for row, instance in zip(vertices, each.instances, strict=True):
                own = each.body.colors[index] or scene.model.instances[instance].color
                colour = np.array((settings.color or own or tuple(palette.NET_POINTS))[:3])
                if settings.color is None and item._colors is not None:
                    colour = item._colors
                row["colour"][:, :3] = np.rint(255 * colour)
            found.append(vertices.ravel())
    return np.concatenate(found)
