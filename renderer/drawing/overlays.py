"""The overlays of a picture as vectors: curves, control nets, constructions, labels and dimensions.

The code in `graphics/overlays` lays them out, exactly as for a picture. Its strokes are read back
here without ever being uploaded, and its labels become text.
"""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np

from renderer.drawing.fitting import fit_paths
from renderer.drawing.lines import Kind, Lines, mark_changes
from renderer.drawing.page import Chip, Dots, Mark, Pen, Stroke, Text
from renderer.drawing.visibility import Occluders
from renderer.graphics.arrangement import arrange_dimensions, arrange_model
from renderer.graphics.gl.strokes import Strokes
from renderer.graphics.overlays.curves import curve_strokes
from renderer.graphics.overlays.dimensions import draw_dimensions
from renderer.graphics.overlays.drawing import prepare_diagram
from renderer.graphics.overlays.lines import is_shown, line_strokes
from renderer.graphics.overlays.sheet import (
    HALO_WIDTH,
    Label,
    Sheet,
    lay_out_label,
)
from renderer.graphics.overlays.ticks import draw_ticks, has_ticks
from renderer.graphics.passes.points import Cloud
from renderer.graphics.scene import Scene
from renderer.kernel.ragged import indices_by_label
from renderer.model.model import Model
from renderer.support.arrays import Floats, Ints, Pixels
from renderer.support.settings import Settings

if TYPE_CHECKING:
    import moderngl

# The pixel error that the overlays are given. Curves get a quarter of it, which is about the error
# of the chords of edges.
_PIXEL_ERROR = 0.1
# The overlays that are lines in space, each of which gets a group of its own name.
LINE_OVERLAYS = ("hulls", "normals", "comb", "axes", "control-net")


class Overlays(NamedTuple):
    curves: Lines  # the model's free curves, in view space
    colours: Floats  # (k, 3) a curve whose `colour` is i has the colour in row i − 1
    strokes: list[tuple[str, Strokes, Floats]]  # each with its group, and its ends in view space
    labels: dict[str, list[Mark]]  # by group


class _VectorSheet(Sheet):
    """A sheet that keeps its labels as text. Their pixels serve only to measure them."""

    def __init__(self, scene: Scene, settings: Settings, scale: float) -> None:
        super().__init__(scene, settings, scene.frustum(settings), scale)
        self.marks: list[Mark] = []
        # The picture is kept with its label, so that no other object can take its id.
        self._labels: dict[int, tuple[Label, float, Floats, Pixels]] = {}

    def rasterise(self, label: Label, size: float, colour: Floats, padding: float = 0) -> Pixels:
        picture = super().rasterise(label, size, colour, padding)
        self._labels[id(picture)] = label, size, colour, picture
        return picture

    def add_card(self, picture: Pixels, corner: Floats) -> None:
        label, size, colour, _ = self._labels[id(picture)]
        height, width = picture.shape[:2]
        paper = tuple(self.paper.tolist())
        if label.on_chip:
            self.marks.append(Chip((float(corner[0]), float(corner[1]), width, height), paper))
        halo = None if label.on_chip else Pen(paper, 2 * HALO_WIDTH * size)
        runs = [run for run in lay_out_label(label, size) if run[1]]
        # The runs are laid out with y down. Their ink is centred on the picture.
        boxes = np.array(
            [np.add(font.getbbox(text, anchor="ls"), 2 * at) for at, text, font in runs]
        )
        middle = (boxes[:, :2].min(axis=0) + boxes[:, 2:].max(axis=0)) / 2
        for at, text, font in runs:
            x, y = (corner + np.array([width, height]) / 2 + (at - middle) * (1, -1)).tolist()
            file = Path(str(font.path))
            self.marks.append(Text(text, (x, y), file, font.size, tuple(colour.tolist()), halo))


