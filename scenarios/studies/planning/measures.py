"""What a study is to estimate: values of a run by name, and the user's own functions of a run."""

from collections.abc import Callable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from machines import InputError
from machines.errors import unknown
from sim import Run
from sim.records.run_record import VALUES

Functions = Mapping[str, Callable[[Run], Any]]
Measures = Sequence[str | Functions] | Functions | str | None
BUILT_IN = ("converged", "median_time", *(name for name, about in VALUES.items() if about.kind is not str))
_COUNTS = ("runs", "failed", "stopped", "overloaded", "oscillating", "slow")  # the other columns of the estimates
_TAKEN = (*BUILT_IN, *VALUES, *_COUNTS, "cell", "replication", "coordsim", "error")
_LATER = ("true_quotes", "updates", "cancelled")  # A measure could have these names up to release 0.6, and still can.


def check_measures(measures: Any, stored: Sequence[str] = ()) -> tuple[list[str], Functions]:
    """All their names, and the functions. `stored` names those whose values a study holds already."""
    entries = [measures] if isinstance(measures, str | Mapping) else measures or []
    if not isinstance(entries, list | tuple):
        raise InputError(f"measures must be a list of names, or a table of functions, not {measures!r}")
    names = list[str]()
    functions = dict[str, Callable[[Run], Any]]()
    for entry in entries:
        if isinstance(entry, Mapping):
            functions |= {name: _checked_function(name, function) for name, function in entry.items()}
            names += entry
        elif callable(entry):
            raise InputError('a function among the measures needs a name, as in measures={"spread": function}')
        elif entry in (*BUILT_IN, *stored):
            names.append(entry)
        else:
            raise unknown("measure", entry, (*BUILT_IN, *stored))
    ends = {f"{name}_{end}" for name in {*BUILT_IN} - {*_LATER} | {*names} for end in ("low", "high", "missing")}
    if taken := functions.keys() & ends:
        raise InputError(f"the measure {min(taken)!r} has the name of a column of the estimates; give it another")
    return list(dict.fromkeys(names)), functions


def _checked_function(name: Any, function: Any) -> Callable[[Run], Any]:
    if not isinstance(name, str) or not name or (name in _TAKEN and name not in _LATER):
        raise InputError(f"the measure {name!r} needs a name that is text, and that no value of a run has")
    if isinstance(function, Mapping) and "custom" in function:
        raise InputError(f"the measure {name!r} is Python code, which a file does not hold; run the study's script")
    if not callable(function):
        raise InputError(f"the measure {name!r} must be a function of a run, not {function!r}")
    return function


def measured(functions: Functions, run: Run) -> dict[str, float | bool | None]:
    values = {}
    for name, function in functions.items():
        value = function(run)
        value = value.item() if isinstance(value, np.generic | np.ndarray) and np.ndim(value) == 0 else value
        if not (value is None or isinstance(value, Real)):
            raise InputError(f"the measure {name!r} must give a number, True, False or None, not {value!r}")
        values[name] = value if value is None or isinstance(value, bool) else float(value)
    return values
