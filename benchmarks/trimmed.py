"""From loose trimmed faces to a mesh, sewing included, beside OpenCascade's mesher."""

import tempfile
from pathlib import Path

import numpy as np

import renderer
from benchmarks.timing import race
from renderer import Surface, shapes

TOLERANCE = 0.005  # the faces are one unit wide


def holed(random):
    """A unit square with two round holes."""
    radii, places = random.uniform(0.08, 0.16, 2), ([[1, 0, x], [0, 1, x]] for x in (0.3, 0.7))
    holes = [shapes.circle(r).transformed(m) for r, m in zip(radii, places, strict=True)]
    return Surface.bezier([[(0, 0, 0), (0, 1, 0)], [(1, 0, 0), (1, 1, 0)]]).trimmed(holes=holes)


def faces(count, curved):
    """Each has a surface of its own, and one of a hundred pairs of holes."""
    random, size = np.random.default_rng(0), 4 if curved else 2
    x, y = np.indices((size, size)) / (size - 1)
    patterns = [holed(random) for _ in range(100)]

    def face(row, column):
        z = curved * 0.1 * random.normal(size=x.shape)
        net = np.dstack([x + 1.2 * column, y + 1.2 * row, z])
        return patterns[column].replace(surface=Surface.bezier(net))

    return [face(*divmod(k, 100)) for k in range(count)]


def ours(count, curved):
    items = faces(count, curved)

    def call():
        return renderer.tessellate(items, tolerance=TOLERANCE)

    return call, f"{len(call().triangles):,} triangles"


def opencascade(count, curved):
    """On all cores, and with no limit on angles. It is not asked to sew."""
    from OCP.BRepMesh import BRepMesh_IncrementalMesh
    from OCP.BRepTools import BRepTools
    from OCP.STEPControl import STEPControl_Reader

    reader = STEPControl_Reader()
    with tempfile.TemporaryDirectory() as folder:
        renderer.save(faces(count, curved), path := Path(folder, "faces.step"))
        reader.ReadFile(str(path))
    reader.TransferRoots()
    shape = reader.OneShape()

    def call():
        BRepTools.Clean_s(shape)
        BRepMesh_IncrementalMesh(shape, TOLERANCE, False, 3.14, True)

    return call, "1,000 faces"


def report():
    for curved, kind in enumerate(("flat", "bicubic")):
        title = f"From {kind} faces with two holes to a mesh (target: 500 ms per 1,000, linear)"
        counts = {f"bezview, {count:,} faces": (ours, count, curved) for count in (1000, 10_000)}
        race(title, counts, {"OpenCascade, all cores": (opencascade, 1000, curved)}, 3)
