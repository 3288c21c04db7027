"""Drawing models that are unlike one teapot: mixed degrees, many patches, instances, degree 31."""

import itertools
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import renderer
from benchmarks.timing import race
from renderer.graphics.camera import frustum_of
from renderer.graphics.framing import Framing
from renderer.support.settings import DEFAULT_PIXEL_ERROR, Settings
from renderer.tessellation.trimmed.mesher import FaceMesher

SIZE = (1280, 720)
SPACING = (7, 5, 0)


def report():
    for part in (degrees, orbits, assembly_orbits, instances, degree_31, outside_the_driver):
        part()


def places(side):
    return np.indices((side, side, 1)).reshape(3, -1).T * SPACING


def teapots(side):
    """Separate copies, which share nothing."""
    nets = renderer.load("teapot").patch_sets[0].control[..., :3]
    return renderer.load((places(side)[:, None, None, None] + nets).reshape(-1, 4, 4, 3))


def in_new_process(function, *arguments, cold=False):
    """What the function gives, and the process's seconds. `cold` empties Mesa's shader cache."""
    command = [sys.executable, "-m", __spec__.name, function.__name__, json.dumps(arguments)]
    environment = os.environ | ({"MESA_SHADER_CACHE_DISABLE": "true"} if cold else {})
    start = time.perf_counter()
    output = subprocess.check_output(command, env=environment)
    return json.loads(output), time.perf_counter() - start


