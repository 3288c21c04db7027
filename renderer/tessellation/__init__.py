"""Approximates surfaces by triangles and curves by chords, within a given error."""
