"""Names for the array types that all packages pass around."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Records = NDArray[Any]

_Array = TypeVar("_Array", bound=np.ndarray)


def frozen(array: _Array) -> _Array:
    """The same array, made read-only."""
    array.flags.writeable = False
    return array


def widened(array: _Array, length: int, filling: Any = None) -> _Array:
    """A longer copy, whose new rows are `filling`, or else zero."""
    longer: Any = np.zeros((length, *array.shape[1:]), array.dtype)
    longer[: len(array)] = array
    if filling is not None:
        longer[len(array) :] = filling
    return longer


def first_true(flags: np.ndarray | np.bool_) -> int | None:
    """The index of the first flag that is set, if there is one."""
    return int(flags.argmax()) if flags.any() else None
