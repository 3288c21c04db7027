"""Chooses the level of detail of whole patches for each frame, and caches it while it is valid.

A model seen whole and from outside gets an overview: one mesh that meets the pixel error from
every direction, and so serves a whole orbit. Any other view gets a close-up, which is culled and
subdivided for that view. A cached mesh is reused only if it still meets the pixel error.
"""

from collections.abc import Hashable
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from renderer.support.arrays import Ints
from renderer.tessellation.patch_mesh import PatchMesh
from renderer.tessellation.screen.closeup import CloseUp
from renderer.tessellation.screen.flatness import choose_levels
from renderer.tessellation.screen.frustum import OVERVIEW_SPAN, Frustum
from renderer.tessellation.screen.lod import LevelOfDetail
from renderer.tessellation.screen.refinement import (
    MAX_LEVEL,
    MeasuredMesh,
    Verdict,
    check_screen_budget,
    refine_pieces,
)
from renderer.tessellation.subdivision import subdivide_to_even_weights

# With more patches than this, culling saves enough to prefer a close-up sooner (empirical).
_MANY_PATCHES = 500
# Such a model gets an overview only if it spans at most this many pictures.
_SPAN_OF_MANY = 1.0
# An overview's error and depth are rounded down to powers of this ratio, so that an orbit changes
# neither.
_STEP = 2**0.0625
# While the camera moves, an overview is reused even if it is this many steps (a factor of two) too
# fine.
_SPARE_STEPS = 16
# The model counts as centred if it is within this angle of the line of sight, in radians.
_CENTRED = 1e-2
# The depth, in model sizes, that stands for an orthographic view.
_AT_INFINITY = 1e30

Key = TypeVar("Key", bound=Hashable)
Value = TypeVar("Value")


class _CachedOverview(NamedTuple):
    steps: Ints  # (2,) from `LodSelector._overview_steps`
    lod: LevelOfDetail


class _CachedCloseUp(NamedTuple):
    repeatable: bool  # whether it was made for exactly its view, with no margin
    close_up: CloseUp


class LodSelector:
    """Levels of detail for a patch mesh that is near the origin, and about one unit in size.

    Each cache keeps two entries, because a window alternates between a draft and the full
    detail.
    """

    def __init__(self, patch_mesh: PatchMesh) -> None:
        self.whole = patch_mesh
        self._fixed: dict[int, LevelOfDetail] = {}
        self._overviews: dict[float, _CachedOverview] = {}  # by pixel error
        self._close_ups: dict[float, _CachedCloseUp] = {}

    def fork(self) -> "LodSelector":
        """Return a selector that has its own caches but reuses the measurements of the pieces."""
        other = LodSelector(self.whole)
        other._measured = self._measured
        return other

    def at_level(self, level: int) -> LevelOfDetail:
        """Return a grid of `level` × `level` cells on every patch."""
        if level not in self._fixed:
            levels = [np.full((len(pieces), 2), level) for pieces in self.whole.sets]
            check_screen_budget(levels)
            self._fixed = _update_cache(self._fixed, level, LevelOfDetail.of(self.whole, levels))
        return self._fixed[level]

    def at_error(self, error: float) -> LevelOfDetail:
        """Return the whole mesh, within the distance `error` of the surface."""
        return self._build_overview(error, _AT_INFINITY)

    def for_view(
        self, frustum: Frustum, pixel_error: float, *, repeatable: bool = True
    ) -> LevelOfDetail:
        """Return a mesh within `pixel_error` of the surface.

        If `repeatable`, the result depends only on the arguments. Otherwise a mesh made for a
        recent, similar view may be reused.
        """
        if (lod := self._find_cached(frustum, pixel_error, repeatable)) is not None:
            return lod
        if (steps := self._overview_steps(frustum, pixel_error)) is not None:
            lod = self._build_overview(*_STEP**steps)
            self._overviews = _update_cache(
                self._overviews, pixel_error, _CachedOverview(steps, lod)
            )
            return lod
        close_up = CloseUp.of(self._measured, frustum, pixel_error, spare=not repeatable)
        entry = _CachedCloseUp(repeatable, close_up)
        self._close_ups = _update_cache(self._close_ups, pixel_error, entry)
        return close_up.lod

    def _find_cached(
        self, frustum: Frustum, pixel_error: float, repeatable: bool
    ) -> LevelOfDetail | None:
        """Return a cached mesh that is valid for this view, or None."""
        overview, last = self._overviews.get(pixel_error), self._close_ups.get(pixel_error)
        if overview is None and last is None:
            return None
        if (steps := self._overview_steps(frustum, pixel_error)) is not None:
            if overview is None:
                return None
            spare = steps - overview.steps
            serves = spare.min() >= 0 and spare.max() <= (0 if repeatable else _SPARE_STEPS)
            return overview.lod if serves else None
        if last is None or (repeatable and not last.repeatable):
            return None
        close_up = last.close_up
        if close_up.frustum.same_as(frustum):
            return close_up.lod
        if not repeatable and close_up.serves(frustum, pixel_error):
            return close_up.lod
        return None

    def _overview_steps(self, frustum: Frustum, pixel_error: float) -> Ints | None:
        """Return the model's least depth and the error allowed there, as powers of `_STEP`.

        The error comes first. Return None unless the model is seen whole and from outside.
        """
        *lateral, middle = frustum.to_view(np.zeros(3))
        span = OVERVIEW_SPAN if sum(map(len, self.whole.sets)) <= _MANY_PATCHES else _SPAN_OF_MANY
        if not frustum.suits_overview(middle, self._radius, span):
            return None
        depth = np.array(middle - self._radius if frustum.perspective else _AT_INFINITY)
        pixel = frustum.length_of_pixel(depth)
        # A centred sphere is nearest at the middle of the picture, where perspective does not
        # stretch it. From this distance, its depth grows faster toward its silhouette than the
        # stretch does.
        if depth >= self._radius and np.hypot(*lateral) < _CENTRED * depth:
            pixel = frustum.measure_pixel(depth) * (1 - _CENTRED)
        return np.asarray(np.floor(np.log([pixel_error * pixel, depth]) / np.log(_STEP)), int)

    def _build_overview(self, error: float, depth: float) -> LevelOfDetail:
        """Return a mesh for every viewing direction, with `error` allowed at the least `depth`."""

        def judge(measured: MeasuredMesh) -> Verdict:
            levels = []
            for measures in measured.measures:
                # A piece that reaches less far than the model is always that much deeper, where a
                # pixel is larger. The true depth may be one step more than `depth`.
                extra_depth = (self._radius - measures["reach"]) / (depth * _STEP)
                levels.append(
                    choose_levels(measures["derivative_bounds"], error * (1 + extra_depth))
                )
            # An overview serves many frames, so a small one is cut finer, to save triangles.
            limit = MAX_LEVEL // 2 if sum(map(len, levels)) < _MANY_PATCHES else MAX_LEVEL
            return Verdict(measured, levels, [level > limit for level in levels])

        measured, levels = refine_pieces(self._measured, judge)
        return LevelOfDetail.of(measured.patch_mesh, levels)

    @cached_property
    def _measured(self) -> MeasuredMesh:
        return MeasuredMesh.of(subdivide_to_even_weights(self.whole))

    @cached_property
    def _radius(self) -> float:
        return max((float(m["reach"].max(initial=0)) for m in self._measured.measures), default=0.0)


def _update_cache(cache: dict[Key, Value], key: Key, value: Value) -> dict[Key, Value]:
    """Return a new cache with this entry and the newest other one."""
    others = [entry for entry in cache.items() if entry[0] != key]
    return dict([*others[-1:], (key, value)])
