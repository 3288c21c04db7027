"""From a document of records to a model of parts.

All the document's faces are converted together, into one body. Each component then takes its own
faces from that, and its model's items are views of them.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from renderer.brep.body import Body
from renderer.brep.face import Face
from renderer.brep.orientation import find_lone_faces, orient_bodies
from renderer.brep.polygon_mesh import PolygonMesh
from renderer.brep.selection import take_faces
from renderer.formats.cad import nurbs
from renderer.formats.cad.faces import build_faces
from renderer.formats.cad.groups import includes_a_void, is_closed
from renderer.formats.cad.points import drop_stray_points, gather_points
from renderer.formats.cad.records import (
    Component,
    Document,
    FaceRecord,
    MeshRecord,
    Node,
    PointsRecord,
    Style,
    describe_failure,
    face_label,
    inherit_style,
)
from renderer.formats.polygons import split_polygons
from renderer.model.model import Item, Model
from renderer.model.part import IDENTITY, Part
from renderer.splines.curve import Curve
from renderer.splines.patches import Patches
from renderer.splines.points import Points
from renderer.support.frozen import read_only
from renderer.support.units import name_unit

_UNIT = "mm"
# More warnings than this about lost geometry are only counted.
_MAX_WARNINGS = 20


class _Entry(NamedTuple):
    """One item of a future model. A number stands for a face of the document's body."""

    content: int | Curve | Patches | Points | Node
    style: Style


def build(document: Document, name: str, format: str) -> Model:
    """Return the model of a document, with one shared model for each component.

    `name` is that of the file. It is empty for a script's objects, whose points are always shown.
    """
    if name and not document.keeps_points:
        drop_stray_points(list(_children_first(document.root, {})), document.warnings)
    components = list(_children_first(_unwrap(document.root), {}))
    records = [g for each in components for g, _ in each.items if isinstance(g, FaceRecord)]
    all_faces, outcomes = build_faces(records)
    remaining, warnings = iter(outcomes), list(document.warnings)

    entries: dict[Component, list[_Entry]] = {}
    for component in components:
        entries[component] = list(_own_entries(component, remaining, warnings))
        for node in component.children:
            entries[component] += _child_entries(node, entries[node.component], all_faces)
        if all_faces:
            entries[component] = _reunite_voids(entries[component], entries, all_faces)

    root = components[-1]
    placed = {
        x.content.component for own in entries.values() for x in own if isinstance(x.content, Node)
    }
    kept = [each for each in components if each in placed or each is root]
    bodies = _take_bodies(all_faces, {each: _face_numbers(entries[each]) for each in kept})
    models: dict[Component, Model] = {}
    for component in kept:
        facts: dict[str, Any] = {"name": component.name}
        if component is root:
            facts = {"name": name, "format": format, "warnings": _abridge(warnings)}
        own = entries[component]
        colors = [None if isinstance(x.content, Node) else x.style.color for x in own]
        items = _items(own, bodies.get(component), models)
        models[component] = Model(items, colors=colors, unit=_UNIT, **facts)
    models[root]._set(_file_unit=name_unit(document.unit_length))
    return models[root]


def _unwrap(root: Component) -> Component:
    """Return the root without the nameless assemblies that exporters wrap around it.

    They would only lengthen the parts' addresses.
    """
    while not root.items and len(root.children) == 1:
        inner, style, transform, _ = root.children[0]
        if inner.items or transform or style != Style():
            break
        root = inner
    return root


def _children_first(component: Component, found: dict[Component, None]) -> dict[Component, None]:
    """Add each distinct component to the ordered set `found`, after its descendants."""
    for node in component.children:
        if node.component not in found:
            _children_first(node.component, found)
    found[component] = None
    return found


def _own_entries(
    component: Component, faces: Iterator[int | str], warnings: list[str]
) -> Iterator[_Entry]:
    """Yield the entries for a component's own geometry, and warn of what is left out.

    `faces` gives each face record's number in the document's body, or the reason for its failure.
    """
    for number, (geometry, style) in enumerate(component.items, 1):
        try:
            if isinstance(geometry, MeshRecord):
                yield _Entry(_mesh(geometry, style), style)
            elif isinstance(geometry, PointsRecord):
                continue  # they are gathered below
            elif not isinstance(geometry, FaceRecord):
                yield _Entry(nurbs.free_curve(geometry, style.name, style.layer), style)
            elif isinstance(face := next(faces), str):
                warnings.append(f"{face_label(number, style, component.name)} is left out: {face}")
            else:
                yield _Entry(face, style)
        except ValueError as error:
            is_mesh = isinstance(geometry, MeshRecord)
            kind, reason = ("mesh", str(error)) if is_mesh else ("curve", describe_failure(error))
            warnings.append(f"a {kind} of {component.name or 'the model'} is left out: {reason}")
    yield from map(_Entry._make, gather_points(component, warnings))


