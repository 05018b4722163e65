"""Many d-th roots at once. The library's `pow` takes one at a time, and would be a third of the cost of `live`."""

import math

import numpy as np

from machines.arrays import Floats
from machines.compiler import inline, kernel

_ROOT_HALF = int(np.float64(math.sqrt(0.5)).view(np.int64))
_LOG_TERMS = tuple(2 / power for power in range(21, 0, -2))  # of 2·artanh(s)/s, in s²
_EXP_TERMS = tuple(1 / math.factorial(power) for power in range(15, -1, -1))


@inline
def _root(value: float, degree: float) -> float:
    """With no branch and no table, so that the processor takes several at a time. It is right to two units of rounding.

    The value is 2^e·f with f near 1, and e = q·d + r with r near 0. So the root is 2^q·exp((r·ln 2 + ln f)/d).
    """
    bits = np.float64(value).view(np.int64)
    exponent = (bits - _ROOT_HALF) >> 52
    fraction = np.int64(bits - (exponent << 52)).view(np.float64)
    ratio = (fraction - 1.0) / (fraction + 1.0)
    series = 0.0
    result = 0.0
    for term in _LOG_TERMS:
        series = series * (ratio * ratio) + term
    power = np.float64(np.int32(exponent))
    whole = np.rint(power * (1.0 / degree))
    rest = ((power - whole * degree) * math.log(2) + series * ratio) * (1.0 / degree)
    for term in _EXP_TERMS:
        result = result * rest + term
    return result * np.int64((np.int64(np.int32(whole)) + 1023) << 52).view(np.float64)


@kernel
def take_roots(values: Floats, degree: int) -> None:
    """Replace each of these positive numbers by its root."""
    for index in range(len(values)):
        values[index] = _root(values[index], float(degree))
