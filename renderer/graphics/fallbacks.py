"""The ways to draw a frame, from the best down to one that works on any driver."""

import os
from typing import NamedTuple

from renderer.graphics.gl.target import SAMPLE_COUNTS

# Setting this environment variable to 1 skips to the last step. It is for drivers that draw
# wrongly without reporting an error.
PLAIN_VARIABLE = "BEZVIEW_PLAIN_SHADER"


class Step(NamedTuple):
    name: str
    tessellator: str
    samples: int
    plain: bool = False


def list_steps(tessellator: str, samples: int, *, explicit: bool) -> list[Step]:
    """Return the steps to try, in order.

    `explicit` means that the user asked for the shader tessellator, which then has no fallback.
    """
    plain = Step("plain shader", "cpu", 1, plain=True)
    best = Step("shader tessellator", "gpu", samples)
    if tessellator == "gpu" and explicit:
        return [best]
    if os.environ.get(PLAIN_VARIABLE) == "1":
        return [plain]
    steps = [best] if tessellator == "gpu" else []
    steps.append(Step("CPU tessellator", "cpu", samples))
    for count in SAMPLE_COUNTS:
        if count < samples:
            noun = "sample" if count == 1 else "samples"
            steps.append(Step(f"CPU tessellator, {count} {noun}", "cpu", count))
    return [*steps, plain]
