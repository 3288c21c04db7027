"""CAD files: from process to picture beside F3D, where the time goes, triangles, and scale.

BEZVIEW_CAD names a folder of public files and their expected.json. Without it, a file is made up.
BEZVIEW_CORPUS names the wider set, which adds a circuit board.
"""

import compileall
import json
import os
import re
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import renderer
from renderer import formats
from renderer.formats.cad import building, process, reader
from renderer.model.instances import by_body

RACED = (
    "step/screw.step",
    "step/box_sides_sw.step",
    "step/linkrods.step",
    "iges/impeller_sw.igs",
    "step/hand_base_sw.step",
    "step/arm_fusion.step",
)
BOARD = "step/odrivehardwa-PCB_v3.2.step"
ROUNDS, COPIES = 2, 10
HOLES = 500, 5000
# The same size of picture, with edges and smoothing, from the Python module, which starts fastest.
F3D = """
import sys, f3d
f3d.Engine.autoload_plugins()
engine = f3d.Engine.create_egl()
engine.options.update({"scene.up_direction": "+Z", "render.effect.antialiasing.mode": "fxaa"})
engine.window.size = 1280, 720
engine.scene.add(sys.argv[1])
engine.window.render_to_image().save("picture.png")
"""
OURS = """
import resource, sys
from renderer.cli import main
assert main(["render", sys.argv[1], "-o", "picture.png"]) == 0
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
"""
_KILOBYTE = 1024 if sys.platform == "darwin" else 1  # in the unit of ru_maxrss
_POINT = re.compile(r"(CARTESIAN_POINT\s*\('[^']*',\s*\()([^,()]+)(,[^,()]+,[^,()]+\))")


def _run(script, path, scratch):
    """Seconds on the clock, seconds of processor time, and what the script printed."""
    before, began = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
    command = [sys.executable, "-c", script, path]
    run = subprocess.run(command, cwd=scratch, check=True, capture_output=True)
    seconds, after = time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN)
    Path(scratch, "picture.png").unlink()
    return seconds, sum(after[:2]) - sum(before[:2]), run.stdout


def race(paths, scratch):
    print(f"From starting the process to a PNG, best of {ROUNDS} (processor time in brackets).")
    print("The last column is our speed: F3D's time divided by ours.")
    for path in paths:
        turns = [[_run(each, path, scratch)[:2] for each in (OURS, F3D)] for _ in range(ROUNDS)]
        ours, theirs = np.min(turns, axis=0)
        print(
            f"  {path.name:28}{path.stat().st_size / 1e6:5.1f} MB   bezview {ours[0]:5.2f} s"
            f" ({ours[1]:5.2f})   F3D {theirs[0]:5.2f} s ({theirs[1]:5.2f})"
            f"   {theirs[0] / ours[0]:.2f}x ({theirs[1] / ours[1]:.2f}x)",
            flush=True,
        )


def _stages(path):
    """Processor seconds to build a body from records and to mesh it, and its distinct faces."""
    document = reader.read_document(str(path), "iges" if path.suffix == ".igs" else "step")
    rounds = []
    for _ in range(ROUNDS + 1):
        clock = [time.process_time()]
        model = building.build(document, path.name, "")
        faces = sum(body.brep.trimmed_count for body in by_body(model.instances))
        clock.append(time.process_time())
        renderer.tessellate(model)
        rounds.append(np.diff([*clock, time.process_time()]))
    return np.min(rounds, axis=0), faces


def split(paths):
    print("Processor seconds from a reader's records to a mesh at the default tolerance")
    titles = "body", "mesh", "faces", "per 1,000"
    print(f"  {'':22}" + "".join(f"{title:>10}" for title in titles))
    for path in paths:
        seconds, faces = _stages(path)
        columns = "".join(f"{each:10.2f}" for each in seconds)
        print(f"  {path.name:22}{columns}{faces:10}{1000 * sum(seconds) / faces:10.2f}", flush=True)


def triangles(folder):
    ours, theirs = [], []
    for name, expected in json.loads((folder / "expected.json").read_text("utf-8")).items():
        if "opencascade" in expected:
            mesh = renderer.tessellate(formats.load(folder / name), tolerance=expected["tolerance"])
            ours.append(len(mesh.triangles))
            theirs.append(expected["opencascade"]["triangles"])
    ratios = np.divide(ours, theirs)
    print(
        f"Triangles over {len(ours)} files: {sum(ours):,}, to OpenCascade's {sum(theirs):,} at the"
        f" same tolerance: {sum(ours) / sum(theirs):.2f}x (aim: 0.7x; files from"
        f" {ratios.min():.2f}x to {ratios.max():.2f}x)",
        flush=True,
    )


