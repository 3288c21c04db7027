"""The files: their sizes, groups and text, as independent programs render them."""

import io
import subprocess
import sys

import numpy as np
import pytest
import resvg_py
from PIL import Image
from scipy import ndimage

import renderer
from renderer import shapes
from renderer.cli import main
from renderer.drawing.compose import Paper
from renderer.drawing.saving import save_drawing
from renderer.support.resources import font_file
from renderer.support.settings import Settings
from tests.drawing.reading import SVG, Camera, draw_svg, read_svg

FIGURE = {"size": (640, 480), "construction": (0.4, 0.6), "show": "labels,hidden-edges,axes"}


def run(*command):
    return subprocess.run(command, check=True, capture_output=True)


def rasterise_svg(path):
    fonts = {"font_dirs": [str(font_file().parent)], "skip_system_fonts": True}
    png = resvg_py.svg_to_bytes(svg_path=str(path), background="white", dpi=96, **fonts)
    return np.array(Image.open(io.BytesIO(bytes(png))).convert("RGB"), float)


def rasterise_pdf(path):
    # Poppler snaps thin lines to pixels, so it draws three times as large.
    result = run("pdftoppm", "-r", "288", path)
    assert not result.stderr
    return np.array(Image.open(io.BytesIO(result.stdout)).convert("RGB").reduce(3), float)


def list_texts(drawing):
    return [each.text for each in drawing.root.iter(f"{SVG}text")]


@pytest.mark.parametrize("extra", [{}, {"shading": "smooth", "background": "#123"}])
def test_the_svg_and_the_pdf_look_the_same(tmp_path, teapot, extra):
    for name in ("a.svg", "a.pdf"):
        renderer.draw(teapot, tmp_path / name, dimension=[(0, 0, 0, 0, 0, 3)], **FIGURE, **extra)
    svg, pdf = rasterise_svg(tmp_path / "a.svg"), rasterise_pdf(tmp_path / "a.pdf")
    assert svg.shape == pdf.shape == (480, 640, 3)
    assert (abs(svg - svg[0, 0]).max(axis=2) > 100).sum() > 3000
    assert abs(ndimage.gaussian_filter(svg - pdf, (1.5, 1.5, 0))).max() < 40


def test_a_pdf_embeds_its_fonts_and_its_text_can_be_read(tmp_path):
    path = tmp_path / "a.pdf"
    renderer.draw("bases", path, show="labels", dimension=[(0, 0, 0, 3, 4, 0)], unit="cm")
    text = run("pdftotext", path, "-").stdout.decode()
    assert "Bézier" in text and "0.5 cm" in text
    fonts = run("pdffonts", path).stdout.decode().splitlines()[2:]
    assert len(fonts) == 2 and all("yes yes yes" in line for line in fonts)
    assert path.stat().st_size < 40_000


def test_the_shaded_picture_lies_under_its_outline(tmp_path):
    drawing = draw_svg("sphere", tmp_path, shading="normals", size=(300, 200))
    assert list(drawing.paths) == ["shading", "silhouettes"]
    rows, columns = np.nonzero(np.ptp(rasterise_svg(tmp_path / "drawing.svg"), axis=2) > 30)
    points = drawing.sample()
    box = [columns.min(), rows.min(), columns.max() + 1, rows.max() + 1]
    assert box == pytest.approx([*points.min(axis=0), *points.max(axis=0)], abs=1.5)


@pytest.mark.parametrize(
    "name", ["isolines", "wireframe", "control-net", "hulls", "normals", "comb", "axes", "labels"]
)
def test_each_overlay_is_a_group_of_vectors(tmp_path, name):
    model = [shapes.saddle(), renderer.Curve.bezier([(0, 0, 2), (1, 0, 3), (2, 0, 2)])]
    drawing = draw_svg(model, tmp_path, show=name, size=(400, 300))
    assert len(drawing.root.find(f"{SVG}g[@id='{name}']"))
    assert not list(drawing.root.iter(f"{SVG}image"))


