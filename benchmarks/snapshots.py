"""How often the comparison of pictures misses a change, and how often it fails a mere driver.

Every snapshot is drawn by llvmpipe with the CPU's tessellator. Geometry is not compared here.
"""

import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import renderer
from benchmarks.plates import plate
from renderer import Part, shapes
from renderer.graphics.framing import Framing
from renderer.graphics.offscreen import Offscreen
from renderer.support.settings import Settings
from renderer.testing.pictures import find_changed_regions, find_outliers

SMALL, MEDIUM, LARGE = (240, 160), (320, 240), (1280, 720)
ZINK = {"GALLIUM_DRIVER": "zink", "MESA_LOADER_DRIVER_OVERRIDE": "zink"}
# Each has its environment and its tessellator. softpipe has no tessellation shaders.
DRIVERS = {
    "llvmpipe, cpu": ({"GALLIUM_DRIVER": "llvmpipe"}, "cpu"),
    "llvmpipe, gpu": ({"GALLIUM_DRIVER": "llvmpipe"}, "gpu"),
    "softpipe, cpu": ({"GALLIUM_DRIVER": "softpipe"}, "cpu"),
    "zink, cpu": (ZINK, "cpu"),
    "zink, gpu": (ZINK, "gpu"),
}
REFERENCE = "llvmpipe, cpu"
COMPARISONS = {
    "the default": find_changed_regions,
    "tolerance=8, outliers=0.001": lambda first, second: find_outliers(first, second, 8, 0.001),
}


def scenes():
    """{name: (model, options)}"""
    names = ("teapot", "vase", "knot", "die", "torus", "cylinder", "saddle", "bases")
    found = {name: (name, {}) for name in names}
    looks = {
        "zebra": ("teapot", {"shading": "zebra", "azimuth": 140}),
        "isolines": ("teapot", {"show": "isolines"}),
        "close": ("teapot", {"zoom": 30, "target": (3.2, 0, 2.4), "show": "isolines"}),
        "overlays": ("teapot", {"show": "control-net,seams,ground,axes", "shading": "patches"}),
        "gaussian": ("torus", {"shading": "gaussian", "projection": "orthographic"}),
        "checker": (["cone", "torus"], {"shading": "checker"}),
        "clipped": ("vase", {"clip": (0, -1, 0, 0), "background": "transparent"}),
        "wireframe": ("sphere", {"level": 3, "shading": "flat", "show": "wireframe"}),
        "comb": ("bases", {"show": "comb"}),
    }
    found |= {name: (model, {"size": SMALL} | look) for name, (model, look) in looks.items()}
    found["plate"] = plate(), {}
    # The comparison's thresholds were chosen without these second views.
    below = {"azimuth": 203, "elevation": -17}
    found |= {f"{name}, from below": (model, look | below) for name, (model, look) in found.items()}
    return found | {
        "plate from above": (plate(), {"elevation": 90, "projection": "orthographic"}),
        "large plate": (plate(), {"size": LARGE}),
        "large teapot": ("teapot", {"size": LARGE}),
    }


