"""Which part of a surface the triangles cover, against matplotlib's point-in-polygon."""

import numpy as np
import pytest
from matplotlib.path import Path

from renderer import Curve, tessellate
from renderer.brep.face import Face
from tests.faces import circle, polygon, rectangle, sheet
from tests.tessellation.trimmed import solids

TOLERANCE = 1e-3


def graph(curved):
    """A surface over the unit square on which (u, v) is (x, y)."""
    flat = sheet(1, degree=3)
    x, y, _ = flat.points.T
    return flat.replace(
        points=flat.points + curved * np.sin(4 * x + 3 * y).T[..., None] * [0, 0, 0.2]
    )


def outline(loop):
    points = loop.evaluate(np.linspace(*loop.domain, 1681))[:, :2]  # 1680 has every corner
    return points, np.stack([points[:-1], points[1:]], axis=1)


def assert_covers_once(mesh, loops):
    points = np.random.default_rng(0).random((400, 2))
    inside, clear = np.zeros(len(points), int), np.ones(len(points), bool)
    for corners, segments in map(outline, loops):
        inside ^= Path(corners).contains_points(points)
        clear &= solids.off_segments(points, segments) > TOLERANCE
    a = mesh.positions[mesh.triangles][..., :2]
    along, offset = np.roll(a, -1, axis=1) - a, points[:, None, None] - a
    left = along[..., 0] * offset[..., 1] > along[..., 1] * offset[..., 0]
    assert (left.all(axis=2).sum(axis=1) == inside)[clear].all()
    solids.as_read(mesh)


def star(rng, centre, least, most):
    """A closed curve of a random degree, perhaps rational, that turns once about the centre."""
    count, degree = rng.choice([6, 7, 8, 10, 12]), rng.integers(1, 5)
    angle = 2 * np.pi * (np.arange(count) + rng.uniform(0, 0.6, count)) / count
    radius = rng.uniform(least, most, (count, 1))
    points = (
        centre + radius * np.stack([np.cos(angle), np.sin(angle)], axis=1)[:: rng.choice([1, -1])]
    )
    weights = rng.uniform(0.5, 2, count) if rng.random() < 0.5 else None
    return Curve.nurbs(points, int(degree), weights=weights, closed=True)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(24))
def test_random_holes_and_islands(seed):
    rng = np.random.default_rng(seed)
    loops = [star(rng, (0.5, 0.5), 0.42, 0.5)]
    for centre in [(0.39, 0.39), (0.61, 0.39), (0.39, 0.61), (0.61, 0.61)][: rng.integers(5)]:
        island = rng.random() < 0.5
        loops.append(star(rng, centre, 0.07 if island else 0.01, 0.1))
        loops += [star(rng, centre, 0.005, 0.035)] * island
    face = graph(seed % 2).trimmed(loops[0], loops[1:])
    assert_covers_once(tessellate(face, tolerance=TOLERANCE), loops)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("curved", [False, True])
@pytest.mark.parametrize(
    "holes",
    [
        pytest.param([circle(0.3, 0.5, 0.2), circle(0.7, 0.5, 0.2)], id="tangent circles"),
        pytest.param([circle(0.38, 0.34, 0.2), circle(0.62, 0.66, 0.2)], id="tangent off a joint"),
        pytest.param([circle(0.5, 0.5, 0.5)], id="tangent to the border"),
        pytest.param([circle(0.5, 0.5, 0.4), circle(0.56, 0.58, 0.3)], id="tangent island"),
        pytest.param([rectangle(0.2, 0.2, 0.5, 0.5), rectangle(0.5, 0.5, 0.8, 0.8)], id="corners"),
        pytest.param([rectangle(0.2, 0.2, 0.5, 0.5), rectangle(0.5, 0.3, 0.8, 0.8)], id="sides"),
        pytest.param([polygon([(0.4, 0), (0.7, 0.5), (0.2, 0.5)])], id="corner on the border"),
        pytest.param([rectangle(0.3, 0, 0.6, 0.4)], id="notch"),
    ],
)
def test_loops_that_touch(holes, curved):
    mesh = tessellate(graph(curved).trimmed(holes=holes), tolerance=TOLERANCE)
    assert_covers_once(mesh, [rectangle(0, 0, 1, 1), *holes])


def test_a_loop_that_overshoots_a_corner_by_the_precision_of_a_file_is_filled():
    corners = [(0, 0), (1 + 1e-5, 0), (1, -1e-5), (1, 1), (0, 1)]
    mesh = tessellate(Face.of(solids.plane(), [solids.polygon(corners)]), tolerance=TOLERANCE)
    assert solids.as_read(mesh).area == pytest.approx(1, abs=1e-4)
