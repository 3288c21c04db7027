import pickle

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import renderer
from renderer import Part, Patches, RendererError, shapes
from renderer.model.describe import describe
from renderer.model.instances import enclosing_parts
from tests.faces import circle, sheet
from tests.models import box


def placement(linear=1.0, shift=(0, 0, 0)):
    return np.column_stack([linear * np.eye(3) if np.isscalar(linear) else linear, shift])


def signed_volume(mesh):
    return np.linalg.det(mesh.positions[mesh.triangles]).sum() / 6


def test_the_same_object_is_one_body_however_deep(teapot):
    ball = shapes.sphere()
    pair = Part([Part(teapot), Part(ball, transform=placement(2))], name="pair")
    model = renderer.load([pair, Part(pair, transform=placement(1, (9, 0, 0))), Part(ball)])
    assert len(model.instances) == 5 and len({each.body for each in model.instances}) == 2
    assert model.patch_count == 2 * 32 + 3 * 8
    assert model.area == pytest.approx(2 * teapot.area + 36 * np.pi)
    assert model.volume == pytest.approx(17 * 4 / 3 * np.pi, rel=1e-9)
    assert pickle.loads(pickle.dumps(model)).patch_count == model.patch_count


def test_parts_nest_past_the_limit_of_recursion():
    part = Part(box())
    for _ in range(1500):
        part = Part(part, transform=placement(1, (1, 0, 0)))
    np.testing.assert_allclose(renderer.load(part).bounds[:, 0], (1499, 1501))


def test_billions_of_instances_are_refused_at_once():
    part = Part(box())
    for _ in range(12):
        part = Part([part] * 10)
    with pytest.raises(RendererError, match="at most 1,000,000 parts"):
        _ = renderer.load(part).bounds


@pytest.mark.parametrize("scales", [(1, 1, 1), (-1, 1, 1), (2, -0.5, 3)])
def test_a_placement_equals_the_moved_geometry(scales):
    matrix = placement(Rotation.random(random_state=1).as_matrix() @ np.diag(scales), (1, 2, 3))
    for name in ("torus", "die"):
        source = renderer.load(name)
        placed, moved = renderer.load(Part(source, transform=matrix)), source.transformed(matrix)
        np.testing.assert_allclose(placed.bounds, moved.bounds, atol=1e-9)
        assert placed.area == pytest.approx(moved.area)
        volume = abs(np.prod(scales)) * source.volume
        assert (placed.volume, moved.volume) == pytest.approx((volume, volume))
        assert signed_volume(renderer.tessellate(placed)) == pytest.approx(volume, rel=0.02)
        ray = matrix @ (0.9, 0.1, 5, 1), matrix @ (0, 0, -1, 0)
        for key in ("position", "normal", "distance", "mean", "patch"):
            found, expected = (getattr(model.intersect(*ray), key) for model in (placed, moved))
            np.testing.assert_allclose(found, expected, atol=1e-8, err_msg=key)


def test_the_bounds_of_many_rotated_instances_are_tight():
    random, ball = np.random.default_rng(0), shapes.sphere()
    centres, rotations = random.normal(size=(200, 3)), Rotation.random(200, random).as_matrix()
    parts = [
        Part(ball, transform=placement(*pair)) for pair in zip(rotations, centres, strict=True)
    ]
    expected = [centres.min(axis=0) - 1, centres.max(axis=0) + 1]
    np.testing.assert_allclose(renderer.load(parts).bounds, expected, atol=1e-9)


