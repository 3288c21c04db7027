"""PNG, written directly.

Importing Pillow and letting it try every filter on every row would take a seventh of the time of
a whole `bezview render`. One filter does nearly as well on a rendered picture.
"""

import struct
import zlib
from collections.abc import Mapping
from typing import BinaryIO

import numpy as np

from renderer.support.arrays import Pixels

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_COLOUR_TYPES = {3: 2, 4: 6}  # by the number of channels
_FILTER_UP = 2
_ROWS_AT_A_TIME = 64


def write_png(pixels: Pixels, file: BinaryIO, text: Mapping[str, str] | None = None) -> None:
    """`text` gives the keyword and the content of each text chunk, both in Latin-1."""

    def chunk(kind: bytes, data: bytes) -> None:
        file.write(
            struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))
        )

    height, width, channels = pixels.shape
    file.write(_SIGNATURE)
    chunk(b"IHDR", struct.pack(">IIBBBBB", width, height, 8, _COLOUR_TYPES[channels], 0, 0, 0))
    for keyword, content in (text or {}).items():
        chunk(b"tEXt", f"{keyword}\0{content}".encode("latin-1"))
    rows, packer = pixels.reshape(height, -1), zlib.compressobj(1, strategy=zlib.Z_RLE)
    for top in range(0, height, _ROWS_AT_A_TIME):
        band = np.insert(rows[top : top + _ROWS_AT_A_TIME], 0, _FILTER_UP, axis=1)
        band[0 if top else 1 :, 1:] -= rows[max(top - 1, 0) : top + len(band) - 1]
        if packed := packer.compress(band.tobytes()):
            chunk(b"IDAT", packed)
    chunk(b"IDAT", packer.flush())
    chunk(b"IEND", b"")
