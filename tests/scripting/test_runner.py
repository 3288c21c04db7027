"""Scripts in a real child process, and the session that follows their saves."""

import sys
import time
from contextlib import closing

import numpy as np
import pytest
from PIL import Image

import renderer
from renderer.cli import main
from renderer.formats.cad.process import watch_progress
from renderer.scripting.runner import ScriptRunner
from renderer.support.errors import InputError
from renderer.support.settings import Settings
from renderer.viewer import file_actions, keys
from renderer.viewer.script_document import ScriptDocument, ScriptWatcher
from renderer.viewer.session import Session
from tests.viewer.driving import opened

BALL = "import renderer\nresult = renderer.shapes.sphere({})\n"
PATIENCE = 60  # seconds; only a failure waits this long


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    script = tmp_path_factory.mktemp("ü") / "part.py"
    script.touch()
    with closing(ScriptRunner(str(script))) as runner:
        yield runner, script


@pytest.fixture
def run(shared):
    runner, script = shared

    def run(text, **modules):
        for name, source in modules.items():
            script.with_name(f"{name}.py").write_text(source)
        script.write_text(text)
        return runner.run()

    return run


def radius(model):
    return model.bounds[1, 0]


def process_of(run):
    return run("import os, renderer\nshow_object('cone', name=str(os.getpid()))").parts[0].name


def test_show_object_wins_over_result_and_takes_cq_editor_s_options(run):
    options = "options={'color': (255, 0, 0), 'alpha': 0.25}"
    model = run(BALL.format(9) + f"show_object('cone', 'a', {options})\nshow_object('torus')")
    (part,) = model.parts
    assert (part.name, part.color, part.opacity) == ("a", (1, 0, 0), 0.75)
    assert model.area == pytest.approx(renderer.load(["cone", "torus"]).area)


def test_the_user_s_modules_are_reloaded_and_the_process_stays(run, shared):
    before = process_of(run)
    for size in (2, 3):
        model = run("import sizes\n" + BALL.format("sizes.R"), sizes=f"R = {size}")
        assert radius(model) == pytest.approx(size)
    assert [file.name for file in shared[0].files] == ["part.py", "sizes.py"]
    assert process_of(run) == before


def test_printing_changing_folder_and_a_clean_exit_do_no_harm(run):
    noise = "import os, sys\nprint('a')\nos.write(1, b'b')\nos.chdir('..')\nsys.stdin.read()\n"
    assert radius(run(noise + BALL.format(2) + "sys.exit()")) == pytest.approx(2)


@pytest.mark.parametrize(
    "text, message",
    [
        ("\n1 / 0", r"part.py, line 2: ZeroDivisionError"),
        ("\n\nx = (", r"part.py, line 3: SyntaxError"),
        ("import broken", r"broken.py, line 2: SyntaxError"),
        (BALL.format("'big'"), r"part.py, line 2: .*radius"),
        ("\nshow_object(object())", r"part.py, line 2: expected a model"),
        ("x = 1", r"part.py: it shows nothing"),
        ("raise SystemExit(3)", r"line 1: SystemExit: 3"),
        ("import os\nos._exit(4)", r"part.py: Python ended with status 4"),
        ("import ctypes\nctypes.string_at(0)", r"part.py, line 2: (Python crashed|OSError)"),
    ],
)
def test_a_failure_names_its_line_and_the_next_run_works(run, text, message):
    with pytest.raises(InputError, match=message):
        run(text, broken="\nif")
    assert radius(run(BALL.format(2))) == pytest.approx(2)


@pytest.mark.parametrize(
    "loop, keeps_process",
    [
        ("while True: time.sleep(0.01)", True),
        ("list(map(ctypes.PyDLL(None).sleep, [999] * 9))", False),  # holds the interpreter's lock
    ],
)
def test_an_endless_loop_reports_its_line_and_is_stopped(run, loop, keeps_process):
    if sys.platform == "win32" and not keeps_process:
        pytest.skip("calls the C library of Unix")
    before, deadline = process_of(run), time.monotonic() + PATIENCE

    def stop_at_the_loop(stage, fraction):
        assert time.monotonic() < deadline
        if stage == "At line 3 of part.py":
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt), watch_progress(stop_at_the_loop):
        run(f"import ctypes, time\n\n{loop}")
    assert (process_of(run) == before) == keeps_process


def test_the_session_follows_saves_and_keeps_the_camera_and_the_last_good_model(shared):
    runner, script = shared
    script.write_text("1 / 0")
    document = ScriptDocument(ScriptWatcher(runner))
    document.first_settings = settings = Settings().updated(azimuth=90)
    session = Session(document, settings)
    file_actions.reload(session)

    def save(text, until):
        script.write_text(text)
        deadline = time.monotonic() + PATIENCE
        while not until():
            assert time.monotonic() < deadline
            file_actions.watch(session)
            session.finish_jobs(0.02)
            time.sleep(0.01)

    session.finish_jobs(None)
    assert "line 1: ZeroDivisionError" in session.file_error.text
    save(BALL.format(50), lambda: session.model.items)
    eye = session.settings.eye
    assert eye[0] > 100 and session.file_error is None
    save("\nnothing", lambda: session.file_error)
    assert "line 2: NameError" in session.file_error.text and radius(session.model) == 50
    save("while True: pass", lambda: any("At line 1" in job.stage for job in session.running))
    assert session.file_error is None  # the NameError was that of an earlier version
    save(BALL.format(2), lambda: radius(session.model) < 3)
    assert session.settings.eye == eye and session.file_error is None
    assert session.document.why_not_in_place()
    save("while True: pass", lambda: any("At line 1" in job.stage for job in session.running))
    keys.press(session, "escape")
    session.finish_jobs(None)
    assert session.notice.text == "Running part.py was cancelled." and radius(session.model) < 3


def test_only_run_executes_a_file(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.py").write_text("open('ran', 'w').close()\n" + BALL.format(1))
    assert main(["render", "a.py", "-o", "a.png"]) == 1 and "bezview run" in capfd.readouterr().err
    session, _ = opened()
    file_actions.open_model(session, ["a.py"])
    session.finish_jobs(None)
    assert session.notice.is_error and not (tmp_path / "ran").exists()
    assert main(["run", "a.py", "-o", "a.png", "--size", "64x48"]) == 0
    expected = renderer.render(renderer.shapes.sphere(1), size=(64, 48))
    assert np.array_equal(np.asarray(Image.open("a.png").convert("RGBA")), expected)
