"""Regenerates the pictures in the README and docs/: `make gallery`.

`python -m scripts.gallery slides editing` makes just those sets. The screenshots are of the real
window, on a virtual screen.
"""

import re
import runpy
import sys
import tempfile
from contextlib import chdir, closing, contextmanager
from pathlib import Path

import numpy as np
from PIL import Image

import renderer
from renderer import Curve, Part, Surface, shapes
from tests.faces import circle, polygon
from tests.viewer.desktop import Viewer, virtual_screen

ROOT = Path(__file__).resolve().parents[1]
IMAGES = ROOT / "docs/images"
GALLERY = {
    "zebra": ("teapot", {"shading": "zebra"}),
    "gaussian": ("torus", {"shading": "gaussian", "elevation": 45, "zoom": 0.9}),
    "seams": ("teapot", {"show": "seams", "color": "#66707e"}),
    "net": ("teapot", {"show": "isolines,control-net", "zoom": 0.95}),
    "checker": ("hyperboloid", {"shading": "checker", "color": "#c8553d"}),
    "clip": ("teapot", {"clip": (0, -1, 0, 0.3), "color": "ivory", "background": "#2a2f38"}),
    "wireframe": ("vase", {"shading": "none", "show": "wireframe", "pixel_error": 3}),
    "comb": (Curve.natural([[0, 0], [2, 1.4], [4, -0.6], [7, 1]]), {"show": "comb", "zoom": 0.8}),
    "zoom": ("teapot", {"target": (0, 0, 2.95), "zoom": 7, "show": "isolines"}),
}
CUBIC = [(0, 0), (1, 2.4), (3.4, 2.7), (4.6, 0)]
WAVE = [(-2.1, 0.3), (-1.7, 2.4), (0.1, 3.1), (1.5, 2.3), (0.5, 0.4), (1.9, 0.2), (2.3, 1.6)]
BOTTLE = [
    *[(0, 0), (1.1, 0), (1.3, 0.1), (1.3, 0.9), (1.3, 1.8)],
    *[(0.25, 2), (0.3, 2.8), (0.33, 3.2), (0.5, 3.3), (0, 3.3)],
]


def save(pixels, name):
    Image.fromarray(pixels).convert("RGB").save(IMAGES / f"{name}.webp", quality=88, method=6)


@contextmanager
def window(*arguments):
    with (
        virtual_screen() as screen,
        closing(Viewer(screen, Path.cwd(), *arguments, "--size", "1100x720")) as viewer,
    ):
        yield viewer


def spindle():
    """A pulley on a shaft, in a housing that is bolted to a plate."""

    def revolve_profile(corners):
        return shapes.revolve(polygon([(r, 0, z) for r, z in corners]), (0, 0, 1), capped=True)

    bolts = [(x, y) for x in (-38, 38) for y in (-24, 24)]
    outline = polygon([(-50, -35), (50, -35), (50, 35), (-50, 35)])
    holes = [circle(0, 0, 10), *(circle(x, y, 4) for x, y in bolts)]
    plate = shapes.extrude([outline, *holes], (0, 0, 8), capped=True)
    housing = revolve_profile([(11, 8), (27, 8), (27, 13), (18, 17), (18, 36), (11, 36)])
    bush = revolve_profile([(7, 8), (11, 8), (11, 36), (14, 36), (14, 39), (7, 39)])
    shaft = revolve_profile([(0, 0), (7, 0), (7, 62), (5.5, 63.5), (0, 63.5)])
    groove = [(30, 43), (30, 45), (24, 48), (24, 50), (30, 53), (30, 55)]
    pulley = revolve_profile([(7, 43), *groove, (20, 55), (19, 52), (12, 52), (12, 58), (7, 58)])
    head = polygon([(7 * np.cos(a), 7 * np.sin(a)) for a in np.arange(6) * np.pi / 3])
    nut = shapes.extrude([head, circle(0, 0, 4)], (0, 0, 5), capped=True)
    transforms = [np.column_stack([np.eye(3), (x, y, 8)]) for x, y in bolts]
    nuts = [Part(nut, name="nut", color="#c9ccd1", transform=transform) for transform in transforms]
    parts = [
        Part(plate, name="plate", color="#8794a6"),
        Part(housing, name="housing", color="#2596ad"),
        Part(bush, name="bush", color="#d9a441"),
        Part(shaft, name="shaft", color="#c9ccd1"),
        Part(pulley, name="pulley", color="#c8553d"),
        Part(nuts, name="nuts"),
    ]
    return Part(parts, name="spindle")


