"""Reads the outlines that a browser would paint from SVG, and writes plane curves as paths."""
