"""Telling a real change in a picture from the differences between OpenGL drivers."""

from functools import reduce
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from renderer.support.arrays import Bools, Floats, Pixels

# A pixel differs if it is this many levels of 255 outside the other picture's range there.
# Drivers shade a smooth surface alike to within 5 levels.
_TOLERANCE = 8
# A square of pixels whose range is more than this many levels holds an edge.
_EDGE_CONTRAST = 16
# A region has changed if most of the 5 × 5 pixels around a point differ. A band of noise along an
# edge is at most two pixels wide, and so fills only 10.
_REGION_RADIUS = 2
_REGION_PIXELS = 13
# A line is new or gone if this many of 21 × 21 pixels differ where one picture is smooth. A
# sliver that only one driver's samples hit is a single row, and so fills only 21.
_LINE_RADIUS = 10
_LINE_PIXELS = 22
# The edges have changed if this fraction of the pixels beside them differ. Between drivers with
# and without multisampling, about a third as many do.
_EDGE_FRACTION = 0.1
# Scattered differences in up to this fraction of the picture always pass.
_SCATTERED_FRACTION = 0.001


def find_changed_regions(expected: Pixels, actual: Pixels) -> Bools:
    """Return a mask (height, width) of the differences that no driver would cause.

    Drivers position their samples differently, which changes thin bands of pixels along edges that
    both pictures have. A real change is a compact region, a line on a smooth area, or a large
    fraction of all the edges.
    """
    first, second = premultiply(expected), premultiply(actual)
    differs, on_smooth, on_edge = np.zeros((3, *first.shape[:2]), bool)
    for image, other in ((first, second), (second, first)):
        excess, contrast = _compare_with_range(image, other)
        outside, edge = excess > _TOLERANCE, contrast > _EDGE_CONTRAST
        differs |= outside
        on_smooth |= outside & ~dilate(edge, 1)
        on_edge |= edge
    if differs.mean() > max(_SCATTERED_FRACTION, _EDGE_FRACTION * float(on_edge.mean())):
        return np.asarray(differs)
    changed = _find_clusters(differs, _REGION_RADIUS, _REGION_PIXELS)
    changed |= _find_clusters(on_smooth, _LINE_RADIUS, _LINE_PIXELS)
    if on_smooth.mean() > _SCATTERED_FRACTION:
        changed |= on_smooth
    return changed


def find_outliers(expected: Pixels, actual: Pixels, tolerance: float, outliers: float) -> Bools:
    """Return a mask (height, width) of the pixels that differ by more than `tolerance`.

    The mask is empty if those pixels are at most the fraction `outliers` of the picture.
    """
    first, second = premultiply(expected), premultiply(actual)
    excesses = _compare_with_range(first, second)[0], _compare_with_range(second, first)[0]
    differs = np.maximum(*excesses) > tolerance
    return np.zeros_like(differs) if differs.mean() <= outliers else differs


def premultiply(pixels: Pixels) -> Floats:
    """Return (height, width, 4) with colour times alpha, so that invisible colour is ignored."""
    result = np.full((*pixels.shape[:2], 4), 255, np.float32)
    result[..., : pixels.shape[2]] = pixels
    result[..., :3] *= result[..., 3:] / 255
    return result


def dilate(mask: Bools, radius: int) -> Bools:
    return _reduce_windows(mask, radius, np.logical_or)


def _compare_with_range(image: Floats, other: Floats) -> tuple[Floats, Floats]:
    """Compare each pixel with the range of the other image's 3 × 3 pixels around it.

    Returns how far the pixel is outside that range, and the width of the range. Both are (height,
    width), and are maxima over the channels.
    """
    low, high = _reduce_windows(other, 1, np.minimum), _reduce_windows(other, 1, np.maximum)
    return np.maximum(low - image, image - high).max(axis=2), (high - low).max(axis=2)


def _find_clusters(mask: Bools, radius: int, least: int) -> Bools:
    """Return the marked pixels in every square of this radius that holds `least` or more."""
    counts = _reduce_windows(mask.astype(np.int16), radius, np.add, "constant")
    return mask & dilate(counts >= least, radius)


def _reduce_windows(
    image: NDArray[Any],
    radius: int,
    combine: np.ufunc,
    padding: Literal["edge", "constant"] = "edge",
) -> NDArray[Any]:
    """Combine the square of pixels around each pixel, first by columns and then by rows."""
    for _ in range(2):
        padded = np.pad(image, [(radius, radius)] + [(0, 0)] * (image.ndim - 1), mode=padding)
        rows = [padded[k : k + len(image)] for k in range(2 * radius + 1)]
        image = reduce(combine, rows).swapaxes(0, 1)
    return image