def changes():
    """{name: (the scene that it is a change of, model, further options)}"""
    found, random = {}, np.random.default_rng(21)
    for scene, diameters in (
        ("plate", (1, 1.5, 2, 3)),
        ("plate from above", (0.8, 1, 2)),
        ("large plate", (0.3, 0.5, 2)),
    ):
        for diameter in diameters:
            for side in (-1, 1):
                place = side * random.uniform(7, 17), random.uniform(-12, 12)
                model = plate([(8, 0, 0), (diameter, *place)])
                found[f"{scene}: new {diameter} mm hole, side {side}"] = scene, model, {}
        for hole in ((9, 0, 0), (7, 0, 0), (8, 1, 0)):
            found[f"{scene}: the hole becomes {hole}"] = scene, plate([hole]), {}
    found["large plate: an 8.3 mm hole"] = "large plate", plate([(8.3, 0, 0)]), {}
    for scene in ("teapot", "vase", "knot", "die", "torus", "cylinder", "saddle"):
        for pixels in (5, 8):
            found[f"{scene}: a bump {pixels} pixels across"] = scene, _bumped(scene, pixels), {}
        found[f"{scene}: another colour"] = scene, scene, {"color": "#25969d"}
        found[f"{scene}: 3% larger"] = scene, scene, {"zoom": 1.03}
    for name, look in {
        "coarse": {"level": 4},
        "turned by 4°": {"azimuth": 32},
        "isolines": {"show": "isolines"},
        "seams": {"show": "seams"},
    }.items():
        found[f"teapot: {name}"] = "teapot", "teapot", look
    for scene in ("saddle", "die"):
        found[f"{scene}: edges"] = scene, scene, {"show": "edges"}
        found[f"{scene}: wireframe"] = scene, scene, {"show": "wireframe"}
    for scene in ("plate", "plate from above", "large plate"):
        found[f"{scene}: no edges"] = scene, plate(), {"show": "none"}
    found["zebra: one more stripe"] = "zebra", "teapot", {"stripes": 21}
    found["comb: longer teeth"] = "comb", "bases", {"comb_scale": 1.5}
    return found


def _bumped(name, pixels):
    """The model with a ball of its own colour half sunk in it, where the camera sees it."""
    model = renderer.load(name)
    view = Framing(model).aimed(Settings().updated(size=MEDIUM))
    eye, random = np.array(view.eye), np.random.default_rng(pixels)
    hit = None
    while hit is None:
        aim = model.bounds.mean(axis=0) + np.ptp(model.bounds, axis=0) * random.uniform(
            -0.3, 0.3, 3
        )
        hit = model.intersect(eye, aim - eye)
    radius = pixels * np.linalg.norm(hit.position - eye) * np.tan(np.radians(15)) / MEDIUM[1]
    ball = Part(shapes.sphere(), transform=np.column_stack([radius * np.eye(3), hit.position]))
    return renderer.load([Part(model), ball])


def _draw(driver):
    """Every scene and, for the reference driver, every change of one."""
    environment, tessellator = DRIVERS[driver]
    os.environ.update(environment, LIBGL_ALWAYS_SOFTWARE="1")
    offscreen, pictures, views = Offscreen(), {}, {}
    assert driver.partition(",")[0] in offscreen.driver.name, offscreen.driver.name
    for name, (source, options) in scenes().items():
        model = renderer.load(source)
        settings = Settings().updated(**{"size": MEDIUM, "tessellator": tessellator} | options)
        views[name] = settings, Framing(model)
        pictures[name] = offscreen.image(model, views[name][1].aimed(settings))
    if driver == REFERENCE:
        for name, (scene, source, options) in changes().items():
            # The camera is the original's, so that only the change itself shows.
            settings, framing = views[scene]
            view = framing.aimed(settings.updated(**options))
            pictures[name] = offscreen.image(renderer.load(source), view)
    return pictures


def draw(driver):
    """A driver is chosen once in a process, so each has its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_draw, driver).result()


def report():
    reference = draw(REFERENCE)
    changed = {name: (reference[scene], reference[name]) for name, (scene, *_) in changes().items()}
    unchanged = {
        f"{name}, on {driver}": (reference[name], picture)
        for driver in DRIVERS
        if driver != REFERENCE
        for name, picture in draw(driver).items()
    }
    identical = sum(np.array_equal(*pair) for pair in unchanged.values())
    print(f"Snapshots: {len(changed)} changed pairs, {len(unchanged)} unchanged", end=" ")
    print(f"({identical} of them identical)")
    for title, compare in COMPARISONS.items():
        missed = [name for name, pair in changed.items() if not compare(*pair).any()]
        alarms = [name for name, pair in unchanged.items() if compare(*pair).any()]
        print(f"  {title}: {len(missed)} changes missed, {len(alarms)} false alarms")
        if compare is find_changed_regions:
            for name in missed + alarms:
                print(f"    {name}")


if __name__ == "__main__":
    report()
