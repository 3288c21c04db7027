import io
import os
import re
import subprocess
import sys
from contextlib import suppress

import numpy as np
import pytest
from PIL import Image

import renderer
from renderer.cli import main
from renderer.cli.arguments import expand_wildcards, parse
from renderer.testing import assert_snapshot

OLD_DRIVER = {"MESA_GL_VERSION_OVERRIDE": "3.3", "MESA_GLSL_VERSION_OVERRIDE": "330"}
MAC_DRIVER = {"MESA_GL_VERSION_OVERRIDE": "4.1FC", "MESA_GLSL_VERSION_OVERRIDE": "410"}
NO_DRIVER = {"__EGL_VENDOR_LIBRARY_FILENAMES": os.devnull}
# The load waits at one stage until standard input closes.
HELD_LOAD = """
import sys, renderer.cli, renderer.formats.objects as objects, renderer.formats.cad.process as cad
load = objects.load
def held(path, text):
    cad.report("Making faces", 0.25)
    sys.stdin.read()
    return load(path, text=text)
objects.load = held
sys.exit(renderer.cli.main())
"""
on_mesa = pytest.mark.skipif(sys.platform != "linux", reason="sets Mesa's variables")


@pytest.fixture(autouse=True)
def _use_temporary_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(line, driver=(), **keywords):
    """Run the command line in a separate process, with no display."""
    environment = {k: v for k, v in os.environ.items() if "DISPLAY" not in k} | dict(driver)
    keywords = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | keywords
    return subprocess.run(
        [sys.executable, "-m", "renderer", *line.split()], env=environment, **keywords
    )


def test_flags_are_the_keywords_and_negative_numbers_work_as_typed():
    flags = "--size 90x70 --eye -3,-9,5 --target -.5,0,1 --fov 40 --show axes --show isolines,seams"
    assert main(["render", *flags.split(), "teapot", "--color", "tomato", "-o", "a.png"]) == 0
    camera = renderer.Camera((-3, -9, 5), (-0.5, 0, 1), fov=40)
    image = renderer.render(
        size=(90, 70), camera=camera, show=["axes", "isolines", "seams"], color="tomato"
    )
    assert np.array_equal(Image.open("a.png").convert("RGBA"), image)


def test_a_model_goes_in_and_a_picture_comes_out_through_pipes():
    model = run("convert sphere -o -", text=False).stdout
    picture = run("render - --size 40x30 -o -", input=model, text=False).stdout
    assert np.array_equal(
        Image.open(io.BytesIO(picture)).convert("RGBA"), renderer.render("sphere", size=(40, 30))
    )


@pytest.mark.parametrize("suffix", [".PNG", ".jpg", ".webp", ".gif", ".tif", ".bmp"])
def test_picture_formats(draw, suffix):
    assert main(["render", "--size", "320x240", "-o", f"a{suffix}"]) == 0
    assert (
        abs(np.asarray(Image.open(f"a{suffix}").convert("RGBA"), int) - draw("teapot")).mean() < 1.5
    )


def test_help_for_one_command(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["help", "mesh"])
    assert "--tolerance" in capsys.readouterr().out


def test_a_file_may_have_a_name_like_a_command(tmp_path):
    for name in ("help", "rendr"):
        (tmp_path / name).touch()
        assert parse([name]).models == [name]
    assert parse(["--hide", "mesh", "vase"]).models == ["vase"]


def test_wildcards_are_expanded_as_windows_needs(tmp_path, capsys):
    for name in ("b[1].bpt", "a.bpt", "c.obj"):
        renderer.save("teapot", name)
    assert expand_wildcards("*.bpt") == ["a.bpt", "b[1].bpt"]
    assert expand_wildcards("b[1].b?t") == ["b[1].bpt"]
    assert expand_wildcards("*.bv") == ["*.bv"]
    # Elsewhere the shell has expanded whatever the user did not quote.
    assert parse(["info", "*.bpt"]).models == (
        ["a.bpt", "b[1].bpt"] if os.name == "nt" else ["*.bpt"]
    )


