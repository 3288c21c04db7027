"""Validate and convert the arguments that users pass.

Each function returns the converted value, or raises an `InputError` that says what was expected and
what was found. The argument `what` is the name by which the message refers to the value.
"""

import operator
import sys
from typing import Any

import numpy as np

from renderer.support.arrays import Floats
from renderer.support.errors import InputError
from renderer.support.limits import MAX_DEGREE

# The largest magnitude of any input number. Meshes and the GPU hold float32, which ends at 3e38,
# and the product of a few inputs must fit in float64.
LARGEST = 1e30
# The most Bézier control points that may be derived from a small input. They take 256 MiB, and
# drawing or meshing them takes up to six times as much again.
MAX_CONTROL_POINTS = 2**23


class PatchError(InputError):
    """One patch of a batch is bad. `index` says which, and `reason` says why."""

    def __init__(self, index: int, reason: str) -> None:
        super().__init__(index, reason)
        self.index = index
        self.reason = reason

    def __str__(self) -> str:
        return f"the patch at index {self.index}: {self.reason}"


def as_array(value: Any, what: str) -> Floats:
    """Return a float64 copy of `value`."""
    try:
        array = np.asarray(value)
        if value is None or array.dtype.kind not in "biufO":
            raise TypeError
        array = array.astype(float, order="C")
    except (TypeError, ValueError, OverflowError):
        expected = "real numbers in rows of equal length"
        raise InputError(f"{what}: expected {expected}, found {value!r:.60}") from None
    if _is_masked(value, array.ndim):
        raise InputError(f"{what}: expected a number in every entry, found masked entries")
    return array


def _is_masked(value: Any, depth: int) -> bool:
    """Return whether `value` has masked entries, which `np.asarray` would silently unmask."""
    if "numpy.ma" not in sys.modules:
        return False
    if isinstance(value, list | tuple):
        return depth > 1 and any(_is_masked(row, depth - 1) for row in value)
    return np.ma.is_masked(value)


def check_control_points(count: int, what: str, allowed: int = 0) -> None:
    """Refuse more Bézier control points than can be processed in 2 GB of memory.

    `allowed` raises the limit. Callers set it in proportion to the size of their input.
    """
    if count > (limit := max(MAX_CONTROL_POINTS, allowed)):
        raise InputError(
            f"{what} would take {count:,} Bézier control points, and the limit is {limit:,}"
        )


def format_distinctly(*values: float) -> list[str]:
    """Format numbers with 6 digits, or with as many more as it takes to tell them apart."""
    for digits in range(6, 18):
        texts = [f"{value:.{digits}g}" for value in values]
        if len(set(texts)) >= len(set(values)):
            break
    return texts


def out_of_range(array: Floats) -> tuple[tuple[int, ...], str] | None:
    """Return the index of the first NaN, infinite or huge number and a message, or else None."""
    if array.size == 0 or (array.min() >= -LARGEST and array.max() <= LARGEST):
        return None
    index = np.unravel_index(np.argmin(np.abs(array) <= LARGEST), array.shape)
    found = "NaN" if np.isnan(array[index]) else f"{array[index]:g}"
    complaint = f"expected finite numbers within ±{LARGEST:g}, found {found}"
    return tuple(int(k) for k in index), complaint


def numbers(value: Any, what: str, shape: tuple[int, ...] | None = None) -> Floats:
    """Return a read-only float64 copy of `value`, which must be finite and have `shape`."""
    array = as_array(value, what)
    if shape is not None and array.shape != shape:
        expected = f"shape {shape}" if shape else "one number"
        raise InputError(f"{what}: expected {expected}, found shape {array.shape}")
    if fault := out_of_range(array):
        index, complaint = fault
        raise InputError(f"{what}{list(index) if index else ''}: {complaint}")
    array.flags.writeable = False
    return array


def number(value: Any, what: str) -> float:
    return float(numbers(value, what, ()))


def positive(value: Any, what: str) -> float:
    if (found := number(value, what)) <= 0:
        raise InputError(f"{what}: expected a positive number, found {found:g}")
    return found


def direction(value: Any, what: str) -> Floats:
    """Return `value` as a nonzero vector (3,)."""
    vector = numbers(value, what, (3,))
    if not vector.any():
        raise InputError(f"{what}: expected a vector that is not zero")
    return vector


def interval(value: Any, what: str) -> tuple[float, float]:
    """Return `value` as (start, end), with start < end."""
    start, end = numbers(value, what, (2,)).tolist()
    if start >= end:
        raise InputError(
            f"{what}: expected start < end, found ({', '.join(format_distinctly(start, end))})"
        )
    return start, end


def whole(value: Any, what: str, least: int, most: int) -> int:
    """Return `value` as an integer from `least` to `most`, inclusive."""
    try:
        if least <= (found := operator.index(value)) <= most:
            return found
    except TypeError:
        pass
    raise InputError(f"{what}: expected a whole number from {least} to {most}, found {value!r:.40}")


def degree(value: Any) -> int:
    return whole(value, "degree", 1, MAX_DEGREE)


def text(value: Any, what: str) -> str:
    if not isinstance(value, str):
        raise InputError(f"{what}: expected a string, found {value!r:.40}")
    return value


def pair(value: Any, what: str) -> tuple[Any, Any]:
    """Return one value for u and one for v. None or a single scalar applies to both."""
    if value is None or np.isscalar(value):
        return value, value
    try:
        along_u, along_v = value
    except (TypeError, ValueError):
        raise InputError(f"{what}: expected a pair, for u and v, found {value!r:.60}") from None
    return along_u, along_v


def transform(value: Any) -> Floats:
    """Return a 4×4 matrix for column vectors, from a 4×4, 3×4 (affine) or 3×3 (linear) one."""
    given = numbers(value, "matrix")
    if given.shape not in ((4, 4), (3, 4), (3, 3)):
        raise InputError(f"matrix: expected shape (4, 4), (3, 4) or (3, 3), found {given.shape}")
    matrix = np.eye(4)
    matrix[: given.shape[0], : given.shape[1]] = given
    return matrix
