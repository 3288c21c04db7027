"""Seeded random solids, built with plain OpenCascade, for round trips through files.

Holes are aimed at the seams and the poles of their surfaces, where readers and writers most often
go wrong. Every solid is valid to `BRepCheck_Analyzer`, and measures about 5 to 40 mm.
"""

import math
from functools import cache
from random import Random

from OCP.BRepAlgoAPI import BRepAlgoAPI_Common, BRepAlgoAPI_Fuse
from OCP.BRepBuilderAPI import BRepBuilderAPI_MakeVertex, BRepBuilderAPI_NurbsConvert
from OCP.BRepCheck import BRepCheck_Analyzer
from OCP.BRepFilletAPI import BRepFilletAPI_MakeFillet
from OCP.BRepGProp import BRepGProp
from OCP.gp import gp_Pnt
from OCP.GProp import GProp_GProps

from tests.formats.cad import occ

X, Y, Z = (1, 0, 0), (0, 1, 0), (0, 0, 1)
# The most draws for one seed. OpenCascade fails on about one draw in twenty.
MAX_ATTEMPTS = 20


def measure_volume(shape):
    """Return the volume by Gauss-Kronrod quadrature. OpenCascade's other rules can be 1% off."""
    properties = GProp_GProps()
    # Cones are summed from the mean vertex. The rule hardly converges on a face that is coplanar
    # with that point, so one more vertex moves the point aside.
    aside = BRepBuilderAPI_MakeVertex(gp_Pnt(31, 53, 79)).Vertex()
    BRepGProp.VolumePropertiesGK_s(occ.make_compound(shape, aside), properties, 1e-7, False, True)
    return properties.Mass()


def _make_drill(radius, along, through=(0, 0, 0), spin=0):
    """Return a long cylinder along X, Y or Z. `spin` turns its seam about its axis."""
    drill = occ.move(occ.make_cylinder(100, radius), angle=spin)
    angle, axis = {X: (90, Y), Y: (90, X), Z: (0, Z)}[along]
    return occ.move(drill, through, angle, axis)


def _draw_offset(rng, reach):
    return tuple(rng.uniform(-reach, reach) for _ in range(3))


def _place_at_random(rng, shape, reach):
    return occ.move(shape, _draw_offset(rng, reach), rng.uniform(0, 360), _draw_offset(rng, 1))


def _draw_primitive(rng):
    a, b, c = (rng.uniform(4, 9) for _ in range(3))
    makers = [
        lambda: occ.make_box(2 * a, 2 * b, 2 * c),
        lambda: occ.make_cylinder(2 * a, b),
        lambda: occ.make_sphere(a),
        lambda: occ.move(occ.make_cone(a, rng.choice([0, a / 2]), 2 * b), (0, 0, -b)),
        lambda: occ.make_torus(a, a * rng.uniform(0.2, 0.6)),
    ]
    return rng.choice(makers)()


def _draw_drilled_sphere(rng):
    """A hole along X crosses the seam, and one along Z removes the poles or passes beside them."""
    radius = rng.uniform(4, 9)
    through = rng.choice([(0, 0, 0), _draw_offset(rng, radius / 4)])
    drill = _make_drill(
        radius * rng.uniform(0.1, 0.55), rng.choice([X, X, Y, Z]), through, rng.choice([0, 90, 37])
    )
    return occ.cut(occ.make_sphere(radius), drill)


def _draw_drilled_cylinder(rng):
    radius = rng.uniform(4, 9)
    through = (0, rng.choice([0, rng.uniform(-1, 1)]), rng.uniform(-2, 2))
    drill = _make_drill(radius * rng.uniform(0.15, 0.6), X, through, rng.choice([0, 90, 37]))
    return occ.cut(occ.make_cylinder(rng.uniform(18, 30), radius), drill)


def _draw_drilled_cone(rng):
    radius, height = rng.uniform(5, 9), rng.uniform(10, 20)
    cone = occ.make_cone(radius, rng.choice([0, 0, radius / 3]), height)
    through = (rng.choice([0, 0.3]), 0, height * rng.uniform(0.25, 0.4))
    return occ.cut(cone, _make_drill(rng.uniform(0.6, 1.8), rng.choice([X, X, Z]), through))


def _draw_drilled_torus(rng):
    major, minor = rng.uniform(7, 12), rng.uniform(2, 4)
    along, through = rng.choice([(X, (0, 0, 0)), (Y, (0, 0, 0)), (Z, (major, 0, 0))])
    drill = _make_drill(minor * rng.uniform(0.2, 0.7), along, through, rng.choice([0, 37]))
    return occ.cut(occ.make_torus(major, minor), drill)


