"""Arithmetic on arrays of vectors, against closed forms."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from renderer.kernel.vectors import distance_to_segments, transform_points


def test_the_distance_to_a_segment_is_that_to_its_interior_or_to_its_nearer_end():
    x, y, z = np.random.default_rng(1).uniform(-4, 7, (3, 200))
    beyond = np.where(x < 0, -x, np.where(x > 3, x - 3, 0))  # the segment is 0 ≤ x ≤ 3
    turn = Rotation.from_rotvec([0.3, -1.1, 0.7])
    points, ends = (turn.apply(p) + 5 for p in (np.c_[x, y, z], [[0, 0, 0], [3, 0, 0]]))
    distance, fraction = distance_to_segments(points, *ends)
    assert distance == pytest.approx(np.sqrt(beyond**2 + y**2 + z**2))
    assert fraction == pytest.approx(np.clip(x / 3, 0, 1))


def test_points_in_a_plane_broadcast_against_segments_that_may_have_no_length():
    points = np.array([[[3.0, 4]], [[-5, 12]]])
    distance, fraction = distance_to_segments(points, np.zeros(2), np.array([[0.0, 0], [6, 0]]))
    assert distance.tolist() == [[5, 4], [13, 13]]
    assert fraction.tolist() == [[0, 0.5], [0, 0]]


def test_points_are_transformed_as_column_vectors():
    turn_then_lift = np.array([[0.0, -1, 0, 0], [1, 0, 0, 0], [0, 0, 1, 5], [0, 0, 0, 1]])
    assert transform_points(np.array([[1.0, 2, 3]]), turn_then_lift).tolist() == [[-2, 1, 8]]
