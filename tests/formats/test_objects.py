"""Arrays, lists, and the splines of scipy and geomdl, in Python and in geomdl's JSON."""

import numpy as np
import pytest
from geomdl import NURBS, BSpline, exchange, freeform, knotvector, multi
from scipy import interpolate

import renderer
from renderer.formats import as_model, load
from renderer.splines.curve import Curve
from renderer.splines.patches import Patches
from renderer.support.errors import InputError
from tests.formats.files import GEOMDL, NETS, TEXTS

random = np.random.default_rng(3)
PARAMETERS = random.uniform(size=(6, 2))


@pytest.mark.parametrize("value", [NETS, NETS.tolist(), list(NETS), Patches(NETS), [[NETS]]])
def test_patches_in_any_wrapping(value):
    (item,) = as_model(value).items
    np.testing.assert_array_equal(item.control[..., :3], NETS)


def test_a_list_of_patches_may_mix_degrees():
    assert [item.degree for item in as_model([NETS[0], NETS[1, :2]]).items] == [(3, 3), (1, 3)]


def test_a_model_is_taken_as_it_is():
    model = load("teapot")
    assert as_model(model) is model


def test_each_file_of_a_list_becomes_a_group(file):
    path = file(TEXTS["obj"] + "vn 0 0 1\n", "a.obj")
    model = as_model(["teapot", path, str(path), Curve.bezier(NETS[0, 0], name="c")])
    assert model.groups == ("teapot", "a.obj", "a.obj (2)", "c")
    assert model.patch_count == 36
    assert model.warnings[0].startswith("a.obj: vertex normals")


@pytest.mark.parametrize("value", [None, 3, {}, b"teapot", [1, 2, 3], [None], np.zeros((4, 3))])
def test_anything_else_is_refused(value):
    with pytest.raises(InputError, match="expected"):
        as_model(value)


@pytest.mark.parametrize("dimension", [2, 3])
def test_scipy_curve(dimension):
    spline = interpolate.make_interp_spline(
        np.linspace(0, 1, 7), random.normal(size=(7, dimension))
    )
    np.testing.assert_allclose(as_model(spline).items[0].evaluate(PARAMETERS), spline(PARAMETERS))


def test_scipy_function_is_its_graph():
    x, t = np.linspace(0, 1, 9) ** 2, PARAMETERS[:, 0]
    spline = interpolate.BSpline(*interpolate.splrep(x, np.sin(3 * x)))
    np.testing.assert_allclose(as_model(spline).items[0].evaluate(t), np.c_[t, spline(t)])


@pytest.mark.parametrize("values", [(3,), ()])
def test_scipy_surface_and_height_field(values):
    knots = ([0, 0, 0, 0, 0.3, 1, 1, 1, 1], [-1, -0.5, 0, 0.6, 1, 2, 3])
    spline = interpolate.NdBSpline(knots, random.normal(size=(5, 4, *values)), (3, 2))
    expected = spline(PARAMETERS) if values else np.c_[PARAMETERS, spline(PARAMETERS)]
    np.testing.assert_allclose(as_model([spline]).items[0].evaluate(*PARAMETERS.T), expected)


def geomdl_shape(kind, sizes, degrees, dimension=3):
    shape = kind()
    points = random.uniform(0.5, 2, (np.prod(sizes), dimension + 1)).tolist()
    knots = [knotvector.generate(*pair) for pair in zip(degrees, sizes, strict=True)]
    shape.degree = degrees if len(sizes) > 1 else degrees[0]
    shape.set_ctrlpts(points, *sizes)
    shape.knotvector = knots if len(sizes) > 1 else knots[0]
    return shape


@pytest.fixture(params=["object", "json"])
def opened(request, tmp_path):
    def through_json(shape):
        exchange.export_json(shape, str(tmp_path / "shape.json"))
        return load(tmp_path / "shape.json")

    return as_model if request.param == "object" else through_json


