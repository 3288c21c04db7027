"""OBJ free-form, against the formulas of its specification and against scipy."""

from math import pi

import numpy as np
import pytest
from scipy.interpolate import BSpline, NdBSpline

from renderer.formats.contents import MANY_ITEMS
from tests.formats.files import MIXED_OBJ, NETS, TEXTS, control, lines

TRIANGLE = "v 0 0 0\nv 2 0 0\nv 0 1 0\n"
# Each basis function's coefficients of 1, t, t², …, and the step from one piece to the next.
BEZIER = [[1, -3, 3, -1], [0, 3, -6, 3], [0, 0, 3, -3], [0, 0, 0, 1]]
CARDINAL = [[0, -0.5, 1, -0.5], [1, 0, -2.5, 1.5], [0, 0.5, 2, -1.5], [0, 0, -0.5, 0.5]]
HERMITE = [[1, 0, -3, 2], [0, 0, 3, -2], [0, 1, -2, 1], [0, 0, -1, 1]]
BASES = {
    "bezier": ("bezier", BEZIER, 3),
    "cardinal": ("cardinal", CARDINAL, 1),
    "taylor": ("taylor", np.eye(3), 3),
    "bezier matrix": ("bmatrix", BEZIER, 3),
    "hermite matrix": ("bmatrix", HERMITE, 2),
    "alternating hermite matrix": ("bmatrix", np.array(HERMITE)[[0, 2, 1, 3]], 2),
    "quadratic b-spline matrix": ("bmatrix", [[0.5, -1, 0.5], [0.5, 1, -1], [0, 0, 0.5]], 1),
}


def words(values):
    return " ".join(map(repr, np.ravel(values).tolist()))


def element(attributes, ranges, parms, vertices):
    """`vertices` is indexed [u] or [u, v]."""
    listed = np.swapaxes(vertices, 0, -2).reshape(-1, 4)
    keyword = "curv" if len(parms) == 1 else "surf"
    body = "".join(f"parm {axis} {words(parm)}\n" for axis, parm in zip("uv", parms, strict=False))
    references = words(np.arange(-len(listed), 0))
    return f"{lines(listed, prefix='v ')}{attributes}\n{keyword} {ranges} {references}\n{body}end\n"


def vertices(shape, rational):
    random = np.random.default_rng(1)
    weights = random.uniform(0.9, 1.1, shape) if rational else np.ones(shape)
    return np.concatenate([random.normal(size=(*shape, 3)), weights[..., None]], axis=-1)


def basis_values(matrix, step, parm, t, count):
    piece = np.searchsorted(parm, t) - 1
    local = (t - parm[piece]) / (parm[piece + 1] - parm[piece])
    values = np.zeros(count)
    values[piece * step :][: len(matrix)] = matrix @ local ** np.arange(len(matrix))
    return values


@pytest.mark.parametrize("name", BASES)
@pytest.mark.parametrize("rational", [False, True])
@pytest.mark.parametrize("parms", [[[0, 1, 4]], [[0, 2, 4]], [[0, 2, 4], [-1, 2, 5, 8]]])
def test_every_polynomial_basis(read, name, rational, parms):
    cstype, matrix, step = BASES[name]
    degree = len(matrix) - 1
    data = vertices([(len(parm) - 2) * step + degree + 1 for parm in parms], rational)
    attributes = (
        f"cstype {'rat ' * rational}{cstype}\ndeg {degree} {degree}\nstep {step} {step}\n"
        f"bmat u {words(matrix)}\nbmat v {words(matrix)}"
    )
    model = read(element(attributes, " ".join(["0.5 3.5"] * len(parms)), parms, data))
    (item,) = model.items
    assert model.warnings == ()
    assert np.ravel(item.domain).tolist() == [0.5, 3.5] * len(parms)
    for parameters in [(0.6, 3.1), (3.4, 0.7), (1.7, 2.2)]:
        total = np.concatenate([data[..., :3] * data[..., 3:], data[..., 3:]], axis=-1)
        for parm, t in zip(parms, parameters, strict=False):
            total = np.tensordot(
                basis_values(np.array(matrix), step, parm, t, len(total)), total, 1
            )
        expected = total[:3] / (total[3] if rational else 1)
        np.testing.assert_allclose(item.evaluate(*parameters[: len(parms)]), expected, atol=1e-12)


