"""Turns the loops that a user or a file gives into the valid loops that a `Face` holds.

`loops.py` is the entry point. It tries the fast path in `simple.py` first, and then the general
method. Both work in the unit square, on Bézier segments (p+1, 4) with positive weights.
"""
