"""A minimal PNG writer.

Importing Pillow and letting it try every filter on every row would take a seventh of the time of a
whole `bezview render`. The Up filter alone compresses a rendered picture nearly as well.
"""

import struct
import zlib
from collections.abc import Mapping
from typing import BinaryIO

import numpy as np

from renderer.support.arrays import Pixels

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_COLOUR_TYPES = {3: 2, 4: 6}  # PNG's codes for RGB and RGBA, by the number of channels
_FILTER_UP = 2  # PNG's code for the filter that subtracts the row above
_ROWS_AT_A_TIME = 64  # filtering in bands avoids a copy of the whole picture


def write_png(pixels: Pixels, file: BinaryIO, text: Mapping[str, str] | None = None) -> None:
    """Write `pixels` (height, width, 3 or 4) as a PNG.

    `text` maps the keyword of each text chunk to its content. Both must be Latin-1.
    """

    def write_chunk(kind: bytes, data: bytes) -> None:
        file.write(
            struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))
        )

    height, width, channels = pixels.shape
    file.write(_SIGNATURE)
    write_chunk(
        b"IHDR", struct.pack(">IIBBBBB", width, height, 8, _COLOUR_TYPES[channels], 0, 0, 0)
    )
    for keyword, content in (text or {}).items():
        write_chunk(b"tEXt", f"{keyword}\0{content}".encode("latin-1"))
    rows = pixels.reshape(height, -1)
    compressor = zlib.compressobj(1, strategy=zlib.Z_RLE)
    for top in range(0, height, _ROWS_AT_A_TIME):
        band = np.insert(rows[top : top + _ROWS_AT_A_TIME], 0, _FILTER_UP, axis=1)
        # Column 0 holds the filter's code. The picture's first row has no row above it.
        band[0 if top else 1 :, 1:] -= rows[max(top - 1, 0) : top + len(band) - 1]
        if packed := compressor.compress(band.tobytes()):
            write_chunk(b"IDAT", packed)
    write_chunk(b"IDAT", compressor.flush())
    write_chunk(b"IEND", b"")
