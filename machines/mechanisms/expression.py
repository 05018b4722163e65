"""One function of a `Formula` or a `Migration`: what it asks for, its value in Python, and its machine code."""

import inspect
import pickle
import reprlib
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from numbers import Real
from types import FunctionType
from typing import Any

import numpy as np

from machines.compiler import Matrix
from machines.compiler.routines import Routine
from machines.errors import InputError, unknown
from machines.functions.copies import Copier
from machines.functions.freezing import Freezer, ImpureError
from machines.functions.kinds import is_numba_function
from machines.functions.translation import Place, translate
from machines.mechanisms.evaluation import OF_MACHINE, ROWS

_COUNTS = ("job", "machine", "count", "behind")
_PLACES = {name: Place(row, int if name in _COUNTS else float, name in OF_MACHINE) for name, row in ROWS.items()}
# What a job has that is alone, and has no weight or arrival. As a default, that only says what is usual.
_USUAL = {"ratio": 1, "weight": 1, "arrival": 0, "count": 1, "ahead": 0, "behind": 0, "weight_behind": 0}


class Expression:
    """A subclass may have other arguments than a `Formula`'s."""

    places: Mapping[str, Place] = _PLACES
    usual: Mapping[str, float] = _USUAL
    settable: tuple[str, ...] = ("d",)  # the arguments whose default sets their value
    alternative = "Mechanism"  # the class from which to derive what a formula cannot say

    def __init__(self, role: str, function: Any, known: Sequence[str], parameters: Mapping[str, Any]) -> None:
        """It may ask for the `known` names and the `parameters`. An argument with a default is a parameter too."""
        self.role = role
        self.function, self.uncopied = _frozen(role, function, self.alternative)
        self.defaults: dict[str, Any] = {}
        arguments = inspect.signature(self.function).parameters
        self.asks = tuple(arguments)
        for name, argument in arguments.items():
            if argument.kind is not argument.POSITIONAL_OR_KEYWORD:
                raise InputError(f"a formula's {role} must plainly name each thing that it needs, unlike {argument}")
            if name in self.places and name not in known:
                raise InputError(f"a formula's {role} cannot ask for {name!r}, which depends on the other jobs")
            if argument.default is not argument.empty:
                self._add_default(name, argument.default, known)
            elif name not in (*known, *parameters):
                raise unknown(f"argument of a formula's {role}:", name, [*known, *parameters])

    def _add_default(self, name: str, default: Any, known: Sequence[str]) -> None:
        if name not in known or name in self.settable:
            self.defaults[name] = default
        elif not (default is None or (isinstance(default, int | float) and default == self.usual.get(name))):
            raise InputError(
                f"a formula's {self.role} is always given the real {name!r}, so its default would be ignored. "
                "Drop the default, or give your own value another name"
            )

    def __call__(self, values: Mapping[str, Any]) -> Any:
        return self.function(*(values[name] for name in self.asks))

    def routine(self, constants: Mapping[str, Any]) -> Routine:
        return translate(
            self.function, {name: constants[name] if name in constants else self.places[name] for name in self.asks}
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.function, self.uncopied = _frozen(self.role, self.function, self.alternative)


def _frozen(role: str, function: Any, alternative: str) -> tuple[Any, list[str]]:
    """A copy of the function, and the names of what it uses and could not be copied."""
    if not (isinstance(function, FunctionType) or is_numba_function(function)):
        raise InputError(f"a formula's {role} must be a lambda or a def, not {function!r}")
    freezer = Freezer()
    try:
        return freezer.freeze(function), freezer.uncopied
    except ImpureError as error:
        raise InputError(
            f"a formula's {role} {error}. A formula may use numbers, tables, math, NumPy and functions of these, "
            f"so write it with a plain def and pass its numbers as parameters; for more, subclass {alternative}"
        ) from None


def packed(function: FunctionType) -> tuple[str, bytes]:
    """A frozen function by value, in types that are not ours, and the Python that can read it."""
    import cloudpickle

    return sys.implementation.cache_tag, cloudpickle.dumps(Copier().copy(function))


def unpacked(python: str, function: bytes) -> FunctionType:
    if python != sys.implementation.cache_tag:
        raise InputError(
            f"its code was pickled under {python}, and only that Python can run it. Make it again from its source"
        )
    return pickle.loads(function)


def values_of(cases: Matrix, case: int) -> dict[str, Any]:
    """The names and values of one of a kernel's cases."""
    return {name: place.kind(cases[place.row, case if place.varies else 0]) for name, place in _PLACES.items()}


def label_of(name: str, parameters: Mapping[str, Any]) -> str:
    """A formula's name, with the values of its parameters."""
    shown = [f"{key} = {value if isinstance(value, Real) else 'a table'}" for key, value in parameters.items()]
    return f"{name} ({', '.join(shown)})" if shown else name


def fits_a_double(number: Any) -> bool:
    return abs(number) <= sys.float_info.max


def checked_parameter(name: str, value: Any) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, Real) and fits_a_double(value):
        return value
    with suppress(ValueError, ImpureError):
        if isinstance(value, list | tuple | np.ndarray) and np.asarray(value).dtype.kind in "biuf":
            return Freezer().freeze(list(value) if isinstance(value, tuple) else value)
    raise InputError(f"the parameter {name} must be a finite number or a table of numbers, not {reprlib.repr(value)}")
