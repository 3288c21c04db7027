"""Faces, parts and CAD shapes, wherever a model is taken."""

import io
import json
import math
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image

import renderer
from renderer import Part, shapes
from renderer.cli import main
from renderer.testing import assert_snapshot
from tests.formats.cad import occ

SMALL = {"size": (60, 60), "background": "transparent"}
FROM_ABOVE = {"elevation": 90, "projection": "orthographic", **SMALL}
# A 4 × 4 plate with a hole of radius 1.
AREA = 16 - math.pi


def face():
    plate = renderer.Surface.bezier([[(x, y, 0) for y in (-2, 2)] for x in (-2, 2)])
    return plate.trimmed(
        holes=[shapes.circle(0.25).transformed([[1, 0, 0.5], [0, 1, 0.5], [0, 0, 1]])]
    )


def cadquery_face():
    import cadquery

    return cadquery.Sketch().rect(4, 4).circle(1, mode="s")._faces


def cadquery_block():
    import cadquery

    return cadquery.Workplane().box(4, 4, 1).faces(">Z").hole(2)


@pytest.fixture(autouse=True)
def _use_temporary_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(
    params=[
        face,
        lambda: Part(face()),
        pytest.param(cadquery_face, marks=pytest.mark.extended),
        pytest.param(lambda: [Part(cadquery_face())], marks=pytest.mark.extended),
    ]
)
def plate(request):
    return request.param()


def covered_fraction(image):
    """How much of the box around a picture's model is covered."""
    alpha = np.asarray(image)[..., 3] / 255
    return alpha.sum() / (alpha.max(axis=0).sum() * alpha.max(axis=1).sum())


@pytest.mark.filterwarnings("ignore:a.obj. parts are saved")
def test_it_is_measured_meshed_and_saved(plate):
    assert renderer.load(plate).area == pytest.approx(AREA, rel=1e-8)
    mesh = renderer.tessellate(plate, tolerance=1e-4)
    a, b, c = mesh.positions[mesh.triangles.T]
    assert np.linalg.norm(np.cross(b - a, c - a), axis=1).sum() / 2 == pytest.approx(AREA, rel=1e-4)
    renderer.save(plate, "a.obj")
    assert renderer.load("a.obj").area == pytest.approx(AREA, rel=1e-8)


def test_it_is_drawn_and_animated(plate, draw):
    picture = renderer.render(plate, show="none", **FROM_ABOVE)
    assert covered_fraction(picture) == pytest.approx(AREA / 16, abs=0.02)
    assert np.array_equal(draw(plate, show="none", **FROM_ABOVE), picture)
    renderer.animate(plate, "a.png", turntable=2, show="none", azimuth=0, **FROM_ABOVE)
    assert covered_fraction(Image.open("a-001.png")) == pytest.approx(AREA / 16, abs=0.03)


@pytest.mark.extended
def test_a_snapshot_of_a_cadquery_part_is_one_line():
    assert_snapshot(cadquery_block(), "block.png", update=True)
    assert_snapshot(renderer.render(cadquery_block()), "block.png", update=False)
    with pytest.raises(AssertionError, match="pixels differ"):
        assert_snapshot(cadquery_block().edges("|Z").fillet(0.3), "block.png", update=False)


@pytest.fixture(scope="module")
def assembly(tmp_path_factory):
    """A STEP file in which a red and a blue block stand side by side."""
    block = occ.cut(occ.make_box(4, 4, 1), occ.make_cylinder(2, 1))
    pair = [
        occ.Component(name, shape, color, occ.make_placement((x, 0, 0)))
        for name, shape, color, x in [
            ("left", block, (1, 0, 0), -3),
            ("right", occ.move(block), (0, 0, 1), 3),
        ]
    ]
    path = tmp_path_factory.mktemp("assembly") / "pair.step"
    return str(occ.export(occ.Component("pair", pair), path))


def output_of(*words):
    result = subprocess.run([sys.executable, "-m", "renderer", *words], capture_output=True)
    assert (result.returncode, result.stderr) == (0, b"")
    return result.stdout


def test_info_counts_instances_and_gives_units(assembly, capsys):
    facts = json.loads(output_of("info", "--json", assembly))
    counts = {"faces": 14, "trimmed_faces": 4, "solids": 2, "parts": 2, "colors": 2, "unit": "mm"}
    assert counts.items() <= facts.items() and facts["volume"] == pytest.approx(2 * AREA)
    assert main(["info", assembly]) == 0
    text = capsys.readouterr().out
    assert "25.7168 mm³" in text and "(5, 2, 0.5) mm" in text and "90°" in text
    assert main(["info", "teapot", "--json"]) == 0
    assert {"volume": None, "unit": None}.items() <= json.loads(capsys.readouterr().out).items()


def test_the_flags_that_know_parts(assembly):
    view = [assembly, "--size", "200x100", "--elevation", "90", "--shading", "none"]

    def colours(*flags):
        assert main(["render", *view, *flags, "-o", "a.png"]) == 0
        picture = np.asarray(Image.open("a.png").convert("RGB"), int)
        primaries = {"red": (255, 0, 0), "blue": (0, 0, 255), "lime": (0, 255, 0)}
        found = {name for name, rgb in primaries.items() if (picture == rgb).all(axis=2).any()}
        return found | ({"edges"} if picture.sum(axis=2).min() < 240 else set())

    assert colours() == {"red", "blue", "edges"}
    piped = Image.open(io.BytesIO(output_of("render", *view, "-o", "-")))
    assert np.array_equal(piped, Image.open("a.png"))
    assert colours("--show", "none") == {"red", "blue"}
    assert colours("--show", "none", "--hide", "left") == {"blue"}
    assert colours("--show", "none", "--color", "lime") == {"lime"}
