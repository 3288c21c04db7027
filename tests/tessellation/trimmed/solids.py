"""Trimmed models whose distance from any point has a closed form, and checks on their meshes."""

import numpy as np
import trimesh
from numpy.linalg import norm

from renderer import Curve, Model, Surface, shapes
from renderer.brep.coedges import Coedge, Edge
from renderer.brep.face import Face
from renderer.shapes.conics import polyline


def polygon(corners):
    corners = np.asarray(corners, float)
    sides = np.stack([corners, np.roll(corners, -1, axis=0)], axis=1)
    return [Coedge(Curve.bezier(side).pieces[0]) for side in sides]


def rectangle(u, v):
    return polygon([(u[0], v[0]), (u[1], v[0]), (u[1], v[1]), (u[0], v[1])])


def moved(item, x=0, y=0, z=0):
    return item.transformed([[1, 0, 0, x], [0, 1, 0, y], [0, 0, 1, z]])


def ring(x, y, radius, start=0):
    circle = shapes.circle(radius, angles=(start, start + 360)).pieces[0]
    return [Coedge(circle + circle[..., 3:] * [x, y, 0, 0])]


def hole(*arguments):
    return [ring(*arguments)[0].backwards()]


def whole(surface):
    return Face.of(surface, [rectangle(*surface.domain)])


def plane(z=0):
    """(u, v, z) for u and v from −2 to 2."""
    corners = [[(x, y, z) for y in (-2, 2)] for x in (-2, 2)]
    return Surface.bezier(corners, breakpoints=([-2, 2], [-2, 2]))


def plate(holes, round_outline=False):
    """From −1 to 1 in x and y, and 0.2 thick, with holes (x, y, radius, angle of the seam)."""
    outer = ring(0, 0, 1) if round_outline else rectangle((-1, 1), (-1, 1))
    loops = [outer, *(hole(*each) for each in holes)]
    outline = polyline([(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)])
    walls = [whole(shapes.extrude(shapes.circle() if round_outline else outline, (0, 0, 0.2)))]
    for x, y, radius, start in holes:
        wall = shapes.cylinder(radius, z=(0, 0.2), angles=(start, start + 360))
        walls.append(whole(moved(wall, x, y)))
    return Model([Face.of(plane(0), loops), Face.of(plane(0.2), loops), *walls])


def drilled_sphere():
    """The unit sphere, less a cylinder along z. Also return the cylinder's radius."""
    ball = shapes.sphere()
    radius, _, z = ball.evaluate(0, 1.6)
    band = Face.of(ball, [rectangle((0, 4), (0.4, 1.6))])
    return Model([band, whole(shapes.cylinder(radius, z=(-z, z)))]), radius


def crossing_cylinders():
    """Where x² + y² ≤ 1 and x² + z² ≤ 1. The edges are exact, and the pcurves are rough."""
    half = shapes.circle(angles=(0, 180)).pieces[0]
    signs = [(1, 1), (-1, 1), (-1, -1), (1, -1)]
    edges = [Edge(half[..., [0, 1, 1, 3]] * [1, y, z, 1]) for y, z in signs]
    u = np.linspace(0, 2, 7)
    lower, upper = (
        polyline(np.stack([u, 0.5 + sign * np.sin(np.pi * u / 2) / 2], axis=1)).pieces[0]
        for sign in (-1, 1)
    )
    faces = []
    for k, (c, s) in enumerate([(1, 0), (0, 1), (-1, 0), (0, -1)]):
        wall = shapes.cylinder(angles=(0, 180)).transformed([[1, 0, 0], [0, c, -s], [0, s, c]])
        faces.append(
            Face.of(wall, [[Coedge(lower, edges[k - 1]), Coedge(upper, edges[k]).backwards()]])
        )
    return Model(faces)


def off_drilled_sphere(points, radius):
    return np.minimum(abs(norm(points, axis=1) - 1), abs(norm(points[:, :2], axis=1) - radius))


def samples(positions, triangles, order=6):
    """A lattice of points on every triangle."""
    steps = [(i, j, order - i - j) for i in range(order + 1) for j in range(order + 1 - i)]
    return (np.array(steps) / order @ positions[triangles]).reshape(-1, 3)


def space_circle(radius, x=0, y=0, z=0, count=400):
    angle = np.linspace(0, 2 * np.pi, count)
    return np.stack([x + radius * np.cos(angle), y + radius * np.sin(angle), z + 0 * angle], 1)


def off_segments(points, segments):
    """Each point's distance from the nearest of the segments (n, 2, any)."""
    along, offset = segments[:, 1] - segments[:, 0], points[:, None] - segments[:, 0]
    fraction = np.clip((offset * along).sum(axis=2) / (along * along).sum(axis=1), 0, 1)
    return norm(offset - fraction[..., None] * along, axis=2).min(axis=1)


def sides(mesh):
    return mesh.positions[trimesh.geometry.faces_to_edges(mesh.triangles)]


def assert_faces_outward(mesh):
    a, b, c = mesh.positions[mesh.triangles.T]
    assert (np.einsum("ij,ikj->ik", np.cross(b - a, c - a), mesh.normals[mesh.triangles]) > 0).all()


def as_read(mesh):
    """Return the mesh as an STL reader sees it, with equal float32 corners joined."""
    points, ids = np.unique(mesh.positions.astype(np.float32) + 0, axis=0, return_inverse=True)
    found = trimesh.Trimesh(points, ids[mesh.triangles], process=False)
    assert found.is_winding_consistent
    assert found.area_faces.min() > 0
    assert_faces_outward(mesh)
    return found


def as_solid(mesh):
    solid = as_read(mesh)
    assert mesh.open_edges == 0
    assert solid.is_watertight
    return solid