def _draw_boolean(rng):
    first, second = _draw_primitive(rng), _place_at_random(rng, _draw_primitive(rng), 4)
    operation = rng.choice([None, BRepAlgoAPI_Fuse, BRepAlgoAPI_Common])
    return operation(first, second).Shape() if operation else occ.cut(first, second)


def _draw_filleted(rng):
    """A drilled box with all of its edges rounded, or some of them."""
    box = occ.make_box(*(rng.uniform(10, 20) for _ in range(3)))
    shape = occ.cut(box, _make_drill(rng.uniform(1, 2), Z))
    maker, radius = BRepFilletAPI_MakeFillet(shape), rng.uniform(0.3, 1.2)
    edges = occ.list_subshapes(shape, "Edge")
    for edge in rng.choice([edges, rng.sample(edges, 5)]):
        maker.Add(radius, edge)
    return maker.Shape()


def _draw_revolution(rng):
    """A spline that is revolved about the y axis, and may reach it in two poles."""
    height, inner = rng.uniform(10, 20), rng.choice([0, 0, 1.5])
    middle = [(rng.uniform(4, 8), height * k / 4) for k in (1, 2, 3)]
    outline = occ.make_spline([(inner, 0), *middle, (inner, height)])
    profile = occ.make_face(outline, occ.make_polyline([(inner, height), (inner, 0)]))
    shape = occ.revolve(profile, rng.choice([360, 360, rng.uniform(60, 300)]))
    drill = _make_drill(rng.uniform(0.5, 1.2), X, (0, height / 2, 0))
    return occ.cut(shape, drill) if rng.random() < 0.5 else shape


def _draw_loft(rng):
    def draw_section(height):
        major = rng.uniform(5, 8)
        outline = occ.make_ellipse(major, major * rng.uniform(0.5, 0.9))
        return occ.move(occ.make_face(outline), (0, 0, height), rng.uniform(-20, 20))

    shape = occ.loft(*map(draw_section, (-8, 0, 8)))
    return occ.cut(shape, _make_drill(rng.uniform(0.8, 2), rng.choice([X, Y, Z])))


def _draw_extrusion(rng):
    """A closed spline that is extruded, and then drilled through its seam or hollowed out."""
    turns = (2 * math.pi * k / 6 for k in range(6))
    points = [(r * math.cos(t), r * math.sin(t)) for t in turns for r in [rng.uniform(6, 9)]]
    prism = occ.extrude(occ.make_face(occ.make_spline(points, periodic=True)), 10)
    tools = _make_drill(rng.uniform(1, 2), X, (0, 0, 5)), occ.move(occ.make_sphere(3), (0, 0, 5))
    return occ.cut(prism, rng.choice(tools))


def _draw_nurbs(rng):
    """A drilled quadric whose surfaces are all NURBS, as Rhino and many IGES files give them."""
    draw = rng.choice([_draw_drilled_sphere, _draw_drilled_cylinder, _draw_drilled_cone])
    return BRepBuilderAPI_NurbsConvert(draw(rng), True).Shape()


FAMILIES = {
    "drilled sphere": _draw_drilled_sphere,
    "drilled cylinder": _draw_drilled_cylinder,
    "drilled cone": _draw_drilled_cone,
    "drilled torus": _draw_drilled_torus,
    "boolean": _draw_boolean,
    "filleted": _draw_filleted,
    "revolution": _draw_revolution,
    "loft": _draw_loft,
    "extrusion": _draw_extrusion,
    "NURBS": _draw_nurbs,
}


def name_family(seed):
    """Return the name of a seed's family. Consecutive seeds go through all the families."""
    return list(FAMILIES)[seed % len(FAMILIES)]


@cache
def make_random_solid(seed):
    """Return a valid shape of one solid, the same for a seed. Half are moved off the axes."""
    rng = Random(seed)
    for _ in range(MAX_ATTEMPTS):
        try:
            solids = occ.list_subshapes(FAMILIES[name_family(seed)](rng), "Solid")
        except Exception:  # OpenCascade's exceptions have no common base class
            continue
        if len(solids) == 1 and BRepCheck_Analyzer(solids[0]).IsValid():
            return _place_at_random(rng, solids[0], 20) if rng.random() < 0.5 else solids[0]
    raise AssertionError(f"OpenCascade made no valid solid for seed {seed}")
