"""A trimmed face: the part of a surface that lies inside its loops."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike

from renderer.brep.analytic import CONE, CYLINDER, KINDS, SPHERE, TORUS, AnalyticSurfaces
from renderer.brep.body import Body
from renderer.brep.coedges import Coedge, Edge, Loop
from renderer.brep.construction import body_of_loops
from renderer.brep.recognition import recognise_faces
from renderer.brep.selection import concatenate_bodies, take_faces, transform_body
from renderer.kernel import checks
from renderer.kernel.bezier import cartesian
from renderer.kernel.pools import SurfacePool
from renderer.splines.conversion import join_pieces
from renderer.splines.spline import check_piece_memory
from renderer.splines.surface import Surface
from renderer.support.arrays import Bools, Floats
from renderer.support.errors import InputError
from renderer.support.frozen import Frozen, read_only
from renderer.support.pictured import Pictured

if TYPE_CHECKING:
    from renderer.model.hit import Hit

# A pcurve within this fraction of the domain from its border lies on the border. Files print
# pcurves to about six digits.
_ON_BORDER = 1e-6

_recognised: WeakKeyDictionary[Body, AnalyticSurfaces] = WeakKeyDictionary()


class _Row(NamedTuple):
    """A face of a body."""

    body: Body
    face: int


class _Written(NamedTuple):
    """A face that belongs to no body yet."""

    surface: Surface
    loops: tuple[Loop, ...]


class Face(Frozen, Pictured):
    """An immutable trimmed surface, as `Surface.trimmed` makes it or a file holds it.

    Its `loops` are closed in the plane of (u, v) and lie within the surface's domain. The face is
    on their left: outer loops run anticlockwise, and holes clockwise.

    A face from a CAD file is a view of one row of a `Body`. Its `surface` and `loops` are made only
    when they are asked for.
    """

    flipped: bool  # the face's normal is −∂u × ∂v
    name: str
    group: str
    _source: _Row | _Written

    @classmethod
    def of(
        cls,
        surface: Surface,
        loops: Iterable[Iterable[Coedge]],
        *,
        flipped: bool = False,
        name: str = "",
        group: str = "",
    ) -> "Face":
        """A face from loops that are known to be valid. Nothing is checked."""
        face, source = cls.__new__(cls), _Written(surface, tuple(map(tuple, loops)))
        face._set(_source=source, flipped=flipped, name=name, group=group)
        return face

    @classmethod
    def _view(cls, body: Body, index: int, name: str = "", group: str = "") -> "Face":
        """A view of a trimmed face of a body."""
        face, flipped = cls.__new__(cls), bool(body.face_flipped[index])
        face._set(_source=_Row(body, index), flipped=flipped, name=name, group=group)
        return face

    def __repr__(self) -> str:
        name = f" {self.name!r}" if self.name else ""
        return f"<Face{name}: {len(self.loops)} loops on {self.surface!r}>"

    @property
    def _is_view(self) -> bool:
        return isinstance(self._source, _Row)

    @cached_property
    def surface(self) -> Surface:
        if isinstance(self._source, _Written):
            return self._source.surface
        body, face = self._source
        return body.written_surfaces[face] or _bezier_surface(body.surfaces, face)

    @cached_property
    def loops(self) -> tuple[Loop, ...]:
        if isinstance(self._source, _Written):
            return self._source.loops
        return _loops_by_face(self._own_body)[0]

    @cached_property
    def _own_body(self) -> Body:
        """The body that has this face and no other."""
        return body_of_faces([self])

    @cached_property
    def _analytic(self) -> AnalyticSurfaces:
        """The face's analytic surface, as a table of one row."""
        if isinstance(self._source, _Written):
            return recognise_faces(self._own_body)
        body, face = self._source
        if body not in _recognised:  # one pass over a body costs little more than one face
            _recognised[body] = recognise_faces(body.trimmed_part)
        return _recognised[body].take(np.array([face]))

    @property
    def kind(self) -> str:
        """One of "plane", "cylinder", "cone", "sphere", "torus" and "freeform"."""
        return KINDS[int(self._analytic.kind[0])]

    @property
    def radius(self) -> float | None:
        """The radius of a cylinder or a sphere, or the major radius of a torus."""
        row = self._analytic
        return float(row.radius[0]) if row.kind[0] in (CYLINDER, SPHERE, TORUS) else None

    @property
    def axis(self) -> tuple[Floats, Floats] | None:
        """A point (3,) on the axis of a cylinder, cone or torus, and its unit direction (3,)."""
        row = self._analytic
        if row.kind[0] not in (CYLINDER, CONE, TORUS):
            return None
        return row.origin[0].copy(), row.axes[0, 2].copy()

    @property
    def degree(self) -> tuple[int, int]:
        return self.surface.degree

    @property
    def rational(self) -> bool:
        if isinstance(self._source, _Written):
            return self.surface.rational
        return bool(self._source.body.surfaces.rational[self._source.face])

    @property
    def pieces(self) -> tuple[Floats, Floats]:
        """The Bézier patches of the whole surface, and their rectangles."""
        return self.surface.pieces

    @property
    def is_trimmed(self) -> bool:
        """Whether some pcurve leaves the border of the surface's domain."""
        if isinstance(self._source, _Row):
            return bool(leaves_border(self._own_body)[0])
        low, high = np.array(self.surface.domain).T
        pcurves = (coedge.control for loop in self.loops for coedge in loop)
        return not all(_lie_on_border(control, low, high).all() for control in pcurves)

    @cached_property
    def area(self) -> float:
        from renderer.brep.measures.face_integrals import face_integrals

        return float(face_integrals(self._own_body)[0][0])

    @cached_property
    def bounds(self) -> Floats:
        """The lowest and the highest corner of the tight box around the face itself."""
        from renderer.brep.measures.face_bounds import face_bounds

        box: Floats = face_bounds(self._own_body, np.zeros(1, int), np.eye(3)[None])[0]
        return read_only(box)

    def contains(self, u: ArrayLike, v: ArrayLike) -> Bools:
        """Whether the parameters, which broadcast, are within the loops or on one."""
        us, vs = checks.numbers(u, "u"), checks.numbers(v, "v")
        try:
            uvs = np.stack(np.broadcast_arrays(us, vs), -1)
        except ValueError:
            found = f"{us.shape} and {vs.shape}"
            raise InputError(f"u, v: expected shapes that broadcast, found {found}") from None
        flat = uvs.reshape(-1, 2)
        inside: Bools = self._own_body.planar_loops.contains(np.zeros(len(flat), int), flat)
        return inside.reshape(uvs.shape[:-1])[()]

    def intersect(
        self, origin: ArrayLike, direction: ArrayLike, *, near: float = 0, far: float = np.inf
    ) -> "Hit | None":
        """The nearest point at which a ray meets the face."""
        from renderer.model.model import Model

        return Model([self]).intersect(origin, direction, near=near, far=far)

    def replace(self, **changes: Any) -> "Face":
        """Return a copy with another `name`, `group`, `surface` or surface attribute (`points`).

        The loops stay. On a changed surface they leave their edges, and are sewn again.
        """
        labels = {key: changes.pop(key, getattr(self, key)) for key in ("name", "group")}
        if not changes and isinstance(self._source, _Row):
            return Face._view(*self._source, **labels)
        surface = changes.pop("surface") if "surface" in changes else self.surface
        surface = surface.replace(**changes) if changes else surface
        loops = self.loops
        if surface is not self.surface:
            loops = tuple(tuple(Coedge(coedge.control) for coedge in loop) for loop in loops)
        return Face.of(surface, loops, flipped=self.flipped, **labels)

    def transformed(self, matrix: ArrayLike) -> "Face":
        """Return the image under a 4×4, 3×4 or 3×3 matrix for column vectors."""
        return transform_faces([self], checks.transform(matrix))[0]


