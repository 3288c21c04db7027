"""The lines of one view, with the hidden ones found. `trace_linework` is the whole algorithm."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from renderer.drawing import contours
from renderer.drawing.edges import trace_edges
from renderer.drawing.lines import Kind, Lines, mark_changes
from renderer.drawing.meshing import mesh_bodies, plan_meshes
from renderer.drawing.sections import Section, cut_section
from renderer.drawing.surfaces import Surfaces, place_meshes
from renderer.drawing.tidying import absorb_short_runs, keep_nearest_copies, remove_doubled_lines
from renderer.drawing.view import View
from renderer.drawing.visibility import Occluders
from renderer.graphics.overlays.placed import PlacedBody
from renderer.support.arrays import Bools, Floats
from renderer.support.settings import DEFAULT_PIXEL_ERROR, Settings

# The greatest distance from the triangles to the surfaces, in pixels. The lines do not depend on
# it, but the place at which a line passes behind a surface does.
_MESH_ERROR = 0.15
# The same with a clipping plane, whose outline is taken from the triangles.
_SECTION_ERROR = 0.06
# The kinds of line that are dashed where they are hidden. The others would only add clutter.
_DASHED_KINDS = (Kind.SECTION, Kind.CURVE, Kind.EDGE, Kind.BOUNDARY, Kind.SILHOUETTE)

# Takes the name of a stage of the work, and the fraction of it that is done, if that is known.
Report = Callable[[str, float | None], None]


class Linework(NamedTuple):
    lines: Lines  # on the screen
    is_hidden: Bools  # (n,) by segment
    hatching: Floats  # (k, 2, 2) in pixels
    occluders: Occluders


def trace_linework(
    bodies: list[PlacedBody],
    curves: Lines,
    view: View,
    settings: Settings,
    pen_scale: float,
    report: Report,
) -> Linework:
    """Return the lines of the bodies, together with the free `curves`, which are in view space."""
    report("meshing", None)
    # A wireframe shows the triangles of the picture, so they stand for the surfaces.
    is_faceted = "wireframe" in settings.show or settings.level is not None
    error = settings.pixel_error or _choose_mesh_error(view, is_faceted)
    requests = plan_meshes(bodies, view, error, whole=view.clip is not None)
    found, section, mesh = [curves], Section.empty(), None
    if requests:
        meshes = mesh_bodies(requests, view, error, settings.level)
        surfaces = place_meshes(requests, meshes, view, faceted=is_faceted)
        mesh = surfaces.mesh
        report("tracing lines", None)
        found += _trace_on_surfaces(surfaces, view, settings)
        exact = [each for each, _ in requests if not (is_faceted or each.body.mesh_body)]
        found.append(trace_edges(exact, view, settings.show))
        if view.clip is not None:
            section = cut_section(mesh, view, view.clip, pen_scale)
    lines = Lines.concatenate(
        [
            view.project_lines(section.outline, with_clip=False),
            view.project_lines(Lines.concatenate(found), with_clip=True),
        ]
    )

    occluders = Occluders.of(mesh, section.caps, view, error)
    lines = keep_nearest_copies(lines)
    lines, is_hidden = occluders.split(lines, lambda done: report("hiding lines", done))
    is_hidden = absorb_short_runs(lines, is_hidden)
    is_drawn = ~is_hidden
    if "hidden-edges" in settings.show:
        is_drawn |= np.isin(lines.kind, _DASHED_KINDS)
    # A chain is numbered afresh after each hidden run, since that run may be dropped.
    lines = lines._replace(chain=np.cumsum(mark_changes(lines.chain, is_hidden)))
    lines, is_hidden = remove_doubled_lines(
        lines.take(is_drawn),
        is_hidden[is_drawn],
        occluders.grid,
        lambda done: report("merging lines", done),
    )
    return Linework(lines, is_hidden, section.hatching, occluders)


def _choose_mesh_error(view: View, is_faceted: bool) -> float:
    if is_faceted:
        return DEFAULT_PIXEL_ERROR
    return _MESH_ERROR if view.clip is None else _SECTION_ERROR


def _trace_on_surfaces(surfaces: Surfaces, view: View, settings: Settings) -> list[Lines]:
    mesh = surfaces.mesh
    found = [
        contours.trace_silhouettes(surfaces, view),
        contours.trace_sides(mesh, mesh.creases, Kind.EDGE),
        contours.trace_sides(mesh, mesh.boundaries, Kind.BOUNDARY),
    ]
    if "isolines" in settings.show:
        found.append(contours.trace_isolines(surfaces, view))
    if "wireframe" in settings.show:
        found.append(contours.trace_wireframe(mesh))
    return found
