"""The document of `bezview run`: a script's model, which is made again when the script is saved."""

from pathlib import Path

from renderer.model.model import Model
from renderer.scripting.runner import ScriptRunner
from renderer.viewer.document import Document, FileStamp, read_stamp
from renderer.viewer.editor.drawing import Drawing


class ScriptDocument(Document):
    """The model has no file of its own, so saving it never touches the script."""

    poll_seconds = 0.04
    reload_verb = "Running"

    def __init__(self, watcher: "ScriptWatcher", model: Model | None = None) -> None:
        """Without a model, this stands in until the script has first succeeded."""
        super().__init__(model or Model([], name=Path(watcher.runner.name).name))
        self._watcher = watcher

    @property
    def stem(self) -> Path:
        return Path(self._watcher.runner.name).with_suffix("")

    def reread(self) -> Document:
        return ScriptDocument(self._watcher, self._watcher.runner.run())

    def changed_on_disk(self) -> bool:
        return self._watcher.poll()

    def mark_saved(self, drawing: Drawing, path: Path) -> None:
        """The saved file is a copy, and the window goes on following the script."""
        self._saved = drawing


class ScriptWatcher:
    """Notices when a script, or one of the user's modules that it imports, has been saved."""

    def __init__(self, runner: ScriptRunner) -> None:
        self.runner = runner
        self._reported = self._polled = self._read_stamps()

    def poll(self) -> bool:
        """Return True once per change, when two calls in a row find the files in the same state."""
        last, self._polled = self._polled, self._read_stamps()
        # A module that the last run has imported for the first time is not a change.
        self._reported = {file: self._reported.get(file, x) for file, x in self._polled.items()}
        if self._polled != last or last == self._reported:
            return False
        self._reported = last
        return True

    def _read_stamps(self) -> dict[Path, FileStamp]:
        return {file: read_stamp(file) for file in self.runner.files}
