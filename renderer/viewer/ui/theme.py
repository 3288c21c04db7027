"""The interface's colours and sizes."""

from slimgui import imgui

from renderer.support.options import Colour, colour

# How long the mouse must rest on a control before its tooltip appears.
TOOLTIP_SECONDS = 0.4

PANEL = colour("#23272e")  # the background of the panel and the cards
FIELD = colour("#323842")  # a control at rest
RAISED = colour("#414957")  # a control under the mouse
SUNKEN = colour("#1b1e24")  # the background of a list
EDGE = colour("#4d5665")  # borders
TEXT = colour("#e8ebef")
QUIET = colour("#97a1af")  # labels and secondary text
ACCENT = colour("#55c2d6")  # headings, keys and check marks
CHOSEN = colour("#23788a")  # the current choice
ERROR = colour("#ff9c8f")
_CLEAR = (0.0, 0.0, 0.0, 0.0)

# The entries of `imgui.Col` that take each colour.
_COLOURS: dict[Colour, str] = {
    PANEL: "WINDOW_BG",
    colour("#2b3038"): "POPUP_BG",
    TEXT: "TEXT",
    QUIET: "TEXT_DISABLED",
    FIELD: "FRAME_BG CHECKBOX_SELECTED_BG BUTTON SEPARATOR HEADER",
    EDGE: "BORDER",
    RAISED: "FRAME_BG_HOVERED FRAME_BG_ACTIVE BUTTON_HOVERED HEADER_HOVERED SCROLLBAR_GRAB",
    CHOSEN: "BUTTON_ACTIVE HEADER_ACTIVE TEXT_SELECTED_BG",
    ACCENT: "CHECK_MARK",
    _CLEAR: "SCROLLBAR_BG NAV_CURSOR",
    (0.0, 0.0, 0.0, 0.35): "MODAL_WINDOW_DIM_BG",
}


def apply() -> None:
    style = imgui.get_style()
    for value, names in _COLOURS.items():
        for name in names.split():
            style.colors[imgui.Col[name]] = value
    style.window_padding, style.frame_padding = (14, 12), (7, 2)
    style.item_spacing, style.item_inner_spacing = (6, 5), (6, 4)
    style.window_rounding = style.popup_rounding = 7
    style.frame_rounding = style.grab_rounding = style.child_rounding = 4
    style.window_border_size, style.scrollbar_size = 1, 8
    style.hover_delay_normal = TOOLTIP_SECONDS
    style.window_min_size = (8, 8)