@pytest.mark.parametrize("word", ["--help", "help"])
def test_help_lists_the_commands_and_the_built_in_models(capsys, word):
    with pytest.raises(SystemExit, match="0"):
        main([word])
    text = capsys.readouterr().out
    assert all(
        word in text
        for word in ("render", "doctor", "teapot", "sphere", "torus", "vase", "knot", "bases")
    )


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("render", "-o/--output"),
        ("render -o a.png --size big", "--size: expected a width and a height"),
        ("render -o a.png --level 3 --pixel-error 1", "level or pixel-error, not both"),
        ("render -o a.png --frames 3", "--frames goes with --camera-path"),
        ("mesh -o a.stl --tolerance -1", "--tolerance: expected a positive number"),
        ("mesh -o a.stl --tolerance 1 --level 2", "not allowed with"),
        ("convert -o a.obj", "MODEL"),
        ("--shadow", "unrecognized"),
        ("rendr teapot -o a.png", "did you mean `bezview render teapot -o a.png`?"),
        ("Info", "did you mean `bezview info`?"),
        ("teapot mesh -o a.stl", "did you mean `bezview mesh teapot -o a.stl`?"),
        ("teapot -o a.png", "did you mean `bezview render teapot -o a.png`?"),
        ("teapot --output=a.stl", "did you mean `bezview mesh teapot --output=a.stl`?"),
        ("vase -o a.bv", "did you mean `bezview convert vase -o a.bv`?"),
        ("--shadng zebra", "did you mean --shading?"),
        ("render -o a.png --colour=red", "did you mean --color?"),
        ("mesh -o a.stl --tol 1", "did you mean --tolerance?"),
        ("render -o a.png --tolerance 1", "--tolerance goes with `bezview mesh`"),
    ],
)
def test_bad_usage_exits_2(capsys, line, words):
    with pytest.raises(SystemExit, match="2"):
        main(line.split())
    assert words in capsys.readouterr().err


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("render teapod -o a.png", "did you mean teapot"),
        ("teapod", "did you mean teapot"),
        ("render -o a.eps", "a.eps: a picture's name must end in"),
        ("render -o a.jpg --background transparent", "cannot be transparent"),
        ("render -o no/a.png --size 9x9", "there is no folder"),
        ("mesh bases -o a.stl", "no surfaces to mesh"),
        ("mesh -o a.stl --tolerance 1e-9", "triangles, and the limit is"),
        ("sketch a.png", "needs a name that ends in .obj"),
    ],
)
def test_failures_exit_1_with_one_line(capsys, tmp_path, line, words):
    assert main(line.split()) == 1
    output, errors = capsys.readouterr()
    assert (
        words in errors and errors.count("\n") == 1 and not output and not any(tmp_path.iterdir())
    )


def test_mesh_says_that_points_are_left_out(capsys, tmp_path):
    (tmp_path / "a.xyz").write_text("0 0 0\n1 2 3\n")
    assert main(["mesh", "a.xyz", "-o", "a.stl"]) == 1
    assert "no surfaces to mesh, only points" in capsys.readouterr().err
    assert main(["mesh", "a.xyz", "bases", "cone", "-o", "a.stl"]) == 0
    assert "the curves and points are left out" in capsys.readouterr().err


def test_a_level_changes_nothing_in_a_model_without_surfaces():
    for name, flags in (("a.png", ["--level", "8"]), ("b.png", [])):
        assert main(["render", "bases", "--size", "90x70", "-o", name, *flags]) == 0
    with Image.open("a.png") as leveled, Image.open("b.png") as plain:
        np.testing.assert_array_equal(leveled, plain)


