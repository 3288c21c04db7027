"""The broad-phase test may skip sewing's search only if that search would find nothing."""

import numpy as np
import pytest

import renderer
from renderer.brep.sewing import partial_edges
from renderer.brep.sewing.coedges import TOLERANCES, tolerance_scale
from renderer.brep.sewing.sieve import are_apart
from renderer.kernel.bezier import elevate, homogeneous, restrict
from renderer.kernel.curve_matching import match_curves
from renderer.kernel.pools import CurvePool, PiecePool
from renderer.kernel.space_curves import SpaceCurves


def count_matches(segments):
    ones = np.ones(len(segments), int)
    pool = CurvePool(segments, ones)
    curves = SpaceCurves(pool.derivatives, np.arange(len(ones)), 0.0 * ones, 1.0 * ones, ones)
    tolerances = TOLERANCES[:1] * tolerance_scale(curves.ends.reshape(-1, 3))
    return len(match_curves(curves, lambda a, b: np.ones(len(a)), tolerances)[1].first)


@pytest.mark.parametrize("part", [(0, 1), (0, 0.4), (0.3, 0.8), (0.999, 1)])
@pytest.mark.parametrize("seed", range(5))
def test_a_curve_and_a_part_of_it_are_not_apart_unless_one_is_moved_away(seed, part):
    random = np.random.default_rng(seed)
    points = np.linspace((0, 0, 0), (3, 0, 0), 4) + random.uniform(-0.5, 0.5, (4, 3))
    curve = homogeneous(points, random.uniform(1, 2, 4))
    piece = elevate(restrict(curve, *part, axis=0), 4, axis=0)[::-1]
    for shift, apart in ((0, False), (2e-6, False), (0.5, True)):
        moved = piece + piece[:, 3:] * (0, 0, shift, 0)
        segments = PiecePool.of([curve[None], moved[None]])
        assert are_apart(segments, TOLERANCES[0], 1.0) == apart
        assert (count_matches(segments) == 0) == apart


def test_the_teapot_is_sewn_without_a_search(teapot, monkeypatch):
    monkeypatch.setattr(partial_edges, "match_curves", lambda *_: pytest.fail("it searched"))
    assert renderer.load(teapot.patch_sets[0].control[..., :3]).brep.edge_open.sum() == 16
