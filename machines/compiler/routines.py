"""A user's function of numbers, compiled so that kernels can call it through its address."""

import ctypes
import inspect
import weakref
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import numpy as np

from machines.compiler.interpreter import LOCK, backend
from machines.compiler.kernels import primitive
from machines.compiler.structs import Matrix

BLOCK = 128  # the most cases that one call works out


class Place(NamedTuple):
    """Where an argument stands in the table: a row, with a column for each case if it `varies`, and else the first."""

    row: int
    kind: type
    varies: bool


class UncompilableError(Exception):
    """Numba cannot compile a function. The message says why, in one line."""


class Routine:
    """It works on a table of `BLOCK` columns, and writes each case's result into the first row; NaN if it raises."""

    def __init__(self, function: FunctionType, places: Mapping[str, Place], constants: Mapping[str, Any]) -> None:
        reads = {
            name: f"{place.kind.__name__}(table[{place.row * BLOCK}{' + case' * place.varies}])"
            for name, place in places.items()
        }
        shared = [f"shared_{name} = {reads[name]}" for name, place in places.items() if not place.varies]
        terms = {name: reads[name] if place.varies else f"shared_{name}" for name, place in places.items()}
        terms |= {name: f"constant_{name}" for name in constants}
        items = [terms[name] for name in inspect.signature(function).parameters]  # Numba can mix up keywords
        names = {"function": function, "nan": np.nan} | {f"constant_{name}": v for name, v in constants.items()}
        # The names in this text are those of the function's own parameters.
        exec(_CALLER.format("; ".join(shared), ", ".join(items)), names)
        self.caller: Any = names["caller"]
        self._cell = ctypes.c_void_p()
        if backend():
            with LOCK:
                self._compiled, self._cell.value = backend().compile_routine(self.caller)
        self.address = ctypes.addressof(self._cell)
        _routines[self.address] = self


_CALLER = """
def caller(table, cases):
    {}
    try:
        for case in range(cases):
            table[case] = float(function({}))
    except Exception:
        for case in range(cases):
            table[case] = nan
"""
_routines: weakref.WeakValueDictionary[int, Routine] = weakref.WeakValueDictionary()


@primitive
def call(routine: int, table: Matrix, cases: int) -> None:
    """Call the `Routine` of this address."""
    _routines[routine].caller(table.reshape(-1), cases)


def snapshot(value: Any, within: tuple[Any, ...] = ()) -> Any:
    """A function with copies of all that it uses from outside, since machine code would not see those change.

    A list of numbers becomes an array, which Numba can take.
    """
    if isinstance(value, list | np.ndarray):
        with suppress(ValueError):
            return array if (array := np.array(value)).dtype.kind in "biuf" else value
    if not isinstance(value, FunctionType) or value in within:
        return value
    return rebuilt(value, lambda used: snapshot(used, (*within, value)))


def rebuilt(function: FunctionType, change: Callable[[Any], Any]) -> FunctionType:
    """A copy in which each global and each variable of the closure has gone through `change`."""
    names = {
        name: change(function.__globals__[name]) for name in _names(function.__code__) if name in function.__globals__
    }
    cells = tuple(CellType(change(cell.cell_contents)) for cell in function.__closure__ or ())
    copy = FunctionType(function.__code__, names, function.__name__, function.__defaults__, cells)
    copy.__kwdefaults__ = function.__kwdefaults__
    return copy


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        yield from _names(inner) if isinstance(inner, CodeType) else ()


def identity(value: Any, depth: int = 0) -> str:
    """A text that differs between two snapshots, or two constants, unless they compute the same."""
    if isinstance(value, FunctionType) and depth < 20:
        used = {name: value.__globals__[name] for name in _names(value.__code__) if name in value.__globals__}
        parts = [value.__code__, *(cell.cell_contents for cell in value.__closure__ or ()), *used.values()]
        defaults = [parameter.default for parameter in inspect.signature(value).parameters.values()]
        return f"({' '.join(identity(part, depth + 1) for part in parts + defaults * bool(depth))})"
    if isinstance(value, CodeType):
        constants = [identity(constant, depth) for constant in value.co_consts]
        return f"{value.co_code.hex()} {value.co_varnames} {value.co_names} {constants}"
    if isinstance(value, np.ndarray):
        return f"{value.dtype} {value.shape} {value.tobytes().hex()}"
    if hasattr(value, "py_func"):  # a function that the user has given to Numba
        return identity(value.py_func, depth + 1)
    return value.__name__ if isinstance(value, ModuleType | FunctionType) else repr(value)
