"""Arrays for shaders to index. OpenGL 3.3 has no storage buffers, so they are float textures."""

import moderngl
import numpy as np

from renderer.support.arrays import Floats, Ints
from renderer.support.errors import GraphicsError

WIDTH = 8192  # as in shaders/include/table.glsl


class Table:
    """The rows of an array (..., 4), end to end."""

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
        whole = count // self._width
        if whole:
            self.texture.write(
                self._entries[: whole * self._width].data, (0, 0, self._width, whole)
            )
        if whole < lines:
            self._write_line(whole)
        if not writable:
            del self._entries
        self.texture.filter = moderngl.NEAREST, moderngl.NEAREST
        self.texture.repeat_x = self.texture.repeat_y = False

    def write(self, starts: Ints, records: Floats) -> None:
        """Put records (n, k, 4) at these entries, and send only the lines that they are in."""
        changed = starts[:, None] + np.arange(records.shape[1])
        self._entries[changed] = records
        for line in np.unique(changed // self._width).tolist():
            self._write_line(line)

    def _write_line(self, line: int) -> None:
        """Send one line, with zeros past the last entry."""
        own = self._entries[line * self._width : (line + 1) * self._width]
        padded = np.zeros((self._width, 4), np.float32)
        padded[: len(own)] = own
        self.texture.write(padded.data, viewport=(0, line, self._width, 1))


def column_and_line(index: Ints) -> Ints:
    """(n, 2): entries' indices in the form that a table can hold exactly."""
    return np.stack([index % WIDTH, index // WIDTH], axis=-1)
