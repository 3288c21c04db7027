"""The key bindings. The help card and the table in the manual are both made from `TOPICS`."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from renderer.model.hit import Hit
from renderer.support.errors import InputError
from renderer.support.settings import DEFAULT_PIXEL_ERROR, SHADINGS
from renderer.viewer import file_actions, navigation
from renderer.viewer.export import export
from renderer.viewer.inspection import commands
from renderer.viewer.session import EDITING, SKETCHING, VIEWING, Session

# The azimuth and elevation of each view, in degrees.
STANDARD_VIEWS = {"Front": (0, 0), "Side": (90, 0), "Top": (0, 90)}
# The ranges that the detail controls offer, and the level that they start at. These are empirical.
PIXEL_ERRORS = (0.125, 32.0)  # pixels
LEVELS = (1, 128)
DEFAULT_LEVEL = 8
# One press of an arrow key orbits this far. Twelve presses make a right angle.
_ARROW_DEGREES = 7.5
_ARROWS = {"left": (1, 0), "right": (-1, 0), "up": (0, -1), "down": (0, 1)}
_DELETE = ("delete", "backspace")
OVERLAY_KEYS = {"w": "wireframe", "i": "isolines", "c": "control-net", "b": "seams"}
OVERLAY_KEYS |= {"n": "normals", "u": "hulls", "k": "comb", "g": "ground", "a": "axes"}
OVERLAY_KEYS |= {"W": "edges", "C": "control-polygon"}


@dataclass(frozen=True)
class Binding:
    keys: tuple[str, ...]  # characters as typed, or names
    label: str
    description: str
    act: Callable[[Session, str], object]
    modes: tuple[str, ...] = (VIEWING, EDITING, SKETCHING)


def toggle_overlay(session: Session, name: str) -> None:
    show = ({*session.settings.show} - {"none"}) ^ {name}
    # "none" keeps the model's own overlays from coming back.
    session.change(show=show if show >= {*session.model.default_overlays} else show | {"none"})


def toggle_projection(session: Session) -> None:
    flat = session.settings.projection == "orthographic"
    session.change(projection="perspective" if flat else "orthographic")


def set_adaptive(session: Session, adaptive: bool) -> None:
    session.change(level=None if adaptive else DEFAULT_LEVEL, pixel_error=None)


def set_tessellator(session: Session, name: str) -> None:
    if name != "auto" and name not in session.tessellators:
        raise InputError("the gpu tessellator needs OpenGL 4.1, which this driver lacks")
    session.change(tessellator=name)


def _orbit(session: Session, key: str) -> None:
    session.settings = navigation.orbit_camera(
        session.settings, *_ARROW_DEGREES * np.array(_ARROWS[key])
    )


def _change_detail(session: Session, key: str) -> None:
    settings, finer = session.settings, key in "+="
    if settings.level is None:
        error = (settings.pixel_error or DEFAULT_PIXEL_ERROR) * (0.5 if finer else 2)
        session.change(pixel_error=np.clip(error, *PIXEL_ERRORS))
        session.say(f"Pixel error {session.settings.pixel_error:g}")
    else:
        step = max(1, settings.level // 4) * (1 if finer else -1)
        session.change(level=int(np.clip(settings.level + step, *LEVELS)))
        session.say(f"Level {session.settings.level}")


def _cycle_shading(session: Session, key: str) -> None:
    index = SHADINGS.index(session.settings.shading) + (1 if key == "s" else -1)
    session.change(shading=SHADINGS[index % len(SHADINGS)])
    session.say(f"Shading: {session.settings.shading}")


def _toggle_tessellator(session: Session, key: str) -> None:
    current = session.settings.tessellator
    current = session.tessellators[0] if current == "auto" else current
    set_tessellator(session, "gpu" if current == "cpu" else "cpu")
    session.say(f"Tessellator: {session.settings.tessellator}")


def _toggle_construction(session: Session, key: str) -> None:
    figure, is_viewing = session.editor.figure, session.mode == VIEWING
    figure.toggle(
        is_viewing or not figure.shows_construction,
        session.pinned.patch if isinstance(session.pinned, Hit) else None,
    )
    if is_viewing:
        session.set_mode(EDITING)


def _escape(session: Session, key: str) -> None:
    """Leave the innermost state, such as the help card or a selection.

    With none left, quit, unless the user would lose something that they have opened or set up.
    """
    ruler = session.ruler
    if session.shows_help:
        session.shows_help = False
    elif session.running:
        session.cancel(session.running[-1])
    elif session.mode != VIEWING and session.editor.escape():
        pass
    elif ruler and ruler.picked:
        ruler.picked = []
    elif session.mode != VIEWING or ruler:
        session.set_mode(VIEWING)
    elif session.pinned or session.outliner.selected:
        session.pinned = None
        session.outliner.select(None)
    elif session.file_error:
        session.file_error = None
    elif session.is_untouched:
        file_actions.quit_(session)
    else:
        session.say("Press Q to quit.")


def _toggle_up_axis(session: Session, key: str) -> None:
    session.set_up(1 if session.settings.up[2] else 2)


def _lock_axis(session: Session, key: str) -> None:
    axis = "xyz".index(key)
    session.editor.axis = None if session.editor.axis == axis else axis


def _end_curve(session: Session, key: str) -> None:
    session.editor.pen_down = False


def _toggle_adaptive(session: Session, key: str) -> None:
    set_adaptive(session, session.settings.level is not None)


def _cut(session: Session, key: str) -> None:
    commands.toggle_cut(session, "xyz".index(key))


def _fit_part(session: Session, key: str) -> None:
    if session.outliner.selected:
        commands.fit_part(session)
    else:
        session.fit()


def _save(session: Session, key: str) -> None:
    if key == "ctrl+s":
        file_actions.save(session)
    else:
        file_actions.save_as(session)


def _toggle(flag: str) -> Callable[[Session, str], None]:
    return lambda session, _: setattr(session, flag, not getattr(session, flag))


def format_key(key: str) -> str:
    """Return a key as people write it: "ctrl+S" becomes "Ctrl-Shift-S"."""
    *modifiers, letter = key.split("+")
    if letter.isupper():
        modifiers.append("shift")
    return "-".join(word.capitalize() for word in (*modifiers, letter))


def _bind_overlays(keys: str) -> Binding:
    label = (" " if keys.islower() else ", ").join(map(format_key, keys))
    does = ", ".join(OVERLAY_KEYS[key] for key in keys).capitalize()
    return Binding(tuple(keys), label, does, lambda s, key: toggle_overlay(s, OVERLAY_KEYS[key]))


def _toggle_mode(session: Session, key: str) -> None:
    mode = EDITING if key == "e" else SKETCHING
    session.set_mode(VIEWING if session.mode == mode else mode)


def _go_to_standard_view(session: Session, key: str) -> None:
    session.look_from(*list(STANDARD_VIEWS.values())[int(key) - 1])


def _ignore_key(command: Callable[[Session], object]) -> Callable[[Session, str], object]:
    return lambda session, _: command(session)


_VIEW, _EDIT = (VIEWING,), (EDITING, SKETCHING)
TOPICS = {
    "Camera": (
        Binding(tuple(_ARROWS), "Arrows", "Orbit", _orbit),
        Binding(("f",), "F", "Fit what is shown", _ignore_key(Session.fit)),
        Binding(("r", "home"), "R", "Reset the view", _ignore_key(Session.reset_view)),
        Binding(("1", "2", "3"), "1 2 3", "Front, side, top", _go_to_standard_view),
        Binding(("v",), "V", "Up axis: Z or Y", _toggle_up_axis),
        Binding(("o",), "O", "Orthographic or perspective", _ignore_key(toggle_projection)),
    ),
    "Look": (
        Binding(("s", "S"), "S, Shift-S", "Next or previous shading", _cycle_shading),
        _bind_overlays("wicb"),
        _bind_overlays("nukga"),
        _bind_overlays("WC"),
        Binding(("t",), "T", "CPU or GPU tessellator", _toggle_tessellator),
        Binding(("+", "=", "-"), "+ -", "More or less detail", _change_detail),
        Binding(("l",), "L", "A fixed level, or a pixel error", _toggle_adaptive),
    ),
    "Inspecting": (
        Binding(("m",), "M", "Measure", _ignore_key(commands.toggle_ruler)),
        Binding(
            ("enter",),
            "Enter",
            "Keep the measured distance",
            _ignore_key(commands.keep_dimension),
            _VIEW,
        ),
        Binding(tuple("xyz"), "X Y Z", "Cut across that axis", _cut, _VIEW),
        Binding(
            _DELETE, "Delete", "Hide the selected part", _ignore_key(commands.toggle_shown), _VIEW
        ),
        Binding(("j",), "J", "Show just that part", _ignore_key(commands.isolate)),
        Binding(("J",), "Shift-J", "Show all parts", _ignore_key(commands.show_all)),
        Binding(
            ("X",),
            "Shift-X",
            "See through the rest",
            _ignore_key(commands.toggle_x_ray),
            _VIEW,
        ),
        Binding(("F",), "Shift-F", "Fit the selected part", _fit_part),
    ),
    "Files and window": (
        Binding(("ctrl+o",), "Ctrl-O", "Open", _ignore_key(file_actions.choose_model)),
        Binding(("ctrl+s", "ctrl+S"), "Ctrl-S", "Save; with Shift, save as", _save),
        Binding(("ctrl+e",), "Ctrl-E", "Export", _ignore_key(export)),
        Binding(("p", "f12"), "P", "Save a screenshot", _toggle("wants_screenshot")),
        Binding(("ctrl+c",), "Ctrl-C", "Copy the command for this view", _toggle("wants_copy")),
        Binding(("tab",), "Tab", "Show or hide the panel", _toggle("shows_panel")),
        Binding(("h", "?", "f1"), "H", "Help", _toggle("shows_help")),
        Binding(("escape",), "Esc", "Cancel, deselect, leave; quit if untouched", _escape),
        Binding(("q", "ctrl+q"), "Q", "Quit", _ignore_key(file_actions.quit_)),
    ),
    "Editing": (
        Binding(("e", "E"), "E, Shift-E", "Edit control points; sketch", _toggle_mode),
        Binding(("d",), "D", "The construction: de Casteljau, de Boor", _toggle_construction),
        Binding(
            (" ",),
            "Space",
            "Play the construction",
            lambda s, _: s.editor.figure.toggle_playing(),
            _EDIT,
        ),
        Binding(("ctrl+z",), "Ctrl-Z", "Undo", lambda s, _: s.editor.undo()),
        Binding(("ctrl+y", "ctrl+Z"), "Ctrl-Y", "Redo", lambda s, _: s.editor.redo()),
        Binding(tuple("xyz"), "X Y Z", "Drag along that axis only", _lock_axis, _EDIT),
        Binding(("enter",), "Enter", "End the curve", _end_curve, _EDIT),
        Binding(
            _DELETE,
            "Delete",
            "Delete the points, or the curve",
            lambda s, _: s.editor.delete(),
            _EDIT,
        ),
    ),
}
BINDINGS = tuple(binding for topic in TOPICS.values() for binding in topic)
_BY_KEY = {(mode, key): each for each in BINDINGS for mode in each.modes for key in each.keys}


def press(session: Session, key: str) -> None:
    # Where Shift has no meaning of its own, it changes nothing.
    key = key if (session.mode, key) in _BY_KEY else key.lower()
    if binding := _BY_KEY.get((session.mode, key)):
        with session.reporting():
            binding.act(session, key)