def test_points_are_dots_that_surfaces_hide_and_their_axes_are_numbered(tmp_path):
    camera = Camera((0, -1, 0), 100)
    positions = np.array([(0.5, -2, 0), (0, 2, 0), (1.5, 2, 1)])
    model = [shapes.sphere(), renderer.Points(positions)]
    drawing = draw_svg(model, tmp_path, show="axes", **camera.options)
    dots = drawing.root.find(f"{SVG}g[@id='points']").iter(f"{SVG}circle")
    centres = np.array([[dot.get("cx"), dot.get("cy")] for dot in dots], float)
    assert centres == pytest.approx(camera.project(positions[[0, 2]]), abs=0.01)
    assert "1" in list_texts(drawing)


def test_a_field_is_shown_by_the_shaded_picture(tmp_path):
    drawing = draw_svg("sphere", tmp_path, field=lambda points: points[:, 2], size=(96, 64))
    assert list(drawing.paths) == ["shading", "silhouettes"]


def test_tangent_edges_are_thinner_and_can_be_left_out(tmp_path):
    halves = [shapes.sphere(z=(-1, 0.3)), shapes.sphere(z=(0.3, 1))]
    assert list(draw_svg(halves, tmp_path).paths) == ["silhouettes"]
    groups = draw_svg(halves, tmp_path, show="edges").root.findall(f"{SVG}g")
    widths = {group.get("id"): float(group.get("stroke-width")) for group in groups}
    assert widths == {"tangent-edges": 0.8, "silhouettes": 1.6}


def test_a_name_stays_text(tmp_path):
    name = '</title><script>&"\\) é'
    model = renderer.load("sphere").replace(name=name + "\0")
    drawing = draw_svg(model, tmp_path, size=(64, 64))
    assert drawing.root.find(f"{SVG}title").text == name
    renderer.draw(model, tmp_path / "a.pdf", size=(64, 64))
    assert name in run("pdfinfo", tmp_path / "a.pdf").stdout.decode()


@pytest.mark.parametrize(("scale", "diameter"), [("1:1", 80), ("1:2", 40), (2.5, 200)])
def test_a_scale_gives_a_true_size_in_both_formats(tmp_path, scale, diameter):
    drawing = draw_svg(shapes.sphere(40), tmp_path, scale=scale)
    millimetres = float(drawing.root.get("width").removesuffix("mm"))
    pixels = float(drawing.root.get("viewBox").split()[2])
    assert np.ptp(drawing.sample(), axis=0) * millimetres / pixels == pytest.approx(
        diameter, abs=0.05
    )
    assert diameter < millimetres < diameter + 30
    renderer.draw(shapes.sphere(40), tmp_path / "a.pdf", scale=scale)
    inked = np.flatnonzero((rasterise_pdf(tmp_path / "a.pdf") < 128).any(axis=(0, 2)))
    assert np.ptp(inked) * 25.4 / 96 == pytest.approx(diameter, abs=0.6)


@pytest.mark.parametrize("scale", [None, "20:1"])
def test_views_are_aligned_at_one_scale(tmp_path, scale):
    drawing = draw_svg(
        shapes.ellipsoid((3, 2, 1)), tmp_path, views="front,top,right,iso", scale=scale
    )
    assert sorted(list_texts(drawing)) == ["Front", "Isometric", "Right", "Top"]
    points, middle = drawing.sample(), np.array(drawing.root.get("viewBox").split()[2:], float) / 2
    top, front, right = (
        np.array([own.min(axis=0), own.max(axis=0)])
        for corner in ((0, 0), (0, 1), (1, 1))
        for own in [points[((points > middle) == corner).all(axis=1)]]
    )
    assert top[:, 0] == pytest.approx(front[:, 0], abs=0.15)
    assert right[:, 1] == pytest.approx(front[:, 1], abs=0.15)
    sizes = np.concatenate([np.ptp(box, axis=0) for box in (top, front, right)])
    assert sizes / sizes[3] == pytest.approx([3, 2, 3, 1, 2, 1], rel=0.005)


