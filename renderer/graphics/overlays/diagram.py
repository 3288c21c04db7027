"""The figure for a lecture slide: control polygons, the construction, and the points' labels."""

from dataclasses import dataclass

import numpy as np

from renderer.graphics import palette
from renderer.graphics.overlays.construction import Construction
from renderer.graphics.overlays.curves import curve_chords, curve_colour
from renderer.graphics.overlays.labels import Labels
from renderer.graphics.overlays.placed import PlacedBody
from renderer.graphics.overlays.polygons import Polygons
from renderer.graphics.overlays.sheet import ARROW_PIXELS, WHITE, Sheet, round_colour
from renderer.splines.curve import Curve
from renderer.support.arrays import Floats
from renderer.support.settings import Settings

# With a dark outline, these colours are visible on any surface.
_BRIGHT_YELLOW = np.array([1.0, 0.9, 0.3])
_BRIGHT_RED = np.array([1.0, 0.42, 0.38])
# The greatest number of knots that are marked on a curve. More marks would hide the curve.
_MAX_JOINTS = 100


def point_colours(count: int) -> Floats:
    """Return the colours (count, 3) of the control points and of their blending functions."""
    return palette.distinct(np.arange(count))


@dataclass(frozen=True)
class Diagram:
    sheet: Sheet
    settings: Settings
    bodies: list[PlacedBody]
    polygons: Polygons | None
    constructions: list[Construction]
    captions: list[Curve]  # the curves whose kind is written beneath them

    @property
    def has_focus(self) -> bool:
        """Whether there is a construction on a patch, from which nothing should distract."""
        return any(each.is_on_patch for each in self.constructions)

    @property
    def _grey(self) -> Floats:
        return np.asarray(0.6 * self.sheet.ink + 0.4 * self.sheet.paper)

    def draw_beneath_curves(self) -> None:
        sheet = self.sheet
        if self.polygons is not None:
            sheet.lines(self.polygons.legs, self._grey, 1.3, 0.75)
        for each in self.constructions:
            if each.circle is not None and len(self.constructions) == 1:
                self._draw_circle(each.circle)
            if not each.is_on_patch:
                sheet.lines(each.net, self._grey, 2.0 if each.has_original_net else 1.3)

    def draw_above_curves(self) -> None:
        for each in self.constructions:
            self._draw_lines(each)
        if self.polygons is not None:
            self._draw_control_points(self.polygons)
        for each in self.constructions:
            self._draw_points(each)
        labels = Labels(self.sheet, self.settings)
        if "labels" in self.settings.show:
            labels.draw(self.bodies, self.constructions)
        labels.draw_captions(self.captions)

    def _draw_circle(self, circle: Floats) -> None:
        """Draw the osculating circle. A large one fades, as it would look like a stray line."""
        sheet = self.sheet
        radius = np.linalg.norm(circle[0] - circle[-1]) / sheet.scene.scale
        if opacity := float(np.interp(radius, (1, 2), (0.22, 0))):
            sheet.lines(circle[:-1], sheet.ink, 1.1, opacity)
            sheet.dots(circle[-1], self._grey, 1.6, outline=None)

    def _draw_lines(self, each: Construction) -> None:
        sheet, on_surface = self.sheet, each.is_on_patch
        if len(self.constructions) == 1:
            chords = curve_chords(sheet.scene, self.settings, sheet.frustum, each.trace)[0]
            if on_surface:
                sheet.stroke(chords, _BRIGHT_YELLOW, 2.4)
            else:
                sheet.stroke(chords, curve_colour(sheet.scene, self.settings, each.number), 5.0)
            if each.joints is not None and len(each.joints) <= _MAX_JOINTS:
                sheet.dots(each.joints, sheet.paper, 2.2, outline=sheet.ink)
        if on_surface:
            for lines in (each.net, each.net.swapaxes(0, 1)):
                sheet.lines(lines, palette.NET, 1.8)
        for k, polygons in enumerate(each.rounds):
            if on_surface:
                # A light outline separates the polygons from a surface of any colour.
                sheet.lines(polygons, WHITE, 4.6, 0.8)
            sheet.lines(polygons, round_colour(k + 1), 2.6 if on_surface else 2.4)

    def _draw_control_points(self, polygons: Polygons) -> None:
        sheet, radius = self.sheet, polygons.radius
        colours = np.tile(palette.NET_POINTS, (len(polygons.points), 1))
        hollow = polygons.is_handle
        if len(self.constructions) == 1:
            in_focus = polygons.curve == self.constructions[0].number
            colours[in_focus], hollow = point_colours(int(in_focus.sum())), hollow & ~in_focus
        is_tip = polygons.tail >= 0
        if is_tip.any():
            tails = polygons.points[polygons.tail[is_tip]]
            sheet.arrows(tails, polygons.points[is_tip], colours[is_tip], sheet.paper, 1.8)
        sheet.dots(polygons.points[~is_tip], colours[~is_tip], radius)
        sheet.dots(polygons.points[hollow], WHITE, 0.6 * radius, outline=None)

    def _draw_points(self, each: Construction) -> None:
        sheet, is_alone = self.sheet, len(self.constructions) == 1
        if each.is_on_patch:
            # A control point's dot has the colour of its blending function in u, and its ring has
            # the colour of its blending function in v.
            along_u, along_v = (point_colours(count) for count in each.net.shape[:2])
            sheet.dots(each.net, np.tile(along_v, (len(along_u), 1)), 6.2)
            sheet.dots(each.net, np.repeat(along_u, len(along_v), axis=0), 3.5, outline=None)
            self._draw_rounds(each, 3.0)
            self._draw_arrows(each, _BRIGHT_YELLOW, _BRIGHT_RED, palette.DARK_INK)
            sheet.dots(each.point, _BRIGHT_YELLOW, 6, outline=palette.DARK_INK)
            return
        if not each.has_original_net:
            sheet.dots(each.net[1:-1], self._grey, 2.8)
        if is_alone:  # the tangent lies along the last round, and must not hide its end
            self._draw_arrows(each, sheet.ink, palette.NORMALS, sheet.paper)
        self._draw_rounds(each, 4.2 if is_alone else 3.0)
        sheet.dots(each.point, sheet.ink, 6 if is_alone else 4.5, outline=sheet.paper)

    def _draw_rounds(self, each: Construction, radius: float) -> None:
        for number, polygons in enumerate(each.rounds, 1):
            self.sheet.dots(polygons, round_colour(number), radius)

    def _draw_arrows(
        self, each: Construction, tangent: Floats, normal: Floats, outline: Floats
    ) -> None:
        """Draw the tangents and the normal, in the given colours."""
        length = self.sheet.reach(each.point, ARROW_PIXELS)
        for vectors, colour in ((each.tangents, tangent), ([each.normal], normal)):
            tips = each.point + length * np.array(vectors)
            self.sheet.arrows(np.tile(each.point, (len(tips), 1)), tips, colour, outline, 2.6)
