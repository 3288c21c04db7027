"""The fast path for trimming loops gives the general method's loops, and accepts nothing more."""

import numpy as np
import pytest

import renderer
from renderer import Curve, Surface, shapes
from renderer.brep.face import Face, body_of_faces, leaves_border
from renderer.brep.trimming.loops import build_loops, try_simple_loops
from renderer.brep.trimming.simple import Boundary, build_simple_loops
from renderer.formats.obj.loops import Loops
from renderer.support.errors import InputError

NET = [[(0, 0, 0), (0, 1, 0)], [(1, 0, 0), (1, 1, 0)]]
PLANE = Surface.bezier(NET)
SURFACES = [
    PLANE,
    Surface.bezier(NET, breakpoints=((-3, 40), (0.1, 0.7))),
    shapes.extrude(shapes.circle(), (0, 0, 1)),
]


def circle(radius, u=0.5, v=0.5):
    return shapes.circle(radius).transformed([[1, 0, u], [0, 1, v]])


def polygon(*points):
    return Curve.bezier(points, degree=1, closed=True)


def random_loop(random, centre, size):
    """A list of curves. Some loops cross themselves, are open, or touch others on a coarse grid."""
    count, kind = random.integers(3, 9), random.integers(8)
    angles = np.sort(random.uniform(0, 2 * np.pi, count))[:: random.choice([1, -1])]
    radii = size * random.uniform(0.6, 1, (count, 1))
    points = centre + radii * np.stack([np.cos(angles), np.sin(angles)], axis=1)
    if random.random() < 0.15:
        points = random.permutation(points)
    if random.random() < 0.2:
        points = np.round(points * 8) / 8 + random.choice([0, 0, 1e-6, 1e-5, 1e-4])
    if random.random() < 0.8:
        points = points.clip(0, 1)
    if kind < 2:
        return [circle(size, *centre)]
    if kind < 4:
        return [polygon(*points)]
    if kind < 6:
        weights = np.exp(random.normal(size=count)) if kind == 5 else None
        return [Curve.nurbs(points, int(random.integers(2, 4)), weights=weights, closed=True)]
    gap = random.choice([0, 0, 0, 1e-6, 1e-4, 1e-2])
    bulge = (points[-1] + points[0]) / 2 + size * random.normal(size=2) / 4
    return [Curve.bezier(points, degree=1), Curve.bezier([points[-1], bulge, points[0] + gap])]


def random_case(random):
    surface = SURFACES[random.integers(len(SURFACES))]
    (u0, u1), (v0, v1) = surface.domain

    def make_loop(centre, size):
        matrix = [[u1 - u0, 0, u0], [0, v1 - v0, v0]]
        return [curve.transformed(matrix) for curve in random_loop(random, centre, size)]

    outer = make_loop((0.5, 0.5), random.choice([0.4, 0.5, 1.2])) if random.random() < 0.6 else None
    sizes = random.choice([0.001, 0.03, 0.06, 0.125, 0.25], random.integers(outer is None, 3))
    return surface, outer, [make_loop(random.uniform(0.2, 0.8, 2), size) for size in sizes]


def assert_same_loops(found, expected):
    assert [len(loop) for loop in found] == [len(loop) for loop in expected]
    for a, b in zip(sum(found, ()), sum(expected, ()), strict=True):
        assert a.control.shape == b.control.shape
        np.testing.assert_allclose(a.control, b.control, rtol=1e-13, atol=1e-13)


def compare_paths(seed, count):
    """Check random cases singly and as one batch. Return the counts (accepted, refused)."""
    random = np.random.default_rng(seed)
    cases = [random_case(random) for _ in range(count)]

    def chains(loop):
        return loop and [curve.pieces[0] for curve in loop]

    batch = [Boundary(s.domain, chains(outer), [*map(chains, holes)]) for s, outer, holes in cases]
    accepted = refused = 0
    for case, batched in zip(cases, build_simple_loops(batch), strict=True):
        fast = [loops for loops in (try_simple_loops(*case), batched) if loops is not None]
        try:
            general = build_loops(*case)
        except InputError:
            assert not fast
            refused += 1
            continue
        accepted += len(fast) == 2
        for loops in fast:
            assert_same_loops(loops, general)
    return accepted, refused


def test_the_paths_agree_on_random_loops():
    accepted, refused = compare_paths(seed=0, count=200)
    assert accepted > 40
    assert refused > 40


