"""Scaling the view along each axis, for graphs whose axes differ by orders of magnitude.

The camera looks at the stretched model, so an eye and a target are in its coordinates.
"""

from weakref import WeakKeyDictionary

import numpy as np

from renderer.model.model import Model
from renderer.support.arrays import Floats
from renderer.support.settings import Settings

# The proportions along x, y and z that `fit` gives to a flat model: those of a landscape page.
_PAGE = np.array([1, 0.6, 0.6])
# The proportions that `fit` gives to any other model: a square block that is as high as the page.
_BLOCK = np.array([1, 1, 0.6])
# An extent below this fraction of the coordinates on its axis is only rounding error.
_ROUNDING = 1e-13
# Each model's latest stretch factors, as bytes, and the stretched model.
_last: WeakKeyDictionary[Model, tuple[bytes, Model]] = WeakKeyDictionary()


def stretch_factors(model: Model, settings: Settings) -> Floats:
    """Return the factors (3,) by which the picture scales the model's x, y and z."""
    if settings.stretch != "fit":
        return np.array(settings.stretch or (1, 1, 1), float)
    extents = np.ptp(model.bounds, axis=0)
    is_flat = extents <= _ROUNDING * abs(model.bounds).max(axis=0)
    wanted = extents.max() * (_PAGE if is_flat.any() else _BLOCK)
    return np.where(is_flat, 1, wanted / np.where(is_flat, 1, extents))


def stretch_model(model: Model, settings: Settings) -> Model:
    """Return the stretched model. It is the same object until the factors change."""
    factors = stretch_factors(model, settings)
    if (factors == 1).all():
        return model
    if model not in _last or _last[model][0] != factors.tobytes():
        _last[model] = factors.tobytes(), model.transformed(np.diag(factors))
    return _last[model][1]
