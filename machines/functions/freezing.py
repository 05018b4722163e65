"""Freezing a function: a copy whose value depends on its arguments alone."""

import builtins
import copy
import dataclasses
import functools
import re
from contextlib import suppress
from types import CellType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from machines.arrays import frozen
from machines.functions import kinds
from machines.functions.copies import Copier, FrozenDict, FrozenList, NumbaCall, global_names, instructions, resolved

EQUAL_TO = "__equal_to"  # an attribute by which the copies of two dataclasses are equal only if the originals are
_CACHED_FUNCTION = type(functools.cache(abs))
_CONTAINERS = (list, tuple, set, frozenset, SimpleNamespace, functools.partial)
_READS = ("LOAD_ATTR", "LOAD_METHOD")
_SIDE_EFFECTS = {
    "STORE_GLOBAL": "sets the global",
    "DELETE_GLOBAL": "deletes the global",
    "STORE_ATTR": "sets the attribute",
    "DELETE_ATTR": "deletes the attribute",
    "IMPORT_NAME": "imports",
}


class ImpureError(Exception):
    """A function's value may depend on more than its arguments. The message says what it does."""


class Freezer(Copier):
    """It copies or shares the kinds of value that are known to be safe, and raises `ImpureError` for most others.

    The few others that it takes are named in `uncopied`: the function's value may still change with them.
    """

    list_type = FrozenList
    dict_type = FrozenDict

    def __init__(self) -> None:
        super().__init__()
        self.uncopied: list[str] = []
        self._attributes: dict[str, None] = {}  # the names that the functions so far read, of whatever object
        self._holders: list[tuple[Any, SimpleNamespace]] = []  # modules and dataclasses, with their copies

    def freeze(self, value: Any) -> Any:
        try:
            copied = self.copy(value)
            while self._fill_holders():
                pass
        except RecursionError:
            raise ImpureError("uses a value that holds itself") from None
        if id(np) in self._copies:
            self.uncopied += [f"numpy.{name}" for name in kinds.FILE_READERS if name in self._attributes]
        return copied

    def copy_function(self, function: FunctionType, own_builtins: dict[str, Any] | None = None) -> FunctionType:
        _check_code(function)
        steps = instructions(function.__code__)
        self._attributes |= {step.argval: None for step in steps if step.opname in _READS}
        return super().copy_function(function)

    def copy_other(self, value: Any) -> Any:
        if kinds.is_constant(value) or kinds.is_library(value) or kinds.is_allowed_builtin(value):
            return value
        if type(value) is np.ndarray and value.dtype.kind in "biuf":
            return frozen(value.copy())
        if type(value) in (set, frozenset):
            return frozenset(map(self.copy, value))
        if kinds.is_polynomial(value):
            return copy.deepcopy(value)
        if isinstance(value, MethodType) and kinds.is_polynomial(value.__self__):
            return MethodType(value.__func__, self.copy(value.__self__))
        if kinds.is_numba_function(value):
            return self._copy_numba_function(value)
        if type(value) is _CACHED_FUNCTION and not (value.cache_info().currsize and _reads_outside(value.__wrapped__)):
            return self.copy(value.__wrapped__)  # No value in its cache can be out of date.
        if type(value) is ModuleType or _is_plain_dataclass(value):
            return self._hold(value)
        return self._tolerate(value)

    def _copy_numba_function(self, function: Any) -> Any:
        plain = self.copy(function.__wrapped__)
        if _means_its_python_function(function):
            return plain
        self.uncopied.append(f"{function.__name__} as Numba compiles it")
        return NumbaCall(function, plain)

    def _tolerate(self, value: Any) -> Any:
        """A deep copy keeps the object's own state, though not what its class's code reads from elsewhere."""
        is_holder = isinstance(value, ModuleType) or (dataclasses.is_dataclass(value) and not callable(value))
        if not (kinds.is_tolerated(value) or is_holder or isinstance(value, _CONTAINERS)):
            raise ImpureError(f"uses {_name_of(value)}, whose value cannot be fixed when the formula is made")
        self.uncopied.append(_name_of(value))
        with suppress(Exception):
            return copy.deepcopy(value)
        return value

    def _hold(self, holder: Any) -> SimpleNamespace:
        """An empty stand-in, which later gets the attributes that some function may read."""
        stand_in = SimpleNamespace()
        self._holders.append((holder, stand_in))
        equals = (index for index, (other, _) in enumerate(self._holders) if _are_equal(holder, other))
        setattr(stand_in, EQUAL_TO, next(equals))
        return stand_in

    def _fill_holders(self) -> bool:
        """Copy the attributes that some function may read. Return whether any was new."""
        missing = [
            (holder, stand_in, name)
            for holder, stand_in in self._holders
            for name in self._attributes
            if name not in vars(stand_in) and hasattr(holder, name)
        ]
        for holder, stand_in, name in missing:
            setattr(stand_in, name, self.copy(getattr(holder, name)))
        return bool(missing)


def _name_of(value: Any) -> str:
    kind = type(value).__name__
    name = getattr(value, "__qualname__", None) or getattr(value, "__name__", None)
    if not name:
        return f"an object of the class {kind}"
    return name if kind in ("type", "builtin_function_or_method") else f"{name} (of the class {kind})"


def _are_equal(first: Any, second: Any) -> bool:
    with suppress(Exception):
        return first is second or bool(first == second)
    return False


def _is_plain_dataclass(value: Any) -> bool:
    """Whether it has attributes and nothing else: no truth value, length or order of its own."""
    if not dataclasses.is_dataclass(value) or callable(value) or isinstance(value, _CONTAINERS):
        return False
    return not any(name.startswith("__") for name in kinds.own_methods(type(value)))


def _reads_outside(function: Any) -> bool:
    """Whether a function uses anything but its arguments, itself and the libraries."""
    if not isinstance(function, FunctionType):
        return not kinds.is_library(function)
    used = [resolved(function.__globals__.get(name, np)) for name in global_names(function.__code__)]
    used += [cell.cell_contents for cell in function.__closure__ or () if cell != CellType()]
    return not all(kinds.is_library(one) or getattr(one, "__wrapped__", None) is function for one in used)


def _means_its_python_function(function: Any) -> bool:
    """Whether Numba has no types for a function yet, or only doubles, and has compiled no outside value into it."""
    if getattr(function, "locals", None):
        return False
    if not hasattr(function, "nopython_signatures"):  # It is vectorised, and takes arrays as its Python code may not.
        return False
    types = set(re.findall(r"\w+", " ".join(map(str, function.nopython_signatures))))
    return not types or (types == {"float64"} and not _reads_outside(function.__wrapped__))


def _check_code(function: FunctionType) -> None:
    code = function.__code__
    for step in instructions(code):
        if step.opname in _READS and (step.argval == "random" or step.argval.startswith("__")):
            raise ImpureError(f"uses {step.argval!r}")
        if step.opname in _SIDE_EFFECTS:
            raise ImpureError(f"{_SIDE_EFFECTS[step.opname]} {step.argval!r}")
        if step.opname == "STORE_DEREF" and step.argval in code.co_freevars:
            raise ImpureError(f"sets the nonlocal {step.argval!r}")
    for name in global_names(code):
        if name not in function.__globals__ and not kinds.is_allowed_builtin(getattr(builtins, name, None)):
            raise ImpureError(f"uses {name!r}" + ("" if hasattr(builtins, name) else ", which is not defined yet"))
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        if cell == CellType():
            raise ImpureError(f"uses {name!r}, which is not defined yet")
