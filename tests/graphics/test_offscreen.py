import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import renderer
from renderer.graphics import offscreen
from renderer.graphics.framing import Framing
from renderer.support.settings import Settings
from renderer.tessellation.screen.lod import LevelOfDetail
from renderer.testing import assert_snapshot
from tests.graphics.painting import paint

SNAPSHOTS = {
    "smooth": {},
    "overlays": {"show": "isolines,control-net,ground", "background": "#20242b"},
    "checker": {"shading": "checker", "azimuth": -140, "elevation": -30},
}
LEAK_CHECK = """
import gc, os, sys, renderer
def footprint():
    gc.collect()
    pages = int(open("/proc/self/statm").read().split()[1])
    counts = (len(os.listdir(f"/proc/self/{name}")) for name in ("fd", "task"))
    return pages * os.sysconf("SC_PAGE_SIZE") / 2**20, *counts
model, kept = renderer.load("sphere"), renderer.Renderer(size=(48, 48), show="axes")
def frame(k):
    kept.render(model, azimuth=k, zoom=(1, 20)[k % 2], tessellator=("cpu", "gpu")[k // 2 % 2])
def whole(k):
    (renderer if k % 2 else renderer.Renderer()).render(model, size=(256, 256))
step, count = {"frames": (frame, 1000), "renderers": (whole, 100)}[sys.argv[1]]
for k in range(count // 10): step(k)
before = footprint()
for k in range(count): step(k)
print(*(b - a for a, b in zip(before, footprint())))
"""


@pytest.mark.parametrize("name", SNAPSHOTS)
def test_the_teapot_looks_as_it_did(draw, teapot, tessellator, name):
    image = draw(teapot, tessellator=tessellator, **SNAPSHOTS[name])
    assert_snapshot(image, Path(__file__).with_name("snapshots") / f"{name}.png")


def test_the_image_is_rgba_with_the_top_row_first():
    image = renderer.render("cone", size=(80, 60), elevation=0, background="transparent")
    assert image.shape == (60, 80, 4) and image.dtype == np.uint8 and image.flags.c_contiguous
    widths = (image[..., 3] > 0).sum(axis=1)
    assert widths[15] < widths[45]


@pytest.mark.parametrize("size", [(320, 240), (100, 400), (900, 100)])
@pytest.mark.parametrize("projection", ["perspective", "orthographic"])
def test_the_fitted_view_holds_the_model_and_is_filled_by_it(draw, teapot, size, projection):
    fills = []
    for azimuth in range(0, 360, 45):
        cover = draw(
            teapot, size=size, azimuth=azimuth, projection=projection, background="transparent"
        )[..., 3]
        assert cover.sum() == cover[1:-1, 1:-1].sum()
        fills.append(max(cover.any(axis=0).mean(), cover.any(axis=1).mean()))
    assert max(fills) > 0.68


def test_a_transparent_background_has_clean_edges(draw, teapot):
    clear = draw(teapot, background="transparent", shading="none", color="#c86432")
    edge = (clear[..., 3] > 0) & (clear[..., 3] < 255)
    assert edge.sum() > 200 and abs(clear[edge][:, :3].astype(int) - (200, 100, 50)).max() <= 2
    clear, white = (
        draw(teapot, background="transparent") / 255,
        draw(teapot, background="white") / 255,
    )
    assert abs(clear[..., :3] * clear[..., 3:] + 1 - clear[..., 3:] - white[..., :3]).max() < 0.01
    assert set(draw(teapot, background="transparent", samples=1)[..., 3].ravel()) == {0, 255}


@pytest.mark.parametrize("view", [{}, {"zoom": 9}])
def test_the_same_call_gives_the_same_bytes_whatever_came_before(draw, teapot, tessellator, view):
    fresh = renderer.render(teapot, size=(320, 240), tessellator=tessellator, azimuth=30, **view)
    draw(teapot, azimuth=30.1, tessellator=tessellator, **view)
    assert np.array_equal(draw(teapot, azimuth=30, tessellator=tessellator, **view), fresh)


def test_orbiting_meshes_once(draw, monkeypatch):
    calls, real = [], LevelOfDetail.triangles
    monkeypatch.setattr(LevelOfDetail, "triangles", lambda lod: calls.append(lod) or real(lod))
    surface = renderer.shapes.torus()
    for azimuth in range(0, 360, 20):
        draw(surface, azimuth=azimuth, tessellator="cpu")
    assert len(calls) == 1


