"""The colours of the shadings, overlays and legends. All are sRGB, from 0 to 1."""

import numpy as np

from renderer.support.arrays import Floats, Ints
from renderer.support.options import Colour


def _parse_colours(codes: str) -> Floats:
    return np.array([[byte / 255 for byte in bytes.fromhex(code)] for code in codes.split()])


# Categorical colours. There are eleven, a prime number, so that neighbours in a regular grid of
# patches seldom match.
DISTINCT = _parse_colours(
    "2f7fc1 ee8434 3aa675 d64550 8a63c9 e6b93c 38b2c4 dd74ae 8fb339 a0694b 5c6bd6"
)
# The diverging colour map for curvature, from negative through zero to positive.
COLOUR_MAP = _parse_colours("20509e 74add6 f5f3ee f09a6e b2202f")
# The colour of an edge for each class of continuity.
SEAMS = dict(
    zip(
        ("open", "gap", "C0", "G1", "C1", "G2", "C2"),
        _parse_colours("e0249a 1b1b1f e03a2f f59127 f7dc3c 7fdc5a f8f8f8"),
        strict=True,
    )
)
# The angles in degrees between the bands of draft. Moulds usually need 1° to 3°, and a printer
# needs supports beyond an overhang of 45°.
DRAFT_LIMITS = (3, 1, -1, -3, -45)
# The colour of each band, from surfaces that face up to those that face down.
DRAFT = dict(
    zip(
        ("3° or more", "1° to 3°", "under 1°", "−1° to −3°", "−3° to −45°", "below −45°"),
        _parse_colours("3aa675 a8dc9a f7d548 a6cdee 3f7fd0 d6404e"),
        strict=True,
    )
)
AXES = dict(zip("XYZ", _parse_colours("d8433b 3f9e4d 3672d0"), strict=True))
NET = _parse_colours("d9701e")[0]
NET_POINTS = _parse_colours("c2410c")[0]
HULLS = _parse_colours("8a63c9")[0]
NORMALS = _parse_colours("d64550")[0]
COMB = _parse_colours("c8579b")[0]
DARK_INK = _parse_colours("14202a")[0]
_LIGHT_INK = _parse_colours("f2f4f6")[0]
HIGHLIGHT = _parse_colours("ffb02e")[0]


def distinct(numbers: Ints) -> Floats:
    return DISTINCT[numbers % len(DISTINCT)]


def linear(srgb: Floats) -> Floats:
    return np.where(srgb <= 0.04045, srgb / 12.92, ((srgb + 0.055) / 1.055) ** 2.4)


def premultiplied(colour: Colour) -> Colour:
    red, green, blue, alpha = colour
    return red * alpha, green * alpha, blue * alpha, alpha


def ink_on(colour: Colour) -> Floats:
    """Return an ink that contrasts with a colour. A transparent colour counts as white."""
    luminance = linear(np.array(colour[:3])) @ (0.2126, 0.7152, 0.0722)
    return np.asarray(DARK_INK if luminance > 0.09 or colour[3] < 0.5 else _LIGHT_INK)
