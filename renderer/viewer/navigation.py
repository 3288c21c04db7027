"""Camera moves, picking, and conversions between pixels and space.

All settings here have an eye and a target. Pixels are arrays (2,) of x and y from the picture's top
left corner. Points are arrays (3,) in the model's coordinates, which differ from the camera's by
the stretch in the settings.
"""

from dataclasses import replace
from typing import NamedTuple, Protocol

import numpy as np

from renderer.graphics.camera import frustum_of, orbit_angles, orbit_direction
from renderer.graphics.overlays.placed import placed_bodies
from renderer.kernel.bezier import bernstein, cartesian
from renderer.kernel.vectors import diagonal, distance_to_segments, normalize
from renderer.model.explosion import explode_model, measure_displacement
from renderer.model.hit import Hit
from renderer.model.model import Model
from renderer.model.snapping import Cone
from renderer.support.arrays import Floats
from renderer.support.settings import MAX_ZOOM, MIN_ZOOM, Settings

# Zooming in stops when the eye is this fraction of the model's size from the target. The limit
# grows slightly for a model far from the origin, where coordinates are less precise.
_NEAREST = 1e-6
# Zooming out stops when the eye is this many times the model's size from the target.
_FARTHEST = 1e4
# A plane is edge on if the cosine between its normal and the ray is below this (about 1 degree).
_EDGE_ON = 0.02
# For picking, each curve segment is a polyline through these parameters. Their number is empirical.
_CURVE_STEPS = np.linspace(0, 1, 25)


def stretch(settings: Settings) -> Floats:
    """Return the scale factors (3,) from the model's coordinates to the camera's."""
    return np.array(settings.stretch if isinstance(settings.stretch, tuple) else (1.0, 1.0, 1.0))


def target(settings: Settings) -> Floats:
    return np.asarray(np.array(settings.target) / stretch(settings))


def sight(settings: Settings) -> Floats:
    """Return the vector from the target to the eye."""
    return np.asarray(np.array(settings.eye) - np.array(settings.target))


def angles(settings: Settings) -> tuple[float, float]:
    return angles_of(settings, sight(settings))


def angles_of(settings: Settings, direction: Floats) -> tuple[float, float]:
    """Return the azimuth and elevation of an eye in this direction from the target."""
    return orbit_angles(np.array(settings.up), direction)


def orbit_camera(settings: Settings, azimuth_change: float, elevation_change: float) -> Settings:
    """Orbit the eye by angles in degrees. It stops at the poles, so the picture never flips."""
    azimuth, elevation = angles(settings)
    direction = orbit_direction(
        np.array(settings.up), azimuth + azimuth_change, elevation + elevation_change
    )
    return settings.updated(
        eye=np.array(settings.target) + np.linalg.norm(sight(settings)) * direction
    )


def shift_camera(settings: Settings, shift: Floats) -> Settings:
    eye, target = np.array([settings.eye, settings.target]) + shift * stretch(settings)
    return settings.updated(eye=eye, target=target)


def pan_camera(settings: Settings, start: Floats, end: Floats, through: Floats) -> Settings:
    """Pan so that what is under pixel `start`, at the depth of `through`, moves under `end`."""
    return shift_camera(
        settings, unproject(settings, start, through) - unproject(settings, end, through)
    )


def zoom_camera(settings: Settings, factor: float, anchor: Floats, bounds: Floats) -> Settings:
    """Zoom toward `anchor`, which stays fixed on the screen. `bounds` (2, 3) are the model's."""
    eye, target = np.array(settings.eye), np.array(settings.target)
    centre = anchor * stretch(settings)
    if settings.projection == "orthographic":
        # Moving the eye closer would magnify nothing, and would only cut into the model.
        allowed = float(np.clip(settings.zoom * factor, MIN_ZOOM, MAX_ZOOM)) / settings.zoom
        forward, offset = normalize(target - eye), centre - target
        sideways = (offset - (offset @ forward) * forward) / stretch(settings)
        zoom = float(np.clip(settings.zoom * allowed, MIN_ZOOM, MAX_ZOOM))
        return shift_camera(settings, sideways * (1 - 1 / allowed)).updated(zoom=zoom)
    distance, size = np.linalg.norm(eye - target), diagonal(bounds * stretch(settings)) or 1.0
    nearest = _NEAREST * (size + _NEAREST * abs(target).max())
    if (distance < nearest and factor > 1) or (distance > _FARTHEST * size and factor < 1):
        return settings
    return settings.updated(
        eye=centre + (eye - centre) / factor, target=centre + (target - centre) / factor
    )


def pixels_of(settings: Settings, points: Floats) -> tuple[Floats, Floats]:
    """Project points (..., 3) to pixels (..., 2) and depths (...). Both are NaN behind the eye."""
    frustum = frustum_of(settings)
    in_view = frustum.to_view(points * stretch(settings))
    depth = np.where(in_view[..., 2] > 0, in_view[..., 2], np.nan)
    spread = depth if frustum.perspective else depth / depth
    offsets = in_view[..., :2] / (spread[..., None] * frustum.pixel)
    pixels = offsets * (1, -1) + np.array(settings.size) / 2
    return pixels, depth


def ray(settings: Settings, pixel: Floats) -> tuple[Floats, Floats]:
    """Return the origin and unit direction of a pixel's ray, in the model's coordinates."""
    origin, direction = camera_ray(settings, pixel)
    return origin / stretch(settings), normalize(direction / stretch(settings))