def _repeated(path, copies, target):
    """A STEP file with copies of another's entities side by side, so that no face is shared."""
    head, rest = path.read_text("latin-1").split("DATA;", 1)
    data, end, tail = rest.rpartition("ENDSEC;")
    step = 1 + max(map(int, re.findall(r"#(\d+)", data)))
    width = 1.1 * float(np.ptp(formats.load(path).bounds[:, 0]))

    def copy(k):
        moved = _POINT.sub(lambda p: f"{p[1]}{float(p[2]) + k * width:.15E}{p[3]}", data)
        return re.sub(r"#(\d+)", lambda number: f"#{int(number[1]) + k * step}", moved)

    target.write_text(f"{head}DATA;{''.join(map(copy, range(copies)))}{end}{tail}", "latin-1")
    return target


def scale(path, scratch):
    large = _repeated(path, COPIES, Path(scratch, "large.step"))
    (_, one, _), (_, many, memory) = (_run(OURS, each, scratch) for each in (path, large))
    print(
        f"{COPIES} distinct copies of {path.name}, {large.stat().st_size / 1e6:.0f} MB, to a PNG:"
        f" {many:.1f} s of processor time, {many / one:.1f}x that of one (target: 12x);"
        f" the peak memory is {int(memory) / _KILOBYTE / 2**20:.2f} GB (target: under 1)"
    )


def _perforated_plate(holes, target):
    """Write a STEP file of a plate with a square grid of round holes."""
    from OCP import BRepBuilderAPI as make
    from OCP import gp
    from OCP.BRepPrimAPI import BRepPrimAPI_MakePrism
    from OCP.Message import Message
    from OCP.STEPControl import STEPControl_AsIs, STEPControl_Writer

    Message.DefaultMessenger_s().ChangePrinters().Clear()  # it would print its statistics
    side = int(np.ceil(np.sqrt(holes)))
    face = make.BRepBuilderAPI_MakeFace(gp.gp_Pln(), -1, side, -1, side)
    for place in range(holes):
        axis = gp.gp_Ax2(gp.gp_Pnt(*divmod(place, side), 0), gp.gp_Dir(0, 0, -1))
        rim = make.BRepBuilderAPI_MakeEdge(gp.gp_Circ(axis, 0.3)).Edge()
        face.Add(make.BRepBuilderAPI_MakeWire(rim).Wire())
    writer = STEPControl_Writer()
    writer.Transfer(
        BRepPrimAPI_MakePrism(face.Face(), gp.gp_Vec(0, 0, 1)).Shape(), STEPControl_AsIs
    )
    writer.Write(str(target))
    return target


def perforated(scratch):
    plates = [_perforated_plate(count, Path(scratch, f"plate{count}.step")) for count in HOLES]
    few, many = (_run(OURS, plate, scratch)[1] for plate in plates)
    print(
        f"Plates with {HOLES[0]:,} and {HOLES[1]:,} holes, to a PNG: {few:.1f} and {many:.1f} s of"
        f" processor time, a factor of {many / few:.1f} (target: {HOLES[1] / HOLES[0]:.0f} at most)"
    )


def _made_up(scratch):
    die, path = renderer.load("die"), Path(scratch, "dice.step")
    places = [np.c_[np.eye(3), (3 * (k % 6), 3 * (k // 6), 0)] for k in range(36)]
    renderer.save([renderer.Part(die.transformed(place)) for place in places], path)
    return path


def report():
    # As pip has done for F3D, and does for an installed bezview.
    compileall.compile_dir(Path(renderer.__file__).parent, quiet=1)
    folder = os.environ.get("BEZVIEW_CAD")
    with tempfile.TemporaryDirectory() as scratch:
        paths = [Path(folder, name).absolute() for name in RACED] if folder else [_made_up(scratch)]
        corpus = os.environ.get("BEZVIEW_CORPUS")
        race([*paths, Path(corpus, BOARD).absolute()] if corpus else paths, scratch)
        split(paths)
        if folder:
            triangles(Path(folder))
        process.stop_children()
        scale(paths[-1], scratch)
        perforated(scratch)


if __name__ == "__main__":
    report()
