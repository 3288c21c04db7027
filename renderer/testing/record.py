"""The snapshot file: a PNG whose text chunks hold the model's measures and the camera."""

import base64
import json
import zlib
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
from PIL import Image

from renderer.support.arrays import Pixels
from renderer.support.atomic import atomic_write
from renderer.support.options import Vector, vector
from renderer.support.png import write_png
from renderer.testing.geometry import Geometry

_GEOMETRY_KEYWORD = "bezview:geometry"
_WITHOUT_EDGES_KEYWORD = "bezview:without-edges"
_CAMERA_KEYWORD = "bezview:camera"


class FittedCamera(NamedTuple):
    """The position of the automatically fitted camera."""

    eye: Vector
    target: Vector
    options: str  # a digest of the options that it was fitted for

    @classmethod
    def from_json(cls, text: str) -> Self:
        try:
            data = json.loads(text)
            return cls(vector(data["eye"]), vector(data["target"]), data["options"])
        except (KeyError, TypeError, ValueError) as error:
            raise ValueError("its record of the camera is damaged") from error


class Record(NamedTuple):
    pixels: Pixels  # (height, width, 3 or 4)
    geometry: Geometry | None = None
    without_edges: Pixels | None = None  # (height, width, 4)
    camera: FittedCamera | None = None

    @classmethod
    def read(cls, path: Path) -> Self:
        """Raises OSError or ValueError if the file is missing or damaged."""
        with Image.open(path) as file:
            pixels, text = np.asarray(file.convert("RGBA")), file.info
        geometry = without_edges = camera = None
        if _CAMERA_KEYWORD in text:
            camera = FittedCamera.from_json(text[_CAMERA_KEYWORD])
        if _GEOMETRY_KEYWORD in text:
            geometry = Geometry.from_json(text[_GEOMETRY_KEYWORD])
        if _WITHOUT_EDGES_KEYWORD in text:
            try:
                difference = zlib.decompress(base64.b64decode(text[_WITHOUT_EDGES_KEYWORD]))
                without_edges = pixels ^ np.frombuffer(difference, np.uint8).reshape(pixels.shape)
            except (zlib.error, ValueError) as error:
                raise ValueError("its picture without edges is damaged") from error
        return cls(pixels, geometry, without_edges, camera)

    def write(self, path: Path) -> None:
        text = {}
        if self.geometry is not None:
            text[_GEOMETRY_KEYWORD] = self.geometry.to_json()
        if self.camera is not None:
            text[_CAMERA_KEYWORD] = json.dumps(self.camera._asdict())
        if self.without_edges is not None:
            # The two pictures are equal except on the edges, so their difference packs well.
            packed = zlib.compress((self.pixels ^ self.without_edges).tobytes())
            text[_WITHOUT_EDGES_KEYWORD] = base64.b64encode(packed).decode()
        path.parent.mkdir(parents=True, exist_ok=True)
        with atomic_write(path) as file:
            write_png(self.pixels, file, text)