def body_of_faces(faces: Sequence[Face]) -> Body:
    """Return the body of these faces, in order. They keep their shared edges and vertices.

    If they are all the faces of one body, that body is returned, and nothing is copied.
    """
    # For each body, its views as pairs of a position in `faces` and a row of the body.
    views: dict[Body, list[tuple[int, int]]] = defaultdict(list)
    written = []
    for position, face in enumerate(faces):
        if isinstance(face._source, _Row):
            views[face._source.body].append((position, face._source.face))
        else:
            written.append(position)
    parts, positions = [], list(written)
    if written or not views:
        own = [faces[k] for k in written]
        surfaces = [face.surface for face in own]
        check_piece_memory(surfaces)
        parts.append(body_of_loops(surfaces, [f.loops for f in own], [f.flipped for f in own]))
    for body, pairs in views.items():
        rows = [row for _, row in pairs]
        is_all = len(rows) == body.face_count and rows == list(range(len(rows)))
        part = body if is_all else take_faces(body, np.array(rows))
        if len(rows) < body.face_count:  # a selection of a solid's faces is not meant to close
            part = replace(part, face_solid=np.full(len(rows), -1))
        parts.append(part)
        positions += [position for position, _ in pairs]
    body = concatenate_bodies(parts)
    return body if positions == sorted(positions) else take_faces(body, np.argsort(positions))


