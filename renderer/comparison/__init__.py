"""Compares two revisions of a model as shapes. Start at `report.py`."""

# The `format` of a model that shows a comparison. Its picture has a legend of its parts.
FORMAT = "comparison"
