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
from renderer.support.settings import DEFAULT_COLOUR, MATERIALS, check_option

if TYPE_CHECKING:
    from renderer.model.model import Model

# Red, green and blue in sRGB, from 0 to 1. A translucent colour has its alpha as a fourth number.
RGB = tuple[float, ...]

IDENTITY = read_only(np.eye(4))

_by_content: WeakValueDictionary[bytes, "Model"] = WeakValueDictionary()


def alpha_of(color: RGB | None) -> float:
    """Return a colour's alpha, which is 1 if it has none."""
    return color[3] if color and len(color) > 3 else 1.0


def with_alpha(color: RGB, alpha: float) -> RGB:
    """Return the colour with this alpha. An opaque colour has three numbers."""
    return tuple(color[:3]) if alpha >= 1 else (*color[:3], alpha)


def apply_opacity(color: RGB | None, opacity: float) -> RGB | None:
    """Multiply a colour's alpha by an opacity.

    Translucent geometry that has no colour gets the default colour, since alpha needs one.
    """
    if opacity == 1:
        return color
    return with_alpha(color or DEFAULT_COLOUR, alpha_of(color) * opacity)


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
    is stored and tessellated once. Where colours are nested, the innermost one shows, and so
    does the innermost material. `opacity` multiplies the alpha of every colour inside the part.
    """

    model: "Model"
    name: str
    color: RGB | None
    opacity: float = 1.0
    material: str | None = None
    transform: Floats  # (4, 4), affine
    group: str  # a layer, which `hide` accepts like a name
    hidden: bool  # the part is in the tree, but is not drawn, meshed or measured

    def __init__(
        self,
        source: Any,
        *,
        name: str = "",
        color: Any = None,
        transform: ArrayLike | None = None,
        opacity: float = 1.0,
        material: str | None = None,
    ) -> None:
        model = _load_deduplicated(source)
        matrix = IDENTITY if transform is None else checks.transform(transform)
        if matrix[3, :3].any() or not matrix[3, 3]:
            # Instances share their triangles, which stay valid only under an affine map.
            model, matrix = model.transformed(matrix), IDENTITY
        matrix = matrix / matrix[3, 3]
        if not np.linalg.det(matrix[:3, :3] / (np.abs(matrix[:3, :3]).max() or 1)):
            raise InputError("transform: expected a matrix that can be inverted, found a flat one")
        if color is not None:
            rgba = check_option("color", color, options.colour)
            color = with_alpha(rgba, rgba[3])
        if material is not None:
            material = check_option("material", material, options.choice(MATERIALS))
        self._set(model=model, name=checks.text(name, "name"), color=color, material=material)
        self._set(opacity=check_option("opacity", opacity, options.number(0, 1)))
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
        opacity: float = 1.0,
        material: str | None = None,
    ) -> "Part":
        """Make a part from values that are known to be valid. Nothing is checked."""
        part = cls.__new__(cls)
        part._set(model=model, name=name, color=color, transform=transform)
        part._set(group=group, hidden=hidden, opacity=opacity, material=material)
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
