import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

import renderer
from renderer import shapes
from renderer.kernel import graphs
from renderer.kernel.bezier import elevate, homogeneous, subdivide
from renderer.model.model import Model
from renderer.splines.patches import Patches
from renderer.splines.surface import Surface
from tests.makers import plate


def topology_of(*batches):
    return Model([Patches(batch) for batch in batches]).topology


def counts(topology):
    """Shared, open and collapsed edges."""
    return (topology.uses > 1).sum(), topology.open.sum(), topology.collapsed.sum()


def euler(topology):
    return topology.corner.max() + 1 - (~topology.collapsed).sum() + len(topology.edge)


def test_teapot(teapot):
    topology = teapot.topology
    assert counts(topology) == (52, 16, 8)
    assert topology.closed.tolist() == [False] * 4
    assert not topology.flipped.any() and not topology.degenerate.any()
    for vertex in range(topology.corner.max() + 1):  # the handle does not join the body
        assert len(set(topology.component[(topology.corner == vertex).any(axis=1)])) == 1


def test_sides_of_an_edge_are_the_same_points(teapot_points, rng):
    nets = np.array([np.rot90(net, rng.integers(4)) for net in teapot_points])
    topology = topology_of(nets)
    sides = np.stack([nets[:, :, 0], nets[:, -1], nets[:, :, -1], nets[:, 0]], axis=1)
    directed = np.where(topology.reversed[..., None, None], sides[:, :, ::-1], sides)
    assert topology.reversed.any()
    assert_array_equal(directed, sides.reshape(-1, 4, 3)[topology.owner[topology.edge]])


@pytest.mark.parametrize(("scale", "offset"), [(1e-6, 0), (1, 1e6), (1e9, 0), (1e-3, 1e3)])
def test_any_size_any_position_any_degree_any_weight(teapot_points, scale, offset):
    control = homogeneous(teapot_points * scale + offset)
    others = 0.37 * elevate(elevate(control[::3], 5, 1), 4, 2)
    assert counts(topology_of(np.delete(control, np.s_[::3], 0), others)) == (52, 16, 8)


@pytest.mark.parametrize("decimals", [3, 4, 5, 6])
@pytest.mark.parametrize("offset", [0, 1e6])
def test_sides_that_match_only_as_printed(teapot_points, rng, decimals, offset):
    rotated = teapot_points @ np.linalg.qr(rng.normal(size=(3, 3)))[0] + offset
    printed = np.round(rotated + rng.uniform(-0.5, 0.5, rotated.shape) * 0.1**decimals, decimals)
    assert counts(topology_of(printed)) == (52, 16, 8)


@pytest.mark.parametrize("decimals", [3, 6])
def test_rational_patches_as_printed(rng, decimals):
    control = shapes.sphere().pieces[0] * rng.uniform(0.8, 1.6, (8, 1, 1, 1))
    control[..., :3] = control[..., :3] @ np.linalg.qr(rng.normal(size=(3, 3)))[0]
    assert counts(topology_of(np.round(control, decimals))) == (12, 0, 8)


def test_many_imprecise_patches(rng):
    control = subdivide(shapes.torus().pieces[0], 24, 24)
    points = control[:, ::2, ::2, :3] / control[:, ::2, ::2, 3:]
    topology = topology_of(np.round(points + rng.uniform(-5e-5, 5e-5, points.shape), 4))
    assert counts(topology) == (2 * len(points), 0, 0)
    assert euler(topology) == 0


@pytest.mark.parametrize("gap", [1e-2, 1e-3, 1e-4])
@pytest.mark.parametrize("degree", [1, 3])
def test_a_deliberate_gap_stays_open(gap, degree):
    plates = [plate(degree=degree), plate(x=(1 + gap, 2), degree=degree)]
    assert counts(topology_of(plates)) == (0, 8, 0)


def test_tiny_patches_beside_a_large_one_stay_distinct():
    tiny = [plate(x=(k * 3e-7, k * 3e-7 + 2e-7), y=(0, 2e-7), z=1) for k in range(5)]
    assert counts(topology_of([plate(), *tiny])) == (0, 24, 0)
    strips = [plate(x=(k * 1e-7, (k + 1) * 1e-7)) for k in range(5)]
    assert counts(topology_of(strips)) == (4, 12, 0)


def test_the_skins_of_a_thin_wall_stay_apart():
    assert len(Model([shapes.sphere(1), shapes.sphere(1 + 1e-7)]).topology.closed) == 2


