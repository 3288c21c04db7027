"""Drawings of CAD models, against OpenCascade's hidden-line removal and our raster pictures."""

import json
import os
import warnings
from pathlib import Path

import numpy as np
import pytest

import renderer
from renderer import shapes
from renderer.graphics.camera import frustum_of
from renderer.graphics.framing import Framing
from renderer.support.settings import Settings
from tests import faces
from tests.drawing import opencascade
from tests.drawing.reading import draw_svg, measure_distances

_FOLDER = os.environ.get("BEZVIEW_CAD")
PUBLIC = list(json.loads(Path(_FOLDER, "expected.json").read_text("utf-8"))) if _FOLDER else []
SIZE = 640, 480


def compare_with_opencascade(path, folder):
    """Return the fractions of our lines that OpenCascade lacks, and of its lines that we lack."""
    model = renderer.load(path)
    view = {"projection": "orthographic", "size": SIZE}
    settings = Framing(model).aimed(Settings().updated(**view))
    frustum = frustum_of(settings)
    right, _, forward = frustum.axes
    lines = opencascade.remove_hidden_lines(
        opencascade.read_step(path), settings.target, -forward, right
    )
    sharp, smooth = (
        opencascade.sample_edges(compounds, 0.1 * frustum.pixel) / frustum.pixel * (1, -1)
        + np.array(SIZE) / 2
        for compounds in (lines[:2], lines[2:])
    )
    drawing = draw_svg(model, folder, **view)
    # OpenCascade's smooth edges include our seams, and leave out those that are also C2.
    added = measure_distances(drawing.sample("edges", "silhouettes"), np.vstack([sharp, smooth]))
    missing = measure_distances(sharp, drawing.sample())
    return (added > 0.3).mean(), (missing > 0.3).mean()


def test_a_plate_with_holes_agrees_with_opencascade(tmp_path):
    outlines = [faces.rectangle(0, 0, 60, 40), faces.circle(20, 20, 12), faces.circle(48, 10, 5)]
    plate = shapes.extrude(renderer.load(outlines), (0, 0, 6), capped=True)
    renderer.save(plate, tmp_path / "plate.step")
    added, missing = compare_with_opencascade(tmp_path / "plate.step", tmp_path)
    assert added < 0.001 and missing < 0.001


# OpenCascade is wrong on some other files. It leaves out 9% of the lines of screw.step, although
# they are on the picture's outline, and in as1_oc_214.stp it shows edges through the bolts.
@pytest.mark.parametrize("name", ["featuretype_sw.step", "io1_cocreate.stp", "distal_onshape.step"])
def test_public_files_agree_with_opencascade(cad_files, tmp_path, name):
    added, missing = compare_with_opencascade(cad_files / "step" / name, tmp_path)
    assert added < 0.002 and missing < 0.002


def compare_with_picture(model, folder, draw, **view):
    """Return the fractions of our lines that the picture lacks, and of its outline that we lack."""
    view |= {"size": SIZE, "background": "transparent", "samples": 1}
    plain, lined = (
        draw(model, show=show, color="yellow", **view).astype(int)
        for show in ("none", "edges,silhouettes")
    )
    is_covered = plain[..., 3] > 127
    is_outline = np.zeros_like(is_covered)
    is_outline[1:] |= is_covered[1:] != is_covered[:-1]
    is_outline[:, 1:] |= is_covered[:, 1:] != is_covered[:, :-1]
    is_line = is_outline | (abs(plain - lined).max(axis=2) > 8)
    drawing = draw_svg(model, folder, **view)
    inked = drawing.sample("edges", "boundaries", "silhouettes", "tangent-edges", spacing=0.5)
    added = measure_distances(inked, np.argwhere(is_line)[:, ::-1] + 0.5)
    missing = measure_distances(np.argwhere(is_outline)[:, ::-1], drawing.sample(spacing=0.5))
    return (added > 2).sum() / max(len(added), 1), (missing > 2.5).mean()


@pytest.mark.parametrize("projection", ["perspective", "orthographic"])
@pytest.mark.parametrize("name", ["teapot", "die"])
def test_a_drawing_lies_on_the_picture(tmp_path, draw, name, projection):
    added, missing = compare_with_picture(
        renderer.load(name), tmp_path, draw, projection=projection
    )
    assert added < 0.01 and missing < 0.002


@pytest.mark.parametrize("name", PUBLIC)
def test_public_files_lie_on_their_pictures(cad_files, tmp_path, draw, name):
    with warnings.catch_warnings(action="ignore", category=renderer.RendererWarning):
        added, missing = compare_with_picture(renderer.load(cad_files / name), tmp_path, draw)
    assert added < 0.02 and missing < 0.01
