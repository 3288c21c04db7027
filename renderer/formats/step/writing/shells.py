"""Writes a body as STEP topology: solids with their voids, open shells, and free curves."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from renderer.brep.body import Body
from renderer.brep.coedges import border
from renderer.brep.face import Face
from renderer.formats.step.writing import geometry
from renderer.formats.step.writing.edges import edge_segments
from renderer.formats.step.writing.entities import DERIVED, Entities, Word
from renderer.kernel.bezier import cartesian
from renderer.model.model import Model
from renderer.splines.curve import Curve
from renderer.splines.patches import Patches
from renderer.splines.surface import Surface
from renderer.support.arrays import Floats

# Called with each face or curve that is written, and the index of the item that it came from.
Styler = Callable[[Word, int], None]


class Shapes(NamedTuple):
    solids: list[Word]
    sheets: list[Word]
    curves: list[Word]


class _Shell(NamedTuple):
    entity: Word
    volume: float  # negative for a void, and zero if it is open
    box: Floats


def write_body(step: Entities, body: Model, style: Styler) -> Shapes:
    shells = [shell for faces in _face_sets(body) for shell in _write_shells(step, faces, style)]
    solids = _write_solids(step, shells, body.name)
    sheets = [step.add("SHELL_BASED_SURFACE_MODEL", "", [s.entity]) for s in shells if not s.volume]
    curves = []
    for index, item in enumerate(body.items):
        if isinstance(item, Curve):
            curves.append(geometry.spline_curve(step, item.pieces[0], item.name))
            style(curves[-1], index)
    return Shapes(solids, sheets, [step.add("GEOMETRIC_CURVE_SET", "", curves)] if curves else [])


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


def _write_edges(step: Entities, brep: Body) -> dict[int, Word]:
    """Write the vertices and the edges, and return the edges by number. Poles are left out."""
    vertices = [step.add("VERTEX_POINT", "", geometry.point(step, xyz)) for xyz in brep.vertices]
    edges = {}
    for edge in np.flatnonzero(~brep.edge_collapsed).tolist():
        curve = geometry.edge_curve(step, edge_segments(brep, edge))
        ends = (vertices[k] for k in brep.edge_vertices[edge])
        edges[edge] = step.add("EDGE_CURVE", "", *ends, curve, True)
    return edges


def _write_loops(
    step: Entities, brep: Body, edges: dict[int, Word], senses: list[bool]
) -> list[list[Word]]:
    """Write the loops, and return the FACE_BOUND entities of each face."""
    bounds: list[list[Word]] = [[] for _ in senses]
    loop = []
    for coedge, (face, edge) in enumerate(
        zip(brep.coedge_face, brep.coedge_edge.tolist(), strict=True)
    ):
        if edge in edges:  # STEP leaves poles out
            forward = not brep.coedge_reversed[coedge]
            loop.append(step.add("ORIENTED_EDGE", "", DERIVED, DERIVED, edges[edge], forward))
        if brep.coedge_next[coedge] <= coedge and loop:
            edge_loop = step.add("EDGE_LOOP", "", loop)
            bounds[face].append(step.add("FACE_BOUND", "", edge_loop, senses[face]))
            loop = []
    return bounds


def _write_shells(step: Entities, faces: list[tuple[Face, int]], style: Styler) -> Iterator[_Shell]:
    """Sew faces, each paired with the index of its item, and write the shells that they form."""
    model = Model([face for face, _ in faces])
    brep = model.brep
    edges = _write_edges(step, brep)

    # A void is written facing outward, like a solid's shell. The solid that holds it inverts it.
    volumes = np.zeros(len(brep.shell_closed))
    volumes[brep.shell_closed] = model.shell_volumes
    senses = (brep.face_flipped == (volumes < 0)[brep.face_shell]).tolist()
    bounds = _write_loops(step, brep, edges, senses)

    members = defaultdict(list)
    for k, (face, item) in enumerate(faces):
        if bounds[k]:
            surface = geometry.surface(step, face.surface)
            entity = step.add("ADVANCED_FACE", face.name, bounds[k], surface, senses[k])
            members[int(brep.face_shell[k])].append((entity, face))
            style(entity, item)
    for shell, own in members.items():
        kind = "CLOSED_SHELL" if volumes[shell] else "OPEN_SHELL"
        box = Model([face for _, face in own]).bounds if volumes[shell] else np.zeros((2, 3))
        yield _Shell(step.add(kind, "", [entity for entity, _ in own]), volumes[shell], box)
