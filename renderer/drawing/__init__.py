"""Vector drawings with hidden lines removed. Start at `linework.py`."""
