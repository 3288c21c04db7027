"""Find the visible handles, and move a selection of them.

Coincident control points of one body move together. Further points follow where a seam would
otherwise open (see `seams`).
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from renderer.brep.face import Face
from renderer.kernel import vectors
from renderer.kernel.ragged import ragged_starts
from renderer.kernel.vectors import batch_slices, diagonal
from renderer.model.part import IDENTITY
from renderer.splines.patches import Patches
from renderer.splines.surface import Surface
from renderer.support.arrays import Floats, Ints
from renderer.viewer.editor import handles
from renderer.viewer.editor.derived_surfaces import DerivedSurface
from renderer.viewer.editor.drawing import Drawing, body_of
from renderer.viewer.editor.seams import propagate_move
from renderer.viewer.editor.tree import ROOT

# The indices of the selected handles, by the key of their element.
Selection = Mapping[int, Ints]
# For each body's number, the index of the instance in which that body is being edited.
Placements = Mapping[int, int]
# Control points coincide within this fraction of their body's diagonal, which allows for rounding.
_SAME_POINT = 1e-9
_SURFACES = Patches, Surface, Face


def transform_of(drawing: Drawing, placements: Placements, key: int) -> Floats:
    """Return the matrix (4, 4) from an element's coordinates to the model's.

    A body that has no entry in `placements` uses its first instance.
    """
    body = body_of(key)
    indices = drawing.instances.get(body, [])
    if body == ROOT or not indices:
        return IDENTITY
    index = placements[body] if placements.get(body) in indices else indices[0]
    return drawing.model.instances[index].transform


def transform_points(points: Floats, transform: Floats) -> Floats:
    """Apply an affine transform (4, 4) to points (..., 3). The identity returns the same array."""
    return points if transform is IDENTITY else vectors.transform_points(points, transform)


@dataclass(frozen=True, eq=False)
class Handles:
    """All visible handles, numbered consecutively, with one run per element of each instance."""

    positions: Floats  # (n, 3) in the model's coordinates
    keys: Ints  # (runs,) the key of each run's element
    instances: Ints  # (runs,) the index of each run's instance, or -1 if it has none
    starts: Ints  # the number of each run's first handle

    @classmethod
    def of(cls, drawing: Drawing, hide: tuple[str, ...]) -> "Handles":
        instances, hidden = drawing.model.instances, {*hide}
        positions, runs = [], [np.zeros((3, 0), int)]
        for body, elements in drawing.by_body.items():
            shown = {
                key: handles.positions(element)
                for key, element in elements.items()
                if not isinstance(element, DerivedSurface)
                and (element.group or element.name) not in hidden
            }
            if not shown:
                continue
            own = (
                np.concatenate([*shown.values()]) if len(shown) > 1 else next(iter(shown.values()))
            )
            # The rows are the key, the instance and the number of handles of each run.
            run = np.array([[*shown], [0] * len(shown), [*map(len, shown.values())]])
            # A sketch with too few points for a curve is in no instance yet.
            for index in drawing.instances.get(body, [-1] if body == ROOT else []):
                if index < 0 or hidden.isdisjoint(instances[index].labels):
                    positions.append(
                        own if index < 0 else transform_points(own, instances[index].transform)
                    )
                    runs.append(run + np.array([[0], [index], [0]]))
        keys, indices, counts = np.concatenate(runs, axis=1)
        joined = (
            positions[0] if len(positions) == 1 else np.concatenate([np.zeros((0, 3)), *positions])
        )
        return cls(joined, keys, indices, ragged_starts(counts))

    def runs(self, numbers: Ints) -> Ints:
        """Return the run that contains each of the numbered handles."""
        return np.searchsorted(self.starts, numbers, "right") - 1

    def selection(self, numbers: Ints) -> Selection:
        """Convert handle numbers to indices within their elements."""
        run = self.runs(numbers)
        keys, own = self.keys[run], numbers - self.starts[run]
        return {int(key): np.unique(own[keys == key]) for key in np.unique(keys)}

    def placements(self, numbers: Ints) -> Placements:
        """Return the instances in which the numbered handles lie."""
        runs = np.unique(self.runs(numbers))
        return {body_of(int(self.keys[run])): int(self.instances[run]) for run in runs}


def unite_selections(a: Selection, b: Selection) -> Selection:
    return {**a, **b, **{key: np.union1d(a[key], b[key]) for key in a.keys() & b.keys()}}


def add_coincident(drawing: Drawing, selection: Selection) -> Selection:
    """Extend a selection by the coincident control points of other patches in the same body."""
    for body in {*map(body_of, selection)}:
        selection = unite_selections(selection, _find_coincident(drawing, body, selection))
    return selection


def _find_coincident(drawing: Drawing, body: int, selection: Selection) -> Selection:
    """Find a body's surface handles that coincide with selected ones, by spatial hashing."""
    surfaces = {k: e for k, e in drawing.by_body[body].items() if isinstance(e, _SURFACES)}
    chosen = [
        handles.positions(surfaces[key], selection[key])
        for key in selection.keys() & surfaces.keys()
    ]
    if not chosen:
        return {}
    points = np.concatenate(chosen)
    cell = _SAME_POINT * diagonal(drawing.bodies[body].bounds) or 1.0
    low, high = points.min(axis=0) - cell, points.max(axis=0) + cell

    def hash_cells(positions: Floats) -> Ints:
        """Return the hash (k,) of the grid cell of each of the positions (k, 3)."""
        return np.asarray(
            np.rint((positions - points[0]) / cell).astype(np.int64) @ (1, 2**21 + 1, 2**42 + 7)
        )

    copies, wanted = {}, hash_cells(points)
    for key, element in surfaces.items():
        count, same = handles.point_count(element), [np.zeros(0, int)]
        for batch in batch_slices(count, 3):
            own = handles.positions(element, slice(*batch.indices(count)))
            near = np.flatnonzero((own[:, 0] >= low[0]) & (own[:, 0] <= high[0]))
            near = near[((own[near] >= low) & (own[near] <= high)).all(axis=1)]
            if len(near):
                same.append(batch.start + near[np.isin(hash_cells(own[near]), wanted)])
        if any(map(len, same)):
            copies[key] = np.concatenate(same)
    return copies


