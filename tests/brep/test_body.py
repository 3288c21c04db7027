"""The tables of a `Body`, against OpenCascade's own topology and against closed forms."""

import pickle

import numpy as np
import pytest
from OCP.BRep import BRep_Tool

import renderer
from renderer import Model, shapes
from renderer.brep.analytic import KINDS
from renderer.brep.selection import concatenate_bodies
from renderer.model.instances import by_body
from tests.formats.cad import occ

SOLIDS = {
    "plane": lambda: occ.make_box(2, 3, 4),
    "cylinder": lambda: occ.make_cylinder(5, 2),
    "cone": lambda: occ.make_cone(3, 1, 4),
    "sphere": lambda: occ.make_sphere(2),
    "torus": lambda: occ.make_torus(5, 1.5),
}


def load_body(shape):
    (model,) = by_body(renderer.load(shape).instances)
    return model


def drilled_box():
    return occ.cut(occ.make_box(8, 6, 2), occ.make_cylinder(4, 1))


def distance_to_analytic_surface(analytic, face, points):
    """The signed distance by each kind's implicit equation."""
    x, y, z = analytic.axes[face] @ (points - analytic.origin[face]).T
    radius, radial = analytic.radius[face], np.hypot(x, y)
    return {
        "plane": z,
        "cylinder": radial - radius,
        "cone": radial - radius - z * np.tan(analytic.half_angle[face]),
        "sphere": np.hypot(radial, z) - radius,
        "torus": np.hypot(radial - radius, z) - analytic.minor_radius[face],
    }[KINDS[analytic.kind[face]]]


@pytest.mark.parametrize("make", [*SOLIDS.values(), drilled_box])
def test_the_tables_are_those_of_the_shape(make):
    shape = make()
    body = load_body(shape).brep
    assert body.face_count == len(occ.list_subshapes(shape, "Face"))
    assert len(body.loop_sizes) == len(occ.list_subshapes(shape, "Wire"))
    assert body.edge_count == len(occ.list_subshapes(shape, "Edge"))
    given = [BRep_Tool.Pnt_s(vertex).Coord() for vertex in occ.list_subshapes(shape, "Vertex")]
    assert sorted(map(tuple, body.vertices.tolist())) == sorted(given)
    assert body.shell_closed.tolist() == [True]


@pytest.mark.parametrize("kind", SOLIDS)
@pytest.mark.parametrize("matrix", [np.eye(3), [[0, 2, 0, 1], [2, 0, 0, -4], [0, 0, 2, 3]]])
def test_a_face_keeps_its_analytic_kind_and_parameters(kind, matrix, rng):
    model = load_body(occ.move(SOLIDS[kind](), (1, 2, 3), 40, (1, 1, 0))).transformed(matrix)
    analytic = model.brep.analytic
    assert kind in [KINDS[k] for k in analytic.kind]
    for index, face in enumerate(model.items):
        u, v = (rng.uniform(*interval, 20) for interval in face.surface.domain)
        distance = distance_to_analytic_surface(analytic, index, face.surface.evaluate(u, v))
        np.testing.assert_allclose(distance, 0, atol=1e-12)


def test_a_stretched_cylinder_is_freeform_but_its_caps_are_planes():
    model = load_body(occ.make_cylinder(5, 2)).transformed(np.diag([1, 2, 3]))
    assert sorted(KINDS[k] for k in model.brep.analytic.kind) == ["freeform", "plane", "plane"]
    assert model.volume == pytest.approx(6 * np.pi * 2**2 * 5)


def test_given_topology_is_not_sewn_again(monkeypatch):
    def refuse(*arguments):
        raise AssertionError("nothing should be compared by distance")

    monkeypatch.setattr("renderer.brep.sewing.coedges.sew_coedges", refuse)
    faces = load_body(occ.make_cone(3, 0, 4)).items
    for items in (faces, faces[::-1], [face.replace(name="renamed") for face in faces]):
        assert Model(items).volume == pytest.approx(np.pi * 3**2 * 4 / 3)


def test_views_of_two_bodies_mix_with_written_faces_and_patches():
    box, ball = load_body(drilled_box()), load_body(occ.move(occ.make_sphere(1), (20, 0, 0)))
    prism = shapes.extrude(shapes.circle(1), (0, 0, 2)).transformed(np.eye(4) + 9 * np.eye(4, k=3))
    disk = shapes.disk().transformed(np.eye(4) - 9 * np.eye(4, k=3)).trimmed()
    model = Model([*box.items[:3], prism, *ball.items, disk, *box.items[3:]])
    assert model.area == pytest.approx(box.area + ball.area + prism.area + disk.area)
    assert model.volume == pytest.approx(8 * 6 * 2 - 2 * np.pi + 4 / 3 * np.pi)


def test_a_subset_of_faces_is_open_where_the_others_were():
    model = Model(load_body(occ.make_box(2, 3, 4)).items[1:])
    assert model.volume is None and model.brep.edge_open.sum() == 4
    assert renderer.tessellate(model).open_edges == 4


def test_concatenated_bodies_share_nothing():
    bodies = [load_body(make()).brep for make in SOLIDS.values()]
    together = concatenate_bodies(bodies)
    assert together.shell_closed.tolist() == [True] * len(bodies)
    assert together.edge_count == sum(body.edge_count for body in bodies)
    coedges = np.arange(len(together.pcurves))
    starts = together.coedge_points(coedges, np.zeros(len(coedges)))
    np.testing.assert_allclose(
        starts, together.vertices[together.start_vertices(coedges)], atol=1e-9
    )


def test_whole_patches_satisfy_eulers_formula():
    for model, genus in ((renderer.load("sphere"), 0), (renderer.load("torus"), 1)):
        body = model.brep
        edges = np.count_nonzero(~body.edge_collapsed)
        assert len(body.pcurves) == 0
        assert len(body.vertices) - edges + body.face_count == 2 - 2 * genus


def test_views_survive_pickling():
    model = pickle.loads(pickle.dumps(load_body(drilled_box())))
    assert model.volume == pytest.approx(8 * 6 * 2 - 2 * np.pi)
    assert sum(face.area for face in model.items) == pytest.approx(model.area)


def test_a_dragged_body_has_its_vertices_in_their_new_positions(teapot):
    model = renderer.load(teapot.patch_sets[0].control[..., :3])
    expected = model.brep.vertices
    for _ in range(2):
        doubled = model.items[0].transformed(2 * np.eye(3))
        model, expected = model.replaced({0: doubled}, keep_topology=True), 2 * expected
        assert np.array_equal(model.brep.vertices, expected)
