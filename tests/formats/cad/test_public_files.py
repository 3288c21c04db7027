"""Files from real exporters, against what OpenCascade and Rhino say of them."""

import json
import os
from pathlib import Path

import numpy as np
import pytest

import renderer
from renderer import formats
from renderer.brep.continuity import edge_continuity
from renderer.brep.face import Face
from renderer.kernel.inversion import invert_points
from renderer.model.instances import by_body
from renderer.model.model import Model
from tests.formats.cad.parts import stl

_FOLDER = os.environ.get("BEZVIEW_CAD")
EXPECTED = json.loads(Path(_FOLDER, "expected.json").read_text("utf-8")) if _FOLDER else {}
_ANNOTATIONS = ("Text", "Dim", "Hatch")


@pytest.fixture(scope="module", params=EXPECTED)
def case(request, cad_files):
    return formats.load(cad_files / request.param), EXPECTED[request.param]


def _total(model, count):
    return sum(count(body) * len(uses) for body, uses in by_body(model.instances).items())


def test_nothing_is_lost_in_silence(case):
    model, expected = case
    faces = _total(model, lambda body: sum(isinstance(item, Face) for item in body.items))
    assert (faces, model.unit) == (expected["faces"], "mm")
    said = "\n".join(model.warnings)
    assert " is left out" not in said and "damaged" not in said
    if objects := expected.get("objects"):
        assert ("annotations" in said) == any(kind.startswith(_ANNOTATIONS) for kind in objects)
        assert ("approximately" in said) == ("SubD" in objects or "Mesh" in objects)
    else:
        colors = {own or each.color for each in model.instances for own in set(each.body.colors)}
        assert len(colors - {None}) == expected["colours"]


def test_faces_are_joined_into_solids(case):
    model, expected = case
    solids = _total(
        model, lambda body: (body.shell_volumes > 0).sum() * bool(body.brep.trimmed_count)
    )
    if sewn := expected.get("sewn"):
        assert _total(model, lambda body: body.brep.edge_open.sum()) == sewn["free_edges"]
        # OpenCascade's sewing fuses parts that touch, so there may be more of ours.
        assert solids >= sewn["shells"] * (not sewn["free_edges"])
    else:
        assert solids == expected["solids"]


def test_area_volume_and_bounds(case):
    model, expected = case
    if "area" not in expected:
        assert 0 < model.area < np.inf
        return
    tolerance, bounds = expected["good_to"], np.array(expected["bounds"])
    assert model.area == pytest.approx(expected["area"], rel=tolerance)
    np.testing.assert_allclose(
        model.bounds, bounds, atol=tolerance * np.linalg.norm(np.ptp(bounds, 0))
    )
    sewn = expected.get("sewn", {})
    if volume := expected["volume"] or (sewn.get("shells") == 1 and sewn["volume"]):
        assert model.volume == pytest.approx(volume, rel=tolerance)


def test_every_face_is_meshed_to_tolerance_and_every_solid_is_watertight(case):
    model, expected = case
    tolerance = expected.get("tolerance") or np.linalg.norm(np.ptp(model.bounds, axis=0)) / 2000
    for body in (body for body in by_body(model.instances) if body.brep.trimmed_count):
        brep, mesh = body.brep, renderer.tessellate(body, tolerance=tolerance)
        faces, distances = _deviations(brep, mesh, tolerance)
        assert len(np.unique(faces)) == brep.trimmed_count
        assert distances.max() <= max(tolerance, edge_continuity(brep).gap.max(initial=0))
        for shell in np.flatnonzero(brep.shell_closed):
            if len(brep.shell_closed) > 1:
                own = Model([body.items[k] for k in brep.face_item[brep.face_shell == shell]])
                mesh = renderer.tessellate(own, tolerance=tolerance)
            solid = stl(mesh)
            assert solid.is_watertight and solid.is_winding_consistent, body.name


def _deviations(brep, mesh, tolerance):
    """Each triangle's face, and how far its centre is from that face's surface."""
    face = np.searchsorted(brep.face_first_patch, mesh.patch_ids, side="right") - 1
    uvs = brep.surfaces.parameters(face, mesh.patch_ids - brep.face_first_patch[face], mesh.uvs)
    face, centers = face[mesh.triangles[:, 0]], mesh.positions[mesh.triangles].mean(axis=1)
    guess, precision = uvs[mesh.triangles].mean(axis=1), np.full(len(face), 1e-4 * tolerance)
    nearest = invert_points(brep.surfaces, face, centers, guess, precision).frames[0]
    return face, np.linalg.norm(nearest - centers, axis=1)
