"""A snapshot of a model holds its measures, and a failure says which of them changed."""

import json

import numpy as np
import pytest
from PIL import Image, PngImagePlugin

import renderer
from benchmarks.plates import plate
from renderer import Curve, Part, shapes
from renderer.testing import assert_snapshot

SIZE = (160, 120)
HALF = (0, 180)


@pytest.fixture
def check(tmp_path):
    def call(model, update=False, **options):
        assert_snapshot(model, tmp_path / "part.png", update=update, size=SIZE, **options)

    return call


def moved(model, x, y=0, z=0):
    return Part(model, transform=np.column_stack([np.eye(3), (x, y, z)]))


@pytest.mark.parametrize(
    ("changed", "words"),
    [
        (lambda: plate([(8, 0, 0), (2, 12, 5)]), "volume 5,748.7 → 5,733 mm³"),
        (lambda: plate([(8.3, 0, 0)]), "volume 5,748.7 → 5,729.5 mm³"),
        (lambda: plate(pocket=(8, 20, 13, 0)), "area 3,125.1 → 3,265.1 mm²"),
        (lambda: plate().transformed(25.4 * np.eye(3)), "x [-20, 20] → [-508, 508] mm"),
        (
            lambda: plate().replace(
                items=plate().items[:-1], colors=None, texture_coordinates=None
            ),
            "mm³ → none (not closed)",
        ),
    ],
    ids=["new hole", "wider hole", "pocket underneath", "inches", "missing face"],
)
def test_a_changed_plate_fails_in_the_users_terms(check, changed, words):
    check(plate(), update=True)
    check(plate())
    with pytest.raises(AssertionError) as failure:
        check(changed())
    assert words in str(failure.value)


def test_only_the_centroid_shows_that_a_hidden_pocket_moved(check):
    check(plate(pocket=(8, 20, 13, 0)), update=True)
    # 400 mm³ of the 5,348.67 that remain move by 1 mm.
    with pytest.raises(
        AssertionError, match=r"png: centroid \(-0.97\d*, .*\(-0.897\d*, [^;]*\) mm\. "
    ):
        check(plate(pocket=(8, 20, 12, 0)))


@pytest.mark.parametrize(
    ("model", "kind", "centroid", "measures"),
    [
        (
            shapes.cone(0.5, z=(-2, 0), capped=True),
            "volume",
            (0, 0, -1.5),
            {"volume": 2 * np.pi / 3},
        ),
        (shapes.cylinder(angles=HALF, z=(0, 2)), "area", (0, 2 / np.pi, 1), {"area": 2 * np.pi}),
        (
            moved(shapes.circle(angles=HALF), 0, 0, 3),
            "length",
            (0, 2 / np.pi, 3),
            {"length": np.pi},
        ),
        (
            [moved(shapes.sphere(), 9), Part(shapes.sphere(), transform=np.diag([-2, 2, 2]))],
            "volume",
            (1, 0, 0),
            {"volume": 12 * np.pi},
        ),
    ],
    ids=["closed", "open", "curve", "mirrored part"],
)
def test_the_stored_measures_agree_with_closed_forms(
    check, tmp_path, model, kind, centroid, measures
):
    check(model, update=True)
    with Image.open(tmp_path / "part.png") as file:
        record = json.loads(file.text["bezview:geometry"])
    assert {name: record[name] for name in measures} == pytest.approx(measures)
    assert record["centroid_of"] == kind
    error = np.linalg.norm(np.subtract(record["centroid"], centroid))
    assert error <= record["centroid_error"] + 1e-9 < 0.1


@pytest.mark.parametrize(
    ("whole", "split"),
    [
        (shapes.torus(), lambda shape: shape.split(u=0.37)),
        (shapes.saddle(), lambda shape: shape.split(v=0.21)),
        (Curve.bezier([(0, 0), (3, 2), (0, 2), (3, 0)]), lambda shape: shape.split(0.3)),
    ],
    ids=["closed", "open", "curve with a cusp"],
)
def test_the_same_shape_split_differently_passes(check, whole, split):
    check(whole, update=True)
    check(list(split(whole)))
    for options in ({"elevation": 60}, {"zoom": 1.2}):
        with pytest.raises(AssertionError, match="pixels differ"):
            check(list(split(whole)), **options)


def test_a_cad_model_split_differently_passes_unless_its_edges_are_asked_for(check):
    whole = renderer.Model([shapes.saddle()], unit="mm")
    split = renderer.Model(shapes.saddle().split(u=0.4), unit="mm")
    for before, after in ((split, whole), (whole, split)):
        check(before, update=True)
        check(after)
    for options in ({"show": "edges"}, {"show": "none"}, {"color": "red"}):
        with pytest.raises(AssertionError, match="pixels differ"):
            check(split, **options)


def test_a_longer_curve_fails(check):
    check(shapes.circle(), update=True)
    with pytest.raises(AssertionError, match=r"length 6\.28319 → 6\.28947;"):
        check(shapes.circle(1.001))


def test_geometry_is_compared_only_if_both_sides_have_it(check, tmp_path):
    path, pocketed = tmp_path / "part.png", plate(pocket=(8, 20, 13, 0))
    check(plate(), update=True)
    assert_snapshot(renderer.render(pocketed, size=SIZE), path, update=False)
    assert_snapshot(renderer.render(plate(), size=SIZE), path, update=True)
    check(pocketed)


def test_the_actual_picture_can_replace_the_snapshot(check, tmp_path):
    with pytest.raises(AssertionError, match="no such snapshot"):
        check(plate())
    (tmp_path / "part.actual.png").rename(tmp_path / "part.png")
    check(plate())
    with pytest.raises(AssertionError, match="volume"):
        check(plate(pocket=(8, 20, 13, 0)))


@pytest.mark.parametrize("text", ["{", "[]", '{"volume": "much"}'])
def test_a_damaged_record_fails(check, tmp_path, text):
    chunks = PngImagePlugin.PngInfo()
    chunks.add_text("bezview:geometry", text)
    Image.new("RGB", SIZE).save(tmp_path / "part.png", pnginfo=chunks)
    with pytest.raises(AssertionError, match=r"part\.png: .*record of the geometry is damaged"):
        check("sphere")
