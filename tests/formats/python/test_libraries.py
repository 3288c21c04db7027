"""Other libraries' objects, each against its own library's evaluation."""

import sys

import numpy as np
import pytest
from scipy import interpolate as si

import renderer

with_bezier = pytest.mark.skipif(sys.version_info >= (3, 13), reason="it has no wheel there")
random = np.random.default_rng(16)
X, Y = np.array([0, 0.7, 1.5, 3, 4, 4.5, 6]), np.linspace(-1, 2, 6)
F, Z, POINTS = np.sin(X), np.outer(np.sin(X), np.cos(Y)), random.normal(size=(7, 3))
SCATTERED = (*(axis.ravel() for axis in np.meshgrid(X, Y, indexing="ij")), Z.ravel())
FRACTIONS = random.uniform(size=(40, 2))
T, V = 6 * FRACTIONS[:, 0], 3 * FRACTIONS[:, 1] - 1
ANGLES = np.linspace(0.3, 2.8, 7), np.linspace(0.1, 6, 6)

FUNCTIONS = {
    "BSpline": lambda: si.make_interp_spline(X, F, k=5),
    "steps": lambda: si.make_interp_spline(X, F, k=0),
    "smoothing": lambda: si.make_smoothing_spline(X, F, lam=0.1),
    "CubicSpline": lambda: si.CubicSpline(X, F),
    "periodic": lambda: si.CubicSpline(X, np.cos(X * np.pi / 3), bc_type="periodic"),
    "Pchip": lambda: si.PchipInterpolator(X, F),
    "Akima": lambda: si.Akima1DInterpolator(X, F),
    "Hermite": lambda: si.CubicHermiteSpline(X, F, np.cos(X)),
    "third derivative": lambda: si.CubicSpline(X, F).derivative(3),
    "jumping PPoly": lambda: si.PPoly(POINTS.T[:, :6], X),
    "falling PPoly": lambda: si.PPoly(POINTS.T[:, :6], X[::-1]),
    "PPoly with empty pieces": lambda: si.PPoly.from_spline(si.splrep(X, F)),
    "BPoly": lambda: si.BPoly.from_derivatives(X, POINTS),
    "falling BPoly": lambda: si.BPoly(POINTS.T[:, :6], X[::-1]),
    "Univariate": lambda: si.UnivariateSpline(X, F, k=4, s=0.01),
    "Interpolated": lambda: si.InterpolatedUnivariateSpline(X, F),
    "antiderivative": lambda: si.InterpolatedUnivariateSpline(X, F).antiderivative(),
    "derivative": lambda: si.InterpolatedUnivariateSpline(X, F, k=1).derivative(),
    "LSQ": lambda: si.LSQUnivariateSpline(X, F, [2.0], k=2),
}
HEIGHT_FIELDS = {
    "Rect": lambda: si.RectBivariateSpline(X, Y, Z, kx=3, ky=2),
    "partial derivative": lambda: si.RectBivariateSpline(X, Y, Z).partial_derivative(1, 0),
    "Smooth": lambda: si.SmoothBivariateSpline(*SCATTERED),
    "LSQ": lambda: si.LSQBivariateSpline(*SCATTERED, [3], [0.5], kx=2, ky=2),
    "RectSphere": lambda: si.RectSphereBivariateSpline(*ANGLES, Z),
}


def only(value):
    (item,) = renderer.load(value).items
    return item


def assert_close(found, expected):
    np.testing.assert_allclose(found, expected, atol=1e-10)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_is_its_graph(name):
    function = FUNCTIONS[name]()
    assert_close(only(function).evaluate(T), np.c_[T, function(T)])


@pytest.mark.parametrize("name", HEIGHT_FIELDS)
def test_a_function_of_two_variables_is_its_graph(name):
    function = HEIGHT_FIELDS[name]()
    surface = only(function)
    low, high = np.transpose(surface.domain)
    u, v = (low + (high - low) * FRACTIONS).T
    assert_close(surface.evaluate(u, v), np.c_[u, v, function(u, v, grid=False)])


@pytest.mark.parametrize("wrap", [lambda tck: tck, list, lambda tck: [tck], lambda tck: [[tck]]])
def test_tck_tuples(wrap):
    tck = si.splrep(X, F)
    assert_close(only(wrap(tck)).evaluate(T), np.c_[T, si.splev(T, tck)])
    tck = si.bisplrep(*SCATTERED)
    heights = [si.bisplev(u, v, tck) for u, v in zip(T, V, strict=True)]
    assert_close(only(wrap(tck)).evaluate(T, V), np.c_[T, V, heights])
    for dimension, periodic in [(2, False), (3, False), (3, True)]:
        tck, _ = si.splprep(POINTS[[*range(6), 0], :dimension].T, s=0, per=periodic)
        assert_close(only(wrap(tck)).evaluate(T / 6).T, si.splev(T / 6, tck))


def test_whole_results_of_the_fitting_functions():
    fitted = si.splprep(POINTS.T, s=0, full_output=True)
    for result in (fitted, fitted[0], si.make_interp_spline(fitted[0][1], POINTS).tck):
        assert_close(only(result).evaluate(fitted[0][1]), POINTS)
    assert_close(only(si.splrep(X, F, full_output=True)).evaluate(X)[:, 1], F)
    if hasattr(si, "make_splprep"):
        result = si.make_splprep(POINTS.T)
        assert_close(only(result).evaluate(result[1]), POINTS)


