"""Sewing a whole body: its loose patches, then its loose coedges, and then its orientation.

Patches are first joined along whole sides. Those that meet a neighbour in any other way are then
converted to trimmed faces, and sewn together with the other trimmed faces. Explicit topology from
the source is never changed: only loose sides and coedges are compared by distance.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from renderer.brep.body import Body
from renderer.brep.items import Shape
from renderer.brep.orientation import find_lone_faces, orient_shells
from renderer.brep.sewing.matching import SideMatches, match_sides
from renderer.brep.sewing.patches import add_whole_patches
from renderer.brep.sewing.sides import sample_sides
from renderer.splines.surface import Surface
from renderer.support.arrays import Bools, Floats, Ints


class ItemFacts(NamedTuple):
    """What sewing needs to know about the items of a model. Every array is indexed by item."""

    region: Ints  # only items of one region are sewn together
    written_points: Mapping[int, Floats]  # control points as written, before conversion to patches
    named: Bools  # the item has a name or a group
    groupings: Sequence[Ints]  # ways to label the items, from the finest to the coarsest

    @classmethod
    def of(cls, items: Sequence[Shape], group: Ints, region: Ints | None) -> "ItemFacts":
        """Describe the items, given the number of each one's group, and its region if any."""
        numbers: dict[tuple[str, str], int] = {}
        by_name = [numbers.setdefault((item.name, item.group), len(numbers)) for item in items]
        return cls(
            region=np.zeros(len(items), int) if region is None else region,
            written_points={k: x.points for k, x in enumerate(items) if isinstance(x, Surface)},
            named=np.array([bool(item.name or item.group) for item in items], bool),
            groupings=(np.arange(len(items)), np.array(by_name, int), group),
        )


def sew(body: Body, items: ItemFacts, *, partial_edges: bool = True) -> Body:
    """Return the body with all coincident boundaries joined, and with its shells oriented.

    Without `partial_edges`, a patch is joined only along whole sides, and stays a whole patch.
    """
    loose = np.flatnonzero(~body.patch_trimmed)
    matches = _match_patches(body, loose, items) if len(loose) else None
    joined = add_whole_patches(body, loose, matches) if matches else body
    trimmed = body
    if matches and partial_edges and joined.edge_open.any():
        from renderer.brep.sewing.partial_edges import convert_to_trimmed, find_partial_matches

        converted = find_partial_matches(joined, items.region)
        if len(converted):
            trimmed, loose = convert_to_trimmed(joined, converted), np.setdiff1d(loose, converted)

    sewn = np.zeros(trimmed.trimmed_count, bool)
    if trimmed.edge_open.any():
        from renderer.brep.sewing.coedges import sew_coedges

        trimmed, sewn = sew_coedges(trimmed, items.region[trimmed.face_item])
    if trimmed is not body:
        joined = add_whole_patches(trimmed, loose, matches) if matches else trimmed
    return _orient_with_voids(joined, np.append(sewn, np.ones(len(loose), bool)), items.region)


def _orient_with_voids(body: Body, sewn: Bools, item_region: Ints) -> Body:
    """Orient the shells outward and the voids inward. `sewn` (faces,) marks the sewn faces."""
    if not body.face_count:
        return body.finished(body.face_flipped)
    region = item_region[body.face_item]
    in_sewn_shell = (np.bincount(body.face_shell, sewn) > 0)[body.face_shell]
    if body.trimmed_count:
        in_sewn_shell |= find_lone_faces(body)
    oriented = body.finished(orient_shells(body, in_sewn_shell, region))
    reoriented = oriented.face_flipped != body.face_flipped
    if body.shell_closed.sum() < 2 or not reoriented.any():
        return oriented
    from renderer.brep.voids import find_voids

    return oriented.finished(oriented.face_flipped ^ find_voids(oriented, reoriented, region))


def _match_patches(body: Body, loose: Ints, items: ItemFacts) -> SideMatches:
    """Match the sides of the loose patches.

    A named item or group that is closed by itself is not sewn to what it touches.
    """
    sides = sample_sides(body.patches.sets)

    def match(item_region: Ints) -> SideMatches:
        region = np.where(body.patch_trimmed, -1, item_region[body.patches.item])
        return match_sides(sides, body.patches.sets, items.written_points, region)

    def find_closed_items(group: Ints, among: Bools) -> Bools:
        """Return a mask of the items whose group is closed when it is sewn by itself."""
        alone = add_whole_patches(body, loose, match(np.where(among, group, -1)))
        is_open = alone.patch_whole & ~alone.shell_closed[alone.face_shell[alone.patch_face]]
        return among & ~np.isin(group, group[body.patches.item[is_open]])

    region, undecided = items.region, items.named
    matches = match(region)
    # Closed items that touch each other show up as edges with more than two sides.
    if len(region) < 2 or not undecided.any() or np.bincount(matches.leader).max() <= 2:
        return matches
    for label in items.groupings:
        group = np.unique(region * len(label) + label, return_inverse=True)[1]
        closed = find_closed_items(group, undecided)
        region = np.where(closed, region.max() + 1 + group, region)
        undecided = undecided & ~closed
    return match(region)