class Move:
    """A move of the selection, solved once and then applied at each position of the cursor.

    `anchor` (3,) is the grabbed point, in the model's coordinates. `closed` and `smooth` say
    whether the seams will stay so.
    """

    def __init__(
        self,
        drawing: Drawing,
        selection: Selection,
        anchor: Floats,
        keep_smooth: bool,
        placements: Placements | None = None,
    ) -> None:
        self._start, self.anchor, self._placements = drawing, anchor, placements or {}
        chosen = {}
        for key, index in add_coincident(drawing, selection).items():
            # A tangent is stored as an offset, so it must not move again with its point.
            count = handles.point_count(drawing.elements[key])
            chosen[key] = index[(index < count) | ~np.isin(index % count, index)]
        self._fractions: dict[int, tuple[Ints, Floats]] = {
            key: (index, np.ones(len(index))) for key, index in chosen.items()
        }
        self.closed = self.smooth = True
        self.moves_faces = any(isinstance(drawing.elements[key], Face) for key in chosen)
        for body in {*map(body_of, chosen)}:
            self._propagate(body, chosen, keep_smooth)

    def _propagate(self, body: int, chosen: Selection, keep_smooth: bool) -> None:
        """Add the handles that must follow the chosen ones to preserve a body's seams."""
        drawing, keys = self._start, self._start.item_keys(body)
        surfaces = {
            item: chosen[key]
            for item, key in enumerate(keys)
            if key in chosen and isinstance(drawing.elements[key], Patches | Surface)
        }
        if not surfaces:
            return
        found = propagate_move(drawing.bodies[body], surfaces, keep_smooth)
        for item, fractions in found.by_item.items():
            if not isinstance(drawing.elements[keys[item]], DerivedSurface):
                self._fractions[keys[item]] = fractions
        self.closed &= found.closed
        self.smooth &= found.smooth

    def to(self, position: Floats) -> Drawing:
        """Return the drawing with the anchor moved to `position` (3,), in model coordinates."""
        if np.array_equal(position, self.anchor):
            return self._start
        changes = {}
        for key, (index, fractions) in self._fractions.items():
            element = self._start.elements[key]
            transform = transform_of(self._start, self._placements, key)
            old = handles.values(element, index)
            new = old + fractions[:, None] * np.linalg.solve(
                transform[:3, :3], position - self.anchor
            )
            if np.array_equal(transform, IDENTITY):
                # A coordinate that was typed is kept to the last digit.
                is_anchor = (fractions == 1) & (index < handles.point_count(element))
                new = np.where(is_anchor[:, None] & (old == self.anchor), position, new)
            changes[key] = handles.replace_values(element, index, new)
        return self._start.changed(changes, same_seams=self.closed and not self.moves_faces)
