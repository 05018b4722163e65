"""Copies of a function, with all that it takes from outside."""

import builtins
import dataclasses
import dis
import functools
from collections.abc import Callable, Iterator
from enum import Enum
from fractions import Fraction
from numbers import Number
from types import CellType, CodeType, FunctionType, ModuleType, SimpleNamespace
from typing import Any, NoReturn

import numpy as np

from machines.arrays import frozen

PURE_BUILTINS = (
    *("abs", "all", "any", "bool", "divmod", "enumerate", "filter", "len", "list", "map", "max", "min", "pow"),
    *("range", "reversed", "round", "sorted", "sum", "tuple", "zip"),
)
_OTHER_BUILTINS = ("complex", "dict", "float", "frozenset", "int", "isinstance", "print", "set", "slice", "str", "type")
_LIBRARIES = ("math", "cmath", "operator", "_operator", "numpy")
_IMPURE = ("random", "load", "loadtxt", "genfromtxt", "fromfile", "memmap", "empty", "empty_like")  # of NumPy
_CONSTANTS = (Number, np.bool_, str, bytes, range, frozenset, Enum, type(None))
_READS = ("LOAD_ATTR", "LOAD_METHOD")
_SIDE_EFFECTS = {
    "STORE_GLOBAL": "sets the global",
    "DELETE_GLOBAL": "deletes the global",
    "STORE_ATTR": "sets the attribute",
    "IMPORT_NAME": "imports",
}


class ImpureError(Exception):
    """A function's value may depend on more than its arguments. The message says what it does."""


def _refuse_change(*_: Any, **__: Any) -> NoReturn:
    raise TypeError("what a formula takes from outside cannot be changed")


class FrozenList(list[Any]):
    """A list that cannot change. It also takes `[row, column]`, and has the attributes of an array."""

    def __getitem__(self, index: Any) -> Any:
        if not isinstance(index, tuple):
            return super().__getitem__(index)
        if any(isinstance(part, slice) for part in index):
            return self._array[index]
        return functools.reduce(lambda table, part: table[part], index, self)

    @functools.cached_property
    def _array(self) -> np.ndarray:
        return frozen(np.array(self))

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._array, name)

    __setitem__ = __delitem__ = __iadd__ = __imul__ = _refuse_change
    append = extend = insert = pop = remove = clear = sort = reverse = _refuse_change


class FrozenDict(dict[Any, Any]):
    __setitem__ = __delitem__ = __ior__ = pop = popitem = clear = update = setdefault = _refuse_change


def instructions(code: CodeType) -> Iterator[dis.Instruction]:
    """Those of a function, and of the functions that are defined in it."""
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from instructions(constant)


def global_names(code: CodeType) -> list[str]:
    return list(dict.fromkeys(step.argval for step in instructions(code) if step.opname == "LOAD_GLOBAL"))


def is_library(value: Any) -> bool:
    """Whether this is one of the modules of mathematics, or a function of one."""
    if isinstance(value, np.ufunc) or value is Fraction:
        return True
    if isinstance(value, ModuleType):
        path = value.__name__.split(".")
    elif callable(value):
        path = [*str(getattr(value, "__module__", "")).split("."), getattr(value, "__name__", "")]
    else:
        return False
    return path[0] in _LIBRARIES and not set(path) & set(_IMPURE)


