"""One function of a `Formula`: what it asks for, its value in Python, and its machine code."""

import inspect
from collections.abc import Mapping, Sequence
from numbers import Real
from types import FunctionType
from typing import Any

from machines.arrays import Floats
from machines.compiler.routines import Place, Routine, UncompilableError, identity, snapshot
from machines.errors import InputError, unknown
from machines.mechanisms.evaluation import OF_JOB, OF_MACHINE, OF_QUEUE

_PLACES = {name: index for index, name in enumerate((*OF_JOB, *OF_QUEUE), 1)}
_COUNTS = ("job", "machine", "machines", "d", "count", "behind")
_MOST_KEPT = 256
_routines: dict[str, Routine] = {}  # by what they compute, so that no other value of a parameter compiles again


class Expression:
    def __init__(self, role: str, function: Any, known: Sequence[str], parameters: Mapping[str, Any]) -> None:
        """It may ask for the `known` names and the `parameters`. An argument with a default is a parameter too."""
        function = getattr(function, "py_func", function)
        if not isinstance(function, FunctionType):
            raise InputError(f"a formula's {role} must be a lambda or a def, not {function!r}")
        self.role, self.function, self.defaults = role, snapshot(function), dict[str, Any]()
        arguments = inspect.signature(function).parameters
        self.asks = tuple(arguments)
        for name, argument in arguments.items():
            if argument.kind is not argument.POSITIONAL_OR_KEYWORD:
                raise InputError(f"a formula's {role} must plainly name each thing that it needs, unlike {argument}")
            if name in _PLACES and name not in known:
                raise InputError(f"a formula's {role} cannot ask for {name!r}, which depends on the other jobs")
            if name not in known and argument.default is not argument.empty:
                self.defaults[name] = argument.default
            elif name not in (*known, *parameters):
                raise unknown(f"argument of a formula's {role}:", name, [*known, *parameters])

    def __call__(self, values: Mapping[str, Any]) -> Any:
        return self.function(*(values[name] for name in self.asks))

    def identity(self) -> str:
        return identity(self.function)

    def routine(self, parameters: Mapping[str, Any]) -> Routine:
        """Numbers are passed at each call, as floats unless whole ones are needed, and tables are compiled in."""
        whole = [name for name in self.asks if isinstance(parameters.get(name), int)]
        try:
            return self._compiled(parameters, [])
        except UncompilableError:
            if not whole:
                raise
            return self._compiled(parameters, whole)

    def _compiled(self, parameters: Mapping[str, Any], whole: list[str]) -> Routine:
        indices = _PLACES | {name: len(_PLACES) + index for index, name in enumerate(parameters, 1)}
        tables = {
            name: value for name, value in parameters.items() if name in self.asks and not isinstance(value, Real)
        }
        places = {
            name: Place(indices[name], int if name in (*_COUNTS, *whole) else float, name in OF_MACHINE)
            for name in self.asks
            if name not in tables
        }
        key = f"{self.identity()} {places} {[identity(table) for table in tables.values()]}"
        if (routine := _routines.get(key)) is None:
            if len(_routines) >= _MOST_KEPT:
                _routines.clear()
            routine = _routines[key] = Routine(self.function, places, tables)
        return routine


def values_of(arguments: Floats) -> dict[str, Any]:
    """The names and values of one case in a kernel's table."""
    return {name: (int if name in _COUNTS else float)(arguments[index]) for name, index in _PLACES.items()}
