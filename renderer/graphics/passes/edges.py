"""The lines that lie on surfaces: the borders of faces, their seams, and contours."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from renderer.graphics import palette
from renderer.graphics.detail.contours import Contours
from renderer.graphics.detail.edge_features import NEVER_TINY
from renderer.graphics.frame import Batch, Frame
from renderer.graphics.gl.strokes import Strokes
from renderer.graphics.overlays.inspection import edge_kinds
from renderer.support.arrays import Floats
from renderer.support.settings import DEFAULT_PIXEL_ERROR

# Line widths in pixels. Seams match the ones that surface_lines.glsl paints on whole patches.
_WIDTHS = {"edges": 1.2, "seams": 3.5}


def list_hidden_lines(show: tuple[str, ...]) -> tuple[str, ...]:
    """Return the overlays whose hidden parts are drawn.

    A picture that shows contours but no visible edges gets no hidden edges either.
    """
    if "hidden-edges" not in show:
        return ()
    only_contours = "silhouettes" in show and "edges" not in show
    return ("silhouettes",) if only_contours else ("edges", "silhouettes")


def edge_strokes(frame: Frame, name: str) -> Iterator[tuple[Strokes, Batch]]:
    """Yield each mesh's "edges" or "seams", with the batch to draw them for."""
    for batch in frame.batches:
        mesh = batch.tessellation
        # A spare mesh lies under a finer one, and its lines would duplicate that mesh's.
        if batch.is_spare or (name == "seams" and mesh.borders.edges is None):
            continue
        strokes = mesh.upload_once(name, batch.shown, partial(_make_strokes, frame, batch, name))
        if strokes.count:
            yield strokes, batch


def contour_strokes(frame: Frame) -> Strokes:
    """Return the contours of all the frame's instances, in view space."""
    found: list[Floats] = [np.zeros((0, 2, 3))]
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
    segments, patches, edges, *_ = batch.tessellation.borders
    shown = slice(None) if batch.shown is None else batch.shown[patches].any(axis=1)
    colours, owners = palette.DARK_INK, _describe_owners(frame, batch)
    if name == "seams" and edges is not None:
        body = frame.scene.bodies[batch.body].model
        kinds = frame.scene.cached(
            f"edge kinds {batch.body}", lambda: edge_kinds(body.brep.trimmed_part)
        )
        colours = np.array(list(palette.SEAMS.values()))[kinds[edges[shown]]]
        # A seam reports a fault, which must show however small the face is.
        owners[:, 3] = NEVER_TINY
    return Strokes(frame.context, segments[shown], colours, _WIDTHS[name], owners=owners[shown])


def _describe_owners(frame: Frame, batch: Batch) -> Floats:
    """Return line.vert's attributes `owners` and `side_normal_*` (n, 10) for a mesh's borders."""
    borders = batch.tessellation.borders
    owners = np.zeros((len(borders.segments), 10))
    if borders.side_normals is None:
        # The patch beside a border may be smaller than a pixel, so all the body's patches own it.
        owners[:, :3] = (len(frame.scene.bodies[batch.body].item) - 1) / 2
        owners[:, 3] = NEVER_TINY
    else:
        owners[:, :2], owners[:, 3] = borders.patches, borders.feature_sizes
        owners[:, 4:] = borders.side_normals.reshape(-1, 6)
    return owners
