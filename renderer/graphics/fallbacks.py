"""The ways to draw a frame, from the best down to the one that any driver takes."""

import os
from typing import NamedTuple

from renderer.graphics.gl.target import SAMPLE_COUNTS

# Set to 1, it skips to the last step: for a driver that draws wrongly and reports no error.
PLAIN_VARIABLE = "BEZVIEW_PLAIN_SHADER"


class Step(NamedTuple):
    name: str
    tessellator: str
    samples: int
    plain: bool = False


def steps(tessellator: str, samples: int, *, insist: bool) -> list[Step]:
    """With `insist`, the shader tessellator was asked for by name, and nothing else will do."""
    plain = Step("plain shader", "cpu", 1, plain=True)
    best = Step("shader tessellator", "gpu", samples)
    if tessellator == "gpu" and insist:
        return [best]
    if os.environ.get(PLAIN_VARIABLE) == "1":
        return [plain]
    fewer = [
        Step(f"CPU tessellator, {count} sample{'s' * (count > 1)}", "cpu", count)
        for count in SAMPLE_COUNTS
        if count < samples
    ]
    return [
        *[best] * (tessellator == "gpu"),
        Step("CPU tessellator", "cpu", samples),
        *fewer,
        plain,
    ]
