"""Choosing, for one view, the mesh that each instance is drawn with."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from renderer.graphics.detail.layers import FaceLayer, Quality
from renderer.graphics.detail.scene_body import SceneBody
from renderer.graphics.detail.tessellations import Tessellation
from renderer.kernel.ragged import indices_by_label
from renderer.kernel.vectors import norm
from renderer.support.arrays import Bools, Floats, Ints
from renderer.tessellation.budget import check_triangle_count
from renderer.tessellation.screen.frustum import Frustum

# Errors are rounded down to powers of two in this many steps, so that views share meshes: finely
# for one mesh that serves a whole orbit, and coarsely where meshes come and go with the camera.
_FINE_STEPS, _COARSE_STEPS = 8, 2
# With more instances than this, a body's far ones get coarser meshes than its near ones.
_MANY_INSTANCES = 64
# Scales that differ by less than this share are even but for a file's rounding.
_EVEN = 1e-5


class Draw(NamedTuple):
    tessellation: Tessellation
    body: int
    layer: int
    instances: Ints
    scene_from_mesh: Floats  # for each of them


class Placements:
    """Bodies, and where their instances are in a scene that lies about the origin."""

    def __init__(self, bodies: list[SceneBody], body: Ints, scene_from_model: Floats) -> None:
        """For each instance, its index in `bodies`, and a matrix from that body's model."""
        self.bodies, self.body, self.scene_from_model = bodies, body, scene_from_model
        frames = np.array([each.model_from_body for each in bodies]).reshape(-1, 4, 4)
        self.matrices: Floats = scene_from_model @ frames[body]
        scales = np.linalg.svd(self.matrices[:, :3, :3], compute_uv=False)
        # A body lies within the unit sphere, so the greatest scale is also a radius.
        self.centres, self.radii = self.matrices[:, :3, 3], scales[:, 0]
        self.uneven = scales[:, 2] < (1 - _EVEN) * scales[:, 0]
        self.instances = indices_by_label(body, len(bodies))

    def shared(self, mesh: Tessellation, layer: int, instances: Ints) -> Draw:
        """One mesh of a whole body, for some of that body's instances."""
        return Draw(mesh, int(self.body[instances[0]]), layer, instances, self.matrices[instances])

    def in_view(self, frustum: Frustum) -> Bools:
        if len(self.body) == 1:
            return np.ones(1, bool)
        outside = frustum.clearance(frustum.to_view(self.centres)[:, None]).max(axis=0)
        return np.asarray(outside <= self.radii)


@dataclass(frozen=True, eq=False)
class Selection:
    frustum: Frustum
    draws: list[Draw]
    # Meshes of whole bodies from earlier views, for the instances that `draws` leaves out or cuts
    # down to the view. They stand in for what is missing, if the camera moves on.
    spares: list[Draw]

    @cached_property
    def triangles(self) -> int:
        return sum(draw.tessellation.triangles * len(draw.instances) for draw in self.draws)


def select(
    placements: Placements, frustum: Frustum, shown: Bools, quality: Quality, level: int | None
) -> Selection:
    """Meshes for the `shown` instances that are in view: within the error, or else at a level."""
    if level is None:
        draws, spares = _within_error(placements, frustum, shown, quality)
    else:
        spares, draws = (
            [],
            [
                placements.shared(layer.at_level(level, quality.tessellator), k, instances)
                for body, instances in zip(placements.bodies, placements.instances, strict=True)
                for k, layer in enumerate(body.layers)
            ],
        )
    selection = Selection(frustum, [x for x in draws if x.tessellation.triangles], spares)
    remedy = "raise the pixel error or lower the level"
    check_triangle_count(selection.triangles, "this picture", remedy)
    return selection


