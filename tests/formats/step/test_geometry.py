"""Faces and curves as STEP allows them to be written, against closed forms."""

import math
import re
from collections import Counter

import numpy as np
import pytest

import renderer
from renderer.formats.cad import building, records
from renderer.formats.step.reading.geometry import GeometryReader, UnsupportedEntity
from renderer.formats.step.reading.parser import parse
from tests.formats.cad import occ, random_solids

pytestmark = pytest.mark.filterwarnings("error::renderer.support.errors.RendererWarning")
PI = math.pi
X, Y, Z = (1, 0, 0), (0, 1, 0), (0, 0, 1)


class Writer:
    """Writes the entities of a DATA section. Each method returns a reference such as "#7"."""

    def __init__(self):
        self.lines = []

    def add(self, kind, *values):
        self.lines.append(f"#{len(self.lines) + 1}={kind}{self._spell(('', *values))};")
        return f"#{len(self.lines)}"

    def _spell(self, value):
        if isinstance(value, bool):
            return ".T." if value else ".F."
        if isinstance(value, list | tuple):
            return f"({','.join(map(self._spell, value))})"
        return "''" if value == "" else str(value)

    def point(self, xyz):
        return self.add("CARTESIAN_POINT", [float(x) for x in xyz])

    def direction(self, xyz):
        return self.add("DIRECTION", [float(x) for x in xyz])

    def frame(self, origin=(0, 0, 0), z=Z, x=X):
        return self.add("AXIS2_PLACEMENT_3D", self.point(origin), *map(self.direction, (z, x)))

    def line(self, origin, direction):
        vector = self.add("VECTOR", self.direction(direction), 1.0)
        return self.add("LINE", self.point(origin), vector)

    def circle(self, radius, centre=(0, 0, 0), z=Z, x=X, start=0.0):
        """Return a closed edge, whose vertex is at the angle `start`."""
        offset = radius * (math.cos(start) * np.array(x) + math.sin(start) * np.cross(z, x))
        vertex = self.add("VERTEX_POINT", self.point(centre + offset))
        curve = self.add("CIRCLE", self.frame(centre, z, x), float(radius))
        return self.add("EDGE_CURVE", vertex, vertex, curve, True)

    def bound(self, edge, forward=True):
        loop = self.add("EDGE_LOOP", [self.add("ORIENTED_EDGE", "*", "*", edge, forward)])
        return self.add("FACE_BOUND", loop, True)

    def vertex_bound(self, xyz):
        loop = self.add("VERTEX_LOOP", self.add("VERTEX_POINT", self.point(xyz)))
        return self.add("FACE_BOUND", loop, True)

    def face(self, surface, *bounds, same_sense=True):
        return self.add("ADVANCED_FACE", bounds, surface, same_sense)

    def disk(self, edge, centre, up=True, z=Z, x=X):
        plane = self.add("PLANE", self.frame(centre, z, x))
        return self.face(plane, self.bound(edge, up), same_sense=up)

    def reader(self):
        text = "ISO-10303-21;HEADER;ENDSEC;DATA;\n{}\nENDSEC;END-ISO-10303-21;"
        return GeometryReader(parse(text.format("\n".join(self.lines)).encode()), 1.0, 1.0)

    def model(self, *faces):
        return build(self.reader().read_faces([int(face[1:]) for face in faces]))

    def curves(self, curve):
        return build(self.reader().read_curves(int(curve[1:]))).items


def build(geometry):
    for each in geometry:
        if isinstance(each, Exception):
            raise each
    root = records.Component([(each, records.Style()) for each in geometry])
    model = building.build(records.Document(root, []), "test", "step")
    assert not model.warnings
    return model


def assert_solid(model, volume, rel=1e-7):
    assert model.volume == pytest.approx(volume, rel=rel)
    assert renderer.tessellate(model).open_edges == 0


@pytest.fixture
def step():
    return Writer()


