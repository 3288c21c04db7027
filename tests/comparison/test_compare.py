"""`renderer.compare` and `bezview diff`, against closed forms."""

import json

import numpy as np
import pytest
from PIL import Image

import renderer
from renderer import Part, shapes
from renderer.cli import main
from tests import faces


def plate(*holes, turn=0.0):
    """100 × 60 × 10, with holes (x, y, diameter) whose seams are at the angle `turn`."""
    c, s = np.cos(turn), np.sin(turn)
    circles = [shapes.circle(d / 2).transformed([[c, -s, x], [s, c, y]]) for x, y, d in holes]
    outlines = renderer.load([faces.rectangle(0, 0, 100, 60), *circles])
    return shapes.extrude(outlines, (0, 0, 10), capped=True)


def at(shape, name, x=0.0):
    return Part(shape, name=name, transform=[[1, 0, 0, x], [0, 1, 0, 0], [0, 0, 1, 0]])


def areas(found):
    return {part.name: renderer.load(part).area for part in found.model.parts}


def test_other_seams_and_another_face_order_are_no_change():
    holes = (30, 30, 8), (70, 20, 12)
    other = plate(*holes[::-1], turn=1.0)
    found = renderer.compare(plate(*holes), other.replace(items=other.items[::-1]))
    assert (found.deviation, found.points, found.area_change, found.volume_change) == (
        0,
        None,
        0,
        0,
    )
    assert list(areas(found)) == ["unchanged"]


def test_a_hole_widened_by_a_twentieth_of_a_millimetre_is_found():
    found = renderer.compare(plate((30, 30, 8), (70, 20, 12)), plate((30, 30, 8.05), (70, 20, 12)))
    assert found.deviation == pytest.approx(0.025, abs=1e-5)
    np.testing.assert_allclose(np.hypot(*(found.points[:, :2] - 30).T), (4, 4.025), atol=1e-5)
    assert found.volume_change == pytest.approx(-10 * np.pi * (4.025**2 - 16))
    assert areas(found)["added"] == pytest.approx(80.5 * np.pi)


def test_the_middle_of_a_large_face_is_found_where_a_hole_removes_it():
    # The centre of the old top is 20 from the new rim. The new wall is within 5 of the old faces.
    found = renderer.compare(plate(), plate((41, 33, 40)))
    assert found.deviation == pytest.approx(20, abs=0.05)
    np.testing.assert_allclose(found.points[0, :2], (41, 33), atol=0.05)


def test_a_mesh_is_compared_with_its_exact_surface(tmp_path):
    mesh = renderer.tessellate(shapes.cylinder(10), level=4).welded()
    mesh.save(tmp_path / "tube.stl")
    angles = np.unique(np.arctan2(*mesh.positions[:, :2].T).round(9))
    sagitta = 10 * (1 - np.cos(np.diff(angles).max() / 2))
    found = renderer.compare(shapes.cylinder(10), tmp_path / "tube.stl")
    assert found.deviation == pytest.approx(sagitta, rel=1e-3)


def test_parts_are_added_removed_moved_and_changed():
    def assembly(**parts):
        return [at(shape, name, x) for name, (shape, x) in parts.items()]

    turned = shapes.sphere(5).transformed([[0, 0, 1], [1, 0, 0], [0, 1, 0]])
    old = assembly(
        base=(plate(), 0),
        ball=(shapes.sphere(5), -20),
        pin=(shapes.cylinder(2), -40),
        ring=(shapes.torus(4, 1), -60),
        cap=(shapes.cone(), -80),
    )
    new = assembly(
        base=(plate(), 0),
        renamed=(turned, -20),
        pin=(shapes.cylinder(2), -43),
        ring=(shapes.torus(4, 1.5), -60),
        washer=(shapes.disk(3), -80),
    )
    found = renderer.compare(old, new)
    lists = found.added, found.removed, found.moved, found.changed
    assert lists == (("washer",), ("cap",), ("pin",), ("ring",))
    assert found.deviation == pytest.approx(3, abs=1e-3)


def test_a_model_that_only_gains_a_face_loses_nothing():
    old = plate()
    found = renderer.compare(
        old,
        old.replace(
            items=[*old.items, faces.sheet(5, z=12)], colors=None, texture_coordinates=None
        ),
    )
    assert found.deviation == pytest.approx(2) and found.area_change == pytest.approx(25)
    assert areas(found) == pytest.approx({"unchanged": old.area, "added": 25})
    assert renderer.compare(old, old).deviation == 0


def test_a_model_without_surfaces_is_refused():
    with pytest.raises(renderer.RendererError, match="no surfaces to compare"):
        renderer.compare(shapes.circle(), plate())


def test_the_command_prints_json_and_draws_both_colours(tmp_path, capsys):
    old, new, picture = (str(tmp_path / name) for name in ("old.obj", "new.obj", "diff.png"))
    renderer.save(plate((30, 30, 16)), old)
    renderer.save(plate((70, 30, 16)), new)
    assert not main(["diff", old, new, "--json", "-o", picture, "--size", "320x200"])
    report = json.loads(capsys.readouterr().out)
    assert report["deviation"] == pytest.approx(8, abs=0.02)
    assert report["volume_change"] == pytest.approx(0, abs=1e-3)
    red, _, blue = np.asarray(Image.open(picture).convert("RGB"), int).T
    assert (red - blue > 60).sum() > 100 and (blue - red > 60).sum() > 100


@pytest.mark.parametrize(
    ("extra", "named"),
    [
        ([shapes.circle(3)], "curves"),
        ([renderer.Points([[3, 0, 0]])], "points"),
        ([renderer.Points([[3, 0, 0]]), shapes.circle(3)], "curves and points"),
    ],
)
def test_what_is_not_a_surface_is_left_out_with_a_warning(extra, named):
    with pytest.warns(renderer.RendererWarning, match=f"the {named} are left out"):
        found = renderer.compare(shapes.sphere(), [shapes.sphere(), *extra])
    assert found.deviation == 0
    np.testing.assert_allclose(found.model.bounds, [[-1] * 3, [1] * 3], atol=1e-9)
