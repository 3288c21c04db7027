"""The textbook ways to sample Bézier pieces at evenly spaced parameters.

Each takes control points (degree+1, m) and a number of steps, and returns (steps+1, m).
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from renderer.kernel.bases import bezier_matrix
from renderer.kernel.bezier import bernstein, split
from renderer.kernel.vectors import blocked_matmul
from renderer.support.arrays import Floats
from renderer.support.errors import InputError


def matrix_form(control: Floats, steps: int) -> Floats:
    """Evaluate (uᵀ M_B) p. The bracket is the Bernstein basis, computed with no cancellation."""
    return blocked_matmul(bernstein(len(control) - 1, np.linspace(0, 1, steps + 1)), control)


def horner(control: Floats, steps: int) -> Floats:
    """Evaluate c₀ + u (c₁ + u (c₂ + …)) by Horner's rule, with c = M_B p."""
    u = np.linspace(0, 1, steps + 1)[:, None]
    values = np.zeros((steps + 1, control.shape[1]))
    for coefficient in (bezier_matrix(len(control) - 1) @ control)[::-1]:
        values *= u
        values += coefficient
    return values


@cache
def _differences_of_powers(degree: int) -> Floats:
    """Return Δᵏ xʲ at x = 0 for a step of 1. That is k! S(j, k), with Stirling numbers S."""
    table = np.zeros((degree + 1, degree + 1))
    table[0, 0] = 1
    for j in range(1, degree + 1):
        table[1:, j] = np.arange(1, degree + 1) * (table[1:, j - 1] + table[:-1, j - 1])
    return table


def forward_differences(control: Floats, steps: int) -> Floats:
    """Evaluate by additions alone: at each step, every difference Δᵏp grows by Δᵏ⁺¹p."""
    degree = len(control) - 1
    per_step = _differences_of_powers(degree) * (1 / steps) ** np.arange(degree + 1)
    differences = per_step @ (bezier_matrix(degree) @ control)
    values = np.empty((steps + 1, control.shape[1]))
    for k in range(steps + 1):
        values[k] = differences[0]
        differences[:-1] += differences[1:]
    return values


def subdivision(control: Floats, steps: int) -> Floats:
    """Split by de Casteljau at the middle sample, then both parts likewise, a level at a time."""
    values = np.empty((steps + 1, control.shape[1]))
    values[0], values[-1] = control[0], control[-1]
    parts, first, count = control[:, None], np.array([0]), np.array([steps])
    while (wide := count > 1).any():
        parts, first, count = parts[:, wide], first[wide], count[wide]
        half = count // 2
        left, right = split(parts, (half / count)[:, None], 0)
        values[first + half] = right[0]
        parts = np.concatenate([left, right], axis=1)
        first, count = np.concatenate([first, first + half]), np.concatenate([half, count - half])
    return values


METHODS: dict[str, Callable[[Floats, int], Floats]] = {
    "matrix": matrix_form,
    "horner": horner,
    "forward": forward_differences,
    "subdivision": subdivision,
}


def sample(control: Floats, steps: int, axis: int, method: str = "matrix") -> Floats:
    """Replace the control points along `axis` by the values at steps+1 even parameters."""
    if method not in METHODS:
        raise InputError(f"method: expected one of {', '.join(METHODS)}, found {method!r}")
    rows = np.moveaxis(control, axis, 0)
    values = METHODS[method](rows.reshape(len(rows), -1), steps)
    return np.moveaxis(values.reshape(steps + 1, *rows.shape[1:]), 0, axis)
