"""Meshes for a view: errors in pixels, cracks, and what they cost."""

import numpy as np
import pytest
import trimesh
from numpy.linalg import norm

from renderer.tessellation.screen.face_selector import FaceSelector
from renderer.tessellation.screen.frustum import Frustum
from tests.tessellation.trimmed import solids

HEIGHT, PIXEL_ERROR = 300, 0.25
MODEL, RADIUS = solids.drilled_sphere()
EDGE_HEIGHT = np.sqrt(1 - RADIUS**2)
ON_EDGE = np.array([RADIUS * np.cos(0.7), RADIUS * np.sin(0.7), EDGE_HEIGHT])


def looking_at(target, zoom, perspective):
    forward = np.array([-2, -3, -6]) / 7
    right = np.array([-3, 2, 0]) / np.sqrt(13)
    half, distance = (0.3, 4 / zoom) if perspective else (1.2 / zoom, 4)
    axes = np.array([right, np.cross(right, forward), forward])
    return Frustum(
        target - distance * forward, axes, np.full(2, half), 2 * half / HEIGHT, perspective
    )


def pixels(frustum, points):
    """Return each point's pixel offset from the centre, its visibility, and the pixel size."""
    view = (points - frustum.eye) @ frustum.axes.T
    size = frustum.pixel * (view[:, 2] if frustum.perspective else np.ones(len(view)))
    position = view[:, :2] / size[:, None]
    return position, (view[:, 2] > 0) & (abs(position).max(axis=1) < HEIGHT / 2), size


def selector(model=MODEL):
    return FaceSelector(model.brep, np.zeros(3), 1.0)


@pytest.mark.parametrize("perspective", [False, True])
@pytest.mark.parametrize("zoom", [1, 30, 1000, 100_000])
def test_faces_and_outlines_are_within_the_pixel_error_with_no_crack(zoom, perspective):
    frustum = looking_at(ON_EDGE, zoom, perspective)
    mesh, chords, faults = selector().for_view(frustum, PIXEL_ERROR)
    assert not faults

    points = solids.samples(mesh.positions, mesh.triangles)
    _, seen, size = pixels(frustum, points)
    assert (solids.off_drilled_sphere(points, RADIUS) <= PIXEL_ERROR * size)[seen].all()

    angle = 0.7 + np.linspace(-4, 4, 500) / zoom
    edge = np.stack(
        [RADIUS * np.cos(angle), RADIUS * np.sin(angle), EDGE_HEIGHT + 0 * angle], axis=1
    )
    _, seen, size = pixels(frustum, edge)
    assert seen.sum() > 50
    off = solids.off_segments(edge, chords.ends)
    assert (off <= PIXEL_ERROR * size)[seen].all()

    points, ids = np.unique(mesh.positions, axis=0, return_inverse=True)
    sides = np.sort(trimesh.geometry.faces_to_edges(ids[mesh.triangles]), axis=1)
    sides, uses = np.unique(sides, axis=0, return_counts=True)
    along = np.linspace(*points[sides[uses != 2].T], 50).reshape(-1, 3)
    assert not pixels(frustum, along)[1].any()


def test_a_closer_view_of_a_curved_face_needs_no_more_triangles():
    counts = [
        len(selector().for_view(looking_at(ON_EDGE, zoom, False), PIXEL_ERROR).mesh.triangles)
        for zoom in (1, 30, 1000)
    ]
    assert counts[0] > 3 * counts[1] > 3 * counts[2] > 0


def test_faces_out_of_view_are_left_out():
    holes = [(x, y, 0.05, 0) for x in np.linspace(-0.8, 0.8, 6) for y in np.linspace(-0.8, 0.8, 6)]
    model = solids.plate(holes)
    plate = selector(model)
    mesh = plate.for_view(looking_at(np.array([0.85, 0.8, 0.2]), 100, False), PIXEL_ERROR).mesh
    assert (
        len(mesh.triangles)
        < len(plate.at_error(PIXEL_ERROR * 2.4 / 100 / HEIGHT).mesh.triangles) / 50
    )
    assert 2 <= len(set(model.brep.patch_face[mesh.patch_ids])) <= 4
    assert not len(
        plate.for_view(looking_at(np.array([9, 0, 0]), 1, False), PIXEL_ERROR).mesh.triangles
    )


def test_points_are_in_the_frame_asked_for():
    origin = np.array([1.0, 2, 3])
    ((mesh, _, _),) = FaceSelector.at_errors([FaceSelector(MODEL.brep, origin, 4.0)], [0.001])
    points = solids.samples(4 * mesh.positions + origin, mesh.triangles)
    assert 0.002 < solids.off_drilled_sphere(points, RADIUS).max() <= 0.004


def test_chords_follow_the_edges_once_and_no_seam():
    ends, _, faces = selector().at_error(1e-4).chords
    assert abs(ends[..., 2]) == pytest.approx(EDGE_HEIGHT)
    assert norm(ends[:, 1] - ends[:, 0], axis=1).sum() == pytest.approx(
        4 * np.pi * RADIUS, rel=1e-3
    )
    assert (np.sort(faces, axis=1) == [0, 1]).all()
