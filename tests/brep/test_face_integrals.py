"""Areas and volumes of trimmed faces, against closed forms and scipy."""

import numpy as np
import pytest
from scipy.integrate import dblquad

from renderer import Model, Part, Surface, shapes
from renderer.brep.measures.cells import divide_into_cells
from renderer.brep.measures.face_integrals import estimate_cone_volumes, face_integrals
from renderer.model.describe import describe
from tests.faces import circle, rectangle


def grid_of_patches(xs, ys, height=0.0):
    """A bilinear surface whose patch (i, j) covers the unit square at (u, v) = (i, j)."""
    x, y = np.meshgrid(xs, ys, indexing="ij")
    return Surface.bezier(np.stack([x, y, height + 0 * x], axis=-1), degree=1)


@pytest.mark.parametrize("depth", [1e-4, 2e-3, 0.3])
@pytest.mark.parametrize("turn", [0.0, 0.1, 0.9])
def test_a_loop_that_barely_crosses_a_breakpoint(depth, turn):
    # The second patch is stretched five times, so the part of the disc on it counts five times.
    radius, cos, sin = 0.4, np.cos(turn), np.sin(turn)
    loop = circle(0, 0, radius).transformed([[cos, -sin, 1 - radius + depth], [sin, cos, 0.5]])
    half_angle = np.arccos(1 - depth / radius)
    beyond = radius**2 * (half_angle - np.sin(2 * half_angle) / 2)
    face = grid_of_patches([0, 1, 6], [0, 1]).trimmed(loop)
    assert face.area == pytest.approx(np.pi * radius**2 + 4 * beyond, rel=1e-9)


def test_a_twisted_patch_is_not_taken_for_an_extrusion():
    saddle = Surface.bezier([[(0, 0, 0), (0, 1, 0)], [(1, 0, 0), (1, 1, 2)]])
    expected = dblquad(lambda v, u: np.sqrt(1 + 4 * u * u + 4 * v * v), 0.1, 0.8, 0.2, 0.9)[0]
    assert saddle.trimmed(rectangle(0.1, 0.2, 0.8, 0.9)).area == pytest.approx(expected, rel=1e-9)


def test_a_cone_is_a_third_of_base_times_height():
    surface = grid_of_patches(range(7), range(7), height=2.0)
    body = Model([surface.trimmed(circle(3, 3, 2.5), [circle(3.2, 3, 1.3)])]).brep
    base, apex = np.pi * (2.5**2 - 1.3**2), np.array([[9.0, -4.0, 0.0]])
    assert np.ravel(face_integrals(body, apex)) == pytest.approx([base, 2 * base / 3], rel=1e-9)
    assert estimate_cone_volumes(body, np.array([0]), apex) == pytest.approx(
        [2 * base / 3], rel=1e-2
    )


def test_a_patch_wholly_inside_a_face_is_one_cell():
    body = Model([grid_of_patches(range(7), range(7)).trimmed(circle(3, 3, 2.9))]).brep
    cells = divide_into_cells(body, np.arange(len(body.pcurves)))
    assert np.bincount(cells.patch).reshape(6, 6)[2:4, 2:4].tolist() == [[1, 1], [1, 1]]


def test_bodies_that_are_measured_together_keep_their_own_results():
    def washer(radius):
        return shapes.extrude([shapes.circle(radius), shapes.circle(1)], (0, 0, 1), capped=True)

    disc = grid_of_patches([0, 1], [0, 1]).trimmed(circle(0.5, 0.5, 0.5))
    bodies = [washer(2), Model([shapes.circle(1)]), Model([disc]), washer(3)]
    facts = describe(Model([Part(body) for body in bodies]))
    assert [body.area / np.pi for body in bodies] == pytest.approx([12, 0, 0.25, 24], rel=1e-9)
    assert [bodies[k].volume / np.pi for k in (0, 3)] == pytest.approx([3, 8], rel=1e-9)
    alone = [describe(washer(radius))["continuity"] for radius in (2, 3)]
    assert facts["continuity"] == {name: alone[0][name] + alone[1][name] for name in alone[0]}