def test_a_dimension_spans_its_points_and_states_their_distance(tmp_path):
    view = {"azimuth": 0, "elevation": 0, "scale": 1, "unit": "cm"}
    drawing = draw_svg(shapes.sphere(40), tmp_path, dimension=[(-40, 0, 0, 40, 0, 0)], **view)
    assert list_texts(drawing) == ["8 cm"]
    assert np.ptp(drawing.sample("dimensions")[:, 0]) == pytest.approx(80 * 96 / 25.4, abs=0.1)


def test_lines_need_no_opengl(tmp_path):
    script = (
        "import moderngl, sys; from renderer.cli import main\n"
        "del moderngl.create_context, moderngl.create_standalone_context\n"
        "sys.exit(main(sys.argv[1:]) or 'renderer.graphics.offscreen' in sys.modules)"
    )
    flags = [
        "--show",
        "labels,control-net",
        "--construction",
        "0.5,0.5",
        "--dimension",
        "0,0,0,1,1,1",
    ]
    run(sys.executable, "-c", script, "render", "teapot", "-o", tmp_path / "a.svg", *flags)
    assert {"silhouettes", "labels", "dimensions"} <= set(read_svg(tmp_path / "a.svg").paths)


@pytest.mark.parametrize(
    "options",
    [{"clip": (0, 0, 1, -9)}, {"eye": (9, 0, 0), "target": (20, 0, 0)}, {"zoom": 1e-5}],
    ids=["cut away", "behind the eye", "a speck"],
)
def test_nothing_in_view_gives_an_empty_page(tmp_path, options):
    assert not draw_svg("sphere", tmp_path, **options).paths


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("a.png", {}, "must end in .svg or .pdf"),
        ("a.svg", {"scale": "1:0"}, "scale: expected a scale such as 1:2"),
        ("a.svg", {"scale": "1:2:3"}, "scale: expected a scale such as 1:2"),
        ("a.svg", {"scale": 1, "projection": "perspective"}, "no true size"),
        ("a.svg", {"scale": 1, "zoom": 2}, "give scale or zoom"),
        ("a.pdf", {"scale": 1e4}, "the limit is 5,080 mm"),
        ("a.svg", {"hide": "lid"}, "no group 'lid'"),
        ("missing/a.svg", {}, "there is no folder"),
    ],
)
def test_bad_requests_are_explained(tmp_path, name, options, message):
    with pytest.raises(renderer.RendererError, match=message):
        renderer.draw("sphere", tmp_path / name, **options)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("words", "message"),
    [("a.png --scale 1:2", "--scale goes with a drawing"), ("a.svg --turntable 5", "animated")],
)
def test_flags_that_do_not_suit_the_output(capsys, words, message):
    with pytest.raises(SystemExit):
        main(["render", "-o", *words.split()])
    assert message in capsys.readouterr().err


def test_a_drawing_never_replaces_its_model(tmp_path):
    path = tmp_path / "logo.svg"
    renderer.save(renderer.Curve.bezier([(0, 0), (1, 2), (3, 0)]), path)
    original = path.read_bytes()
    with pytest.raises(renderer.RendererError, match="the model's own file"):
        renderer.draw(str(path), path)
    assert path.read_bytes() == original


def test_a_close_view_that_misses_the_surface_gives_an_empty_page(tmp_path):
    assert not draw_svg("torus", tmp_path, elevation=90, zoom=50).paths


def test_an_interrupted_drawing_leaves_the_old_file(tmp_path, teapot):
    path = tmp_path / "a.svg"
    path.write_text("old")

    def interrupt(stage, fraction):
        if stage == "hiding lines" and fraction:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        save_drawing(teapot, path, Settings(), Paper(), interrupt)
    assert path.read_text() == "old"
