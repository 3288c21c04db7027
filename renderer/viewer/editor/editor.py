"""The commands that change the drawing. Each is one step of undo."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from renderer.kernel.vectors import normalize
from renderer.splines.curve import Curve
from renderer.support.arrays import Floats
from renderer.support.errors import InputError
from renderer.viewer.editor import degrees, handles, joins
from renderer.viewer.editor import sketch as sketches
from renderer.viewer.editor.derived_surfaces import EXTRUDED, REVOLVED, Follower, with_nested
from renderer.viewer.editor.drawing import Element, body_of, items_of
from renderer.viewer.editor.figure import Figure
from renderer.viewer.editor.history import History
from renderer.viewer.editor.moving import Move, placed, with_copies
from renderer.viewer.editor.selection import Selector
from renderer.viewer.editor.sketch import Sketch

# A new extrusion's depth, as a share of its profiles' width or height, whichever is less.
_DEPTH = 0.35
# Rebuilding the topology after a move finds seams that it made, but takes long for many patches.
_MOST_PATCHES_TO_RECONNECT = 5000


class Editor(Selector):
    def __init__(self, history: History, say: Callable[[str], None]) -> None:
        super().__init__(history)
        self._say, self.figure = say, Figure(self)
        self.basis, self.degree = "bezier", 3  # of new curves
        self.axis: int | None = None  # the only one that a drag moves along
        self.keep_smooth = False
        self.keep_shape = False  # when the basis is changed

    def undo(self) -> None:
        self.history.undo()
        self._forget_what_is_gone()

    def redo(self) -> None:
        self.history.redo()
        self._forget_what_is_gone()

    def escape(self) -> bool:
        """Stop playing, or else end the curve and deselect. Says whether there was any to do."""
        if self.figure.is_playing:
            self.figure.is_playing = False
            return True
        was_busy = self.pen_down or bool(self.selection)
        self.pen_down, self.selection = False, {}
        return was_busy

    # Control points

    def begin_move(self, anchor: Floats) -> Move:
        move = Move(self.drawing, self.selection, anchor, self.keep_smooth, self.placements)
        if not move.closed:
            self._say("A seam here cannot follow this move, and will open.")
        elif not move.smooth:
            self._say("A seam here cannot stay exactly smooth.")
        elif move.moves_faces and len(self.drawing.bodies[body_of(min(self.selection))].items) > 1:
            self._say("A trimmed face keeps its loops, so it may come apart from its neighbours.")
        return move

    def end_move(self) -> None:
        drawing = self.drawing
        patches = sum(drawing.bodies[k].patch_count for k in {*map(body_of, self.selection)})
        if self.history.is_previewing and patches <= _MOST_PATCHES_TO_RECONNECT:
            drawing = drawing.changed({key: drawing.elements[key] for key in self.selection})
        self.history.commit(drawing)

    def set_coordinate(self, axis: int, value: float) -> None:
        if (anchor := self.anchor) is not None:
            place = np.where(np.arange(3) == axis, value, anchor)
            self.history.preview(self.begin_move(anchor).to(place))
            self.end_move()

    def set_weight(self, value: float) -> None:
        if not 0 < value < np.inf:
            raise InputError(f"a weight must be positive, not {value:g}")
        if self.first is not None and (old := handles.weight(*self.first)):
            chosen = with_copies(self.drawing, self.selection).items()
            self._apply(
                {k: handles.reweighted(self.drawing.elements[k], i, value / old) for k, i in chosen}
            )

    # Curves

    def place(self, point: Floats) -> None:
        """Add a point of the model to the curve being drawn, or start a curve with it."""
        sketch, key = self.sketch, self.active
        if self.pen_down and sketch is not None and key is not None:
            own = placed(point, np.linalg.inv(self.transform(key)))
            sketch = sketches.inserted(sketch, len(sketch.points), own)
        else:
            start = Sketch("bezier", point[None], degree=self.degree, name="sketch")
            key, sketch = self.drawing.free_key(), sketches.switched(start, self.basis)
        self._apply({key: sketch})
        self.active, self.pen_down = key, True
        self.selection = {key: np.array([len(sketch.points) - 1])}

    def insert(self, index: int, point: Floats) -> None:
        self._edit(lambda sketch: sketches.inserted(sketch, index, point))
        assert self.active is not None
        self.selection = {self.active: np.array([index])}

    def delete(self) -> None:
        changes: dict[int, Element | None] = {}
        for key, index in self.selection.items():
            sketch = self.drawing.sketch(key)
            if sketch is None:
                raise InputError("a surface's control points can be moved, but not deleted")
            left = sketches.without(sketch, np.unique(index % len(sketch.points)))
            changes[key] = _with_holds(left) if len(left.points) else None
        if not changes and self.active is not None:
            changes[self.active] = None
        self._apply(changes)
        self.selection = {}

    def clear(self) -> None:
        self._apply(dict.fromkeys(self.drawing.elements))

    def set_closed(self, closed: bool) -> None:
        self._edit(lambda sketch: _with_holds(sketches.with_closure(sketch, closed)))
        self.pen_down = False

    def set_basis(self, kind: str) -> None:
        if self.sketch is not None and self.sketch.kind != kind:
            change = sketches.converted if self.keep_shape else sketches.switched
            self._edit(lambda sketch: change(sketch, kind))
        self.basis = kind

    def set_degree(self, degree: int) -> None:
        """Read the same points with another degree, which new curves then have too."""
        if (sketch := self.sketch) is not None:
            result = degrees.with_degree(sketch, degree)
            if result.curve is None and sketch.curve is not None and not self.pen_down:
                raise InputError(f"degree {degree} needs {degree + 1} points; Raise adds them")
            self._edit(lambda _: result)
        self.degree = degrees.checked_degree(degree)

    def raise_degree(self) -> None:
        self._edit(degrees.raised)

    def split(self, share: float | None = None) -> None:
        """Add a join or a knot at a share of the parameters, by default the construction's."""
        at = self.figure.parameters["t"] if share is None else share
        self._edit(lambda s: joins.split_at(s, float(np.interp(at, (0, 1), s.complete().domain))))

    def insert_knot(self, t: float) -> None:
        self._edit(lambda sketch: degrees.with_knot(sketch, t))

    def drag_knot(self, index: int, t: float) -> None:
        """Preview a knot at t, until `end_move`."""
        assert self.active is not None
        moved = degrees.with_knot_moved(self._active_sketch(), index, t)
        self.history.preview(self.drawing.changed({self.active: moved}))

    def hold(self, kind: str) -> None:
        """Constrain the selected join, or cut there. A curve's end is joined to another end."""
        sketch, key, index = self.sketch, self.active, self.chosen_point
        if sketch is None or key is None or index is None:
            raise InputError("select the point at which two pieces meet")
        chain, join = joins.nearest_join(sketch, index)
        changes: dict[int, Element | None] = {}
        if kind == "free":
            if joins.is_end(chain, join):
                return
            keys = key, self.drawing.free_key(body_of(key))
            changes = dict(zip(keys, joins.cut(chain, join), strict=False))
            join = 0 if chain.closed else join
        else:
            if joins.is_end(chain, join):
                other_key, other, end = self._end_beside(key, chain, join)
                changes[other_key] = None
                chain, join = joins.merged(chain, join, other, end)
            changes[key] = result = joins.held(chain, join, kind)
            join = join // chain.step * result.step
        self._apply(changes)
        self.selection, self.pen_down = {key: np.array([join])}, False
        if sketch.basis != "bezier":
            self._say("The curve is now a Bézier chain of the same shape, whose joins can be held.")

    def _end_beside(self, key: int, chain: Sketch, join: int) -> tuple[int, Sketch, int]:
        """Another end that is selected too, or that lies in the same place."""
        for other_key in self.drawing.by_body[body_of(key)]:
            other = chain if other_key == key else self.drawing.sketch(other_key)
            if other is None or other.curve is None:
                continue
            selected = handles.positions(
                self.drawing.elements[other_key], self.selection.get(other_key, slice(0))
            )
            other = sketches.converted(other, "bezier")
            for end, point in joins.ends_of(other).items():
                beside = np.vstack([chain.points[join], selected])
                if (other_key, end) != (key, join) and (beside == point).all(axis=1).any():
                    return other_key, other, end
        raise InputError("this is an end of the curve; select another end as well, to join them")

    # Surfaces from curves

    def sweep(self, kind: str, canvas: Floats, hide: tuple[str, ...] = ()) -> None:
        """Revolve about the canvas's upright axis, or extrude away from its front.

        With no curve chosen, all are taken. An extrusion takes in an outline's holes.
        """
        drawing = self.drawing
        curves = {
            key: curve
            for key, element in drawing.elements.items()
            for curve in items_of(element)
            if isinstance(curve, Curve) and (curve.group or curve.name) not in hide
        }
        chosen = curves if self.active is None else curves.keys() & {*self.selection, self.active}
        if not chosen:
            raise InputError("draw or select a whole curve first")
        across = np.concatenate([self.positions(key) for key in chosen])
        depth = _DEPTH * (np.ptp(across @ canvas[:2].T, axis=0).min() or np.ptp(across, 0).max())
        vector = canvas[1] if kind == REVOLVED else -canvas[2] * float(f"{depth:.2g}")
        changes: dict[int, Element | None] = {}
        for body in {*map(body_of, chosen)}:
            profiles = sorted(key for key in chosen if body_of(key) == body)
            own = np.linalg.solve(self.transform(profiles[0])[:3, :3], vector)
            if kind == EXTRUDED:
                beside = {key: curve for key, curve in curves.items() if body_of(key) == body}
                profiles = with_nested(profiles, beside, own)
            earlier = [key for profile in profiles for key in drawing.followers(profile)]
            changes |= dict.fromkeys(earlier)
            changes[min(earlier, default=drawing.free_key(body))] = Follower(
                tuple(profiles), kind, own
            )
        self._apply(changes)
        self.pen_down = False
        for follower in self.followers.values():
            if follower.why_open:
                self._say(f"The ends are left open: {follower.why_open}")

    @property
    def followers(self) -> dict[int, Follower]:
        """The active curve's; or with no curve chosen, all."""
        if self.active is not None:
            return self.drawing.followers(self.active)
        return {k: f for k, f in self.drawing.elements.items() if isinstance(f, Follower)}

    def set_depth(self, depth: float) -> None:
        extruded = {k: f for k, f in self.followers.items() if f.kind == EXTRUDED}
        self._apply(
            {k: replace(f, vector=depth * normalize(f.vector)) for k, f in extruded.items()}
        )

    def detach(self) -> None:
        """Make the curve's surface an ordinary one, with control points of its own to edit."""
        changes: dict[int, Element | None] = {}
        for key, follower in self.followers.items():
            changes |= self.drawing.detached(key, follower, changes)
        self._apply(changes)

    def _active_sketch(self) -> Sketch:
        if self.sketch is None:
            raise InputError("select a curve first")
        return self.sketch

    def _edit(self, change: Callable[[Sketch], Sketch]) -> None:
        result = change(self._active_sketch())
        assert self.active is not None
        self._apply({self.active: result})
        self.selection = {}

    def _apply(self, changes: Mapping[int, Element | None]) -> None:
        if changes:
            self.history.commit(self.drawing.changed(changes))
            self._forget_what_is_gone()


def _with_holds(sketch: Sketch) -> Sketch:
    return joins.with_holds_kept(sketch, sketch, np.zeros(0, int))
