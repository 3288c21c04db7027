"""View-dependent level of detail: choosing the mesh with which each instance is drawn.

The allowed error in pixels is converted to a tolerance at each instance's nearest depth. Distant
instances of a body share one mesh of the whole body, and tolerances are quantised so that nearby
views reuse that mesh. A close instance gets its own mesh, which is refined and culled for the view.
Tolerances are only ever rounded down, so a shared mesh meets the error for every instance.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from renderer.graphics.detail.contacts import MAX_REFINEMENT, Contacts, Lift
from renderer.graphics.detail.layers import FaceLayer, Layer, Quality
from renderer.graphics.detail.scene_body import SceneBody
from renderer.graphics.detail.tessellations import Tessellation
from renderer.kernel.ragged import indices_by_label
from renderer.kernel.vectors import norm
from renderer.support.arrays import Bools, Floats, Ints
from renderer.tessellation.budget import check_triangle_count
from renderer.tessellation.screen.frustum import Frustum

# Tolerances are quantised to this many steps per factor of two. The steps are fine if one mesh
# serves a whole orbit, since that mesh should have few more triangles than it needs.
_FINE_STEPS = 8
# The steps are coarse if the meshes change as the camera moves, so that they change less often.
_COARSE_STEPS = 2
# If a body has more instances than this, its far instances get coarser meshes than its near ones.
# The value is empirical.
_MANY_INSTANCES = 64
# Scale factors that differ by less than this fraction are uniform, apart from a file's rounding.
_UNIFORM_SCALE_TOLERANCE = 1e-5


class Draw(NamedTuple):
    """One mesh, and the instances that are drawn with it."""

    tessellation: Tessellation
    body: int  # an index into `Placements.bodies`
    layer: int  # an index into that body's `layers`
    instances: Ints  # (n,)
    scene_from_mesh: Floats  # (n, 4, 4)


class _Job(NamedTuple):
    """A request for one layer of a whole body, meshed to an error in the body's coordinates."""

    layer: Layer
    layer_index: int
    error: float
    instances: Ints


class Placements:
    """The bodies of a scene that is centred on the origin, and their instances' transforms."""

    def __init__(self, bodies: list[SceneBody], body: Ints, scene_from_model: Floats) -> None:
        """`body` (n,) indexes `bodies`, and `scene_from_model` (n, 4, 4) places each instance."""
        self.bodies, self.body, self.scene_from_model = bodies, body, scene_from_model
        frames = np.array([each.model_from_body for each in bodies]).reshape(-1, 4, 4)
        self.matrices: Floats = scene_from_model @ frames[body]
        scales = np.linalg.svd(self.matrices[:, :3, :3], compute_uv=False)
        # A body lies within the unit sphere, so the greatest scale is also a radius.
        self.centres, self.radii = self.matrices[:, :3, 3], scales[:, 0]
        self.is_stretched = scales[:, 2] < (1 - _UNIFORM_SCALE_TOLERANCE) * scales[:, 0]
        self.instances = indices_by_label(body, len(bodies))

    def make_draw(self, mesh: Tessellation, layer: int, instances: Ints) -> Draw:
        """Pair a mesh of a whole body with some of that body's instances."""
        return Draw(mesh, int(self.body[instances[0]]), layer, instances, self.matrices[instances])

    def in_view(self, frustum: Frustum) -> Bools:
        """Return a mask (n,) of the instances whose bounding spheres may be in the frustum."""
        if len(self.body) == 1:
            return np.ones(1, bool)
        outside = frustum.clearance(frustum.to_view(self.centres)[:, None]).max(axis=0)
        return np.asarray(outside <= self.radii)


@dataclass(frozen=True, eq=False)
class Selection:
    """The meshes that were chosen for one view."""

    frustum: Frustum
    draws: list[Draw]
    # Meshes of whole bodies from earlier views, for the instances that `draws` omits or culls to
    # the view. If the camera moves, these fill the gaps until a new selection is ready.
    spares: list[Draw]
    lifts: list[Lift]

    @cached_property
    def triangles(self) -> int:
        return sum(draw.tessellation.triangles * len(draw.instances) for draw in self.draws)


