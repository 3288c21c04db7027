"""Follows the styles that apply to an item in only some occurrences of its product."""

from collections import defaultdict
from typing import NamedTuple

from renderer.formats.step.reading.parser import StepFile
from renderer.formats.step.reading.structure import Structure
from renderer.formats.step.reading.styles import PLAIN, Appearance, Styles


class Override(NamedTuple):
    """A style that applies once the tree has passed through certain occurrences."""

    awaited: frozenset[int]  # the occurrences that have not been passed yet
    item: int | None  # None for the whole of the last occurrence
    appearance: Appearance


Overrides = tuple[Override, ...]


class OverrideIndex:
    """The overrides that each occurrence or mapped item takes part in."""

    def __init__(self, file: StepFile, structure: Structure, styles: Styles) -> None:
        """A style whose context names no occurrence is added to `styles`, to apply everywhere."""
        self._file, self._structure = file, structure
        self._by_occurrence: dict[int, list[Override]] = defaultdict(list)
        for contexts, item, appearance, is_whole in styles.in_context:
            path = [k for each in contexts for k in self._find_path(each)]
            if not path:
                styles.add(item, appearance)
            override = Override(frozenset(path), None if is_whole else item, appearance)
            for occurrence in override.awaited:
                self._by_occurrence[occurrence].append(override)

    def pass_through(self, occurrence: int, outer: Overrides) -> tuple[Overrides, Appearance]:
        """Return the overrides that hold inside an occurrence, and its own appearance."""
        inner, whole = [], PLAIN
        for override in (*self._by_occurrence[occurrence], *outer):
            if override.awaited and occurrence not in override.awaited:
                continue
            awaited = override.awaited - {occurrence}
            if not awaited and override.item is None:
                whole = override.appearance.over(whole)
            else:
                inner.append(override._replace(awaited=awaited))
        return tuple(inner), whole

    def _find_path(self, context: int) -> list[int]:
        """Return the occurrences or the mapped item that the context of a style stands for."""
        if context not in self._file.kinds:
            return []
        with self._file.reading(context):
            is_mapped = self._file.kinds[context] == "MAPPED_ITEM"
            return [context] if is_mapped else self._structure.find_occurrences(context)
