"""A scalar field as piecewise Bézier functions, which shaders/include/field.glsl evaluates.

A spline field is stored exactly. A function of position is interpolated on each patch of each
instance by a grid of bicubic pieces, as fine as a budget of samples allows.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from renderer.brep.patch_table import PatchSet
from renderer.graphics.overlays.placed import grid_points
from renderer.graphics.scene import Scene
from renderer.kernel.bezier import bernstein
from renderer.kernel.derivatives import patch_points
from renderer.kernel.ragged import expand_ragged, ragged_starts
from renderer.kernel.vectors import transform_points
from renderer.model.fields import Field
from renderer.model.instances import Instance
from renderer.model.model import Model
from renderer.splines.surface import Surface
from renderer.support.arrays import Floats, Ints
from renderer.support.errors import InputError
from renderer.support.fields import find_colormap
from renderer.support.settings import Settings

# The shadings that show the surface's own colour, and so can show a field in its place.
_SHADINGS = ("smooth", "flat", "checker", "none")
# A function is sampled at about this many points in all. The table then takes about 11 MB.
_SAMPLE_BUDGET = 400_000
# The most pieces along u or v of one patch, which are then a few pixels wide in a fitted view.
_MAX_PIECES = 64
# This many samples of a trimmed body, at most, are tested against its loops to find the range.
_RANGE_SAMPLES = 20_000
# The table holds its own indices as float32, which is exact up to here.
_MAX_ENTRIES = 2**24
# The number of colours that are taken from the colour map.
_COLOURS = 256


def shows_field(model: Model, settings: Settings) -> bool:
    """Return whether a picture of the model's surfaces has a field, without evaluating it."""
    if settings.shading not in _SHADINGS:
        return False
    return settings.field != "none" if settings.field else Field.of(model, settings) is not None


def build_field_table(model: Model, scene: Scene, settings: Settings) -> "FieldTable | None":
    """Return the table of the field that is shown. `model` is the scene's, before any stretch."""
    if settings.shading not in _SHADINGS or not scene.drawn:
        return None
    if (field := Field.of(model, settings)) is None:
        return None
    key = settings.field, settings.field_range, settings.colormap, model
    return scene.cached("field", lambda: FieldTable(field, model, scene, settings), key)


def sample_colormap(name: str, count: int = _COLOURS) -> Floats:
    """Return evenly spaced sRGB colours (count, 3) of a named colour map."""
    return np.asarray(find_colormap(name)(np.linspace(0, 1, count)))[:, :3]


