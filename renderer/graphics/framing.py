"""Framing: choosing an eye and a target so that the model fits the picture.

The model is sampled, and the eye backs away until every sample is inside the frustum. For a view
that will orbit, the samples are first swept around the up axis, so that one distance serves every
azimuth and the model keeps its size as it rotates.
"""

import itertools
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from renderer.graphics.arrangement import arrange_model
from renderer.graphics.camera import compass_axes, orbit_angles, orbit_direction, view_axes
from renderer.graphics.legend_room import LegendRoom
from renderer.graphics.overlays.placed import PlacedBody, count_patches, grid_points, placed_bodies
from renderer.graphics.overlays.polygons import Polygons, are_shown
from renderer.graphics.overlays.subjects import build_constructions, pin_construction_patch
from renderer.graphics.views import FILL, Grid, choose_grid, orient_view
from renderer.kernel.evaluation import evaluate_grid
from renderer.kernel.ragged import expand_ragged
from renderer.model.model import Model
from renderer.support.arrays import Floats
from renderer.support.options import vector
from renderer.support.settings import Settings

# The azimuth and elevation of the default three-quarter view, in degrees.
THREE_QUARTERS = 28.0, 24.0
# A model that has labels fills this fraction of the picture in place of `FILL`, to leave them room.
_FILL_WITH_LABELS = 0.82
# The fractions of the width and the height that a control net fills, if it would be cropped.
_FILL_WITH_NET = np.full(2, 0.95)
# A model that is thinner than this fraction of its size is flat. The value is empirical.
_FLAT = 1e-6
# The cosine of the greatest angle (about 50°) between the line of sight and the normal at a
# construction. At a greater angle the construction is hard to read.
_MIN_FACING = 0.65
# A drawing is fitted to its page if it extends past the page by more than this fraction of the
# page's size. The value is empirical.
_PAGE_OVERRUN = 0.25
# The approximate number of samples on all whole patches, which limits the time for framing.
_SAMPLE_BUDGET = 200_000
# The same for trimmed faces, where a sample costs more because it is tested against the loops.
_TRIMMED_BUDGET = 6000
# The swept model is bounded by rings that divide its height into this many layers (empirical).
_LAYERS = 96
# The angles of the points on each ring, in radians. With 48, the radius is short by at most 0.3%.
_RING_ANGLES = np.linspace(0, 2 * np.pi, 48, endpoint=False)


