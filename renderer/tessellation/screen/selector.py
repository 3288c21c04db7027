"""Choosing the level of detail for each frame, and caching it for as long as it is good."""

from collections.abc import Hashable
from functools import cached_property
from typing import TypeVar

import numpy as np

from renderer.support.arrays import Bools, Ints
from renderer.tessellation.patch_mesh import PatchMesh
from renderer.tessellation.screen.closeup import CloseUp
from renderer.tessellation.screen.flatness import levels_for
from renderer.tessellation.screen.frustum import OVERVIEW_SPAN, Frustum
from renderer.tessellation.screen.lod import LevelOfDetail
from renderer.tessellation.screen.refinement import (
    MAX_LEVEL,
    Measured,
    check_screen_budget,
    refined,
)
from renderer.tessellation.subdivision import with_even_weights

# With more patches than this, culling pays, and an overview may span only this many pictures.
_MANY_PATCHES = 500
_SPAN_OF_MANY = 1.0
# An overview's error and depth are rounded down to powers of this, so an orbit changes neither.
_STEP = 2**0.0625
# While the camera moves, an overview serves even if it is this many steps, or twice, too fine.
_SPARE_STEPS = 16
# The model counts as centred if it is within this angle of the line of sight, in radians.
_CENTRED = 1e-2
_AT_INFINITY = 1e30

Key = TypeVar("Key", bound=Hashable)
Value = TypeVar("Value")


class LodSelector:
    """Levels of detail for a patch mesh that lies about the origin and is about one unit in size.

    The last two are cached: a window takes turns with a draft and the full detail.
    """

    def __init__(self, patch_mesh: PatchMesh) -> None:
        self.whole = patch_mesh
        self._fixed: dict[int, LevelOfDetail] = {}
        self._overviews: dict[float, tuple[Ints, LevelOfDetail]] = {}  # by pixel error
        self._close_ups: dict[float, tuple[bool, CloseUp]] = {}

    def fork(self) -> "LodSelector":
        """A selector with caches of its own, which need not measure the pieces again."""
        other = LodSelector(self.whole)
        other._measured = self._measured
        return other

    def at_level(self, level: int) -> LevelOfDetail:
        if level not in self._fixed:
            levels = [np.full((len(pieces), 2), level) for pieces in self.whole.sets]
            check_screen_budget(levels)
            self._fixed = _updated(self._fixed, level, LevelOfDetail.of(self.whole, levels))
        return self._fixed[level]

    def at_error(self, error: float) -> LevelOfDetail:
        """The whole mesh within a distance of the surface."""
        return self._overview(error, _AT_INFINITY)

    def for_view(
        self, frustum: Frustum, pixel_error: float, *, repeatable: bool = True
    ) -> LevelOfDetail:
        """A mesh within `pixel_error` of the surface.

        If `repeatable`, it depends on the arguments alone; otherwise a recent one may serve.
        """
        if (lod := self._cached(frustum, pixel_error, repeatable)) is not None:
            return lod
        if (steps := self._overview_steps(frustum, pixel_error)) is not None:
            lod = self._overview(*_STEP**steps)
            self._overviews = _updated(self._overviews, pixel_error, (steps, lod))
            return lod
        close_up = CloseUp.of(self._measured, frustum, pixel_error, spare=not repeatable)
        self._close_ups = _updated(self._close_ups, pixel_error, (repeatable, close_up))
        return close_up.lod

    def _cached(
        self, frustum: Frustum, pixel_error: float, repeatable: bool
    ) -> LevelOfDetail | None:
        overview, last = self._overviews.get(pixel_error), self._close_ups.get(pixel_error)
        if overview is None and last is None:
            return None
        if (steps := self._overview_steps(frustum, pixel_error)) is not None:
            if overview is None:
                return None
            spare = steps - overview[0]
            serves = spare.min() >= 0 and spare.max() <= (0 if repeatable else _SPARE_STEPS)
            return overview[1] if serves else None
        if last is None or (repeatable and not last[0]):
            return None
        close_up = last[1]
        same = close_up.frustum.same_as(frustum)
        return (
            close_up.lod
            if same or (not repeatable and close_up.serves(frustum, pixel_error))
            else None
        )

    def _overview_steps(self, frustum: Frustum, pixel_error: float) -> Ints | None:
        """The error allowed at the model's least depth, and that depth, as powers of `_STEP`.

        None unless the model is seen as a whole from outside.
        """
        *aside, middle = frustum.to_view(np.zeros(3))
        span = OVERVIEW_SPAN if sum(map(len, self.whole.sets)) <= _MANY_PATCHES else _SPAN_OF_MANY
        if not frustum.suits_overview(middle, self._radius, span):
            return None
        depth = np.array(middle - self._radius if frustum.perspective else _AT_INFINITY)
        pixel = frustum.length_of_pixel(depth)
        # A centred ball is nearest where nothing is stretched, and from this far off, its depth
        # grows faster toward its rim than the stretch does.
        if depth >= self._radius and np.hypot(*aside) < _CENTRED * depth:
            pixel = frustum.pixel * frustum.spread(depth) * (1 - _CENTRED)
        return np.asarray(np.floor(np.log([pixel_error * pixel, depth]) / np.log(_STEP)), int)

    def _overview(self, error: float, depth: float) -> LevelOfDetail:
        """`error` is what is allowed at the model's least depth, however it is turned."""

        def judge(measured: Measured) -> tuple[Measured, list[Ints], list[Bools]]:
            # A piece that reaches less far than the model is always that much deeper, where a
            # pixel is larger. The true depth may be a step more than `depth`.
            deeper = ((self._radius - m["reach"]) / (depth * _STEP) for m in measured.measures)
            pairs = zip(measured.measures, deeper, strict=True)
            levels = [levels_for(m["bends"], error * (1 + share)) for m, share in pairs]
            # An overview serves many frames, so a small one is cut finer, to save triangles.
            most = MAX_LEVEL // 2 if sum(map(len, levels)) < _MANY_PATCHES else MAX_LEVEL
            return measured, levels, [level > most for level in levels]

        measured, levels = refined(self._measured, judge)
        return LevelOfDetail.of(measured.patch_mesh, levels)

    @cached_property
    def _measured(self) -> Measured:
        return Measured.of(with_even_weights(self.whole))

    @cached_property
    def _radius(self) -> float:
        return max((float(m["reach"].max(initial=0)) for m in self._measured.measures), default=0.0)


def _updated(cache: dict[Key, Value], key: Key, value: Value) -> dict[Key, Value]:
    """A new cache with this entry and the newest other one."""
    others = [entry for entry in cache.items() if entry[0] != key]
    return dict([*others[-1:], (key, value)])
