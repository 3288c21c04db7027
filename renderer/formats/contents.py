"""Collects what a reader finds in a file, and merges runs of patches into a few model items."""

from collections import defaultdict
from collections.abc import Callable
from itertools import groupby
from typing import NamedTuple

import numpy as np

from renderer.brep.polygon_mesh import FACET_NET, PolygonMesh, concatenate_meshes, corner_colors_of
from renderer.formats.polygons import split_polygons
from renderer.formats.text.decoding import Text
from renderer.kernel.bezier import homogeneous
from renderer.kernel.checks import check_control_points
from renderer.model.model import Item, Model
from renderer.model.part import RGB
from renderer.splines.patches import PatchError, Patches
from renderer.support.arrays import Floats, Ints
from renderer.support.errors import InputError
from renderer.support.frozen import read_only

# Each item costs Python time downstream. If a file's degree or group changes more often than this
# empirical limit, its patches are sorted into one batch per kind and lose their order.
MANY_ITEMS = 1000
# Bézier points allowed per byte of the file. A bicubic B-spline yields 16 Bézier points per control
# point, and a control point takes at least 8 bytes.
_POINTS_PER_BYTE = 2


class _Run(NamedTuple):
    content: Floats | PolygonMesh  # control points, or polygons
    name: str
    group: str
    offset_of: Callable[[int], int] | None  # from a patch's index to its offset in the text

    @property
    def control(self) -> Floats:
        content = self.content
        return content.control[..., :3] if isinstance(content, PolygonMesh) else content


class _Entry(NamedTuple):
    item: Item | _Run
    color: RGB | None
    texture: Floats | None  # as in Model.texture_coordinates

    @property
    def kind(self) -> object:
        """A key that is equal for runs of patches that can be merged into one item."""
        if not isinstance(run := self.item, _Run):
            return id(self)
        shape = (2, 2, 3) if isinstance(run.content, PolygonMesh) else run.content.shape[1:]
        is_plain = corner_colors_of(run.content) is None
        return shape, run.name, run.group, self.color, self.texture is None, is_plain


class Contents:
    """The items of a file in order, its warnings, and whether saving would lose anything."""

    def __init__(self, text: Text | None = None) -> None:
        self.name = self.group = ""  # of the patches added next
        self.color: RGB | None = None  # of whatever is added next
        self.page: Floats | None = None
        self.warnings: dict[str, None] = {}
        self.rewritable = text is not None and not text.has_comments
        self.guessed = False
        self._text = text
        self._entries: list[_Entry] = []
        self._points = 0

    def warn(self, warning: str) -> None:
        """Record, once, that something in the file is not shown as written."""
        self.warnings[warning] = None
        self.rewritable = False

    def guess(self, warning: str) -> None:
        """Warn that this reading is a guess, so that an exact reading is preferred to it."""
        self.warn(warning)
        self.guessed = True

    def note_count(self, declared: int, found: int) -> None:
        if declared != found:
            self.guess(
                f"the header counts {declared:,} patches, but the file holds {found:,}; "
                "those are shown"
            )

    def reserve(self, points: int, what: str) -> None:
        """Check the limit on Bézier points before deriving them, as a short file can imply many."""
        allowed = _POINTS_PER_BYTE * len(self._text.code) if self._text else 0
        check_control_points(self._points + points, what, allowed)
        self._points += points

    def note_unused(self, vertex_count: int, indices: Ints) -> None:
        """Mark the file as not rewritable if it has unused vertices, which saving would drop."""
        self.rewritable &= bool(np.bincount(indices.ravel(), minlength=vertex_count).all())

    def add(self, item: Item | _Run, texture: Floats | None = None) -> None:
        self._entries.append(_Entry(item, self.color, texture))

    def add_patches(
        self,
        control: Floats,
        offset_of: Callable[[int], int] | None = None,
        texture: Floats | None = None,
    ) -> None:
        """Add patches with control points (n, p+1, q+1, 3), or (n, p+1, q+1, 4) if rational.

        `offset_of` maps the index of an invalid patch to its offset in the text.
        """
        self.add(_Run(control, self.name, self.group, offset_of), texture)

    def add_polygons(
        self,
        vertices: Floats,
        indices: Ints,
        sizes: Ints,
        texture: Floats | None = None,
        colors: Floats | None = None,
    ) -> None:
        """Add polygons in the form that `split_polygons` takes.

        `texture` (len(indices), 2) holds the texture coordinates of each corner, and `colors`
        (len(indices), 3) its sRGB colour.
        """
        self.rewritable = False
        corners = split_polygons(vertices, indices, sizes)
        try:
            mesh = PolygonMesh(
                vertices,
                indices.take(corners),
                self.name,
                self.group,
                corner_colors=None if colors is None else colors[corners],
            )
        except InputError as error:
            raise self._add_file_name(error) from None
        by_patch = None if texture is None else texture[corners[:, FACET_NET]]
        self.add(_Run(mesh, self.name, self.group, None), by_patch)

    def model(self, name: str = "", format: str = "") -> Model:
        """Build the model, merging consecutive runs of the same kind."""
        batches = [list(batch) for _, batch in groupby(self._entries, lambda entry: entry.kind)]
        if sum(isinstance(batch[0].item, _Run) for batch in batches) > MANY_ITEMS:
            by_kind: dict[object, list[_Entry]] = defaultdict(list)
            for batch in batches:
                by_kind[batch[0].kind] += batch
            batches = list(by_kind.values())
        textures = ([e.texture for e in batch if e.texture is not None] for batch in batches)
        return Model(
            map(self._join_batch, batches),
            name=name,
            format=format,
            warnings=self.warnings,
            colors=[batch[0].color for batch in batches],
            texture_coordinates=[np.concatenate(each) if each else None for each in textures],
            page=self.page,
        )

    def _join_batch(self, batch: list[_Entry]) -> Item:
        if not isinstance(batch[0].item, _Run):
            return batch[0].item
        runs = [entry.item for entry in batch if isinstance(entry.item, _Run)]
        try:
            return _join_runs(runs)
        except PatchError as error:
            index = error.index
            for run in runs:
                if index < len(run.control) and run.offset_of and self._text:
                    raise self._text.error(run.offset_of(index), error.reason) from None
                index -= len(run.control)
            raise
        except InputError as error:
            raise self._add_file_name(error) from None

    def _add_file_name(self, error: InputError) -> InputError:
        return InputError(f"{self._text.name}: {error}" if self._text else error)


def _join_runs(runs: list[_Run]) -> Patches:
    labels = runs[0].name, runs[0].group
    meshes = [run.content for run in runs if isinstance(run.content, PolygonMesh)]
    if len(meshes) == len(runs):
        if len(meshes) == 1:
            return meshes[0]
        colors = [mesh.corner_colors for mesh in meshes if mesh.corner_colors is not None]
        joined = np.concatenate(colors) if colors else None
        return PolygonMesh(*concatenate_meshes(meshes), *labels, corner_colors=joined)
    arrays = [run.control for run in runs]
    control = arrays[0] if len(arrays) == 1 else np.concatenate(arrays)
    return Patches(read_only(homogeneous(control)) if control.shape[-1] == 3 else control, *labels)
