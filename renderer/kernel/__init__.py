"""The numerical kernel: the mathematics of Bézier pieces, as functions on plain arrays."""
