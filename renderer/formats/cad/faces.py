"""From face records to a `Body`: exact surfaces, pcurves, and the file's own edges and vertices.

The geometry is converted in batches, so that progress can be reported and a face that fails can be
isolated. The topology is then numbered once for all the faces that are left.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from renderer.brep.analytic import KINDS, AnalyticSurfaces
from renderer.brep.body import Body
from renderer.brep.construction import CoedgeTable, add_boundaries, unbounded_body
from renderer.formats.cad import nurbs, process
from renderer.formats.cad.projection import Projector
from renderer.formats.cad.records import (
    Analytic,
    CoedgeRecord,
    FaceRecord,
    GeometryError,
    Plane,
    SplineSurface,
    describe_failure,
)
from renderer.kernel.bezier import cartesian, homogeneous
from renderer.kernel.pools import CurvePool, PiecePool, SurfacePool
from renderer.kernel.ragged import expand_ragged, next_in_cycle, ragged_starts
from renderer.splines.surface import Surface
from renderer.support.arrays import Floats, Ints

# Faces per batch: enough to hide numpy's cost per call, and few enough to report progress.
BATCH = 1000
# How reliable a coordinate of a pcurve's end is. To close a gap in (u, v), the less reliable end
# is moved. Isoparametric pcurves are the most reliable, and poles the least.
_POLE = 0
_CURVED = 1
_CONSTANT = 2
_FREEFORM = Analytic("freeform", origin=(0, 0, 0), x=(0, 0, 0), y=(0, 0, 0), z=(0, 0, 0))


class _Batch(NamedTuple):
    """The geometry of some faces. Coedges are listed face by face and loop by loop."""

    faces: Sequence[FaceRecord]
    surfaces: SurfacePool
    written_surfaces: list[Surface | None]
    loop_counts: Ints  # by face
    loop_sizes: Ints
    coedges: list[CoedgeRecord]
    pcurves: CurvePool
    curves: CurvePool  # of the edges
    coedge_curve: Ints  # an index into `curves`, or −1 at a pole


def build_faces(records: Sequence[FaceRecord]) -> tuple[Body | None, list[int | str]]:
    """Return one body of all the faces, and for each record its face number or why it failed."""
    batches: list[_Batch] = []
    outcomes: list[int | str] = []
    face_count = 0
    for start in range(0, len(records), BATCH):
        process.report("Making faces", start / len(records))
        for result in _convert_or_isolate(records[start : start + BATCH]):
            if isinstance(result, str):
                outcomes.append(result)
            else:
                outcomes += range(face_count, face_count + len(result.faces))
                face_count += len(result.faces)
                batches.append(result)
    return _connect(batches) if batches else None, outcomes


def _convert_or_isolate(records: Sequence[FaceRecord]) -> list[_Batch | str]:
    """Return batches of faces in order.

    A face that fails is isolated by bisection, and is replaced by the reason for its failure.
    """
    try:
        with np.errstate(divide="raise", invalid="raise", over="raise"):
            return [_convert(records)]
    except (ValueError, ArithmeticError, IndexError) as error:
        if len(records) == 1:
            return [describe_failure(error)]
    half = len(records) // 2
    return _convert_or_isolate(records[:half]) + _convert_or_isolate(records[half:])


def _convert(records: Sequence[FaceRecord]) -> _Batch:
    """Convert the surfaces and edges of some faces, and compute their pcurves."""
    loop_face = np.repeat(np.arange(len(records)), [len(record.loops) for record in records])
    loop_sizes = np.array([len(loop) for record in records for loop in record.loops])
    coedges = [coedge for record in records for loop in record.loops for coedge in loop]
    coedge_face = np.repeat(loop_face, loop_sizes)
    coedge_curve, edges = _number_by_identity(coedge.edge for coedge in coedges)
    curves = nurbs.curve_pool([edge.curve for edge in edges])

    given = [record.surface for record in records]
    written = [nurbs.spline_surface(x) if isinstance(x, SplineSurface) else None for x in given]
    is_plane = np.array([isinstance(surface, Plane) for surface in given])
    planes, curved = np.flatnonzero(is_plane), np.flatnonzero(~is_plane)
    frames = np.array([given[k] for k in planes.tolist()], float).reshape(-1, 3, 3)
    curved_records: list[Any] = [written[k] or given[k] for k in curved.tolist()]
    curved_surfaces = nurbs.surface_pool(curved_records)

    # Each kind of coedge gets its pcurve in its own way, at first in the direction of its edge.
    has_edge, on_plane = coedge_curve >= 0, is_plane[coedge_face]
    poles, flat, on_curved = map(
        np.flatnonzero, (~has_edge, has_edge & on_plane, has_edge & ~on_plane)
    )
    pole_ends = np.reshape([coedges[k].pcurve_samples for k in poles.tolist()], (-1, 2, 2))
    flat_frames = frames[np.searchsorted(planes, coedge_face[flat])]
    parts = [
        (poles, CurvePool.of_segments(homogeneous(pole_ends))),
        (flat, _project_onto_planes(curves.take(coedge_curve[flat]), flat_frames)),
    ]
    reliability = np.where(has_edge[:, None], (_CURVED, _CURVED), _POLE)
    if len(on_curved):
        owners = np.searchsorted(curved, coedge_face[on_curved])
        samples = [coedges[k].pcurve_samples for k in on_curved.tolist()]
        projector = Projector(
            curved_surfaces, owners, curves.take(coedge_curve[on_curved]), samples
        )
        projected, is_constant = projector.pcurves()
        parts.append((on_curved, projected))
        reliability[on_curved] = np.where(is_constant, _CONSTANT, _CURVED)
    pcurves = CurvePool.merge(parts).reversed(np.array([coedge.reversed for coedge in coedges]))
    _close_gaps(pcurves, reliability, next_in_cycle(loop_sizes))

    low, high = _face_rectangles(pcurves, np.bincount(coedge_face))
    plane_surfaces = nurbs.plane_pool(frames, low[planes], high[planes])
    surfaces = SurfacePool.merge([(planes, plane_surfaces), (curved, curved_surfaces)])

    # Closing the gaps may have shrunk a pole's pcurve to a point, which bounds nothing.
    start, end = pcurves.ends.swapaxes(0, 1)
    kept = np.flatnonzero(has_edge | (start != end).any(axis=1))
    kept_sizes = np.bincount(expand_ragged(loop_sizes)[0][kept], minlength=len(loop_sizes))
    loop_counts = np.bincount(loop_face[kept_sizes > 0], minlength=len(records))
    if not loop_counts.all():
        raise GeometryError("it has no area")
    return _Batch(
        faces=records,
        surfaces=surfaces,
        written_surfaces=written,
        loop_counts=loop_counts,
        loop_sizes=kept_sizes[kept_sizes > 0],
        coedges=[coedges[k] for k in kept.tolist()],
        pcurves=pcurves if len(kept) == len(coedges) else pcurves.take(kept),
        curves=curves,
        coedge_curve=coedge_curve[kept],
    )


def _connect(batches: Sequence[_Batch]) -> Body:
    """Join the batches. Coedges share the edges and vertices that their records share."""
    faces = [face for batch in batches for face in batch.faces]
    coedges = [coedge for batch in batches for coedge in batch.coedges]
    edge = _number_by_identity(coedge.edge for coedge in coedges)[0]
    vertex, points = _number_by_identity(
        coedge.edge and coedge.edge.vertices[coedge.reversed] for coedge in coedges
    )
    first_curves = ragged_starts(np.array([len(batch.curves) for batch in batches]))
    curve = np.concatenate([x.coedge_curve + k for x, k in zip(batches, first_curves, strict=True)])
    loop_counts = np.concatenate([batch.loop_counts for batch in batches])
    table = CoedgeTable(
        loop_face=np.repeat(np.arange(len(faces)), loop_counts),
        loop_sizes=np.concatenate([batch.loop_sizes for batch in batches]),
        pcurves=CurvePool.concatenate([batch.pcurves for batch in batches]),
        edge=edge,
        reversed=np.array([coedge.reversed for coedge in coedges], bool),
        curve=np.where(edge < 0, -1, curve),
        collapsed=edge < 0,
        vertex=vertex,
        curves=CurvePool.concatenate([batch.curves for batch in batches]),
        points=np.reshape(points, (-1, 3)),
    )
    body = unbounded_body(
        SurfacePool.concatenate([batch.surfaces for batch in batches]),
        np.array([face.flipped for face in faces], bool),
        [surface for batch in batches for surface in batch.written_surfaces],
        _analytic_surfaces(faces),
    )
    solids = np.array([face.solid for face in faces])
    return add_boundaries(replace(body, face_solid=solids), table)


def _number_by_identity(objects: Iterable[Any]) -> tuple[Ints, list[Any]]:
    """Return a number for each object (−1 for None), and the distinct objects in that order."""
    listed = list(objects)
    keys = np.fromiter(map(id, [None, *listed]), np.uint64)
    _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
    # Addresses differ from run to run, so number the objects in order of appearance instead.
    order = np.argsort(first)
    return np.argsort(order)[inverse[1:]] - 1, [listed[k - 1] for k in first[order[1:]].tolist()]


def _analytic_surfaces(faces: Sequence[FaceRecord]) -> AnalyticSurfaces:
    rows = [
        face.surface.analytic if isinstance(face.surface, Plane) else face.analytic or _FREEFORM
        for face in faces
    ]
    frames = np.array([(row.origin, row.x, row.y, row.z) for row in rows], float)
    sizes = np.array([(row.radius, row.minor_radius, row.half_angle) for row in rows], float)
    kinds = np.array([KINDS.index(row.kind) for row in rows])
    return AnalyticSurfaces(kinds, frames[:, 0], frames[:, 1:], *sizes.T)


def _project_onto_planes(curves: CurvePool, frames: Floats) -> CurvePool:
    """Return each curve in the coordinates of its plane.

    `frames` (n, 3, 3) holds an origin, x and y for each curve.
    """
    matrices = np.zeros((len(frames), 4, 4))  # from rows (wx, wy, wz, w) to (wu, wv, 0, w)
    matrices[:, :3, :2] = frames[:, 1:].swapaxes(1, 2)
    matrices[:, 3, :2] = -np.einsum("nk,nik->ni", frames[:, 0], frames[:, 1:])
    matrices[:, 3, 3] = 1
    curve = np.repeat(np.arange(len(curves)), curves.spans)
    controls = [control @ matrices[curve[ids]] for ids, control in curves.segments]
    return CurvePool(PiecePool(controls, curves.segments.ids), curves.spans)


def _close_gaps(pcurves: CurvePool, reliability: Ints, following: Ints) -> None:
    """Move the end of each pcurve and the start of the next to one point, in place."""
    start, end = pcurves.ends[..., :2].swapaxes(0, 1)
    preference = np.sign(reliability[following] - reliability)
    joints = np.select(
        [preference > 0, preference < 0],
        [start[following], end],
        end + (start[following] - end) / 2,
    )
    last_segments = pcurves.starts + pcurves.spans - 1
    for point, segments in ((-1, last_segments), (0, pcurves.starts[following])):
        for chosen, control, row in pcurves.segments.by_degree(segments):
            control[row, point, :2] = joints[chosen] * control[row, point, 3:]


def _face_rectangles(pcurves: CurvePool, coedge_counts: Ints) -> tuple[Floats, Floats]:
    """Return the lowest and highest (u, v), each (faces, 2), of the pcurves' control points."""
    low = pcurves.segments.per_piece(lambda control: cartesian(control)[..., :2].min(axis=1), 2)
    high = pcurves.segments.per_piece(lambda control: cartesian(control)[..., :2].max(axis=1), 2)
    if not np.isfinite([low, high]).all():
        raise GeometryError("its boundary is not finite")
    first_segments = pcurves.starts[ragged_starts(coedge_counts)]
    return np.minimum.reduceat(low, first_segments), np.maximum.reduceat(high, first_segments)
