"""Loose faces and patches, joined along whole and partial edges."""

import numpy as np
import pytest
import trimesh

import renderer
from renderer import Curve, Face, Surface, shapes
from renderer.brep.coedges import straight
from renderer.kernel.bezier import split
from renderer.model.describe import describe
from tests.faces import circle, polygon, sheet
from tests.makers import plate
from tests.models import box

PI = np.pi


def assert_solid(source, volume, rel=1e-9):
    model = renderer.load(source)
    facts = describe(model)
    assert (facts["solids"], facts["edges"]["open"]) == (1, 0)
    assert model.volume == pytest.approx(volume, rel=rel)
    mesh = renderer.tessellate(model)
    printed = trimesh.Trimesh(mesh.positions.astype(np.float32), mesh.triangles)
    assert printed.is_watertight and printed.volume == pytest.approx(volume, rel=0.01)


def translate(surface, x, y):
    return surface.transformed(np.column_stack([np.eye(3), (x, y, 0)]))


def drilled_plate(gap=0.0):
    """Two trimmed faces, and plain surfaces that meet their loops with other parametrisations."""
    rotated = Curve.nurbs(
        shapes.circle().points @ [[0.6, 0.8], [-0.8, 0.6]],
        2,
        shapes.circle().converted("nurbs").knots,
        shapes.circle().weights,
    )
    return [
        *(sheet(4, z=z).trimmed(holes=[circle(1.5, 2, 1 + gap)]) for z in (0, 1)),
        translate(shapes.extrude(rotated), 1.5, 2),
        shapes.extrude(polygon([(0, 0), (4, 0), (4, 4), (0, 4)])),
    ]


def test_a_plate_with_a_round_hole():
    assert_solid(drilled_plate(), 16 - PI)
    seams = renderer.load(drilled_plate()).continuity()
    assert set(np.round(seams.angle, 6)) == {0, 90} and seams.gap.max() < 1e-9


def test_a_small_gap_is_sewn_and_a_large_one_is_not():
    assert_solid(drilled_plate(3e-4), 16 - PI, rel=1e-3)
    assert renderer.load(drilled_plate(3e-4)).continuity().gap.max() == pytest.approx(
        3e-4, rel=1e-3
    )
    assert renderer.load(drilled_plate(0.02)).volume is None


def test_a_drilled_sphere():
    half = np.sqrt(0.5)
    ball = shapes.sphere().trimmed(
        holes=[polygon([(0, v), (4, v)], closed=False) for v in (0.5, 1.5)]
    )
    assert_solid([ball, shapes.cylinder(half, z=(-half, half))], PI / 6 * (2 * half) ** 3)


def test_crossing_cylinders():
    """Steinmetz's solid: a quarter of a cylinder is cut off at v = ±x, which is rational in u."""
    faces = []
    for angles in ((0, 90), (90, 180), (180, 270), (270, 360)):
        quarter = shapes.cylinder(angles=angles)
        x, w = abs(quarter.points[:, 0, 0]), quarter.weights[:, 0]
        # As cubics over the same denominator w(t): u = t, and v = (1 ± x(t)) / 2.
        raised = np.array([[3, 0, 0], [1, 2, 0], [0, 2, 1], [0, 0, 3]]) / 3
        u = np.append(0, w * (1, 2, 3)) / 3 / (raised @ w)
        sides = [np.stack([u, raised @ (w * (1 + s * x) / 2) / (raised @ w)], 1) for s in (1, -1)]
        top, bottom = (Curve.bezier(side, raised @ w) for side in sides)
        wide = 0 if x[0] else -1
        loop = [top, bottom] if wide else [bottom, top]
        across = polygon([sides[0][wide], sides[1][wide]], closed=False)
        faces.append(quarter.trimmed([loop[0], across, loop[1]] if wide else [across, *loop]))
    both = faces + [face.transformed(np.eye(3)[::-1]) for face in faces]
    assert renderer.load(both).area == pytest.approx(16, rel=1e-9)
    assert_solid(both, 16 / 3)


def test_patches_that_meet_only_part_of_a_side():
    first, *others = box().patch_sets[0].control
    assert_solid(renderer.Patches([*split(first, 0.3, 0), *others]), 8)
    bricks = [plate(x=(0, 2)), plate(x=(2, 4)), plate(x=(1, 3), y=(1, 2))]
    facts = describe(renderer.load(bricks))
    assert (facts["components"], facts["edges"]["shared"], facts["continuity"]["G2"]) == (1, 3, 3)


def test_a_thin_face_is_not_sewn_to_itself():
    ribbon = Surface.bezier(plate(x=(0, 1), y=(0, 1e-6))).trimmed()
    assert renderer.load(ribbon).brep.edge_open.sum() == 4


def test_a_pole_is_no_gap():
    assert "gap" not in renderer.load(shapes.sphere()).continuity().classes
    assert "gap" not in renderer.load(shapes.sphere().trimmed()).continuity().classes


def inside_out(surface):
    return surface.transformed(np.diag([-1, 1, 1]))


@pytest.mark.parametrize("as_face", [(False, False), (True, False), (False, True)])
def test_a_shell_written_inward_within_another_is_a_void(as_face):
    shells = shapes.sphere(2), inside_out(shapes.sphere(1))
    model = renderer.load(
        [x.trimmed() if face else x for x, face in zip(shells, as_face, strict=True)]
    )
    assert model.volume == pytest.approx(28 / 3 * PI, rel=1e-9) and describe(model)["solids"] == 1
    mesh = renderer.tessellate(model)
    assert trimesh.Trimesh(mesh.positions, mesh.triangles).volume == pytest.approx(
        28 / 3 * PI, rel=0.01
    )


def test_other_shells_are_not_voids():
    ball, ring = shapes.sphere(0.5), shapes.torus(3, 1)
    for shells in (
        [ring, inside_out(ball)],  # in the ring's hole
        [ring, translate(inside_out(ball), 2.2, 0)],  # it sticks out
        [ring, translate(ball, 3, 0)],  # inside, but written facing outward
    ):
        assert renderer.load(shells).volume == pytest.approx(6 * PI**2 + PI / 6, rel=1e-9)


def test_a_hollow_solid_keeps_its_void_through_obj(tmp_path):
    renderer.save(
        shapes.revolve([circle(3, 0, 1), circle(3, 0, 0.5)], capped=True), tmp_path / "a.obj"
    )
    assert renderer.load(tmp_path / "a.obj").volume == pytest.approx(4.5 * PI**2, rel=1e-9)


def test_an_edge_shorter_than_the_gap_takes_its_direction_from_the_others():
    """The right face's notch is written back to front, as rounding can leave it."""
    low, high, plane = 0.5, 0.5 + 1e-5, sheet(2)
    left = [(0, 0), (1, 0), (1, low), (1, high), (1, 1), (0, 1)]
    right = [(1, 0), (2, 0), (2, 1), (1, 1), (1, low), (1, high)]
    faces = [
        Face.of(plane, [[straight(a, b) for a, b in zip(ring, ring[1:] + ring[:1], strict=True)]])
        for ring in (left, right)
    ]
    brep = renderer.load(faces).brep
    senses = np.where(brep.coedge_reversed ^ brep.face_flipped[brep.coedge_face], -1, 1)
    assert (brep.edge_coedge_count == 2).sum() == 3
    assert not np.bincount(brep.coedge_edge, senses)[brep.edge_coedge_count == 2].any()
