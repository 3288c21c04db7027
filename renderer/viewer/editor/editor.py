"""The commands that change the drawing. Each is one step of undo."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace

import numpy as np

from renderer.kernel.vectors import normalize
from renderer.splines.curve import Curve
from renderer.support.arrays import Floats
from renderer.support.errors import InputError
from renderer.viewer.editor import degrees, handles, joins
from renderer.viewer.editor import sketch as sketches
from renderer.viewer.editor.derived_surfaces import (
    EXTRUDED,
    REVOLVED,
    DerivedSurface,
    add_nested_outlines,
)
from renderer.viewer.editor.drawing import Element, body_of, items_of
from renderer.viewer.editor.figure import Figure
from renderer.viewer.editor.history import History
from renderer.viewer.editor.moving import Move, add_coincident, transform_points
from renderer.viewer.editor.selection import Selector
from renderer.viewer.editor.sketch import Sketch

# A new extrusion's depth, as a fraction of its profiles' width or height, whichever is less. It was
# chosen by eye.
_DEPTH_FRACTION = 0.35
# Rebuilding the topology after a move finds new seams, but is slow for more patches than this.
_MAX_PATCHES_TO_RECONNECT = 5000


class Editor(Selector):
    def __init__(self, history: History, say: Callable[[str], None]) -> None:
        super().__init__(history)
        self._say, self.figure = say, Figure(self)
        self.basis, self.degree = "bezier", 3  # of new curves
        self.axis: int | None = None  # if set, drags move only along this axis
        self.keep_smooth = False  # whether moves keep smooth seams smooth
        self.keep_shape = False  # whether a change of basis keeps the shape or the points

    def undo(self) -> None:
        self.history.undo()
        self._prune_selection()

    def redo(self) -> None:
        self.history.redo()
        self._prune_selection()

    def escape(self) -> bool:
        """Stop playing, or else end the curve and deselect. Return whether anything changed."""
        if self.figure.is_playing:
            self.figure.is_playing = False
            return True
        was_busy = self.pen_down or bool(self.selection)
        self.pen_down, self.selection = False, {}
        return was_busy

    # Control points

    def begin_move(self, anchor: Floats) -> Move:
        """Prepare to move the selection by its point `anchor` (3,). Warn if seams will break."""
        move = Move(self.drawing, self.selection, anchor, self.keep_smooth, self.placements)
        if not move.closed:
            self._say("A seam here cannot follow this move, and will open.")
        elif not move.smooth:
            self._say("A seam here cannot stay exactly smooth.")
        elif move.moves_faces and len(self.drawing.bodies[body_of(min(self.selection))].items) > 1:
            self._say("A trimmed face keeps its loops, so it may come apart from its neighbours.")
        return move

    def end_move(self) -> None:
        """Commit the previewed drawing as one step of undo."""
        drawing = self.drawing
        patches = sum(drawing.bodies[k].patch_count for k in {*map(body_of, self.selection)})
        if self.history.is_previewing and patches <= _MAX_PATCHES_TO_RECONNECT:
            drawing = drawing.changed({key: drawing.elements[key] for key in self.selection})
        self.history.commit(drawing)

    def set_coordinate(self, axis: int, value: float) -> None:
        if (anchor := self.anchor) is not None:
            position = np.where(np.arange(3) == axis, value, anchor)
            self.history.preview(self.begin_move(anchor).to(position))
            self.end_move()

    def set_weight(self, value: float) -> None:
        if not 0 < value < np.inf:
            raise InputError(f"a weight must be positive, not {value:g}")
        if self.first is not None and (old := handles.weight(*self.first)):
            chosen = add_coincident(self.drawing, self.selection).items()
            self._apply(
                {
                    k: handles.scale_weights(self.drawing.elements[k], i, value / old)
                    for k, i in chosen
                }
            )

    # Curves

    def place(self, point: Floats) -> None:
        """Add a point of the model to the curve being drawn, or start a curve with it."""
        sketch, key = self.sketch, self.active
        if self.pen_down and sketch is not None and key is not None:
            own = transform_points(point, np.linalg.inv(self.transform(key)))
            sketch = sketches.insert_point(sketch, len(sketch.points), own)
        else:
            start = Sketch("bezier", point[None], degree=self.degree, name="sketch")
            key, sketch = self.drawing.free_key(), sketches.switch_basis(start, self.basis)
        self._apply({key: sketch})
        self.active, self.pen_down = key, True
        self.selection = {key: np.array([len(sketch.points) - 1])}

    def insert(self, index: int, point: Floats) -> None:
        self._edit(lambda sketch: sketches.insert_point(sketch, index, point))
        assert self.active is not None
        self.selection = {self.active: np.array([index])}

    def delete(self) -> None:
        changes: dict[int, Element | None] = {}
        for key, index in self.selection.items():
            sketch = self.drawing.sketch(key)
            if sketch is None:
                raise InputError("a surface's control points can be moved, but not deleted")
            remaining = sketches.delete_points(sketch, np.unique(index % len(sketch.points)))
            changes[key] = _restore_continuity(remaining) if len(remaining.points) else None
        if not changes and self.active is not None:
            changes[self.active] = None
        self._apply(changes)
        self.selection = {}

    def clear(self) -> None:
        self._apply(dict.fromkeys(self.drawing.elements))

    def set_closed(self, closed: bool) -> None:
        self._edit(lambda sketch: _restore_continuity(sketches.set_closure(sketch, closed)))
        self.pen_down = False

    def set_basis(self, kind: str) -> None:
        if self.sketch is not None and self.sketch.kind != kind:
            change = sketches.convert_basis if self.keep_shape else sketches.switch_basis
            self._edit(lambda sketch: change(sketch, kind))
        self.basis = kind

    def set_degree(self, degree: int) -> None:
        """Reinterpret the active curve's points with another degree, which new curves get too."""
        if (sketch := self.sketch) is not None:
            result = degrees.change_degree(sketch, degree)
            if result.curve is None and sketch.curve is not None and not self.pen_down:
                raise InputError(f"degree {degree} needs {degree + 1} points; Raise adds them")
            self._edit(lambda _: result)
        self.degree = degrees.check_degree(degree)

    def raise_degree(self) -> None:
        self._edit(degrees.elevate_degree)

    def split(self, fraction: float | None = None) -> None:
        """Add a join or a knot at a fraction of the domain, by default at the construction's t."""
        at = self.figure.parameters["t"] if fraction is None else fraction
        self._edit(lambda s: joins.split_at(s, float(np.interp(at, (0, 1), s.complete().domain))))

    def insert_knot(self, t: float) -> None:
        self._edit(lambda sketch: degrees.insert_knot(sketch, t))

    def drag_knot(self, index: int, t: float) -> None:
        """Preview a knot at t, until `end_move`."""
        assert self.active is not None
        moved = degrees.move_knot(self._active_sketch(), index, t)
        self.history.preview(self.drawing.changed({self.active: moved}))

    def hold(self, kind: str) -> None:
        """Constrain the selected join to C0, G1 or C1, or cut the curve there if `kind` is "free".

        Constraining the end of a curve first merges it with another end.
        """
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
                other_key, other, end = self._find_other_end(key, chain, join)
                changes[other_key] = None
                chain, join = joins.merge_chains(chain, join, other, end)
            changes[key] = result = joins.constrain_join(chain, join, kind)
            join = join // chain.step * result.step
        self._apply(changes)
        self.selection, self.pen_down = {key: np.array([join])}, False
        if sketch.basis != "bezier":
            self._say("The curve is now a Bézier chain of the same shape, whose joins can be held.")

    def _find_other_end(self, key: int, chain: Sketch, join: int) -> tuple[int, Sketch, int]:
        """Find another curve end that is selected or coincides with the join.

        Return its curve's key, that curve as a Bézier chain, and the index of the end.
        """
        for other_key in self.drawing.by_body[body_of(key)]:
            other = chain if other_key == key else self.drawing.sketch(other_key)
            if other is None or other.curve is None:
                continue
            selected = handles.positions(
                self.drawing.elements[other_key], self.selection.get(other_key, slice(0))
            )
            other_chain = sketches.convert_basis(other, "bezier")
            for end, point in joins.ends_of(other_chain).items():
                beside = np.vstack([chain.points[join], selected])
                if (other_key, end) != (key, join) and (beside == point).all(axis=1).any():
                    return other_key, other_chain, end
        raise InputError("this is an end of the curve; select another end as well, to join them")

    # Surfaces from curves

    def sweep(self, kind: str, canvas: Floats, hide: tuple[str, ...] = ()) -> None:
        """Revolve about the vertical axis of `canvas` (3, 3), or extrude away from the viewer.

        If no curve is active, all visible curves are swept. An extrusion includes the holes of
        its outlines.
        """
        curves = {
            key: curve
            for key, element in self.drawing.elements.items()
            for curve in items_of(element)
            if isinstance(curve, Curve) and (curve.group or curve.name) not in hide
        }
        chosen = curves if self.active is None else curves.keys() & {*self.selection, self.active}
        if not chosen:
            raise InputError("draw or select a whole curve first")
        vector = canvas[1] if kind == REVOLVED else -canvas[2] * self._choose_depth(chosen, canvas)
        changes: dict[int, Element | None] = {}
        for body in {*map(body_of, chosen)}:
            profiles = sorted(key for key in chosen if body_of(key) == body)
            changes |= self._sweep_profiles(kind, profiles, vector, curves)
        self._apply(changes)
        self.pen_down = False
        for derived in self.derived_surfaces.values():
            if derived.why_open:
                self._say(f"The ends are left open: {derived.why_open}")

    def _choose_depth(self, profiles: Iterable[int], canvas: Floats) -> float:
        """Return a depth for a new extrusion, rounded to two significant digits."""
        points = np.concatenate([self.positions(key) for key in profiles])
        size = np.ptp(points @ canvas[:2].T, axis=0).min() or np.ptp(points, axis=0).max()
        return float(f"{_DEPTH_FRACTION * size:.2g}")

    def _sweep_profiles(
        self, kind: str, profiles: list[int], vector: Floats, curves: Mapping[int, Curve]
    ) -> dict[int, Element | None]:
        """Return the changes that sweep some profiles of one body and remove their old sweeps."""
        body = body_of(profiles[0])
        local_vector = np.linalg.solve(self.transform(profiles[0])[:3, :3], vector)
        if kind == EXTRUDED:
            in_body = {key: curve for key, curve in curves.items() if body_of(key) == body}
            profiles = add_nested_outlines(profiles, in_body, local_vector)
        earlier = [key for profile in profiles for key in self.drawing.derived_from(profile)]
        changes: dict[int, Element | None] = dict.fromkeys(earlier)
        new_key = min(earlier, default=self.drawing.free_key(body))
        changes[new_key] = DerivedSurface(tuple(profiles), kind, local_vector)
        return changes

    @property
    def derived_surfaces(self) -> dict[int, DerivedSurface]:
        """The surfaces derived from the active curve, or all of them if no curve is active."""
        if self.active is not None:
            return self.drawing.derived_from(self.active)
        return {
            k: each for k, each in self.drawing.elements.items() if isinstance(each, DerivedSurface)
        }

    def set_depth(self, depth: float) -> None:
        extruded = {k: each for k, each in self.derived_surfaces.items() if each.kind == EXTRUDED}
        self._apply(
            {
                k: replace(each, vector=depth * normalize(each.vector))
                for k, each in extruded.items()
            }
        )

    def detach(self) -> None:
        """Make the curve's surface an ordinary one, with control points of its own to edit."""
        changes: dict[int, Element | None] = {}
        for key, derived in self.derived_surfaces.items():
            changes |= self.drawing.detach(key, derived, changes)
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
            self._prune_selection()


def _restore_continuity(sketch: Sketch) -> Sketch:
    return joins.enforce_continuity(sketch, sketch, np.zeros(0, int))
