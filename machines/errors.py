"""The one error that bad input raises, and the checks that many settings share."""

import difflib
import math
from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any

import numpy as np


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and the place."""


def unknown(what: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`, with the nearest one that is."""
    names = [one for one in known if one != name]
    nearest = difflib.get_close_matches(str(name).lower(), names, n=1, cutoff=0.65)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    choices = f" Known: {', '.join(names)}." if not nearest or len(names) <= 12 else ""
    return InputError(f"unknown {what} {name!r}.{hint}{choices}")


def not_loaded(what: str, name: object) -> InputError:
    """The error for a user's mechanism, clock or rule that a stored result, or a file of data, names."""
    return InputError(
        f"the {what} {name!r} is Python code, which only you or a .toml scenario may choose to run; "
        f"give it again, as --{what} file.py:Name, or in Python as {what}=…"
    )


def scalar(value: Any) -> Any:
    """What a NumPy array of no dimensions holds, and any other value as it is."""
    return value.item() if isinstance(value, np.ndarray) and not value.ndim else value


def require_whole(name: str, value: object, low: int, high: float = math.inf) -> int:
    """`value` as an int, if it is a whole number from `low` to `high`."""
    value = scalar(value)
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        span = f"of at least {low}" if high == math.inf else f"from {low} to {int(high):,}"
        raise InputError(f"{name} must be a whole number {span}, not {value!r}")
    return int(value)


def require_number(name: str, value: object, low: float, high: float = math.inf, *, above: bool = False) -> float:
    """`value` as a float, if it is finite and from `low` (or strictly `above` it) to `high`."""
    value = scalar(value)
    number = float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
    if not (math.isfinite(number) and low <= number <= high) or (above and number == low):
        span = f"{'above' if above else 'of at least'} {low:g}" + (f" and at most {high:g}" if high < math.inf else "")
        raise InputError(f"{name} must be a finite number {span}, not {value!r}")
    return number
