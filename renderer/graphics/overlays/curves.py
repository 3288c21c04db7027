"""A scene's curves as strokes, which are tessellated again for each view."""

from collections import defaultdict

import numpy as np

from renderer.graphics import palette
from renderer.graphics.gl.strokes import Strokes
from renderer.graphics.overlays import subjects
from renderer.graphics.overlays.placed import PlacedBody, shown_bodies
from renderer.graphics.scene import Scene
from renderer.model.model import Model
from renderer.splines.curve import Curve
from renderer.support.arrays import Floats, Ints
from renderer.support.settings import DEFAULT_PIXEL_ERROR, Settings
from renderer.tessellation.patch_mesh import rescale_control_points
from renderer.tessellation.screen.frustum import Frustum
from renderer.tessellation.screen.polylines import tessellate_segments

# In pixels. The value is a matter of appearance.
CURVE_WIDTH = 2.6
# Curves get this fraction of the pixel error, since corners are more noticeable on a line than on a
# silhouette.
_FRACTION_OF_PIXEL_ERROR = 0.25
# A model with at least this many kinds of curve is taken to compare them, and each kind gets a
# colour.
_COMPARED_BASES = 3
BASIS_TITLES = {
    "bezier": "Bézier",
    "hermite": "Hermite",
    "interpolating": "Interpolating",
    "catmull_rom": "Catmull-Rom",
    "bspline": "B-spline",
    "natural": "Natural spline",
    "nurbs": "NURBS",
}


def basis_colours(scene: Scene, settings: Settings) -> dict[str, Floats]:
    """Return a colour for each kind of curve, or none if something else colours the curves."""
    is_plain = settings.color is None and settings.shading not in ("patches", "parts")
    return scene.cached("bases", lambda: compared_bases(scene.model)) if is_plain else {}


def compared_bases(model: Model) -> dict[str, Floats]:
    """Return a colour for each kind of uncoloured curve, if there are enough kinds to compare."""
    bodies = dict.fromkeys(each.body for each in model.instances if each.color is None)
    pairs = (pair for body in bodies for pair in zip(body.items, body.colors, strict=True))
    bases = dict.fromkeys(c.basis for c, rgb in pairs if isinstance(c, Curve) and not rgb)
    return dict(zip(bases, palette.DISTINCT, strict=False)) if len(bases) >= _COMPARED_BASES else {}


def compared_curves(scene: Scene, settings: Settings) -> list[Curve]:
    """Return the shown curves if each is of a different kind and has that kind's colour."""
    if not (bases := basis_colours(scene, settings)):
        return []
    numbers = subjects.shown_curves(scene.model, settings.hide)[: len(bases) + 1]
    curves = [subjects.curve_at(scene.model, number) for number in numbers.tolist()]
    kinds = {curve.basis for curve in curves}
    return curves if len(kinds) == len(curves) and kinds <= {*bases} else []


def curve_colour(scene: Scene, settings: Settings, number: int) -> Floats:
    """Return the colour (3,) of the model's curve with this number."""
    index, own = subjects.locate(scene.model, "curve", number)
    instance = scene.model.instances[index]
    shown = np.ones(len(instance.body.items), bool)
    alone = PlacedBody(instance.body, shown, np.array([index]), instance.transform[None])
    item = subjects.curve_items(instance.body)[own]
    return np.asarray(_item_colours(scene, settings, alone)[0, item])


def curve_strokes(scene: Scene, settings: Settings, frustum: Frustum) -> Strokes:
    """Return all the shown curves as strokes in view space."""
    look = settings.color, settings.shading
    lines: list[Floats] = [np.zeros((0, 2, 3))]
    colours: list[Floats] = [np.zeros((0, 3))]
    for control, own in scene.cached("curves", lambda: _gather_segments(scene, settings), look):
        polyline, row = curve_chords(scene, settings, frustum, control)
        lines.append(polyline)
        colours.append(own[row])
    return Strokes(scene.context, np.concatenate(lines), np.concatenate(colours), CURVE_WIDTH)


def curve_chords(
    scene: Scene, settings: Settings, frustum: Frustum, control: Floats
) -> tuple[Floats, Ints]:
    """Return view-space chords (m, 2, 3) of segments (n, p+1, 4), and each chord's segment (m,)."""
    error = _FRACTION_OF_PIXEL_ERROR * (settings.pixel_error or DEFAULT_PIXEL_ERROR)
    return tessellate_segments(
        rescale_control_points(control, scene.origin, scene.scale), frustum, error
    )


def _gather_segments(scene: Scene, settings: Settings) -> list[tuple[Floats, Floats]]:
    """Return, for each degree, the segments of all instances, and their colours."""
    controls, colours = defaultdict(list), defaultdict(list)
    for each in shown_bodies(scene):
        if each.body.segment_sets:
            by_item = _item_colours(scene, settings, each)
        for segments, rows in each.segments():
            own = by_item[:, segments.source[rows]]
            if settings.shading == "patches":
                own[:] = palette.distinct(segments.ids[rows])
            controls[segments.degree].append(each.control(segments.control[rows]))
            colours[segments.degree].append(own.reshape(-1, 3))
    return [(np.concatenate(controls[p]), np.concatenate(colours[p])) for p in controls]


def _item_colours(scene: Scene, settings: Settings, each: PlacedBody) -> Floats:
    """Return the colours (instances, items, 3) of a body's items.

    An item's own colour takes precedence, then its part's colour, and then its kind's.
    """
    body, by_basis = each.body, basis_colours(scene, settings)
    if settings.shading == "parts":
        # As with surfaces, items in no part, or in the only part, are coloured by their groups.
        instances = scene.model.instances
        numbers = np.repeat(each.instances[:, None], len(body.item_groups), axis=1)
        if each.instances[0] == 0 and (len(instances) == 1 or not instances[0].address):
            numbers[0] = np.where(body.item_groups, len(instances) - 1 + body.item_groups, 0)
        return palette.distinct(numbers.ravel()).reshape(*numbers.shape, 3)
    colours = np.tile(settings.base_color[:3], (len(each.instances), len(body.items), 1))
    if settings.color is not None:
        return colours
    if by_basis:
        for index, item in enumerate(body.items):
            if isinstance(item, Curve) and item.basis in by_basis:
                colours[:, index] = by_basis[item.basis]
    for row, index in enumerate(each.instances):
        if rgb := scene.model.instances[index].color:
            colours[row] = rgb[:3]
    for index, rgb in enumerate(body.colors):
        if rgb:
            colours[:, index] = rgb[:3]
    return colours