@pytest.mark.parametrize("dimension", [2, 3])
def test_geomdl_curve(opened, dimension):
    curve = geomdl_shape(NURBS.Curve, [6], [3], dimension)
    expected = curve.evaluate_list(PARAMETERS[:, 0].tolist())
    np.testing.assert_allclose(opened(curve).items[0].evaluate(PARAMETERS[:, 0]), expected)


def test_geomdl_container_of_surfaces(opened):
    surfaces = [geomdl_shape(NURBS.Surface, sizes, [3, 2]) for sizes in ([5, 4], [4, 6])]
    model = opened(multi.SurfaceContainer(surfaces))
    for found, surface in zip(model.items, surfaces, strict=True):
        np.testing.assert_allclose(
            found.evaluate(*PARAMETERS.T), surface.evaluate_list(PARAMETERS.tolist())
        )
    assert (model.warnings, model.groups) == ((), ("",))


@pytest.mark.parametrize("keeps_inside", [0, 1])
@pytest.mark.parametrize("kind", ["freeform", "spline", "container"])
def test_geomdl_trims_with_their_sense(opened, kind, keeps_inside):
    def polyline(points):
        curve = BSpline.Curve()
        curve.degree, curve.ctrlpts = 1, points
        curve.knotvector = knotvector.generate(1, len(points))
        return curve

    corners = [[0.2, 0.2], [0.8, 0.2], [0.5, 0.8], [0.2, 0.2]]
    loop = polyline(corners)
    if kind == "freeform":
        (loop := freeform.Freeform()).evaluate(points=corners)
    elif kind == "container":
        loop = multi.CurveContainer(polyline(corners[:2]), polyline(corners[1:]))
    loop.opt = ["reversed", keeps_inside]
    square = geomdl_shape(NURBS.Surface, [2, 2], [1, 1])
    square.set_ctrlpts([[x, y, 0, 1] for x in (0, 1) for y in (0, 1)], 2, 2)
    square.trims = [loop]
    model = opened(square)
    assert model.area == pytest.approx(0.18 if keeps_inside else 0.82) and not model.warnings


def test_geomdl_volume_shows_its_boundary(opened):
    volume = geomdl_shape(NURBS.Volume, [3, 4, 5], [2, 1, 3])
    model = opened(volume)
    for k, face in enumerate(model.items):
        uvw = np.insert([0.3, 0.6], k // 2, k % 2).tolist()
        np.testing.assert_allclose(face.evaluate(0.3, 0.6), volume.evaluate_single(uvw))
    assert (len(model.items), len(model.warnings)) == (6, 1)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"size_u": 2', '"size_u": 3', "shape.data[0]: expected 3 × 2 control points"),
        ('"degree_v"', '"degree"', 'key "degree_v"'),
        ('"count": 1', '"count": 2', "expected 2 entries"),
        ("0.001", "NaN", "found NaN"),
        ('"count": 1,', '"count": 1', "line 5: expected JSON"),
        ('"shape"', '"other"', 'key "shape"'),
    ],
)
def test_bad_json(refusal, old, new, message):
    assert message in refusal(GEOMDL.replace(old, new))


@pytest.mark.parametrize("wrap", [np.array, list, np.ndarray.tolist])
def test_rows_of_sixteen_points_are_bicubic_patches(teapot_points, wrap):
    (item,) = as_model(wrap(teapot_points.reshape(32, 16, 3))).items
    np.testing.assert_array_equal(item.control[..., :3], teapot_points)


def test_merging_keeps_colours_parts_and_the_unit():
    ball, red = renderer.shapes.sphere(), (1.0, 0.0, 0.0)
    painted = renderer.Model([ball], name="painted", colors=[red], unit="mm")
    pair = renderer.Model([renderer.Part(ball, name=x, color="blue") for x in "ab"], name="pair")
    model = as_model([painted, pair, renderer.Part(ball, name="c"), ball.trimmed()])
    assert model.colors == (red, None, None, None) and model.unit == "mm"
    assert [each.address for each in model.instances] == ["", "pair/a", "pair/b", "c"]
    assert [mask.any() for mask in model.shown(["pair"])] == [True, False, False, True]
    assert model.shown(["painted"])[0].tolist() == [False, True]