def test_values_that_are_points_complex_numbers_or_many():
    for function in (si.CubicSpline(X, POINTS), si.PchipInterpolator(X, POINTS[:, :2])):
        assert_close(only(function).evaluate(T), function(T))
    assert_close(only(si.CubicSpline(X, POINTS.T, axis=1)).evaluate(X), POINTS)
    assert_close(only(si.CubicSpline(X, np.exp(1j * X))).evaluate(X), np.c_[np.cos(X), F])
    graphs = renderer.load(si.CubicSpline(X, Z)).items
    assert_close([graph.evaluate(X)[:, 1] for graph in graphs], Z.T)


@pytest.mark.parametrize("values", [(), (3,)])
def test_piecewise_polynomial_of_two_variables(values):
    function = si.NdPPoly(random.normal(size=(4, 3, 6, 5, *values)), (X, Y))
    expected = function(np.c_[T, V])
    assert_close(only(function).evaluate(T, V), expected if values else np.c_[T, V, expected])


@pytest.mark.parametrize(
    "value",
    [
        (X, F[:2], 3),
        (X, F, -1),
        (X, F, 40),
        (X, "c", 3),
        (X[::-1], F, 1),
        (X, Y, F, 1, 1),
        si.PPoly([[np.nan]], [0, 1]),
        si.PPoly([[1.0]], [0, np.inf]),
        si.NdPPoly(np.ones((2,) * 3 + (1,) * 3), ([0, 1],) * 3),
        si.BarycentricInterpolator(X, F),
    ],
)
def test_what_is_no_spline_is_refused(value):
    with pytest.raises(renderer.RendererError, match="expected"):
        renderer.load(value)


@pytest.mark.parametrize("rational", [False, True])
@pytest.mark.parametrize("knotted", [False, True])
@pytest.mark.parametrize("count", [1, 2, 3])
@pytest.mark.extended
def test_splinepy(count, knotted, rational):
    import splinepy

    degrees = [3, 1, 2][:count]
    size = np.prod(np.add(degrees, 1 + knotted))
    form = {"degrees": degrees, "control_points": random.normal(size=(size, 3))}
    if knotted:
        form["knot_vectors"] = [[0] * (k + 1) + [0.4] + [1] * (k + 1) for k in degrees]
    if rational:
        form["weights"] = random.uniform(0.5, 2, (size, 1))
    kind = [["Bezier", "RationalBezier"], ["BSpline", "NURBS"]][knotted][rational]
    spline = getattr(splinepy, kind)(**form)
    if count < 3:
        assert_close(
            only(spline).evaluate(*FRACTIONS.T[:count]), spline.evaluate(FRACTIONS[:, :count])
        )
        return
    with pytest.warns(renderer.RendererWarning, match="boundary"):
        faces = renderer.load(spline).items
    for k, face in enumerate(faces):
        assert_close(
            face.evaluate(*FRACTIONS.T), spline.evaluate(np.insert(FRACTIONS, k // 2, k % 2, 1))
        )


@pytest.mark.extended
def test_splinepy_multipatch():
    import splinepy

    patches = [splinepy.helpme.create.box(1, 2), splinepy.helpme.create.box(3, 1)]
    assert renderer.load(splinepy.Multipatch(patches)).area == pytest.approx(5)


@pytest.mark.parametrize("dimension", [2, 3])
@with_bezier
@pytest.mark.extended
def test_the_bezier_package(dimension):
    import bezier

    u, v = FRACTIONS.T.copy()
    curve = bezier.Curve.from_nodes(POINTS[:, :dimension].T)
    assert_close(only(curve).evaluate(u), curve.evaluate_multi(u).T)
    triangle = bezier.Triangle.from_nodes(random.normal(size=(dimension, 10)))
    expected = triangle.evaluate_cartesian_multi(np.asfortranarray(np.c_[u * (1 - v), v]))
    assert_close(only(triangle).evaluate(u, v)[:, :dimension], expected.T)


@with_bezier
@pytest.mark.extended
def test_a_curved_polygon_is_its_edges():
    import bezier

    edges = bezier.Triangle.from_nodes(POINTS[:6, :2].T).edges
    for found, edge in zip(renderer.load(bezier.CurvedPolygon(*edges)).items, edges, strict=True):
        assert_close(found.evaluate(0.3), edge.evaluate(0.3)[:, 0])


def test_matplotlib_paths():
    from matplotlib.path import Path
    from matplotlib.textpath import TextPath

    text = TextPath((0, 0), "B8", size=10)
    for shape, count in [(text, 6), (Path.unit_circle(), 1), (Path.wedge(0, 100), 1)]:
        curves = renderer.load(shape).items
        assert len(curves) == count and all(curve.closed for curve in curves)
        found = [
            c.evaluate(np.interp(k + 0.3, [0, len(c.pieces[0])], c.domain))
            for c in curves
            for k in range(len(c.pieces[0]))
        ]
        moving = (
            s for s, _ in shape.iter_bezier() if np.ptp(s.control_points, axis=0).max() > 1e-12
        )
        assert_close(found, [segment(0.3) for segment in moving])
    broken = renderer.load(Path([[0, 0], [1, 0], [np.nan, 0], [2, 1], [3, 1], [3, 2]]))
    assert [curve.points.tolist() for curve in broken.items] == [
        [[0, 0], [1, 0]],
        [[2, 1], [3, 1], [3, 2]],
    ]
