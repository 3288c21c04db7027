"""Choosing handles, and moving them."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from renderer.brep.face import Face
from renderer.kernel.ragged import ragged_starts
from renderer.kernel.vectors import batch_slices, diagonal
from renderer.model.part import IDENTITY
from renderer.splines.patches import Patches
from renderer.splines.surface import Surface
from renderer.support.arrays import Floats, Ints
from renderer.viewer.editor import handles
from renderer.viewer.editor.derived_surfaces import Follower
from renderer.viewer.editor.drawing import Drawing, body_of
from renderer.viewer.editor.seams import shares_of_move
from renderer.viewer.editor.tree import ROOT

# Handles by the key of their element.
Selection = Mapping[int, Ints]
# For a body's number, the index of the instance in which it is being edited.
Placements = Mapping[int, int]
# Control points nearer than this share of their body's size are copies of one point.
_SAME_POINT = 1e-9
_SURFACES = Patches, Surface, Face


def transform_of(drawing: Drawing, placements: Placements, key: int) -> Floats:
    """From an element's own coordinates to the model's. By default, by its first instance."""
    body = body_of(key)
    indices = drawing.instances.get(body, [])
    if body == ROOT or not indices:
        return IDENTITY
    index = placements[body] if placements.get(body) in indices else indices[0]
    return drawing.model.instances[index].transform


def placed(points: Floats, transform: Floats) -> Floats:
    return points if transform is IDENTITY else points @ transform[:3, :3].T + transform[:3, 3]


@dataclass(frozen=True, eq=False)
class Handles:
    """Every handle that is shown, in one run for each element of each instance."""

    positions: Floats  # in the model's coordinates
    keys: Ints  # of each run's element,
    instances: Ints  # its instance,
    starts: Ints  # and where it begins

    @classmethod
    def of(cls, drawing: Drawing, hide: tuple[str, ...]) -> "Handles":
        instances, hidden = drawing.model.instances, {*hide}
        positions, runs = [], [np.zeros((3, 0), int)]
        for body, elements in drawing.by_body.items():
            shown = {
                key: handles.positions(element)
                for key, element in elements.items()
                if not isinstance(element, Follower)
                and (element.group or element.name) not in hidden
            }
            if not shown:
                continue
            own = (
                np.concatenate([*shown.values()]) if len(shown) > 1 else next(iter(shown.values()))
            )
            run = np.array([[*shown], [0] * len(shown), [*map(len, shown.values())]])
            # A sketch with too few points for a curve is in no instance yet.
            for index in drawing.instances.get(body, [-1] * (body == ROOT)):
                if index < 0 or hidden.isdisjoint(instances[index].labels):
                    positions.append(own if index < 0 else placed(own, instances[index].transform))
                    runs.append(run + np.array([[0], [index], [0]]))
        keys, indices, counts = np.concatenate(runs, axis=1)
        joined = (
            positions[0] if len(positions) == 1 else np.concatenate([np.zeros((0, 3)), *positions])
        )
        return cls(joined, keys, indices, ragged_starts(counts))

    def runs(self, numbers: Ints) -> Ints:
        return np.searchsorted(self.starts, numbers, "right") - 1

    def selection(self, numbers: Ints) -> Selection:
        run = self.runs(numbers)
        keys, own = self.keys[run], numbers - self.starts[run]
        return {int(key): np.unique(own[keys == key]) for key in np.unique(keys)}

    def placements(self, numbers: Ints) -> Placements:
        runs = np.unique(self.runs(numbers))
        return {body_of(int(self.keys[run])): int(self.instances[run]) for run in runs}


def united(a: Selection, b: Selection) -> Selection:
    return {**a, **b, **{key: np.union1d(a[key], b[key]) for key in a.keys() & b.keys()}}


def with_copies(drawing: Drawing, selection: Selection) -> Selection:
    """Add the control points that other patches of the same body have in the same places."""
    for body in {*map(body_of, selection)}:
        selection = united(selection, _copies(drawing, body, selection))
    return selection


def _copies(drawing: Drawing, body: int, selection: Selection) -> Selection:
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

    def cells(places: Floats) -> Ints:
        """A spatial hash: one number for each grid cell."""
        return np.asarray(
            np.rint((places - points[0]) / cell).astype(np.int64) @ (1, 2**21 + 1, 2**42 + 7)
        )

    copies, wanted = {}, cells(points)
    for key, element in surfaces.items():
        count, same = handles.point_count(element), [np.zeros(0, int)]
        for batch in batch_slices(count, 3):
            own = handles.positions(element, slice(*batch.indices(count)))
            near = np.flatnonzero((own[:, 0] >= low[0]) & (own[:, 0] <= high[0]))
            near = near[((own[near] >= low) & (own[near] <= high)).all(axis=1)]
            if len(near):
                same.append(batch.start + near[np.isin(cells(own[near]), wanted)])
        if any(map(len, same)):
            copies[key] = np.concatenate(same)
    return copies


class Move:
    """A move of the selection, worked out once and then applied for each place of the cursor.

    `anchor` and the places are in the model's coordinates.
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
        for key, index in with_copies(drawing, selection).items():
            # A tangent is stored as an offset, so it must not move again with its point.
            count = handles.point_count(drawing.elements[key])
            chosen[key] = index[(index < count) | ~np.isin(index % count, index)]
        self._shares: dict[int, tuple[Ints, Floats]] = {
            key: (index, np.ones(len(index))) for key, index in chosen.items()
        }
        self.closed = self.smooth = True
        self.moves_faces = any(isinstance(drawing.elements[key], Face) for key in chosen)
        for body in {*map(body_of, chosen)}:
            keys = drawing.item_keys(body)
            surfaces = {
                item: chosen[key]
                for item, key in enumerate(keys)
                if key in chosen and isinstance(drawing.elements[key], Patches | Surface)
            }
            if surfaces:
                found = shares_of_move(drawing.bodies[body], surfaces, keep_smooth)
                for item, shares in found.by_item.items():
                    if not isinstance(drawing.elements[keys[item]], Follower):
                        self._shares[keys[item]] = shares
                self.closed, self.smooth = self.closed & found.closed, self.smooth & found.smooth

    def to(self, place: Floats) -> Drawing:
        """The drawing with the anchor moved to a place."""
        if np.array_equal(place, self.anchor):
            return self._start
        changes = {}
        for key, (index, shares) in self._shares.items():
            element = self._start.elements[key]
            transform = transform_of(self._start, self._placements, key)
            old = handles.values(element, index)
            new = old + shares[:, None] * np.linalg.solve(transform[:3, :3], place - self.anchor)
            if np.array_equal(transform, IDENTITY):
                # A coordinate that was typed is kept to the last digit.
                is_anchor = (shares == 1) & (index < handles.point_count(element))
                new = np.where(is_anchor[:, None] & (old == self.anchor), place, new)
            changes[key] = handles.with_values(element, index, new)
        return self._start.changed(changes, same_seams=self.closed and not self.moves_faces)
