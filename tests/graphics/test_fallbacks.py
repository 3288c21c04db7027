"""Each fallback takes over when the way of drawing before it fails."""

import warnings

import moderngl
import numpy as np
import pytest
from scipy import ndimage

import renderer
from renderer.graphics.fallbacks import PLAIN_VARIABLE
from renderer.graphics.gl import programs, target
from renderer.graphics.painter import Painter
from renderer.support.errors import GraphicsError, RendererWarning
from renderer.support.settings import OVERLAYS, SHADINGS
from tests.graphics.painting import aimed, fraction_that_differs, paint, placement


@pytest.fixture
def on_a_gpu(painter, monkeypatch):
    """A painter for which `auto` starts with the shader tessellator."""
    monkeypatch.setattr(
        type(painter.driver), "tessellator", lambda _, name: "gpu" if name == "auto" else name
    )
    return painter


def reject(monkeypatch, *words):
    """Make the driver's compiler refuse each stage whose name or source has one of the words."""
    real = programs.sources

    def spoiled(files, defines):
        return {
            name: text + "\nnonsense" if any(word in name + text for word in words) else text
            for name, text in real(files, defines).items()
        }

    monkeypatch.setattr(programs, "sources", spoiled)


def paint_twice(painter, model, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        paint(painter, model, aimed(model, azimuth=10, **options))
        statistics, image = paint(painter, model, aimed(model, **options))
    return (
        statistics,
        image,
        [str(each.message) for each in caught if each.category is RendererWarning],
    )


@pytest.mark.parametrize(
    ("words", "samples", "step"),
    [
        ((), 4, "shader tessellator"),
        ((".tese",), 4, "CPU tessellator"),
        (("#define SAMPLES 4",), 4, "CPU tessellator, 1 sample"),
        (("surface.frag",), 4, "plain shader"),
        (("visibility.frag", ".geom"), 1, "plain shader"),
    ],
)
def test_a_rejected_shader_costs_one_warning(
    on_a_gpu, draw, teapot, monkeypatch, words, samples, step
):
    expected = draw(teapot, size=(160, 120), samples=samples if step.endswith("tor") else 1)
    reject(monkeypatch, *words)
    statistics, image, warned = paint_twice(on_a_gpu, teapot, samples=samples)
    assert statistics.step == step and fraction_that_differs(image, expected, 24) < 0.01
    assert warned == [on_a_gpu.warning] * bool(words) and bool(on_a_gpu.failures) == bool(words)
    assert all(step in text and "rejects" in text for text in warned)


def test_a_framebuffer_that_cannot_be_made_gives_fewer_samples(painter, teapot, monkeypatch):
    real = target.Samples.__init__

    def refusing(self, context, size, sampling):
        if sampling.per_pixel > 1:
            raise moderngl.Error("the framebuffer is not complete")
        real(self, context, size, sampling)

    monkeypatch.setattr(target.Samples, "__init__", refusing)
    statistics, image, warned = paint_twice(painter, teapot, background="transparent")
    assert statistics.samples == 1 and set(image[..., 3].ravel()) == {0, 255}
    assert len(warned) == 1 and "not complete" in warned[0]


def test_a_draw_call_that_opengl_refuses_causes_a_fallback_too(on_a_gpu, teapot, monkeypatch):
    # Tessellation shaders take only patches, so this is an invalid operation that draws nothing.
    monkeypatch.setattr(moderngl, "PATCHES", moderngl.POINTS)
    statistics, image, warned = paint_twice(on_a_gpu, teapot, background="transparent")
    assert statistics.step == "CPU tessellator" and image[..., 3].mean() > 30
    assert len(warned) == 1 and "GL_INVALID_OPERATION" in warned[0]


def test_a_tessellator_that_is_asked_for_by_name_is_not_replaced(painter, teapot, monkeypatch):
    reject(monkeypatch, ".tese")
    with pytest.raises(GraphicsError, match=r"patch\.tese"):
        paint(painter, teapot, aimed(teapot, tessellator="gpu"))


def test_when_nothing_works_the_error_gives_the_first_cause(painter, teapot, monkeypatch):
    reject(monkeypatch, ".frag")
    with pytest.raises(GraphicsError, match=r"visibility\.frag"):
        paint(painter, teapot, aimed(teapot))


@pytest.fixture(scope="module")
def mixture():
    ball = renderer.Part("sphere", color="tomato", transform=placement((2.6, 0, 0), (-1, 0.7, 1.2)))
    return renderer.load([renderer.Part("die"), ball])


@pytest.mark.parametrize("shading", [name for name in SHADINGS if name != "patches"])
def test_the_plain_shader_has_every_shading(draw, mixture, monkeypatch, shading):
    options = {"shading": shading, "samples": 1, "background": "transparent", "stripes": 6}
    exact = draw(mixture, **options).astype(int)
    monkeypatch.setenv(PLAIN_VARIABLE, "1")
    plain = draw(mixture, **options)
    inside = ndimage.binary_erosion(exact[..., 3] > 0)
    assert ((plain[..., 3] > 0) != (exact[..., 3] > 0)).mean() < 0.001
    assert (abs(plain - exact).max(axis=2)[inside] > 40).mean() < 0.06


def test_the_plain_shader_clips_and_draws_lines_and_curves(draw, monkeypatch):
    monkeypatch.setenv(PLAIN_VARIABLE, "1")
    view = {"elevation": 0, "azimuth": 0, "background": "transparent", "projection": "orthographic"}
    whole, half = (draw("sphere", clip=clip, **view)[..., 3] > 0 for clip in (None, (1, 0, 0, 0)))
    assert np.array_equal(half[:, :160], whole[:, :160]) and not half[:, 160:].any()
    assert fraction_that_differs(draw("die", show="edges"), draw("die")) > 0.005
    ring = np.argwhere(draw(renderer.shapes.circle(), background="transparent")[..., 3])
    assert len(ring) > 400 and np.ptp(np.hypot(*(ring - (119.5, 159.5)).T)) < 2


@pytest.mark.parametrize("model", ["sphere", "die"])
@pytest.mark.parametrize("shading", ["smooth", "flat", "none"])
def test_no_pass_makes_opengl_report_an_error(monkeypatch, model, shading, tessellator):
    reports, real = [], Painter._errors
    monkeypatch.setattr(Painter, "_errors", lambda painter: reports.append(real(painter)))
    look = {"show": OVERLAYS, "clip": (0, -1, 0, 0), "shading": shading, "size": (64, 48)}
    renderer.render(model, tessellator=tessellator, **look)
    assert reports == [[]]
