"""The lines that lie on surfaces: the borders of faces, their seams, and contours."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from renderer.graphics import palette
from renderer.graphics.detail.contours import Contours
from renderer.graphics.detail.tessellations import MeshTessellation
from renderer.graphics.frame import Batch, Frame
from renderer.graphics.gl.strokes import Strokes
from renderer.graphics.overlays.inspection import edge_kinds
from renderer.kernel.vectors import cross, norm
from renderer.support.arrays import Floats
from renderer.support.settings import DEFAULT_PIXEL_ERROR

# Line widths in pixels. Seams match the ones that surface_lines.glsl paints on whole patches.
_WIDTHS = {"edges": 1.2, "seams": 3.5}
# An edge between two narrow faces fades as if they were a feature this many times their width.
# A long strip stays legible at a smaller size than a hole does. The value is empirical.
_STRIP_FACTOR = 2.5
# The feature size, in a body's radii, of an edge that never fades.
_NEVER_TINY = 1e9


def list_hidden_lines(show: tuple[str, ...]) -> tuple[str, ...]:
    """Return the overlays whose hidden parts are drawn.

    A picture that shows contours but no visible edges gets no hidden edges either.
    """
    if "hidden-edges" not in show:
        return ()
    only_contours = "silhouettes" in show and "edges" not in show
    return ("silhouettes",) if only_contours else ("edges", "silhouettes")


def edge_strokes(frame: Frame, name: str) -> Iterator[tuple[Strokes, range]]:
    """Yield each mesh's "edges" or "seams", with the rows of the frame's instances to draw."""
    for batch in frame.batches:
        mesh = batch.tessellation
        # A spare mesh lies under a finer one, and its lines would duplicate that mesh's.
        if batch.is_spare or (name == "seams" and mesh.borders.edges is None):
            continue
        strokes = mesh.upload_once(name, batch.shown, partial(_make_strokes, frame, batch, name))
        if strokes.count:
            yield strokes, batch.rows


def contour_strokes(frame: Frame) -> Strokes:
    """Return the contours of all the frame's instances, in view space."""
    found = [np.zeros((0, 2, 3))]
    max_lift = DEFAULT_PIXEL_ERROR * frame.frustum.pixel
    for batch in frame.batches:
        if not batch.is_spare:
            mesh, body = batch.tessellation, frame.scene.bodies[batch.body]
            make = partial(Contours, body, mesh.indexed, batch.shown)
            contours = mesh.upload_once("contours", batch.shown, make)
            matrices = frame.view_from_mesh[batch.rows.start : batch.rows.stop]
            found.append(contours.trace(matrices, frame.frustum.perspective, max_lift))
    return Strokes(frame.context, np.concatenate(found), palette.DARK_INK, _WIDTHS["edges"])


def _make_strokes(frame: Frame, batch: Batch, name: str) -> Strokes:
    segments, patches, edges = batch.tessellation.borders
    shown = slice(None) if batch.shown is None else batch.shown[patches].any(axis=1)
    colours, owners = palette.DARK_INK, _describe_owners(frame, batch)
    if name == "seams" and edges is not None:
        body = frame.scene.bodies[batch.body].model
        kinds = frame.scene.cached(
            f"edge kinds {batch.body}", lambda: edge_kinds(body.brep.trimmed_part)
        )
        colours = np.array(list(palette.SEAMS.values()))[kinds[edges[shown]]]
        # A seam reports a fault, which must show however small the face is.
        owners[:, 3] = _NEVER_TINY
    return Strokes(frame.context, segments[shown], colours, _WIDTHS[name], owners=owners[shown])


def _describe_owners(frame: Frame, batch: Batch) -> Floats:
    """Return the attribute `owners` (n, 4) of line.vert, for each segment of a mesh's borders."""
    mesh, borders = batch.tessellation, batch.tessellation.borders
    if borders.edges is None:
        # The patch beside a border may be smaller than a pixel, so all the body's patches own it.
        half = (len(frame.scene.bodies[batch.body].item) - 1) / 2
        return np.tile([half, half, half, _NEVER_TINY], (len(borders.segments), 1))
    extents, widths = _measure_faces(mesh.indexed)
    beside = borders.patches.clip(max=len(extents) - 1)
    sizes = np.minimum(extents[beside].min(axis=1), _STRIP_FACTOR * widths[beside].max(axis=1))
    return np.column_stack([borders.patches, np.zeros(len(sizes)), sizes])


def _measure_faces(mesh: MeshTessellation) -> tuple[Floats, Floats]:
    """Return each trimmed face's diagonal and mean width, indexed by its first patch.

    A face that is not in the mesh, as the last entry never is, counts as large.
    """
    points, face = mesh.vertices[:, :3], mesh.vertices[:, 5].astype(int)
    count = face.max() + 2
    low, high = np.full((3, count), np.inf), np.full((3, count), -np.inf)
    for axis, values in enumerate(points.T.astype(float)):
        np.minimum.at(low[axis], face, values)
        np.maximum.at(high[axis], face, values)
    a, b, c = points[mesh.corners.T]
    areas = np.bincount(face[mesh.corners[:, 0]], norm(cross(b - a, c - a)) / 2, count)
    segments, beside, _ = mesh.borders
    lengths = np.repeat(norm(segments[:, 1] - segments[:, 0]), 2)
    perimeters = np.bincount(beside.ravel().clip(max=count - 1), lengths, count)
    # A long strip's area is its width times half its perimeter.
    measures = norm((high - low).T), 2 * areas / np.maximum(perimeters, 1e-300)
    extents, widths = np.where(areas > 0, measures, _NEVER_TINY).clip(max=_NEVER_TINY)
    return extents, widths
