"""Build solids by extruding or revolving a plane region.

The outlines are nested by the even-odd rule into regions with holes. Each coedge of a region traces
a wall, and a copy of the region caps each end. Adjacent faces are given the same `Edge`, so the
solid is closed by construction and needs no sewing.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from renderer.brep.coedges import Coedge, Edge, border
from renderer.brep.face import Face
from renderer.kernel.bezier import cartesian, homogeneous
from renderer.kernel.vectors import frame_around, norm
from renderer.model.model import Model
from renderer.splines.conversion import join_pieces, join_weights
from renderer.splines.curve import Curve
from renderer.splines.surface import Surface
from renderer.support.arrays import Floats
from renderer.support.errors import InputError

# Distances below this fraction of the outlines' size count as zero, in the tests of whether a point
# moves and (ten times looser) whether it lies in a plane. The value is empirical.
_NEAR = 1e-7
# The sample steps per piece of an outline, in those tests and in the test of nesting.
_SAMPLES = 8


class Motion(NamedTuple):
    """A chain of Bézier pieces whose control points are 4×4 matrices, for homogeneous points."""

    matrices: Floats  # (pieces, degree + 1, 4, 4)
    closed: bool

    def path(self, point: Floats) -> Floats:
        """Return the Bézier pieces (pieces, degree + 1, 4) that a homogeneous point (4,) traces."""
        return np.asarray(self.matrices @ point)


def sweep_solid(outlines: Sequence[Curve], motion: Motion) -> Model:
    """Build one solid for each outer outline. An outline inside another is a hole in it."""
    samples = [homogeneous(outline.sample(_SAMPLES))[:, :3] for outline in outlines]
    to_space, size = _fit_plane(np.concatenate(samples))
    flat = [_drop_z(outline.transformed(np.linalg.inv(to_space))) for outline in outlines]
    backward = _moves_backward(np.concatenate(samples), to_space, motion)
    faces = []
    for outline, region in _find_regions(flat, size):
        faces += [
            face.replace(name=outline.name, group=outline.group)
            for face in _build_faces(region, to_space, motion, backward, size)
        ]
    return Model(faces)


def _moves_backward(samples: Floats, to_space: Floats, motion: Motion) -> bool:
    """Return whether the points (n, 3) leave their plane against its normal.

    Raise an `InputError` if they leave toward both sides of the plane, or toward neither.
    """
    points = homogeneous(samples)
    step = cartesian(points @ motion.matrices[0, 1].T) - cartesian(points @ motion.matrices[0, 0].T)
    rise = step @ (motion.matrices[0, 0] @ to_space)[:3, 2]
    slack = _NEAR * norm(step).max()
    if (rise.min() < -slack) == (rise.max() > slack):
        raise InputError(
            "profile: expected outlines that all move off to one side of their plane; "
            "these slide along it, or cross the axis"
        )
    return bool(rise.max() <= slack)


def _fit_plane(points: Floats) -> tuple[Floats, float]:
    """Return a 4×4 matrix from the xy plane to the plane of `points` (n, 3), and their radius."""
    middle = (points.min(axis=0) + points.max(axis=0)) / 2
    offsets = points - points.mean(axis=0)
    axes = frame_around(np.linalg.eigh(offsets.T @ offsets)[1][:, 0])
    size = float(norm(points - middle).max())
    if not size or abs(offsets @ axes[2]).max() > 10 * _NEAR * size:
        raise InputError("profile: expected closed outlines that lie in one plane")
    matrix = np.eye(4)
    matrix[:3, :3], matrix[:3, 3] = axes.T, middle - ((middle - points[0]) @ axes[2]) * axes[2]
    return matrix, size


def _drop_z(outline: Curve) -> Curve:
    exact = outline.converted("nurbs")
    return exact.replace(points=exact.points[:, :2])


def _find_regions(outlines: list[Curve], size: float) -> Iterator[tuple[Curve, Face]]:
    """Yield each outer outline, and the face that lies inside it and outside its holes.

    Outlines that only overlap make separate solids, which overlap too.
    """
    side = 1.25 * size * np.array([-1, 1])
    corners = np.stack(np.broadcast_arrays(side[:, None], side, 0), axis=2)
    plane = Surface.bezier(corners, breakpoints=(side, side))

    def region(index: int, holes: Sequence[int] = ()) -> Face:
        try:
            return plane.trimmed(outlines[index], [outlines[k] for k in holes])
        except InputError as error:
            cause = str(error).partition(": ")[2].partition(", found")[0]
            raise InputError(f"profile: curve {index + 1} or a hole in it: {cause}") from None

    alone = [region(k) for k in range(len(outlines))]
    samples = [outline.sample(_SAMPLES) for outline in outlines]
    # within[i, j] says that outline i is inside outline j. Boxes rule out most pairs cheaply.
    low, high = (np.array([f(points, axis=0) for points in samples]) for f in (np.min, np.max))
    margin = 0.02 * (high - low)
    within = ((low[:, None] >= low - margin) & (high[:, None] <= high + margin)).all(axis=2)
    for inner, outer in zip(*np.nonzero(within), strict=True):
        within[inner, outer] = inner != outer and alone[outer].contains(*samples[inner].T).all()
    # An outline that is drawn twice, as for a fill and a stroke, counts once.
    single = ~np.tril(within & within.T).any(axis=1)
    within &= single & single[:, None]
    depth = within.sum(axis=1)
    for k in np.flatnonzero(single & (depth % 2 == 0)).tolist():
        holes = np.flatnonzero(within[:, k] & (depth == depth[k] + 1)).tolist()
        yield outlines[k], region(k, holes) if holes else alone[k]


def _build_faces(
    region: Face, to_space: Floats, motion: Motion, backward: bool, size: float
) -> list[Face]:
    """Build the walls and caps of one solid.

    `backward` says that the region moves against its own normal.
    """
    first, last = motion.matrices[0, 0], motion.matrices[-1, -1]

    def moves(points: Floats) -> bool:
        moved = cartesian(points @ motion.matrices[0, 1].T)
        return bool(norm(moved - cartesian(points @ first.T)).max() > _NEAR * size)

    walls: list[Face] = []
    caps: tuple[list[list[Coedge]], ...] = [], []
    for loop in region.loops:
        curves = [join_weights(coedge.control) @ to_space.T for coedge in loop]
        # A rail is the edge that a vertex traces. A vertex on the axis has none.
        rails = [Edge(motion.path(c[0, 0])) if moves(c[0, 0]) else None for c in curves]
        for cap in caps:
            cap.append([])
        for k, (coedge, curve) in enumerate(zip(loop, curves, strict=True)):
            start = end = Edge(curve @ first.T)
            # A curve that lies on the axis makes no wall, and the two caps meet there.
            if moves(curve):
                end = start if motion.closed else Edge(curve @ last.T)
                wall = _build_wall(curve, motion)
                edges = start, rails[(k + 1) % len(loop)], end, rails[k]
                sides = [
                    Coedge(side.control, edges[j], j > 1)
                    for j, side in enumerate(border(wall.domain))
                ]
                walls.append(Face.of(wall, [sides], flipped=backward))
            for cap, edge in zip(caps, (start, end), strict=True):
                cap[-1].append(Coedge(coedge.control, edge))
    if motion.closed:
        return walls
    return walls + [
        Face.of(region.surface.transformed(matrix @ to_space), loops, flipped=flipped)
        for matrix, loops, flipped in zip(
            (first, last), caps, (not backward, backward), strict=True
        )
    ]


def _build_wall(curve: Floats, motion: Motion) -> Surface:
    """Build the surface that segments (n, p+1, 4) trace. u follows them, and v the motion."""
    net = np.einsum("jab,ib->ija", join_pieces(motion.matrices, 0), join_pieces(curve, 0))
    degrees = curve.shape[1] - 1, motion.matrices.shape[1] - 1
    weights = None if (net[..., 3] == 1).all() else net[..., 3]
    return Surface.bezier(cartesian(net), weights, degree=degrees)
