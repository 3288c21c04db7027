"""Undo and redo. Each step stores only the values that it changed, not a copy of the drawing."""

import weakref
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from renderer.brep.face import Face
from renderer.splines.patches import Patches
from renderer.splines.surface import Surface
from renderer.support.frozen import read_only
from renderer.viewer.editor.derived_surfaces import DerivedSurface
from renderer.viewer.editor.drawing import Drawing, Element
from renderer.viewer.editor.sketch import Sketch

# The arrays of each element type that are stored as sparse differences.
_ARRAYS: dict[type, tuple[str, ...]] = {
    Patches: ("control",),
    Surface: ("points", "weights", "du", "dv"),
    Sketch: ("points", "weights", "tangents"),
}


class History:
    def __init__(self, drawing: Drawing) -> None:
        # Steps refer to drawings weakly. This reference keeps the first drawing alive, so that
        # undoing everything returns that same object.
        self._first = self._committed = drawing
        self._preview: Drawing | None = None
        self._undo: list[_Step] = []
        self._redo: list[_Step] = []

    @property
    def current(self) -> Drawing:
        return self._preview or self._committed

    @property
    def is_previewing(self) -> bool:
        return self.current is not self._committed

    @property
    def can_undo(self) -> bool:
        return bool(self._undo)

    @property
    def can_redo(self) -> bool:
        return bool(self._redo)

    def preview(self, drawing: Drawing | None) -> None:
        """Show a drawing without recording a step, as during a drag. None cancels the preview."""
        self._preview = drawing

    def commit(self, drawing: Drawing) -> None:
        self._preview = None
        if drawing is not self._committed:
            self._go_to(drawing, self._undo)
            self._redo.clear()

    def undo(self) -> None:
        self._apply_last(self._undo, self._redo)

    def redo(self) -> None:
        self._apply_last(self._redo, self._undo)

    def _apply_last(self, steps: list["_Step"], inverse_steps: list["_Step"]) -> None:
        self._preview = None
        if steps:
            self._go_to(steps[-1].apply(self._committed), inverse_steps)
            steps.pop()

    def _go_to(self, drawing: Drawing, inverse_steps: list["_Step"]) -> None:
        inverse_steps.append(_Step(drawing, self._committed))
        self._committed = drawing


class _Step:
    """The difference that converts one drawing into another."""

    def __init__(self, start: Drawing, end: Drawing) -> None:
        # If the drawing is still alive, as the saved one is, the step returns that same object.
        self._end, self._same_seams = weakref.ref(end), start.seams is end.seams
        self._changes = {
            key: _diff_elements(start.elements.get(key), end.elements.get(key))
            for key in start.elements.keys() | end.elements.keys()
            if start.elements.get(key) is not end.elements.get(key)
        }

    def apply(self, start: Drawing) -> Drawing:
        return self._end() or start.changed(
            {
                key: change.apply(start.elements[key]) if isinstance(change, _Edit) else change
                for key, change in self._changes.items()
            },
            same_seams=self._same_seams,
        )


@dataclass(frozen=True, eq=False)
class _Edit:
    """The difference that converts an element into another of the same type."""

    entries: dict[str, tuple[Any, Any]]  # by array: flat indices, and the values there
    whole: dict[str, Any]  # the arrays that appear, vanish or change their shape
    remainder: Any  # a sketch without its arrays, or a face's loops

    def apply(self, element: Any) -> Element:
        start = element.surface if isinstance(element, Face) else element
        arrays = {name: getattr(start, name).copy() for name in self.entries}
        for name, (index, values) in self.entries.items():
            arrays[name].flat[index] = values
        if isinstance(start, Patches):
            return Patches(read_only(arrays["control"]), start.name, start.group)
        if isinstance(start, Sketch):
            sketch: Sketch = replace(self.remainder, **arrays, **self.whole)
            return sketch
        surface: Surface = start.replace(**arrays, **self.whole)
        if not isinstance(element, Face):
            return surface
        labels = {"name": element.name, "group": element.group}
        return Face.of(surface, self.remainder, flipped=element.flipped, **labels)


def _diff_elements(start: Element | None, end: Element | None) -> _Edit | Element | None:
    """Return an edit from `start` to `end`, or a whole element if no edit applies."""
    if isinstance(end, DerivedSurface):
        return replace(end, items=())  # the items are rebuilt from the profiles
    if isinstance(end, Face) and end._is_view:
        return end  # a view is only a reference into its body, and storing it keeps its edges
    remainder: Any = None
    if isinstance(start, Face) and isinstance(end, Face):
        remainder, start, end = end.loops, start.surface, end.surface
    if type(start) is not type(end) or type(end) not in _ARRAYS:
        return end
    entries, whole = {}, {}
    for name in _ARRAYS[type(end)]:
        old, new = getattr(start, name), getattr(end, name)
        if old is None or new is None or old.shape != new.shape:
            whole[name] = new
        else:
            index = np.flatnonzero(old != new)
            entries[name] = index, new.flat[index]
    if isinstance(end, Sketch):
        remainder = replace(end, points=np.zeros((0, 3)), weights=None, tangents=None)
    return _Edit(entries, whole, remainder)
