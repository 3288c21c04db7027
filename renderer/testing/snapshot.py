"""Comparing a model or a picture with a stored PNG, and reporting how they differ."""

import os
from pathlib import Path
from typing import Any

from renderer.support.arrays import Bools
from renderer.support.errors import InputError
from renderer.support.images import FilePath
from renderer.testing import UPDATE_VARIABLE
from renderer.testing.geometry import describe_changes
from renderer.testing.pictures import find_changed_regions, find_outliers
from renderer.testing.record import Record
from renderer.testing.sheet import draw_sheet
from renderer.testing.subject import Subject


# These types distinguish a default argument from the same number given explicitly.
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
    subject = Subject(image, options)
    actual, sheet = snapshot.with_suffix(".actual.png"), snapshot.with_suffix(".diff.png")
    for stale in (actual, sheet):
        stale.unlink(missing_ok=True)
    if update is None:
        update = os.environ.get(UPDATE_VARIABLE) == "1"
    if update:
        subject.record().write(snapshot)
        return
    try:
        stored = Record.read(snapshot)
    except FileNotFoundError:
        fault = "there is no such snapshot"
    except (OSError, ValueError) as error:
        fault = f"cannot read the snapshot ({error})"
    else:
        faults, changed = _compare(stored, subject, tolerance, outliers)
        if not faults:
            return
        Record(draw_sheet(stored.pixels, subject.pixels, changed)).write(sheet)
        fault = f"{'; '.join(faults)}. Both pictures are side by side in {sheet}"
    subject.record().write(actual)
    raise AssertionError(
        f"{snapshot}: {fault}. The picture is in {actual}; if it is right, "
        f"run again with pytest --bezview-update or {UPDATE_VARIABLE}=1"
    )


def _compare(
    stored: Record, subject: Subject, tolerance: float, outliers: float
) -> tuple[list[str], Bools | None]:
    """Return a phrase per difference, and the changed pixels (height, width) if sizes agree."""
    faults = []
    if stored.geometry and subject.geometry:
        faults = describe_changes(stored.geometry, subject.geometry)
    if stored.pixels.shape[:2] != subject.pixels.shape[:2]:
        sizes = [f"{each.pixels.shape[1]}x{each.pixels.shape[0]}" for each in (stored, subject)]
        return [*faults, f"the snapshot is {sizes[0]} and the picture is {sizes[1]}"], None
    if tolerance is _TOLERANCE and outliers is _OUTLIERS:
        changed = find_changed_regions(stored.pixels, subject.pixels)
        if changed.any() and not faults and subject.is_split_differently(stored):
            return [], None
    else:
        changed = find_outliers(stored.pixels, subject.pixels, tolerance, outliers)
    if changed.any():
        faults.append(f"{changed.sum():,} pixels differ ({changed.mean():.2%})")
    return faults, changed
