"""The Dear ImGui backend, which passes our events to ImGui and draws its output with moderngl."""

import ctypes
from collections.abc import Callable

import moderngl
from slimgui import imgui

from renderer.graphics.gl.programs import Programs, set_uniforms
from renderer.viewer.mouse import DOUBLE_CLICK_SECONDS
from renderer.viewer.window import Event

GUI_PROGRAM = ("gui.vert", "gui.frag")
# ImGui takes this position to mean that the mouse is outside the window.
_NOWHERE = -3.0e38, -3.0e38
_ARROWS = ("left", "right", "up", "down")
_MODIFIERS = {"ctrl": imgui.Key.MOD_CTRL, "shift": imgui.Key.MOD_SHIFT, "alt": imgui.Key.MOD_ALT}


class Gui:
    def __init__(self, context: moderngl.Context, programs: Programs) -> None:
        self._context, self._programs = context, programs
        self._imgui = imgui.create_context()
        self.io = io = imgui.get_io()
        io.ini_filename = io.log_filename = None
        io.backend_flags |= imgui.BackendFlags.RENDERER_HAS_TEXTURES
        # A blinking cursor would need frames while nothing happens.
        io.config_input_text_cursor_blink = False
        io.mouse_double_click_time = DOUBLE_CLICK_SECONDS
        # The window already reports Command as Ctrl.
        io.config_mac_osx_behaviors = False
        self._textures: dict[int, moderngl.Texture] = {}
        self._last_frame = 0.0

    def move(self, position: tuple[float, float] | None) -> None:
        """Tell ImGui the mouse's position, or None if ImGui should not see the mouse."""
        self.io.add_mouse_pos_event(*(position or _NOWHERE))

    def feed(self, event: Event, clipboard: Callable[[], str] = str) -> None:
        """Pass an event to ImGui. Ctrl-V is sent as the clipboard's text."""
        io, pastes = self.io, event.kind == "key" and event.value == "v"
        for name, key in _MODIFIERS.items():
            io.add_key_event(key, name in event.modifiers and not pastes)
        if event.kind in ("press", "release") and event.value < 3:
            io.add_mouse_button_event(event.value, event.kind == "press")
        elif event.kind == "scroll":
            io.add_mouse_wheel_event(0, event.value)
        elif event.kind == "text" or pastes:
            io.add_input_characters_utf8(clipboard() if pastes else event.value)
        elif event.kind in ("key", "key-up"):
            suffix = "_ARROW" if event.value in _ARROWS else ""
            name = f"KEY_{event.value.upper()}{suffix}"
            # ImGui repeats a held key only while frames are drawn, and we draw on demand. Each
            # repeat from the window is therefore sent as a new press.
            io.add_key_event(imgui.Key[name], False)
            io.add_key_event(imgui.Key[name], event.kind == "key")

    def begin(self, size: tuple[float, float], scale: float, now: float) -> None:
        """Start a frame. `size` is in points, `scale` in pixels per point and `now` in seconds."""
        self.io.delta_time, self._last_frame = min(max(now - self._last_frame, 1e-4), 1.0), now
        self.io.key_repeat_delay = 1e6
        self.io.display_size, self.io.display_framebuffer_scale = size, (scale, scale)
        imgui.new_frame()

    def draw(self, screen: moderngl.Framebuffer) -> None:
        data, context = imgui.get_draw_data(), self._context
        for texture in data.textures or ():
            self._update_texture(texture)
        program, scale = self._programs.get(GUI_PROGRAM), data.framebuffer_scale[0]
        set_uniforms(program, {"u_picture": 0, "u_display_size": self.io.display_size})
        context.enable_only(moderngl.BLEND)
        context.blend_func = moderngl.ONE, moderngl.ONE_MINUS_SRC_ALPHA
        height = screen.viewport[3]
        for shapes in data.commands_lists:
            if not shapes.idx_buffer_size:
                continue
            vertices = ctypes.string_at(
                shapes.vtx_buffer_data, shapes.vtx_buffer_size * imgui.VERTEX_SIZE
            )
            indices = ctypes.string_at(
                shapes.idx_buffer_data, shapes.idx_buffer_size * imgui.INDEX_SIZE
            )
            layout = [(context.buffer(vertices), "2f 2f 4f1", "position", "uv", "tint")]
            array = context.vertex_array(program, layout, context.buffer(indices), imgui.INDEX_SIZE)
            for command in shapes.commands:
                left, top, right, bottom = (round(side * scale) for side in command.clip_rect)
                if command.elem_count and right > left and bottom > top:
                    screen.scissor = left, height - bottom, right - left, bottom - top
                    self._textures[command.tex_ref.get_tex_id()].use(0)
                    array.render(moderngl.TRIANGLES, command.elem_count, command.idx_offset)
        context.gc()

    def _update_texture(self, texture: imgui.TextureData) -> None:
        """Create, replace or destroy a font texture as ImGui asks.

        ImGui rasterises glyphs when they are first needed, at the screen's resolution.
        """
        if texture.status == imgui.TextureStatus.OK:
            return
        self._textures.pop(texture.get_tex_id(), None)
        if texture.status in (imgui.TextureStatus.WANT_CREATE, imgui.TextureStatus.WANT_UPDATES):
            made = self._context.texture(
                (texture.width, texture.height), 4, texture.get_pixels().tobytes()
            )
            self._textures[made.glo] = made
            texture.set_tex_id(made.glo)
            texture.set_status(imgui.TextureStatus.OK)
        else:
            texture.set_tex_id(0)
            texture.set_status(imgui.TextureStatus.DESTROYED)

    def close(self) -> None:
        imgui.destroy_context(self._imgui)
