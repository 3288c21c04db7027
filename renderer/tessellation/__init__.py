"""Approximates surfaces and curves by triangles and chords, within a given error, without
OpenGL.
"""
