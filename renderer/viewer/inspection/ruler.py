"""The measuring tool: what the cursor snaps to, and the two points that were clicked."""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from renderer.graphics.camera import frustum_of
from renderer.kernel.vectors import diagonal, frame_around, norm, normalize
from renderer.model.hit import Hit
from renderer.model.model import Model
from renderer.model.snapping import Cone, Feature, Wireframe
from renderer.support.arrays import Floats
from renderer.support.settings import Settings
from renderer.viewer import navigation
from renderer.viewer.inspection.section import Section

_REACH = 9.0  # pixels
# Each test for being hidden costs a ray, so only this many candidates get one.
_MOST_TESTED, _MOST_INSTANCES = 6, 12
# A smaller body's edges are found in less than a frame, when the cursor first comes to it.
_LARGE_BODY = 500
_FLAT = 1e-4  # a curvature, times the model's size


class Totals(NamedTuple):
    size: Floats
    area: float
    volume: float | None

    @classmethod
    def of(cls, model: Model) -> "Totals":
        return cls(np.ptp(model.bounds, axis=0), model.area, model.volume)


class Ruler:
    def __init__(self, model: Model) -> None:
        self.model, self.is_ready = model, False
        self.picked: list[Feature] = []
        self.hovered: Feature | None = None
        self.totals: Totals | None = None
        self.totals_key: object = None  # what they are, or will be, the totals of
        self._wireframe = cache(Wireframe)
        self._faces: dict[tuple[int, int], tuple[Floats, float]] = {}

    @property
    def shown(self) -> list[Feature]:
        """The clicked points; the one under the cursor stands in for the next."""
        return [*self.picked, *([self.hovered] if self.hovered else [])][:2]

    def prepare(self) -> None:
        """The slow part, for a thread to do."""
        for instance in self.model.instances:
            if instance.body.patch_count > _LARGE_BODY:
                self._wireframe(instance.body)
        self.is_ready = True

    def click(self, settings: Settings, pixel: Floats) -> None:
        """A third point starts a new measurement, and a click on nothing clears it."""
        feature = self.snap(settings, pixel)
        self.hovered = None
        self.picked = [*self.picked[: len(self.picked) % 2], feature] if feature else []

    def snap(self, settings: Settings, pixel: Floats) -> Feature | None:
        """A corner near the pixel, or else an edge, or else the face that it shows."""
        frustum = frustum_of(settings)
        widths = (0, _REACH * frustum.pixel) if frustum.perspective else (_REACH * frustum.pixel, 0)
        cone = Cone(*navigation.camera_ray(settings, pixel), *widths)
        hit = navigation.pick(self.model, settings, pixel)
        candidates = sorted(self._candidates(cone, settings, hit), key=lambda each: each[0])
        for _, point, number, edge in candidates[:_MOST_TESTED]:
            if self._is_visible(point, settings):
                instance = self.model.instances[number]
                if edge is None:
                    return Feature("corner", point)
                return self._wireframe(instance.body).edge_feature(edge, point, instance.transform)
        if on_cut := self._on_cut(settings, pixel, hit):
            return on_cut
        return self._face(hit) if hit else None

    def _candidates(
        self, cone: Cone, settings: Settings, hit: Hit | None
    ) -> Iterator[tuple[float, Floats, int, int | None]]:
        """Each one's rank, point, instance and edge. The cone is in the camera's coordinates."""
        model, shown = self.model, self.model.shown(settings.hide)
        section, factors = Section.of(settings, model.bounds), navigation.stretch(settings)
        depth = cone.local(hit.position * factors)[2] if hit else 0
        # What lies well behind the surface under the cursor is hidden.
        far = depth + 10 * (cone.radius + cone.spread * depth) if hit else np.inf
        boxes = factors * (model.instance_boxes if model.parts else model.bounds[None])
        middles, radii = cone.local(boxes.mean(axis=1)), norm(boxes[:, 1] - boxes[:, 0]) / 2
        near = np.flatnonzero((cone.miss(middles, radii) <= 1) & (middles[:, 2] - radii < far))
        near = near[np.argsort(abs(middles[near, 2] - depth) - radii[near])]
        numbers = [k for k in near.tolist() if shown[k].any()][:_MOST_INSTANCES]
        for number in {*numbers, *([hit.instance] if hit else [])}:
            wires = self._wireframe(model.instances[number].body)
            where = cone, model.instances[number].transform[:3] * factors[:, None], shown[number]
            corners = ((point, None) for point in wires.corners_in(*where))
            for in_camera, edge in (*corners, *wires.edges_in(*where)):
                point, local = in_camera / factors, cone.local(in_camera)
                is_cut_away = section and section.normal @ point > section.offset
                if local[2] < far and not is_cut_away:
                    yield float(cone.miss(local)) + (edge is not None), point, number, edge

    def _is_visible(self, point: Floats, settings: Settings) -> bool:
        pixel = navigation.pixels_of(settings, point)[0]
        hit = navigation.pick(self.model, settings, pixel)
        if hit is None:
            return True
        cap = self._cap_point(settings, pixel, hit)
        both = np.array([hit.position if cap is None else cap, point])
        front, own = navigation.pixels_of(settings, both)[1]
        return bool(own - front < 2 * navigation.pixel_size(settings, point))

    def _cap_point(self, settings: Settings, pixel: Floats, hit: Hit | None) -> Floats | None:
        """The point of a cap under a pixel. A ray through one next meets its solid's inside."""
        section, direction = (
            Section.of(settings, self.model.bounds),
            navigation.ray(settings, pixel)[1],
        )
        if not (section and hit and "caps" in settings.show):
            return None
        if section.normal @ direction >= 0 or hit.normal @ direction <= 0:
            return None
        if not self._wireframe(self.model.instances[hit.instance].body).is_on_solid(hit.body_patch):
            return None
        return navigation.under(settings, pixel, section.offset * section.normal, section.normal)

    def _on_cut(self, settings: Settings, pixel: Floats, hit: Hit | None) -> Feature | None:
        """A point of the section's outline, found by rays within its plane; or else of a cap."""
        section = Section.of(settings, self.model.bounds)
        if section is None:
            return None
        start = navigation.under(settings, pixel, section.offset * section.normal, section.normal)
        reach = _REACH * navigation.pixel_size(settings, start) / navigation.stretch(settings).max()
        if abs(section.normal @ start - section.offset) > 1e-3 * reach:  # it is seen edge on
            return None

        def cast(way: Floats) -> Hit | None:
            return self.model.intersect(start, way, near=-reach, far=reach, hide=settings.hide)

        if rim := next(filter(None, map(cast, frame_around(section.normal)[:2])), None):
            way = rim.normal - (rim.normal @ section.normal) * section.normal
            rim = (norm(way) > 1e-6 and cast(normalize(way))) or rim
            if self._is_visible(rim.position, settings):
                return Feature("cut edge", rim.position)
        point = self._cap_point(settings, pixel, hit)
        return None if point is None else Feature("cut face", point)

    def _face(self, hit: Hit) -> Feature:
        instance = self.model.instances[hit.instance]
        wires = self._wireframe(instance.body)
        is_face = instance.body.unsewn.patch_trimmed[hit.body_patch]
        key = hit.instance, ~hit.body_item if is_face else int(wires.patch_face[hit.body_patch])
        if key not in self._faces:
            self._faces[key] = wires.face(hit.body_item, hit.body_patch, instance.transform)
        outline, area = self._faces[key]
        # The larger principal curvature, |H| + √(H² − K). Its radius is a cylinder's or a fillet's.
        bend = abs(hit.mean) + max(hit.mean**2 - hit.gaussian, 0) ** 0.5
        radius = 1 / bend if _FLAT < bend * diagonal(self.model.bounds) < np.inf else None
        return Feature("face", hit.position, outline, area=area, radius=radius)