def shadings():
    with renderer.Renderer() as painter:
        copper = {"material": "metal", "color": "#f0b088", "show": "ground,occlusion"}
        save(painter.render("teapot", size=(1400, 560), target=(0.3, 0, 1.2), **copper), "teapot")
        for name, (model, look) in GALLERY.items():
            save(painter.render(model, size=(600, 420), **look), f"gallery-{name}")


def geometry():
    with chdir(IMAGES):
        runpy.run_path(str(ROOT / "examples/geometry_figures.py"), run_name="__main__")


def cad():
    """The part that the example builds: whole, and cut open."""
    runpy.run_path(str(ROOT / "examples/bracket.py"))
    whole = {"target": (0, 0, 29), "zoom": 1.2}
    cut = {"clip": (1, 0, 0, 0), "show": "caps", "azimuth": 62, "target": (-12, 0, 36), "zoom": 1.5}
    views = [renderer.render("bracket.step", size=(640, 560), **look) for look in (whole, cut)]
    save(np.hstack(views), "cad")


def appearance():
    colors = {"ceramic": "#e6e2d6", "plastic": "#2596ad", "matte": "#d9774f", "metal": "#d5d8de"}
    with renderer.Renderer(show="ground,occlusion") as painter:
        look = {"size": (400, 300), "zoom": 0.95}
        row = [painter.render("teapot", material=m, color=c, **look) for m, c in colors.items()]
        save(np.hstack(row), "materials")
        look = {"size": (532, 340), "level": 4, "show": "none"}
        row = [painter.render("teapot", shading=s, **look) for s in ("flat", "gouraud", "smooth")]
        save(np.hstack(row), "shading-models")
        (assembly,) = renderer.load(
            runpy.run_path(str(ROOT / "examples/bracket.py"))["model"]
        ).parts
        bracket, *others = assembly.model.parts
        look = {
            "size": (800, 640),
            "azimuth": 50,
            "material": "plastic",
            "show": "ground,occlusion",
        }
        row = [
            painter.render([bracket.replace(opacity=0.4), *others], **look),
            painter.render(assembly, explode=1, **look),
        ]
        save(np.hstack(row), "inside")


def data():
    """The two examples of docs/data.md, side by side."""
    pictures, names = [], {}
    for code in re.findall(r"(?s)```python\n(.*?)```", (ROOT / "docs/data.md").read_text("utf-8")):
        exec(code, names)
        pictures.append(names["picture"])
    save(np.hstack(pictures), "data")


def slides():
    look = {"show": "labels", "size": (760, 480)}
    sweep = {"construction": 0.4, "frames": 21, "fps": 5, "background": "white", **look}
    renderer.animate(Curve.bezier(CUBIC), IMAGES / "editing-construction.webp", **sweep)
    x, y = np.meshgrid(1.4 * np.arange(4), np.arange(4), indexing="ij")
    z = np.add.outer([0, 1.1, 1.1, 0], [0, 0.9, 1.1, 0.8])
    patch = Surface.bezier(np.stack([x, y, z], axis=2))
    view = {"azimuth": -20, "elevation": 46, "color": "#46536b", "background": "#15181d"}
    save(renderer.render(patch, construction=(0.6, 0.45), **view, **look), "editing-patch")