@pytest.mark.parametrize("rational", [False, True])
def test_bspline_surface_agrees_with_scipy(read, rational):
    u, v = [0, 0, 0, 0, 1, 1, 3, 3, 3, 3], [-2, -1, 0, 0.5, 2, 3, 5]
    data = vertices((6, 4), rational)
    attributes = f"cstype {'rat ' * rational}bspline\ndeg 3 2"
    (surface,) = read(element(attributes, "0.25 3 0 1.5", [u, v], data)).items
    weighted = np.concatenate([data[..., :3] * data[..., 3:], data[..., 3:]], axis=-1)
    uvs = np.random.default_rng(2).uniform((0.25, 0), (3, 1.5), (20, 2))
    expected = NdBSpline((u, v), weighted, (3, 2))(uvs)
    np.testing.assert_allclose(surface.evaluate(*uvs.T), expected[:, :3] / expected[:, 3:])
    assert surface.domain == ((0.25, 3), (0, 1.5))


def test_a_range_over_all_the_knots_as_blender_writes_it(read):
    knots, data = np.linspace(0, 1, 9).round(6), vertices([5], False)
    model = read(element("cstype bspline\ndeg 3", "0.0 1.0", [knots], data))
    assert model.items[0].domain == (0.375, 0.625)
    np.testing.assert_allclose(model.items[0].evaluate(0.4), BSpline(knots, data[:, :3], 3)(0.4))
    assert "beyond its knots" in model.warnings[0]


def test_weights_apply_to_ordinary_coordinates(read):
    arc = f"v 1 0 0\nv 1 1 0 {0.5**0.5}\nv 0 1 0\ncstype rat bezier\ndeg 2\ncurv 0 1 1 2 3\nend"
    assert read(arc).items[0].arc_length() == pytest.approx(pi / 2)
    assert "lacks rat" in read(arc.replace("rat ", "")).warnings[0]


@pytest.mark.parametrize(
    "face",
    ["f 1 2 3", "f -3 -2 -1", "f 1/1/1 2/2/1 3/3/-1", "F 1//1 \\ \n2//1\\\n3//1", "fo 1 2 3"],
)
def test_every_way_to_refer_to_a_vertex(read, face):
    assert read(f"{TRIANGLE}{face}\nv 9 9 9\n").area == pytest.approx(1)


def test_references_and_continued_lines_in_a_surface(read):
    text = TEXTS["obj"].replace(" 17 18 ", " 17/1/2 \\\n18//3 ").replace("parm u 0", "parm u \\\n0")
    np.testing.assert_array_equal(control(read(text))[..., :3], NETS)


def test_names_groups_and_order(read):
    model = read(f"{TRIANGLE}f 1 2 3\ng a\nf 1 2 3\no b\nl 1 2\nl 2 3 1\ng\nf 1 2 3\n")
    assert [(i.name, i.group) for i in model.items] == [("", ""), ("", "a"), ("b", "a"), ("b", "")]
    assert model.items[2].closed
    assert model.items[2].arc_length() == pytest.approx(3 + 5**0.5)


def test_statements_of_version_2_11(read):
    grid = np.array([(x, y, 0) for x in range(4) for y in range(4)])
    head, indices = lines(grid, prefix="v "), words(range(1, 17))
    areas = [read(f"{head}{keyword} {indices}").area for keyword in ("bzp", "bsp", "cdp")]
    assert areas == pytest.approx([9, 1, 1])
    assert read(head + "cdc 1 2 3 4").items[0].arc_length() == pytest.approx(1)


@pytest.mark.parametrize(
    ("statement", "named"),
    [
        ("vn 0 0 1", "normals"),
        ("usemap wood", "texture"),
        ("usemtl a", "materials"),
        ("s 1", "smoothing"),
        ("v 0 0 0 1 1 1\nl 1 -1", "colours"),
        ("stech cparma 1 1", "tessellation"),
        ("call other.obj", "never run"),
        ("csh echo", "never run"),
        ("curv2 1 2\nparm u 0 1\nend", "curv2"),
        ("shine 3", "'shine' (line 4)"),
    ],
)
def test_what_is_not_drawn_gets_one_warning(read, statement, named):
    (warning,) = read(f"{TRIANGLE}{statement}\nf 1 2 3\n{statement}\n").warnings
    assert named in warning


def test_each_word_after_g_is_a_group_but_not_in_our_old_files(read):
    text = f"{TRIANGLE}g front cube\nf 1 2 3\ng back  cube\nf 1 2 3\ng other\nf 1 2 3\n"
    model = read(text)
    assert model.groups == ("front", "cube", "back", "other")
    assert model.shown(["cube"])[0].tolist() == [False, False, True]
    assert read("# Written by bezview\n" + text).groups == ("front cube", "back  cube", "other")


