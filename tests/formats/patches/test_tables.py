"""Newell's table, .bpt, Geomview and BezierView, beyond two bicubic patches."""

from math import factorial, pi

import numpy as np
import pytest

from renderer.brep.polygon_mesh import FACET_NET
from renderer.formats.contents import MANY_ITEMS
from renderer.formats.polygons import split_polygons
from renderer.splines.surface import Surface
from tests.formats.files import MIXED_BV, NETS, control, lines, u_fastest

SQUARE = "0 0 0\n0 1 0\n1 0 0\n1 1 0\n"


def test_newell_table_counted_from_zero(read):
    indices = lines(np.arange(32).reshape(2, 16))
    model = read(f"2\n{indices}32\n{lines(u_fastest(NETS))}")
    np.testing.assert_array_equal(control(model)[..., :3], NETS)


def test_bpt_of_mixed_degrees_keeps_its_order(read):
    nets = [NETS[0], NETS[0, :2, :3], NETS[1, :2, :3], NETS[1]]
    body = "".join(f"{len(n) - 1} {len(n[0]) - 1}\n{lines(u_fastest(n))}" for n in nets)
    found = [patch for item in read("4\n" + body).items for patch in item.control[..., :3]]
    for patch, net in zip(found, nets, strict=True):
        np.testing.assert_array_equal(patch, net)


def test_degrees_that_keep_changing_still_make_few_items(read):
    pair = f"1 1\n{SQUARE}2 1\n" + lines(u_fastest(NETS[0, :3, :2]))
    model = read(f"{2 * MANY_ITEMS}\n" + pair * MANY_ITEMS)
    assert [len(item) for item in model.items] == [MANY_ITEMS, MANY_ITEMS]


@pytest.mark.parametrize("count", [1, 3, 4, 5, 8, 9, 10])
def test_a_patch_count_is_not_taken_for_a_segment_type(read, count):
    model = read(f"{count}\n" + f"1 1\n{SQUARE}" * count)
    assert (model.format, model.patch_count) == ("bpt", count)


def test_bezierview_groups_and_normal_fields(read):
    model = read(MIXED_BV)
    assert model.groups == ("faces", "patches")
    assert len(model.warnings) == 1
    assert "normal fields" in model.warnings[0]
    rational, with_normals = control(model)[-2:]
    assert rational[0, 1].tolist() == [0, 2, 0, 2]
    assert with_normals[1, 1].tolist() == [1, 1, 1, 1]


@pytest.mark.parametrize("degree", [1, 2, 3, 5])
@pytest.mark.parametrize("normals", [False, True])
def test_triangular_patch_is_exact(read, degree, normals):
    powers = [(i, j, degree - i - j) for j in range(degree + 1) for i in range(degree + 1 - j)]
    points = np.random.default_rng(degree).normal(size=(len(powers), 3))
    text = f"9 {degree} 1\n{lines(points)}" + "0 0 1\n" * 3
    (net,) = control(read(text if normals else f"3 {degree}\n{lines(points)}"))
    for u, v in [(0.2, 0.7), (0.9, 0.1), (0.5, 1)]:
        barycentric = np.array([u * (1 - v), v, (1 - u) * (1 - v)])
        basis_values = [
            factorial(degree) * np.prod(barycentric**p / [*map(factorial, p)]) for p in powers
        ]
        np.testing.assert_allclose(
            Surface.bezier(net[..., :3]).evaluate(u, v), basis_values @ points
        )
    assert (net[:, -1, :3] == points[-1]).all()


def star(count, seed):
    angles = np.arange(count) * 2 * pi / count
    radii = np.random.default_rng(seed).uniform(0.2, 1, count)
    return np.stack([radii * np.cos(angles), radii * np.sin(angles)], axis=1)


POLYGONS = [
    [(0, 0), (1, 0), (0, 1)],
    [(0, 0), (2, 1), (0, 2), (1, 1)],
    [(0, 0), (1, 0), (2, 0), (2, 1), (2, 2), (0, 2)],
    [(0, 0), (1, 0), (1, 0), (1, 1), (0, 1), (0, 0)],
    [(0, 0), (3, 0), (3, 3), (2, 3), (2, 1), (1, 1), (1, 3), (0, 3)],
    [(0, 0), (3, 0), (3, 3), (0, 3), (0, 0), (1, 1), (1, 2), (2, 2), (2, 1), (1, 1)],
    *([(np.cos(t), np.sin(t)) for t in np.arange(n) * 2 * pi / n] for n in (4, 5, 6, 7)),
    *(star(count, count) for count in (5, 9, 40)),
]


@pytest.mark.parametrize("polygon", POLYGONS)
def test_polygon_is_covered_exactly_once_and_keeps_its_side(polygon):
    x, y = np.transpose(polygon)
    shoelace = (x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2
    frame = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]
    corners = polygon @ frame[:2] + 5
    facets = split_polygons(corners, np.arange(len(polygon)), np.array([len(polygon)]))
    patches = corners[facets[:, FACET_NET]]
    diagonals = patches[:, 1, 1] - patches[:, 0, 0], patches[:, 0, 1] - patches[:, 1, 0]
    areas = np.cross(*diagonals) @ np.cross(*frame[:2]) / 2
    assert areas.min() > 1e-6
    assert areas.sum() == pytest.approx(shoelace)
    assert sum(Surface.bezier(patch).area for patch in patches) == pytest.approx(shoelace)
