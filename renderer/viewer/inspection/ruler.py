"""The measuring tool: what the cursor snaps to, and the two features that were clicked.

A point of a `Points` comes first. Then corners and edges within a narrow cone around the cursor's
ray are ranked by their distance from the ray. The best candidate that a ray cast shows to be
visible is chosen. If there is none, the cursor snaps to the section or to the face under it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np

from renderer.brep.distance.pieces import Pieces
from renderer.kernel.vectors import diagonal, frame_around, norm, normalize
from renderer.model import features
from renderer.model.distance import collect_pieces
from renderer.model.explosion import explode_model, measure_displacement
from renderer.model.features import Feature, Reading, find_least_radius
from renderer.model.hit import Hit
from renderer.model.instances import keep_items
from renderer.model.model import Model
from renderer.model.snapping import Cone, Wireframe
from renderer.splines.points import Points
from renderer.support.arrays import Floats
from renderer.support.settings import Settings
from renderer.viewer import navigation
from renderer.viewer.inspection.picking import find_cap_point, is_visible, pick_point
from renderer.viewer.inspection.section import Section

# How near, in pixels, the cursor must be to a corner or an edge to snap to it.
_SNAP_PIXELS = 9.0
# Each visibility test costs a ray cast, so only this many candidates are tested.
_MAX_TESTED = 6
# Only this many instances near the cursor are searched, to bound the work per mouse move.
_MAX_INSTANCES = 12
# The edges of a body with more patches than this are found in advance. A smaller body's edges are
# found in less than a frame, when the cursor first reaches the body.
_LARGE_BODY = 500


class _Candidate(NamedTuple):
    """A corner or a point of an edge that the cursor could snap to."""

    rank: float  # the lowest is best, and corners come before edges
    point: Floats
    instance: int
    edge: int | None  # None for a corner


@dataclass(frozen=True, eq=False)
class DataPoint(Feature):
    """A point of a `Points`."""

    index: int = 0  # its row in `positions`


class Totals(NamedTuple):
    """The size of the bounding box, the area and the volume of a model."""

    size: Floats
    area: float
    volume: float | None

    @classmethod
    def of(cls, model: Model) -> "Totals":
        return cls(np.ptp(model.bounds, axis=0), model.area, model.volume)


def _needs_search(picked: Sequence[Feature]) -> bool:
    """Whether these are two different features, and not both points."""
    return len(picked) == 2 and picked[0].identity != picked[1].identity


class Ruler:
    def __init__(self, model: Model) -> None:
        self.model, self.is_ready = model, False
        self.picked: list[Feature] = []
        self.hovered: Feature | None = None
        self.totals: Totals | None = None
        self.totals_key: object = None  # the selection or hidden labels that `totals` is for
        self._wireframe = cache(Wireframe)
        self._faces: dict[object, Feature] = {}
        # These are the results of `measure`, which runs in a thread. None means no result.
        self.walls: dict[Feature, Reading | None] = {}
        self.nearest: dict[tuple[Feature, ...], Floats] = {}
        self.requested: tuple[Feature, ...] = ()  # what the last such thread was started for

    @property
    def marked(self) -> list[Feature]:
        """The clicked features, and then the hovered one, unless it was clicked."""
        hovered = self.hovered
        if hovered is None or any(hovered.coincides_with(each) for each in self.picked):
            return self.picked
        return [*self.picked, hovered]

    @property
    def shown(self) -> list[Feature]:
        """The features to measure: the clicked ones, and then the hovered one, at most two."""
        return self.marked[:2]

    @property
    def readings(self) -> list[Reading]:
        """The distances between the two features, or the wall thickness of a single face."""
        shown = self.shown
        if len(shown) < 2:
            return [wall for each in shown if (wall := self.walls.get(each))]
        least = self.nearest.get(tuple(shown))
        return features.list_readings(shown[0], shown[1], least, diagonal(self.model.bounds))

    @property
    def is_searching(self) -> bool:
        """Whether two features are picked, and their least distance is still to come."""
        return _needs_search(self.picked) and tuple(self.picked) not in self.nearest

    @property
    def dimension(self) -> Reading | None:
        """The distance that goes into a screenshot: the first reading of what was clicked."""
        if len(self.picked) == 1:
            return self.walls.get(self.picked[0])
        readings = self.readings if self.picked and not self.is_searching else []
        return readings[0] if readings and readings[0].value else None

    def measure(self, picked: tuple[Feature, ...]) -> None:
        """Find the least distance or the wall thickness. Call this from a worker thread."""
        if _needs_search(picked):
            ends = features.find_least_distance(picked[0], picked[1], diagonal(self.model.bounds))
            if picked == self.requested:
                self.nearest = {picked: ends}
        elif len(picked) == 1 and picked[0].kind == "face" and picked[0].hit:
            wall = features.measure_wall(self.model, picked[0].hit)
            if picked == self.requested:
                self.walls = {picked[0]: wall}

    def prepare(self) -> None:
        """Find the edges of the large bodies. This is slow, so call it from a worker thread."""
        for instance in self.model.instances:
            if instance.body.patch_count > _LARGE_BODY:
                self._wireframe(instance.body)
        self.is_ready = True

    def click(self, settings: Settings, pixel: Floats, *, whole_part: bool = False) -> None:
        """Pick a feature, or the whole part under the pixel.

        A third one starts a new measurement, and a click on nothing clears it.
        """
        if whole_part:
            hit = navigation.pick_surface(self.model, settings, pixel)
            feature = hit and self._select_part(hit)
        else:
            feature = self.snap(settings, pixel)
        self.hovered = None
        self.picked = [*self.picked[: len(self.picked) % 2], feature] if feature else []

    def snap(self, settings: Settings, pixel: Floats) -> Feature | None:
        """Return a point, a corner or an edge near the pixel, in that order, or else its face.

        In an exploded view, its coordinates are those that it has in the assembled model.
        """
        hit = navigation.pick_surface(self.model, settings, pixel)
        if dot := pick_point(self.model, settings, pixel, hit):
            name = self.model.instances[dot.instance].name
            return DataPoint(
                "point", dot.position, part_name=name, instance=dot.instance, index=dot.index
            )
        cone = navigation.cone_around(settings, pixel, _SNAP_PIXELS)
        candidates = sorted(self._find_candidates(cone, settings, hit), key=lambda each: each.rank)
        for _, shown, number, edge in candidates[:_MAX_TESTED]:
            if is_visible(self.model, settings, shown):
                point = shown - measure_displacement(self.model, settings.explode, number)
                instance = self.model.instances[number]
                if edge is None:
                    return Feature("corner", point, part_name=instance.name, instance=number)
                found = self._wireframe(instance.body).measure_edge(edge, point, instance.transform)
                return replace(
                    found, identity=("edge", number, edge), part_name=instance.name, instance=number
                )
        if on_cut := self._snap_to_section(settings, pixel, hit):
            return replace(on_cut, position=on_cut.position - self.displacement(on_cut, settings))
        return self._measure_face(hit) if hit else None

    def displacement(self, feature: Feature, settings: Settings) -> Floats:
        """Return how far (3,) an exploded view moves a feature."""
        return measure_displacement(self.model, settings.explode, feature.instance)

    def _find_candidates(
        self, cone: Cone, settings: Settings, hit: Hit | None
    ) -> Iterator[_Candidate]:
        """Yield the corners and edge points inside a cone that is in the camera's coordinates."""
        model, shown = explode_model(self.model, settings.explode), self.model.shown(settings.hide)
        section, factors = Section.of(settings, model.bounds), navigation.stretch(settings)
        under = navigation.shown_position(self.model, settings, hit) if hit else None
        depth = 0 if under is None else cone.to_ray_frame(under * factors)[2]
        # What lies well behind the surface under the cursor is hidden.
        far = depth + 10 * (cone.radius + cone.spread * depth) if hit else np.inf
        boxes = factors * (model.instance_boxes if model.parts else model.bounds[None])
        middles, radii = cone.to_ray_frame(boxes.mean(axis=1)), norm(boxes[:, 1] - boxes[:, 0]) / 2
        near = np.flatnonzero(
            (cone.relative_distance(middles, radii) <= 1) & (middles[:, 2] - radii < far)
        )
        near = near[np.argsort(abs(middles[near, 2] - depth) - radii[near])]
        numbers = [k for k in near.tolist() if shown[k].any()][:_MAX_INSTANCES]
        for number in {*numbers, *([hit.instance] if hit else [])}:
            wires = self._wireframe(model.instances[number].body)
            where = cone, model.instances[number].transform[:3] * factors[:, None], shown[number]
            corners = ((point, None) for point in wires.find_corners(*where))
            for in_camera, edge in (*corners, *wires.find_edges(*where)):
                point, local = in_camera / factors, cone.to_ray_frame(in_camera)
                is_cut_away = section and section.normal @ point > section.offset
                if local[2] < far and not is_cut_away:
                    rank = float(cone.relative_distance(local)) + (0 if edge is None else 1)
                    yield _Candidate(rank, point, number, edge)

    def _snap_to_section(
        self, settings: Settings, pixel: Floats, hit: Hit | None
    ) -> Feature | None:
        """Return a point of the section's outline, or else of a cap.

        The outline is found by casting rays within the section's plane.
        """
        section = Section.of(settings, self.model.bounds)
        if section is None:
            return None
        start = navigation.unproject(
            settings, pixel, section.offset * section.normal, section.normal
        )
        reach = (
            _SNAP_PIXELS
            * navigation.pixel_size(settings, start)
            / navigation.stretch(settings).max()
        )
        if abs(section.normal @ start - section.offset) > 1e-3 * reach:  # the plane is seen edge on
            return None

        def cast(direction: Floats) -> Hit | None:
            return explode_model(self.model, settings.explode).intersect(
                start, direction, near=-reach, far=reach, hide=settings.hide
            )

        # Find the outline along either axis of the plane, then cast again straight toward it.
        if boundary := next(filter(None, map(cast, frame_around(section.normal)[:2])), None):
            direction = boundary.normal - (boundary.normal @ section.normal) * section.normal
            boundary = (norm(direction) > 1e-6 and cast(normalize(direction))) or boundary
            if is_visible(self.model, settings, boundary.position):
                return Feature("cut edge", boundary.position, instance=boundary.instance)
        point = find_cap_point(self.model, settings, pixel, hit)
        if point is None or hit is None:
            return None
        return Feature("cut face", point, instance=hit.instance)

    def _measure_face(self, hit: Hit) -> Feature:
        """Return the face that was hit, with its outline, its area and its radius at the hit."""
        instance = self.model.instances[hit.instance]
        wires = self._wireframe(instance.body)
        label = int(wires.patch_face[hit.body_patch])
        identity = "face", hit.instance, label
        if identity not in self._faces:
            self._faces[identity] = wires.measure_face(label, instance.transform)
        radius = find_least_radius(hit, diagonal(self.model.bounds))
        face = replace(self._faces[identity], position=hit.position, radius=radius, hit=hit)
        return replace(face, identity=identity, part_name=instance.name, instance=hit.instance)

    def _select_part(self, hit: Hit) -> Feature:
        """Return the whole part that was hit, less its `Points`, which are picked one by one."""
        instance = self.model.instances[hit.instance]

        def collect() -> Pieces:
            is_kept = np.array([not isinstance(item, Points) for item in instance.body.items])
            return collect_pieces([instance._replace(body=keep_items(instance.body, is_kept))])

        return Feature(
            "part",
            hit.position,
            hit=hit,
            part_name=instance.name,
            instance=hit.instance,
            identity=("part", hit.instance),
            collect=collect,
        )