def _within_error(
    placements: Placements, frustum: Frustum, shown: Bools, quality: Quality
) -> tuple[list[Draw], list[Draw]]:
    """The draws and the spares."""
    bodies, wanted = placements.bodies, shown & placements.in_view(frustum)
    errors = _shared_errors(placements, frustum, wanted, quality.pixel_error)
    # Patches that are placed once have a selector to themselves, which knows them better.
    is_alone = len(placements.body) == 1 and not bodies[0].has_faces
    is_far = wanted & (errors > 0) & (not is_alone)

    sharing: dict[tuple[int, float], list[int]] = {}
    for instance in np.flatnonzero(is_far).tolist():
        sharing.setdefault((placements.body[instance], errors[instance]), []).append(instance)
    jobs = [
        (layer, error, k, np.array(instances))
        for (index, error), instances in sharing.items()
        for k, layer in enumerate(bodies[index].layers)
    ]
    FaceLayer.mesh_together([(x, error) for x, error, *_ in jobs if isinstance(x, FaceLayer)])
    draws = [
        placements.shared(layer.at_error(error, quality.tessellator), k, instances)
        for layer, error, k, instances in jobs
    ]
    close = [
        draw
        for instance in np.flatnonzero(wanted & ~is_far).tolist()
        for draw in _close_up(placements, instance, frustum, quality)
    ]

    lacking, in_use, spares = shown & ~is_far, {draw.tessellation for draw in close}, []
    for index in np.unique(placements.body[lacking]).tolist():
        own = placements.instances[index]
        spares += [
            placements.shared(mesh, k, own[lacking[own]])
            for k, mesh in enumerate(bodies[index].last_wholes)
            if mesh is not None and mesh not in in_use
        ]
    return draws + close, spares


def _shared_errors(
    placements: Placements, frustum: Frustum, wanted: Bools, pixel_error: float
) -> Floats:
    """For each instance, the error in its body's units of the mesh that it shares with others.

    It is 0 for one that is so close that it needs a mesh of its own.
    """
    body, radii = placements.body, placements.radii
    depths = frustum.to_view(placements.centres)[:, 2]
    whole, nearest = frustum.suits_overview(depths, radii), depths - radii
    is_few = (np.bincount(body) <= _MANY_INSTANCES)[body]
    reaches, middle = norm(placements.centres) + radii, frustum.to_view(np.zeros(3))[2]
    steps = np.full(len(body), _COARSE_STEPS)
    if frustum.suits_overview(middle, reaches.max(initial=0)):
        # The nearest that each can come as the scene turns about its middle.
        nearest, steps[is_few] = np.where(is_few, middle - reaches, nearest), _FINE_STEPS
        wanted = np.ones_like(wanted)
    errors = pixel_error * frustum.length_of_pixel(nearest) / radii
    least = np.full(len(placements.bodies), np.inf)
    np.minimum.at(least, body[whole & wanted], errors[whole & wanted])
    # An error as large as the body asks for the coarsest mesh that there is.
    errors = np.minimum(np.where(is_few, least[body], errors), 1)
    return np.where(whole, 2 ** (np.floor(np.log2(errors) * steps) / steps), 0)


def _close_up(
    placements: Placements, instance: int, frustum: Frustum, quality: Quality
) -> list[Draw]:
    index, matrix = int(placements.body[instance]), placements.matrices[instance]
    body = placements.bodies[index]
    if placements.uneven[instance]:
        # A frustum can be turned and scaled to suit a body, but not stretched. So the body is.
        _, scales, axes = np.linalg.svd(matrix[:3, :3])
        stretch = np.eye(4)
        stretch[:3, :3] = axes.T * (scales / scales[0]) @ axes
        body = body.reshaped(stretch[:3, :3])
        matrix = (
            placements.scene_from_model[instance] @ np.linalg.inv(stretch) @ body.model_from_body
        )
    scale = float(np.linalg.norm(matrix[:3, 0]))
    turn = matrix[:3, :3] / scale
    moved = frustum.measured_from(matrix[:3, 3], scale)
    local = replace(moved, eye=np.linalg.solve(turn, moved.eye), axes=moved.axes @ turn)
    meshes = (layer.in_view(instance, local, quality) for layer in body.layers)
    return [
        Draw(mesh, index, k, np.array([instance]), (matrix @ mesh.body_from_mesh)[None])
        for k, mesh in enumerate(meshes)
    ]
