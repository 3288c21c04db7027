"""The borders of faces and surfaces: as dark lines, or coloured by how smoothly faces meet."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from renderer.graphics import palette
from renderer.graphics.frame import Batch, Frame
from renderer.graphics.gl.strokes import Strokes
from renderer.graphics.overlays.inspection import edge_kinds

# Line widths in pixels. Seams match the ones that surface_lines.glsl paints on whole patches.
_WIDTHS = {"edges": 1.2, "seams": 3.5}


def edge_strokes(frame: Frame) -> Iterator[tuple[Strokes, range]]:
    """Yield each mesh's lines, with the rows of the frame's instances to draw them for."""
    for name in (name for name in _WIDTHS if name in frame.settings.show):
        for batch in frame.batches:
            mesh = batch.tessellation
            # A spare mesh lies under a finer one, and its lines would duplicate that mesh's.
            if batch.is_spare or (name == "seams" and mesh.borders.edges is None):
                continue
            strokes = mesh.upload_once(
                name, batch.shown, partial(_make_strokes, frame, batch, name)
            )
            if strokes.count:
                yield strokes, batch.rows


def _make_strokes(frame: Frame, batch: Batch, name: str) -> Strokes:
    segments, patches, edges = batch.tessellation.borders
    shown = slice(None) if batch.shown is None else batch.shown[patches].any(axis=1)
    colours = palette.DARK_INK
    if name == "seams" and edges is not None:
        body = frame.scene.bodies[batch.body].model
        kinds = frame.scene.cached(
            f"edge kinds {batch.body}", lambda: edge_kinds(body.brep.trimmed_part)
        )
        colours = np.array(list(palette.SEAMS.values()))[kinds[edges[shown]]]
    return Strokes(frame.context, segments[shown], colours, _WIDTHS[name])
