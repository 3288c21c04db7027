"""An off-screen picture to draw into."""

from collections.abc import Callable, Hashable
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import moderngl
import numpy as np

from renderer.support.arrays import Ints, Pixels
from renderer.support.errors import GraphicsError

Cached = TypeVar("Cached")
# Samples per pixel. Drivers round a count up to one that they support, so only the counts that
# every driver supports are requested.
SAMPLE_COUNTS = (8, 4, 1)
# Sample buffers grow in steps of this many pixels, so that an orbit seldom needs new ones.
_SIZE_STEP = 64
# A sample buffer is replaced if its area is this many times too large, since all of it is cleared.
_MAX_OVERSIZE = 1.6


class Sampling(NamedTuple):
    per_pixel: int
    # If true, four samples are stored as 2 × 2 pixels of a larger picture, not multisampled.
    supersampled: bool = False

    @property
    def defines(self) -> dict[str, int]:
        """The defines for shaders/include/samples.glsl."""
        return {"SAMPLES": self.per_pixel, "SUPERSAMPLED": self.supersampled}


def clear_framebuffer(framebuffer: moderngl.Framebuffer, value: float = 0.0) -> None:
    """Make a framebuffer current, and set every channel of it to one value.

    Unless it is current, moderngl clears it only within the current one's scissor rectangle.
    """
    framebuffer.use()
    framebuffer.clear(value, value, value, value)


class Samples:
    """The visibility buffer and its depths, for a rectangle with its lower left at `corner`."""

    def __init__(
        self,
        context: moderngl.Context,
        size: tuple[int, int],
        sampling: Sampling,
        visible: moderngl.Texture | None = None,
    ) -> None:
        """`visible` is another visibility buffer of the same layout, to use in common."""
        self.size, self.sampling, self.corner = size, sampling, (0, 0)
        self._context, self._factor = context, 2 if sampling.supersampled else 1
        self._stored_size = self._factor * size[0], self._factor * size[1]
        self._multisample = sampling.per_pixel if sampling.per_pixel > self._factor**2 else 0
        self.visible = visible or self._texture(2, "f4")
        self.depths = context.depth_texture(self._stored_size, samples=self._multisample)
        if not self._multisample:
            self.depths.compare_func = ""
        self.framebuffer = context.framebuffer(self.visible, self.depths)
        self._cache: dict[Hashable, Any] = {}

    def cached(self, key: Hashable, make: Callable[[], Cached]) -> Cached:
        """Return the result of `make`: further buffers, which live as long as these do."""
        if key not in self._cache:
            self._cache[key] = make()
        value: Cached = self._cache[key]
        return value

    @cached_property
    def facets(self) -> moderngl.Texture:
        return self._texture(4, "f2")

    @cached_property
    def framebuffer_with_facets(self) -> moderngl.Framebuffer:
        return self._context.framebuffer([self.visible, self.facets], self.depths)

    @cached_property
    def crossings(self) -> moderngl.Texture:
        return self._texture(4, "f2")

    @cached_property
    def framebuffer_of_crossings(self) -> moderngl.Framebuffer:
        return self._context.framebuffer(self.crossings)

    def begin(
        self, framebuffer: moderngl.Framebuffer, picture_size: tuple[int, int], clear: bool = True
    ) -> None:
        """Clear one of these framebuffers, and draw into it as if it were the whole picture."""
        framebuffer.use()
        if clear:
            framebuffer.clear()
        (left, bottom), (width, height), k = self.corner, picture_size, self._factor
        framebuffer.viewport = -k * left, -k * bottom, k * width, k * height

    def _texture(self, channels: int, dtype: str) -> moderngl.Texture:
        return self._context.texture(
            self._stored_size, channels, samples=self._multisample, dtype=dtype
        )


class Target:
    """A framebuffer, `picture`, that holds premultiplied sRGB, and its sample buffers."""

    def __init__(self, context: moderngl.Context, size: tuple[int, int], samples: int) -> None:
        self.size, self._requested_samples, self._context = size, samples, context
        offered = [count for count in SAMPLE_COUNTS if count <= max(context.max_samples, 1)]
        self.samples = min((count for count in offered if count >= samples), default=offered[0])
        self._samples: Samples | None = None
        try:
            self.colours = context.texture(size, 4)
            self.colours.repeat_x = self.colours.repeat_y = False
            self.picture = context.framebuffer(self.colours)
        except moderngl.Error as error:
            raise GraphicsError(
                f"this driver cannot make a picture of {size[0]}x{size[1]} ({error})"
            ) from None

    @classmethod
    def reusing(
        cls, last: "Target | None", context: moderngl.Context, size: tuple[int, int], samples: int
    ) -> "Target":
        """Return `last` if it has this size and sample count, and otherwise a new target."""
        fits = last is not None and (last.size, last._requested_samples) == (size, samples)
        return last if last is not None and fits else cls(context, size, samples)

    @cached_property
    def picture_with_depth(self) -> moderngl.Framebuffer:
        return self._context.framebuffer(self.colours, self._context.depth_renderbuffer(self.size))

    def reserve_samples(self, rectangles: Ints, sampling: Sampling) -> Samples:
        """Return sample buffers that cover rectangles (n, 4) of left, bottom, width and height."""
        low = rectangles[:, :2].min(axis=0, initial=max(self.size))
        high = (rectangles[:, :2] + rectangles[:, 2:]).max(axis=0, initial=0)
        span = np.clip(high - low, 1, self.size)
        width, height = np.minimum(-(-span // _SIZE_STEP) * _SIZE_STEP, self.size).tolist()
        samples = self._samples
        if (
            samples is None
            or samples.sampling != sampling
            or (span > samples.size).any()
            or np.prod(samples.size) > _MAX_OVERSIZE * width * height
        ):
            samples = self._samples = Samples(self._context, (width, height), sampling)
        samples.corner = int(low[0]), int(low[1])
        return samples

    def read(self, opaque: bool) -> Pixels:
        """Return a non-contiguous array (height, width, 4) with straight alpha, top row first."""
        pixels = np.empty((self.size[1], self.size[0], 4), np.uint8)
        self.picture.read_into(pixels.data, components=4)
        if not opaque:
            partial = (pixels[..., 3] > 0) & (pixels[..., 3] < 255)
            colours = pixels[partial]
            colours[:, :3] = np.minimum(np.rint(colours[:, :3] * (255 / colours[:, 3:])), 255)
            pixels[partial] = colours
        return pixels[::-1]
