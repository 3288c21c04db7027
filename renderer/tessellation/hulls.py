"""The edges of the convex hulls of many small control nets at once, by gift wrapping."""

import numpy as np

from renderer.kernel.bezier import cartesian
from renderer.kernel.vectors import batch_slices, cross, dot, norm, normalize
from renderer.kernel.weights import split_to_positive_weights
from renderer.support.arrays import Floats, Ints

# Gift wrapping fails on coplanar points, so every point is moved at random by this fraction of its
# net's size.
_JOGGLE = 1e-7
# Faces that meet at less than this angle, in radians, are one face.
_SAME_FACE = 1e-3


def hull_edges(control: Floats) -> Floats:
    """Return the hull edges (m, 2, 3) of segments (n, p+1, 4) or patches (n, p+1, q+1, 4)."""
    # Only a net with positive weights has a hull that holds its piece.
    control = split_to_positive_weights(control if control.ndim == 4 else control[:, :, None])[0]
    nets = cartesian(control).reshape(len(control), int(np.prod(control.shape[1:-1])), 3)
    if nets.shape[1] <= 3:
        return np.stack([nets, np.roll(nets, 1, axis=1)], axis=2).reshape(-1, 2, 3)
    edges = (_gift_wrap(nets[batch]) for batch in batch_slices(len(nets), 4 * nets.shape[1]))
    return np.concatenate([np.zeros((0, 2, 3)), *edges])


def _gift_wrap(nets: Floats) -> Floats:
    """Return the edges (m, 2, 3) between non-coplanar faces of the hulls of nets (n, k, 3)."""
    count, size = nets.shape[:2]
    points = nets - nets.mean(axis=1, keepdims=True)
    points /= abs(points).max(axis=(1, 2), keepdims=True) + 1e-300
    points += _JOGGLE * np.random.default_rng(0).normal(size=(size, 3))
    # The first edge leaves the lowest point at the least slope, as seen along y.
    net, a = np.arange(count), points[..., 2].argmin(axis=1)
    lowest = points[net, a]
    b = _pivot(points, lowest, lowest + np.array([0, 1.0, 0]), (a, a))
    # apex[net, a, b] is the third corner of the face that has the edge from a to b.
    apex = np.full((count, size, size), -1, np.int16)
    while len(net):
        c = _pivot(points[net], points[net, a], points[net, b], (a, b))
        apex[net, a, b], apex[net, b, c], apex[net, c, a] = c, a, b
        across = np.stack([np.tile(net, 3), np.concatenate([b, c, a]), np.concatenate([a, b, c])])
        waiting = np.unique(np.ravel_multi_index(across[:, apex[*across] < 0], apex.shape))
        net, a, b = np.unravel_index(waiting, apex.shape)
    net, a, b = np.nonzero(np.triu(apex >= 0))
    start, edge = points[net, a], points[net, b] - points[net, a]
    left = normalize(cross(edge, points[net, apex[net, a, b]] - start))
    right = normalize(cross(points[net, apex[net, b, a]] - start, edge))
    sharp = norm(left - right) > _SAME_FACE
    return np.stack([nets[net, a], nets[net, b]], axis=1)[sharp]


def _pivot(points: Floats, start: Floats, end: Floats, on_edge: tuple[Ints, Ints]) -> Ints:
    """Return the index (n,) of the first point that a plane meets as it rotates about an edge."""
    # The net's mean is inside its hull, so from there the angles cannot wrap around.
    inward = points.mean(axis=1) - start
    outward = normalize(cross(end - start, inward))
    inward = normalize(cross(outward, end - start))
    offsets = points - start[:, None]
    angles = np.arctan2(dot(offsets, outward[:, None]), dot(offsets, inward[:, None]))
    for own in on_edge:
        angles[np.arange(len(points)), own] = -np.inf
    return np.asarray(angles.argmax(axis=1))