def test_sides_with_the_same_ends_and_middle_may_differ():
    left, right = plate(degree=3), plate(x=(1, 2), degree=3)
    right[0, 1:3, 2] = 0.1, -0.1
    assert counts(topology_of([left, right])) == (0, 8, 0)


@pytest.mark.parametrize("error", [0, 1e-6])
def test_three_sides_on_one_edge(error):
    fin = plate()[..., [2, 1, 0]] + (1 + error, 0, 0)
    topology = topology_of([plate(), plate(x=(1, 2)), fin])
    assert topology.uses.max() == 3 and len(topology.closed) == 1


def test_a_patch_that_meets_itself():
    loop = Surface.bezier(
        [[(x, y, z) for z in (0, 1)] for x, y in [(0, 0), (2, 2), (-2, 2), (0, 0)]]
    )
    topology = Model([loop]).topology
    assert topology.edge[0, 1] == topology.edge[0, 3]
    assert counts(topology) == (1, 2, 0)


@pytest.mark.parametrize("shape", [shapes.sphere(), shapes.torus(), shapes.cone(capped=True)])
@pytest.mark.parametrize("fraction", [0, 0.5, 1])
def test_closed_parts_face_outward(rng, shape, fraction):
    control = shape.pieces[0].copy()
    inverted = rng.random(len(control)) < fraction
    control[inverted] = (
        control[inverted].swapaxes(1, 2) if shape.degree == (2, 2) else control[inverted, ::-1]
    )
    topology = topology_of(control)
    assert_array_equal(topology.flipped, inverted)
    assert topology.closed.tolist() == [True]
    assert euler(topology) == (0 if shape.name == "torus" else 2)


def test_open_parts_keep_their_majority(teapot_points):
    nets, few = teapot_points.swapaxes(1, 2).copy(), [0, 5, 12, 17, 22]
    nets[few] = teapot_points[few]
    assert np.flatnonzero(topology_of(nets).flipped).tolist() == few


def test_a_moebius_strip_is_left_as_written():
    a = np.linspace(0, 2 * np.pi, 9)[:, None]
    r, z = 2 + np.cos(a / 2) * [-1, 1], np.sin(a / 2) * [-1, 1]
    strip = Surface.bezier(np.stack([r * np.cos(a), r * np.sin(a), z], -1), degree=1)
    topology = Model([strip]).topology
    assert counts(topology) == (8, 16, 0) and not topology.flipped.any()


def test_degenerate_patches_take_no_part():
    sphere = shapes.sphere().pieces[0]
    line = np.repeat(sphere[:1, :1], 3, axis=1)  # lies on one of the sphere's edges
    topology = topology_of(sphere, line, np.ones((1, 2, 2, 3)), np.zeros((1, 2, 2, 3)))
    assert topology.degenerate.tolist() == [False] * 8 + [True] * 3
    assert topology.uses.max() == 2 and topology.closed[0] and not topology.open.any()


@pytest.mark.parametrize(
    ("name", "genus"),
    [(f"bezierview/{name}.bv", 0) for name in ("sphere", "cubeg2", "cube")]
    + [("geomview/torus.bez", 1)],
)
def test_closed_samples(samples, name, genus):
    topology = renderer.load(samples / name).topology
    assert topology.closed.tolist() == [True]
    assert euler(topology) == 2 - 2 * genus


def test_three_faces_of_a_tetrahedron(samples):
    assert counts(renderer.load(samples / "bezierview/tri1.bv").topology) == (3, 3, 3)


@pytest.mark.parametrize("count", [60, 6000])
def test_near_pairs_match_a_kd_tree(rng, count):
    points, reach = rng.random((count, 3)), 10 ** rng.uniform(-3, 0, count) / count ** (1 / 3)
    points[::2] = points[1::2] + rng.normal(size=(count // 2, 3)) * reach[::2, None] / 4
    near = KDTree(points).query_ball_point(points, reach, p=np.inf)
    expected = [(i, j) for i in range(count) for j in sorted(near[i]) if i < j and i in near[j]]
    found = np.sort(graphs.find_near_pairs(points, reach), axis=0).T.tolist()
    assert expected and sorted(map(tuple, found)) == expected


def test_components_match_scipy(rng):
    a, b = rng.integers(3000, size=(2, 2000))
    expected = connected_components(coo_array((np.ones(2000), (a, b)), (3000, 3000)), False)[1]
    assert_array_equal(graphs.dense_labels(graphs.connected_components(3000, a, b))[0], expected)