@pytest.mark.parametrize("start", [0, 1e-7, 0.3, PI])
@pytest.mark.parametrize("kind", ["cylinder", "extrusion", "revolution", "offset"])
def test_a_tube_between_two_circles_gets_a_seam(step, kind, start):
    bottom, top = step.circle(2, start=1), step.circle(2, (0, 0, 5), start=1 + start)
    surface = {
        "cylinder": lambda: step.add("CYLINDRICAL_SURFACE", step.frame(), 2.0),
        "extrusion": lambda: step.add(
            "SURFACE_OF_LINEAR_EXTRUSION",
            step.add("CIRCLE", step.frame((0, 0, 9)), 2.0),
            step.add("VECTOR", step.direction(Z), 3.0),
        ),
        "revolution": lambda: step.add(
            "SURFACE_OF_REVOLUTION",
            step.line((0, 2, -4), Z),
            step.add("AXIS1_PLACEMENT", step.point((0, 0, 0)), step.direction(Z)),
        ),
        "offset": lambda: step.add(
            "OFFSET_SURFACE", step.add("CYLINDRICAL_SURFACE", step.frame(), 1.5), 0.5, False
        ),
    }[kind]()
    wall = step.face(surface, step.bound(top, False), step.bound(bottom))
    model = step.model(wall, step.disk(bottom, (0, 0, 0), False), step.disk(top, (0, 0, 5)))
    assert_solid(model, 20 * PI)
    assert not model.brep.face_flipped[0]


@pytest.mark.parametrize("has_apex", [True, False])
@pytest.mark.parametrize("forward", [True, False])
def test_a_cone_is_closed_at_its_apex_whichever_way_its_base_runs(step, has_apex, forward):
    base = step.circle(3)
    cone = step.add("CONICAL_SURFACE", step.frame((0, 0, -4)), 0.0, math.atan(3 / 4))
    bounds = [step.bound(base, forward), *[step.vertex_bound((0, 0, -4))] * has_apex]
    assert_solid(step.model(step.face(cone, *bounds), step.disk(base, (0, 0, 0))), 12 * PI)


def test_a_sphere_and_a_torus_need_no_edges(step):
    sphere = step.face(
        step.add("SPHERICAL_SURFACE", step.frame(), 2.0), step.vertex_bound((0, 0, 2))
    )
    torus = step.face(step.add("TOROIDAL_SURFACE", step.frame(), 5.0, 1.0))
    assert_solid(step.model(sphere), 32 / 3 * PI)
    assert_solid(step.model(torus), 10 * PI**2)


@pytest.mark.parametrize("axis", [Z, X, (0.6, 0, 0.8), (0.8, 0, 0.6), (-0.8, 0, 0.6001)])
@pytest.mark.parametrize("height", [0, 0.6, -0.6])
@pytest.mark.parametrize("up", [True, False])
def test_a_spherical_cap_may_cover_or_touch_a_pole(step, axis, height, up):
    axis = np.array(axis) / np.linalg.norm(axis)
    rim = step.circle(math.sqrt(1 - height**2), height * axis, axis, Y, start=0.4)
    cap = step.face(step.add("SPHERICAL_SURFACE", step.frame(), 1.0), step.bound(rim, up))
    depth = 1 - height if up else 1 + height
    model = step.model(cap, step.disk(rim, height * axis, not up, axis, Y))
    assert_solid(model, PI * depth**2 * (3 - depth) / 3, rel=1e-5)


@pytest.mark.parametrize("outer", [True, False])
def test_the_direction_of_its_loops_chooses_a_band_of_a_torus(step, outer):
    torus = step.add("TOROIDAL_SURFACE", step.frame(), 5.0, 1.0)
    below, above = step.circle(5, (0, 0, -1), start=2), step.circle(5, (0, 0, 1))
    band = step.face(torus, step.bound(below, outer), step.bound(above, not outer))
    assert step.model(band).area == pytest.approx(2 * PI * (5 * PI + (2 if outer else -2)))


def test_an_elbow_winds_round_the_tube_of_a_torus(step):
    first = step.circle(1, (5, 0, 0), (0, -1, 0), X, start=1)
    second = step.circle(1, (0, 5, 0), X, Y, start=4)
    torus = step.add("TOROIDAL_SURFACE", step.frame(), 5.0, 1.0)
    wall = step.face(torus, step.bound(first, False), step.bound(second))
    caps = step.disk(first, (5, 0, 0), True, (0, -1, 0)), step.disk(second, (0, 5, 0), False, X, Y)
    assert_solid(step.model(wall, *caps), 2.5 * PI**2)


