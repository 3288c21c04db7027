"""Parses SVG path data into outlines, and expresses the basic shapes as path data."""

import math
import re
from collections.abc import Callable

import numpy as np

from renderer.formats.outlines.chains import Outline, Point

NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
SHAPES = ("path", "polyline", "polygon", "line", "rect", "circle", "ellipse")

_NUMBER = rf"[\s,]*+((?>{NUMBER}))"
_FLAG = r"[\s,]*+([01])"
_ARGUMENT_COUNTS = {"z": 0, "h": 1, "v": 1, "m": 2, "l": 2, "t": 2, "q": 4, "s": 4, "c": 6}
_ARGUMENTS = {command: re.compile(_NUMBER * count) for command, count in _ARGUMENT_COUNTS.items()}
_ARGUMENTS["a"] = re.compile(_NUMBER * 3 + _FLAG * 2 + _NUMBER * 2)
_COMMAND = re.compile(r"[\s,]*+([mzlhvcsqta])", re.IGNORECASE | re.ASCII)
# An arc is half an ellipse if its chord is within this fraction of a diameter. The centre is found
# by a square root, which would turn a rounding error of 1e-16 into 1e-8.
_HALF_SLACK = 1e-14


def parse_path(data: str) -> tuple[list[Outline], str | None]:
    """Return the subpaths up to the first error, and the unparsed rest of the data or None."""
    pen, at, command = _Pen(), 0, ""
    while True:
        start = at
        if letter := _COMMAND.match(data, at):
            command, at = letter[1], letter.end()
        elif command in "zZ":
            break
        elif command in "mM":
            command = "l" if command == "m" else "L"
        arguments = _ARGUMENTS[command.lower()].match(data, at)
        if not arguments or not (pen.outlines or command in "mM"):
            break
        numbers = [float(number) for number in arguments.groups()]
        if not math.isfinite(sum(numbers)):
            break
        pen.draw(command, numbers)
        at = arguments.end()
    return [outline for outline in pen.outlines if len(outline)], data[start:].strip() or None


def build_shape_path(shape: str, length: Callable[[str], float | None]) -> str:
    """Return the path data that SVG 2 defines for a line, rect, circle or ellipse."""
    if shape == "line":
        return "M{} {}L{} {}".format(*(length(key) or 0 for key in ("x1", "y1", "x2", "y2")))
    radii = [length("r")] if shape == "circle" else [length("rx"), length("ry")]
    # A radius that is missing or negative is taken from the other.
    given = [radius for radius in radii if radius is not None and radius >= 0] or [0]
    rx, ry = given[0], given[-1]
    if shape != "rect":
        x, y = length("cx") or 0, length("cy") or 0
        corners = [(x, y + ry), (x - rx, y), (x, y - ry), (x + rx, y)]
        arcs = "".join(f"A{rx} {ry} 0 0 1 {a} {b}" for a, b in corners)
        return f"M{x + rx} {y}{arcs}Z" if rx and ry else ""
    return _rect_data(length, rx, ry)


def _rect_data(length: Callable[[str], float | None], rx: float, ry: float) -> str:
    """Return the path data of a rect whose corners have the radii `rx` and `ry`."""
    x, y, width, height = (length(key) or 0 for key in ("x", "y", "width", "height"))
    if min(width, height) <= 0:
        return ""
    rx, ry = (min(rx, width / 2), min(ry, height / 2)) if rx and ry else (0, 0)
    right, bottom, arc = x + width, y + height, f"A{rx} {ry} 0 0 1"
    # The ends of the straight sides. Rounding must not lengthen a side of zero length.
    x0, y0 = x + rx, y + ry
    x1, y1 = right - rx if 2 * rx < width else x0, bottom - ry if 2 * ry < height else y0
    return (
        f"M{x0} {y}H{x1}{arc} {right} {y0}V{y1}{arc} {x1} {bottom}"
        f"H{x0}{arc} {x} {y1}V{y0}{arc} {x0} {y}Z"
    )


class _Pen:
    """Executes path commands, tracking the current point and the start of the subpath."""

    def __init__(self) -> None:
        self.outlines: list[Outline] = []
        self._start = self._at = (0.0, 0.0)
        # The smooth command that may follow, and the control point that it would mirror.
        self._handle = "", self._at

    def draw(self, command: str, numbers: list[float]) -> None:
        kind, (x, y) = command.lower(), self._at
        points = self._resolve_points(command, numbers)
        if kind in "st":  # a smooth command mirrors the previous control point
            a, b = self._handle[1] if self._handle[0] == kind else (x, y)
            points.insert(0, (2 * x - a, 2 * y - b))
        self._handle = ("s" if kind in "cs" else "t", points[-2]) if points[1:] else ("", (x, y))

        if kind == "m":
            self._start = points[0]
        if kind == "m" or self.outlines[-1].closed:
            self.outlines.append(Outline(self._start))
        if kind == "z":
            self.outlines[-1].close()
        elif kind == "a":
            self._draw_arc(numbers, points[0])
        elif kind != "m":
            self.outlines[-1].bezier_to(*points)
        self._at = points[-1] if points else self._start

    def _resolve_points(self, command: str, numbers: list[float]) -> list[Point]:
        """Return a command's points in absolute coordinates. A lower-case command is relative."""
        kind, (x, y) = command.lower(), self._at
        dx, dy = self._at if command == kind else (0, 0)
        if kind in "hv":
            return [(numbers[0] + dx, y) if kind == "h" else (x, numbers[0] + dy)]
        pairs = numbers[5:] if kind == "a" else numbers
        return [(a + dx, b + dy) for a, b in zip(pairs[::2], pairs[1::2], strict=True)]

    def _draw_arc(self, numbers: list[float], end: Point) -> None:
        """Convert an arc from endpoint to centre form, in the frame where it is a unit circle."""
        rx, ry, degrees, large, forward = abs(numbers[0]), abs(numbers[1]), *numbers[2:5]
        cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
        dx, dy = (end[0] - self._at[0]) / 2, (end[1] - self._at[1]) / 2
        chord = complex((cos * dx + sin * dy) / rx, (cos * dy - sin * dx) / ry) if rx * ry else 0j
        half = math.hypot(chord.real, chord.imag)
        if not 0 < half < math.inf:
            self.outlines[-1].bezier_to(end)
            return
        axes = np.array([[cos * rx, -sin * ry], [sin * rx, cos * ry]])
        if half > 1 - _HALF_SLACK:  # radii that are too small grow until they reach
            axes, chord, half = axes * half, chord / half, 1
        # The centre lies to one side of the chord's middle.
        side = 1j * chord / half * math.sqrt(1 - half**2) * (1 if large != forward else -1)
        sweep = 2 * (math.pi - math.asin(half) if large else math.asin(half))
        start = math.atan2((-chord - side).imag, (-chord - side).real)
        self.outlines[-1].arc_to(end, axes, start, sweep if forward else -sweep)