def collect_overlays(model: Model, settings: Settings, pen_scale: float) -> Overlays:
    """Return the overlays of one view. The settings must have an eye and a target."""
    # A scene and its strokes use their context only when they are drawn, which these never are.
    scene = Scene(cast("moderngl.Context", None), arrange_model(model, settings))
    scene.set_hidden(settings.hide)
    settings = replace(settings, pixel_error=_PIXEL_ERROR)
    sheet = _VectorSheet(scene, settings, pen_scale)
    diagram = prepare_diagram(sheet, settings)
    diagram.draw_beneath_curves()
    beneath_count = len(sheet.strokes)
    diagram.draw_above_curves()
    above = "construction" if diagram.constructions else "control-points"
    strokes = [
        ("control-polygon" if index < beneath_count else above, each, each.segments)
        for index, each in enumerate(sheet.strokes)
    ]
    for name in (name for name in LINE_OVERLAYS if is_shown(name, settings)):
        alone = replace(settings, show=(name,))
        found = line_strokes(scene, alone, curves=not diagram.polygons, dimmed=diagram.has_focus)
        strokes += [(name, each, sheet.frustum.to_view(each.segments)) for each in found]
    if (cloud := Cloud(scene, settings).strokes).count:
        strokes.append(("points", cloud, sheet.frustum.to_view(cloud.segments)))
    ticks, measured = (_VectorSheet(scene, settings, pen_scale) for _ in range(2))
    if has_ticks(model, settings):
        draw_ticks(ticks, model, settings)
        strokes += [("axes", each, each.segments) for each in ticks.strokes]
    draw_dimensions(measured, arrange_dimensions(model, settings), depth=1.0)
    strokes += [("dimensions", each, each.segments) for each in measured.strokes]

    curves = curve_strokes(scene, settings, sheet.frustum)
    colours, colour = _tabulate_colours(curves)
    lines = Lines.of(
        curves.segments, _number_chains(curves.segments, colour), Kind.CURVE, colour + 1
    )
    labels = {"labels": sheet.marks + ticks.marks, "dimensions": measured.marks}
    return Overlays(lines, colours, strokes, labels)


def draw_strokes(
    strokes: Strokes, ends: Floats, occluders: Occluders, pen_scale: float
) -> list[Mark]:
    """Return the marks for strokes with these `ends` (n, 2, 3), faint where they are hidden."""
    colours, colour = _tabulate_colours(strokes)
    lines = Lines.of(ends, _number_chains(ends, colour), Kind.CURVE, colour)
    lines = occluders.view.project_lines(lines, with_clip=not strokes.ignores_section)
    is_hidden = np.zeros(len(lines.ends), bool)
    if strokes.hidden_opacity < 1:
        lines, is_hidden = occluders.split(lines, lambda done: None)
    marks: list[Mark] = []
    for chosen, fading in ((is_hidden, strokes.hidden_opacity), (~is_hidden, 1.0)):
        part, opacity = lines.take(chosen), round(strokes.opacity * fading, 3)
        for index, rows in enumerate(indices_by_label(part.colour, len(colours))):
            if not (opacity and len(rows)):
                continue
            own = part.take(rows)
            pen = Pen(tuple(colours[index].tolist()), strokes.width * pen_scale, opacity)
            if strokes.are_dots:
                marks.append(Dots(own.ends[:, 0, :2], pen))
            else:
                marks.append(Stroke(fit_paths(own), pen))
    return marks


def _tabulate_colours(strokes: Strokes) -> tuple[Floats, Ints]:
    """Return the distinct colours (k, 3), and each segment's index (n,) among them."""
    colours = np.broadcast_to(strokes.colours, (strokes.count, 3))
    codes = np.rint(255 * colours) @ (65536, 256, 1)
    _, first, index = np.unique(codes, return_index=True, return_inverse=True)
    return colours[first], index


def _number_chains(ends: Floats, colour: Ints) -> Ints:
    """Number the runs (n,) of segments of one colour that each start where the last one ended."""
    is_first = mark_changes(colour)
    is_first[1:] |= (ends[1:, 0] != ends[:-1, 1]).any(axis=1)
    return np.cumsum(is_first)