def select(
    placements: Placements,
    frustum: Frustum,
    shown: Bools,
    quality: Quality,
    level: int | None,
    contacts: Contacts,
) -> Selection:
    """Choose meshes for the instances in the mask `shown` (n,).

    The meshes meet the pixel error, unless a fixed `level` of subdivision is given.
    """
    if level is None:
        draws, spares = _select_by_error(placements, frustum, shown, quality, contacts.tolerances)
    else:
        draws, spares = _select_by_level(placements, level, quality.tessellator), []
    selection = Selection(
        frustum, [x for x in draws if x.tessellation.triangles], spares, contacts.lifts
    )
    remedy = "raise the pixel error or lower the level"
    check_triangle_count(selection.triangles, "this picture", remedy)
    return selection


def _select_by_level(placements: Placements, level: int, tessellator: str) -> list[Draw]:
    return [
        placements.make_draw(layer.at_level(level, tessellator), k, instances)
        for body, instances in zip(placements.bodies, placements.instances, strict=True)
        for k, layer in enumerate(body.layers)
    ]


def _select_by_error(
    placements: Placements, frustum: Frustum, shown: Bools, quality: Quality, tolerances: Floats
) -> tuple[list[Draw], list[Draw]]:
    """Return the draws that meet the pixel error, and the spare draws.

    Within limits, each instance also meets its entry in `tolerances` (n,), in scene radii.
    """
    visible = shown & placements.in_view(frustum)
    errors = _choose_shared_errors(placements, frustum, visible, quality.pixel_error, tolerances)
    # A single instance that has only whole patches is left to its own `LodSelector`, which can
    # judge the patches more closely than a bounding sphere does.
    is_alone = len(placements.body) == 1 and not placements.bodies[0].has_faces
    is_far = visible & (errors > 0) & (not is_alone)
    close_errors = _choose_close_errors(placements, frustum, quality.pixel_error, tolerances)

    far_draws = _mesh_far_instances(placements, is_far, errors, quality.tessellator)
    close_draws = [
        draw
        for instance in np.flatnonzero(visible & ~is_far).tolist()
        for draw in _mesh_close_instance(
            placements, instance, frustum, quality._replace(pixel_error=close_errors[instance])
        )
    ]
    return far_draws + close_draws, _find_spares(placements, shown & ~is_far, close_draws)


def _choose_shared_errors(
    placements: Placements, frustum: Frustum, visible: Bools, pixel_error: float, tolerances: Floats
) -> Floats:
    """Return the error (n,), in the body's coordinates, of the whole mesh that each instance uses.

    The instances of a body that get equal errors are drawn with one mesh, their common mesh.
    The error is 0 for an instance that is so close that it needs a mesh of its own.
    """
    body, radii = placements.body, placements.radii
    depths = frustum.to_view(placements.centres)[:, 2]
    # An instance can use its body's common mesh if it is seen whole, and from well outside.
    is_distant = frustum.suits_overview(depths, radii)
    nearest = depths - radii
    has_few_instances = (np.bincount(body) <= _MANY_INSTANCES)[body]
    reaches = norm(placements.centres) + radii
    centre_depth = frustum.to_view(np.zeros(3))[2]
    steps = np.full(len(body), _COARSE_STEPS)
    # These instances decide how fine the common mesh of their body is.
    deciding = is_distant & visible
    if frustum.suits_overview(centre_depth, reaches.max(initial=0)):
        # The whole scene is distant, so one mesh should serve an orbit about its centre. Each
        # instance is taken at the least depth that it reaches in the orbit, even if it is out of
        # view at present.
        nearest = np.where(has_few_instances, centre_depth - reaches, nearest)
        steps[has_few_instances] = _FINE_STEPS
        deciding = is_distant
    allowed = pixel_error * frustum.length_of_pixel(nearest)
    errors = tolerances.clip(allowed / MAX_REFINEMENT, allowed) / radii
    least_by_body = np.full(len(placements.bodies), np.inf)
    np.minimum.at(least_by_body, body[deciding], errors[deciding])
    # An error of 1, the body's radius, already gives the coarsest possible mesh.
    errors = np.minimum(np.where(has_few_instances, least_by_body[body], errors), 1)
    return np.where(is_distant, 2 ** (np.floor(np.log2(errors) * steps) / steps), 0)