class Framing:
    def __init__(self, model: Model) -> None:
        self.model = model
        self._arranged: Framing | None = None
        self._rings: dict[bytes, Floats] = {}

    def aimed(
        self, settings: Settings, *, turning: bool = False, with_net: bool = False
    ) -> Settings:
        """Return the settings with an explicit eye and target instead of an azimuth and elevation.

        A solid fits at every azimuth, so that it keeps its size as it rotates. Unless it is
        `turning`, a flat model or a figure with labels or a construction is fitted to this view
        alone. So is a model `with_net`, whose control points must all fit too.
        """
        settings = settings.for_model(self.model)
        return self._arrange(settings)._aim(settings, turning, with_net)

    def aim_views(self, settings: Settings, caption_height: float) -> tuple[Grid, list[Settings]]:
        """Return the grid for `settings.views`, and the settings that draw each of its cells.

        The eyes are equally far from one target, so that all views have the same scale there.
        """
        settings = settings.for_model(self.model)
        return self._arrange(settings)._aim_views(settings, caption_height)

    def measure_extent(self, aimed: Settings) -> Floats:
        """Return the width and height (2,) about the target that an orthographic view needs."""
        shown, target = self._arrange(aimed), np.array(aimed.target)
        axes = view_axes(target - np.array(aimed.eye), np.array(aimed.up))
        required = shown._find_required_points(aimed, -axes[2], with_net=False)
        points = np.concatenate([shown._samples, required]) - target
        return np.asarray(2 * abs(points @ axes[:2].T).max(axis=0))

    def _arrange(self, settings: Settings) -> "Framing":
        """Return the framing of the model as these settings stretch and explode it."""
        if (shown := arrange_model(self.model, settings)) is self.model:
            return self
        if self._arranged is None or self._arranged.model is not shown:
            self._arranged = Framing(shown)
        return self._arranged

    def _aim_views(self, settings: Settings, caption_height: float) -> tuple[Grid, list[Settings]]:
        frames = np.array([orient_view(view, settings.up) for view in settings.views or ()])
        target = self._middle if settings.target is None else np.array(settings.target)
        if settings.construction is not None:
            settings = pin_construction_patch(self.model, self._aim(settings, False, False))
        required = (
            self._find_required_points(settings, -frames[0, 2], with_net=False) - self._middle
        )
        in_views = np.concatenate([self._points, required]) @ frames.mT  # (views, points, 3)
        grid = choose_grid(settings.size, 2 * abs(in_views[..., :2]).max(axis=1), caption_height)
        width, height = (max(1, int(side)) for side in grid.cell_size)
        cell = replace(settings, size=(width, height), views=None)
        room = np.array(grid.room) * (_FILL_WITH_LABELS / FILL if "labels" in cell.show else 1)
        distance = self._fit_distance(in_views.reshape(-1, 3), cell, room / cell.size)
        if "control-net" in settings.show:
            net = ((self._net_points - target) @ frames.mT).reshape(-1, 3)
            distance = self._uncrop(net, cell, distance)
        eyes = target - distance * frames[:, 2]
        return grid, [replace(cell, eye=vector(eye), target=vector(target)) for eye in eyes]

    def _aim(self, settings: Settings, turning: bool, with_net: bool) -> Settings:
        target = self._middle if settings.target is None else np.array(settings.target)
        if settings.eye is not None:
            return settings if settings.target else settings.updated(target=target)
        up = np.array(settings.up)
        azimuth, elevation = self.angles(settings)
        if settings.elevation is None and settings.construction is not None:
            elevation = self._raise_elevation(settings, azimuth, elevation)
        direction = orbit_direction(up, azimuth, elevation)
        view = view_axes(-direction, up)
        is_figure = settings.construction is not None or "labels" in settings.show
        swept = turning or (self._flat_normal is None and not is_figure and not with_net)
        # Swept samples look the same from every azimuth, so they are viewed from azimuth 0.
        facing = orbit_direction(up, 0, elevation) if swept else direction
        axes = view_axes(-facing, up)
        samples = self._sweep_samples(up) if swept else self._points
        required = self._find_required_points(settings, direction, with_net) - self._middle
        if turning and len(required):
            required_in_view = _bound_by_rings(required, up) @ axes.T
        else:
            required_in_view = required @ view.T
        in_view = np.concatenate([samples @ axes.T, required_in_view])
        if is_figure and not turning and settings.target is None:
            shift = self._measure_offset(in_view, settings)
            in_view, target = in_view - shift, target + shift @ axes
        distance = self._fit_distance(in_view, settings)
        if "control-net" in settings.show:
            net = self._net_points - (self._middle if turning else target)
            net = _bound_by_rings(net, up) @ axes.T if turning else net @ view.T
            distance = self._uncrop(net, settings, distance)
        if settings.zoom == 1 and settings.target is None and count_patches(self._bodies):
            sweep = partial(_bound_by_rings, up=up) if turning else None
            distance, sideways = self._room.clear_legend(settings, target, distance, view, sweep)
            target = target + sideways * view[0]
        eye = target + distance * direction
        return replace(
            settings, eye=vector(eye), target=vector(target), azimuth=None, elevation=None
        )

    def angles(self, settings: Settings) -> tuple[float, float]:
        """Return the requested azimuth and elevation, by default face-on or three-quarter."""
        up = np.array(settings.up)
        face = self.face(up)
        azimuth, elevation = THREE_QUARTERS if face is None else orbit_angles(up, face)
        return (
            azimuth if settings.azimuth is None else settings.azimuth,
            elevation if settings.elevation is None else settings.elevation,
        )

    def face(self, up: Floats) -> Floats | None:
        """Return a flat model's normal that points up, or else to the front, or else right."""
        normal = self._flat_normal
        if normal is None:
            return None
        return normal if compass_axes(up) @ normal @ (1, 3, 9) > 0 else -normal

    def _fit_distance(
        self,
        in_view: Floats,
        settings: Settings,
        fill: Floats | None = None,
        *,
        stay_outside: bool = True,
    ) -> float:
        """Return the distance from the target to an eye that sees all the points.

        `in_view` (n, 3) holds the points as right, up and depth, relative to the target. `fill`
        (2,) holds the fractions of the picture's width and height that the points may span.
        """
        if fill is None:
            fill = np.full(2, _FILL_WITH_LABELS if "labels" in settings.show else FILL)
        half_width, half_height = fill * np.tan(np.radians(settings.fov) / 2)
        half_width = half_width * settings.size[0] / settings.size[1]
        needed = np.maximum(abs(in_view[:, 0]) / half_width, abs(in_view[:, 1]) / half_height)
        if settings.projection == "perspective":
            needed -= in_view[:, 2]
        if not stay_outside:
            return float(needed.max())
        # The eye stays outside the model, however wide the lens; a lone point gets room too.
        distance = max(needed.max(), 1.1 * np.linalg.norm(in_view, axis=1).max())
        return float(distance or max(1.0, 1e-6 * abs(self._middle).max()))

    def _uncrop(self, net: Floats, settings: Settings, distance: float) -> float:
        """Return `distance`, or a greater one if it crops a control net (n, 3) in view space."""
        if self._fit_distance(net, settings, np.ones(2), stay_outside=False) <= distance:
            return distance
        return max(distance, self._fit_distance(net, settings, _FILL_WITH_NET))

    def _measure_offset(self, in_view: Floats, settings: Settings) -> Floats:
        """Return the offset (3,) from the line of sight to the centre of the points' image."""
        across = in_view[:, :2]
        if settings.projection == "perspective":
            across = across / (1 + in_view[:, 2:] / self._fit_distance(in_view, settings))
        return np.append((across.min(axis=0) + across.max(axis=0)) / 2, 0)

    def _raise_elevation(self, settings: Settings, azimuth: float, elevation: float) -> float:
        """Return a higher elevation if the construction's patch would be seen too obliquely."""
        up = np.array(settings.up)
        for higher in elevation + np.array([0, 10, 20, 30]):
            direction = orbit_direction(up, azimuth, higher)
            shown = build_constructions(self.model, settings, direction)
            if all(not c.is_on_patch or abs(c.normal @ direction) > _MIN_FACING for c in shown):
                return float(higher)
        return elevation

    def _find_required_points(
        self, settings: Settings, direction: Floats, with_net: bool
    ) -> Floats:
        """Return the control points (n, 3) that must also fit in the picture.

        A drawing with only curves already has its control points among the samples.
        """
        found: list[Floats] = [np.zeros((0, 3))]
        shown = build_constructions(self.model, settings, direction)
        found += [each.net.reshape(-1, 3) for each in shown]
        if with_net or ("labels" in settings.show and not shown):
            found.append(self._net_points)
        elif are_shown(settings, shown) and (polygons := Polygons.of(self.model, self._bodies)):
            found.append(polygons.points)
        points = np.concatenate(found)
        return np.asarray(points[np.isfinite(points).all(axis=1)])

    @cached_property
    def _bodies(self) -> list[PlacedBody]:
        return placed_bodies(self.model)

    @cached_property
    def _net_points(self) -> Floats:
        nets = [_place_in_instances(x, x.body.control_nets().points) for x in self._bodies]
        points = np.concatenate([self._middle[None], *nets])
        return np.asarray(points[np.isfinite(points).all(axis=1)])

    @cached_property
    def _room(self) -> LegendRoom:
        return LegendRoom(self.model)

    @cached_property
    def _middle(self) -> Floats:
        """The centre of the model's bounds, or of a drawing's curves and control polygons."""
        if count_patches(self._bodies):
            return np.asarray(self.model.bounds.mean(axis=0))
        return np.asarray((self._samples.min(axis=0) + self._samples.max(axis=0)) / 2)

    @cached_property
    def _points(self) -> Floats:
        return self._samples - self._middle

    @cached_property
    def _samples(self) -> Floats:
        patch_count = count_patches(self._bodies)
        lines = int(np.clip(np.sqrt(_SAMPLE_BUDGET / max(patch_count, 1)), 2, 9))
        distinct = sum(each.body.patch_count for each in self._bodies)
        face_lines = int(np.clip(np.sqrt(_TRIMMED_BUDGET / max(distinct, 1)), 1, 9))
        found = [
            _place_in_instances(
                each, _sample_body(each, lines, face_lines, with_polygons=not patch_count)
            )
            for each in self._bodies
        ]
        points = np.concatenate(found) if sum(map(len, found)) else np.zeros((1, 3))
        page = self.model.page
        if page is None or patch_count or not _runs_far_past(self.model.bounds, page):
            return points
        return np.array(list(itertools.product(*page.T)))

    @cached_property
    def _flat_normal(self) -> Floats | None:
        points = self._points - self._points.mean(axis=0)
        thin = _FLAT * abs(points).max()
        # A straight line lies in many planes, so try the coordinate planes first.
        for normal in (*np.eye(3)[::-1], np.linalg.eigh(points.T @ points)[1][:, 0]):
            if abs(points @ normal).max() <= thin:
                return np.asarray(normal)
        return None

    def _sweep_samples(self, up: Floats) -> Floats:
        if up.tobytes() not in self._rings:
            self._rings = {up.tobytes(): _bound_by_rings(self._points, up)}
        return self._rings[up.tobytes()]


