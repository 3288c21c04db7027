"""Arrays for shaders to index. OpenGL 3.3 has no storage buffers, so they are float textures."""

import moderngl
import numpy as np

from renderer.support.arrays import Floats, Ints
from renderer.support.errors import GraphicsError

# The entries (texels) per line of a table. It must match shaders/include/table.glsl.
WIDTH = 8192


class Table:
    """A texture that holds the rows of an array (..., 4) in order, one entry per texel."""

    def __init__(
        self, context: moderngl.Context, values: Floats, *, writable: bool = False
    ) -> None:
        """A `writable` table keeps the array, and `write` changes it."""
        count = values.size // 4
        self._width, lines = max(1, min(WIDTH, count)), max(1, -(-count // WIDTH))
        if max(self._width, lines) > context.info["GL_MAX_TEXTURE_SIZE"]:
            raise GraphicsError("the model has more control points than this driver can hold")
        self.texture = context.texture((self._width, lines), 4, dtype="f4")
        self._entries = np.ascontiguousarray(values.reshape(-1, 4), np.float32)
        full_lines = count // self._width
        if full_lines:
            self.texture.write(
                self._entries[: full_lines * self._width].data, (0, 0, self._width, full_lines)
            )
        if full_lines < lines:
            self._write_line(full_lines)
        if not writable:
            del self._entries
        self.texture.filter = moderngl.NEAREST, moderngl.NEAREST
        self.texture.repeat_x = self.texture.repeat_y = False

    def write(self, starts: Ints, records: Floats) -> None:
        """Write records (n, k, 4) at the entries `starts` (n,), and upload the changed lines."""
        changed = starts[:, None] + np.arange(records.shape[1])
        self._entries[changed] = records
        for line in np.unique(changed // self._width).tolist():
            self._write_line(line)

    def _write_line(self, line: int) -> None:
        """Upload one line, with zeros past the last entry."""
        own = self._entries[line * self._width : (line + 1) * self._width]
        padded = np.zeros((self._width, 4), np.float32)
        padded[: len(own)] = own
        self.texture.write(padded.data, viewport=(0, line, self._width, 1))


def column_and_line(index: Ints) -> Ints:
    """Convert indices (n,) of entries to texel coordinates (n, 2), which float32 holds exactly."""
    return np.stack([index % WIDTH, index // WIDTH], axis=-1)
