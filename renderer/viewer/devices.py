"""Interpret the keyboard layouts and scroll devices that glfw reports."""

from collections.abc import Callable
from string import ascii_lowercase

# glfw reports a touchpad's 10 points as one notch. At this rate 200 points zoom 2.5 times.
_TOUCHPAD_SCALE = 0.25


def shortcut_letter(position: str, printed_at: Callable[[str], str]) -> str | None:
    """Return the Latin letter that a key stands for in shortcuts, if any.

    A key's `position` is what it prints on a US keyboard. On a Latin layout, such as Dvorak, a
    shortcut follows its letter. A Russian or Greek layout has no Latin letters, so there a shortcut
    follows the position.
    """
    letters = set(ascii_lowercase)
    is_latin = sum(printed_at(key).lower() in letters for key in letters) > len(letters) / 2
    letter = printed_at(position).lower() if is_latin else position
    return letter if letter in letters else None


def notches(offset: float, platform: str) -> float:
    """Convert a scroll offset to wheel notches.

    glfw does not name the device, so we infer it from the size of the step. On macOS a touchpad
    moves by whole points, which arrive as tenths, and a wheel by multiples of 1/65536. On Wayland a
    notch is 1 or 1.5, and a touchpad moves by any fraction.
    """
    if platform == "cocoa":
        is_touchpad = abs(20 * offset - round(20 * offset)) < 1e-6
    else:
        is_touchpad = platform == "wayland" and offset % 0.5 != 0
    return offset * _TOUCHPAD_SCALE if is_touchpad else offset
