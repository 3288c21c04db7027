"""Drafts the items of a shape representation: solids, shells, sets and tessellations."""

import re
from collections import Counter
from typing import NamedTuple

from renderer.formats.cad.names import clean_name
from renderer.formats.cad.records import NO_POINTS, Color, Node, Style, inherit_style
from renderer.formats.step.reading.drafts import (
    Draft,
    Member,
    MemberKind,
    Origin,
    merge_nodes,
    restyle,
)
from renderer.formats.step.reading.meshes import (
    MESH_KINDS,
    POLYLINE_KINDS,
    TESSELLATED_KINDS,
    TESSELLATED_SETS,
)
from renderer.formats.step.reading.parser import StepFile
from renderer.formats.step.reading.styles import PLAIN, Appearance
from renderer.formats.step.reading.units import Units

SOLIDS = ("MANIFOLD_SOLID_BREP", "BREP_WITH_VOIDS", "FACETED_BREP")
SURFACE_MODELS = ("SHELL_BASED_SURFACE_MODEL", "FACE_BASED_SURFACE_MODEL")
_FACE_SETS = ("CLOSED_SHELL", "OPEN_SHELL", "CONNECTED_FACE_SET", "CONNECTED_FACE_SUB_SET")
_ORIENTED_SHELLS = ("ORIENTED_CLOSED_SHELL", "ORIENTED_OPEN_SHELL")
_FACES = ("ADVANCED_FACE", "FACE_SURFACE", "ORIENTED_FACE", "FACE")
_GEOMETRIC_SETS = ("GEOMETRIC_SET", "GEOMETRIC_CURVE_SET")
_WIREFRAMES = ("EDGE_BASED_WIREFRAME_MODEL", "SHELL_BASED_WIREFRAME_MODEL")
_SETS = TESSELLATED_SETS.union(_GEOMETRIC_SETS, _WIREFRAMES)
_POINTS = frozenset(
    ("CARTESIAN_POINT", "VERTEX_POINT", "TESSELLATED_POINT_SET", "TESSELLATED_VERTEX")
)
# The partial records that every complex instance of an item has, which say nothing about its kind.
_SUPERTYPES = {"REPRESENTATION_ITEM", "GEOMETRIC_REPRESENTATION_ITEM"}
_SURFACE = re.compile(r"^PLANE$|(?<!_ON_)SURFACE$|^B_SPLINE_SURFACE|^SURFACE_(?:OF_|REPLICA)")
_CURVE = re.compile(r"CURVE|POLYLINE|CIRCLE|ELLIPSE|^LINE$|PARABOLA|HYPERBOLA|EDGE$")
# Items that carry values, coordinate systems or presentation, and have no shape to show.
_NO_SHAPE = re.compile(
    r"PLACEMENT|POINT|(?<!^GEOMETRIC)_REPRESENTATION_ITEM|STYLED_ITEM|ANNOTATION|DRAUGHTING|CAMERA|LIGHT_SOURCE"
    r"|CALLOUT|TEXT|SYMBOL|PLANAR_"
    r"|^(?:DIRECTION|VECTOR|COORDINATES_LIST)$|TRANSFORMATION"
)
# The names that exporters give to bodies that the author did not name.
_PLACEHOLDER = re.compile(r"(?i)#\d+|\d?|none|unknown|unnamed|null|n/?a|\$|solid|shell|face")

# The appearances that items have in one occurrence of their part only, as (item, appearance).
OwnAppearances = tuple[tuple[int, Appearance], ...]


class _Scope(NamedTuple):
    """What all the members of one representation item have in common."""

    body: int
    origin: Origin
    overrides: dict[int, Appearance]