def test_names_addresses_and_hidden_parts():
    bolts = [Part(box(), name="bolt", transform=placement(1, (3 * k, 0, 0))) for k in range(3)]
    model = renderer.load([Part(bolts[:2], name="wheel"), bolts[2]])

    def left(*hide):
        return [bool(mask.all()) for mask in model.shown(hide)]

    assert left("wheel") == [False, False, True]
    assert left("bolt") == [False, False, False]
    assert left("wheel/bolt (2)") == [True, False, True]
    assert left("bolt/") == [True, True, False]
    hit = model.intersect((-9, 0, 0), (1, 0, 0), hide=["wheel"])
    assert (hit.instance, hit.item, hit.distance) == (2, 1, pytest.approx(14))
    assert model.with_part((0, 1), hidden=True).volume == pytest.approx(16)
    with pytest.raises(RendererError, match="no group 'nut'"):
        model.shown(["nut"])


def test_the_innermost_colour_shows():
    model = renderer.load(Part([Part(box(), color="red"), box()], color=(0, 0, 255)))
    assert {each.color for each in model.instances} == {(1, 0, 0), (0, 0, 1)}
    assert describe(model)["colors"] == 2
    assert set(map(tuple, renderer.tessellate(model).colors)) == {(1, 0, 0), (0, 0, 1)}


@pytest.mark.parametrize("kind", ["items", "names", "parts"])
def test_cubes_that_touch_stay_two(kind):
    cubes = [box().patch_sets[0].control + np.array([x, 0, 0, 0]) for x in (0, 2)]
    source = {
        "items": [Patches(cube, name="cube") for cube in cubes],
        "names": [
            Patches(side[None], name=n)
            for n, cube in zip("ab", cubes, strict=True)
            for side in cube
        ],
        "parts": [Part(Patches(cube)) for cube in cubes],
    }[kind]
    for model in (renderer.load(source), renderer.load(source).flat):
        facts = describe(model)
        assert (facts["components"], facts["solids"], facts["volume"]) == (2, 2, pytest.approx(16))
        assert signed_volume(renderer.tessellate(model)) == pytest.approx(16)


def test_nothing_closed_has_no_volume(teapot):
    assert teapot.volume is None and describe(teapot)["solids"] == 0


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"color": "blurple"}, "color: expected a CSS colour"),
        ({"transform": np.diag([1, 1, 0])}, "transform: expected a matrix that can be inverted"),
        ({"transform": [1, 2, 3]}, "expected shape"),
        ({"name": 3}, "name: expected a string"),
    ],
)
def test_bad_parts(keywords, words):
    with pytest.raises(RendererError, match=words):
        Part(box(), **keywords)


def test_an_array_or_a_name_placed_again_is_an_instance_until_it_changes(rng):
    points = rng.random((3, 4, 4, 3))
    parts = [Part(points), Part(points), Part("die"), Part("die")]
    points[0, 0, 0] += 1
    model = renderer.load([*parts, Part(points)])
    bodies = [each.body for each in model.instances]
    assert [bodies.index(body) for body in bodies] == [0, 0, 2, 2, 4]


def test_the_bounds_of_rotated_faces_are_those_of_each_moved_copy():
    disc = sheet(4).trimmed(circle(2, 2, 1))
    rotations = Rotation.random(3, random_state=2).as_matrix()
    poses = [(rotations[k % 3], np.array([k, k * k % 7, 0.0])) for k in range(12)]
    model = renderer.load([Part(disc, transform=placement(*pose)) for pose in poses])
    # A unit disc reaches √(1 − n²) along an axis on which its normal has the component n.
    middles = np.array([rotation @ (2, 2, 0) + shift for rotation, shift in poses])
    halves = np.sqrt(1 - np.array([rotation[:, 2] for rotation, _ in poses]) ** 2)
    expected = (middles - halves).min(axis=0), (middles + halves).max(axis=0)
    assert model.bounds == pytest.approx(np.array(expected), abs=1e-9)


def test_a_slash_in_a_name_makes_no_level_in_the_tree():
    bolt = Part("sphere", name="bolt 1/4")
    model = renderer.load([Part([bolt, bolt], name="A/B"), Part([bolt], name="A/B"), bolt])
    assert list(enclosing_parts(model)) == [("A/B",), ("A/B",), ("A/B (2)",), ()]
