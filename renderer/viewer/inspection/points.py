"""Finds the points of a model's `Points` that lie near the cursor.

Each set is sorted once into clusters of neighbours, and each cluster has a bounding sphere. A
search projects only the clusters whose spheres reach the cone around the cursor's ray.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from renderer.graphics.overlays.placed import PlacedBody, placed_bodies
from renderer.kernel.vectors import norm, transform_points
from renderer.model.explosion import explode_model
from renderer.model.instances import has_points
from renderer.model.model import Model
from renderer.splines.points import Points
from renderer.support.arrays import Floats, Ints
from renderer.support.settings import Settings
from renderer.viewer import navigation
from renderer.viewer.inspection.section import Section

# The most points in a cluster. Smaller clusters mean more spheres to test, and larger ones mean
# more points to project. This size balances the two for a million points.
_CLUSTER_SIZE = 256
# At most this many of a body's clusters are searched, to limit the work for each mouse movement.
# If more clusters lie under the cursor, their points are too dense to be told apart anyway.
_MAX_CLUSTERS = 128
# A point this near, in pixels, is under the cursor. Among those, the one in front is preferred.
_UNDER_CURSOR_PIXELS = 1.5


@dataclass(frozen=True, eq=False)
class PointHit:
    """One point of a `Points`."""

    position: Floats  # (3,) in the assembled model
    index: int  # the row in that item's `positions`
    instance: int  # the index in `Model.instances`
    body_item: int  # the index in that instance's `body.items`


class NearPoints(NamedTuple):
    """Points near the cursor. Each array has one row for each point."""

    shown: Floats  # (n, 3) where the picture shows it, which matters in an exploded view
    instance: Ints
    body_item: Ints
    row: Ints  # in that item's `positions`

    def describe(self, model: Model, number: int) -> PointHit:
        instance, item, row = (int(column[number]) for column in self[1:])
        placed = model.instances[instance]
        points = placed.body.items[item]
        assert isinstance(points, Points)
        position = placed.transform[:3] @ np.append(points.positions[row], 1)
        return PointHit(position, row, instance, item)


class _Clusters(NamedTuple):
    """The clusters of all the `Points` of one body."""

    item: Ints  # (n,) indices in the body's `items`
    centres: Floats  # (n, 3)
    radii: Floats  # (n,)
    rows: list[Ints]  # the rows of the item's `positions` that each cluster holds
    positions: dict[int, Floats]  # by item


_clusters_by_body: WeakKeyDictionary[Model, _Clusters] = WeakKeyDictionary()


def prepare_search(model: Model) -> None:
    """Sort a model's points in advance, so that the first search is as quick as the others."""
    for instance in model.instances:
        if instance.body.point_sets:
            _get_clusters(instance.body)


def find_near_points(
    model: Model, settings: Settings, pixel: Floats, reach: float
) -> NearPoints | None:
    """Return the points within `reach` pixels, the nearest first, or None if there are none.

    Hidden points and those that a section cuts away are left out. Those behind a surface are not.
    """
    if not has_points(model):
        return None
    bodies = placed_bodies(explode_model(model, settings.explode), settings.hide)
    section = Section.of(settings, model.bounds)
    groups = [
        group
        for placed in bodies
        if placed.body.point_sets
        for group in _list_near_clusters(placed, settings, section, pixel, reach)
    ]
    if not groups:
        return None
    columns = [np.concatenate(column) for column in zip(*groups, strict=True)]
    pixels, depths = navigation.pixels_of(settings, columns[0])
    distances = np.hypot(*(pixels - pixel).T)
    near = np.flatnonzero(distances <= reach)
    if section:
        near = near[columns[0][near] @ section.normal <= section.offset]
    near = near[np.lexsort((depths[near], np.maximum(distances[near], _UNDER_CURSOR_PIXELS)))]
    return NearPoints(*(column[near] for column in columns)) if len(near) else None


def _list_near_clusters(
    placed: PlacedBody, settings: Settings, section: Section | None, pixel: Floats, reach: float
) -> Iterator[NearPoints]:
    """Yield the points of each cluster that may come within `reach` pixels of the cursor."""
    clusters, factors = _get_clusters(placed.body), navigation.stretch(settings)
    centres = placed.points(clusters.centres)
    magnification = np.linalg.norm(placed.transforms[:, :3, :3], 2, axis=(1, 2))
    radii = np.outer(magnification, clusters.radii).ravel()
    cone = navigation.cone_around(settings, pixel, reach)
    local = cone.to_ray_frame(centres * factors)
    is_near = cone.relative_distance(local, radii * factors.max()) <= 1
    is_near &= np.tile(placed.items[clusters.item], len(placed.instances))
    if section:
        is_near &= centres @ section.normal - radii <= section.offset
    near = np.flatnonzero(is_near)
    for number in near[np.argsort(cone.relative_distance(local[near]))[:_MAX_CLUSTERS]].tolist():
        copy, cluster = divmod(number, len(clusters.item))
        item, rows, matrix = clusters.item[cluster], clusters.rows[cluster], placed.transforms[copy]
        shown = transform_points(clusters.positions[item][rows], matrix)
        yield NearPoints(
            shown, np.full(len(rows), placed.instances[copy]), np.full(len(rows), item), rows
        )


def _get_clusters(body: Model) -> _Clusters:
    """Return the clusters of a body that has points. They are cached while the body lives."""
    if body not in _clusters_by_body:
        sets = {k: item.positions for k, item in enumerate(body.items) if isinstance(item, Points)}
        items, boxes, rows = [], [], []
        for item, positions in sets.items():
            for members, box in _split_into_clusters(positions):
                items.append(item)
                boxes.append(box)
                rows.append(members)
        low, high = np.swapaxes(boxes, 0, 1)
        centres, radii = (low + high) / 2, norm(high - low) / 2
        _clusters_by_body[body] = _Clusters(np.array(items), centres, radii, rows, sets)
    return _clusters_by_body[body]


def _split_into_clusters(positions: Floats) -> Iterator[tuple[Ints, Floats]]:
    """Yield the rows (k,) and the box (2, 3) of each leaf of a k-d tree of `positions` (n, 3)."""
    waiting = [(np.arange(len(positions)), np.ascontiguousarray(positions.T))]
    while waiting:
        rows, coordinates = waiting.pop()
        box = np.array([coordinates.min(axis=1), coordinates.max(axis=1)])
        if len(rows) <= _CLUSTER_SIZE:
            yield rows, box
            continue
        middle = len(rows) // 2
        order = np.argpartition(coordinates[(box[1] - box[0]).argmax()], middle)
        for half in (order[:middle], order[middle:]):
            waiting.append((rows[half], coordinates.take(half, axis=1)))
