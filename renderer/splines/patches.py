"""Loose Bézier patches of one degree, as patch files hold them."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from renderer.kernel import checks
from renderer.kernel.bezier import homogeneous
from renderer.kernel.checks import PatchError
from renderer.kernel.vectors import batch_slices
from renderer.kernel.weights import make_denominators_positive, split_to_positive_weights
from renderer.support.arrays import Floats
from renderer.support.errors import InputError
from renderer.support.frozen import Frozen, read_only
from renderer.support.limits import MAX_DEGREE, MAX_PATCHES
from renderer.support.pictured import Pictured

__all__ = ["PatchError", "Patches"]


class Patches(Frozen, Pictured):
    """An immutable batch of patches: (n, p+1, q+1, 3), or (n, p+1, q+1, 4) as (wx, wy, wz, w).

    `control` keeps the numbers bit for bit, in the second form. A bad patch raises
    `PatchError`, which says which one it is. A read-only float64 array is not copied.
    """

    control: Floats
    name: str
    group: str

    def __init__(self, control: ArrayLike, name: str = "", group: str = "") -> None:
        if type(control) is np.ndarray and control.dtype == float and _is_immutable(control):
            given = control
        else:
            given = checks.as_array(control, "patches")
        if given.ndim != 4 or given.shape[3] not in (3, 4):
            raise InputError(f"patches: expected shape (n, p+1, q+1, 3 or 4), found {given.shape}")
        if len(given) > MAX_PATCHES:
            raise InputError(f"expected at most {MAX_PATCHES:,} patches, found {len(given):,}")
        p, q = given.shape[1] - 1, given.shape[2] - 1
        if not 1 <= min(p, q) <= max(p, q) <= MAX_DEGREE:
            raise PatchError(0, f"expected degrees from 1 to {MAX_DEGREE}, found {p} and {q}")
        if fault := checks.out_of_range(given):
            index, reason = fault
            raise PatchError(index[0], reason)
        self._set(control=read_only(given if given.shape[3] == 4 else homogeneous(given)))
        self._set(name=checks.text(name, "name"), group=checks.text(group, "group"))
        if given.shape[3] == 4 and not self._unit_weights:
            self._check_weights()

    def _check_weights(self) -> None:
        for batch in batch_slices(len(self), self.control[0].size):
            try:
                parts, source, _ = split_to_positive_weights(self.pieces[0][batch])
            except PatchError as error:
                raise PatchError(batch.start + error.index, error.reason) from None
            huge = np.abs(parts[..., :3]) > checks.LARGEST * parts[..., 3:]
            if huge.any():
                reason = f"expected weights that keep the points within ±{checks.LARGEST:g}"
                raise PatchError(batch.start + int(source[huge.any(axis=(1, 2, 3))][0]), reason)

    def __len__(self) -> int:
        return len(self.control)

    def __repr__(self) -> str:
        return f"<Patches: {len(self)} of degree {self.degree[0]}×{self.degree[1]}>"

    @property
    def degree(self) -> tuple[int, int]:
        return self.control.shape[1] - 1, self.control.shape[2] - 1

    @cached_property
    def _unit_weights(self) -> bool:
        return bool((self.control[..., 3] == 1).all())

    @cached_property
    def rational(self) -> bool:
        """Whether the weights differ within some patch."""
        weights = self.control[..., 3]
        return not self._unit_weights and bool((weights != weights[:, :1, :1]).any())

    @cached_property
    def pieces(self) -> tuple[Floats, Floats]:
        """The patches with positive denominators, and the unit square for each (n, 2, 2)."""
        squares = np.broadcast_to([0.0, 1.0], (len(self), 2, 2))
        return make_denominators_positive(self.control), squares

    def transformed(self, matrix: ArrayLike) -> "Patches":
        """Return the image under a 4×4, 3×4 or 3×3 matrix for column vectors."""
        return Patches(self.control @ checks.transform(matrix).T, self.name, self.group)


def _is_immutable(array: Floats) -> bool:
    """Return whether the array is contiguous, and both it and its base array are read-only."""
    owner = array.base if isinstance(array.base, np.ndarray) else array
    return array.flags.c_contiguous and not array.flags.writeable and not owner.flags.writeable