def peak_megabytes():
    """Of this process alone: Linux's `ru_maxrss` starts from the parent's."""
    if sys.platform != "linux":
        return float("nan")
    status = Path("/proc/self/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) / 1024


# Mixed degrees


def sheets(mixed):
    def sheet(k):
        p, q = (1 + k // 6, 1 + k % 6) if mixed else (3, 3)
        u, v = np.meshgrid(np.linspace(0, 0.9, p + 1), np.linspace(0, 0.9, q + 1), indexing="ij")
        height = 0.1 * np.sin(5 * u + k) * np.cos(4 * v)
        return renderer.Surface.bezier(np.dstack([u + k % 6, v + k // 6, height]))

    return renderer.Model(map(sheet, range(36)))


def sheet_frames(mixed):
    model, times = sheets(mixed), []
    with renderer.Renderer(size=SIZE, elevation=50) as painter:
        for azimuth in range(12):
            start = time.perf_counter()
            painter.render(model, azimuth=azimuth)
            times.append(time.perf_counter() - start)
    return times[0], statistics.median(times[1:])


def degrees():
    print("36 sheets of 36 degrees, against 36 of one")
    runs = [[in_new_process(sheet_frames, x, cold=True)[0] for x in (0, 1)] for _ in range(3)]
    rows = ("first frame, empty shader cache", 4), ("later frames", 2.5)
    for (name, target), (one, mixed) in zip(rows, np.median(runs, axis=0).T, strict=True):
        times = f"{1000 * mixed:.0f} ms to {1000 * one:.0f}"
        print(f"  {name}: {times}, {mixed / one:.2f}x as slow (target {target}x)")


# Orbits, against PyVista


def orbit(model):
    framing = Framing(model)
    return [framing.aimed(Settings().updated(size=SIZE, azimuth=x)) for x in range(0, 360, 7)]


def our_orbit(source, show=()):
    """`source` is a file, or the number of teapots along each side of a grid."""
    model = teapots(source) if isinstance(source, int) else renderer.load(source)
    painter, views = renderer.Renderer(size=SIZE, show=show), itertools.cycle(orbit(model))

    def call():
        view = next(views)
        return painter.render(model, eye=view.eye, target=view.target)

    return call, "normals exact in every pixel"


def choose_tolerance(views, points):
    """The length of our pixel error at the least depth that the points have in any view."""
    depth = min(frustum_of(view).to_view(points)[..., 2].min() for view in views)
    return DEFAULT_PIXEL_ERROR * frustum_of(views[0]).pixel * depth


def pyvista_teapots(side):
    views = orbit(teapots(side))
    rough = renderer.tessellate("teapot", level=2).positions + places(side)[:, None]
    mesh = renderer.tessellate("teapot", tolerance=choose_tolerance(views, rough)).welded()
    points = (mesh.positions + places(side)[:, None]).reshape(-1, 3)
    starts = len(mesh.positions) * np.arange(side**2)[:, None, None]
    triangles = (mesh.triangles + starts).reshape(-1, 3)
    return pyvista_orbit(views, points, triangles, np.tile(mesh.normals, (side**2, 1)))


def pyvista_assembly(path, with_edges):
    model = renderer.load(path)
    views = orbit(model)
    tolerance = choose_tolerance(views, renderer.tessellate(model, level=1).positions)
    mesh, chords = renderer.tessellate(model, tolerance=tolerance), []
    for each in model.instances if with_edges else ():
        ends = FaceMesher(each.body.brep).to_tolerance(tolerance).chords.ends.reshape(-1, 3)
        chords.append(ends @ each.transform[:3, :3].T + each.transform[:3, 3])
    return pyvista_orbit(views, mesh.positions, mesh.triangles, mesh.normals, chords)


def pyvista_orbit(views, points, triangles, normals, chords=()):
    """On one static mesh, which is our own for the same error. `chords` are drawn as lines."""
    import pyvista
    from vtkmodules.util.numpy_support import vtk_to_numpy
    from vtkmodules.vtkCommonCore import vtkObject, vtkUnsignedCharArray

    vtkObject.GlobalWarningDisplayOff()
    surface = pyvista.PolyData.from_regular_faces(points.astype(np.float32), triangles)
    surface.point_data.active_normals = normals.astype(np.float32)
    plotter, path = pyvista.Plotter(off_screen=True, window_size=SIZE), itertools.cycle(views)
    plotter.enable_anti_aliasing("msaa", multi_samples=4)
    plotter.add_mesh(surface, color="teal", smooth_shading=True, specular=0.5)
    if chords:
        plotter.add_lines(np.concatenate(chords), color="black", width=1)
    plotter.camera.view_angle = views[0].fov
    plotter.show(auto_close=False)

    def call():
        # The camera's own setters draw nothing, and Plotter.screenshot would draw a second time.
        view, camera, pixels = next(path), plotter.camera, vtkUnsignedCharArray()
        camera.position, camera.focal_point, camera.up = view.eye, view.target, view.up
        plotter.renderer.ResetCameraClippingRange()
        plotter.ren_win.Render()
        plotter.ren_win.GetRGBACharPixelData(0, 0, SIZE[0] - 1, SIZE[1] - 1, 1, pixels, 0)
        return vtk_to_numpy(pixels)

    assert not np.array_equal(call(), call())
    return call, f"{surface.n_cells:,} triangles, interpolated normals"


def orbits():
    for side, name, target, rounds in ((1, "one teapot", 3, 30), (32, "1,024 teapots", 1.5, 12)):
        title = f"Orbit of {name}, read back: 1280x720, 4 samples, 0.5 px (target {target}x)"
        race(title, {"bezview": (our_orbit, side)}, {"PyVista": (pyvista_teapots, side)}, rounds)


def assembly_orbits():
    path = Path(os.environ.get("BEZVIEW_CAD", ""), "step", "arm_fusion.step")
    if not path.is_file():
        print("Orbit of arm_fusion: skipped, as BEZVIEW_CAD does not name its folder")
        return
    for show in ("edges", "none"):
        name = "with" if show == "edges" else "without"
        title = (
            f"Orbit of arm_fusion {name} edges, read back: 1280x720, 4 samples, 0.5 px (target 2x)"
        )
        peer = pyvista_assembly, path, show == "edges"
        race(title, {"bezview": (our_orbit, path, show)}, {"PyVista": peer}, 15)


# From the start of a process to a picture


def _saved(model, **options):
    with tempfile.TemporaryDirectory() as folder:
        renderer.save_image(renderer.render(model, **options), Path(folder, "picture.png"))
    return peak_megabytes()


def instance_picture():
    teapot, matrices = renderer.load("teapot"), np.tile(np.eye(4), (10_000, 1, 1))
    matrices[:, :3, 3] = places(100)
    return _saved([renderer.Part(teapot, transform=matrix) for matrix in matrices], size=SIZE)


def instances():
    peak, seconds = np.median([in_new_process(instance_picture) for _ in range(3)], axis=0)
    print("10,000 instances of the teapot, process to picture")
    print(f"  {seconds:.1f} s and {peak:.0f} MB (target 5 s and 600 MB)")


def degree_31_picture():
    random = np.random.default_rng(0)
    net = np.dstack([*np.indices((32, 32)) / 31, 0.2 * random.normal(size=(32, 32))])
    surface = renderer.Surface.bezier(net, random.uniform(0.5, 2, (32, 32)))
    return _saved(surface, size=(160, 120), shading="gaussian")


def degree_31():
    peak, seconds = in_new_process(degree_31_picture, cold=True)
    print("Rational degree 31, process to picture: 160x120, gaussian, empty shader cache")
    print(f"  {seconds:.1f} s (target 5 s) and {peak:.0f} MB")


# What a frame costs where the driver costs nothing, as on a fast GPU


def frames_without_drawing(tessellator):
    """Milliseconds for each frame of an orbit, a zoom and a close orbit, at 60 frames a second.

    Only the draw calls are left out. Uploads count, and so does waiting for Python's lock while
    another thread meshes.
    """
    from renderer.graphics.gl.context import create_headless_context
    from renderer.graphics.gl.target import Target
    from renderer.graphics.painter import Painter

    model, context = teapots(32), create_headless_context()
    painter, target = Painter(context), Target(context, SIZE, 4)
    painter.programs.software, painter.programs.render = False, lambda *_, **__: None
    framing, first = Framing(model), Settings().updated(size=SIZE, tessellator=tessellator)
    painter.draw(model, framing.aimed(first), target, interactive=True)
    motions = {
        "orbit": [{"azimuth": 28 + k} for k in range(120)],
        "zoom to 30x": [{"zoom": 30 ** (k / 119)} for k in range(120)],
        "orbit at 30x": [{"azimuth": 28 + k, "zoom": 30} for k in range(120)],
    }
    times = {name: [] for name in motions}
    for name, motion in motions.items():
        for view in [framing.aimed(first.updated(**changes)) for changes in motion]:
            start = time.perf_counter()
            painter.draw(model, view, target, interactive=True, wait=False)
            times[name].append(1000 * (time.perf_counter() - start))
            time.sleep(max(0.001, start + 1 / 60 - time.perf_counter()))
    return times


def outside_the_driver():
    print("A frame's time outside the driver at 32,768 patches, in ms (target 8)")
    for tessellator in ("gpu", "cpu"):
        for name, times in in_new_process(frames_without_drawing, tessellator)[0].items():
            median, high, worst = np.percentile(times, (50, 95, 100))
            figures = f"median {median:.1f}, 95th percentile {high:.1f}, worst {worst:.1f}"
            print(f"  {name}, {tessellator} tessellator: {figures}", flush=True)


if __name__ == "__main__":
    if sys.argv[1:]:
        print(json.dumps(globals()[sys.argv[1]](*json.loads(sys.argv[2]))))
    else:
        report()
