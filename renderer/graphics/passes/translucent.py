"""Order-independent transparency, by depth peeling of the visibility buffer.

The opaque surfaces are rasterised first. The translucent ones in front of them are then peeled from
front to back, and each layer is shaded from the exact surface. Whatever lies behind the last peeled
layer is summed in one pass, whose total opacity is exact but whose colour is an average.

Each sample keeps its own transmittance, so outlines are antialiased as well as opaque ones are.
"""

from collections.abc import Callable
from typing import Any

import moderngl

from renderer.graphics.frame import Frame
from renderer.graphics.gl.programs import Defines, Uniforms, Variant, set_uniforms
from renderer.graphics.gl.target import Samples, Sampling, clear_framebuffer
from renderer.graphics.passes.exact import ExactPasses, Surfaces
from renderer.support.settings import DEFAULT_PIXEL_ERROR

# The number of translucent layers that are blended exactly. Each costs about as much as a frame.
_PEELED_LAYERS = 4
# How far peeling.glsl lifts the faces through which a ray leaves a solid, in multiples of the pixel
# error. The meshes of two solids that touch may each stray by one such error.
_EXIT_LIFT = 2.2
LAYERS_PROGRAM = Variant(("fullscreen.vert", "layers.frag"), {})


def deep_layers_program(stages: tuple[str, ...], defines: Defines) -> Variant:
    """`defines` describe the shading, the samples, the depths and the scene's contents."""
    own = {"GEOMETRY_STAGE": False, "SURFACES": Surfaces.TRANSLUCENT, "BEHIND_LAYER": True}
    return Variant((*stages, "deep_layers.frag"), {**defines, **own})


def deep_blend_program(sampling: Sampling) -> Variant:
    return Variant(("fullscreen.vert", "deep_blend.frag"), sampling.defines)


def layer_mask_program(sampling: Sampling) -> Variant:
    return Variant(("fullscreen.vert", "layer_mask.frag"), sampling.defines)


class _LayerBuffers:
    """The buffers for peeling. Of each pair, a layer reads one and writes the other."""

    def __init__(self, context: moderngl.Context, opaque: Samples, size: tuple[int, int]) -> None:
        first = Samples(context, opaque.size, opaque.sampling)
        self.peeled = first, Samples(context, opaque.size, opaque.sampling, visible=first.visible)
        self.sum = context.texture(size, 4, dtype="f2")
        self.transmittances = [context.texture(size, 4, dtype="f2") for _ in range(2)]
        self.for_sum = context.framebuffer(self.sum)
        mask = context.depth_renderbuffer(size)
        self.for_transmittance = [context.framebuffer(x, mask) for x in self.transmittances]
        self.for_both = [context.framebuffer([self.sum, x], mask) for x in self.transmittances]
        # The buffer in which a section counts crossings is free until the caps are drawn. The
        # depths are those of the last layer but one.
        depths = self.peeled[_PEELED_LAYERS % 2].depths
        self.for_deep_layers = context.framebuffer(opaque.crossings, depths)
        self.for_deep_layers.depth_mask = False
        self.query = context.query(samples=True)


