"""From saving a CadQuery script to its picture: `bezview run`, in processor time.

python -m benchmarks.scripts
"""

import tempfile
import time
from contextlib import closing
from pathlib import Path

import renderer
from renderer.scripting.runner import ScriptRunner
from renderer.viewer.script_document import ScriptDocument

ROUNDS = 5
# The script names its part by its process's processor time at its own start and end.
SCRIPT = """\
import time
import cadquery as cq
start = time.process_time()
plate = cq.Workplane().box({width}, 40, 8).edges("|Z").fillet(5)
plate = plate.faces(">Z").workplane().rarray(40, 24, 2, 2).cboreHole(4, 7, 2)
show_object(plate, name=f"{{start}} {{time.process_time()}}")
"""


def report():
    with tempfile.TemporaryDirectory() as scratch, renderer.Renderer() as pictures:
        script = Path(scratch, "part.py")
        script.touch()
        ours, marks = [], []
        with closing(ScriptRunner(str(script))) as runner:
            for width in range(60, 62 + ROUNDS):
                script.write_text(SCRIPT.format(width=width))
                start = time.process_time()
                pictures.render(model := runner.run())
                ours.append(time.process_time() - start)
                marks.append([float(word) for word in model.parts[0].name.split()])
    # Between one script's end and the next one's start, the child converts and sends a model.
    delays = [ours[k] + marks[k + 1][0] - marks[k][1] for k in range(1, ROUNDS + 1)]
    cold = ours[0] + marks[0][1]
    # The window acts on a save at the second poll that sees it.
    warm = sorted(delays)[ROUNDS // 2] + 2 * ScriptDocument.poll_seconds
    print(f"From a save to its picture, less the script's own time: {warm:.2f} s")
    print(f"The first run, with its imports: {cold:.2f} s, {cold / warm:.0f}x as long")


if __name__ == "__main__":
    report()
