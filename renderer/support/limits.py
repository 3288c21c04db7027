"""Limits on inputs and results. Anything larger is refused before memory is allocated."""

MAX_FILE_BYTES = 2 * 2**30
MAX_PATCHES = 4_000_000
MAX_DEGREE = 31
MAX_TRIANGLES = 50_000_000
MAX_IMAGE_SIDE = 65_535  # pixels
MAX_IMAGE_PIXELS = 500_000_000
# Triangulating a concave polygon takes time quadratic in its number of corners.
MAX_POLYGON_CORNERS = 10_000
# Elements are counted with every <use> expanded, because a few nested ones can expand to billions.
MAX_SVG_ELEMENTS = 200_000
MAX_TEXT_LENGTH = 10_000  # characters
