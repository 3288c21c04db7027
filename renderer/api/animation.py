"""Animations: a turntable, a camera that follows a curve, a construction, or an explosion."""

from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

from renderer.api.models import load
from renderer.kernel.bezier import bernstein, cartesian, elevate
from renderer.model.model import Model
from renderer.support import options as readers
from renderer.support.arrays import Floats, Pixels
from renderer.support.errors import InputError
from renderer.support.images import FilePath, image_format, save_image, save_loop
from renderer.support.progress import progress
from renderer.support.settings import Settings, check_option

read_frames = readers.count(1, 100_000)
read_fps = readers.number(0.1, 50)
DEFAULT_FRAMES = 100
DEFAULT_FPS = 25
# The limit on the pixels of all frames together, because a GIF or WebP is assembled in memory.
_MAX_LOOP_PIXELS = 1_000_000_000
# Arc length is measured on this many chords, which gives a relative error of about 1e-6.
_PATH_CHORDS = 20_000
# The fewest chords on one Bézier segment, however many segments the path has.
_MIN_SEGMENT_CHORDS = 16
# A path is closed if its ends are within this fraction of its length.
_CLOSED_TOLERANCE = 1e-6


def animate(
    model: Any,
    path: FilePath,
    *,
    turntable: int | None = None,
    camera_path: Any = None,
    frames: int | None = None,
    fps: float = DEFAULT_FPS,
    text: str | None = None,
    **options: Any,
) -> None:
    """Write a looping .gif or .webp, or numbered pictures: NAME.png gives NAME-000.png and so on.

    `turntable` is the number of frames in one turn about the up axis. `camera_path` is a curve,
    or a file of curves, that the eye follows at constant speed in `frames` frames, looking at the
    target. With neither, `construction` runs once through its range in `frames` frames, starting
    from the value given, or else the parts move apart to `explode` and back.
    Other keywords are as for `render`.
    """
    from renderer.graphics.offscreen import Offscreen

    settings, fps = Settings().updated(**options), check_option("fps", fps, read_fps)
    settings.require_one_view("an animation")
    keywords = image_format(path, settings.size, settings.background[3] == 1)
    model = load(model, text=text)
    views = _plan_frames(model, settings, turntable, camera_path, frames)
    loops = keywords["format"] in ("GIF", "WEBP")
    if loops and len(views) * settings.size[0] * settings.size[1] > _MAX_LOOP_PIXELS:
        raise InputError(
            f"{path}: a loop holds at most {_MAX_LOOP_PIXELS:,} pixels in total; "
            "lower the size or the frames, or write numbered .png files"
        )
    with closing(Offscreen()) as offscreen:
        pictures = (offscreen.image(model, view) for view in progress(views, "Frames"))
        if loops:
            save_loop(pictures, path, keywords, fps)
        else:
            _save_numbered(pictures, Path(path), len(views))


def _save_numbered(pictures: Iterator[Pixels], path: Path, count: int) -> None:
    digits = max(3, len(str(count - 1)))
    for number, picture in enumerate(pictures):
        save_image(picture, path.with_stem(f"{path.stem}-{number:0{digits}}"))


def _plan_frames(
    model: Model, settings: Settings, turntable: int | None, camera_path: Any, frames: int | None
) -> list[Settings]:
    """Return the settings of each frame."""
    from renderer.graphics.framing import Framing
    from renderer.graphics.overlays.subjects import pin_construction_patch

    moves = turntable is not None or camera_path is not None
    if not moves and settings.construction is not None:
        count = _count_frames(frames)
        return _sweep_construction(
            pin_construction_patch(model, Framing(model).aimed(settings)), count
        )
    if not moves and settings.explode:
        count = _count_frames(frames)
        # The camera fits the widest frame. A cosine lets the parts come to rest at both ends.
        widest, phases = Framing(model).aimed(settings), 2 * np.pi * np.arange(count) / count
        return [widest.updated(explode=x) for x in settings.explode * (1 - np.cos(phases)) / 2]
    if (turntable is None) == (camera_path is None):
        raise InputError(
            "give either turntable or camera_path, or a construction or explode to animate"
        )
    if turntable is not None and frames is not None:
        raise InputError("turntable is the number of frames; frames goes with camera_path")
    first = pin_construction_patch(model, Framing(model).aimed(settings, turning=True))
    if camera_path is not None:
        count = _count_frames(frames)
        eyes = sample_by_arc_length(load(camera_path), count)
    else:
        eyes = _compute_turntable_eyes(first, check_option("turntable", turntable, read_frames))
    return [first.updated(eye=eye) for eye in eyes]


def _count_frames(frames: int | None) -> int:
    return DEFAULT_FRAMES if frames is None else int(check_option("frames", frames, read_frames))


def _compute_turntable_eyes(first: Settings, count: int) -> Floats:
    """Return eye positions (count, 3) at equal angles about the up axis through the target."""
    from renderer.graphics.camera import compass_axes

    axes = compass_axes(np.array(first.up))
    right, front, height = axes @ (np.array(first.eye) - np.array(first.target))
    # The horizontal position is a complex number, so that multiplying it rotates it.
    around = (front + 1j * right) * np.exp(2j * np.pi * np.arange(count) / count)
    local = np.stack([around.imag, around.real, np.full(count, height)], axis=1)
    eyes: Floats = local @ axes + np.array(first.target)
    return eyes


def _sweep_construction(first: Settings, count: int) -> list[Settings]:
    """Return the settings of each frame as the first parameter sweeps from 0 to 1.

    The sweep starts at the given value and wraps around. On a patch, v stays fixed.
    """
    assert first.construction is not None
    start, *rest = first.construction
    parameters = np.linspace(0, 1, count)
    parameters = np.roll(parameters, -abs(parameters - start).argmin())
    return [first.updated(construction=(t, *rest)) for t in parameters]


def sample_by_arc_length(path: Model, count: int) -> Floats:
    """Return points (count, 3) at equal arc lengths along a model's curves.

    A closed path does not repeat its first point.
    """
    if not path.segment_sets:
        raise InputError(f"{path.name or 'camera_path'}: expected a curve for the eye, found none")
    degree = max(segments.degree for segments in path.segment_sets)
    control = np.empty((sum(len(s.ids) for s in path.segment_sets), degree + 1, 4))
    for segments in path.segment_sets:
        control[segments.ids] = elevate(segments.control, degree, 1)
    steps = max(_MIN_SEGMENT_CHORDS, _PATH_CHORDS // len(control))
    points = cartesian(bernstein(degree, np.linspace(0, 1, steps + 1)) @ control)
    lengths = np.append(0, np.linalg.norm(np.diff(points, axis=1), axis=2).cumsum())
    closed = np.linalg.norm(points[0, 0] - points[-1, -1]) <= _CLOSED_TOLERANCE * lengths[-1]
    target_lengths = np.linspace(0, lengths[-1], count, endpoint=not closed)
    # The integer part of a parameter is the segment, and the fractional part is t on it.
    path_parameters = np.interp(target_lengths, lengths, np.arange(len(lengths)) / steps)
    segment = np.minimum(path_parameters.astype(int), len(control) - 1)
    return cartesian(
        (bernstein(degree, path_parameters - segment)[:, None] @ control[segment])[:, 0]
    )
