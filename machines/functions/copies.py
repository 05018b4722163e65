"""Copies of a function, with all that it takes from outside."""

import builtins
import dis
import functools
import types
from collections.abc import Callable, Iterator
from types import CellType, CodeType, FunctionType, SimpleNamespace
from typing import Any, NoReturn

import numpy as np

from machines.arrays import frozen
from machines.functions.kinds import is_library, own_methods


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


class NumbaCall:
    """A function under one of Numba's decorators, whose types can change its value.

    Numba checks no index, so a copy of the plain function is called first, and raises where Python would.
    """

    def __init__(self, compiled: Callable[..., Any], plain: FunctionType) -> None:
        self.compiled = compiled
        self.__wrapped__ = plain
        self.__name__ = plain.__name__

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        self.__wrapped__(*arguments, **options)
        return self.compiled(*(one._array if isinstance(one, FrozenList) else one for one in arguments), **options)


def instructions(code: CodeType) -> Iterator[dis.Instruction]:
    """Those of a function, and of the functions that are defined in it."""
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from instructions(constant)


def global_names(code: CodeType) -> list[str]:
    return list(dict.fromkeys(step.argval for step in instructions(code) if step.opname == "LOAD_GLOBAL"))


def resolved(value: Any) -> Any:
    """From Python 3.15 on, a global may stand for an import that is carried out at its first use."""
    return value.resolve() if type(value) is getattr(types, "LazyImportType", None) else value


class Copier:
    """It copies functions and plain containers. A subclass says what becomes of all else that they hold."""

    list_type: Callable[..., Any] = list
    dict_type: Callable[..., Any] = dict

    def __init__(self) -> None:
        self._copies: dict[int, tuple[Any, Any]] = {}  # each original with its copy, by the original's id

    def copy(self, value: Any) -> Any:
        """What is one object in the original is one object in the copy."""
        if type(value) in (int, float):
            return value
        if id(value) not in self._copies:
            self._copies[id(value)] = value, self._copy_anew(value)
        return self._copies[id(value)][1]

    def _copy_anew(self, value: Any) -> Any:
        kind = type(value)
        if kind is FunctionType and not is_library(value):
            return self.copy_function(value)
        if kind is SimpleNamespace:
            return SimpleNamespace(**{name: self.copy(entry) for name, entry in vars(value).items()})
        if kind in (list, FrozenList):
            return self.list_type(map(self.copy, value))
        if kind is tuple:
            return tuple(map(self.copy, value))
        if isinstance(value, tuple) and hasattr(value, "_make") and not own_methods(kind):
            return value._make(map(self.copy, value))
        if kind in (dict, FrozenDict):
            return self.dict_type({self.copy(key): self.copy(entry) for key, entry in value.items()})
        if kind is functools.partial:
            keywords = {name: self.copy(entry) for name, entry in value.keywords.items()}
            return functools.partial(self.copy(value.func), *map(self.copy, value.args), **keywords)
        if kind is np.vectorize:
            options = {"otypes": value.otypes, "excluded": value.excluded, "signature": value.signature}
            return np.vectorize(self.copy(value.pyfunc), **options)
        return self.copy_other(value)

    def copy_other(self, value: Any) -> Any:
        return value.compiled if isinstance(value, NumbaCall) else value

    def copy_function(self, function: FunctionType, own_builtins: dict[str, Any] | None = None) -> FunctionType:
        """The copy is known before it is filled, so that a function that calls itself finds it."""
        names: dict[str, Any] = {"__builtins__": own_builtins or vars(builtins)}
        cells = tuple(CellType() for _ in function.__closure__ or ())
        copy = FunctionType(function.__code__, names, function.__name__, None, cells)
        self._copies[id(function)] = function, copy
        for name in global_names(function.__code__):
            if name in function.__globals__:
                names[name] = self.copy(resolved(function.__globals__[name]))
        for cell, original in zip(cells, function.__closure__ or (), strict=True):
            cell.cell_contents = self.copy(original.cell_contents)
        copy.__defaults__ = function.__defaults__ and tuple(map(self.copy, function.__defaults__))
        copy.__kwdefaults__ = {name: self.copy(value) for name, value in (function.__kwdefaults__ or {}).items()}
        return copy
