"""Plane outlines, and a reader for the outlines of fonts."""