def test_renderers_live_side_by_side_and_in_threads():
    a, b = renderer.Renderer(size=(40, 30)), renderer.Renderer(size=(50, 20), color="red")
    first = a.render("sphere"), b.render("torus")
    assert np.array_equal(a.render("sphere"), first[0])
    a.close()
    assert np.array_equal(b.render("torus"), first[1])
    with ThreadPoolExecutor(1) as other_thread:
        assert np.array_equal(other_thread.submit(b.render, "torus").result(), first[1])
    with pytest.raises(renderer.RendererError, match="closed"):
        a.render("sphere")


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize("what", ["frames", "renderers"])
def test_nothing_leaks(what):
    # With one arena, what the driver's threads free is used again, and does not look like growth.
    environment = {**os.environ, "MALLOC_ARENA_MAX": "1"}
    output = subprocess.check_output([sys.executable, "-c", LEAK_CHECK, what], env=environment)
    megabytes, files, threads = map(float, output.split())
    assert megabytes < 15 and files == threads == 0


@pytest.mark.parametrize(
    "look", [{"show": "control-net,ground"}, {"shading": "gaussian"}, {"zoom": 5}]
)
def test_tiles_leave_no_seam(draw, teapot, monkeypatch, look):
    whole = draw(teapot, size=(501, 333), **look).astype(int)
    monkeypatch.setattr(offscreen, "MAX_TILE", 150)
    assert (abs(draw(teapot, size=(501, 333), **look) - whole).max(axis=2) > 8).mean() < 0.0005


def test_a_picture_may_be_wider_than_the_driver_allows(draw):
    width = offscreen.Offscreen().driver.max_side + 1000
    plank = np.array([[[[0, 0, 0], [0, 1, 0]], [[1e4, 0, 0], [1e4, 1, 0]]]])
    row = draw(plank, size=(width, 8), fov=0.01, zoom=2, shading="none", color="red")[4]
    assert (row == (255, 0, 0, 255)).all()


def test_the_reported_triangles_are_those_that_opengl_counts(painter, teapot, tessellator):
    settings = Framing(teapot).aimed(Settings().updated(size=(200, 150), tessellator=tessellator))
    with painter.context.query(primitives=True) as query:
        statistics, _ = paint(painter, teapot, settings)
    # The shading pass adds one for each band of rows.
    assert 0 < query.primitives - statistics.triangles <= 24


def test_draw_calls_do_not_grow_with_the_patches(painter, teapot, tessellator):
    # Only on a software driver is the shader tessellator fed a little at a time.
    painter.programs.software &= tessellator == "cpu"
    many = renderer.load(
        np.concatenate(
            [teapot.patch_sets[0].control + np.array([8 * k, 0, 0, 0]) for k in range(100)]
        )
    )
    settings = Settings().updated(size=(200, 150), tessellator=tessellator)
    assert all(
        paint(painter, m, Framing(m).aimed(settings))[0].draw_calls <= 32 for m in (teapot, many)
    )


def test_an_edit_redoes_only_its_neighbourhood_and_looks_the_same(
    painter, teapot, tessellator, monkeypatch
):
    settings = Framing(teapot).aimed(Settings().updated(size=(320, 240), tessellator=tessellator))
    paint(painter, teapot, settings, interactive=True)
    control = teapot.patch_sets[0].control.copy()
    control[4, 1, 1, :3] *= 0.3
    edited = teapot.replaced({0: renderer.Patches(control)}, keep_topology=True)
    meshed, real = [], LevelOfDetail.of
    monkeypatch.setattr(
        LevelOfDetail,
        "of",
        lambda patch_mesh, *rest: (
            meshed.extend(patch_mesh.sets[0].patch) or real(patch_mesh, *rest)
        ),
    )
    live = paint(painter, edited, settings, interactive=True)[1]
    assert len(set(meshed)) == 9
    fresh = paint(painter, edited, settings)[1]
    assert (abs(live - fresh).max(axis=2) > 24).mean() < 0.004
    assert (abs(live - paint(painter, teapot, settings)[1]).max(axis=2) > 24).mean() > 0.01
