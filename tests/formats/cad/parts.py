"""Parts made with OpenCascade, and its measurements of them as an independent reference."""

import io
from functools import cache
from typing import NamedTuple

import numpy as np
import trimesh
from OCP.Bnd import Bnd_Box
from OCP.BRepAdaptor import BRepAdaptor_Surface
from OCP.BRepBndLib import BRepBndLib
from OCP.BRepBuilderAPI import BRepBuilderAPI_NurbsConvert
from OCP.BRepGProp import BRepGProp
from OCP.GeomAbs import GeomAbs_SurfaceType
from OCP.GProp import GProp_GProps

import renderer
from renderer.formats.meshes.plain_writers import write_stl
from renderer.formats.meshes.preparation import rounded
from renderer.model.describe import describe
from tests.formats.cad import occ

_WAVE = [(0, 0), (3, 2), (6, -1), (9, 1)]
_PROFILE = [(0, 0), (5, 2), (3, 6), (0, 9)]
_SOLIDS = {
    "drilled": lambda: occ.cut(
        occ.make_box(30, 20, 10),
        occ.make_cylinder(20, 2),
        occ.move(occ.make_cone(0, 4, 4), (0, 0, 1)),
    ),
    "filleted": lambda: occ.fillet(occ.make_box(30, 20, 10), 3),
    "sphere": lambda: occ.make_sphere(7),
    "cone": lambda: occ.make_cone(5, 0, 12),
    "torus": lambda: occ.make_torus(10, 3),
    "void": lambda: occ.cut(occ.make_box(20, 20, 20), occ.make_sphere(5)),
    "crossing": lambda: occ.cut(
        occ.make_cylinder(30, 6), occ.move(occ.make_cylinder(30, 3), (0, 1, 2), 120, (1, 1, 1))
    ),
    "bitten pole": lambda: occ.cut(occ.make_sphere(7), occ.move(occ.make_sphere(4), (2, 1, 7))),
    "elliptic": lambda: occ.extrude(occ.make_face(occ.make_ellipse(8, 3)), 5),
    "revolved": lambda: occ.revolve(
        occ.make_face(occ.make_spline(_PROFILE), occ.make_polyline([(0, 9), (0, 0)])), 250
    ),
    "extruded": lambda: occ.extrude(
        occ.make_face(occ.make_spline(_WAVE), occ.make_polyline([(9, 1), (9, 6), (0, 6), (0, 0)])),
        4,
    ),
    "periodic": lambda: occ.extrude(
        occ.make_face(occ.make_spline([*_WAVE, (5, 7)], periodic=True)), 4
    ),
    "lofted": lambda: occ.loft(
        occ.make_rectangle(10, 8), occ.move(occ.make_wire(occ.make_circle(3)), (0, 0, 9))
    ),
    "mirrored": lambda: occ.mirror(
        occ.move(occ.make_cylinder(8, 3, angle=100), (5, 1, 0)), (1, 0, 0)
    ),
}
KINDS = list(_SOLIDS)
# The relative accuracy of OpenCascade's integration, for each kind of solid.
GOOD_TO = dict.fromkeys(KINDS, 1e-4) | {"elliptic": 1e-3, "periodic": 1e-3}


@cache
def solid(kind):
    return _SOLIDS[kind]()


def assembly():
    """A blue plate, and one red pin in three places, two of them in a rotated subassembly."""
    pin, red, blue = occ.make_cylinder(10, 2), (1, 0, 0), (0, 0, 1)
    pair = [
        occ.Component(name, pin, red, occ.make_placement((x, 0, 6)))
        for name, x in (("left", -5), ("right", 5))
    ]
    children = [
        occ.Component("plate", occ.make_box(40, 30, 2), blue),
        occ.Component("single", pin, red, occ.make_placement((0, -9, 6))),
        occ.Component("pair", pair, placement=occ.make_placement((0, 8, 0), 30)),
    ]
    return occ.Component("rig", children)


class Measures(NamedTuple):
    faces: int
    solids: int
    area: float
    volume: float
    bounds: np.ndarray


def measures(shape):
    """Return OpenCascade's measurements of a shape, from adaptive integration."""
    faces, solids = occ.list_subshapes(shape, "Face"), occ.list_subshapes(shape, "Solid")
    area, volume, box = 0.0, 0.0, Bnd_Box()
    for face in faces:
        if BRepAdaptor_Surface(face).GetType() == GeomAbs_SurfaceType.GeomAbs_SurfaceOfExtrusion:
            face = BRepBuilderAPI_NurbsConvert(face, True).Shape()  # or the area errs by 1%
        BRepGProp.SurfaceProperties_s(face, own := GProp_GProps(), 1e-9)
        area += own.Mass()
    for each in solids:
        BRepGProp.VolumePropertiesGK_s(each, inside := GProp_GProps(), 1e-7, False, True)
        volume += inside.Mass()
    BRepBndLib.AddOptimal_s(shape, box, False, False)
    bounds = np.array([box.CornerMin().Coord(), box.CornerMax().Coord()])
    return Measures(len(faces), len(solids), area, volume, bounds)


def assert_same(model, shape, tolerance=1e-4):
    facts, expected = describe(model), measures(shape)
    assert (facts["faces"], facts["solids"]) == (expected.faces, expected.solids)
    np.testing.assert_allclose(model.area, expected.area, rtol=tolerance)
    np.testing.assert_allclose(model.volume or 0, expected.volume, rtol=tolerance)
    size = np.ptp(expected.bounds, axis=0).max()
    np.testing.assert_allclose(model.bounds, expected.bounds, atol=tolerance * size)


def stl(mesh):
    """The mesh as a slicer sees it: from a file, with equal corners merged."""
    write_stl(rounded(mesh.welded()), file := io.BytesIO())
    soup = trimesh.load(io.BytesIO(file.getvalue()), file_type="stl", process=False)
    corners, index = np.unique(soup.vertices, axis=0, return_inverse=True)
    return trimesh.Trimesh(corners, index.ravel()[soup.faces], process=False)


def assert_watertight(model):
    mesh = stl(renderer.tessellate(model, tolerance=(tolerance := 0.02)))
    assert mesh.is_watertight and mesh.is_winding_consistent
    assert abs(mesh.volume - model.volume) <= tolerance * model.area


def shown(model):
    """Each instance's name, and the colours that it is drawn in."""
    return {each.name: {own or each.color for own in each.body.colors} for each in model.instances}
