"""The state of the file dialog: a folder, what is in it, and the name that is chosen or typed."""

import os
import string
import sys
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from renderer.support.errors import InputError


class Entry(NamedTuple):
    name: str
    is_folder: bool


@dataclass
class Field:
    """An option that is typed beside the name."""

    label: str
    text: str
    unit: str
    tip: str


class Kind(NamedTuple):
    suffixes: tuple[str, ...]  # an empty tuple matches any file
    field: Field | None = None


class Chooser:
    """The state of a file dialog.

    When `saving` there is one name, which may be new. Otherwise several files can be chosen.
    """

    def __init__(self, start: Path, name: str, kinds: Mapping[str, Kind], *, saving: bool) -> None:
        self.kinds, self.kind, self.saving = kinds, next(iter(kinds)), saving
        self.chosen: list[str] = []
        self.common_folders = _find_common_folders()
        self.revision = 0  # counts the changes to `name` that were not typed
        self.folder, self._entries, self._filter = _absolute(start), list[Entry](), ""
        self.type(name)
        self.go(self.folder)

    def go(self, folder: Path) -> None:
        """Enter a folder. If it cannot be listed, show why; a file in it can still be typed."""
        self.folder, self._entries, self.problem = _absolute(folder), [], ""
        try:
            with os.scandir(self.folder) as found:
                self._entries = [Entry(entry.name, _is_folder(entry)) for entry in found]
        except OSError as error:
            self.problem = f"This folder cannot be read: {error.strerror}"
        self._entries.sort(key=lambda entry: (not entry.is_folder, entry.name.casefold()))
        self._set_name(self.name if self.saving else "")
        self._filter_entries()

    def set_kind(self, kind: str) -> None:
        self.kind = kind
        if self.saving and self.name:
            stem = self.name.removesuffix(Path(self.name).suffix if self._kind_named() else "")
            self._set_name(stem + self.kinds[kind].suffixes[0])
        self._filter_entries()

    def type(self, text: str) -> None:
        """Set the name. When saving, its suffix selects the kind. Otherwise it filters the list."""
        self.name, self.chosen = text, []
        if self.saving:
            self.kind = self._kind_named() or self.kind
        else:
            self._filter = text.casefold() if Path(text).name == text else ""
        self._filter_entries()

    def choose(self, entry: Entry, *, adding: bool = False) -> None:
        names = [entry.name]
        if adding and not self.saving and not entry.is_folder:
            files = [name for name in self.chosen if Entry(name, False) in self.entries]
            names = [name for name in files if name != entry.name]
            if entry.name not in files:
                names.append(entry.name)
        if not (self.saving and entry.is_folder):
            self.name, self.revision = ", ".join(names), self.revision + 1
        self.chosen = names

    def step(self, rows: int) -> None:
        """Move the selection down the list by some rows, or up if `rows` is negative."""
        names = [entry.name for entry in self.entries]
        if names:
            last = self.chosen[-1] if self.chosen else None
            row = names.index(last) + rows if last in names else 0
            self.choose(self.entries[min(max(row, 0), len(names) - 1)])

    def accept(self) -> list[Path]:
        """Return the chosen files. If a folder was chosen, enter it and return none."""
        typed = self.name.strip()
        if not self.chosen and (not typed or "\0" in typed):
            raise InputError("Type a file name.")
        # Path's own methods raise for an unknown user, and for a name that is too long.
        names = self.chosen or [os.path.expanduser(typed)]  # noqa: PTH111
        paths = [_absolute(self.folder / name) for name in names]
        is_missing = not os.path.lexists(paths[0])
        if is_missing and self._filter and len(self.entries) == 1:
            paths = [self.folder / self.entries[0].name]
        elif is_missing and not self.saving:
            raise InputError(f"There is no file {paths[0]}")
        if os.path.isdir(paths[0]):  # noqa: PTH112
            self.name = self.name if self.chosen else ""
            self.go(paths[0])
            return []
        if self.saving and not paths[0].suffix:
            paths = [Path(f"{paths[0]}{self.kinds[self.kind].suffixes[0]}")]
        return [_shorten(path) for path in paths]

    def _set_name(self, name: str) -> None:
        self.name, self.chosen, self._filter, self.revision = name, [], "", self.revision + 1

    def _kind_named(self) -> str | None:
        """Return the kind whose suffix the name ends in, if there is one."""
        name = self.name.strip().lower()
        return next((title for title, k in self.kinds.items() if name.endswith(k.suffixes)), None)

    def _filter_entries(self) -> None:
        suffixes = self.kinds[self.kind].suffixes or ("",)
        self.entries = [
            entry
            for entry in self._entries
            if (entry.is_folder or entry.name.lower().endswith(suffixes))
            and self._filter in entry.name.casefold()
            and (not entry.name.startswith(".") or self._filter.startswith("."))
        ]


def _find_common_folders() -> dict[str, Path]:
    """Return the folders that the dialog offers as shortcuts, by their labels."""
    home = Path(os.path.expanduser("~"))  # noqa: PTH111
    usual = {name: home / name for name in ("Desktop", "Documents", "Downloads")}
    roots = {"Computer": Path("/")}
    if sys.platform == "win32":
        roots = {f"{drive}:": Path(f"{drive}:/") for drive in string.ascii_uppercase[2:]}
    found = {"Current folder": _absolute(Path()), "Home": home, **usual, **roots}
    return {name: path for name, path in found.items() if os.path.isdir(path)}  # noqa: PTH112


def _is_folder(entry: os.DirEntry[str]) -> bool:
    with suppress(OSError):
        return entry.is_dir()
    return False


def _absolute(path: Path) -> Path:
    with suppress(OSError):  # the current folder may have been removed
        return Path(os.path.abspath(path))  # noqa: PTH100 - links stay as the user knows them
    return path


def _shorten(path: Path) -> Path:
    """Make a path inside the current folder relative, except "-", which means standard input."""
    here = _absolute(Path())
    return path.relative_to(here) if path.is_relative_to(here) and path.name != "-" else path
