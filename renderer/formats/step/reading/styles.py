"""Reads colours, transparency, layers and visibility, as ISO 10303-46 defines them."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from renderer.formats.cad.names import clean_name
from renderer.formats.cad.records import Color, make_color
from renderer.formats.step.reading.parser import BAD_ATTRIBUTES, StepFile

_NAMED_COLORS = {
    "black": (0.0, 0.0, 0.0),
    "red": (1.0, 0.0, 0.0),
    "green": (0.0, 1.0, 0.0),
    "blue": (0.0, 0.0, 1.0),
    "yellow": (1.0, 1.0, 0.0),
    "magenta": (1.0, 0.0, 1.0),
    "cyan": (0.0, 1.0, 1.0),
    "white": (1.0, 1.0, 1.0),
}
_OVERRIDING = "OVER_RIDING_STYLED_ITEM"
_IN_CONTEXT = "CONTEXT_DEPENDENT_OVER_RIDING_STYLED_ITEM"


class Appearance(NamedTuple):
    """What the file says about how one entity looks."""

    color: Color | None = None  # of its surfaces
    curve_color: Color | None = None
    point_color: Color | None = None
    layer: str = ""
    hidden: bool = False

    def over(self, other: "Appearance") -> "Appearance":
        """Return this appearance, with whatever it leaves unset taken from `other`."""
        return Appearance(
            self.color or other.color,
            self.curve_color or other.curve_color,
            self.point_color or other.point_color,
            self.layer or other.layer,
            self.hidden or other.hidden,
        )


PLAIN = Appearance()


class ContextStyle(NamedTuple):
    """An appearance that an item has only where it is used in a certain way."""

    contexts: tuple[int, ...]  # the entities that identify the occurrences in an assembly
    item: int
    appearance: Appearance
    is_whole: bool  # it applies to the whole occurrence, whichever item it names


class Styles:
    """The appearance of each entity that has one. A damaged style is skipped with a warning."""

    def __init__(self, file: StepFile, warnings: list[str]) -> None:
        self.by_item: dict[int, Appearance] = {}
        self.in_context: list[ContextStyle] = []
        self._file, self._warnings = file, warnings
        self._assignments: dict[int, Appearance] = {}
        self._invisible: set[int] = set()
        self._has_warned = False
        for id in file.find("INVISIBILITY"):
            with self._skipping_damage(id):
                self._invisible.update(file.attributes(id, "INVISIBILITY")[0])
        for id in self._invisible:
            self.add(id, Appearance(hidden=True))
        styled = file.find("STYLED_ITEM", _OVERRIDING, _IN_CONTEXT)
        for id in sorted(styled, key=self._is_overriding):
            with self._skipping_damage(id):
                self._read_styled_item(id)
        self._read_layers()

    def add(self, item: int, appearance: Appearance) -> None:
        """Give an item an appearance, which overrides any that it has."""
        earlier = self.by_item.get(item)
        self.by_item[item] = appearance.over(earlier) if earlier else appearance

    def _is_overriding(self, id: int) -> bool:
        return not self._file.parts(id).keys().isdisjoint((_OVERRIDING, _IN_CONTEXT))

    def _read_styled_item(self, id: int) -> None:
        file = self._file
        kinds = "REPRESENTATION_ITEM", "STYLED_ITEM", _OVERRIDING, _IN_CONTEXT
        _, assignments, item, *overriding = file.attributes(id, *kinds)
        item, contexts = int(item), tuple(map(int, overriding[1])) if len(overriding) > 1 else ()
        for assignment in assignments or [None]:
            appearance = self._read_assignment(assignment) if assignment else PLAIN
            if id in self._invisible:
                appearance = appearance._replace(hidden=True)
            if contexts:
                self.in_context.append(ContextStyle(contexts, item, appearance, is_whole=False))
            elif assignment and file.kinds[assignment] == "PRESENTATION_STYLE_BY_CONTEXT":
                context = int(file[assignment][1])
                self.in_context.append(ContextStyle((context,), item, appearance, is_whole=True))
            else:
                self.add(item, appearance)

    def _read_layers(self) -> None:
        """Put each item on its first visible layer. It is hidden only if all its layers are."""
        file = self._file
        layers: dict[int, list[Appearance]] = defaultdict(list)
        for id in file.ids_of("PRESENTATION_LAYER_ASSIGNMENT"):
            with self._skipping_damage(id):
                name, _, items = file[id]
                layer = Appearance(layer=clean_name(name), hidden=id in self._invisible)
                for item in items:
                    is_styled = file.kinds.get(item) in ("STYLED_ITEM", _OVERRIDING)
                    layers[file[item][2] if is_styled else item].append(layer)
        for item, own in layers.items():
            self.add(item, min(own, key=lambda layer: layer.hidden))

    def _read_assignment(self, id: int) -> Appearance:
        """Return the colours of a PRESENTATION_STYLE_ASSIGNMENT."""
        if id in self._assignments:
            return self._assignments[id]
        file, sides, curve_color, point_color = self._file, {}, None, None
        for style in file.attributes(id, "PRESENTATION_STYLE_ASSIGNMENT")[0]:
            kind = file.kinds[style] if isinstance(style, int) else "NULL_STYLE"
            if kind == "SURFACE_STYLE_USAGE":
                side, side_style = file[style]
                if color := self._read_side_style(side_style):
                    sides[side == "NEGATIVE"] = color
            elif kind == "CURVE_STYLE":
                curve_color = self._read_color(file[style][3])
            elif kind == "POINT_STYLE":
                point_color = self._read_color(file[style][3])
        surface_color = sides.get(False) or sides.get(True)
        self._assignments[id] = Appearance(surface_color, curve_color, point_color)
        return self._assignments[id]

    def _read_side_style(self, id: int) -> Color | None:
        """Return a surface's colour, with alpha if it is transparent."""
        file, filled, rendered, transparency = self._file, None, None, 0.0
        for element in file[id][1] if file.kinds[id] == "SURFACE_SIDE_STYLE" else ():
            kind = file.kinds[element]
            if kind == "SURFACE_STYLE_FILL_AREA":
                for fill in file[file[element][0]][1]:
                    if file.kinds[fill] == "FILL_AREA_STYLE_COLOUR":
                        filled = self._read_color(file[fill][1])
            elif kind.startswith("SURFACE_STYLE_RENDERING"):
                _, color_id, *properties = file[element]
                rendered = self._read_color(color_id)
                for each in properties[0] if properties else ():
                    if file.kinds[each] == "SURFACE_STYLE_TRANSPARENT":
                        transparency = _clamp(file[each][0])
        color = rendered or filled
        return make_color(color[0], color[1], color[2], 1 - transparency) if color else None

    def _read_color(self, id: int | None) -> Color | None:
        for kind, attributes in self._file.parts(id).items() if id else ():
            if kind == "COLOUR_RGB":
                red, green, blue = attributes[-3:]
                # A few exporters count to 255. Scaling by the largest value keeps the hue.
                largest = max(1.0, red, green, blue)
                return make_color(*(_clamp(x / largest) for x in (red, green, blue)))
            if "PRE_DEFINED" in kind and attributes:
                return _NAMED_COLORS.get(attributes[0].lower())
        return None

    @contextmanager
    def _skipping_damage(self, id: int) -> Iterator[None]:
        try:
            yield
        except BAD_ATTRIBUTES:
            if not self._has_warned:
                self._has_warned = True
                self._warnings.append(f"{self._file.describe(id)}: damaged styles are ignored")


def _clamp(value: Any) -> float:
    return min(1.0, max(0.0, float(value)))
