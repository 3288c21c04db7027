"""From the loops that a user gives to the sound ones that a `Face` holds.

All of it works in the unit square, on lists of Bézier segments (p+1, 4) with positive weights.
"""
