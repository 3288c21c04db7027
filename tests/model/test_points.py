"""Points in models, files and pictures, and the ticks on the axes."""

import numpy as np
import pytest
import trimesh

import renderer
from renderer import Part, Points, RendererError, RendererWarning, shapes
from renderer.graphics.fallbacks import PLAIN_VARIABLE
from renderer.graphics.overlays.ticks import choose_ticks
from renderer.model.describe import describe
from renderer.support.errors import InputError
from renderer.viewer import keys
from tests.oracle import Lens
from tests.viewer.driving import drag, opened

CORNERS = np.array([(0, -3, 0.5), (0, 3, 0), (2, 0, 1.0)])


@pytest.mark.parametrize("bad", [[1, 2, 3], np.zeros((0, 3)), [[1, 2, 3, 4]], [[0, np.nan]]])
def test_bad_positions(bad):
    with pytest.raises(RendererError, match="positions"):
        Points(bad)


def test_points_count_in_the_bounds_and_not_in_the_measures(rng):
    cloud = rng.normal(size=(50, 3)) + 5
    turn = trimesh.transformations.rotation_matrix(0.7, (1, 2, 3))
    moved = cloud @ turn[:3, :3].T
    model = renderer.load(Part(Points(cloud), transform=turn))
    np.testing.assert_allclose(model.bounds, [moved.min(axis=0), moved.max(axis=0)])
    facts = describe(renderer.load([shapes.sphere(), Points(cloud)]))
    assert facts["points"] == 50 and facts["volume"] == pytest.approx(4 / 3 * np.pi)
    np.testing.assert_allclose(facts["bounds"], [(-1, -1, -1), cloud.max(axis=0)])


@pytest.mark.parametrize("plain", ["0", "1"])
def test_dots_are_at_their_projections_unless_hidden(monkeypatch, plain):
    monkeypatch.setenv(PLAIN_VARIABLE, plain)
    model = [shapes.sphere(), Part(Points(CORNERS), color="red")]
    picture = renderer.render(model, eye=(0, -12, 0), target=(0, 0, 0), size=(320, 240))
    lens = Lens((0, -12, 0), np.zeros(3), (320, 240), 1, 30, "perspective", (0, 0, 1))
    x, y = lens.pixels(CORNERS).astype(int).T
    assert (picture[y, x, :3] == (255, 0, 0)).all(axis=1).tolist() == [True, False, True]


@pytest.mark.parametrize("overlay", ["control-net,hulls,normals,labels", "ground,edges,seams,axes"])
def test_points_alone_fill_the_picture_with_any_overlay(draw, overlay):
    picture = draw(Points([(5, 5), (9, 8)]), color="#ff00ff", show=overlay)
    rows, _ = np.nonzero((picture[..., :3] == (255, 0, 255)).all(axis=2))
    assert np.ptp(rows) > 180


@pytest.mark.parametrize("name", ["a.ply", "a.glb", "a.obj", "a.xyz", "a.csv"])
def test_a_file_of_nothing_but_points_opens(tmp_path, name):
    path, rows = tmp_path / name, [" ".join(map(str, row)) for row in CORNERS]
    if name in ("a.ply", "a.glb"):
        trimesh.PointCloud(CORNERS, colors=[(255, 0, 0, 255)] * 3).export(path)
    elif name == "a.obj":
        path.write_text("".join(f"v {row}\n" for row in rows))
    else:
        path.write_text("\r\n".join(["x y z", *rows]).replace(" ", "," if "csv" in name else " "))
    (points,) = renderer.load(path).flat.items
    expected = 1000 * CORNERS[:, [0, 2, 1]] * (1, -1, 1) if name == "a.glb" else CORNERS
    np.testing.assert_allclose(points.positions, expected, atol=1e-9)
    assert not renderer.formats.can_overwrite(path)


@pytest.mark.parametrize("suffix", [".bv", ".bpt"])
def test_saving_warns_that_points_are_left_out(tmp_path, teapot, suffix):
    with pytest.warns(RendererWarning, match="points are not saved"):
        renderer.save([teapot.items[0], Points(CORNERS)], tmp_path / f"a{suffix}")


def test_a_format_without_points_refuses_them_alone_and_names_one_that_keeps_them(tmp_path):
    with pytest.raises(InputError, match=r"\.obj or \.step keeps its points"):
        renderer.save(Points(CORNERS), tmp_path / "a.bpt")


