"""From a model's items, as the user or a reader gave them, to one `Body` and its free curves."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from renderer.brep.body import Body
from renderer.brep.face import Face, body_of_faces
from renderer.brep.patch_table import PatchTable, SegmentSet
from renderer.kernel.pools import PiecePool, SurfacePool
from renderer.kernel.ragged import concatenate_ranges, ragged_starts
from renderer.splines.curve import Curve
from renderer.splines.patches import Patches
from renderer.splines.points import Points
from renderer.splines.spline import check_piece_memory
from renderer.splines.surface import Surface
from renderer.support.arrays import Ints
from renderer.support.errors import InputError
from renderer.support.frozen import read_only
from renderer.support.limits import MAX_PATCHES

Shape = Curve | Surface | Patches | Face | Points


def body_of_items(items: Sequence[Shape]) -> Body:
    """Return the unsewn body. Its patch ids follow the order of the items.

    Faces become trimmed faces, and the patches of the other surfaces are loose.
    """
    check_piece_memory(item for item in items if isinstance(item, Curve | Surface))
    faces = {k: item for k, item in enumerate(items) if isinstance(item, Face)}
    loose = {k: item.pieces for k, item in enumerate(items) if isinstance(item, Surface | Patches)}
    body = body_of_faces(list(faces.values())) if faces else _empty_body()
    body = body.labelled(_label_faces(faces))

    counts = np.zeros(len(items), int)
    counts[list(faces)] = body.surfaces.patch_counts
    counts[list(loose)] = [len(control) for control, _ in loose.values()]
    _check_piece_count(counts)
    if not loose and list(faces) == list(range(len(faces))):
        return body

    starts = ragged_starts(counts)
    pool = PiecePool.of([control for control, _ in loose.values()])
    domains = [domain for _, domain in loose.values()]
    domain = domains[0] if len(domains) == 1 else np.concatenate([np.empty((0, 2, 2)), *domains])
    if faces:
        face_ids, loose_ids = (
            concatenate_ranges(starts[list(k)], counts[list(k)]) for k in (faces, loose)
        )
        pool = PiecePool.merge(
            [(face_ids[ids], control) for ids, control in body.patches.pool]
            + [(loose_ids[ids], control) for ids, control in pool]
        )
        order = np.argsort(np.concatenate([face_ids, loose_ids]))
        domain = np.concatenate([body.patches.domain, domain])[order]
    return replace(
        body,
        patches=PatchTable(pool, read_only(np.repeat(np.arange(len(items)), counts)), domain),
        surfaces=SurfacePool(pool, body.surfaces.u, body.surfaces.v, starts[list(faces)]),
        is_sewn=body.is_sewn and not loose,
    )


def segments_of_items(items: Sequence[Shape]) -> tuple[SegmentSet, ...]:
    """Return the Bézier segments of the curves among the items, one set for each degree."""
    curves = {k: item for k, item in enumerate(items) if isinstance(item, Curve)}
    if not curves:
        return ()
    check_piece_memory(curves.values())
    controls, domains = zip(*(curve.pieces for curve in curves.values()), strict=True)
    counts = np.array([len(control) for control in controls])
    _check_piece_count(counts)
    source, domain = np.repeat(list(curves), counts), np.concatenate(domains)
    return tuple(
        SegmentSet(read_only(control), ids, source[ids], domain[ids])
        for ids, control in PiecePool.of(controls)
    )


def _check_piece_count(counts: Ints) -> None:
    if counts.sum() > MAX_PATCHES:
        raise InputError(f"expected at most {MAX_PATCHES:,} pieces, found {counts.sum():,}")


def _label_faces(faces: dict[int, Face]) -> tuple[str, ...]:
    """Return what messages call each face: its name, or its number if the name does not tell."""
    uses = Counter(face.name for face in faces.values())
    return tuple(
        face.name if face.name and uses[face.name] == 1 else str(k + 1) for k, face in faces.items()
    )


@cache
def _empty_body() -> Body:
    return body_of_faces([])
