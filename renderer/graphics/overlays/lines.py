"""The overlays that are lines in space: control nets, hulls, normals, combs and axes."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from renderer.brep.patch_table import PatchSet
from renderer.graphics import palette
from renderer.graphics.gl.strokes import Strokes
from renderer.graphics.overlays.placed import PlacedBody, count_patches, patch_lengths, shown_bodies
from renderer.graphics.overlays.subjects import curve_items
from renderer.graphics.scene import Scene
from renderer.kernel.derivatives import (
    patch_normals,
    patch_points,
    segment_curvatures,
    segment_derivatives,
)
from renderer.kernel.ragged import expand_ragged
from renderer.kernel.vectors import normalize
from renderer.support.arrays import Floats, Ints
from renderer.support.errors import warn
from renderer.support.settings import Settings
from renderer.tessellation.hulls import hull_edges
from renderer.tessellation.patch_mesh import rescale_control_points

# The next four lengths are in model radii, and their values are a matter of appearance.
_NORMAL_LENGTH = 0.06
_NORMAL_SPACING = 0.12  # on trimmed faces
_TOOTH_LENGTH = 0.16  # of a curvature comb, at the typical curvature
_SHORTEST_AXIS = 0.4
# The next three counts are empirical limits that keep the picture legible.
_MAX_NORMALS = 800  # on all whole patches together, although each gets at least one
_NORMALS_ACROSS = 12  # along u or v of one patch
_MAX_TEETH = 420  # on all curves together, although each segment gets at least nine
# If the origin is further than this many model radii from the model's centre, the axes would be out
# of sight, so they are drawn at a corner of the model's bounds.
_FAR_ORIGIN = 2.0
# Each instance needs its own copy of its body's lines. At 56 bytes per stroke, this limit on the
# copies is about 100 MB.
_MAX_REPEATED_STROKES = 2_000_000
# The opacity of the control net around a patch that has the construction on it.
_DIMMED = 0.22


def is_shown(overlay: str, settings: Settings) -> bool:
    """Return whether an overlay is drawn. Ticks bring their axes with them."""
    return overlay in settings.show or (overlay == "axes" and "ticks" in settings.show)


def line_strokes(scene: Scene, settings: Settings, *, curves: bool, dimmed: bool) -> list[Strokes]:
    """Return the requested overlays in the scene's coordinates, with the widest last.

    The control net includes the curves' control polygons only if `curves` is true.
    """
    makers: dict[str, tuple[Callable[..., Iterator[Strokes]], tuple[object, ...]]] = {
        "hulls": (_build_hulls, ()),
        "normals": (_build_normals, ()),
        "comb": (_build_comb, (settings.comb_scale,)),
        "axes": (_build_axes, ()),
        "control-net": (_build_control_net, (curves, _DIMMED if dimmed else 1.0)),
    }

    def cached(name: str) -> list[Strokes]:
        make, options = makers[name]
        return scene.cached(name, lambda: [s for s in make(scene, *options) if s.count], options)

    names = [name for name in makers if is_shown(name, settings)]
    found = [strokes for name in names for strokes in cached(name)]
    return sorted(found, key=lambda strokes: strokes.width)


def _to_scene(scene: Scene, points: Floats) -> Floats:
    return (points - scene.origin) / scene.scale


def _place_segments(scene: Scene, what: str, lines: Iterable[tuple[PlacedBody, Floats]]) -> Floats:
    """Copy each body's segments (n, 2, 3) to its instances, in the scene's coordinates."""
    lines = list(lines)
    repeated = sum(len(own) * (len(each.instances) - 1) for each, own in lines)
    stride = repeated // _MAX_REPEATED_STROKES + 1
    if stride > 1:
        warn(
            [f"only one instance in {stride} shows its {what}, as there are so many"],
            scene.model.name,
        )
    placed = (each.thinned(stride).points(own) for each, own in lines)
    return _to_scene(scene, np.concatenate([np.zeros((0, 2, 3)), *placed]))


def _build_control_net(scene: Scene, curves: bool, opacity: float) -> Iterator[Strokes]:
    legs, dots = [], []
    for each in shown_bodies(scene):
        points, lines, item = each.body.control_nets()
        shown = each.items.copy()
        shown[curve_items(each.body)] &= curves
        legs.append((each, points[lines[shown[item[lines[:, 0]]]]]))
        dots.append((each, np.repeat(points[shown[item], None], 2, axis=1)))
    for what, found, colour, width, behind in (
        ("control net", legs, palette.NET, 1.2, 0.1),
        ("control points", dots, palette.NET_POINTS, 5.5, 0.08),
    ):
        segments = _place_segments(scene, what, found)
        yield Strokes(
            scene.context, segments, colour, width, hidden_opacity=behind, opacity=opacity
        )


def _build_hulls(scene: Scene) -> Iterator[Strokes]:
    def edges(control: Floats) -> Floats:
        return (
            hull_edges(rescale_control_points(control, scene.origin, scene.scale)) * scene.scale
            + scene.origin
        )

    found = [
        (each, edges(pieces.control[rows]))
        for each in shown_bodies(scene)
        for sets in (each.patches(), each.segments())
        for pieces, rows in sets
    ]
    yield Strokes(scene.context, _place_segments(scene, "hulls", found), palette.HULLS, 1.1)


def _build_normals(scene: Scene) -> Iterator[Strokes]:
    bodies, found = shown_bodies(scene), [np.zeros((0, 2, 3))]
    lines = int(np.clip(np.sqrt(_MAX_NORMALS / max(count_patches(bodies), 1)), 1, _NORMALS_ACROSS))
    spacing = _NORMAL_SPACING * scene.scale
    for each in bodies:
        brep = each.body.brep
        for patches, rows in each.patches():
            row, u, v = _choose_normal_points(each, patches, rows, lines, spacing)
            normals = patch_normals(patches.control[row], u, v)
            normals[brep.patch_flipped[patches.ids[row]]] *= -1
            normals = normalize(normals @ np.linalg.inv(each.transforms[:, :3, :3])).reshape(-1, 3)
            feet = _to_scene(scene, each.points(patch_points(patches.control[row], u, v)))
            found.append(np.stack([feet, feet + _NORMAL_LENGTH * normals], axis=1))
    yield Strokes(scene.context, np.concatenate(found), palette.NORMALS, 1.4)


def _choose_normal_points(
    each: PlacedBody, patches: PatchSet, shown_rows: Ints, lines: int, spacing: float
) -> tuple[Ints, Floats, Floats]:
    """Return the row, u and v, each (n,), of the points at which normals are drawn.

    A whole patch gets a grid of `lines` by `lines` points. The faces of a CAD part differ too much
    in size for that, so a trimmed face gets points that are about `spacing` apart.
    """
    brep = each.body.brep
    rows = shown_rows[(brep.patch_whole | brep.patch_trimmed)[patches.ids[shown_rows]]]
    grids = np.full((len(rows), 2), lines)
    if (in_face := brep.patch_trimmed[patches.ids[rows]]).any():
        lengths = patch_lengths(patches.control[rows[in_face]]) * each.magnification
        grids[in_face] = np.ceil(lengths / spacing).clip(1, _NORMALS_ACROSS)
    owner, cell = expand_ragged(grids.prod(axis=1))
    u, v = (np.array(np.divmod(cell, grids[owner, 1])) + 0.5) / grids[owner].T
    inside = each.contains(patches.ids[rows[owner]], u, v)
    return rows[owner[inside]], u[inside], v[inside]


def _build_comb(scene: Scene, comb_scale: float) -> Iterator[Strokes]:
    sets = [
        rescale_control_points(each.control(segments.control[rows]), scene.origin, scene.scale)
        for each in shown_bodies(scene)
        for segments, rows in each.segments()
    ]
    if not sets:
        return
    t = np.linspace(0, 1, int(np.clip(_MAX_TEETH / sum(map(len, sets)), 9, 65)))
    samples = [(np.repeat(control, len(t), axis=0), np.tile(t, len(control))) for control in sets]
    feet = np.concatenate([segment_derivatives(*sample, 0)[0] for sample in samples])
    curvatures = np.nan_to_num(
        np.concatenate([segment_curvatures(*sample) for sample in samples]), posinf=0, neginf=0
    )
    sizes = np.linalg.norm(curvatures, axis=1)
    if not sizes.any():
        return
    # Scale the teeth by the 90th percentile of curvature, and limit their length near a cusp.
    typical = np.quantile(sizes[sizes > 0], 0.9)
    tips = (
        feet - curvatures * (comb_scale * _TOOTH_LENGTH / np.maximum(typical, sizes / 3))[:, None]
    )
    yield Strokes(scene.context, np.stack([feet, tips], axis=1), palette.COMB, 0.6)
    rows = tips.reshape(-1, len(t), 3)
    outline = np.stack([rows[:, :-1], rows[:, 1:]], axis=2).reshape(-1, 2, 3)
    yield Strokes(scene.context, outline, palette.COMB, 1.2)


def locate_axes(scene: Scene) -> tuple[Floats, Floats]:
    """Return the origin (3,) and the tips (3, 3) of the axes, in the scene's coordinates."""
    low, high = _to_scene(scene, scene.model.bounds)
    origin = _to_scene(scene, np.zeros(3))
    origin = low if np.linalg.norm(origin) > _FAR_ORIGIN else origin
    return origin, origin + np.diag(np.maximum(high - origin + 0.12, _SHORTEST_AXIS))


def _build_axes(scene: Scene) -> Iterator[Strokes]:
    origin, tips = locate_axes(scene)
    colours = np.array(list(palette.AXES.values()))
    shafts = np.stack([np.tile(origin, (3, 1)), tips], axis=1)
    yield Strokes(scene.context, shafts, colours, 2.0, hidden_opacity=0.3)
    yield Strokes(scene.context, np.stack([tips, tips], axis=1), colours, 8.0, hidden_opacity=0.3)
