"""`renderer.distance` against OpenCascade, on seeded pairs of faces from many exporters."""

import numpy as np
import pytest
from OCP.BRep import BRep_Tool
from OCP.BRepBuilderAPI import BRepBuilderAPI_MakeVertex
from OCP.BRepExtrema import BRepExtrema_DistShapeShape
from OCP.gp import gp_Pnt
from OCP.STEPControl import STEPControl_Reader
from OCP.TopAbs import TopAbs_EDGE, TopAbs_FACE
from OCP.TopExp import TopExp_Explorer

import renderer

pytestmark = pytest.mark.extended

FILES = (
    "amazinghand-Amazing_Hand_Parts_-_Finger_Frame-1.step",
    "gmsh-component8.step",
    "gmsh-cube_filet.stp",
    "gmsh-Kurbelwelle.stp",
    "gmsh-U_Joint_2.stp",
    "gmsh-wrenchnut.stp",
    "hkcam-Stand.step",
    "keebio-parts-PJ-320A.step",
)
PAIRS_PER_FILE = 25


def read_faces(path):
    """Return the whole shape, and its faces."""
    reader = STEPControl_Reader()
    reader.ReadFile(str(path))
    reader.TransferRoots()
    explorer, faces = TopExp_Explorer(reader.OneShape(), TopAbs_FACE), []
    while explorer.More():
        faces.append(explorer.Current())
        explorer.Next()
    return reader.OneShape(), faces


def distance_by_opencascade(a, b):
    found = BRepExtrema_DistShapeShape(a, b)
    assert found.IsDone()
    return found.Value()


def vertex(point):
    return BRepBuilderAPI_MakeVertex(gp_Pnt(*point)).Vertex()


@pytest.mark.parametrize("name", FILES)
def test_distances_between_faces_agree_with_opencascade(corpus, name):
    shape, faces = read_faces(corpus / "step" / name)
    allowed = 1e-6 * np.linalg.norm(np.ptp(renderer.load(shape).bounds, axis=0))
    for pair in np.random.default_rng(0).integers(len(faces), size=(PAIRS_PER_FILE, 2)):
        a, b = (faces[k] for k in pair)
        found, expected = renderer.distance(a, b), distance_by_opencascade(a, b)
        assert found.value <= expected + allowed, pair
        if found.value < expected - allowed:
            # OpenCascade missed the minimum, provided that it finds our points on the faces.
            # A file's edges lie on its surfaces only to within their tolerance.
            for point, face in zip(found.points, (a, b), strict=True):
                gap = BRep_Tool.MaxTolerance_s(face, TopAbs_EDGE)
                assert distance_by_opencascade(vertex(point), face) <= allowed + gap, pair
