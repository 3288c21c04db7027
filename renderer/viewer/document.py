"""The open model: its source, its edit history, and whether it matches its files on disk."""

import os
from collections.abc import Sequence
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from renderer import formats
from renderer.formats.loading import BUILT_IN
from renderer.graphics.framing import Framing
from renderer.graphics.stretch import stretch_factors
from renderer.model.instances import by_body
from renderer.model.model import Model
from renderer.support.errors import InputError, RendererError
from renderer.support.settings import Settings
from renderer.viewer.editor.drawing import Drawing
from renderer.viewer.editor.history import History
from renderer.viewer.inspection.parts import remove_hidden

# A file's modification time, size and inode, or None if it is missing.
FileStamp = tuple[int, int, int] | None
# A model with more distinct patches than this opens without a ground shadow, which would delay its
# first frame by a second or more.
_MAX_SHADOW_PATCHES = 30_000


class Document:
    poll_seconds = 0.25  # how often the files are checked for changes
    reload_verb = "Reloading"
    # If this document only stands in for a model that is yet to come, the settings to open it with.
    first_settings: Settings | None = None

    def __init__(
        self,
        source: Any,
        text: str | None = None,
        *,
        may_be_new: bool = False,
        skips_bad_files: bool = True,
    ) -> None:
        """Load anything that `formats.as_model` accepts. With `may_be_new` it need not exist."""
        names = names_in(source)
        # The names that open this model again. There are none if it came from memory or a pipe.
        self.sources = [] if "-" in names else names
        self.text = text
        self.problems: list[str] = []  # why some of several files were left out
        self.files = [Path(name) for name in self.sources if os.path.isfile(name)]  # noqa: PTH113
        stamps = dict(zip(self.files, self._read_stamps(), strict=True))
        is_new = may_be_new and not set(self.sources) & {*formats.builtin_names()} and source != "-"
        # A new sketch starts from a file that is missing or empty.
        if is_new and not any(file.stat().st_size for file in self.files):
            if source is not None and not formats.can_overwrite(source):
                raise InputError(f"{source}: a new sketch needs a name that ends in .obj")
            self.files = [Path(name) for name in self.sources]
            model = Model([], name=self.files[0].name if self.files else "")
        elif len(self.sources) > 1 and skips_bad_files:
            model = self._load_readable_files()
        else:
            model = formats.as_model(source, text=text)
        self._stamp = self._last_reported = self._last_polled = [
            stamps.get(file) for file in self.files
        ]
        self.history = History(Drawing.of(model))
        self._saved = self.history.current
        self._framed: tuple[Model, tuple[str, ...]] | None = None
        self.name = model.name or ", ".join(Path(name).name for name in self.sources) or "untitled"

    def _load_readable_files(self) -> Model:
        """Load the sources that can be read, and record the errors of the others in `problems`."""
        readable, models = [], []
        for name in self.sources:
            try:
                models.append(formats.as_model(name, text=self.text))
                readable.append(name)
            except RendererError as error:
                self.problems.append(str(error))
        if not readable:
            raise InputError("\n".join(self.problems))
        self.sources, self.files = (
            readable,
            [file for file in map(Path, readable) if file in self.files],
        )
        return formats.as_model(models)

    def framing(self, hide: tuple[str, ...] = ()) -> Framing:
        """Return the framing of the visible parts, or of the whole model if all are hidden."""
        if self._framed != (self.model, hide):
            shown = remove_hidden(self.model, hide)
            self._framed = self.model, hide
            self._framing = Framing(shown if shown.items else self.model)
        return self._framing

    @property
    def source(self) -> Any:
        """The source that opens this model again."""
        if not self.sources:
            return self._saved.model
        return self.sources[0] if len(self.sources) == 1 else self.sources

    @property
    def stem(self) -> Path:
        """The path, without a suffix, that new files are named after."""
        if not self.sources:
            return Path("model" if self.model.patch_count else "sketch")
        return Path(self.sources[0].removesuffix(".gz")).with_suffix("")

    @property
    def model(self) -> Model:
        return self.history.current.model

    @property
    def unsaved(self) -> bool:
        return self.history.current is not self._saved

    @property
    def arguments(self) -> list[str]:
        """The words that name this model on the command line."""
        models = [f".{os.sep}{name}" if name.startswith("-") else name for name in self.sources]
        return (models or ["MODEL"]) + ([] if self.text is None else [f"--text={self.text}"])

    def apply_defaults(self, settings: Settings) -> Settings:
        """Return the settings with the window's defaults for this model filled in."""
        model, settings = self.model, settings.for_model(self.model)
        if settings.stretch == "fit":  # fix the factors, or each edit would change them
            settings = settings.updated(stretch=stretch_factors(model, settings))
        if settings.unit is None and (unit := _find_file_unit(model)) != model.unit:
            settings = settings.updated(unit=unit)
        if model.format == BUILT_IN and not model.patch_count and "none" not in settings.show:
            settings = settings.updated(show=(*settings.show, "control-polygon"))
        is_plain = settings.shading == "smooth" and settings.color is None
        if is_plain and len(self.sources) > 1 and not _has_colours(model):
            settings = settings.updated(shading="parts")
        if "none" not in settings.show:
            show = (*settings.show, *self.list_effects())
            settings = settings.updated(show=show, material=settings.material or self.material)
        return settings

    def list_effects(self) -> tuple[str, ...]:
        """Return the overlays that the window adds to show this model at its best."""
        model = self.model
        if not model.patch_count or self.framing().face(np.eye(3)[2]) is not None:
            return ()
        is_large = sum(body.patch_count for body in by_body(model.instances)) > _MAX_SHADOW_PATCHES
        return ("occlusion",) if model.graph or is_large else ("ground", "occlusion")

    @property
    def material(self) -> str | None:
        """The window's material for this model. CAD colours are often dark, and need more light."""
        return "plastic" if self.model.unit else None

    def reread(self) -> "Document":
        return Document(self.source, self.text, skips_bad_files=False)

    def reveal(self, path: Sequence[int]) -> None:
        """Show a part that the file hides. This can be undone, but is not an unsaved edit."""
        was_saved = not self.unsaved
        self.history.commit(Drawing.of(self.model.with_part(path, hidden=False)))
        self._saved = self.history.current if was_saved else self._saved

    def changed_on_disk(self) -> bool:
        """Return True once per change, when two calls in a row find the files in the same state."""
        last, self._last_polled = self._last_polled, self._read_stamps()
        if self._last_polled != last or last == self._last_reported:
            return False
        self._last_reported = last
        return True

    def why_not_in_place(self) -> str | None:
        """Return the reason that saving needs a new name, or None if it does not."""
        if len(self.sources) != 1 or not self.files:
            built_in = len(self.sources) == 1
            return (
                "A built-in model is never overwritten."
                if built_in
                else "This has no file of its own yet."
            )
        if self._read_stamps() not in (self._stamp, [None]):
            return f"{self.name} has been changed by another program."
        if not formats.can_overwrite(self.files[0]):
            return (
                f"{self.name} holds things that would not be written back, so it is left as it is."
            )
        return None

    def suggested_name(self) -> Path:
        stem = f"{self.stem}-edited" if self.sources else "sketch"
        return Path(unused_name(stem, ".step" if self.model.unit else ".obj"))

    def mark_saved(self, drawing: Drawing, path: Path) -> None:
        self.sources, self.files, self.name, self.text = [str(path)], [path], path.name, None
        self._stamp = self._last_reported = self._last_polled = self._read_stamps()
        self._saved = drawing

    def _read_stamps(self) -> list[FileStamp]:
        return [read_stamp(file) for file in self.files]


