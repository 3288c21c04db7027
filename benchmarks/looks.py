"""Orbit frames with ambient occlusion and with transparency, against F3D's equivalents.

F3D gets the mesh that `bezview mesh` writes by default. Neither draws edges. Times are processor
times, summed over threads, which is a fair measure only on a software driver.
"""

import itertools
import os
import tempfile
import time
from pathlib import Path

import numpy as np

import renderer
from benchmarks.timing import race
from renderer.graphics.framing import Framing
from renderer.support.settings import Settings

SIZE = (1280, 720)
ROUNDS = 4
# For each effect: our options, and F3D's.
EFFECTS = {
    "occlusion": ({"show": "occlusion,none"}, {"render.effect.ambient_occlusion": True}),
    "transparency": (
        {"show": "none", "opacity": 0.4},
        {"render.effect.blending.mode": "ddp", "model.color.opacity": 0.4},
    ),
}


def orbit(model):
    """Return settings whose cameras circle the model."""
    framing = Framing(model)
    views = (Settings(size=SIZE, azimuth=azimuth) for azimuth in range(28, 388, 5))
    return [framing.aimed(view) for view in views]


def our_frame(views, model, options):
    painter, views = renderer.Renderer(size=SIZE), itertools.cycle(views)

    def call():
        view = next(views)
        return painter.render(model, eye=view.eye, target=view.target, **options)

    assert not np.array_equal(call(), call())
    return call, "read back"


def f3d_frame(views, mesh_path, options):
    import f3d

    f3d.Log.set_verbose_level(f3d.Log.QUIET)
    engine, views = f3d.Engine.create_egl(), itertools.cycle(views)
    # FXAA is F3D's cheapest antialiasing. Ours takes four samples.
    antialiasing = {"render.effect.antialiasing.mode": "fxaa"}
    engine.options.update({"scene.up_direction": "+Z"} | antialiasing | options)
    engine.window.size = SIZE
    engine.scene.add(str(mesh_path))

    def call():
        view, camera = next(views), engine.window.camera
        camera.position, camera.focal_point, camera.view_up = view.eye, view.target, view.up
        camera.view_angle = view.fov
        engine.window.render()

    # F3D's render_to_image takes three times as long as drawing once, so it is not timed.
    return call, "not read back"


def list_models():
    models = {"teapot": renderer.load("teapot")}
    arm = Path(os.environ.get("BEZVIEW_CAD", ""), "step", "arm_fusion.step")
    return models | ({"arm_fusion": renderer.load(arm)} if arm.is_file() else {})


def report():
    with tempfile.TemporaryDirectory() as folder:
        for name, model in list_models().items():
            path, views = Path(folder, f"{name}.ply"), orbit(model)
            renderer.tessellate(model).welded().save(path)
            for effect, (ours, theirs) in EFFECTS.items():
                race(
                    f"One orbit frame with {effect}, 1280x720: {name}",
                    {"bezview": (our_frame, views, model, ours)},
                    {"F3D": (f3d_frame, views, path, theirs)},
                    ROUNDS,
                    time.process_time,
                )
