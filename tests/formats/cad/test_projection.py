"""Pcurves from edges, on surfaces whose parameters are hard to find."""

from pathlib import Path

import numpy as np
import pytest

from renderer import Model, load, tessellate
from renderer.brep.face import Face
from renderer.formats.cad.faces import build_faces
from renderer.formats.cad.records import (
    CoedgeRecord,
    EdgeRecord,
    FaceRecord,
    SplineSurface,
    line_record,
)

pytestmark = pytest.mark.filterwarnings("error")
LINEAR = (0, 0, 1, 1)


def make_model(surface, corners, samples):
    """Return the face with straight edges between `corners`, and these samples of each pcurve."""
    ends = zip(corners, corners[1:] + corners[:1], strict=True)
    edges = [EdgeRecord(line_record(a, b), (a, b)) for a, b in ends]
    loop = [CoedgeRecord(edge, False, own) for edge, own in zip(edges, samples, strict=True)]
    body, outcomes = build_faces([FaceRecord(surface, [loop], False)])
    assert outcomes == [0]
    return Model([Face._view(body, 0)])


@pytest.mark.parametrize("rows", [(0, 0, 6, 10), (0, 6, 10, 10), (0, 0, 10, 10), (0, 0, 0, 10)])
def test_a_doubled_row_of_control_points_does_not_move_an_edge_to_the_opposite_side(rows):
    points = [(x, y, 0) for x in rows for y in (0, 5)]
    surface = SplineSurface((3, 1), ((0,) * 4 + (1,) * 4, LINEAR), points, None)
    uvs = [(0, 0), (1, 0), (1, 1), (0, 1)]
    corners = [(10 * u, 5 * v, 0) for u, v in uvs]
    model = make_model(surface, corners, zip(uvs, uvs[1:] + uvs[:1], strict=True))
    mesh = tessellate(model)
    a, b, c = mesh.positions[mesh.triangles.T]
    assert [model.area, np.cross(b - a, c - a)[:, 2].sum() / 2] == pytest.approx([50, 50])


def test_an_edge_is_found_although_its_samples_start_on_another_sheet():
    """The surface is a folded sheet. A sample of its middle layer lies on the bottom layer."""
    profile = [(0, 0), (10, 0), (10, 1), (0, 1), (0, 2), (10, 2)]
    points = [(x, y, z) for x, z in profile for y in (0, 5)]
    surface = SplineSurface((1, 1), ((0, 0, 1, 2, 3, 4, 5, 5), LINEAR), points, None)
    corners = [(9, 1, 1), (1, 2, 1), (1, 4, 1)]
    uvs = [(2.1, 0.2), (2.9, 0.4), (2.9, 0.8)]
    samples = [[uvs[0], (0.5, 0.3), uvs[1]], uvs[1:], uvs[::-2]]
    assert make_model(surface, corners, samples).area == pytest.approx(8)


@pytest.mark.parametrize(("name", "closed"), [("cup_uneven_knots", True), ("twisted_pipe", False)])
def test_rhino_faces_with_uneven_knots_or_winding_seams_are_meshed_whole(name, closed):
    model = load(Path(__file__).with_name(f"{name}.3dm"))
    (face,) = model.flat.items
    mesh = tessellate(model)
    a, b, c = mesh.positions[mesh.triangles.T]
    area = np.linalg.norm(np.cross(b - a, c - a), axis=1).sum() / 2
    assert area == pytest.approx(Model([face.surface]).area, rel=0.005)
    assert (mesh.open_edges == 0) == closed
