"""A user's function of numbers, compiled so that kernels can call it through its address."""

import ctypes
import inspect
import weakref
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from machines.arrays import Floats
from machines.compiler.interpreter import LOCK, backend
from machines.compiler.kernels import primitive

Place = tuple[int, type]  # where in the array of arguments one stands, and whether it is an int or a float


class UncompilableError(Exception):
    """Numba cannot compile a function. The message says why, in one line."""


class Routine:
    """It gives the function each argument from its place in one array, or a constant. If that raises, it gives NaN."""

    def __init__(self, function: FunctionType, places: Mapping[str, Place], constants: Mapping[str, Any]) -> None:
        items = [f"{name}={kind.__name__}(arguments[{index}])" for name, (index, kind) in places.items()]
        items += [f"{name}=constant_{name}" for name in constants]
        names = {"function": function, "nan": np.nan} | {f"constant_{name}": v for name, v in constants.items()}
        exec(_CALLER.format(", ".join(items)), names)  # the names are those of the function's own parameters
        self.caller: Any = names["caller"]
        self._cell = ctypes.c_void_p()
        if backend():
            with LOCK:
                self._compiled, self._cell.value = backend().compile_routine(self.caller)
        self.address = ctypes.addressof(self._cell)
        _routines[self.address] = self


_CALLER = """
def caller(arguments):
    try:
        return float(function({}))
    except Exception:
        return nan
"""
_routines: weakref.WeakValueDictionary[int, Routine] = weakref.WeakValueDictionary()


@primitive
def call(routine: int, arguments: Floats) -> float:
    """Call the `Routine` of this address."""
    return _routines[routine].caller(arguments)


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
