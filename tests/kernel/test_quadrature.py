"""Area, length and volume against closed forms, where a fixed rule would be wrong."""

import warnings

import numpy as np
import pytest

import renderer
from renderer import Curve, Patches, Surface, shapes
from renderer.kernel import quadrature
from renderer.kernel.bezier import homogeneous
from renderer.support.errors import RendererWarning
from tests.makers import plate

pytestmark = pytest.mark.filterwarnings("error::renderer.support.errors.RendererWarning")


def reparametrised(model, along_u, along_v):
    """The same shape: scaling weight i by cⁱ is a Möbius map of the parameter."""
    control = model.patch_sets[0].control
    rows, columns = (np.arange(size) for size in control.shape[1:3])
    return control * np.outer(along_u**rows, along_v**columns)[..., None]


@pytest.mark.parametrize("index", [(1, 1), (0, 1), (2, 2)])
@pytest.mark.parametrize("weight", [1e-6, 30, 1e3, 1e6, 1e12])
def test_a_square_has_its_area_whatever_one_weight(index, weight):
    weights = np.ones((3, 3))
    weights[index] = weight
    assert Surface.bezier(plate((0, 2), (0, 2), degree=2), weights).area == pytest.approx(4, 1e-9)


@pytest.mark.parametrize("weight", [1e-9, 1e3, 1e9])
def test_a_line_has_its_length_whatever_one_weight(weight):
    line = Curve.bezier([(0, 0), (0.6, 0.8), (3, 4)], [1, weight, 1])
    assert line.arc_length() == pytest.approx(5, 1e-10)


@pytest.mark.parametrize(
    ("name", "volume"),
    [(shapes.sphere, 4 / 3 * np.pi), (lambda: shapes.torus(2, 0.5), np.pi**2)],
)
def test_volumes_of_rational_solids(name, volume):
    assert renderer.load(name()).volume == pytest.approx(volume, 1e-11)


@pytest.mark.parametrize("factors", [(1, 1), (3, 0.4), (7, 7), (1e3, 1), (1e-3, 1e3)])
def test_the_cones_of_a_sphere_add_up_however_it_is_parametrised(factors):
    control = reparametrised(renderer.load("sphere"), *np.array(factors, float))
    apex = np.tile([0.3, -2, 1], (len(control), 1))
    volume = quadrature.accurate_cone_volumes(control, apex).sum()
    assert volume == pytest.approx(4 / 3 * np.pi, 1e-10)
    assert quadrature.cone_volumes(control, apex)[0].sum() == pytest.approx(volume, 0.01)


@pytest.mark.parametrize("weight", [20, 1e6])
def test_a_cube_with_heavy_faces_has_its_volume(weight):
    face, weights = plate((-1, 1), (-1, 1), 1, degree=2), np.ones((3, 3))
    weights[1, 1] = weight
    faces = [np.roll(face * (1, 1, s), k, 2) for s in (1, -1) for k in range(3)]
    assert renderer.load(Patches(homogeneous(faces, weights))).volume == pytest.approx(8, 1e-10)


def folded_sheet():
    """(u, v) to (u, (v − u)², 0): folded along its diagonal, with the area ∫∫ 2|v − u| = ⅔."""
    u, square = np.array([0, 0.5, 1]), np.array([0, 0, 1])
    y = square[:, None] - 2 * np.outer(u, u) + square
    return Surface.bezier(np.stack([np.tile(u[:, None], 3), y, 0 * y], axis=2))


def test_a_fold_is_measured_as_well_as_is_claimed():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        error = abs(folded_sheet().area * 1.5 - 1)
    claimed = float(str(caught[0].message).split()[-1]) if caught else quadrature.PROMISED
    assert error < 1.5 * claimed < 1e-6


def test_stopping_before_convergence_warns(monkeypatch):
    monkeypatch.setattr(quadrature, "MAX_CUTS", 1)
    with pytest.warns(
        RendererWarning, match=r"the area has an estimated relative error of \de-0\d"
    ):
        assert folded_sheet().area == pytest.approx(2 / 3, 1e-3)
    with pytest.warns(RendererWarning, match="the length has an estimated relative error"):
        Curve.bezier([(0, 0), (2, 0), (0, 0), (0, 0)]).arc_length()
    monkeypatch.setattr(quadrature, "RULES", (1, 2))
    control = reparametrised(renderer.load("sphere"), 5.0, 5.0)
    with pytest.warns(RendererWarning, match="the volume has an estimated relative error"):
        quadrature.accurate_cone_volumes(control, np.zeros((len(control), 3)))
