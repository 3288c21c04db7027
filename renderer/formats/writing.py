"""Helpers for the writers. Numbers are written with `repr`, which reads back bit for bit."""

import re
from typing import BinaryIO

import numpy as np

from renderer.brep.face import Face
from renderer.brep.polygon_mesh import corner_colors_of
from renderer.kernel.bezier import cartesian
from renderer.kernel.checks import out_of_range
from renderer.model.instances import keep_items
from renderer.model.model import Model
from renderer.splines.curve import Curve
from renderer.splines.patches import Patches
from renderer.splines.points import Points
from renderer.support.arrays import Floats, Ints
from renderer.support.errors import InputError
from renderer.support.progress import progress

# Numbers formatted per step, which bounds memory and paces the progress bar. It is empirical.
_NUMBERS_PER_BLOCK = 200_000


class Refusal(Exception):
    """Raised when a format cannot hold something in a model. `able` names formats that can."""

    def __init__(self, what: str, able: str = ".obj or .bv") -> None:
        super().__init__(f"cannot hold {what}; save as {able}")


def write_rows(file: BinaryIO, template: str, rows: Floats | Ints) -> None:
    """Fill in `template` once for each of `rows`."""
    # Dividing by a weight can take a point past what the readers accept.
    if fault := out_of_range(np.asarray(rows, dtype=float)):
        raise InputError(f"cannot write the model: {fault[1]}")
    step = max(1, _NUMBERS_PER_BLOCK // rows[0].size)
    for start in progress(range(0, len(rows), step), "Writing"):
        block = rows[start : start + step]
        file.write((template * len(block) % tuple(block.ravel().tolist())).encode())


def merge_equal_points(points: Floats) -> tuple[Floats, Ints]:
    """Merge the bitwise equal points of patches (n, ..., d).

    Return the distinct vertices (m, d) in order of first use, and each patch's indices (n, k).
    """
    flat = np.ascontiguousarray(points).reshape(-1, points.shape[-1])
    bits = flat.view(np.dtype((np.void, flat[0].nbytes))).ravel()
    _, first, inverse = np.unique(bits, return_index=True, return_inverse=True)
    by_first_use = np.argsort(first)
    return flat[first[by_first_use]], np.argsort(by_first_use)[inverse].reshape(len(points), -1)


def sanitize_name(name: str) -> str:
    """Return the name with line breaks, comment marks and line continuations replaced."""
    printable = "".join(c if c.isprintable() else " " if c.isspace() else "_" for c in name)
    return re.sub(r"(?<![^ ])#|\\$", "_", printable.strip())


def flatten_model(
    model: Model, *, keeps_colors: bool, keeps_points: bool = False
) -> tuple[Model, list[str]]:
    """Flatten the model for a format without parts. Also return warnings about what is lost."""
    warnings = []
    if model.parts:
        warnings.append(
            "parts are saved as placed copies, and hidden ones not at all; .step keeps instances"
        )
    model = model.flat
    if model.point_sets and not keeps_points:  # `save` gives the warning
        model = keep_items(model, np.array([not isinstance(x, Points) for x in model.items]))
    if not keeps_colors and any(model.colors):
        warnings.append("colours are not saved; an .obj or .step file keeps them")
    if any(corner_colors_of(item) is not None for item in model.items):
        warnings.append("vertex colours are not saved; bezview mesh keeps them")
    if any(corners is not None for corners in model.texture_coordinates):
        warnings.append("texture coordinates are not saved")
    return model, warnings


def collect_patch_runs(
    model: Model, *, keeps_groups: bool
) -> tuple[list[tuple[Floats, str]], list[str]]:
    """Convert the model for a format that holds only separate Bézier patches.

    Return each item's control points (n, p+1, q+1, 4) with its label, and warnings about what is
    lost.
    """
    model, warnings = flatten_model(model, keeps_colors=False)
    runs, loses_knots = [], False
    for item in model.shapes:
        assert not isinstance(item, Points)
        if isinstance(item, Curve):
            raise Refusal("curves", ".obj")
        if isinstance(item, Face) and item.is_trimmed:
            raise Refusal("trimmed faces", ".obj or .step")
        control = item.control if isinstance(item, Patches) else item.pieces[0]
        if not isinstance(item, Patches):
            surface = item.surface if isinstance(item, Face) else item
            loses_knots |= surface.basis != "bezier" or len(control) > 1
        if len(control):
            flipped = isinstance(item, Face) and item.flipped
            runs.append((control[:, ::-1] if flipped else control, item.group or item.name))
    if not keeps_groups and any(model.groups):
        warnings.append("names and groups are not saved; .obj keeps them")
    if keeps_groups and any(item.name and item.group for item in model.items):
        warnings.append("groups are saved, but not the names within them; .obj keeps both")
    if loses_knots:
        warnings.append(
            "surfaces are saved as loose Bézier patches of the same shape; "
            ".obj keeps their knots and control points"
        )
    return runs, warnings


def collect_polynomial_patches(model: Model) -> tuple[list[Floats], list[str]]:
    """Return each item's patches (n, p+1, q+1, 3) without weights, and warnings of losses."""
    runs, warnings = collect_patch_runs(model, keeps_groups=False)
    if model.rational:
        raise Refusal("rational patches")
    return [cartesian(control) for control, _ in runs], warnings
