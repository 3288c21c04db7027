"""A part: geometry with a name, a colour and a placement."""

import pickle
from hashlib import blake2b
from typing import TYPE_CHECKING, Any
from weakref import WeakValueDictionary

import numpy as np
from numpy.typing import ArrayLike

from renderer.kernel import checks
from renderer.support import options
from renderer.support.arrays import Floats
from renderer.support.errors import InputError
from renderer.support.frozen import Frozen, read_only
from renderer.support.pictured import Pictured
from renderer.support.settings import check_option

if TYPE_CHECKING:
    from renderer.model.model import Model

RGB = tuple[float, float, float]  # sRGB, from 0 to 1

IDENTITY = read_only(np.eye(4))

_by_content: WeakValueDictionary[bytes, "Model"] = WeakValueDictionary()


def _load_deduplicated(source: Any) -> "Model":
    """Load a source, and return the existing model if one has the same content.

    An array, a path or another library's shape becomes a new model each time that it is loaded.
    The source may also have changed in between, so its instances are recognised by their content.
    """
    from renderer.api import load

    model = load(source)
    if isinstance(source, Frozen | list | tuple):
        return model
    return _by_content.setdefault(blake2b(pickle.dumps(model)).digest(), model)


class Part(Frozen, Pictured):
    """Whatever `load` takes, other parts included, with a name, a colour and a placement.

    `transform` is a 4×4, 3×4 or 3×3 matrix for column vectors. The same object in several parts
    is stored and tessellated once. Where colours are nested, the innermost one shows.
    """

    model: "Model"
    name: str
    color: RGB | None
    transform: Floats  # (4, 4), affine
    group: str  # a layer, which `hide` accepts like a name
    hidden: bool  # the part is in the tree, but is not drawn, meshed or measured

    def __init__(
        self, source: Any, *, name: str = "", color: Any = None, transform: ArrayLike | None = None
    ) -> None:
        model = _load_deduplicated(source)
        matrix = IDENTITY if transform is None else checks.transform(transform)
        if matrix[3, :3].any() or not matrix[3, 3]:
            # Instances share their triangles, which stay valid only under an affine map.
            model, matrix = model.transformed(matrix), IDENTITY
        matrix = matrix / matrix[3, 3]
        if not np.linalg.det(matrix[:3, :3] / (np.abs(matrix[:3, :3]).max() or 1)):
            raise InputError("transform: expected a matrix that can be inverted, found a flat one")
        rgb = None if color is None else check_option("color", color, options.opaque_colour)[:3]
        self._set(model=model, name=checks.text(name, "name"), color=rgb)
        self._set(transform=read_only(matrix), group="", hidden=False)

    @classmethod
    def of(
        cls,
        model: "Model",
        *,
        name: str = "",
        color: RGB | None = None,
        transform: Floats = IDENTITY,
        group: str = "",
        hidden: bool = False,
    ) -> "Part":
        """Make a part from values that are known to be valid. Nothing is checked."""
        part = cls.__new__(cls)
        part._set(model=model, name=name, color=color, transform=transform)
        part._set(group=group, hidden=hidden)
        return part

    def __repr__(self) -> str:
        return f"<Part {self.name!r} of {self.model!r}>"

    @property
    def parts(self) -> tuple["Part", ...]:
        return self.model.parts

    @property
    def rational(self) -> bool:
        return self.model.rational

    def replace(self, **changes: Any) -> "Part":
        """Return a copy with some attributes changed. Nothing is checked."""
        return Part.of(**vars(self) | changes)

    def transformed(self, matrix: ArrayLike) -> "Part":
        """Return the part with a further 4×4, 3×4 or 3×3 matrix applied after its own."""
        placed = Part(self.model, transform=checks.transform(matrix) @ self.transform)
        return self.replace(model=placed.model, transform=placed.transform)
