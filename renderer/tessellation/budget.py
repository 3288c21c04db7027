"""Memory for meshes: refusing one that would not fit, before any of it is made."""

import os
import sys

import numpy as np

from renderer.support.errors import InputError
from renderer.support.limits import MAX_TRIANGLES

# The measured peak memory per triangle while a mesh is made, welded and written.
_BYTES_PER_TRIANGLE = 400
# Just under 32 MiB, the most that glibc raises its mmap threshold to: see mallopt(3).
_LARGE_BYTES = 30 * 2**20


def check_triangle_count(estimate: float, request: str, remedy: str) -> None:
    """Raise `InputError`, naming `request` and `remedy`, if the estimate exceeds the limit."""
    limit = min(MAX_TRIANGLES, _memory_limit() // _BYTES_PER_TRIANGLE)
    if estimate > limit:
        raise InputError(
            f"{request} needs about {estimate:,.0f} triangles, and the limit is {limit:,}; {remedy}"
        )


def keep_freed_memory() -> None:
    """Have glibc keep freed arrays for reuse, as it does once it has seen a large one freed.

    Otherwise it hands each temporary array back to the system, and faulting the pages in again
    takes longer than the arithmetic on them. The array here is never touched, so it costs nothing.
    """
    np.empty(_LARGE_BYTES, np.uint8)


def _memory_limit() -> int:
    """Return the machine's memory in bytes, or the process's limit if that is lower."""
    if sys.platform == "win32":  # it has neither sysconf nor limits
        return MAX_TRIANGLES * _BYTES_PER_TRIANGLE
    import resource

    physical = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    return physical if limit == resource.RLIM_INFINITY else min(physical, limit)
