import numpy as np
import pytest
from PIL import Image

import renderer
from renderer.testing import assert_snapshot


@pytest.fixture
def stored(draw, teapot, tmp_path, monkeypatch):
    monkeypatch.delenv("BEZVIEW_UPDATE_SNAPSHOTS", raising=False)
    assert_snapshot(draw(teapot), tmp_path / "new/pot.png", update=True)
    return tmp_path / "new/pot.png"


@pytest.mark.parametrize(
    "change", [{"tessellator": "gpu"}, {"pixel_error": 0.2}, {"azimuth": 28.1}]
)
def test_what_drivers_differ_in_passes(draw, teapot, stored, change):
    image = draw(teapot, **change)
    assert not np.array_equal(image, Image.open(stored))
    assert_snapshot(image, stored)


@pytest.mark.parametrize(
    "change", [{"level": 4}, {"azimuth": 32}, {"color": "#25969d"}, {"show": "isolines"}]
)
def test_a_real_change_fails_and_leaves_the_evidence(draw, teapot, stored, change):
    before, image = stored.read_bytes(), draw(teapot, **change)
    with pytest.raises(AssertionError, match=r"pixels differ.*pot\.diff\.png"):
        assert_snapshot(image, stored)
    assert np.array_equal(Image.open(stored.with_name("pot.actual.png")), image)
    assert (
        (np.asarray(Image.open(stored.with_name("pot.diff.png"))) == (230, 0, 60)).all(axis=2).any()
    )
    assert_snapshot(draw(teapot), stored)
    assert [file.read_bytes() for file in stored.parent.iterdir()] == [before]


def test_a_snapshot_is_written_only_on_request(stored, monkeypatch):
    small, missing = np.zeros((4, 6, 3), np.uint8), stored.with_name("other.png")
    with pytest.raises(AssertionError, match="no such snapshot"):
        renderer.testing.assert_snapshot(small, missing)
    with pytest.raises(AssertionError, match="320x240 and the picture is 6x4"):
        assert_snapshot(small, stored)
    assert not missing.exists()
    monkeypatch.setenv("BEZVIEW_UPDATE_SNAPSHOTS", "1")
    assert_snapshot(small, stored)
    assert Image.open(stored).size == (6, 4)


def grey_with_mark(rows, columns):
    image = np.full((720, 1280, 3), 200, np.uint8)
    image[100 : 100 + rows, 100 : 100 + columns] = 90
    return image


@pytest.mark.parametrize(("rows", "columns"), [(4, 4), (2, 12), (1, 1000)])
def test_a_small_spot_or_a_thin_line_fails_whether_it_is_new_or_gone(tmp_path, rows, columns):
    blank, marked = grey_with_mark(0, 0), grey_with_mark(rows, columns)
    for before, after in ((blank, marked), (marked, blank)):
        assert_snapshot(before, tmp_path / "a.png", update=True)
        with pytest.raises(AssertionError, match=f"{rows * columns:,} pixels differ"):
            assert_snapshot(after, tmp_path / "a.png", update=False)


@pytest.mark.parametrize("given", [{"tolerance": 8}, {"outliers": 0.001}])
def test_an_explicit_default_counts_pixels(tmp_path, given):
    """0.001 of 1280 × 720 pixels is 921.6."""
    assert_snapshot(grey_with_mark(0, 0), tmp_path / "a.png", update=True)
    assert_snapshot(grey_with_mark(3, 307), tmp_path / "a.png", update=False, **given)
    with pytest.raises(AssertionError, match="922 pixels differ"):
        assert_snapshot(grey_with_mark(2, 461), tmp_path / "a.png", update=False, **given)
    assert_snapshot(grey_with_mark(99, 99), tmp_path / "a.png", update=False, tolerance=110)


def test_a_driver_without_multisampling_passes_where_counting_fails(draw, teapot, stored):
    image = draw(teapot, samples=1)
    assert_snapshot(image, stored)
    with pytest.raises(AssertionError, match="pixels differ"):
        assert_snapshot(image, stored, outliers=0.001)


def test_outlines_that_appear_along_edges_fail(draw, tmp_path):
    assert_snapshot(draw("saddle"), tmp_path / "a.png", update=True)
    with pytest.raises(AssertionError, match="pixels differ"):
        assert_snapshot(draw("saddle", show="edges"), tmp_path / "a.png", update=False)


def test_a_failure_shows_expected_actual_and_difference_from_left_to_right(tmp_path):
    before, after = np.zeros((2, 40, 200, 3), np.uint8)
    before[..., 1], after[..., 2] = 255, 255
    assert_snapshot(before, tmp_path / "a.png", update=True)
    with pytest.raises(AssertionError):
        assert_snapshot(after, tmp_path / "a.png", update=False)
    sheet = np.asarray(Image.open(tmp_path / "a.diff.png"))
    colours = (0, 255, 0), (0, 0, 255), (230, 0, 60)
    for third, colour in zip(np.array_split(sheet, 3, axis=1), colours, strict=True):
        assert (third == colour).all(axis=2).sum() == 40 * 200


def test_renders_options_are_passed_on_and_need_a_model(tmp_path):
    options = {"size": (64, 48), "camera": renderer.Camera((5, 1, 2)), "shading": "normals"}
    assert_snapshot("torus", tmp_path / "a.png", update=True, **options)
    picture = renderer.render("torus", **options)
    assert np.array_equal(Image.open(tmp_path / "a.png"), picture)
    with pytest.raises(renderer.RendererError, match="size: render's options need a model"):
        assert_snapshot(picture, tmp_path / "a.png", size=(64, 48))
