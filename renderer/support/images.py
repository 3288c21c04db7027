"""Writing pictures to files."""

import io
import os
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from renderer.support.arrays import Pixels
from renderer.support.atomic import atomic_write
from renderer.support.errors import InputError
from renderer.support.png import write_png

if TYPE_CHECKING:
    from PIL.Image import Image

FilePath = str | os.PathLike[str]

IMAGE_FORMATS: dict[str, dict[str, Any]] = {
    ".png": {"format": "PNG"},
    ".jpg": {"format": "JPEG", "quality": 95, "subsampling": 0},
    ".jpeg": {"format": "JPEG", "quality": 95, "subsampling": 0},
    ".webp": {"format": "WEBP", "quality": 92},
    ".gif": {"format": "GIF"},
    ".tif": {"format": "TIFF", "compression": "tiff_lzw"},
    ".tiff": {"format": "TIFF", "compression": "tiff_lzw"},
    ".bmp": {"format": "BMP"},
}
_WITHOUT_ALPHA = ("JPEG", "BMP")
_MAX_WEBP_SIDE = 16383  # pixels; the format's own limit


def image_format(path: FilePath, size: tuple[int, int], opaque: bool) -> dict[str, Any]:
    """Return Pillow's `save` keywords for the format that a file name's extension selects.

    Raises InputError if the format cannot hold a picture of this size or transparency.
    """
    keywords = IMAGE_FORMATS.get(Path(path).suffix.lower())
    if keywords is None:
        raise InputError(f"{path}: a picture's name must end in one of {', '.join(IMAGE_FORMATS)}")
    if not opaque and keywords["format"] in _WITHOUT_ALPHA:
        raise InputError(f"{path}: {keywords['format']} cannot be transparent; use .png")
    if keywords["format"] == "WEBP" and max(size) > _MAX_WEBP_SIDE:
        raise InputError(f"{path}: WebP holds at most {_MAX_WEBP_SIDE} pixels per side; use .png")
    return keywords


def as_pixels(image: Any) -> Pixels:
    """Return the image as a uint8 array (height, width, 3 or 4), or raise InputError."""
    pixels = np.asarray(image)
    if pixels.dtype != np.uint8 or pixels.shape[2:] not in ((3,), (4,)) or not pixels.size:
        raise InputError(
            f"expected a uint8 image of shape (height, width, 3 or 4), "
            f"found {pixels.dtype} of shape {pixels.shape}"
        )
    return pixels


def save_image(image: Pixels, path: FilePath) -> None:
    """Write an image (height, width, 3 or 4), such as `render` returns, to a file.

    The extension selects the format: PNG, JPEG, WebP, GIF, TIFF or BMP.
    """
    pixels = as_pixels(image)
    keywords = image_format(path, (pixels.shape[1], pixels.shape[0]), _is_opaque(pixels))
    with atomic_write(path) as file:
        if keywords["format"] == "PNG":
            write_png(pixels, file)
        else:
            _to_pillow(pixels, keywords["format"]).save(file, **keywords)


def encode_png(image: Pixels) -> bytes:
    file = io.BytesIO()
    write_png(image, file)
    return file.getvalue()


def save_loop(
    frames: Iterable[Pixels], path: FilePath, keywords: dict[str, Any], fps: float
) -> None:
    """Write an animated GIF or WebP that repeats indefinitely."""
    pictures = (_to_pillow(frame, keywords["format"]) for frame in frames)
    with atomic_write(path) as file:
        first = next(pictures)
        # A transparent GIF frame must erase the previous one, or the model would leave a trail.
        disposal: dict[str, Any] = (
            {"disposal": 2} if first.mode == "RGBA" and keywords["format"] == "GIF" else {}
        )
        timing: dict[str, Any] = {"duration": round(1000 / fps), "loop": 0}
        first.save(
            file, save_all=True, append_images=list(pictures), **timing, **disposal, **keywords
        )


def _to_pillow(pixels: Pixels, format_name: str) -> "Image":
    from PIL import Image

    picture = Image.fromarray(pixels)
    if not _is_opaque(pixels):
        return picture
    return picture.convert("RGB").quantize() if format_name == "GIF" else picture.convert("RGB")


def _is_opaque(pixels: Pixels) -> bool:
    return pixels.shape[2] == 3 or bool(pixels[..., 3].min() == 255)