class TranslucentPasses(ExactPasses):
    """The passes of a frame that has translucent surfaces.

    `draw_surfaces` puts only the opaque surfaces in the picture, so that lines can be drawn on them
    before `cover_with_layers` adds the rest.
    """

    def __init__(self, frame: Frame, samples: int) -> None:
        super().__init__(frame, samples)
        self._buffers = self.samples.cached(
            "layers", lambda: _LayerBuffers(frame.context, self.samples, frame.target.size)
        )
        self._has_opaque = bool(frame.finishes.has_opaque[frame.instances].any())
        self._peeling_defines = {"BEFORE_OPAQUE": 1} if self._has_opaque else {}
        if len(frame.scene.drawn) > 1:
            self._peeling_defines["LIFTED_EXITS"] = 1
            lift = _EXIT_LIFT * (frame.settings.pixel_error or DEFAULT_PIXEL_ERROR)
            samples_across = 2 if self.samples.sampling.supersampled else 1
            self.uniforms["u_exit_lift"] = lift, lift * samples_across
        self._layer_count = 0

    def draw_surfaces(self, draw_beneath: Callable[[], None]) -> int:
        frame = self.frame
        self.rasterise(self.samples, Surfaces.OPAQUE)
        occlusion = self.compute_occlusion() if self._has_opaque else {}
        self._blend_layers()
        frame.target.picture.use()
        draw_beneath()
        if self._has_opaque:
            behind = {"u_transmittance": self._transmittance, "u_is_layer": False}
            self.draw_over_surfaces(self.prepare_shading(self.samples, occlusion | behind))
        return sum(batch.tessellation.triangles * len(batch.rows) for batch in frame.batches)

    def cover_with_layers(self) -> None:
        """Blend the translucent layers over the picture."""
        program = self.frame.programs.get(*LAYERS_PROGRAM)
        set_uniforms(program, {"u_layers": self._buffers.sum})
        self.draw_over_surfaces(program)

    def add_layer_depths(self) -> None:
        """Add the translucent surfaces to the visibility buffer, so that they too hide lines."""
        self.rasterise(self.samples, Surfaces.TRANSLUCENT, clear=False)
        self.frame.target.picture.use()
        self.frame.context.enable_only(moderngl.BLEND)

    @property
    def _transmittance(self) -> moderngl.Texture:
        return self._buffers.transmittances[self._layer_count % 2]

    def _blend_layers(self) -> None:
        """Sum the colours of all translucent layers, and find each sample's transmittance."""
        buffers = self._buffers
        clear_framebuffer(buffers.for_sum)
        clear_framebuffer(buffers.for_transmittance[0], 1.0)
        previous: dict[str, Any] = {}
        for index in range(_PEELED_LAYERS):
            layer = buffers.peeled[index % 2]
            layer.corner = self.samples.corner
            defines = self._peeling_defines | ({"BEHIND_LAYER": True} if index else {})
            with buffers.query:
                self.rasterise(layer, Surfaces.TRANSLUCENT, defines, previous)
            if not buffers.query.samples:
                return
            previous = {"u_peeled_depths": layer.depths}
            uniforms = {"u_transmittance": self._start_layer(previous), "u_is_layer": True}
            self._add_layer(self.prepare_shading(layer, uniforms))
        self._add_deep_layers(previous)

    def _add_deep_layers(self, last_layer: Uniforms) -> None:
        frame, samples = self.frame, self.samples
        samples.begin(samples.framebuffer_of_crossings, frame.target.size)
        samples.begin(self._buffers.for_deep_layers, frame.target.size, clear=False)
        # The depth test only saves time, by rejecting most fragments before the shader does.
        depth_test = moderngl.NOTHING if frame.depths.logarithmic else moderngl.DEPTH_TEST
        frame.context.enable_only(moderngl.BLEND | depth_test)
        frame.context.depth_func, frame.context.blend_func = ">", (moderngl.ONE, moderngl.ONE)
        defines = self.lighting_defines | self._peeling_defines
        with self._buffers.query:
            self.draw_meshes(
                lambda stages: deep_layers_program(stages, defines),
                {**self.shading_uniforms, **last_layer},
                clipped=frame.settings.clip is not None,
                spares=False,
                surfaces=Surfaces.TRANSLUCENT,
            )
        if self._buffers.query.samples:
            arriving = self._start_layer(last_layer)
            program = frame.programs.get(*deep_blend_program(samples.sampling))
            sums = {"u_deep_layers": samples.crossings, "u_transmittance": arriving}
            set_uniforms(program, {**self.shading_uniforms, **sums})
            self._add_layer(program)

    def _start_layer(self, peeled: Uniforms) -> moderngl.Texture:
        """Mask the pixels that a peeled layer covers, and return the transmittances before it."""
        frame, arriving = self.frame, self._transmittance
        self._layer_count += 1
        framebuffer = self._buffers.for_transmittance[self._layer_count % 2]
        framebuffer.use()
        frame.context.enable_only(moderngl.DEPTH_TEST)
        frame.context.depth_func = "1"  # moderngl's name for GL_ALWAYS
        program = frame.programs.get(*layer_mask_program(self.samples.sampling))
        set_uniforms(program, {**self.uniforms, **peeled, "u_transmittance": arriving})
        frame.programs.fill_rectangles(program, framebuffer, self.rectangles)
        return arriving

    def _add_layer(self, program: moderngl.Program) -> None:
        """Run a program on the masked pixels, adding to their colours and transmittances."""
        context, framebuffer = self.frame.context, self._buffers.for_both[self._layer_count % 2]
        framebuffer.use()
        context.enable_only(moderngl.BLEND | moderngl.DEPTH_TEST)
        context.depth_func, context.blend_func = "<=", (moderngl.ONE, moderngl.ONE)
        self.frame.programs.fill_rectangles(program, framebuffer, self.rectangles)
