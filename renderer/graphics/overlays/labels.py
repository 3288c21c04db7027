"""The names of the control points, and of the points that a construction makes."""

from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np

from renderer.brep.face import Face
from renderer.graphics import palette
from renderer.graphics.overlays import subjects
from renderer.graphics.overlays.construction import Construction, finite_points
from renderer.graphics.overlays.curves import BASIS_TITLES, basis_colours
from renderer.graphics.overlays.placed import PlacedBody
from renderer.graphics.overlays.polygons import own_points
from renderer.graphics.overlays.sheet import (
    ARROW_PIXELS,
    FIXED_POSITION,
    NEAR_AND_FAR_POSITIONS,
    Label,
    Sheet,
    round_colour,
)
from renderer.kernel.vectors import normalize
from renderer.model.model import Model
from renderer.model.nets import find_triangles, list_triangle_indices, list_triangle_legs
from renderer.splines.curve import Curve
from renderer.splines.patches import Patches
from renderer.splines.points import Points
from renderer.support.arrays import Floats, Ints
from renderer.support.settings import Settings

# The greatest number of labelled control points. More labels would only hide the figure.
_MAX_LABELS = 120
# For the same reason, the points of a construction with more rounds than this are not labelled.
_MAX_LABELLED_ROUNDS = 4
# The gap above a caption, in nominal pixels. The value is a matter of appearance.
_CAPTION_GAP = 14
# The direction on the screen that a label takes if its point is at the centre of the net.
_UP_RIGHT = np.array([0.6, 0.8])


class _Net(NamedTuple):
    points: Floats  # (n, 3)
    indices: Ints  # (n, 2) each point's subscripts, or (n, 3) in a triangular net
    polylines: tuple[Floats, ...]  # arrays (m, k, 3)

    @classmethod
    def of_grid(cls, points: Floats, rows: Ints, columns: Ints) -> "_Net":
        """Flatten a grid of points (len(rows), len(columns), 3)."""
        indices = np.stack(np.meshgrid(rows, columns, indexing="ij"), axis=2)
        return cls(points.reshape(-1, 3), indices.reshape(-1, 2), (points, points.swapaxes(0, 1)))

    @classmethod
    def of_triangle(cls, points: Floats, degree: int) -> "_Net":
        return cls(points, list_triangle_indices(degree), (points[list_triangle_legs(degree)],))


