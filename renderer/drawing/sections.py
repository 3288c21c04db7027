"""The cut that a clipping plane makes: its outline, and the hatched caps on closed solids.

A cap is never triangulated. Its outline is scan-converted by the nonzero winding rule: once at 45°
for the hatching, and once into thin strips, which hide what lies behind the cap.
"""

from typing import NamedTuple

import numpy as np

from renderer.drawing.contours import march_triangles, number_nodes
from renderer.drawing.lines import Kind, Lines, chain_segments, mark_changes
from renderer.drawing.surfaces import ViewMesh
from renderer.drawing.view import View
from renderer.kernel.ragged import expand_ragged
from renderer.kernel.vectors import dot
from renderer.support.arrays import Floats, Ints
from renderer.tessellation.screen.frustum import NEAREST

# The height of a cap's strips, in pixels. Their steps are well within the width of the outline.
_STRIP_HEIGHT = 0.25
# The angle in degrees and the spacing in pixels of the hatching. Successive parts take successive
# patterns, so that parts that touch can be told apart.
_PATTERNS = ((45, 7.0), (135, 7.0), (45, 4.5), (135, 10.0), (45, 10.0), (135, 4.5))
# A plane is edge-on, and shows no cap, if its cosine with the line of sight is below this.
_EDGE_ON = 1e-5


class Section(NamedTuple):
    outline: Lines  # in view space
    caps: Floats  # (k, 3, 3) triangles in view space
    hatching: Floats  # (n, 2, 2) segments in pixels

    @classmethod
    def empty(cls) -> "Section":
        return cls(Lines.concatenate([]), np.zeros((0, 3, 3)), np.zeros((0, 2, 2)))


def cut_section(mesh: ViewMesh, view: View, plane: Floats, pen_scale: float) -> Section:
    """Cut the mesh by a plane (4,) in view space. `pen_scale` enlarges the hatching."""
    crossings = march_triangles(mesh.triangles, mesh.positions @ plane[:3] + plane[3])
    ends = crossings.interpolate(mesh.positions)
    order, is_reversed, chain = chain_segments(number_nodes(mesh, crossings))
    chained = np.where(is_reversed[:, None, None], ends[order, ::-1], ends[order])
    section = Section.empty()._replace(outline=Lines.of(chained, chain, Kind.SECTION))
    # From the side that is kept, the solids hide their own caps.
    is_solid = mesh.is_solid[crossings.triangle]
    if not is_solid.any() or (plane[3] if view.frustum.perspective else -plane[2]) < _EDGE_ON:
        return section

    loops = _project_loops(ends[is_solid], view)
    part = np.unique(mesh.instance[crossings.sides[is_solid, 0, 0]], return_inverse=True)[1]
    hatching = []
    for index, (degrees, spacing) in enumerate(_PATTERNS):
        own = part % len(_PATTERNS) == index
        hatching.append(_scan_loops(loops[own], part[own], degrees, spacing * pen_scale, view))
    strips = _scan_loops(loops, part, 0, _STRIP_HEIGHT, view)
    return section._replace(
        caps=_place_strips(strips, view, plane), hatching=np.concatenate(hatching)
    )


def _project_loops(segments: Floats, view: View) -> Floats:
    """Project closed loops (n, 2, 3). A part behind the eye goes far outside the picture."""
    if not view.frustum.perspective or (segments[..., 2] > NEAREST).all():
        return view.project(segments)[..., :2]
    # Each end behind the eye moves along its segment, or else straight forward, to the near plane.
    start, step = segments[:, :1], segments[:, 1:] - segments[:, :1]
    t = (NEAREST - start[..., 2:]) / np.where(step[..., 2:] == 0, 1, step[..., 2:])
    moved = np.where(segments[..., 2:] > NEAREST, segments, start + t.clip(0, 1) * step)
    return view.project(moved)[..., :2]


def _scan_loops(loops: Floats, part: Ints, degrees: float, spacing: float, view: View) -> Floats:
    """Return the parts (m, 2, 2) of parallel lines that lie inside each part's loops (n, 2, 2)."""
    cosine, sine = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    axes = np.array([[cosine, sine], [-sine, cosine]])
    corners = np.array([[0, 0], [0, 1], [1, 0], [1, 1]]) * view.size @ axes.T
    low, high = corners.min(axis=0), corners.max(axis=0)
    x, y = np.moveaxis(loops @ axes.T, 2, 0)
    # Line k is at y = (k + 0.5) × spacing. A segment crosses the lines between those of its ends.
    line_above = np.rint(y.clip(low[1], high[1]) / spacing).astype(int)
    segment, step = expand_ragged(abs(line_above[:, 1] - line_above[:, 0]))
    line = line_above.min(axis=1)[segment] + step
    (x0, x1), (y0, y1), height = x[segment].T, y[segment].T, (line + 0.5) * spacing
    along = (x0 + (x1 - x0) * (height - y0) / (y1 - y0)).clip(low[0], high[0])
    order = np.lexsort((along, line, part[segment]))
    along, height, turn = along[order], height[order], np.sign(y1 - y0)[order]
    is_first = mark_changes(part[segment[order]], line[order])
    total = np.cumsum(turn)
    winding = total - (total - turn)[is_first][np.cumsum(is_first) - 1]
    inside = np.flatnonzero((winding[:-1] != 0) & ~is_first[1:] & (along[1:] > along[:-1]))
    spans = np.stack([along, height], axis=1)[np.stack([inside, inside + 1], axis=1)]
    return np.asarray(spans @ axes)


def _place_strips(strips: Floats, view: View, plane: Floats) -> Floats:
    """Return two triangles on the plane, in view space, for each level segment (n, 2, 2)."""
    half = np.array([0, _STRIP_HEIGHT / 2])
    corners = np.concatenate([strips - half, strips[:, ::-1] + half], axis=1)
    across = (corners - np.array(view.size) / 2) * view.frustum.pixel
    if view.frustum.perspective:
        rays = np.concatenate([across, np.ones_like(across[..., :1])], axis=2)
        approach = np.minimum(dot(rays, plane[:3]), -_EDGE_ON)
        points = rays * (-plane[3] / approach)[..., None]
    else:
        depth = -(across @ plane[:2] + plane[3]) / plane[2]
        points = np.concatenate([across, depth[..., None]], axis=2)
    return np.asarray(points[:, [[0, 1, 2], [0, 2, 3]]].reshape(-1, 3, 3))
