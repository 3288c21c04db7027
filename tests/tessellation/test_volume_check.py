"""The warning about a mesh whose volume is far from the true one."""

import re

import numpy as np
import pytest
import trimesh

from renderer import Model, Part, RendererWarning, shapes, tessellate
from tests.tessellation.trimmed import solids


def make_sleeve(wall):
    """A tube of radius 1 and height 0.2, and its volume."""
    volume = 0.2 * np.pi * (1 - (1 - wall) ** 2)
    return solids.plate([(0, 0, 1 - wall, 0)], round_outline=True), volume


def make_wire(radius):
    return Model([shapes.torus(1, radius)]), 2 * np.pi**2 * radius**2


@pytest.mark.parametrize("scale", [None, 2])
def test_a_thin_model_with_the_wrong_volume_gives_both_figures(scale):
    model, exact = make_wire(0.01)
    if scale:
        model = Model([Part(model, transform=scale * np.eye(3)), Part(model)])
        exact *= 1 + scale**3
    with pytest.warns(RendererWarning, match="too coarse for its thin walls") as caught:
        mesh = tessellate(model, tolerance=0.02)
    enclosed = trimesh.Trimesh(mesh.positions, mesh.triangles, process=False).volume
    figures = re.search(r"encloses (\S+), but the true volume is (\S+):", str(caught[0].message))
    assert [*map(float, figures.groups())] == pytest.approx([enclosed, exact], rel=1e-3)


@pytest.mark.parametrize("wall", [0.001, 0.01, 0.03])
@pytest.mark.parametrize("tolerance", [0.0005, 0.005, 0.02, 0.1])
def test_a_sleeve_is_warned_of_exactly_when_its_volume_is_wrong(recwarn, wall, tolerance):
    model, exact = make_sleeve(wall)
    mesh = tessellate(model, tolerance=tolerance)
    enclosed = trimesh.Trimesh(mesh.positions, mesh.triangles, process=False).volume
    assert len(recwarn) == (abs(enclosed / exact - 1) > 0.05)


@pytest.mark.filterwarnings("error")
def test_a_fine_mesh_and_a_thick_model_give_no_warning():
    assert tessellate(make_wire(0.01)[0], tolerance=1e-4).open_edges == 0
    assert tessellate(shapes.sphere(), tolerance=0.3).open_edges == 0