def test_obj_keeps_points_bit_for_bit_with_their_names_and_colours(tmp_path):
    data = np.random.default_rng(0).normal(size=(50, 3))
    named = renderer.Part(Points(data, name="scan 1", group="raw"), color="red")
    with pytest.warns(RendererWarning, match="placed copies"):
        renderer.save([shapes.cone(), named, Points(CORNERS)], tmp_path / "a.obj")
    model = renderer.load(tmp_path / "a.obj")
    scan, corners = sorted(model.point_sets, key=len, reverse=True)
    np.testing.assert_array_equal(scan.positions, data)
    np.testing.assert_array_equal(corners.positions, CORNERS)
    assert (scan.name, scan.group) == ("scan 1", "raw")
    assert model.colors[model.items.index(scan)] == (1, 0, 0)
    assert not model.warnings


def test_a_coloured_cloud_goes_through_obj_to_trimesh_and_back(tmp_path):
    colors = np.array([(255, 0, 0), (0, 128, 0), (7, 9, 250)], np.uint8)
    renderer.save(trimesh.PointCloud(CORNERS, colors=colors), tmp_path / "a.obj")
    theirs = trimesh.load(tmp_path / "a.obj")
    np.testing.assert_array_equal(theirs.vertices, CORNERS)
    np.testing.assert_array_equal(theirs.colors[:, :3], colors)
    ours = renderer.load(tmp_path / "a.obj")
    np.testing.assert_allclose(255 * ours.point_sets[0]._colors, colors, atol=1e-3)
    assert not ours.warnings


def test_obj_shows_only_the_vertices_that_p_lists(tmp_path):
    (tmp_path / "a.obj").write_text("v 0 0 0\nv 1 0 0\nv 0 2 0\nv 0 0 3\nP 2 -1\np 3\nl 1 2\n")
    points, _ = renderer.load(tmp_path / "a.obj").items
    np.testing.assert_array_equal(points.positions, [(1, 0, 0), (0, 0, 3), (0, 2, 0)])


@pytest.mark.parametrize("bad", ["p 2", "p x", "p"])
def test_a_bad_p_statement_is_refused_with_its_line(tmp_path, bad):
    (tmp_path / "a.obj").write_text(f"v 0 0 0\np 1\n{bad}\n")
    with pytest.raises(InputError, match=r"a\.obj\D+3: expected"):
        renderer.load(tmp_path / "a.obj")


def test_the_editor_passes_over_points():
    session, mouse = opened([shapes.cone(), Points(CORNERS)])
    for key in ("e", "ctrl+a", "m", "e"):
        keys.press(session, key)
        drag(mouse, (10, 10), (790, 590))
    np.testing.assert_array_equal(session.model.point_sets[0].positions, CORNERS)


def test_a_dense_cloud_is_still_visible_from_close_up(draw, rng):
    cloud = Points(rng.uniform(-1, 1, (300_000, 2)))
    picture = draw(cloud, color="black", background="white", zoom=60)
    # A few hundred points are in view, so they are drawn as large, opaque dots.
    assert 1000 < (picture[..., 0] < 10).sum() < picture[..., 0].size / 4


def test_ticks_number_the_axes_of_any_model(draw):
    def ink(show):
        return (draw("cone", show=show, size=(640, 480)) != bare).any(axis=2)

    bare = draw("cone", show="none", size=(640, 480))
    axes, ticks = ink("axes"), ink("ticks")
    assert (ticks & ~axes).sum() > 300 and (axes & ~ticks).sum() < 20


def test_ticks_are_round_numbers():
    assert choose_ticks(0, 0.75, 4)[1] == ["0", "0.2", "0.4", "0.6"]
    assert choose_ticks(-1200, 900, 3)[1] == ["−1000", "0"]
    assert choose_ticks(1e6, 1e6 + 0.25, 3)[1] == ["1000000", "1000000.1", "1000000.2"]


@pytest.mark.extended
def test_vertices_and_frames_of_cadquery_and_build123d():
    import build123d as bd
    import cadquery as cq

    for corners in (cq.Workplane().box(2, 4, 6).vertices(), bd.Box(2, 4, 6).vertices()):
        items = renderer.load(corners).flat.items
        assert np.abs(np.vstack([x.positions for x in items])).tolist() == [[1, 2, 3]] * 8
    for vector in (cq.Vector(1, 2, 3), bd.Vector(1, 2, 3)):
        assert renderer.load(vector).bounds.tolist() == [[1, 2, 3]] * 2
    planes = cq.Plane((1, 2, 3), (0, 1, 0), (1, 0, 0)), bd.Plane((1, 2, 3), (0, 1, 0), (1, 0, 0))
    for frame in (*planes, *(plane.location for plane in planes)):
        lines = renderer.load([frame, Points([(0, 0), (60, 80)])]).flat.items[1:]
        tips = [line.evaluate(1) - (1, 2, 3) for line in lines]
        np.testing.assert_allclose(tips, 15 * np.eye(3)[[1, 2, 0]], atol=1e-9)