def _choose_close_errors(
    placements: Placements, frustum: Frustum, pixel_error: float, tolerances: Floats
) -> Floats:
    """Return the pixel error (n,) at which an instance's own mesh meets its tolerance (n,)."""
    furthest = frustum.to_view(placements.centres)[:, 2] + placements.radii
    fractions = tolerances / (pixel_error * frustum.length_of_pixel(furthest))
    return np.asarray(pixel_error * 2 ** np.floor(np.log2(fractions.clip(1 / MAX_REFINEMENT, 1))))


def _mesh_far_instances(
    placements: Placements, is_far: Bools, errors: Floats, tessellator: str
) -> list[Draw]:
    """Group the instances in `is_far` (n,) by body and error (n,), and mesh each group once."""
    groups: dict[tuple[int, float], list[int]] = {}
    for instance in np.flatnonzero(is_far).tolist():
        groups.setdefault((placements.body[instance], errors[instance]), []).append(instance)
    jobs = [
        _Job(layer, k, error, np.array(instances))
        for (index, error), instances in groups.items()
        for k, layer in enumerate(placements.bodies[index].layers)
    ]
    FaceLayer.mesh_together(
        [(job.layer, job.error) for job in jobs if isinstance(job.layer, FaceLayer)]
    )
    return [
        placements.make_draw(
            job.layer.at_error(job.error, tessellator), job.layer_index, job.instances
        )
        for job in jobs
    ]


def _mesh_close_instance(
    placements: Placements, instance: int, frustum: Frustum, quality: Quality
) -> list[Draw]:
    """Mesh each layer of one instance for this view alone."""
    index = int(placements.body[instance])
    body, scene_from_body = _absorb_stretch(placements, instance)
    local_frustum = _transform_frustum(frustum, scene_from_body)
    meshes = (layer.in_view(instance, local_frustum, quality) for layer in body.layers)
    return [
        Draw(mesh, index, k, np.array([instance]), (scene_from_body @ mesh.body_from_mesh)[None])
        for k, mesh in enumerate(meshes)
    ]


def _absorb_stretch(placements: Placements, instance: int) -> tuple[SceneBody, Floats]:
    """Return a body and a similarity transform (4, 4) that together make the instance.

    A frustum can be rotated and scaled into a body's coordinates, but not stretched. A polar
    decomposition therefore separates any non-uniform scale, which is applied to the body itself.
    """
    body, matrix = placements.bodies[placements.body[instance]], placements.matrices[instance]
    if not placements.is_stretched[instance]:
        return body, matrix
    _, scales, axes = np.linalg.svd(matrix[:3, :3])
    stretch = np.eye(4)
    stretch[:3, :3] = axes.T * (scales / scales[0]) @ axes
    stretched = body.stretch(stretch[:3, :3])
    scene_from_stretched = placements.scene_from_model[instance] @ np.linalg.inv(stretch)
    return stretched, scene_from_stretched @ stretched.model_from_body


def _transform_frustum(frustum: Frustum, scene_from_body: Floats) -> Frustum:
    """Return the frustum in a body's coordinates, given the body's similarity transform (4, 4)."""
    scale = float(np.linalg.norm(scene_from_body[:3, 0]))
    rotation = scene_from_body[:3, :3] / scale
    moved = frustum.measured_from(scene_from_body[:3, 3], scale)
    return replace(moved, eye=np.linalg.solve(rotation, moved.eye), axes=moved.axes @ rotation)


def _find_spares(placements: Placements, incomplete: Bools, close_draws: list[Draw]) -> list[Draw]:
    """Return draws of cached whole meshes for the instances in the mask `incomplete` (n,)."""
    in_use = {draw.tessellation for draw in close_draws}
    spares = []
    for index in np.unique(placements.body[incomplete]).tolist():
        instances = placements.instances[index]
        spares += [
            placements.make_draw(mesh, k, instances[incomplete[instances]])
            for k, mesh in enumerate(placements.bodies[index].last_whole_meshes)
            if mesh is not None and mesh not in in_use
        ]
    return spares
