"""The selection: which handles are selected, and which curve is active."""

import numpy as np

from renderer.splines.curve import Curve
from renderer.support.arrays import Floats, Ints
from renderer.viewer.editor import handles, joins
from renderer.viewer.editor.drawing import Drawing, Element
from renderer.viewer.editor.history import History
from renderer.viewer.editor.moving import Placements, Selection, transform_of, transform_points
from renderer.viewer.editor.sketch import Sketch


class Selector:
    def __init__(self, history: History) -> None:
        self.history = history
        self.selection: Selection = {}
        self.placements: Placements = {}
        self.active: int | None = None  # the key of the curve that commands apply to
        self.pen_down = False  # whether a click adds to the active curve

    @property
    def drawing(self) -> Drawing:
        return self.history.current

    @property
    def sketch(self) -> Sketch | None:
        return self.drawing.sketch(self.active)

    @property
    def first(self) -> tuple[Element, int] | None:
        """The element and index of the handle that typed coordinates and weights apply to."""
        return next(
            ((self.drawing.elements[k], int(i[0])) for k, i in self.selection.items()), None
        )

    @property
    def anchor(self) -> Floats | None:
        """The position (3,) of the first selected handle, in the model's coordinates."""
        return next((self.positions(key, i[:1])[0] for key, i in self.selection.items()), None)

    @property
    def chosen_point(self) -> int | None:
        """The first selected handle of the active curve."""
        chosen = None if self.active is None else self.selection.get(self.active)
        return None if chosen is None else int(chosen[0])

    @property
    def held(self) -> str | None:
        """The continuity constraint at the selected point, if it is a join of a Bézier chain."""
        chain, index = self.sketch, self.chosen_point
        if chain is None or chain.basis != "bezier" or index is None:
            return None
        if index % chain.step or chain.curve is None:
            return None
        return "free" if joins.is_end(chain, index) else chain.holds.get(index, "C0")

    def transform(self, key: int) -> Floats:
        """Return the matrix (4, 4) from an element to the model, in the instance last clicked."""
        return transform_of(self.drawing, self.placements, key)

    def positions(self, key: int, index: Ints | slice = slice(None)) -> Floats:
        """Return the positions (k, 3) of an element's handles, in the model's coordinates."""
        return transform_points(
            handles.positions(self.drawing.elements[key], index), self.transform(key)
        )

    def select(self, selection: Selection, placements: Placements | None = None) -> None:
        self.selection, self.placements = selection, {**self.placements, **(placements or {})}
        curves = [k for k in selection if isinstance(self.drawing.elements[k], Curve | Sketch)]
        if selection and self.active not in curves:
            self.active, self.pen_down = curves[0] if curves else None, False

    def _prune_selection(self) -> None:
        """Deselect the handles and the curve that an edit has removed."""
        elements = self.drawing.elements
        remaining = {
            key: index[index < len(handles.values(elements[key]))]
            for key, index in self.selection.items()
            if key in elements
        }
        self.selection = {key: np.asarray(index) for key, index in remaining.items() if len(index)}
        if self.sketch is None:
            self.active, self.pen_down = None, False
