"""Comparing a model or a picture with a stored PNG, and reporting how they differ."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from PIL import Image

from renderer.support.arrays import Pixels
from renderer.support.atomic import atomic_write
from renderer.support.errors import InputError
from renderer.support.images import FilePath, as_pixels
from renderer.support.png import write_png
from renderer.testing import UPDATE_VARIABLE
from renderer.testing.pictures import find_changed_regions, find_outliers
from renderer.testing.sheet import draw_sheet

if TYPE_CHECKING:
    from renderer.model.model import Model

_GEOMETRY_KEYWORD = "bezview:geometry"  # of the PNG's text chunk


# A default that was left alone is told from the same number, given explicitly, by its type.
class _DefaultInt(int):
    pass


class _DefaultFloat(float):
    pass


_TOLERANCE = _DefaultInt(8)
_OUTLIERS = _DefaultFloat(0.001)


def assert_snapshot(
    image: Any,
    path: FilePath,
    *,
    tolerance: float = _TOLERANCE,
    outliers: float = _OUTLIERS,
    update: bool | None = None,
    **options: Any,
) -> None:
    """Assert that `image`, which is a picture or a model, matches the PNG at `path`.

    A model is drawn by `render(model, **options)`. Its bounds, area, volume and centroid are
    stored in the snapshot, and are compared too.

    By default a compact region of changed pixels fails, and the thin differences along edges that
    drivers cause pass. If `tolerance` or `outliers` is given, pixels are counted instead: one
    differs if a channel is more than `tolerance` (of 255) outside the range of the other image's
    3 × 3 pixels there, and the fraction `outliers` of all pixels may differ.

    A failure writes the new picture to NAME.actual.png, and both pictures with their difference
    to NAME.diff.png. The snapshot itself is written only if `update` is true, which by default it
    is under `pytest --bezview-update` or when BEZVIEW_UPDATE_SNAPSHOTS=1.
    """
    __tracebackhide__ = True
    snapshot = Path(path)
    if snapshot.suffix.lower() != ".png":
        raise InputError(f"{snapshot}: a snapshot's name must end in .png")
    pixels, model = _draw(image, options)
    actual, sheet = snapshot.with_suffix(".actual.png"), snapshot.with_suffix(".diff.png")
    for stale in (actual, sheet):
        stale.unlink(missing_ok=True)
    if os.environ.get(UPDATE_VARIABLE) == "1" if update is None else update:
        _write(pixels, snapshot, model)
        return
    try:
        stored, record = _read(snapshot)
        faults = _compare_geometry(record, model)
    except FileNotFoundError:
        faults = ["there is no such snapshot"]
    except (OSError, ValueError) as error:
        faults = [f"cannot read the snapshot ({error})"]
    else:
        changed = None
        if stored.shape[:2] != pixels.shape[:2]:
            sizes = [f"{picture.shape[1]}x{picture.shape[0]}" for picture in (stored, pixels)]
            faults.append(f"the snapshot is {sizes[0]} and the picture is {sizes[1]}")
        elif tolerance is _TOLERANCE and outliers is _OUTLIERS:
            changed = find_changed_regions(stored, pixels)
        else:
            changed = find_outliers(stored, pixels, tolerance, outliers)
        if changed is not None and changed.any():
            faults.append(f"{changed.sum():,} pixels differ ({changed.mean():.2%})")
        if not faults:
            return
        _write(draw_sheet(stored, pixels, changed), sheet)
        faults[-1] += f". Both pictures are side by side in {sheet}"
    _write(pixels, actual, model)
    raise AssertionError(
        f"{snapshot}: {'; '.join(faults)}. The picture is in {actual}; if it is right, "
        f"run again with pytest --bezview-update or {UPDATE_VARIABLE}=1"
    )


def _draw(value: Any, options: dict[str, Any]) -> tuple[Pixels, "Model | None"]:
    """The picture, and the model that it shows if we were given one."""
    row = value[0] if isinstance(value, list | tuple) and value else value
    if hasattr(row, "__array_interface__"):  # numpy's and Pillow's
        if options:
            raise InputError(
                f"{', '.join(options)}: render's options need a model, but a picture was given"
            )
        return as_pixels(value), None
    from renderer.api import load, render

    model = load(value, text=options.pop("text", None))
    return render(model, **options), model


def _compare_geometry(record: str | None, model: "Model | None") -> list[str]:
    if record is None or model is None:
        return []
    from renderer.testing.geometry import Geometry, describe_changes, measure_geometry

    return describe_changes(Geometry.from_json(record), measure_geometry(model))


def _read(snapshot: Path) -> tuple[Pixels, str | None]:
    """The pixels (height, width, 4), and the record of the geometry if there is one."""
    with Image.open(snapshot) as file:
        return np.asarray(file.convert("RGBA")), file.info.get(_GEOMETRY_KEYWORD)


def _write(pixels: Pixels, path: Path, model: "Model | None" = None) -> None:
    text = {}
    if model is not None:
        from renderer.testing.geometry import measure_geometry

        text[_GEOMETRY_KEYWORD] = measure_geometry(model).to_json()
    path.parent.mkdir(parents=True, exist_ok=True)
    with atomic_write(path) as file:
        write_png(pixels, file, text)
