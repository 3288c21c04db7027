"""A model: what the user wrote, and everything that is derived from it."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from renderer.brep.body import Body
from renderer.brep.face import Face
from renderer.brep.items import Shape, body_of_items, segments_of_items
from renderer.brep.measures.totals import (
    FaceMeasures,
    measure_faces,
    shell_volumes,
    untrimmed_patches,
)
from renderer.brep.mesh_body import MeshBody, mesh_body_of_items
from renderer.brep.patch_table import PatchSet, SegmentSet
from renderer.brep.sewing.bodies import ItemFacts, sew
from renderer.kernel import checks
from renderer.kernel.quadrature import integrate_size
from renderer.model import bounds, totals
from renderer.model import instances as tree
from renderer.model.faces import list_faces
from renderer.model.hit import Hit
from renderer.model.leaks import describe_open_solids
from renderer.model.nets import ControlNets, control_nets
from renderer.model.part import IDENTITY, RGB, Part
from renderer.model.topology import Topology
from renderer.splines.curve import Curve
from renderer.splines.joins import Continuity
from renderer.splines.points import Points
from renderer.splines.surface import Surface
from renderer.support.arrays import Bools, Floats, Ints
from renderer.support.errors import InputError, warn
from renderer.support.frozen import Frozen, read_only
from renderer.support.pictured import Pictured

Item = Shape | Part

# The aspect ratio above which a graph is stretched. It would be only a dozen pixels high.
_FLAT_GRAPH = 100
# The arguments of `Model`, each of which is kept in an attribute of the same name.
_ARGUMENTS = (*tree.BY_ITEM, "name", "format", "warnings", "unit", "page", "graph")


class Model(Frozen, Pictured):
    """An immutable collection of curves, surfaces, faces, batches of patches and parts.

    A model keeps the items as they were written, and is a facade over what is derived from them:
    its `instances`, and for each model that holds no parts, one `Body` in `brep`. On a model with
    parts, whatever is indexed by patch or by edge describes `flat`, which copies every instance.
    """

    items: tuple[Item, ...]
    name: str
    format: str  # of the file that it was read from
    warnings: tuple[str, ...]  # about whatever in that file is not shown as written
    unit: str | None  # "mm" for CAD input
    colors: tuple[RGB | None, ...]  # by item
    # By item: (s, t) at the corners of each of its patches, (patches, 2, 2, 2), by u and then v.
    texture_coordinates: tuple[Floats | None, ...]
    page: Floats | None  # (2, 3) a drawing's page, which is framed if shapes run far past it
    graph: bool  # it is the graph of a function, whose axes have different units
    parts: tuple[Part, ...]  # those among `items`
    tree_size: int  # the number of parts at all depths, each counted as often as it is placed
    _file_unit: str | None = None  # the unit that its CAD file was written in
    _item_regions: Ints | None = None  # in `flat`, the instance that each item came from

    def __init__(
        self,
        items: Iterable[Item],
        *,
        name: str = "",
        format: str = "",
        warnings: Iterable[str] = (),
        unit: str | None = None,
        colors: Iterable[RGB | None] | None = None,
        texture_coordinates: Iterable[Floats | None] | None = None,
        page: Floats | None = None,
        graph: bool = False,
    ) -> None:
        if isinstance(items, Item) or not isinstance(items, Iterable):
            items = [items]
        self._set(items=tuple(items), format=format, warnings=tuple(warnings), page=page)
        self._set(name=checks.text(name, "name"))
        for item in self.items:
            if not isinstance(item, Item):
                raise InputError(
                    "expected a Curve, a Surface, Patches, a Face, Points or a Part, "
                    f"found {item!r:.60}"
                )
        for key, given in (("colors", colors), ("texture_coordinates", texture_coordinates)):
            values = (None,) * len(self.items) if given is None else tuple(given)
            if len(values) != len(self.items):
                raise InputError(f"{key}: expected one for each item, found {len(values)}")
            self._set(**{key: values})
        parts = tuple(item for item in self.items if isinstance(item, Part))
        self._set(parts=parts, tree_size=sum(1 + part.model.tree_size for part in parts))
        self._set(graph=graph or any(part.model.graph for part in parts))
        self._set(unit=unit or next(filter(None, (part.model.unit for part in parts)), None))

    def __repr__(self) -> str:
        name = f" {self.name!r}" if self.name else ""
        if self.parts:
            return f"<Model{name}: {len(self.parts)} parts>"
        curves = sum(isinstance(item, Curve) for item in self.items)
        return f"<Model{name}: {self.patch_count} patches, {curves} curves>"

    # Default display options

    @property
    def default_overlays(self) -> tuple[str, ...]:
        """Edges are shown for CAD input, which is the only input that has a unit."""
        return ("edges",) if self.unit else ()

    @property
    def default_stretch(self) -> str | None:
        """A graph that would be a flat line is stretched to fit."""
        if not self.graph:
            return None
        sides = np.ptp(self.bounds, axis=0)
        sides = sides[sides > 1e-12 * abs(self.bounds).max(axis=0)]
        return "fit" if len(sides) and sides.max() > _FLAT_GRAPH * sides.min() else None

    @cached_property
    def _field_names(self) -> list[str]:
        """The names of the scalar fields that came with the surfaces."""
        items = (item for body in tree.by_body(self.instances) for item in body.items)
        fields = (field for item in items if isinstance(item, Surface) for field in item._fields)
        return list(dict.fromkeys(name for name, _ in fields))

    # Parts

    @property
    def instances(self) -> tuple[tree.Instance, ...]:
        """Every placement of a body, except those in hidden parts."""
        # A body that stored its own instance would form a reference cycle, and be freed late.
        return (
            self._instances
            if self.parts
            else (tree.Instance(self, IDENTITY, None, (), (), "", ""),)
        )

    @cached_property
    def _instances(self) -> tuple[tree.Instance, ...]:
        return tree.find_instances(self)

    @property
    def body(self) -> "Model":
        """The model's own geometry, without its parts."""
        return self._own_body if self.parts else self

    @cached_property
    def body_items(self) -> list[int]:
        """The index in `items` of each of `body.items`."""
        return [k for k, item in enumerate(self.items) if not isinstance(item, Part)]

    @cached_property
    def _own_body(self) -> "Model":
        return self.replace(
            **{key: [getattr(self, key)[k] for k in self.body_items] for key in tree.BY_ITEM}
        )

    @property
    def flat(self) -> "Model":
        """One body, with a placed copy of every instance's items. Patch ids are the same."""
        return self._flattened if self.parts else self

    @cached_property
    def _flattened(self) -> "Model":
        changes, regions = tree.flatten(self.instances)
        flat = self.replace(**changes)
        flat._set(_item_regions=regions)
        return flat

    def shown(self, hide: Sequence[str] = ()) -> list[Bools]:
        """Return, for each instance, a mask of its body's items that these names do not hide."""
        # The window asks at each move of the mouse, nearly always for the same names.
        last: tuple[tuple[str, ...], list[Bools]] | None = vars(self).get("_last_shown")
        if last is None or last[0] != tuple(hide):
            last = tuple(hide), tree.find_shown_items(self, hide)
            self._set(_last_shown=last)
        return last[1]

    @cached_property
    def groups(self) -> tuple[str, ...]:
        """The labels, each once and in order: an item's group or else its name, and each part's."""
        return tree.collect_labels(self)

    @cached_property
    def item_groups(self) -> Ints:
        """Each item's index in `groups`: its first, if it has several."""
        index = {label: k for k, label in enumerate(self.groups)}
        return read_only(
            np.array([index[tree.groups_in(x.group or x.name)[0]] for x in self.items], int)
        )

    # The boundary representation

    @cached_property
    def unsewn(self) -> Body:
        """The body before sewing, which is enough wherever connectivity does not matter."""
        return self.flat.unsewn if self.parts else body_of_items(self.shapes)

    @cached_property
    def brep(self) -> Body:
        """The body, sewn and oriented."""
        if self.parts:
            return self.flat.brep
        return self.unsewn if self.unsewn.is_sewn else sew(self.unsewn, self._collect_item_facts())

    @cached_property
    def mesh_body(self) -> MeshBody | None:
        """If the surfaces are one large triangle mesh, the body that serves in place of `brep`."""
        if self.parts or self._item_regions is not None:
            return None
        return mesh_body_of_items(self.shapes)

    @cached_property
    def sewn_by_sides(self) -> Body:
        """Like `brep`, but patches are joined only along whole sides, and all stay whole."""
        if self.brep.trimmed_count == self.unsewn.trimmed_count:
            return self.brep
        return sew(self.unsewn, self.flat._collect_item_facts(), partial_edges=False)

    @cached_property
    def topology(self) -> Topology:
        """Which patches share whole sides, and how all patches are to be oriented."""
        return Topology.of(self.brep, self.sewn_by_sides)

    def _collect_item_facts(self) -> ItemFacts:
        return ItemFacts.of(self.shapes, self.item_groups, self._item_regions)

    def continuity(self) -> Continuity:
        """How smoothly the patches meet along each edge, and then the trimmed faces."""
        return totals.all_continuity(self.instances)

    # Bézier pieces

    @property
    def patch_sets(self) -> tuple[PatchSet, ...]:
        """The Bézier patches, one set per degree. Their ids follow the order of the items."""
        return self.unsewn.patches.sets

    @cached_property
    def segment_sets(self) -> tuple[SegmentSet, ...]:
        """The Bézier segments of the curves, one set per degree."""
        return segments_of_items(self.flat.shapes)

    @cached_property
    def point_sets(self) -> tuple[Points, ...]:
        """The model's own `Points`, without those of its parts."""
        return tuple(item for item in self.items if isinstance(item, Points))

    @cached_property
    def shapes(self) -> tuple[Shape, ...]:
        """The items that are not parts. In a body that is all of them."""
        return tuple(item for item in self.items if not isinstance(item, Part))

    @cached_property
    def faces(self) -> tuple[Face, ...]:
        """Every face, placed. A surface with no trims counts as one, and so does a loose patch."""
        return list_faces(self.instances)

    @cached_property
    def patch_count(self) -> int:
        if self.parts:
            return sum(instance.body.patch_count for instance in self.instances)
        return len(self.mesh_body.triangles if self.mesh_body else self.unsewn.patches)

    @property
    def patch_items(self) -> Ints:
        """By patch id, the index in `items` of what the patch came from."""
        return self.mesh_body.item if self.mesh_body else self.unsewn.patches.item

    @cached_property
    def rational(self) -> bool:
        return any(item.rational for body in tree.by_body(self.instances) for item in body.shapes)

    @property
    def patch_boxes(self) -> Floats:
        """A box (patch_count, 2, 3) around each patch's convex hull."""
        return self.unsewn.patches.boxes

    def control_nets(self) -> ControlNets:
        """The control points as written, and the lines between them."""
        return control_nets(self.flat.shapes)

    # Measures

    @cached_property
    def bounds(self) -> Floats:
        """(2, 3): the tight box around the geometry itself. All zero for an empty model."""
        if self.parts:
            return read_only(bounds.assembly_bounds(self.instances, self.instance_boxes))
        if self.mesh_body:
            return read_only(bounds.mesh_box(self.mesh_body, bounds.list_lines(self)))
        box: Floats = bounds.body_boxes([self.unsewn], [bounds.list_lines(self)])[0]
        return read_only(box)

    @cached_property
    def instance_boxes(self) -> Floats:
        """(instances, 2, 3): a box around each; tight unless the instance is rotated."""
        bounds.cache_bounds(tree.by_body(self.instances))
        return read_only(bounds.instance_boxes(self.instances))

    @cached_property
    def area(self) -> float:
        if self.parts:
            return totals.total_area(self.instances)
        if self.mesh_body:
            return float(self.mesh_body.areas.sum())
        area = integrate_size(untrimmed_patches(self.unsewn))
        if count := self.unsewn.trimmed_count:
            area += float(self._face_measures.area[:count].sum())
        return area

    @cached_property
    def _face_measures(self) -> FaceMeasures:
        return measure_faces([self.brep])[0]

    @cached_property
    def shell_volumes(self) -> Floats:
        """The volume that each closed shell encloses. A void's volume is negative."""
        if self.mesh_body:
            return read_only(self.mesh_body.shell_volumes)
        if not self.brep.shell_closed.any():
            return np.empty(0)
        return read_only(shell_volumes(self.brep, self._face_measures.cone))

    @property
    def volume(self) -> float | None:
        """The volume of all that is closed, or None if nothing is.

        A solid of a CAD file that does not close is not counted, and gives a RendererWarning.
        """
        warn(self._open_solid_warnings, self.name)
        return self._closed_volume

    @cached_property
    def _closed_volume(self) -> float | None:
        return totals.total_volume(self.instances)

    @cached_property
    def _open_solid_warnings(self) -> list[str]:
        return describe_open_solids(self.instances)

    def intersect(
        self,
        origin: ArrayLike,
        direction: ArrayLike,
        *,
        near: float = 0,
        far: float = np.inf,
        among: Bools | None = None,
        hide: Sequence[str] = (),
    ) -> Hit | None:
        """Return the nearest point at which a ray meets the exact surface, or None."""
        from renderer.model.rays import intersect_model

        return intersect_model(self, origin, direction, near, far, among, hide)

    # Changed copies

    def replace(self, **changes: Any) -> "Model":
        """Return a copy with some of the constructor's arguments changed."""
        return Model(**{name: getattr(self, name) for name in _ARGUMENTS} | changes)

    def transformed(self, matrix: ArrayLike) -> "Model":
        """Return the image under a 4×4, 3×4 or 3×3 matrix for column vectors."""
        items = tree.transform_items(self.items, checks.transform(matrix))
        return self.replace(items=items, page=None)

    def replaced(self, changes: Mapping[int, Item], keep_topology: bool = False) -> "Model":
        """Return a copy in which the items at some indices are replaced.

        With `keep_topology`, the caller guarantees that the same sides still meet, as during a
        drag. The copy is then not sewn again, if it has as many patches and no trimmed faces.
        """
        items = list(self.items)
        for index, item in changes.items():
            items[checks.whole(index, "item index", 0, len(items) - 1)] = item
        model = self.replace(items=items)
        same = keep_topology and not self.parts and model.patch_count == self.patch_count
        if same and not self.brep.trimmed_count and not model.unsewn.trimmed_count:
            brep = self.brep.with_moved_patches(model.unsewn.patches)
            model._set(brep=brep, topology=self.topology)
        return model

    def with_part(self, path: Sequence[int], **changes: Any) -> "Model":
        """Return a copy in which the part at `path` (see `Instance.path`) has other attributes."""
        part = self.items[path[0]]
        assert isinstance(part, Part)
        if len(path) > 1:
            changes = {"model": part.model.with_part(path[1:], **changes)}
        return self.replaced({path[0]: part.replace(**changes)})
