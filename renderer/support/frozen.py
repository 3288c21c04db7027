"""The base class that makes geometry immutable, so that derived values can be cached."""

from dataclasses import is_dataclass
from functools import cached_property
from typing import Any, Self, TypeVar

import numpy as np

Array = TypeVar("Array", bound=np.ndarray[Any, Any])


class Frozen:
    """An immutable object. Deep copies and pickles stay immutable, and omit cached properties."""

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"a {type(self).__name__} is immutable; make a changed copy instead")

    def __delattr__(self, name: str) -> None:
        raise AttributeError(f"a {type(self).__name__} is immutable")

    def __copy__(self) -> Self:
        duplicate = object.__new__(type(self))
        duplicate._set(**vars(self))
        return duplicate

    def __getstate__(self) -> dict[str, Any]:
        return {
            name: value
            for name, value in vars(self).items()
            if not isinstance(getattr(type(self), name, None), cached_property)
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        _protect_arrays(tuple(state.values()))
        self._set(**state)

    def _set(self, **attributes: Any) -> None:
        self.__dict__.update(attributes)


def read_only(array: Array) -> Array:
    """Make the array read-only in place, and return it."""
    array.flags.writeable = False
    return array


def _protect_arrays(value: Any) -> None:
    """Make every array in `value` read-only, because numpy's copies are always writable."""
    if isinstance(value, np.ndarray):
        read_only(value)
    elif isinstance(value, tuple):
        for member in value:
            _protect_arrays(member)
    elif is_dataclass(value):
        _protect_arrays(tuple(vars(value).values()))