class BodyReader:
    """Turns representation items into nodes. An item that is used twice is drafted once."""

    def __init__(
        self,
        file: StepFile,
        file_name: str,
        styles: dict[int, Appearance],
        warnings: list[str],
        with_points: bool,
    ) -> None:
        """Points are drafted if `with_points` is set, and are otherwise left out."""
        self.used: set[int] = set()  # the items, shells, faces and curves that have been drafted
        self._file, self._file_name, self._styles = file, file_name, styles
        self._warnings, self._with_points = warnings, with_points
        self._nodes: dict[tuple[int, Units, OwnAppearances], Node | None] = {}
        self._copies: Counter[int] = Counter()

    def read_item(self, id: int, units: Units, overrides: OwnAppearances) -> Node | None:
        """Return the node of a representation item, or None if it has nothing to show."""
        # An override of the whole item only changes its node, so the geometry is still shared.
        inner = tuple(override for override in overrides if override[0] != id)
        if (key := (id, units, inner)) not in self._nodes:
            origin = Origin(self._file, self._file_name, units, self._copies[id])
            self._copies[id] += 1
            self._nodes[key] = None
            with self._file.tolerating(id, self._warnings, "a body is left out"):
                self._nodes[key] = self._draft_item(id, _Scope(id, origin, dict(inner)))
        node = self._nodes[key]
        if node and (own := dict(overrides).get(id)):
            return restyle(node, inherit_style(make_style(own), node.style))
        return node

    def is_new_body(self, item: int) -> bool:
        """Return whether an item is a set or a body, none of whose contents has been drafted."""
        file = self._file
        if item in self.used or file.kinds[item] not in SOLIDS + SURFACE_MODELS + _GEOMETRIC_SETS:
            return False
        with file.reading(item):
            contents = file[item][1] if isinstance(file[item][1], list) else [file[item][1]]
            shells = [k for k in contents if file.kinds[k].endswith("_SHELL")]
            faces = [face for shell in shells for face in file[shell][1] or ()]
            return self.used.isdisjoint(contents + faces)

    def _draft_item(self, id: int, scope: _Scope) -> Node | None:
        file, draft = self._file, Draft()
        kinds, own = file.parts(id).keys(), self._find_appearance(id, scope)
        self.used.add(id)
        if not kinds.isdisjoint(SOLIDS):
            draft.is_solid = True
            _, outer, *voids = file.attributes(id, "REPRESENTATION_ITEM", *SOLIDS)
            for shell in [outer, *(voids[0] if voids else ())]:
                self._add_shell(draft, shell, self._find_appearance(shell, scope), scope)
        elif not kinds.isdisjoint(SURFACE_MODELS):
            shells = file.attributes(id, "REPRESENTATION_ITEM", *SURFACE_MODELS)[1]
            node = merge_nodes([self._draft_shell(shell, scope) for shell in shells])
            style = make_style(own, self._read_name(id))
            return restyle(node, inherit_style(node.style, style))
        elif not kinds.isdisjoint(_FACE_SETS + _ORIENTED_SHELLS):
            return self._draft_shell(id, scope)
        elif not kinds.isdisjoint(_SETS):
            outer = Appearance(curve_color=own.curve_color, point_color=own.point_color)
            for element in self._list_elements(id):
                self._add_element(draft, element, outer, scope)
        elif not kinds.isdisjoint(_POINTS):
            self._add_point(draft, id, PLAIN, scope)
            own = PLAIN
        else:
            # A curve or a surface outside any set is only there to carry an annotation or a datum.
            is_bare = any(x.search(kind) for kind in kinds for x in (_NO_SHAPE, _CURVE, _SURFACE))
            if is_bare and kinds.isdisjoint(_FACES) and file.kinds[id] not in TESSELLATED_KINDS:
                return None
            self._add_element(draft, id, PLAIN, scope)
            own = PLAIN
        if not draft.members and not draft.children:
            return None
        style = make_style(own, self._read_name(id))
        if not draft.members and len(draft.children) == 1:  # its only member is hidden
            (only,) = draft.children
            return restyle(only, inherit_style(only.style, style))
        return restyle(Node(draft, is_group=True), style)

    def _draft_shell(self, id: int, scope: _Scope) -> Node:
        draft = Draft()
        self._add_shell(draft, id, PLAIN, scope)
        style = make_style(self._find_appearance(id, scope), self._read_name(id))
        return restyle(Node(draft, is_group=True), style)

    def _add_shell(self, draft: Draft, id: int, inherited: Appearance, scope: _Scope) -> None:
        """Add a shell's faces, which take whatever they leave unset from `inherited`."""
        file, flipped = self._file, False
        with file.reading(id):
            if file.kinds[id] in _ORIENTED_SHELLS:
                id, flipped = file[id][2], file[id][3] is False
                inherited = inherited.over(self._find_appearance(id, scope))
            if file.parts(id).keys().isdisjoint(_FACE_SETS):
                raise ValueError("it is not a shell")
            faces = file.attributes(id, "REPRESENTATION_ITEM", "CONNECTED_FACE_SET")[1]
            self.used.add(id)
            for face in dict.fromkeys(faces):
                own = self._find_appearance(face, scope)
                if file.kinds[face] == "ORIENTED_FACE":
                    own = own.over(self._find_appearance(file[face][2], scope))
                style = make_style(own.over(inherited))
                self._add_member(
                    draft, Member(face, "face", style, scope.origin, scope.body, flipped)
                )

    def _list_elements(self, id: int) -> list[int]:
        """Return the points, curves, surfaces, edges or meshes of a set or a wireframe."""
        file, kind = self._file, self._file.kinds[id]
        kinds = "REPRESENTATION_ITEM", "GEOMETRIC_SET", "TESSELLATED_GEOMETRIC_SET"
        elements: list[int] = file.attributes(id, *kinds)[1]
        if kind == "EDGE_BASED_WIREFRAME_MODEL":
            elements = [edge for edge_set in elements for edge in file[edge_set][1]]
        elif kind == "SHELL_BASED_WIREFRAME_MODEL":
            loops = [x for k in elements if file.kinds[k] == "WIRE_SHELL" for x in file[k][1]]
            oriented = [x for k in loops if file.kinds[k] == "EDGE_LOOP" for x in file[k][1]]
            lone = [file[file[k][1]][1] for k in elements if file.kinds[k] == "VERTEX_SHELL"]
            elements = [file[edge][3] for edge in oriented] + lone
        elif kind in ("TESSELLATED_SOLID", "TESSELLATED_SHELL"):
            elements = [k for k in elements if not file.kinds[k].endswith(("EDGE", "VERTEX"))]
        return list(dict.fromkeys(elements))

    def _add_element(self, draft: Draft, id: int, outer: Appearance, scope: _Scope) -> None:
        """Add one point, curve, surface or mesh, or warn that it cannot be shown."""
        if self._file.kinds[id] in _POINTS:  # this shortcut is for sets of very many
            self._add_point(draft, id, outer, scope)
            return
        kinds = self._file.parts(id).keys() - _SUPERTYPES
        names = " ".join(sorted(kinds))
        own = self._find_appearance(id, scope).over(outer)
        kind: MemberKind | None = None
        if kinds & MESH_KINDS:
            kind = "mesh"
        elif kinds & POLYLINE_KINDS:
            kind = "polylines"
        elif "POINT" in names or "VERTEX" in names:
            self._add_point(draft, id, outer, scope)
        elif kinds.intersection(_FACES) or any(map(_SURFACE.search, kinds)):
            kind = "face"
        elif any(map(_CURVE.search, kinds)):
            kind = "curve"
        elif kinds and not _NO_SHAPE.search(names):
            self._warnings.append(f"#{id} is left out: {names:.100} is not supported")
        if kind:
            if kind in ("curve", "polylines"):
                own = own._replace(color=own.curve_color or own.color)
            self._add_member(draft, Member(id, kind, make_style(own), scope.origin, scope.body))

    def _add_point(self, draft: Draft, id: int, outer: Appearance, scope: _Scope) -> None:
        if not self._with_points:
            self._warnings.append(NO_POINTS)
            return
        own = self._find_appearance(id, scope)
        color = _choose_point_color(own) or _choose_point_color(outer)
        style = Style(self._read_name(id), color, own.layer, own.hidden)
        self._add_member(draft, Member(id, "point", style, scope.origin, scope.body))

    def _add_member(self, draft: Draft, member: Member) -> None:
        """Add a member. Only parts can be hidden, so a hidden member becomes one."""
        self.used.add(member.id)
        if member.style.hidden:
            hidden = Draft(members=[member._replace(style=Style())])
            draft.children.append(Node(hidden, member.style))
        else:
            draft.members.append(member)

    def _find_appearance(self, id: int, scope: _Scope) -> Appearance:
        own = self._styles.get(id, PLAIN)
        return scope.overrides[id].over(own) if id in scope.overrides else own

    def _read_name(self, id: int) -> str:
        """Return the name of a body or a point. Faces and curves have only serial numbers."""
        name = clean_name((self._file.attributes(id, "REPRESENTATION_ITEM") or [""])[0])
        return "" if _PLACEHOLDER.fullmatch(name) else name


def _choose_point_color(appearance: Appearance) -> Color | None:
    """Some exporters colour a point with the style of a curve or a surface."""
    return appearance.point_color or appearance.curve_color or appearance.color


def make_style(appearance: Appearance, name: str = "") -> Style:
    return Style(name, appearance.color, appearance.layer, appearance.hidden)
