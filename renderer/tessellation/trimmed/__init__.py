"""Triangulates trimmed faces. Start with `mesher.py`; docs/trimming.md describes each module."""
