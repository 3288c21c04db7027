"""Writing STEP (ISO 10303-21, AP214). It needs no CAD library."""
