"""The races against the peers: on the teapot, and without OpenGL also on the rational torus."""

import compileall
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import renderer
from benchmarks import contenders
from benchmarks.timing import race

MODELS = ("teapot", "torus")
F3D = """
import f3d
engine = f3d.Engine.create_egl()
engine.options.update({"scene.up_direction": "+Z", "render.effect.antialiasing.mode": "fxaa"})
engine.window.size = 1280, 720
engine.scene.add("teapot.ply")
engine.window.render_to_image().save("picture.png")
"""
PYVISTA = """
import pyvista
plotter = pyvista.Plotter(off_screen=True, window_size=(1280, 720))
plotter.enable_anti_aliasing("msaa", multi_samples=4)
plotter.add_mesh(pyvista.read("teapot.ply"), smooth_shading=True, specular=0.5)
plotter.screenshot("picture.png")
"""


def grid():
    for name in MODELS:
        ours = {
            "bezview": (contenders.our_grid, name),
            "bezview, finding the orientation too": (contenders.our_grid, name, True),
        }
        peers = {
            "scipy BSpline basis, B @ P @ B.T": (contenders.scipy_basis_grid, name),
            "scipy NdBSpline, scattered": (contenders.scipy_grid, name),
            "splinepy, scattered": (contenders.splinepy_grid, name, 1),
            "splinepy, scattered, all cores": (contenders.splinepy_grid, name, os.cpu_count()),
        }
        race(f"Positions, normals and triangles at level 64: {name}", ours, peers, 9)


def geomdl():
    """Apart and only once, as a call takes a quarter of a minute."""
    ours, peers = (contenders.our_grid, "teapot"), (contenders.geomdl_grid, "teapot")
    race("The same in pure Python: teapot", {"bezview": ours}, {"geomdl": peers}, 1)


def mesh():
    for name in MODELS:
        peers = {
            "OpenCascade, defaults": (contenders.opencascade_mesh, name, False, 0.5),
            "OpenCascade, all cores": (contenders.opencascade_mesh, name, True, 0.5),
            "OpenCascade, all cores, any angle": (contenders.opencascade_mesh, name, True, 3.14),
        }
        race(
            f"A mesh to tolerance 0.001: {name}", {"bezview": (contenders.our_mesh, name)}, peers, 9
        )


def frame():
    ours = {
        "bezview": (contenders.our_frame, "auto"),
        "bezview, gpu tessellator": (contenders.our_frame, "gpu"),
    }
    ours |= {f"bezview, zoom {zoom}": (contenders.our_frame, "auto", zoom) for zoom in (30, 1000)}
    peers = {"PyVista": (contenders.pyvista_frame,)}
    race("One orbit frame read back, 1280x720, 4 samples, 0.5 px", ours, peers, 40)


def _process(command, folder):
    def call():
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
        Path(folder, "picture.png").unlink()

    return call, ""


def start():
    # As pip has done for the peers, and does for an installed bezview.
    compileall.compile_dir(Path(renderer.__file__).parent, quiet=1)
    with tempfile.TemporaryDirectory() as folder:
        renderer.tessellate("teapot", level=contenders.PEER_LEVEL).welded().save(
            Path(folder, "teapot.ply")
        )
        command = [Path(sys.executable).with_name("bezview"), "render", "-o", "picture.png"]
        peers = {
            f"{name}, given a mesh": (_process, [sys.executable, "-c", script], folder)
            for name, script in (("F3D", F3D), ("PyVista", PYVISTA))
        }
        race(
            "From starting the process to a PNG",
            {"bezview": (_process, command, folder)},
            peers,
            11,
        )
