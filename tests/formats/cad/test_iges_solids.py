"""Solids that are written to IGES as loose faces must close again, with the same volume."""

import math

import pytest

import renderer
from tests.formats.cad import occ
from tests.formats.cad.random_solids import make_random_solid

pytestmark = pytest.mark.filterwarnings("error::renderer.support.errors.RendererWarning")

# Holes across both seams of a torus, a spherical void, and an edge that lies 0.008 off its cone.
HARD_SEEDS = [13, 23, 18, 134]
OTHER_SEEDS = [pytest.param(seed, marks=pytest.mark.extended) for seed in range(150, 200)]


def load_from_iges(shape, folder):
    return renderer.load(occ.export(shape, folder / "solid.igs"))


@pytest.mark.parametrize("seed", HARD_SEEDS + OTHER_SEEDS)
def test_a_random_solid_closes_again(tmp_path, seed):
    """The reference is the shape in memory, whose faces share their edges and are not sewn."""
    shape = make_random_solid(seed)
    model = load_from_iges(shape, tmp_path)
    assert model.volume == pytest.approx(renderer.load(shape).volume, rel=1e-3)
    assert renderer.tessellate(model).open_edges == 0


@pytest.mark.parametrize(
    ("void", "volume"), [(occ.make_sphere(3), 36 * math.pi), (occ.make_box(2, 3, 4), 24)]
)
def test_a_void_is_subtracted(tmp_path, void, volume):
    hollow = occ.cut(occ.make_box(10, 10, 10), void)
    beside = occ.move(occ.make_box(1, 1, 1), (20, 0, 0))
    model = load_from_iges(occ.make_compound(hollow, beside), tmp_path)
    assert model.volume == pytest.approx(1000 - volume + 1)


def test_a_solid_inside_another_is_no_void_and_nor_is_an_inverted_one_beside_it(tmp_path):
    inverted = occ.move(occ.make_box(1, 1, 1), (20, 0, 0)).Reversed()
    shapes = occ.make_compound(occ.make_box(10, 10, 10), occ.make_box(2, 2, 2), inverted)
    assert load_from_iges(shapes, tmp_path).volume == pytest.approx(1009)


@pytest.mark.parametrize("other", [occ.make_box(10, 10, 10), occ.make_sphere(6)])
@pytest.mark.parametrize(("x", "sign"), [(0, -1), (20, 1)])
def test_a_loose_sphere_that_faces_inward_is_a_void_only_inside_a_shell(tmp_path, other, x, sign):
    sphere = occ.move(occ.make_sphere(3), (x, 0, 0)).Reversed()
    faces = [face for shape in (other, sphere) for face in occ.list_subshapes(shape, "Face")]
    expected = renderer.load(other).volume + sign * 36 * math.pi
    assert load_from_iges(occ.make_compound(*faces), tmp_path).volume == pytest.approx(expected)
