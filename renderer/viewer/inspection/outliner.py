"""The state of the tree of parts: the open branches, the search text and the selection."""

import numpy as np

from renderer.model.explosion import explode_model
from renderer.model.model import Model
from renderer.support.arrays import Floats
from renderer.viewer.inspection.parts import Node, PartTree

# A tree with no more nodes than this starts with all its branches open.
_SMALL_TREE = 12


class Outliner:
    """Remembers nodes by their labels, so that the state survives an edit or a reload."""

    def __init__(self, tree: PartTree) -> None:
        self.tree, self.search = tree, ""
        self.opened: set[str | None] = set()
        self.is_selection_new = False  # the selected row must still be scrolled into view
        self.highlight: frozenset[int] | str | None = None
        self._bounds: Floats | None = None
        self._explode = 0.0  # the amount that `_bounds` is for
        self._selected: str | None = None
        self._rows: list[Node] | None = None
        if len(tree.nodes) <= _SMALL_TREE:
            self.opened = {node.label for node in tree.nodes}
        node = tree.root
        while len(node.children) == 1:
            (node,) = node.children
            self.opened.add(node.label)

    def follow(self, model: Model) -> None:
        """Rebuild the tree if the model has changed, and keep the selection."""
        if self.tree.model is not model:
            self.tree, self._rows = PartTree(model), None
            self.select(self.selected)

    @property
    def selected(self) -> Node | None:
        return None if self._selected is None else self.tree.by_label.get(self._selected)

    def measure_bounds(self, explode: float) -> Floats | None:
        """Return the bounding box (2, 3) of the selection, as exploded by this amount."""
        if (self._bounds is None or self._explode != explode) and self.selected:
            self._explode, model = explode, explode_model(self.tree.model, explode)
            if isinstance(self.highlight, frozenset) and model.parts:
                boxes = model.instance_boxes[list(self.highlight)]
                self._bounds = np.array([boxes[:, 0].min(axis=0), boxes[:, 1].max(axis=0)])
            else:
                self._bounds = self.tree.extract(self.selected).bounds
        return self._bounds

    def select(self, node: Node | None, *, revealing: bool = False) -> None:
        """Select a node. With `revealing`, also open its ancestors and scroll to its row."""
        self._selected = node.label if node else None
        self.highlight = None if self._selected is None else self.tree.highlight(self._selected)
        self._bounds = None
        if node and revealing:
            self.opened.update(above.label for above in node.lineage() if above is not node)
            self.search, self._rows, self.is_selection_new = "", None, True

    @property
    def rows(self) -> list[Node]:
        """The nodes to list: the search results, or else the nodes of the open branches."""
        if self._rows is None:
            words = self.search.casefold()
            found = (node for node in self.tree.nodes if words in node.name.casefold())
            self._rows = list(found if words else self.tree.rows(self.opened))
        return self._rows

    def toggle(self, node: Node) -> None:
        self.opened ^= {node.label}
        self._rows = None

    def find(self, words: str) -> None:
        self.search, self._rows = words, None
