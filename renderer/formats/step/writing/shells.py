"""Writes a body as STEP topology: solids with their voids, open shells, curves and points."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from renderer.brep.coedges import border
from renderer.brep.face import Face
from renderer.formats.step.writing import geometry
from renderer.formats.step.writing.curves import write_free_curve
from renderer.formats.step.writing.cuts import find_awkward_seams, find_creases, find_windings
from renderer.formats.step.writing.entities import DERIVED, Entities, Word
from renderer.formats.step.writing.faces import FaceWriter
from renderer.formats.step.writing.splitting import Cuts, split_face
from renderer.formats.step.writing.surfaces import SurfaceForm, choose_forms
from renderer.kernel.bezier import cartesian
from renderer.model.model import Model
from renderer.splines.curve import Curve
from renderer.splines.patches import Patches
from renderer.splines.points import Points
from renderer.splines.surface import Surface
from renderer.support.arrays import Floats

# Called with each face, curve or set of points that is written, and the index of its item.
Styler = Callable[[Word, int], None]


class Shapes(NamedTuple):
    solids: list[Word]
    sheets: list[Word]
    wireframes: list[Word]  # sets of curves or of points
    largest_gap: float  # between an edge and its vertices or faces


class _Shell(NamedTuple):
    entity: Word
    volume: float  # negative for a void, and zero if it is open
    box: Floats


def write_body(step: Entities, body: Model, style: Styler) -> Shapes:
    shells: list[_Shell] = []
    largest_gap = 0.0
    for faces in _face_sets(body):
        model, items, forms = _prepare_faces(step, faces)
        writer = FaceWriter(step, model.brep, _list_faces(model), forms)
        shells += _write_shells(step, writer, model, items, style)
        largest_gap = max(largest_gap, writer.measure_largest_gap())
    solids = _write_solids(step, shells, body.name)
    sheets = [step.add("SHELL_BASED_SURFACE_MODEL", "", [s.entity]) for s in shells if not s.volume]
    return Shapes(solids, sheets, _write_wireframes(step, body, style), largest_gap)


def _write_wireframes(step: Entities, body: Model, style: Styler) -> list[Word]:
    """Write one set that holds all the free curves, and one set for each item of points."""
    curves, sets = [], []
    for index, item in enumerate(body.items):
        if isinstance(item, Curve):
            curves.append(write_free_curve(step, item.pieces[0], item.name))
            style(curves[-1], index)
        elif isinstance(item, Points):
            if item._colors is not None:
                step.warn("the colours of single points are not saved")
            points = [geometry.write_point(step, xyz) for xyz in item.positions]
            sets.append(step.add("GEOMETRIC_CURVE_SET", item.name, points))
            style(sets[-1], index)
    return [step.add("GEOMETRIC_CURVE_SET", "", curves), *sets] if curves else sets


def _write_solids(step: Entities, shells: list[_Shell], name: str) -> list[Word]:
    """Write the closed shells as solids. A void goes to the smallest solid whose box holds it."""
    outer = sorted((shell for shell in shells if shell.volume > 0), key=lambda s: s.volume)
    voids: dict[Word, list[Word]] = {shell.entity: [] for shell in shells if shell.volume > 0}
    for void in (shell for shell in shells if shell.volume < 0):
        around = (s for s in outer if (s.box[0] <= void.box).all() and (void.box <= s.box[1]).all())
        if holder := next((s for s in around if s.volume > -void.volume), None):
            inverted = step.add("ORIENTED_CLOSED_SHELL", "", DERIVED, void.entity, False)
            voids[holder.entity].append(inverted)
        else:
            voids[void.entity] = []
    return [
        step.add("BREP_WITH_VOIDS", name, shell, inner)
        if inner
        else step.add("MANIFOLD_SOLID_BREP", name, shell)
        for shell, inner in voids.items()
    ]


def _face_sets(body: Model) -> list[list[tuple[Face, int]]]:
    """Return every surface and patch as a face, paired with the index of its item.

    Each closed shell of untrimmed patches forms a set of its own, and all other faces form one set.
    """
    brep = body.brep
    shell, has_area = brep.face_shell[brep.patch_face], brep.patch_whole | brep.patch_trimmed
    alone = brep.patch_whole & brep.shell_closed[shell]
    firsts = np.searchsorted(body.patch_items, np.arange(len(body.items) + 1)).tolist()
    sets = defaultdict(list)
    for index, item in enumerate(body.items):
        ids = [k for k in range(firsts[index], firsts[index + 1]) if has_area[k]]
        if isinstance(item, Face):
            sets[-1].append((item, index))
            continue
        if isinstance(item, Patches):
            nets = ((k, item.pieces[0][k - firsts[index]]) for k in ids)
            surfaces = [(k, _patch_surface(net)) for k, net in nets]
        else:
            surfaces = [(k, item) for k in ids[:1] if isinstance(item, Surface)]
        for k, surface in surfaces:
            flipped = bool(brep.patch_flipped[k])
            face = Face.of(surface, [border(surface.domain)], flipped=flipped, name=item.name)
            sets[int(shell[k]) if alone[k] else -1].append((face, index))
    return list(sets.values())


def _patch_surface(net: Floats) -> Surface:
    net = geometry.make_weights_positive(net[None], (1, 2))[0]
    return Surface.bezier(cartesian(net), net[..., 3])


def _prepare_faces(
    step: Entities, faces: list[tuple[Face, int]]
) -> tuple[Model, list[int], list[SurfaceForm]]:
    """Return a model of the faces, split as STEP needs, with each face's item and surface."""
    model, items = Model([face for face, _ in faces]), [item for _, item in faces]
    model, items = _split_faces(step, model, items, find_creases(model.unsewn))
    forms = choose_forms(model.brep, _list_faces(model))
    if cuts := find_awkward_seams(model.brep, forms) | find_windings(model.brep, forms):
        model, items = _split_faces(step, model, items, cuts)
        forms = choose_forms(model.brep, _list_faces(model))
    return model, items, forms