def camera_ray(settings: Settings, pixel: Floats) -> tuple[Floats, Floats]:
    """Return the origin and unit direction of a pixel's ray, in the camera's coordinates."""
    frustum = frustum_of(settings)
    sideways = (pixel - np.array(settings.size) / 2) * (1, -1) * frustum.pixel @ frustum.axes[:2]
    if frustum.perspective:
        return frustum.eye, normalize(sideways + frustum.axes[2])
    return frustum.eye + sideways, frustum.axes[2]


def cone_around(settings: Settings, pixel: Floats, reach: float) -> Cone:
    """Return a cone, in the camera's coordinates, that holds all within `reach` of a pixel."""
    frustum = frustum_of(settings)
    width = reach * frustum.pixel
    radius, spread = (0, width) if frustum.perspective else (width, 0)
    return Cone(*camera_ray(settings, pixel), radius, spread)


def unproject(
    settings: Settings, pixel: Floats, through: Floats, normal: Floats | None = None
) -> Floats:
    """Intersect a pixel's ray with a plane through a point. By default the plane faces the eye."""
    (origin, direction), factors = camera_ray(settings, pixel), stretch(settings)
    normal = None if normal is None else normalize(normal / factors)
    # A plane that is viewed edge on has no useful point there.
    if normal is None or abs(normal @ direction) < _EDGE_ON:
        normal = normalize(sight(settings))
    distance = (through * factors - origin) @ normal / (direction @ normal)
    return np.asarray((origin + distance * direction) / factors)


def pixel_size(settings: Settings, point: Floats) -> float:
    """Return the size of a pixel at a point's depth, in the camera's coordinates."""
    frustum = frustum_of(settings)
    depth = abs(float(frustum.to_view(point * stretch(settings))[2]))
    return frustum.pixel * (depth if frustum.perspective else 1)


def offset_by_pixels(settings: Settings, start: Floats, direction: Floats, pixels: float) -> Floats:
    """Return the point `pixels` away from `start` in a direction, as if seen from the side."""
    factors = stretch(settings)
    return start + normalize(direction * factors) / factors * pixels * pixel_size(settings, start)


def measure_to_polylines(corners: Floats, pixel: Floats) -> tuple[Floats, Floats]:
    """Return a pixel's distance to each segment of the polylines `corners` (..., k, 2).

    Also return the fraction along each segment of its nearest point. Both are (..., k - 1).
    """
    distance, along = distance_to_segments(pixel, corners[..., :-1, :], corners[..., 1:, :])
    return np.nan_to_num(distance, nan=np.inf), along


def pick_surface(
    model: Model, settings: Settings, pixel: Floats, *, beyond: float = 0
) -> Hit | None:
    """Return the point of the exact surface that a pixel shows, if there is one.

    Surfaces that are nearer to the ray's origin than `beyond` are passed over.
    In an exploded view, the position is the one that the point has in the assembled model.
    """
    if not model.patch_count:
        return None
    origin, direction = ray(settings, pixel)
    near, far = beyond, np.inf
    if settings.clip is not None:
        normal = np.array(settings.clip[:3])
        room, rate = settings.clip[3] - normal @ origin, normal @ direction
        if rate:
            near, far = (near, room / rate) if rate > 0 else (max(room / rate, near), far)
        if far < near or (not rate and room < 0):
            return None
    shown = explode_model(model, settings.explode)
    hit = shown.intersect(origin, direction, near=near, far=far, hide=settings.hide)
    if hit is None or shown is model:
        return hit
    displacement = measure_displacement(model, settings.explode, hit.instance)
    return replace(hit, position=hit.position - displacement)


class OnInstance(Protocol):
    """A position (3,) in the assembled model, and the index of the instance that it lies on."""

    @property
    def position(self) -> Floats: ...
    @property
    def instance(self) -> int: ...


def shown_position(model: Model, settings: Settings, hit: OnInstance) -> Floats:
    """Return where (3,) a picked point is shown, which differs from its position if exploded."""
    return hit.position + measure_displacement(model, settings.explode, hit.instance)


class CurveHit(NamedTuple):
    instance: int
    body_item: int
    fraction: float  # the parameter, as a fraction of the curve's domain
    position: Floats  # (3,) on the polyline that approximates the curve


def pick_curve(model: Model, settings: Settings, pixel: Floats, reach: float) -> CurveHit | None:
    """Return the curve that passes nearest to a pixel, if one is within `reach` pixels."""
    found = None
    for each in placed_bodies(explode_model(model, settings.explode), settings.hide):
        for segments, rows in each.segments():
            blending = bernstein(segments.degree, _CURVE_STEPS)
            points = each.points(cartesian(blending @ segments.control[rows]))
            distance, along = measure_to_polylines(pixels_of(settings, points)[0], pixel)
            nearest, step = divmod(int(distance.argmin()), distance.shape[1])
            if distance[nearest, step] >= reach:
                continue
            reach, within = distance[nearest, step], along[nearest, step]
            instance, row = each.instances[nearest // len(rows)], rows[nearest % len(rows)]
            t = np.interp((step + within) / distance.shape[1], (0, 1), segments.domain[row])
            own = segments.domain[segments.source == segments.source[row]]
            fraction = float(np.interp(t, (own.min(), own.max()), (0, 1)))
            position = (1 - within, within) @ points[nearest, step : step + 2]
            found = CurveHit(int(instance), int(segments.source[row]), fraction, position)
    return found