def test_a_face_whose_sense_is_wrong_is_turned_to_agree_with_its_shell(step):
    rim = step.circle(1)
    cap = step.face(step.add("SPHERICAL_SURFACE", step.frame(), 1.0), step.bound(rim))
    plane = step.add("PLANE", step.frame((0, 0, 0)))
    assert_solid(step.model(cap, step.face(plane, step.bound(rim, False))), 2 / 3 * PI)


def test_planar_loops_are_holes_or_islands_by_their_nesting(step):
    bounds = [step.bound(step.circle(radius, start=radius)) for radius in (2.9, 3, 1)]
    face = step.face(step.add("PLANE", step.frame()), *bounds)
    assert step.model(face).area == pytest.approx(PI * (9 - 2.9**2 + 1))


def test_polygons_share_their_edges(step):
    corners = [step.point(xyz) for xyz in ((0, 0, 0), X, Y, Z)]
    loops = (
        step.add("POLY_LOOP", [corners[k] for k in triangle])
        for triangle in ((0, 2, 1), (0, 1, 3), (0, 3, 2), (1, 2, 3))
    )
    faces = [step.add("FACE", [step.add("FACE_OUTER_BOUND", loop, True)]) for loop in loops]
    model = step.model(*faces)
    assert_solid(model, 1 / 6)
    assert model.unsewn.edge_count == 6


def test_surfaces_that_are_not_faces(step):
    def trimmed(basis, *ranges):
        return step.add("RECTANGULAR_TRIMMED_SURFACE", basis, *map(float, ranges), True, True)

    rows = [[step.point((x, y, 0)) for y in (0, 1, 2)] for x in (0, 3)]
    flags = ".UNSPECIFIED.", False, False, False
    sheet = step.add("QUASI_UNIFORM_SURFACE", 1, 2, rows, *flags)
    areas = {
        sheet: 6,
        step.add("OFFSET_SURFACE", sheet, 2.0, False): 6,
        trimmed(sheet, 0.25, 0.75, 0, 0.5): 1.5,
        trimmed(step.add("PLANE", step.frame()), -1, 2, 0, 5): 15,
        trimmed(step.add("CYLINDRICAL_SURFACE", step.frame(), 2.0), 0, 1, 1, 4): 6,
        trimmed(step.add("CONICAL_SURFACE", step.frame(), 1.0, PI / 4), 0, 1, 0, 2): 4 * 2**0.5,
        trimmed(step.add("SPHERICAL_SURFACE", step.frame(), 2.0), 0, 2 * PI, 0, PI / 2): 8 * PI,
    }
    for surface, area in areas.items():
        assert step.model(surface).area == pytest.approx(area), surface


def test_curves_have_their_lengths(step):
    def trimmed(basis, start, end, forward=True):
        ends = ([f"PARAMETER_VALUE({float(t)})"] for t in (start, end))
        return step.add("TRIMMED_CURVE", basis, *ends, forward, ".PARAMETER.")

    circle = step.add("CIRCLE", step.frame(), 2.0)
    corners = step.add("POLYLINE", [step.point(p) for p in ((0, 0, 0), (3, 0, 0), (3, 4, 0))])
    segments = [f"#{len(step.lines) + k + 2}" for k in range(2)]
    arc = trimmed(circle, 0, 1)
    for k, parent in zip(segments, (corners, arc), strict=True):
        step.lines.append(f"{k}=COMPOSITE_CURVE_SEGMENT(.CONTINUOUS.,.T.,{parent});")
    lengths = {
        circle: 4 * PI,
        trimmed(circle, 6, 1): 2 * (2 * PI - 5),
        trimmed(circle, 6, 1, False): 10,
        trimmed(step.line((1, 1, 1), X), -1, 4): 5,
        trimmed(step.add("PARABOLA", step.frame(), 1.0), 0, 1): 2**0.5 + math.asinh(1),
        trimmed(corners, 0.5, 1.5): 3.5,
        step.add("COMPOSITE_CURVE", segments, False): 9,
        step.add("OFFSET_CURVE_3D", circle, -1.0, False, step.direction(Z)): 6 * PI,
    }
    for curve, length in lengths.items():
        found = sum(each.arc_length() for each in step.curves(curve))
        assert found == pytest.approx(length, rel=1e-6), curve
    (hyperbola,) = step.curves(trimmed(step.add("HYPERBOLA", step.frame(), 2.0, 3.0), -1, 2))
    x, y, _ = hyperbola.sample(9).T
    np.testing.assert_allclose((x / 2) ** 2 - (y / 3) ** 2, 1)