def _bound_by_rings(points: Floats, up: Floats) -> Floats:
    """Return points (m, 3) on rings that enclose points (n, 3) as they rotate about `up`."""
    axes = compass_axes(up)
    right, front, height = axes @ points.T
    low, span = height.min(), np.ptp(height)
    layer = np.rint((height - low) / (span or 1) * _LAYERS).astype(int)
    radii = np.zeros(_LAYERS + 1)
    np.maximum.at(radii, layer, np.hypot(right, front))
    rings = np.empty((_LAYERS + 1, len(_RING_ANGLES), 3))
    rings[..., 0], rings[..., 1] = (np.outer(radii, f(_RING_ANGLES)) for f in (np.cos, np.sin))
    rings[..., 2] = np.linspace(low, low + span, _LAYERS + 1)[:, None]
    return rings.reshape(-1, 3) @ axes


def _runs_far_past(bounds: Floats, page: Floats) -> bool:
    beyond = np.maximum(page[0] - bounds[0], bounds[1] - page[1])
    return bool(beyond.max() > _PAGE_OVERRUN * np.ptp(page, axis=0).max())


def _sample_body(each: PlacedBody, lines: int, face_lines: int, *, with_polygons: bool) -> Floats:
    """Return points (n, 3) on a body's surfaces and curves.

    A whole patch gets a grid of `lines`² points, and a trimmed face's patch up to `face_lines`².
    """
    body = each.body
    mesh = body.mesh_body
    found = [mesh.vertices] if mesh else _sample_patches(each, lines, face_lines)
    if each.is_trimmed:
        coedge, step = expand_ragged(body.unsewn.pcurves.spans * (face_lines + 1))
        found.append(body.unsewn.coedge_points(coedge, step / (face_lines + 1)))
    found += [grid_points(segments.control[:, :, None], (9, 1)) for segments in body.segment_sets]
    found += [points.positions for points in body.point_sets]
    if with_polygons:
        found.append(each.body.control_nets().points)
    return np.concatenate([np.zeros((0, 3)), *found])


