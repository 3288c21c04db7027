"""Level of detail: choosing and caching the triangles that each instance needs in a view."""
