"""Everything that is drawn over the surfaces, in the order in which it is drawn."""

from typing import NamedTuple

import numpy as np

from renderer.graphics.camera import VIEW_FROM_FRUSTUM, view_matrix
from renderer.graphics.gl.strokes import Strokes
from renderer.graphics.overlays import legend, subjects
from renderer.graphics.overlays.curves import CURVE_WIDTH, compared_curves, curve_strokes
from renderer.graphics.overlays.diagram import Diagram
from renderer.graphics.overlays.lines import line_strokes
from renderer.graphics.overlays.placed import shown_bodies
from renderer.graphics.overlays.polygons import Polygons, are_shown
from renderer.graphics.overlays.sheet import BEHIND_ON_PATCH, Card, Sheet
from renderer.graphics.scene import Scene
from renderer.support.arrays import Floats
from renderer.support.settings import Settings
from renderer.tessellation.screen.frustum import Frustum


class Overlays(NamedTuple):
    strokes: list[tuple[Strokes, Floats]]  # each with its matrix to view space
    labels: list[Card]
    legend: list[Card]


def build_overlays(
    scene: Scene, settings: Settings, frustum: Frustum, scale: float, with_legend: bool
) -> Overlays:
    """Return a frame's overlays in drawing order. `frustum` is in the scene's coordinates."""
    sheet = Sheet(scene, settings, frustum, scale)
    diagram = prepare_diagram(sheet, settings)
    diagram.draw_beneath_curves()
    if (curves := curve_strokes(scene, settings, frustum)).count:
        sheet.strokes.append(curves)
    beneath_count, view = len(sheet.strokes), view_matrix(frustum)
    diagram.draw_above_curves()

    lines = line_strokes(scene, settings, curves=not diagram.polygons, dimmed=diagram.has_focus)
    # Wider strokes come later: a curve covers its control net's lines, and the points cover both.
    layers = (
        ([s for s in lines if s.width <= CURVE_WIDTH], view),
        (sheet.strokes[:beneath_count], VIEW_FROM_FRUSTUM),
        ([s for s in lines if s.width > CURVE_WIDTH], view),
        (sheet.strokes[beneath_count:], VIEW_FROM_FRUSTUM),
    )
    strokes = [(each, matrix) for layer, matrix in layers for each in layer]
    with_curves = not diagram.captions
    key = legend.build_cards(scene, settings, scale, with_curves=with_curves) if with_legend else []
    return Overlays(strokes, sheet.cards, key)


def prepare_diagram(sheet: Sheet, settings: Settings) -> Diagram:
    """Return the control polygons and constructions that the settings ask for, not yet drawn."""
    scene = sheet.scene
    model, bodies = scene.model, shown_bodies(scene)
    sight = np.subtract(settings.eye or 0, settings.target or 0)
    constructions = subjects.build_constructions(model, settings, sight)
    polygons = None
    if are_shown(settings, constructions):
        polygons = scene.cached("polygons", lambda: Polygons.of(model, bodies))
    # The legend would cover some of the control points, so each curve gets a caption instead.
    captions = [] if polygons is None else compared_curves(scene, settings)
    diagram = Diagram(sheet, settings, bodies, polygons, constructions, captions)
    if diagram.has_focus or polygons is None:
        sheet.hidden_opacity = BEHIND_ON_PATCH
    return diagram
