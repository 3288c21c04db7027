"""Inside other people's programs: their OpenGL contexts, threads and processes."""

import copy
import gc
import importlib
import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial

import moderngl
import numpy as np
import pytest

import renderer
from renderer.graphics.gl.context import create_headless_context
from renderer.support.worker import Worker

SIZE = (48, 32)
COPIERS = [copy.deepcopy, lambda value: pickle.loads(pickle.dumps(value))]


def test_the_hosts_context_is_untouched(draw, monkeypatch):
    expected = draw("cone", size=SIZE)
    older = renderer.Renderer(size=SIZE)
    host = create_headless_context()
    monkeypatch.setattr(moderngl._store, "default_context", host)
    with host:
        canvas = host.simple_framebuffer((4, 4))
        canvas.use()
        canvas.clear(1, 0, 0, 1)
        first = host.texture((1, 1), 4)
        assert np.array_equal(older.render("cone"), expected)
        assert np.array_equal(renderer.render("cone", size=SIZE), expected)
        del older
        gc.collect()
        assert moderngl.get_context() is host and host.error == "GL_NO_ERROR"
        assert canvas.read() == bytes([255, 0, 0]) * 16
        # Names are handed out in order, so a texture that we had left there would show as a gap.
        assert host.texture((1, 1), 4).glo == first.glo + 1
    host.release()


def test_threads_share_a_renderer(draw):
    jobs = [(name, azimuth) for azimuth in (0, 50, 100) for name in ("cone", "torus", "knot")]

    def picture(job):
        return draw(job[0], azimuth=job[1], size=SIZE)

    with ThreadPoolExecutor(4) as pool:
        assert np.array_equal(list(pool.map(picture, jobs)), list(map(picture, jobs)))


def test_a_renderer_takes_its_thread_with_it():
    before = set(threading.enumerate())
    closed, dropped = renderer.Renderer(), renderer.Renderer()
    assert len(set(threading.enumerate()) - before) == 2
    closed.close()
    del dropped
    assert set(threading.enumerate()) <= before


@pytest.mark.skipif(os.name != "posix", reason="sends a signal to its own process")
def test_ctrl_c_stops_the_work_on_the_private_thread_too():
    worker, waiting, interrupted = Worker("test"), [], []

    def endless():
        try:
            while True:
                time.sleep(0.01)
                if waiting and not interrupted:
                    interrupted.append(False)
                    os.kill(os.getpid(), signal.SIGINT)
        except KeyboardInterrupt:
            interrupted.append(True)

    call = worker.submit(endless)
    wait = call._wait
    call._wait = lambda: (waiting.append(True), wait())
    with pytest.raises(KeyboardInterrupt):
        call.result()
    assert interrupted == [False, True] and worker.submit(lambda: 7).result() == 7
    worker.stop(lambda: None)


@pytest.mark.skipif(sys.platform != "linux", reason="forks")
def test_a_fork_draws_until_the_parent_has_and_then_names_spawn():
    script = """
import multiprocessing, renderer
def attempt(own):
    try:
        with renderer.Renderer() if own else inherited as painter:
            return painter.render("cone", size=(8, 8)).shape
    except renderer.RendererError as error:
        return error
def in_a_fork(own):
    with multiprocessing.get_context("fork").Pool(1) as pool:
        print(pool.apply(attempt, [own]))
in_a_fork(True)
inherited = renderer.Renderer()
inherited.render("cone", size=(8, 8))
in_a_fork(True)
in_a_fork(False)
print(attempt(False))
"""
    lines = subprocess.check_output([sys.executable, "-c", script], text=True, timeout=200)
    before, new, inherited, parent = lines.splitlines()
    assert before == parent == "(8, 8, 4)" and "spawn" in new and "spawn" in inherited


def test_a_spawned_pool_returns_pictures_and_meshes(draw):
    torus = renderer.shapes.torus()
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        picture = pool.submit(renderer.render, torus, size=SIZE).result()
        mesh = pool.submit(renderer.tessellate, torus, level=3).result()
    assert np.array_equal(picture, draw(torus, size=SIZE))
    assert np.array_equal(mesh.uvs, renderer.tessellate(torus, level=3).uvs)


def test_on_macos_a_window_needs_the_main_thread(monkeypatch):
    importlib.import_module("renderer.viewer.app")  # glfw finds its library by the platform
    monkeypatch.setattr(sys, "platform", "darwin")
    with ThreadPoolExecutor(1) as pool, pytest.raises(renderer.RendererError, match="main thread"):
        pool.submit(renderer.view).result()


@pytest.mark.parametrize("copier", COPIERS)
@pytest.mark.parametrize("detail", [{"level": 3}, {"tolerance": 0.05}])
def test_a_mesh_is_copied_whole(copier, detail):
    make = partial(renderer.tessellate, "teapot", **detail)
    for mesh in (make(), make().welded()):
        twin = copier(mesh)
        for name in ("positions", "normals", "triangles", "uvs", "patch_ids", "open_edges"):
            assert np.array_equal(getattr(twin, name), getattr(mesh, name))


@pytest.mark.parametrize("copier", COPIERS)
def test_copies_of_geometry_are_immutable_and_carry_no_caches(copier):
    model = renderer.load(
        [
            renderer.Surface.nurbs(np.ones((4, 4, 3)).cumsum(0), weights=np.ones((4, 4))),
            renderer.shapes.circle(),
            "teapot",
        ]
    )
    fresh = len(pickle.dumps(model))
    area, _ = model.area, model.topology
    twin = copier(model)
    assert len(pickle.dumps(model)) < 1.1 * fresh and twin.area == area
    surface, curve, patches = twin.items
    arrays = [surface.points, surface.weights, *surface.knots, curve.points, patches.control]
    assert not any(array.flags.writeable for array in arrays)
    with pytest.raises(AttributeError, match="immutable"):
        surface.points = None
    with pytest.raises(AttributeError, match="immutable"):
        del surface.points
