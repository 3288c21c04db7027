"""The kinds, radii and axes of faces that are given as NURBS, against how they were made."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import renderer
from renderer import shapes
from renderer.brep.analytic import FREEFORM, KINDS
from renderer.brep.recognition import recognise_faces
from tests.makers import plate

SURFACES = {
    "plane": (lambda angles: shapes.disk(2, angles=angles), None),
    "cylinder": (lambda angles: shapes.cylinder(2, angles=angles), 2),
    "cone": (lambda angles: shapes.cone(2, angles=angles), None),
    "sphere": (lambda angles: shapes.sphere(2, angles=angles), 2),
    "torus": (lambda angles: shapes.torus(2, 0.5, angles=angles), 2),
}


@pytest.mark.parametrize("angles", [(0, 360), (20, 35)])
@pytest.mark.parametrize("kind", SURFACES)
def test_a_placed_surface_has_its_kind_radius_and_axis(kind, angles):
    make, radius = SURFACES[kind]
    turn, shift = Rotation.from_rotvec((0.3, -1.1, 0.7)).as_matrix(), np.array([500, -70, 9.0])
    part = renderer.Part(make(angles), transform=np.column_stack([3 * turn, shift]))
    (face,) = renderer.load(part).faces
    assert face.kind == kind
    assert face.radius == (radius and pytest.approx(3 * radius, rel=1e-9))
    if kind in ("plane", "sphere"):
        assert face.axis is None
    else:
        point, direction = face.axis
        assert abs(direction @ turn[:, 2]) == pytest.approx(1, abs=1e-12)
        np.testing.assert_allclose(np.cross(point - shift, turn[:, 2]), 0, atol=1e-8)


def test_surfaces_that_only_resemble_a_kind_are_freeform(teapot):
    oval = shapes.cylinder().transformed(np.diag([1, 1.0001, 1]))
    others = [oval, shapes.ellipsoid((1, 1, 1.0001)), shapes.saddle(), shapes.paraboloid()]
    assert {face.kind for face in renderer.load(others).faces} == {"freeform"}
    assert [face.kind for face in teapot.faces] == ["freeform"] * teapot.patch_count


def test_a_bump_in_one_patch_of_many_is_noticed():
    points = np.dstack([*np.mgrid[:40, :40], np.zeros((40, 40))]).astype(float)
    points[9, 9, 2] = 0.01
    assert renderer.load(renderer.Surface.bezier(points, degree=1)).faces[0].kind == "freeform"


def test_whole_patches_are_recognised():
    body = renderer.load([shapes.sphere(2), plate()]).brep
    rows = recognise_faces(body)
    assert [KINDS[k] for k in rows.kind] == ["sphere"] * (body.face_count - 1) + ["plane"]
    np.testing.assert_allclose(rows.radius[:-1], 2)


def test_recognition_agrees_with_what_cad_files_declare(cad_files):
    from dataclasses import replace

    model = renderer.load(next(cad_files.rglob("arm_fusion*")))
    for body in {each.body.unsewn for each in model.instances}:
        declared = body.analytic
        found = recognise_faces(replace(body, analytic=declared.freeform(body.trimmed_count)))
        known = declared.kind != FREEFORM
        np.testing.assert_array_equal(found.kind[known], declared.kind[known])
        is_round = known & (declared.half_angle == 0)
        np.testing.assert_allclose(found.radius[is_round], declared.radius[is_round], rtol=1e-6)