def _child_entries(node: Node, inner: list[_Entry], all_faces: Body | None) -> list[_Entry]:
    """Return one entry for a node that is a part.

    A mere group gives its own entries instead, so that its faces are sewn to their neighbours.
    """
    faces = _group_faces(node, inner)
    if all_faces and faces and not is_closed(all_faces, faces):
        return _dissolve_group(node, inner)
    return [_Entry(node, node.style)] if inner else []


def _reunite_voids(
    own: list[_Entry], entries: dict[Component, list[_Entry]], all_faces: Body
) -> list[_Entry]:
    """Return a component's entries, with its closed groups dissolved if one bounds a void."""
    nodes = {k: x.content for k, x in enumerate(own) if isinstance(x.content, Node)}
    groups = {k: _group_faces(node, entries[node.component]) for k, node in nodes.items()}
    if not nodes or not includes_a_void(all_faces, [_face_numbers(own), *groups.values()]):
        return own
    reunited = []
    for k, entry in enumerate(own):
        if groups.get(k) and all_faces.face_solid[groups[k]].max() < 0:
            reunited += _dissolve_group(nodes[k], entries[nodes[k].component])
        else:
            reunited.append(entry)
    return reunited


def _group_faces(node: Node, inner: list[_Entry]) -> list[int]:
    """Return the node's faces if it is a mere group that holds no parts, and otherwise none."""
    has_parts = any(isinstance(entry.content, Node) for entry in inner)
    return _face_numbers(inner) if node.is_group and not has_parts else []


def _dissolve_group(node: Node, inner: list[_Entry]) -> list[_Entry]:
    """Return a group's entries, which take from the group whatever style they lack."""
    return [_Entry(content, inherit_style(style, node.style)) for content, style in inner]


def _face_numbers(entries: Sequence[_Entry]) -> list[int]:
    return [entry.content for entry in entries if isinstance(entry.content, int)]


def _take_bodies(
    all_faces: Body | None, faces: dict[Component, list[int]]
) -> dict[Component, Body]:
    """Return each component's body. Bodies that need no sewing are oriented here, in one pass."""
    if all_faces is None:
        return {}
    bodies = {each: take_faces(all_faces, np.array(own)) for each, own in faces.items() if own}
    closed = {
        each: body
        for each, body in bodies.items()
        if not body.edge_open.any()
        and (body.face_solid.min() >= 0 or not find_lone_faces(body).any())
    }
    return bodies | dict(zip(closed, orient_bodies(list(closed.values())), strict=True))


def _items(
    entries: Sequence[_Entry], body: Body | None, models: dict[Component, Model]
) -> Iterator[Item]:
    face = 0
    for content, (name, color, layer, hidden) in entries:
        if isinstance(content, int):
            assert body is not None
            yield Face._view(body, face, name, layer)
            face += 1
        elif isinstance(content, Node):
            rows, model = content.transform, models[content.component]
            matrix = IDENTITY if rows is None else read_only(np.array([*rows, (0, 0, 0, 1.0)]))
            yield Part.of(
                model, name=name, color=color, transform=matrix, group=layer, hidden=hidden
            )
        else:
            yield content


def _mesh(mesh: MeshRecord, style: Style) -> Patches:
    polygons = [polygon for polygon in mesh.polygons if len(polygon) > 2]
    vertices = np.array(mesh.vertices, float)
    indices = np.array([k for polygon in polygons for k in polygon], int)
    if len(wrong := indices[(indices < 0) | (indices >= len(vertices))]):
        raise ValueError(
            f"it uses vertex {wrong[0]}, but has only {len(vertices):,}, numbered from 0"
        )
    sizes = np.array([len(polygon) for polygon in polygons])
    facets = indices[split_polygons(vertices, indices, sizes)]
    colors = np.array(mesh.colors)[facets] if len(mesh.colors) else None
    return PolygonMesh(vertices, facets, style.name, style.layer, corner_colors=colors)


def _abridge(warnings: list[str]) -> list[str]:
    """Remove repeated warnings, and replace those beyond _MAX_WARNINGS with a count."""
    lost = [warning for warning in warnings if " is left out: " in warning][_MAX_WARNINGS:]
    dropped = set(lost)
    kept = [warning for warning in dict.fromkeys(warnings) if warning not in dropped]
    if lost:
        kept.append(f"{len(lost):,} more faces or curves are left out")
    return kept
