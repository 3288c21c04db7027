"""OpenCascade's exact hidden-line removal, as a reference for the tests and the benchmark."""

import numpy as np
from OCP.BRepAdaptor import BRepAdaptor_Curve
from OCP.gp import gp_Ax2, gp_Dir, gp_Pnt
from OCP.HLRAlgo import HLRAlgo_Projector
from OCP.HLRBRep import HLRBRep_Algo, HLRBRep_HLRToShape
from OCP.STEPControl import STEPControl_Reader
from OCP.TopAbs import TopAbs_EDGE
from OCP.TopExp import TopExp_Explorer
from OCP.TopoDS import TopoDS


def read_step(path):
    reader = STEPControl_Reader()
    reader.ReadFile(str(path))
    reader.TransferRoots()
    return reader.OneShape()


def remove_hidden_lines(shape, target, toward_eye, right):
    """Return the visible lines of an orthographic view: sharp edges, contours and smooth edges."""
    algorithm = HLRBRep_Algo()
    algorithm.Add(shape)
    frame = gp_Ax2(gp_Pnt(*target), gp_Dir(*toward_eye), gp_Dir(*right))
    algorithm.Projector(HLRAlgo_Projector(frame))
    algorithm.Update()
    algorithm.Hide()
    lines = HLRBRep_HLRToShape(algorithm)
    return lines.VCompound(), lines.OutLineVCompound(), lines.Rg1LineVCompound()


def sample_edges(compounds, spacing):
    """Return points (n, 2) along the edges, about `spacing` apart."""
    found = [np.zeros((0, 2))]
    for compound in (each for each in compounds if not each.IsNull()):
        explorer = TopExp_Explorer(compound, TopAbs_EDGE)
        while explorer.More():
            curve = BRepAdaptor_Curve(TopoDS.Edge(explorer.Current()))
            parameters = np.linspace(curve.FirstParameter(), curve.LastParameter(), 150)
            points = np.array([curve.Value(t).Coord()[:2] for t in parameters])
            along = np.append(0, np.linalg.norm(np.diff(points, axis=0), axis=1).cumsum())
            even = np.linspace(0, along[-1], int(along[-1] / spacing) + 2)
            found.append(np.column_stack([np.interp(even, along, x) for x in points.T]))
            explorer.Next()
    return np.concatenate(found)