def _split_faces(
    step: Entities, model: Model, items: list[int], cuts: dict[int, Cuts]
) -> tuple[Model, list[int]]:
    """Return a model of faces after these cuts, and the item that each of its faces came from."""
    if not cuts:
        return model, items
    parts = [
        (part, items[k])
        for k, face in enumerate(_list_faces(model))
        for part in (split_face(face, cuts[k]) if k in cuts else [face])
    ]
    split = Model([part for part, _ in parts])
    if not parts or split.brep.shell_closed.sum() < model.brep.shell_closed.sum():
        step.warn("some faces could not be split at their creases or seams, and are written whole")
        return model, items
    return split, [item for _, item in parts]


def _list_faces(model: Model) -> list[Face]:
    return [item for item in model.items if isinstance(item, Face)]


def _write_shells(
    step: Entities, writer: FaceWriter, model: Model, items: list[int], style: Styler
) -> Iterator[_Shell]:
    """Write the shells of a model of faces. `items` says which item each face came from."""
    brep = model.brep
    # A void is written facing outward, like a solid's shell. The solid that holds it inverts it.
    volumes = np.zeros(len(brep.shell_closed))
    volumes[brep.shell_closed] = model.shell_volumes
    senses = (brep.face_flipped == (volumes < 0)[brep.face_shell]).tolist()

    members = defaultdict(list)
    for k, (face, item) in enumerate(zip(model.items, items, strict=True)):
        if entity := writer.write_face(k, senses[k]):
            members[int(brep.face_shell[k])].append((entity, face))
            style(entity, item)
    for shell, own in members.items():
        kind = "CLOSED_SHELL" if volumes[shell] else "OPEN_SHELL"
        box = Model([face for _, face in own]).bounds if volumes[shell] else np.zeros((2, 3))
        yield _Shell(step.add(kind, "", [entity for entity, _ in own]), volumes[shell], box)