SQUARE = polygon((1, 1), (1, 0), (0, 0), (0, 1))
USUAL = {
    "holes": (None, [circle(0.1, 0.3), circle(0.1, 0.7)]),
    "thin washer": (circle(0.4), [circle(0.39)]),
    "inscribed circle": (circle(0.5), []),
    "explicit border": (SQUARE, [circle(0.2)]),
    "border alone": (SQUARE, []),
    "concave": (polygon((0, 0), (1, 0), (1, 0.3), (0.3, 0.3), (0.3, 1), (0, 1)), []),
}


@pytest.mark.parametrize("name", USUAL)
def test_usual_loops_take_the_fast_path(name):
    loops = try_simple_loops(PLANE, *USUAL[name])
    assert_same_loops(loops, build_loops(PLANE, *USUAL[name]))
    face = Face.of(PLANE, loops)
    assert face.is_trimmed == leaves_border(body_of_faces([face]))[0] == (name != "border alone")


@pytest.mark.parametrize(
    ("outer", "holes"),
    [
        (None, [circle(0.3), circle(0.1)]),
        (None, [circle(0.1, 0.4), circle(0.1, 0.6)]),
        (None, [circle(0.1), circle(0.1)]),
        (circle(0.1), [circle(0.3)]),
        (circle(0.1, 0.2), [circle(0.1, 0.8)]),
        (polygon(*[(0.2, 0.2), (0.8, 0.2), (0.5, 0.8)] * 2), []),
        (Curve.bezier([(0.5, 0.5)] * 3), []),
    ],
)
def test_islands_contacts_and_faults_are_left_to_the_general_method(outer, holes):
    assert try_simple_loops(PLANE, outer, holes) is None


def write_curve(random, centre, size):
    """The statements of a closed curv2 element, and its range in either direction."""
    count, degree = 6, int(random.integers(1, 4))
    angles = np.arange(count) * 2 * np.pi / count
    radii, weights = size * random.uniform(0.8, 1, count), random.uniform(0.7, 1.4, count)
    rows = np.stack([centre + radii * np.cos(angles), 0.5 + radii * np.sin(angles), weights], 1)
    kind = random.choice(["bezier", "clamped", "periodic"])
    references = [*range(-count, 0), *range(-count, -count + (degree if kind == "periodic" else 1))]
    if kind == "bezier":
        parm = np.cumsum(random.uniform(1, 2, count // degree + 1))
    elif kind == "clamped":
        parm = np.pad(np.cumsum(random.uniform(1, 2, count + 2 - degree)), degree, "edge")
    else:
        parm = np.round(np.arange(count + 2 * degree + 1) / 7, 6)
    ends = parm[[0, -1] if kind == "bezier" else [degree, -degree - 1]][:: random.choice([1, -1])]
    lines = ["vp {} {} {}".format(*row) for row in rows.tolist()]
    lines += [
        f"cstype {random.choice(['', 'rat '])}{'bezier' if kind == 'bezier' else 'bspline'}",
        f"deg {degree}",
        "curv2 " + " ".join(map(str, references)),
        "parm u " + " ".join(map(str, parm.tolist())),
        "end",
    ]
    return lines, "{} {}".format(*ends.tolist())


@pytest.mark.filterwarnings("ignore:faces.obj")
def test_obj_faces_read_in_batches_equal_those_read_singly(tmp_path, monkeypatch):
    random, lines = np.random.default_rng(0), ["v 0 0 0", "v 1 0 0", "v 0 1 0", "v 1 1 0"]
    for k in range(60):
        outer, outer_range = write_curve(random, 0.5, 0.45)
        hole, hole_range = write_curve(random, 0.5 if k % 10 else 0.95, 0.04)
        lines += [*outer, *hole, "cstype bezier", "deg 1 1", f"surf 0 1 0 {1 + k % 2} 1 2 3 4"]
        lines += ["parm u 0 1", "parm v 0 1", f"trim {outer_range} -2", f"hole {hole_range} -1"]
        lines += ["end"]
    (path := tmp_path / "faces.obj").write_text("\n".join(lines))

    with monkeypatch.context() as patch:
        calls, trimmed = [], Surface.trimmed
        patch.setattr(Surface, "trimmed", lambda *given: calls.append(given) or trimmed(*given))
        batched = renderer.load(path)
    monkeypatch.setattr(Loops, "_take_checked_faces", lambda *_: None)
    single = renderer.load(path)
    assert len(calls) == 6  # the faces whose hole is outside
    assert len(batched.items) == 54
    assert batched.warnings == single.warnings
    for a, b in zip(batched.items, single.items, strict=True):
        assert_same_loops(a.loops, b.loops)
