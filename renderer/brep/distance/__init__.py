"""The least distance between two sets of exact geometry. Start at `search.py`."""
