"""Composes the page of a drawing: its views, and each view's lines with their pens."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from renderer.drawing.fitting import fit_paths
from renderer.drawing.layout import CAPTION_SIZE, Cell, lay_out_page
from renderer.drawing.lines import Kind
from renderer.drawing.linework import Linework, Report, trace_linework
from renderer.drawing.overlays import LINE_OVERLAYS, collect_overlays, draw_strokes
from renderer.drawing.page import RGB, Dots, Mark, Page, Paths, Pen, Picture, Stroke, Text
from renderer.drawing.view import View
from renderer.graphics import palette
from renderer.graphics.arrangement import arrange_clip, arrange_model, list_arrangement_warnings
from renderer.graphics.framing import Framing
from renderer.graphics.overlays.curves import CURVE_WIDTH
from renderer.graphics.overlays.placed import placed_bodies
from renderer.graphics.overlays.sheet import choose_line_scale
from renderer.kernel.ragged import indices_by_label
from renderer.model.model import Model
from renderer.support.arrays import Floats
from renderer.support.errors import warn
from renderer.support.resources import font_file
from renderer.support.settings import Settings
from renderer.tessellation.budget import keep_freed_memory

# The widths of the pens, in nominal pixels. At a true scale they are about 0.42 and 0.21 mm, in the
# ratio of two to one that drawing standards ask for.
_WIDE = 1.6
_NARROW = 0.8
_FINE = 0.5
# The lengths of a hidden line's dashes and gaps, in nominal pixels.
_DASHES = 6.0, 3.0
# The group and the pen's width for each kind of visible line.
_STYLES = {
    Kind.WIREFRAME: ("wireframe", _FINE),
    Kind.ISOLINE: ("isolines", _FINE),
    Kind.TANGENT_EDGE: ("tangent-edges", _NARROW),
    Kind.SILHOUETTE: ("silhouettes", _WIDE),
    Kind.BOUNDARY: ("boundaries", _WIDE),
    Kind.EDGE: ("edges", _WIDE),
    Kind.SECTION: ("section", _WIDE),
    Kind.CURVE: ("curves", CURVE_WIDTH),
}
# The groups from the lowest to the highest.
_GROUPS = (
    *("shading", "hatching", "hidden-edges"),
    *(name for name, _ in _STYLES.values() if name != "curves"),
    *(name for name in LINE_OVERLAYS if name != "control-net"),
    *("control-polygon", "curves", "points", "control-net", "control-points", "construction"),
    *("labels", "dimensions", "captions"),
)
# The overlays that only a shaded picture can show.
_SHADED_OVERLAYS = ("ground", "seams", "occlusion")
# A shaded picture has this many pixels along each pixel of the page, which is 192 to the inch.
_OVERSAMPLING = 2
# It has fewer if its longer side would otherwise have more than this many, to save memory.
_LARGEST_PICTURE = 6000


class Paper(NamedTuple):
    """What a drawing needs to know besides the settings of a picture."""

    is_shaded: bool = False  # the shaded picture goes under the lines
    scale: float | None = None  # a length on paper divided by the same length in the model
    keeps_size: bool = False  # even with a scale, the page has the size in the settings


def compose_page(model: Model, settings: Settings, paper: Paper, report: Report) -> Page:
    keep_freed_memory()
    pen_scale = choose_line_scale(settings.size) if paper.scale is None else 1.0
    layout = lay_out_page(Framing(model), settings, paper.scale, paper.keeps_size, pen_scale)
    ink = tuple(palette.ink_on(settings.background).tolist())
    groups: dict[str, list[Mark]] = defaultdict(list)
    if paper.is_shaded:
        report("shading", None)
        groups["shading"] += _shade_cells(model, layout.cells, pen_scale)
    else:
        # In a shaded drawing, the painter warns about the arrangement.
        warn(list_arrangement_warnings(model, settings), "")
        if left_out := [name for name in _SHADED_OVERLAYS if name in settings.show]:
            warn([f"a drawing shows {' and '.join(left_out)} only if a shading is given"], "")
    for cell in layout.cells:
        for name, mark in _draw_view(model, cell.settings, paper, ink, pen_scale, report):
            groups[name].append(_move_mark(mark, *cell.corner))
        if cell.caption:
            size, (left, bottom) = CAPTION_SIZE * pen_scale, cell.corner
            position = left + 0.75 * size, bottom + cell.settings.size[1] - 1.5 * size
            groups["captions"].append(Text(cell.caption, position, font_file(), size, ink))
    ordered = {name: groups[name] for name in _GROUPS if groups[name]}
    return Page(layout.size, model.name, settings.background, paper.scale is not None, ordered)


def _draw_view(
    model: Model, settings: Settings, paper: Paper, ink: RGB, pen_scale: float, report: Report
) -> Iterator[tuple[str, Mark]]:
    """Yield the marks of one view, each with the name of its group."""
    shown, settings = arrange_model(model, settings), arrange_clip(model, settings)
    overlays = collect_overlays(model, settings, pen_scale)
    bodies, view = placed_bodies(shown, settings.hide), View.of(shown, settings)
    linework = trace_linework(bodies, overlays.curves, view, settings, pen_scale, report)
    report("fitting curves", None)
    colours = np.vstack([ink, overlays.colours])
    is_technical = paper.scale is not None or model.unit is not None
    yield from _stroke_linework(linework, colours, pen_scale, is_technical)
    for name, strokes, ends in overlays.strokes:
        for mark in draw_strokes(strokes, ends, linework.occluders, pen_scale):
            yield name, mark
    for name, marks in overlays.labels.items():
        yield from ((name, mark) for mark in marks)


def _stroke_linework(
    linework: Linework, colours: Floats, pen_scale: float, is_technical: bool
) -> Iterator[tuple[str, Mark]]:
    """Fit paths to the lines. In a technical drawing, free curves are no wider than edges."""
    lines, is_hidden, ink = linework.lines, linework.is_hidden, tuple(colours[0].tolist())
    if len(linework.hatching):
        yield "hatching", Stroke(Paths.of_segments(linework.hatching), Pen(ink, _FINE * pen_scale))
    if len((hidden := fit_paths(lines.take(is_hidden))).curves):
        dashes = tuple(length * pen_scale for length in _DASHES)
        pen = Pen(ink, _NARROW * pen_scale, dashes=dashes)
        yield "hidden-edges", Stroke(hidden, pen)
    for kind, (name, width) in _STYLES.items():
        own = lines.take(~is_hidden & (lines.kind == kind))
        scaled = pen_scale * (min(width, _WIDE) if is_technical else width)
        for index, rows in enumerate(indices_by_label(own.colour, len(colours))):
            if len(rows) and len((paths := fit_paths(own.take(rows))).curves):
                yield name, Stroke(paths, Pen(tuple(colours[index].tolist()), scaled))


def _shade_cells(model: Model, cells: list[Cell], pen_scale: float) -> Iterator[Picture]:
    """Yield each view's picture, without whatever the drawing has as vectors."""
    from renderer.graphics.offscreen import Offscreen

    with closing(Offscreen()) as offscreen:
        for cell in cells:
            (width, height), show = cell.settings.size, cell.settings.show
            factor = min(_OVERSAMPLING, _LARGEST_PICTURE / max(width, height))
            settings = replace(
                cell.settings,
                size=(max(round(factor * width), 1), max(round(factor * height), 1)),
                show=("caps", *(name for name in _SHADED_OVERLAYS if name in show)),
                background=(*cell.settings.background[:3], 0.0),
                construction=None,
                dimension=(),
            )
            pixels = offscreen.image(
                model, settings, factor * pen_scale, with_legend=cell is cells[-1]
            )
            yield Picture(pixels, (*cell.corner, width, height))


def _move_mark(mark: Mark, x: int, y: int) -> Mark:
    offset = np.array([x, y])
    if isinstance(mark, Stroke):
        return mark._replace(paths=mark.paths._replace(curves=mark.paths.curves + offset))
    if isinstance(mark, Dots):
        return mark._replace(centres=mark.centres + offset)
    if isinstance(mark, Text):
        return mark._replace(position=(mark.position[0] + x, mark.position[1] + y))
    left, bottom, width, height = mark.box
    return mark._replace(box=(left + x, bottom + y, width, height))
