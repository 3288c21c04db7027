"""A finished drawing, independent of its file format.

Lengths are in pixels of 1/96 inch, from the lower left corner. Colours are sRGB, from 0 to 1.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from renderer.support.arrays import Bools, Floats, Pixels

MILLIMETRES_PER_PIXEL = 25.4 / 96
# Coordinates are written with this many decimals, which moves a point by under 0.01 pixels.
_DECIMALS = 2

RGB = tuple[float, ...]
Box = tuple[float, float, float, float]  # left, bottom, width and height


class Paths(NamedTuple):
    """n cubic Bézier curves. Each starts a path, or else starts where the one before ends."""

    curves: Floats  # (n, 4, 2)
    is_straight: Bools  # (n,) it is a line between its first and last control points
    is_first: Bools  # (n,)

    @classmethod
    def of_segments(cls, segments: Floats) -> "Paths":
        """Return a path for each straight segment (n, 2, 2)."""
        every = np.ones(len(segments), bool)
        return cls(segments.repeat(2, axis=1), every, every)

    def list_commands(self) -> Iterator[list[tuple[str, str]]]:
        """Yield each path as pairs of a command (M, L, C or Z) and its coordinates."""
        rows = (np.round(self.curves.reshape(-1, 8), _DECIMALS) + 0.0).tolist()
        bounds = [*np.flatnonzero(self.is_first).tolist(), len(rows)]
        is_straight = self.is_straight.tolist()
        for first, stop in pairwise(bounds):
            commands = [("M", format_numbers(*rows[first][:2]))]
            for row, straight in zip(rows[first:stop], is_straight[first:stop], strict=True):
                points = row[6:] if straight else row[2:]
                commands.append(("L" if straight else "C", format_numbers(*points)))
            if rows[first][:2] == rows[stop - 1][6:]:
                commands.append(("Z", ""))
            yield commands


class Pen(NamedTuple):
    colour: RGB
    width: float
    opacity: float = 1.0
    dashes: tuple[float, ...] = ()  # the lengths of a dash and of a gap


class Stroke(NamedTuple):
    paths: Paths
    pen: Pen


class Dots(NamedTuple):
    centres: Floats  # (n, 2)
    pen: Pen  # its width is the diameter


class Text(NamedTuple):
    text: str
    position: tuple[float, float]  # of the left end of the baseline
    font: Path  # one of the Open Sans files
    size: float
    colour: RGB
    halo: Pen | None = None  # an outline beneath the letters, which keeps them legible


class Chip(NamedTuple):
    """A filled rectangle behind a label."""

    box: Box
    colour: RGB


class Picture(NamedTuple):
    pixels: Pixels  # (height, width, 4), top row first and with straight alpha
    box: Box


Mark = Stroke | Dots | Text | Chip | Picture


@dataclass
class Page:
    size: tuple[int, int]
    title: str
    background: RGB  # with alpha
    is_true_size: bool  # the file is to state its size in millimetres
    # The marks of each named group. Later groups, and later marks, cover the earlier ones.
    groups: dict[str, list[Mark]] = field(default_factory=dict)


def format_numbers(*numbers: float) -> str:
    return " ".join([f"{number:.7g}" for number in numbers])