def transform_faces(faces: Sequence[Face], matrix: Floats) -> list[Face]:
    """Return the images under a 4×4 matrix. Faces that shared an edge still do."""
    is_affine = not matrix[3, :3].any() and matrix[3, 3] == 1
    if is_affine and faces and all(face._is_view for face in faces):
        body = transform_body(body_of_faces(faces), matrix)
        return [Face._view(body, k, face.name, face.group) for k, face in enumerate(faces)]
    if any(face._is_view for face in faces):
        all_loops = _loops_by_face(body_of_faces(faces))
    else:
        all_loops = [face.loops for face in faces]
    images: dict[Edge, Edge] = {}

    def move(coedge: Coedge) -> Coedge:
        if coedge.edge is None:
            return coedge
        if coedge.edge not in images:
            images[coedge.edge] = Edge(coedge.edge.control @ matrix.T)
        return Coedge(coedge.control, images[coedge.edge], coedge.reversed)

    is_mirror = bool(np.linalg.det(matrix) < 0)  # a mirror reverses ∂u × ∂v
    return [
        Face.of(
            face.surface.transformed(matrix),
            (map(move, loop) for loop in loops),
            flipped=face.flipped ^ is_mirror,
            name=face.name,
            group=face.group,
        )
        for face, loops in zip(faces, all_loops, strict=True)
    ]


def leaves_border(body: Body) -> Bools:
    """For each trimmed face, whether some pcurve leaves the border of its surface's domain."""
    leaves = np.zeros(body.trimmed_count, bool)
    segment_face = np.repeat(body.coedge_face, body.pcurves.spans)
    for ids, control in body.pcurves.segments:
        face = segment_face[ids]
        low, high = body.surfaces.low[face, None], body.surfaces.high[face, None]
        leaves[face[~_lie_on_border(control, low, high)]] = True
    return leaves


def _lie_on_border(segments: Floats, low: Floats, high: Floats) -> Bools:
    """Whether each segment (n, p+1, 4) runs along a side of the domain from `low` to `high`."""
    fractions = (cartesian(segments)[..., :2] - low) / (high - low)
    on_side = np.asarray((abs(fractions[..., None] - (0, 1)) <= _ON_BORDER).all(axis=1))
    return np.asarray(on_side.any(axis=(1, 2)))


def _bezier_surface(surfaces: SurfacePool, index: int) -> Surface:
    """One surface of a pool, as a grid of Bézier patches that share their borders."""
    patches = surfaces.patches.consecutive(
        surfaces.first_patch[index], surfaces.patch_counts[index]
    )
    grid = patches.reshape(surfaces.u.counts[index], -1, *patches.shape[1:]).swapaxes(1, 2)
    net = join_pieces(join_pieces(grid, 0), 1)
    return Surface.bezier(
        cartesian(net),
        None if (net[..., 3] == 1).all() else net[..., 3],
        degree=(patches.shape[1] - 1, patches.shape[2] - 1),
        breakpoints=(surfaces.u[index], surfaces.v[index]),
    )


def _loops_by_face(body: Body) -> list[tuple[Loop, ...]]:
    """The loops of a body's trimmed faces as objects. Coedges of one edge share an `Edge`."""
    edges = [Edge(body.curves[k]) if k >= 0 else None for k in body.edge_curve.tolist()]
    senses = zip(body.coedge_edge.tolist(), body.coedge_reversed.tolist(), strict=True)
    coedges = (
        Coedge(body.pcurves[k], edges[e], backward) for k, (e, backward) in enumerate(senses)
    )
    loops: list[tuple[Loop, ...]] = [()] * body.trimmed_count
    for face, size in zip(body.loop_face.tolist(), body.loop_sizes.tolist(), strict=True):
        loops[face] += (tuple(next(coedges) for _ in range(size)),)
    return loops