def viewing():
    with window("--show", "ground") as viewer:
        viewer.click(viewer.pixel_of((1.35, -1.3, 1.5)))
        save(viewer.screenshot(), "viewer")
    renderer.save(spindle(), "spindle.step")
    with window("spindle.step", "--zoom", 1.1) as viewer:
        viewer.click(viewer.pixel_of((17, -6, 22)), button=3)
        save(viewer.screenshot(), "viewer-parts")


def drill_plate(length, width, *holes):
    """A plate 10 high, with holes given as (x, y, radius)."""
    outline = polygon([(0, 0), (length, 0), (length, width), (0, width)])
    outlines = renderer.load([outline, *(circle(*hole) for hole in holes)])
    return shapes.extrude(outlines, (0, 0, 10), capped=True)


def measuring():
    wedge = shapes.extrude(polygon([(66, 5), (86, 5), (66, 20)]), (0, 0, 18), capped=True)
    plate = Part(drill_plate(60, 40, (20, 20, 4), (45, 20, 6)), name="plate")
    renderer.save([plate, Part(wedge, name="wedge", color="tan")], "fixture.step")
    with window("fixture.step", "--elevation", 40, "--azimuth", 20) as viewer:
        viewer.key("m")
        for pair in (((20, 24, 7), (45, 26, 6)), ((70, 9, 18), (10, 8, 10))):
            viewer.key("Return")
            for point in pair:
                viewer.click(viewer.pixel_of(point))
        viewer.look_away()
        save(viewer.screenshot(), "viewer-measure")

    holes, lift = ((20, 30, 4), (70, 15, 6)), [[1, 0, 0, 78], [0, 1, 0, 42], [0, 0, 1, 0]]
    boss = shapes.cylinder(8, z=(10, 15), capped=True).transformed(lift)
    renderer.save(drill_plate(100, 60, *holes), "old.step")
    renderer.save([drill_plate(100, 60, *holes, (45, 38, 9)), boss], "new.step")
    found = renderer.compare("old.step", "new.step")
    view = {"size": (900, 480), "elevation": 42, "zoom": 1.15}
    save(renderer.render(found.model, dimension=found.points, **view), "diff")


def editing():
    with window("sketch", "bottle.obj") as viewer:
        viewer.sketch(BOTTLE)
        viewer.click(viewer.pixel_of(np.insert(BOTTLE[3], 1, 0)))
        viewer.press("G1", "Revolve")
        viewer.look_away()
        save(viewer.screenshot(), "editing-revolved")
    with window("sketch", "wave.obj") as viewer:
        viewer.press("Kind", "NURBS")
        viewer.sketch(WAVE)
        knot = viewer.control_position("knots")
        viewer.drag(knot, knot + np.array([28, 0]))
        viewer.press("Construction", "Labels")
        viewer.key("Escape")
        viewer.look_away()
        save(viewer.screenshot(), "editing-knots")


def drawings():
    renderer.draw(
        "teapot", IMAGES / "drawing-teapot.svg", size=(720, 420), zoom=1.15, background="white"
    )
    outline = polygon([(0, 0), (60, 0), (60, 25), (45, 40), (0, 40)])
    plate = shapes.extrude(renderer.load([outline, circle(20, 20, 9)]), (0, 0, 10), capped=True)
    boss = shapes.cylinder(6, z=(10, 24), capped=True)
    placement = np.eye(4)
    placement[:2, 3] = 47, 13
    sheet = {"views": "front,top,right,iso", "show": "hidden-edges", "size": (720, 480)}
    model = [plate, Part(boss, transform=placement)]
    renderer.draw(model, IMAGES / "drawing-sheet.svg", background="white", **sheet)


_SETS = shadings, geometry, cad, appearance, data, slides, viewing, measuring, editing, drawings
SETS = {each.__name__: each for each in _SETS}

if __name__ == "__main__":
    names, sys.argv[1:] = sys.argv[1:] or list(SETS), []  # the examples read their arguments
    if not set(names) <= set(SETS):
        sys.exit(f"the sets are: {', '.join(SETS)}")
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "work").mkdir()  # a window's probe writes beside its folder
        with chdir(Path(scratch, "work")):
            for name in names:
                SETS[name]()
