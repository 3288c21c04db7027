"""Level of detail: triangles and chords within a pixel error, for one view.

Start with `selector.py` for whole patches, and `face_selector.py` for trimmed faces.
"""