def _sample_patches(each: PlacedBody, lines: int, face_lines: int) -> list[Floats]:
    found = []
    for patches in each.body.patch_sets:
        is_trimmed = each.body.unsewn.patch_trimmed[patches.ids]
        if not is_trimmed.all():
            found.append(grid_points(patches.control[~is_trimmed], (lines, lines)))
        # A ruled face has its extremes on its boundary, so its interior needs no samples.
        if is_trimmed.any() and min(patches.degree) > 1:
            t = (np.arange(face_lines) + 0.5) / face_lines
            row, i, j = np.indices((is_trimmed.sum(), face_lines, face_lines)).reshape(3, -1)
            inside = each.contains(patches.ids[is_trimmed][row], t[i], t[j])
            found.append(evaluate_grid(patches.control[is_trimmed], t, t).reshape(3, -1).T[inside])
    return found


def _place_in_instances(each: PlacedBody, points: Floats) -> Floats:
    """Return a body's points (n, 3) in all its instances.

    If there would be too many, only the extreme points in 26 directions are kept.
    """
    if len(points) * (len(each.instances) - 1) > _SAMPLE_BUDGET:
        directions = itertools.product((-1.0, 0.0, 1.0), repeat=3)
        points = points[np.unique([(points @ direction).argmax() for direction in directions])]
    return each.points(points)
