"""The ruler's time from a second click to its result, on seeded pairs of visible faces.

python -m benchmarks.measuring [FILE]

The target is 0.2 s. The default file is the public arm_fusion.step, if BEZVIEW_CAD names a folder.
"""

import os
import sys
import time
from pathlib import Path

import numpy as np

from renderer.support.settings import Settings
from renderer.viewer.document import Document
from renderer.viewer.inspection.ruler import Ruler
from renderer.viewer.session import Session

PAIRS = 60
PART_PAIRS = 8


def time_pairs(session, ruler, count, whole_part):
    """Return the processor time of each click and its measurement."""
    random, seconds = np.random.default_rng(0), []
    while len(seconds) < count:
        before = list(ruler.picked)
        start = time.process_time()
        pixel = random.uniform(0, session.settings.size)
        ruler.click(session.shown, pixel, whole_part=whole_part)
        if not ruler.picked or ruler.picked[-1].kind not in ("face", "part"):
            ruler.picked = before
        elif ruler.is_searching:
            ruler.requested = tuple(ruler.picked)
            ruler.measure(ruler.requested)
            seconds.append(time.process_time() - start)
    return seconds


def report(path=None):
    if path is None and "BEZVIEW_CAD" not in os.environ:
        print("measuring: skipped, since BEZVIEW_CAD is not set")
        return
    path = Path(path or Path(os.environ["BEZVIEW_CAD"], "step/arm_fusion.step"))
    session = Session(Document(path), Settings())
    ruler = Ruler(session.model)
    ruler.prepare()
    for title, count in (
        ("faces", PAIRS),
        ("parts", PART_PAIRS * (len(ruler.model.instances) > 1)),
    ):
        if seconds := time_pairs(session, ruler, count, title == "parts"):
            middle, worst = np.median(seconds), max(seconds)
            print(
                f"{path.stem}, {count} pairs of {title}: median {middle:.3f} s, most {worst:.3f} s"
            )


if __name__ == "__main__":
    report(*sys.argv[1:])