class FieldTable:
    """`entries` (n, 4) holds the colour map, two entries for each patch, and then the functions.

    `first_records` gives, for each drawn instance, the entry at which its patches' records start.
    """

    def __init__(self, field: Field, model: Model, scene: Scene, settings: Settings) -> None:
        self.field, self.colormap = field, settings.colormap
        self._instances = [model.instances[k] for k in scene.drawn]
        numberings = [scene.bodies[k].numbering.patch for k in scene.placements.body]
        counts = 2 * np.array([len(patches) for patches in numberings])
        self.first_records = _COLOURS + ragged_starts(counts)
        self._length = _COLOURS + int(counts.sum())
        self._blocks: list[Floats] = []
        self._coefficients: list[Floats] = []  # those of the blocks that hold control values
        self._extremes: list[float] = []
        self._graphs: dict[Surface, tuple[int, int]] = {}
        self._patch_count = sum(each.body.patch_count for each in self._instances)
        add_records = self._add_function if field.function else self._add_splines
        records = [
            add_records(instance)[patches].reshape(-1, 4)
            for instance, patches in zip(self._instances, numberings, strict=True)
        ]
        self.own_range = self._find_range()
        self.low, self.high = settings.field_range or self.own_range
        # Scaling before the conversion to float32 keeps the digits of a narrow range.
        for block in self._coefficients:
            block[:, 0] = (block[:, 0] - self.low * block[:, 1]) / (self.high - self.low)
            block[:, 2] = np.isnan(block[:, 0])
            block[:, 0] = np.nan_to_num(block[:, 0]).clip(-1e30, 1e30)
        colours = np.pad(self._colours, ((0, 0), (0, 1)))
        self.entries = np.concatenate([colours, *records, *self._blocks], dtype=np.float32)

    @cached_property
    def _colours(self) -> Floats:
        return sample_colormap(self.colormap)

    def apply_colours(self, drawn: int, patch: Ints, uv: Floats, colours: Floats) -> None:
        """Overwrite `colours` (n, 3) at points `uv` (n, 2) on the patches of a drawn instance."""
        instance = self._instances[drawn]
        for patches in instance.body.patch_sets:
            for item in np.unique(patches.source):
                own = np.flatnonzero(np.isin(patch, patches.ids[patches.source == item]))
                row = np.searchsorted(patches.ids, patch[own])
                positions = _place(instance, patch_points(patches.control[row], *uv[own].T))
                low, high = np.moveaxis(patches.domain[row], 2, 0)
                parameters = low + uv[own] * (high - low)
                values = self.field.evaluate(instance.body.items[item], positions, parameters)
                known = ~np.isnan(values)
                fractions = ((values[known] - self.low) / (self.high - self.low)).clip(0, 1)
                colours[own[known]] = self._colours[np.rint(fractions * (_COLOURS - 1)).astype(int)]

    def _find_range(self) -> tuple[float, float]:
        low, high = min(self._extremes, default=0.0), max(self._extremes, default=1.0)
        # A constant field gets the middle colour.
        margin = max(abs(low), 1) / 2 if high - low <= 1e-12 * abs(low) else 0
        return low - margin, high + margin

    def _note_values(self, values: Floats) -> None:
        if len(known := values[~np.isnan(values)]):
            self._extremes += [float(known.min()), float(known.max())]

    def _append(self, block: Floats) -> int:
        """Append entries (n, 4), and return the index of the first."""
        self._blocks.append(block)
        self._length += len(block)
        if self._length > _MAX_ENTRIES:
            raise InputError("field: the model has too many patches to show a field on")
        return self._length - len(block)

    def _append_layout(self, degrees: tuple[int, ...], u: Floats, v: Floats) -> int:
        """Append the degrees, the numbers of pieces, and the breakpoints from 0 to 1."""
        breakpoints = np.pad(np.concatenate([u, v])[:, None], ((0, 0), (0, 3)))
        return self._append(np.vstack([(*degrees, len(u) - 1, len(v) - 1), breakpoints]))

    def _append_nets(self, weighted_values: Floats, weights: Floats | float) -> int:
        block = np.zeros((weighted_values.size, 4))
        block[:, 0], block[:, 1] = weighted_values.ravel(), np.ravel(weights)
        self._coefficients.append(block)
        return self._append(block)

    def _add_splines(self, instance: Instance) -> Floats:
        """Return the records (patches, 2, 4) of an instance, and store the splines they need."""
        body = instance.body
        records = np.full((body.patch_count, 2, 4), -1.0)
        for patches in body.patch_sets:
            for item in np.unique(patches.source):
                if (graph := self.field.graph_on(body.items[item])) is None:
                    continue
                own, (low, high) = patches.source == item, np.transpose(graph.domain)
                rectangles = (patches.domain[own] - low[:, None]) / (high - low)[:, None]
                records[patches.ids[own], 0] = rectangles.reshape(-1, 4)
                records[patches.ids[own], 1, :2] = self._store_graph(graph)
        return records

    def _store_graph(self, graph: Surface) -> tuple[int, int]:
        if graph not in self._graphs:
            control, rectangles = graph.pieces
            u, v = (np.unique(rectangles[:, axis]) for axis in (0, 1))
            degrees = control.shape[1] - 1, control.shape[2] - 1
            layout = self._append_layout(degrees, *((t - t[0]) / np.ptp(t) for t in (u, v)))
            self._graphs[graph] = layout, self._append_nets(control[..., 2], control[..., 3])
            self._note_values(graph.bounds[:, 2])
        return self._graphs[graph]

    def _add_function(self, instance: Instance) -> Floats:
        """Return the records (patches, 2, 4) of an instance, and store its interpolants."""
        assert self.field.function
        steps = int(np.sqrt(_SAMPLE_BUDGET / self._patch_count))
        degree, pieces = (3, min(steps // 3, _MAX_PIECES)) if steps >= 3 else (1, 1)
        lines, breakpoints = degree * pieces + 1, np.linspace(0, 1, pieces + 1)
        layout = self._append_layout((degree, degree), breakpoints, breakpoints)
        to_bezier = np.linalg.inv(bernstein(degree, np.linspace(0, 1, degree + 1)))
        nodes = degree * np.arange(pieces)[:, None] + np.arange(degree + 1)
        records = np.tile([(0.0, 1, 0, 1), (layout, 0, 0, 0)], (instance.body.patch_count, 1, 1))
        for patches in instance.body.patch_sets:
            positions = _place(instance, grid_points(patches.control, (lines, lines)))
            values = self.field.function(positions).reshape(-1, lines, lines)
            for shown in self._list_untrimmed_values(instance, patches, values):
                self._note_values(shown)
            # (patches, pieces along u, pieces along v, p + 1, q + 1)
            by_piece = values[:, nodes[:, None, :, None], nodes[None, :, None, :]]
            nets = to_bezier @ by_piece @ to_bezier.T
            first = self._append_nets(nets, 1.0)
            records[patches.ids, 1, 1] = first + nets[0].size * np.arange(len(nets))
        if not instance.body.mesh_body and (body := instance.body.unsewn).trimmed_count:
            coedge, step = expand_ragged(8 * body.pcurves.spans)
            boundary = _place(instance, body.coedge_points(coedge, step / 8))
            self._note_values(self.field.function(boundary))
        return records

    def _list_untrimmed_values(
        self, instance: Instance, patches: PatchSet, values: Floats
    ) -> Iterator[Floats]:
        """Yield those of the values (patches, k, k) whose points are not trimmed away."""
        body = instance.body.unsewn
        is_trimmed = body.patch_trimmed[patches.ids]
        yield values[~is_trimmed].ravel()
        if (trimmed := values[is_trimmed]).size:
            budget = _RANGE_SAMPLES // len(self._instances) + 1
            chosen = np.linspace(0, trimmed.size - 1, min(budget, trimmed.size)).astype(int)
            row, i, j = np.unravel_index(chosen, trimmed.shape)
            uv = np.stack([i, j], axis=1) / (values.shape[1] - 1)
            yield trimmed[row, i, j][body.within_loops(patches.ids[is_trimmed][row], uv)]


def _place(instance: Instance, points: Floats) -> Floats:
    return transform_points(points, instance.transform)