@pytest.mark.parametrize("attributes", ["cstype cardinal\ndeg 0", "deg 0\ncstype cardinal"])
def test_cardinal_ignores_deg(read, attributes):
    data = vertices([4], False)
    (curve,) = read(element(attributes, "0 1", [[0, 1]], data)).items
    np.testing.assert_allclose(curve.evaluate([0, 1]), data[1:3, :3])


def test_the_specifications_hermite_piece_opens_as_hermite(read):
    data = vertices([4], False)
    attributes = f"cstype bmatrix\ndeg 3\nstep 2\nbmat u {words(HERMITE)}"
    (curve,) = read(element(attributes, "0 1", [[0, 1]], data)).items
    assert curve.basis == "hermite"
    np.testing.assert_array_equal([*curve.points, *curve.tangents], data[:, :3])


def test_a_cyclic_curve_with_rounded_knots_is_closed(read):
    knots = words(np.linspace(0, 1, 13).round(6))
    body = f"cstype bspline\ndeg 3\ncurv 0 1 1 2 3 4 5 6 1 2 3\nparm u {knots}\nend"
    (curve,) = read(lines(vertices([6], False), prefix="v ") + body).items
    assert curve.closed and len(curve.points) == 6


def test_a_file_may_end_with_nul(read):
    model = read(TRIANGLE + "f 1 2 3\n\n\0")
    assert (model.area, model.warnings) == (pytest.approx(1), ())


TEXTURED = "v 0 0 0\nv 1 0 0\nv 0 1 0\nv 1 1 0\nvt 0 .5\nvt 2 .5 0\nvt 0 3\nvt 2 3\n"
PATCH = "surf 0 1 0 1 1/1 2/2/1 3/-2 4/4\nparm u 0 1\nparm v 0 1\nend\n"


@pytest.mark.parametrize(
    "body",
    [
        "f 1/1 2/2 4/-1 3/3",
        "f 1/1/1 2/2/1 4/4/1\nf 1/1 4/4 3/3",
        "cstype bezier\ndeg 1 1\n" + PATCH,
        "cstype bezier\ndeg 1 1\n" + PATCH * 2,
        "cstype bezier\ndeg 1 1\n" + PATCH.replace("surf 0 1", "surf .25 .5"),
    ],
)
def test_texture_coordinates_follow_their_vertices(read, body):
    model = read(TEXTURED + body)
    assert model.warnings == ()
    expected = control(model)[..., :2] * (2, 2.5) + (0, 0.5)
    np.testing.assert_allclose(model.texture_coordinates[0], expected)


@pytest.mark.parametrize("face", ["f 1 2 3", "f 1//1 2//1 3//1", "f 1/1 2/ 3/9"])
def test_a_face_that_lacks_some_texture_vertex_has_none(read, face):
    assert read(TEXTURED + face).texture_coordinates == (None,)


def test_all_kinds_of_element_in_one_file(read):
    bases = [getattr(item, "basis", type(item).__name__) for item in read(MIXED_OBJ).items]
    assert bases == ["PolygonMesh", "bezier", "nurbs", "Face", "bezier", "catmull_rom"]


@pytest.mark.parametrize("cstype", ["bezier", "rat bezier"])
def test_many_elements_make_few_items(read, cstype):
    count = MANY_ITEMS + 1
    patch = "v 2 1 0\nsurf 0 1 0 1 1 2 3 -1\nparm u 0 1\nparm v 0 1\nend\n"
    faces = "v 2 1 0\nf 1 2 3\nf 1 2 -1 3\n"
    model = read(f"{TRIANGLE}cstype {cstype}\ndeg 1 1\n{patch * count}g faces\n{faces * count}")
    assert len(model.items) == 2
    assert model.area == pytest.approx(5 * count)


@pytest.mark.parametrize(("size", "copies"), [(200, 1), (60, 12)])
def test_a_small_file_that_stands_for_too_much_is_refused(refusal, size, copies):
    knots = " ".join(map(str, range(size + 32)))
    surface = f"surf 31 {size} 31 {size}{' 1 2' * (size * size // 2)}\n"
    element = f"{surface}parm u {knots}\nparm v {knots}\nend\n"
    text = "v 0 0 0\nv 1 1 1\ncstype bspline\ndeg 31 31\n" + element * copies
    assert "Bézier control points, and the limit is" in refusal(text)