def test_info_in_words(capsys):
    assert main(["info"]) == 0
    text = capsys.readouterr().out
    assert all("  " in line for line in text.splitlines())
    assert (
        "52.8833" in text
        and "(-3, -2, 0) to (3.43408, 2, 3.15)" in text
        and "52 shared, 16 open" in text
    )
    assert main(["info", "sphere"]) == 0
    assert re.search("^largest angle +0°$", capsys.readouterr().out, re.MULTILINE)


@pytest.mark.parametrize(
    "line", ["mesh --tolerance 0.01 -o a.stl", "render --turntable 3 --size 40x30 -o a.gif"]
)
def test_long_work_shows_progress_on_a_terminal(line):
    termios = pytest.importorskip("termios", reason="needs a POSIX terminal")
    ours, theirs = os.openpty()
    termios.tcsetwinsize(theirs, (24, 80))
    # With no delay before the bar, so that a fast machine shows it too.
    script = "import sys, renderer.support.progress as p, renderer.cli as c;"
    script += "p.DELAY = 0; sys.exit(c.main())"
    subprocess.run(
        [sys.executable, "-c", script, *line.split()],
        stderr=theirs,
        stdout=subprocess.PIPE,
        check=True,
    )
    os.set_blocking(ours, False)
    assert b"%|" in os.read(ours, 4096)


@pytest.mark.parametrize("line", ["info --json", "render --size 9x9 -o -"])
def test_a_slow_load_shows_its_stage_and_leaves_the_terminal_and_the_output_clean(line):
    termios = pytest.importorskip("termios", reason="needs a POSIX terminal")
    renderer.save("cone", "a.obj")
    ours, theirs = os.openpty()
    termios.tcsetwinsize(theirs, (24, 80))
    command = [sys.executable, "-c", HELD_LOAD, *line.split(), "a.obj"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": theirs}
    with subprocess.Popen(command, **pipes) as process, os.fdopen(ours, "rb", 0) as terminal:
        os.close(theirs)
        shown = b""
        while b"Opening a.obj: Making faces, 25% [" not in shown:
            shown += terminal.read(4096)
        output = process.communicate()[0]
        with suppress(OSError):  # reading a closed terminal raises OSError
            while more := terminal.read(4096):
                shown += more
    assert output == run(f"{line} a.obj", text=False).stdout
    assert b"\n" not in shown and not shown.split(b"\r")[-2].strip()


@on_mesa
def test_with_no_display_the_window_points_to_render():
    result = run("")
    assert (
        result.returncode == 1
        and result.stderr.count("\n") == 1
        and "bezview render" in result.stderr
    )
    doctor = run("doctor")
    assert doctor.returncode == 0 and doctor.stdout.count("draws with no display") == 2
    assert "NO  there is no display" in doctor.stdout


@on_mesa
def test_with_no_opengl_it_names_what_to_install():
    result, doctor = run("render -o a.png", NO_DRIVER), run("doctor", NO_DRIVER)
    assert result.returncode == doctor.returncode == 1 and result.stderr.count("\n") == 1
    assert "libegl1" in result.stderr and "libegl1" in doctor.stdout


@on_mesa
@pytest.mark.parametrize(("driver", "tessellator"), [(OLD_DRIVER, "auto"), (MAC_DRIVER, "gpu")])
def test_older_drivers_draw_the_same_picture(draw, driver, tessellator):
    look = {"shading": "zebra", "show": "wireframe,control-net,seams,ground", "level": 6}
    flags = " ".join(f"--{name} {value}" for name, value in look.items())
    result = run(f"render --size 320x240 {flags} --tessellator {tessellator} -o a.png", driver)
    assert (result.returncode, result.stderr) == (0, "")
    assert_snapshot(draw("teapot", **look), "a.png", update=False)


@on_mesa
def test_on_opengl_3_3_gpu_says_why_it_cannot():
    result = run("render --tessellator gpu -o a.png", OLD_DRIVER)
    assert result.returncode == 1 and "OpenGL 4.1" in result.stderr and "3.3" in result.stderr
    assert "gpu tessellator NO" in run("doctor", OLD_DRIVER).stdout
