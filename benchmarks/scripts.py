"""From saving a CadQuery script to its picture, by the clock, in the window of `bezview run`."""

import statistics
import tempfile
import time
from contextlib import closing
from pathlib import Path

from benchmarks.window import SIZE, run_on_a_screen

SAVES = 9
# The script names its part by the time that it took itself.
SCRIPT = """\
import time
import cadquery as cq
start = time.perf_counter()
plate = cq.Workplane().box({width}, 40, 8).edges("|Z").fillet(5)
plate = plate.faces(">Z").workplane().rarray(40, 24, 2, 2).cboreHole(4, 7, 2)
show_object(plate, name=str(time.perf_counter() - start))
"""


def report():
    run_on_a_screen(__name__)


def _measure(script):
    """Return the seconds to each new model's first frame, less the script's own time."""
    from renderer.scripting.runner import ScriptRunner
    from renderer.support.settings import Settings
    from renderer.viewer import file_actions
    from renderer.viewer.loop import App
    from renderer.viewer.script_document import ScriptDocument, ScriptWatcher
    from renderer.viewer.session import Session
    from renderer.viewer.window import Window

    class Driven(Window):
        saved_at, model = time.perf_counter(), None

        def wait(self, seconds):
            if self.saved_at is None and app.is_resting:
                script.write_text(SCRIPT.format(width=60 + len(delays)))
                self.saved_at = time.perf_counter()
            super().wait(seconds)

        def show(self):
            super().show()
            if session.model.parts and session.model is not self.model:
                self.model = session.model
                own = float(self.model.parts[0].name)
                delays.append(time.perf_counter() - self.saved_at - own)
                self.saved_at, session.is_over = None, len(delays) > SAVES

    script.write_text(SCRIPT.format(width=60))
    with closing(ScriptRunner(str(script))) as runner:
        delays, session = [], Session(ScriptDocument(ScriptWatcher(runner)), Settings())
        file_actions.reload(session)
        with closing(Driven(SIZE, "bezview")) as window, closing(App(window, session)) as app:
            app.loop()
    return delays


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        cold, *later = _measure(Path(scratch, "part.py"))
    warm = statistics.median(later)
    print(
        f"From a save to its picture, less the script's own time: {warm:.2f} s,"
        f" and at most {max(later):.2f} s in {SAVES} saves (target: 0.5)"
    )
    print(f"The first run, with its imports: {cold:.2f} s, {cold / warm:.0f}x as long")