def _has_colours(model: Model) -> bool:
    bodies = by_body(model.instances)
    return any(each.color for each in model.instances) or any(any(body.colors) for body in bodies)


def names_in(source: Any) -> list[str]:
    """Return the paths or built-in names in a source, or none if any part is in memory."""
    members = source if isinstance(source, list | tuple) else [source]
    is_named = all(isinstance(member, str | os.PathLike) for member in members)
    return [os.fsdecode(member) for member in members] if is_named else []


def title_of(source: Any) -> str:
    names = [Path(name).name for name in names_in(source)]
    return f"{len(names)} files" if len(names) > 1 else names[0] if names else "the model"


def read_stamp(file: Path) -> FileStamp:
    try:
        status = file.stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size, status.st_ino


def unused_name(stem: str, suffix: str) -> str:
    """Return the first of stem.suffix, stem-2.suffix and so on that does not exist."""
    names = (f"{stem}{f'-{number}' if number > 1 else ''}{suffix}" for number in count(1))
    return next(name for name in names if not os.path.lexists(name))


def _find_file_unit(model: Model) -> str | None:
    """Return the unit that a model's CAD file was written in, or that all of its files were."""
    units = {part.model._file_unit for part in model.parts}
    return model._file_unit or (units.pop() if len(units) == 1 else None)
