"""The model that shows a comparison: unchanged, added and removed surface, in three parts.

A face that has changed entirely, or not at all, is shown exactly. Where a part of a face has
changed, triangles mark that part.
"""

from collections.abc import Iterator, Sequence
from itertools import compress

import numpy as np

from renderer.brep.polygon_mesh import PolygonMesh
from renderer.comparison import FORMAT
from renderer.comparison.deviation import FOR_PICTURE, Side, refine_both
from renderer.kernel.vectors import normalize
from renderer.model.instances import Instance
from renderer.model.model import Item, Model
from renderer.model.part import Part
from renderer.splines.curve import Curve
from renderer.splines.points import Points
from renderer.support.arrays import Bools

# Blue and orange stay distinct for readers with any common kind of colour blindness.
_COLOURS = {
    "unchanged": (0.74, 0.75, 0.76),
    "added": (0.1, 0.45, 0.9),
    "removed": (1.0, 0.45, 0.05),
}
# Removed surface often lies in front of what replaced it, which must show through.
_REMOVED_OPACITY = 0.8
# A face has changed entirely if this fraction of its area has.
_NEARLY_ALL = 0.97


def build_picture(
    unchanged: Sequence[Instance], old: Side | None, new: Side | None, like: Model
) -> Model:
    """Return the picture, with the name and unit of `like`. `unchanged` holds whole parts."""
    refine_both(old, new, FOR_PICTURE)
    groups: dict[str, list[Item]] = {name: [] for name in _COLOURS}
    groups["unchanged"] += [_place(each, np.ones(len(each.body.items), bool)) for each in unchanged]
    for name, side in (("added", new), ("removed", old)):
        if side is None:
            continue
        is_marked = np.zeros(len(side.samples.source), bool)
        for instance, is_changed, rows in _classify_items(side):
            groups[name].append(_place(instance, is_changed))
            if side is new:
                groups["unchanged"].append(_place(instance, ~is_changed))
            is_marked |= rows
        groups[name] += _mark_triangles(side, is_marked, covers_face=side is new)
    parts = [
        Part.of(
            Model(items, unit=like.unit),
            name=name,
            color=_COLOURS[name],
            opacity=_REMOVED_OPACITY if name == "removed" else 1.0,
        )
        for name, placed in groups.items()
        if (items := [x for x in placed if not isinstance(x, Part) or x.model.items])
    ]
    return Model(parts, name=like.name, format=FORMAT, unit=like.unit)


def _classify_items(side: Side) -> Iterator[tuple[Instance, Bools, Bools]]:
    """For each instance, yield its wholly changed items, and the changed triangles of the rest."""
    samples, triangles = side.samples, side.own.triangles
    owner, item = triangles.instance[samples.source], triangles.item[samples.source]
    is_changed = samples.changed[:, 3]
    area = np.linalg.norm(np.cross(*np.diff(samples.points[:, :3], axis=1).swapaxes(0, 1)), axis=1)
    for number, instance in enumerate(side.own.instances):
        own, count = owner == number, len(instance.body.items)
        total = np.bincount(item[own], area[own], count)
        # A changed face still touches the other model along its edges.
        is_whole = np.bincount(item[own], (area * is_changed)[own], count) > _NEARLY_ALL * total
        rows = own & is_changed
        rows[rows] = ~is_whole[item[rows]]
        yield instance, is_whole, rows


def _place(instance: Instance, chosen: Bools) -> Part:
    """Return the chosen surfaces of an instance as a part, without their own colours."""
    body = instance.body
    surfaces = (x for x in compress(body.items, chosen) if not isinstance(x, Curve | Points))
    items = [_remove_colours(x) for x in surfaces]
    return Part.of(Model(items, unit=body.unit), name=instance.name, transform=instance.transform)


def _remove_colours(item: Item) -> Item:
    return PolygonMesh(item.vertices, item.facets) if isinstance(item, PolygonMesh) else item


def _mark_triangles(side: Side, chosen: Bools, *, covers_face: bool) -> list[Item]:
    """Return a mesh of the chosen triangles. To cover a face, it lies on both sides of it."""
    if not chosen.any():
        return []
    samples, triangles = side.samples.take(chosen), side.own.triangles
    normals = normalize(triangles.normals[triangles.corners[samples.source]].sum(axis=1))
    offsets = side.own.mesh_error * normals[:, None]
    corners = samples.points[:, :3]
    layers = [corners + offsets, corners[:, ::-1] - offsets] if covers_face else [corners]
    vertices = np.concatenate(layers).reshape(-1, 3)
    mesh = PolygonMesh(vertices, np.arange(len(vertices)).reshape(-1, 3))
    return [Part.of(Model([mesh]), name="parts of faces")]
