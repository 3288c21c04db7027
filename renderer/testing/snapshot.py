"""Snapshot tests for pictures, with a tolerance that holds from one OpenGL driver to another."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from renderer.support.arrays import Floats, Pixels
from renderer.support.errors import InputError
from renderer.support.images import FilePath, as_pixels, save_image

__all__ = ["assert_snapshot"]

UPDATE_VARIABLE = "BEZVIEW_UPDATE_SNAPSHOTS"


def assert_snapshot(
    image: Any,
    path: FilePath,
    *,
    tolerance: float = 8,
    outliers: float = 0.001,
    update: bool | None = None,
) -> None:
    """Assert that `image` looks like the PNG at `path`. For a model, that is `render(model)`.

    Drivers place edges and samples a little differently, so a pixel differs only if one of its
    channels is more than `tolerance` (of 255) outside the range of the other image's 3 × 3 pixels
    there. The share `outliers` of all pixels may differ.

    A failure writes NAME.actual.png and NAME.diff.png beside the snapshot. The snapshot itself is
    written only if `update` is true, which by default it is when BEZVIEW_UPDATE_SNAPSHOTS=1.
    """
    __tracebackhide__ = True
    pixels, snapshot = as_pixels(_picture_of(image)), Path(path)
    if snapshot.suffix.lower() != ".png":
        raise InputError(f"{snapshot}: a snapshot's name must end in .png")
    actual, difference = snapshot.with_suffix(".actual.png"), snapshot.with_suffix(".diff.png")
    for stale in (actual, difference):
        stale.unlink(missing_ok=True)
    if os.environ.get(UPDATE_VARIABLE) == "1" if update is None else update:
        _write(pixels, snapshot)
        return
    fault = _fault(pixels, snapshot, difference, tolerance, outliers)
    if fault:
        _write(pixels, actual)
        raise AssertionError(
            f"{snapshot}: {fault}. The picture is in {actual}; "
            f"if it is right, run again with {UPDATE_VARIABLE}=1"
        )


def _picture_of(value: Any) -> Any:
    row = value[0] if isinstance(value, list | tuple) and value else value
    if hasattr(row, "__array_interface__"):  # numpy's and Pillow's
        return value
    from renderer.api import render

    return render(value)


def _fault(
    pixels: Pixels, snapshot: Path, difference: Path, tolerance: float, outliers: float
) -> str:
    from PIL import Image

    try:
        with Image.open(snapshot) as file:
            stored = np.asarray(file.convert("RGBA"))
    except FileNotFoundError:
        return "there is no such snapshot"
    except OSError as error:
        return f"cannot read the snapshot ({error})"
    if stored.shape[:2] != pixels.shape[:2]:
        sizes = [f"{picture.shape[1]}x{picture.shape[0]}" for picture in (stored, pixels)]
        return f"the snapshot is {sizes[0]} and the picture is {sizes[1]}"
    ours, theirs = _premultiplied(pixels), _premultiplied(stored)
    differs = np.maximum(_excess(ours, theirs), _excess(theirs, ours)) > tolerance
    if differs.mean() <= outliers:
        return ""
    faded = 255 - (theirs[..., 3] - theirs[..., :3].mean(axis=2)) / 4
    _write(
        np.where(differs[..., None], (230, 0, 60), faded[..., None]).astype(np.uint8), difference
    )
    return f"{differs.sum()} pixels differ ({differs.mean():.2%}), marked in {difference}"


def _write(pixels: Pixels, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    save_image(pixels, path)


def _premultiplied(pixels: Pixels) -> Floats:
    """So that the colour of a pixel that cannot be seen does not count."""
    result = np.full((*pixels.shape[:2], 4), 255, np.float32)
    result[..., : pixels.shape[2]] = pixels
    result[..., :3] *= result[..., 3:] / 255
    return result


def _excess(image: Floats, other: Floats) -> Floats:
    """How far each pixel is outside the range of the other image around it."""
    height, width = image.shape[:2]
    padded = np.pad(other, ((1, 1), (1, 1), (0, 0)), mode="edge")
    low, high = other.copy(), other.copy()
    for y, x in np.ndindex(3, 3):
        np.minimum(low, padded[y : y + height, x : x + width], out=low)
        np.maximum(high, padded[y : y + height, x : x + width], out=high)
    return np.asarray(np.maximum(low - image, image - high).max(axis=2))