@dataclass(frozen=True)
class Labels:
    sheet: Sheet
    settings: Settings

    def draw(self, bodies: list[PlacedBody], constructions: list[Construction]) -> None:
        """Label the control points. If the surfaces have too many, label only one patch's."""
        sheet, model = self.sheet, self.sheet.scene.model
        patches = [each for each in constructions if each.is_on_patch]
        nets = [] if patches else _collect_nets(bodies)
        if nets is None:
            nets, patches = [], _choose_facing_patch(model, self.settings, -sheet.frustum.axes[2])
        nets += [
            _Net.of_grid(each.net, each.spans[0].indices, each.spans[1].indices) for each in patches
        ]
        for each in constructions:
            sheet.keep_clear(np.vstack([each.point, each.net.reshape(-1, 3)]))
            if each.is_on_patch:
                self._clear_arrows(each)
        for net, indices, polylines in nets:
            if not constructions:
                for lines in polylines:
                    sheet.lines(lines, palette.NET, 1.3)
                sheet.dots(net, palette.NET_POINTS, 3.6)
            self._label_net(net, indices)
        self._label_curves()
        if len(constructions) == 1 and not patches:
            self._label_rounds(constructions[0])

    def draw_captions(self, curves: list[Curve]) -> None:
        """Write each curve's kind beneath its control points and their labels."""
        sheet, colours = self.sheet, basis_colours(self.sheet.scene, self.settings)
        gap = _CAPTION_GAP * (2.2 if "labels" in self.settings.show else 1)
        for curve in curves:
            pixels = sheet.pixels(own_points(curve))
            foot = np.array([(pixels[:, 0].min() + pixels[:, 0].max()) / 2, pixels[:, 1].min()])
            colour = 0.75 * colours[curve.basis] + 0.25 * sheet.ink
            sheet.caption(foot, BASIS_TITLES[curve.basis], gap, colour)

    def _clear_arrows(self, each: Construction) -> None:
        directions = np.array([*each.tangents, each.normal])
        arrows = self.sheet.reach(each.point, ARROW_PIXELS) * directions
        self.sheet.keep_clear(each.point + np.linspace(0, 1, 6)[:, None, None] * arrows)

    def _label_curves(self) -> None:
        """Label the shown curves in order, until the limit on labels is reached."""
        model, room = self.sheet.scene.model, _MAX_LABELS
        numbers = subjects.shown_curves(model, self.settings.hide)
        for number in islice(numbers.tolist(), _MAX_LABELS):
            curve = subjects.curve_at(model, number)
            self._label_curve(curve, room)
            if (room := room - len(curve.points)) <= 0:
                break

    def _label_curve(self, curve: Curve, most: int) -> None:
        sheet, count, points = self.sheet, len(curve.points), own_points(curve)
        pixels = sheet.pixels(points)
        sheet.keep_clear(points[:most])
        outward = _find_outward_directions(pixels[:count], curve.closed)
        for k in range(min(count, most)):
            sheet.label(points[k], Label("P", str(k)), outward[k], sheet.ink)
        for k in range(min(len(points) - count, most)):
            along = pixels[count + k] - pixels[k]
            sheet.label(points[count + k], Label("P", str(k), "′"), along, sheet.ink)

    def _label_net(self, net: Floats, indices: Ints) -> None:
        pixels = self.sheet.pixels(net)
        outward = normalize(pixels - pixels.mean(axis=0)) + 0.1 * _UP_RIGHT
        comma = "," if indices.max() > 9 else ""
        for k in range(min(len(net), _MAX_LABELS)):
            label = Label("P", comma.join(map(str, indices[k])), on_chip=True)
            self.sheet.label(net[k], label, outward[k], self.sheet.ink, size=0.7)

    def _label_rounds(self, each: Construction) -> None:
        """Label the point on the curve, and the points of each round of interpolation.

        A point of round r is P(i, r). For de Casteljau, i is the first control point that it
        depends on, and for de Boor, i is the last.
        """
        sheet, span = self.sheet, each.spans[0]
        for points in each.rounds:
            sheet.keep_clear(points)
        self._clear_arrows(each)
        inward = each.point + sheet.reach(each.point, 1) * each.normal
        outward = sheet.pixels(each.point) - sheet.pixels(inward)
        start, end = subjects.curve_at(sheet.scene.model, each.number).domain
        t = np.interp((self.settings.construction or (0,))[0], (0, 1), (start, end))
        decimals = max(0, 2 - int(np.floor(np.log10(end - start))))
        name = Label(f"P({t:.{decimals}f})")
        sheet.label(
            each.point, name, outward, sheet.ink, size=0.85, positions=NEAR_AND_FAR_POSITIONS
        )
        if not each.has_original_net or len(each.rounds) > _MAX_LABELLED_ROUNDS:
            return
        previous = sheet.pixels(each.net)
        for r, (points,) in enumerate(each.rounds, 1):
            # Each point lies on a leg of the polygon before, and is labelled on its outer side.
            pixels, across = sheet.pixels(points), np.diff(previous, axis=0)[:, ::-1] * (1, -1)
            across *= np.where(
                (across * _find_outward_directions(pixels, False)).sum(axis=1) < 0, -1, 1
            )[:, None]
            colour = 0.75 * round_colour(r) + 0.25 * sheet.ink
            offset = r if span.is_knotted else 0
            for k, point in enumerate(points):
                label = Label("P", str(span.indices[k + offset]), str(r))
                sheet.label(point, label, across[k], colour, size=0.8, positions=FIXED_POSITION)
            previous = pixels


def _find_outward_directions(corners: Floats, closed: bool) -> Floats:
    """Return the direction (n, 2) away from both legs at each corner (n, 2) of a polygon."""
    ring = np.pad(corners, ((1, 1), (0, 0)), "wrap" if closed else "edge")
    back, on = normalize(corners - ring[:-2]), normalize(corners - ring[2:])
    # Where the legs are collinear their sum vanishes, so add a small perpendicular component.
    return np.nan_to_num(back + on + 0.05 * (back - on)[:, ::-1] * (-1, 1))


def _collect_nets(bodies: list[PlacedBody]) -> list[_Net] | None:
    """Return every surface's control net, or None if there are too many points to label."""
    nets, room = [], _MAX_LABELS
    for each in bodies:
        for index in np.flatnonzero(each.items):
            item = each.body.shapes[index]
            item = item.surface if isinstance(item, Face) else item
            if isinstance(item, Curve | Points):
                continue
            own = item.control if isinstance(item, Patches) else item.points[None]
            if (room := room - own[..., 0].size * len(each.instances)) < 0:
                return None
            if isinstance(item, Patches):
                is_triangle, triangles = find_triangles(own)
                own = own[~is_triangle]
                if len(triangles):
                    nets += [_Net.of_triangle(x, item.degree[0]) for x in each.points(triangles)]
                if not len(own):
                    continue
            points = each.points(finite_points(own) if isinstance(item, Patches) else own)
            nets += [_Net.of_grid(net, *map(np.arange, net.shape[:2])) for net in points]
    return nets


def _choose_facing_patch(model: Model, settings: Settings, sight: Floats) -> list[Construction]:
    number = subjects.find_facing_patch(model, settings.hide, 0.5, 0.5, sight)
    return [] if number is None else [subjects.patch_at(model, number, 0.5, 0.5)]
