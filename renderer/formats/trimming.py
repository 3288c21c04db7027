"""Builds faces from the trimming loops in a file. An invalid loop drops only its own surface."""

from typing import NamedTuple

import numpy as np

from renderer.brep.face import Face
from renderer.kernel.bezier import cartesian
from renderer.splines.curve import Curve
from renderer.splines.surface import Surface
from renderer.support.arrays import Floats
from renderer.support.errors import InputError

Loop = list[Curve]


class Region(NamedTuple):
    outer: Loop | None  # None for the whole domain
    holes: list[Loop]


def describe_dropped_surface(surface: str, error: InputError) -> str:
    """Return the warning for a surface whose loops are invalid."""
    return f"{surface} is left out, as it cannot be trimmed: {error}"


def convert_to_pcurve(curve: Curve, *, backwards: bool = False) -> Curve:
    """Take a curve's x and y as u and v, and reverse its direction if `backwards`."""
    if backwards:
        curve = curve.converted("nurbs")
        assert curve.knots is not None
        curve = curve.replace(
            points=curve.points[::-1],
            weights=None if curve.weights is None else curve.weights[::-1],
            knots=-curve.knots[::-1],
            domain=(-curve.domain[1], -curve.domain[0]),
        )
    vectors = {} if curve.tangents is None else {"tangents": curve.tangents[:, :2]}
    return curve.replace(points=curve.points[:, :2], **vectors)


def trim_to_regions(surface: Surface, regions: list[Region]) -> list[Face | Surface]:
    """Return one face for all the regions, or the surface if the only loop is its boundary.

    Regions that touch or overlap stay separate faces, as the loops of one face may not cross.
    """
    return merge_regions(surface, [surface.trimmed(outer, holes) for outer, holes in regions])


def merge_regions(surface: Surface, faces: list[Face]) -> list[Face | Surface]:
    """Combine the faces of one surface's regions, as `trim_to_regions` describes."""
    if len(faces) == 1:
        return [faces[0] if faces[0].is_trimmed else surface]
    corners = [_segment_starts(face) for face in faces]
    everywhere = np.concatenate(corners)
    if any(f.contains(*everywhere.T).sum() > len(c) for f, c in zip(faces, corners, strict=True)):
        return list(faces)
    loops = [loop for face in faces for loop in face.loops]
    return [Face.of(surface, loops, name=surface.name, group=surface.group)]


def _segment_starts(face: Face) -> Floats:
    starts = [coedge.control[:, 0] for loop in face.loops for coedge in loop]
    return cartesian(np.concatenate(starts))[:, :2]
