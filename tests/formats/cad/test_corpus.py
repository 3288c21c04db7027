"""A wide set of files from real exporters, against the reference values that come with them.

These tests use only the public API and the command line, so they hold whatever changes inside.
"""

import json
import os
import warnings
from pathlib import Path

import numpy as np
import pytest

import renderer
from renderer.cli import main

_FOLDER = os.environ.get("BEZVIEW_CORPUS")
EXPECTED = json.loads(Path(_FOLDER, "expected.json").read_text("utf-8")) if _FOLDER else {}

pytestmark = pytest.mark.filterwarnings("ignore::renderer.support.errors.RendererWarning")


def expect_failure(reason):
    return pytest.mark.xfail(reason=reason, strict=True, raises=AssertionError)


@pytest.mark.parametrize("name", EXPECTED)
def test_counts_and_measures(corpus, name, capsys):
    assert main(["info", "--json", str(corpus / name)]) == 0
    facts, expected = json.loads(capsys.readouterr().out), EXPECTED[name]
    assert facts["unit"] == "mm" and 0 < facts["area"] < np.inf
    if "Faces of no width" not in expected.get("note", ""):  # those are rightly left out
        assert not [warning for warning in facts["warnings"] if " is left out" in warning]
    if "note" not in expected:  # a note says why the count is doubtful
        # OpenCascade splits a face now and then, so the count in a STEP file's text is right too.
        written = (corpus / name).read_bytes().count(b"ADVANCED_FACE") or expected["faces"]
        assert facts["faces"] in (expected["faces"], written)
    if "area" in expected:
        assert facts["area"] == pytest.approx(expected["area"], rel=expected["good_to"])
    # The reference counts solids before sewing, which can only add to them.
    assert facts["solids"] >= expected.get("solids", 0)
    if "volume" in expected:
        assert facts["volume"] == pytest.approx(expected["volume"], rel=expected["good_to"])
    if "bounds" in expected:
        found, bounds = np.array(facts["bounds"]), np.array(expected["bounds"])
        slack = expected["good_to"] * np.linalg.norm(np.ptp(bounds, axis=0))
        if facts["curves"]:  # the reference leaves out free curves, so ours need only contain it
            found = np.clip(found, *bounds)
        np.testing.assert_allclose(found, bounds, rtol=0, atol=slack)


@pytest.mark.parametrize("name", EXPECTED)
def test_every_face_is_meshed_and_solids_are_closed(corpus, name):
    model, expected = renderer.load(corpus / name), EXPECTED[name]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", renderer.RendererWarning)
        mesh = renderer.tessellate(model)
    assert not [str(each.message) for each in caught if ": face " in str(each.message)]
    assert len(mesh.triangles) and np.isfinite(mesh.positions).all()
    if expected.get("closed"):
        assert mesh.open_edges == 0


def test_a_surface_model_keeps_its_colour(corpus):
    colors = renderer.tessellate(corpus / "step/gmsh-sewfaces.step").colors
    assert colors is not None
    # The file's only COLOUR_RGB.
    assert np.isclose(colors, np.array([202, 209, 238]) / 255, atol=0.002).all(axis=1).any()