class Copier:
    """It copies functions and containers. A subclass says what becomes of all else that they hold."""

    list_type: Callable[..., Any] = list
    dict_type: Callable[..., Any] = dict

    def __init__(self) -> None:
        self._copies: dict[FunctionType, FunctionType] = {}

    def copy(self, value: Any) -> Any:
        if isinstance(value, FunctionType) and not is_library(value):
            return self._copies.get(value) or self.copy_function(value)
        if isinstance(value, SimpleNamespace):
            return SimpleNamespace(**{name: self.copy(entry) for name, entry in vars(value).items()})
        if isinstance(value, list):
            return self.list_type(entry if type(entry) in (int, float) else self.copy(entry) for entry in value)
        if isinstance(value, tuple):
            return getattr(value, "_make", tuple)(map(self.copy, value))
        if type(value) in (dict, FrozenDict):
            return self.dict_type({key: self.copy(entry) for key, entry in value.items()})
        if isinstance(value, functools.partial):
            return functools.partial(self.copy(value.func), *self.copy(value.args), **self.copy(value.keywords))
        return self.copy_other(value)

    def copy_other(self, value: Any) -> Any:
        return value

    def copy_function(self, function: FunctionType, own_builtins: dict[str, Any] | None = None) -> FunctionType:
        """The copy is known before it is filled, so that a function that calls itself finds it."""
        names: dict[str, Any] = {"__builtins__": own_builtins or vars(builtins)}
        cells = tuple(CellType() for _ in function.__closure__ or ())
        copy = self._copies[function] = FunctionType(function.__code__, names, function.__name__, None, cells)
        for name in global_names(function.__code__):
            if name in function.__globals__:
                names[name] = self.copy(function.__globals__[name])
        for cell, original in zip(cells, function.__closure__ or (), strict=True):
            cell.cell_contents = self.copy(original.cell_contents)
        copy.__defaults__ = function.__defaults__ and tuple(map(self.copy, function.__defaults__))
        copy.__kwdefaults__ = {name: self.copy(value) for name, value in (function.__kwdefaults__ or {}).items()}
        return copy


class Freezer(Copier):
    """Its copy of a function has a value that depends on the arguments alone. Otherwise it raises `ImpureError`."""

    list_type, dict_type = FrozenList, FrozenDict

    def __init__(self) -> None:
        super().__init__()
        self._attributes: dict[str, None] = {}  # that the functions so far read, of whatever object
        self._holders: dict[int, tuple[Any, SimpleNamespace]] = {}  # modules and the like, with their copies

    def freeze(self, value: Any) -> Any:
        try:
            copy = self.copy(value)
            while self._fill_holders():
                pass
        except RecursionError:
            raise ImpureError("uses a value that holds itself") from None
        return copy

    def copy_function(self, function: FunctionType, own_builtins: dict[str, Any] | None = None) -> FunctionType:
        _check_code(function)
        steps = instructions(function.__code__)
        self._attributes |= {step.argval: None for step in steps if step.opname in _READS}
        return super().copy_function(function)

    def copy_other(self, value: Any) -> Any:
        if isinstance(value, _CONSTANTS) or is_library(value) or _is_allowed_builtin(value):
            return value
        if type(value) is np.ndarray and value.dtype.kind in "biuf":
            return frozen(value.copy())
        if isinstance(value, set):
            return frozenset(value)
        if isinstance(getattr(value, "__wrapped__", None), FunctionType):  # under numba.njit or functools.cache
            return self.copy(value.__wrapped__)
        if isinstance(value, ModuleType) or (dataclasses.is_dataclass(value) and not callable(value)):
            return self._holders.setdefault(id(value), (value, SimpleNamespace()))[1]
        name = getattr(value, "__qualname__", None) or f"a {type(value).__name__}"
        raise ImpureError(f"uses {name}, whose value cannot be fixed when the formula is made")

    def _fill_holders(self) -> bool:
        """Copy the attributes that some function may read. Return whether any was new."""
        missing = [
            (holder, copy, name)
            for holder, copy in self._holders.values()
            for name in self._attributes
            if name not in vars(copy) and hasattr(holder, name)
        ]
        for holder, copy, name in missing:
            setattr(copy, name, self.copy(getattr(holder, name)))
        return bool(missing)


def _is_allowed_builtin(value: Any) -> bool:
    if isinstance(value, type) and issubclass(value, Exception):
        return True
    return any(value is getattr(builtins, name) for name in (*PURE_BUILTINS, *_OTHER_BUILTINS))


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
        if name not in function.__globals__ and not _is_allowed_builtin(getattr(builtins, name, None)):
            raise ImpureError(f"uses {name!r}" + ("" if hasattr(builtins, name) else ", which is not defined yet"))
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        if cell == CellType():
            raise ImpureError(f"uses {name!r}, which is not defined yet")
