"""How time and memory grow with the number of patches: a field of teapots, in a .bpt file."""

import resource
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import renderer

SIDES = ((10, 10), (40, 25), (100, 100))
COLUMNS = ("patches", "load s", "first s", "orbit ms", "grab ms", "drag ms", "peak MB", "draws")


def report():
    print(
        "At scale, 1280x720, 4 samples\n" + "".join(f"{name:>10}" for name in COLUMNS), flush=True
    )
    for sides in SIDES:
        with tempfile.TemporaryDirectory() as folder:
            # In processes of their own, as a child's peak memory starts from its parent's.
            for words in (sides, ()):
                command = [
                    sys.executable,
                    "-m",
                    __name__,
                    Path(folder, "field.bpt"),
                    *map(str, words),
                ]
                subprocess.run(command, check=True)


def _write(path, sides):
    teapot = renderer.load("teapot").patch_sets[0].control[..., :3]
    places = np.indices((*sides, 1)).reshape(3, -1).T * (7, 5, 0)
    renderer.save((places[:, None, None, None] + teapot).reshape(-1, 4, 4, 3).round(6), path)


def _seconds(call, *arguments):
    start = time.perf_counter()
    result = call(*arguments)
    return time.perf_counter() - start, result


def _measure(path):
    from renderer.graphics.framing import Framing
    from renderer.graphics.gl.context import create_headless_context
    from renderer.support.settings import Settings
    from renderer.viewer.editor.drawing import Drawing
    from renderer.viewer.editor.moving import Move
    from renderer.viewer.navigation import orbit_camera
    from renderer.viewer.picture import Picture

    load, model = _seconds(renderer.load, path)
    picture = Picture(create_headless_context())

    def show(model, settings):
        picture.update(model, settings, 1.0, moving=False)
        return settings

    first, view = _seconds(lambda: show(model, Framing(model).aimed(Settings())))
    orbit = statistics.median(
        _seconds(show, model, orbit_camera(view, 3 * k, 0))[0] for k in range(1, 6)
    )
    calls, anchor = picture.statistics.draw_calls, model.patch_sets[0].control[4, 0, 3, :3]
    grab, move = _seconds(Move, Drawing.of(model), {0: np.array([4 * 16 + 3])}, anchor, False)
    drag = statistics.median(
        _seconds(lambda step: show(move.to(anchor + step).model, view), 0.1 * k)[0]
        for k in range(1, 6)
    )
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        2**20 if sys.platform == "darwin" else 2**10
    )
    figures = (1000 * orbit, 1000 * grab, 1000 * drag, peak, calls)
    print(
        f"{model.patch_count:10,}{load:10.2f}{first:10.2f}" + "".join(f"{x:10.0f}" for x in figures)
    )


if __name__ == "__main__":
    _write(sys.argv[1], tuple(map(int, sys.argv[2:]))) if sys.argv[2:] else _measure(sys.argv[1])
