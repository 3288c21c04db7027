"""What the left button does while editing or sketching."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from renderer.kernel.vectors import batch_slices
from renderer.support.arrays import Floats, Ints
from renderer.viewer import navigation
from renderer.viewer.editor.canvas import pixel_sides
from renderer.viewer.editor.moving import Handles, transform_points, unite_selections
from renderer.viewer.session import SKETCHING, Session

# The cursor picks a handle or a curve within this many pixels. The value is empirical.
_PICK_RADIUS = 9.0
# A point snaps to the vertical axis within this many pixels. The value is empirical.
_SNAP_RADIUS = 7.0


@dataclass(frozen=True)
class Drag:
    """A drag in progress: `to` receives each pixel (2,) that the cursor moves to."""

    to: Callable[[Floats], None]
    end: Callable[[], None] = lambda: None


class Tools:
    def __init__(self, session: Session) -> None:
        self._session = session
        self.box: tuple[Floats, Floats] | None = None
        self._handles_key: object = None
        self._pixels_key: object = None

    def handles(self) -> tuple[Handles, Floats, Floats]:
        """Return the handles, their pixels (n, 2) and their depths (n,). The result is cached."""
        drawing, settings = self._session.editor.drawing, self._session.shown
        if self._handles_key != (drawing, settings.hide):
            self._handles = Handles.of(drawing, settings.hide)
            self._handles_key = drawing, settings.hide
        if self._pixels_key != (self._handles, settings):
            positions = self._handles.positions
            self._pixels = np.empty((3, len(positions)), np.float32)
            for batch in batch_slices(len(positions), 3):
                pixels, self._pixels[2, batch] = navigation.pixels_of(settings, positions[batch])
                self._pixels[:2, batch] = pixels.T
            self._pixels_key = self._handles, settings
        return self._handles, self._pixels[:2].T, self._pixels[2]

    def within(self, low: Floats, high: Floats) -> Ints:
        """Return the numbers of the handles in the pixel rectangle from `low` to `high`."""
        x, y = self.handles()[1].T
        found = np.flatnonzero((x >= low[0]) & (x <= high[0]))
        return np.asarray(found[(y[found] >= low[1]) & (y[found] <= high[1])])

    def handle_at(self, pixel: Floats) -> int | None:
        handles, pixels, depths = self.handles()
        near = self.within(pixel - _PICK_RADIUS, pixel + _PICK_RADIUS)
        if not len(near):
            return None
        # Among handles about equally near, prefer the one in front, and then the active curve's.
        front = depths[near].min()
        behind = (depths[near] - front) / (np.ptp(depths[near]) + 1e-3 * front)
        is_active = handles.keys[handles.runs(near)] == self._session.editor.active
        score = np.hypot(*(pixels[near] - pixel).T) + 5 * behind - 0.5 * is_active
        return int(near[score.argmin()])

    def on_canvas(self, pixel: Floats, through: Floats | None = None) -> Floats:
        """Return the point (3,) under a pixel, on the canvas or a parallel plane `through` a point.

        The point snaps to the vertical axis, so that a revolved solid closes.
        """
        session = self._session
        through = session.canvas_origin if through is None else through
        point = navigation.unproject(session.settings, pixel, through, session.canvas[2])
        sides = pixel_sides(session.settings, session.canvas, point)
        # Round to the precision of a pixel, since short numbers are easier to read and to edit.
        decimals = -np.floor(np.log10(sides)).astype(int)
        right, up = (round(float(session.canvas[k] @ point), int(decimals[k])) for k in (0, 1))
        right = 0.0 if abs(right) < _SNAP_RADIUS * sides[0] else right
        return np.asarray(np.array([right, up, session.canvas[2] @ through]) @ session.canvas)

    def drag(self, start: Floats, modifiers: frozenset[str]) -> Drag | None:
        """Begin a move or a box selection. Return None if the drag should move the camera."""
        number = None if "ctrl" in modifiers else self.handle_at(start)
        if number is not None:
            return self._begin_move(number, start, "shift" in modifiers)
        if "ctrl" in modifiers or (self._session.mode == SKETCHING and "shift" not in modifiers):
            return self._begin_box_selection(start, "shift" in modifiers)
        return None

    def click(self, pixel: Floats, modifiers: frozenset[str], is_double: bool) -> bool:
        """Handle a click, and return whether it acted on a handle, a curve or the canvas."""
        session, editor = self._session, self._session.editor
        number = self.handle_at(pixel)
        if number is not None and self._click_handle(number, "shift" in modifiers, is_double):
            return True
        curve = navigation.pick_curve(session.model, session.shown, pixel, _PICK_RADIUS)
        if curve and not editor.pen_down:
            body = editor.drawing.body_at(curve.instance)
            editor.active = editor.drawing.item_keys(body)[curve.body_item]
            editor.select({}, {body: curve.instance})
            if is_double:
                self._insert(pixel, curve.fraction)
            return True
        if session.mode == SKETCHING:
            positions = self.handles()[0].positions
            editor.place(self.on_canvas(pixel) if number is None else positions[number])
            return True
        editor.selection = {}
        return False

    def _click_handle(self, number: int, adding: bool, is_double: bool) -> bool:
        """Select a handle, or close the curve being drawn if the handle is its first point.

        While drawing, return False for another element's handle, so that a point is placed on it.
        """
        editor = self._session.editor
        if editor.pen_down:
            sketch, chosen = editor.sketch, self.handles()[0].selection(np.array([number]))
            own = None if editor.active is None else chosen.get(editor.active)
            if own is None:
                return False
            if sketch is not None and own[0] == 0 and len(sketch.points) > 2:
                editor.set_closed(True)
                return True
        self._select(np.array([number]), adding)
        editor.pen_down &= not is_double
        return True

    def _select(self, numbers: Ints, adding: bool) -> None:
        editor, handles = self._session.editor, self.handles()[0]
        chosen = handles.selection(numbers)
        chosen = unite_selections(editor.selection, chosen) if adding else chosen
        editor.select(chosen, handles.placements(numbers))

    def _begin_move(self, number: int, start: Floats, adding: bool) -> Drag:
        session, editor = self._session, self._session.editor
        handles = self.handles()[0]
        chosen = handles.selection(np.array([number]))
        is_selected = any(i[0] in editor.selection.get(key, ()) for key, i in chosen.items())
        self._select(np.array([number]), adding or is_selected)
        anchor = handles.positions[number].copy()
        grip = navigation.pixels_of(session.settings, anchor)[0] - start
        move = editor.begin_move(anchor)

        def to(pixel: Floats) -> None:
            editor.history.preview(move.to(self._find_drag_position(anchor, pixel + grip)))

        return Drag(to, editor.end_move)

    def _find_drag_position(self, anchor: Floats, pixel: Floats) -> Floats:
        """Return the position (3,) that the anchor is dragged to when it is under `pixel`."""
        session = self._session
        if session.editor.axis is not None:
            # Find the point of the axis that comes nearest to the cursor's ray.
            axis = np.eye(3)[session.editor.axis]
            origin, direction = navigation.ray(session.settings, pixel)
            across = axis - (axis @ direction) * direction
            visible = across @ across > 1e-3
            reach = (origin - anchor) @ across / (across @ across) if visible else 0
            return np.asarray(anchor + reach * axis)
        sight = navigation.sight(session.settings)
        faces_canvas = abs(sight @ session.canvas[2]) > (1 - 1e-9) * np.linalg.norm(sight)
        if session.editor.sketch is not None and (session.mode == SKETCHING or faces_canvas):
            return self.on_canvas(pixel, anchor)
        return navigation.unproject(session.settings, pixel, anchor)

    def _begin_box_selection(self, start: Floats, adding: bool) -> Drag:
        def to(pixel: Floats) -> None:
            self.box = np.minimum(start, pixel), np.maximum(start, pixel)

        def end() -> None:
            self._select(self.within(*self.box) if self.box else np.zeros(0, int), adding)
            self.box = None

        return Drag(to, end)

    def _insert(self, pixel: Floats, fraction: float) -> None:
        """Insert a control point at a fraction of the active curve's domain."""
        session, editor = self._session, self._session.editor
        sketch = editor.sketch
        assert sketch is not None and editor.active is not None
        if (sketch.step > 1 and not sketch.one_piece) or sketch.basis == "hermite":
            # One more point would shift every later point's role, so the piece is split instead.
            editor.split(fraction)
            return
        polygon = np.vstack([sketch.points, sketch.points[:1]]) if sketch.closed else sketch.points
        in_model = transform_points(polygon, editor.transform(editor.active))
        corners = navigation.pixels_of(session.settings, in_model)[0]
        leg = int(navigation.measure_to_polylines(corners, pixel)[0].argmin())
        curve = sketch.complete()
        editor.insert(leg + 1, curve.evaluate(np.interp(fraction, (0, 1), curve.domain)))