def test_a_bad_face_costs_only_itself(step):
    rim = step.circle(1)
    unknown = step.face(step.add("DUPIN_CYCLIDE_SURFACE", step.frame()), step.bound(rim))
    looped = step.add("OFFSET_SURFACE", f"#{len(step.lines) + 1}", 1.0, False)
    faces = unknown, step.face(looped, step.bound(rim)), step.disk(rim, (0, 0, 0))
    first, second, third = step.reader().read_faces([int(face[1:]) for face in faces])
    assert isinstance(first, UnsupportedEntity) and "DUPIN_CYCLIDE_SURFACE" in str(first)
    assert "in terms of itself" in str(second)
    assert build([third]).area == pytest.approx(PI)


def remove_seams(text):
    """Rewrite OpenCascade's STEP as other programs write it, with no seam edges."""
    file, text = parse(text.encode()), re.sub(r"\s*\n\s*(?![#E])", "", text)
    added = []

    def add(entity):
        added.append(f"#{10**6 + len(added)}={entity};")
        return added[-1].partition("=")[0]

    for face in file.ids_of("ADVANCED_FACE"):
        _, bounds, surface, sense = file[face]
        kept = []
        for bound in bounds:
            _, loop, orientation = file[bound]
            members = file[loop][1] if file.kinds[loop] == "EDGE_LOOP" else []
            uses = Counter(file[member][3] for member in members)
            if max(uses.values(), default=1) == 1:
                kept.append(f"#{bound}")
                continue
            ends = {m: file[file[m][3]][1:3][:: 1 if file[m][4] else -1] for m in members}
            left = [member for member in members if uses[file[member][3]] == 1]
            while left:
                run = [left.pop(0)]
                while ends[run[-1]][1] != ends[run[0]][0]:
                    run.append(next(m for m in left if ends[m][0] == ends[run[-1]][1]))
                    left.remove(run[-1])
                ring = add(f"EDGE_LOOP('',({','.join(f'#{m}' for m in run)}))")
                kept.append(add(f"FACE_BOUND('',{ring},.{'FT'[orientation]}.)"))
        entity = f"#{face}=ADVANCED_FACE('',({','.join(kept)}),#{surface},.{'FT'[sense]}.);"
        text = re.sub(rf"#{face} ?= ?ADVANCED_FACE[^;]*;", entity, text)
    head, _, tail = text.rpartition("ENDSEC;")
    return head + "\n".join(added) + "\nENDSEC;" + tail


@pytest.mark.parametrize(
    "seeds",
    [
        range(20),
        *(pytest.param(range(k, k + 70), marks=pytest.mark.extended) for k in range(20, 300, 70)),
    ],
)
def test_random_solids_keep_their_volume_with_and_without_seams(seeds, tmp_path):
    for seed in seeds:
        solid = random_solids.make_random_solid(seed)
        text = occ.export(solid, tmp_path / "solid.step", pcurves=False).read_text()
        # The loops of some fillets' tori run the wrong way, so only their seams identify them.
        is_filleted = random_solids.name_family(seed) == "filleted"
        for version in [text] if is_filleted else [text, remove_seams(text)]:
            (tmp_path / "version.step").write_text(version)
            model = renderer.load(tmp_path / "version.step")
            expected = random_solids.measure_volume(solid)
            assert model.volume == pytest.approx(expected, rel=1e-4), seed
            assert renderer.tessellate(model).open_edges == 0, seed
