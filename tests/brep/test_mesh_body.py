"""Triangle meshes, against trimesh and against the same triangles given as bilinear patches."""

import pickle

import numpy as np
import pytest
import trimesh

import renderer
from renderer import Model, Part, Patches
from renderer.brep import mesh_body
from renderer.brep.polygon_mesh import PolygonMesh
from renderer.graphics.fallbacks import PLAIN_VARIABLE
from renderer.model.describe import describe
from renderer.testing.pictures import find_changed_regions


@pytest.fixture(autouse=True)
def every_mesh_is_large(monkeypatch):
    monkeypatch.setattr(mesh_body, "MAX_SMALL_MESH", 0)


def make_box():
    box = trimesh.creation.box((1, 2, 3)).subdivide().subdivide()
    return np.array(box.vertices), np.array(box.faces)


def make_variants():
    points, faces = make_box()
    random = np.random.default_rng(0)
    mixed = np.where(random.random((len(faces), 1)) < 0.3, faces[:, ::-1], faces)
    soup, own = points[faces].reshape(-1, 3), np.arange(faces.size).reshape(-1, 3)
    a, b, _ = faces[0]
    return {
        "closed": (points, faces),
        "inside out": (points, faces[:, ::-1]),
        "mixed winding": (points, mixed),
        "open": (points, mixed[5:]),
        "unshared vertices": (soup, own),
        "nearly shared vertices": (soup + random.normal(0, 1e-7, soup.shape), own),
        "degenerate": (points, np.vstack([faces, [a, a, b]])),
        "fin": (np.vstack([points, [5, 4, 3]]), np.vstack([faces, [a, b, len(points)]])),
        "two solids": (np.vstack([points, points + 4]), np.vstack([faces, faces + len(points)])),
        "flat fan": ([[0, 0, 0], [1, 0, 0], [2, 0, 0], [1, 1, 0]], [[0, 1, 3], [1, 2, 3]]),
    }


VARIANTS = make_variants()


def make_models(name):
    """The variant as two coloured meshes, and as two batches of patches."""
    points, faces = map(np.array, VARIANTS[name])
    meshes = [PolygonMesh(points, half) for half in np.array_split(faces, 2)]
    patches = [Patches(points[half[:, [[0, 2], [1, 2]]]]) for half in np.array_split(faces, 2)]
    indexed, plain = (Model(items, colors=[(1, 0, 0), None]) for items in (meshes, patches))
    assert indexed.mesh_body
    assert not plain.mesh_body
    return indexed, plain


def test_an_obj_file_is_measured_meshed_and_drawn_without_making_patches(tmp_path):
    torus = trimesh.creation.torus(2, 1)
    torus.export(tmp_path / "torus.obj", include_normals=False, digits=12)
    model = renderer.load(tmp_path / "torus.obj")
    assert (model.area, model.volume) == pytest.approx((torus.area, torus.volume))
    assert model.bounds == pytest.approx(torus.bounds)
    assert renderer.tessellate(model).open_edges == 0
    assert model.intersect((2, 0.1, 5), (0, 0, -1)).distance == pytest.approx(4, abs=0.01)
    assert renderer.render(model, size=(64, 64), show="edges").std() > 10
    assert "control" not in vars(model.items[0])


@pytest.mark.parametrize("name", VARIANTS)
def test_the_facts_are_those_of_the_patches(name):
    indexed, plain = make_models(name)
    found, expected = describe(indexed), describe(plain)
    assert (found["volume"] is None) == (expected["volume"] is None)
    for key in ("area", "volume", "largest_gap", "largest_angle"):
        assert (found.pop(key) or 0) == pytest.approx(expected.pop(key) or 0, rel=1e-6, abs=1e-12)
    assert np.allclose(found.pop("bounds"), expected.pop("bounds"))
    assert found == expected


@pytest.mark.parametrize("name", VARIANTS)
def test_the_mesh_is_that_of_the_patches(name):
    found, expected = map(renderer.tessellate, make_models(name))
    for key in ("positions", "normals", "triangles", "uvs", "patch_ids", "colors"):
        np.testing.assert_allclose(getattr(found, key), getattr(expected, key), atol=1e-5)
    assert found.open_edges == expected.open_edges


def test_rays_hit_what_they_hit_on_the_patches():
    indexed, plain = make_models("open")
    hits = 0
    for start, target in np.random.default_rng(1).normal(size=(30, 2, 3)):
        found, expected = (x.intersect(4 * start, target - 4 * start) for x in (indexed, plain))
        assert (found is None) == (expected is None)
        if found:
            hits += 1
            assert (found.patch, found.item) == (expected.patch, expected.item)
            assert (found.u, found.v, *found.normal) == pytest.approx(
                (expected.u, expected.v, *expected.normal)
            )
    assert 5 < hits < 30


@pytest.mark.parametrize("plain_pass", [False, True])
def test_the_pictures_are_those_of_the_patches(monkeypatch, plain_pass):
    if plain_pass:
        monkeypatch.setenv(PLAIN_VARIABLE, "1")
    shift = np.eye(4) + 3 * np.eye(4, k=3)
    teapot = Part(renderer.load("teapot"), transform=shift)
    models = [Model([Part(each), teapot]) for each in make_models("mixed winding")]
    with renderer.Renderer() as painter:
        for options in (
            {"show": "edges"},
            {"shading": "normals"},
            {"show": "caps", "clip": (0, -1, 0, 0.1)},
            {"show": "wireframe", "level": 2},
        ):
            pictures = [painter.render(each, size=(240, 180), **options) for each in models]
            assert not find_changed_regions(*pictures).any(), options


def test_a_void_is_subtracted():
    points, faces = make_box()
    model = Model([PolygonMesh(points, faces), PolygonMesh(points / 2, faces[:, ::-1])])
    assert model.volume == pytest.approx(6 - 6 / 8)


def test_a_mesh_stays_indexed_when_it_is_transformed_or_pickled():
    model = pickle.loads(pickle.dumps(make_models("closed")[0].transformed(np.diag([2, 1, -1]))))
    assert model.mesh_body
    assert model.volume == pytest.approx(12)


@pytest.mark.parametrize(
    "face", ["1/3 2/1 3/2", "1/3/1 2/1/1 3/2/1", "1/3/1 2/1 3/2", "1/-1 2/1 3/2", "1/3/ 2/1/ 3/2/"]
)
def test_texture_coordinates_follow_the_corners_however_they_are_written(tmp_path, face):
    path = tmp_path / "triangle.obj"
    path.write_text(f"v 0 0 0\nv 1 0 0\nv 0 1 0\nvt 0.1 0\nvt 0.2 0\nvt 0.3 0\nf {face}\n")
    assert renderer.load(path).texture_coordinates[0][0, ..., 0].tolist() == [
        [0.3, 0.2],
        [0.1, 0.2],
    ]
