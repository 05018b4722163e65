"""The kinds of value that a formula can take from outside. A value of no kind that is listed here is refused."""

import builtins
import sys
from decimal import Decimal
from enum import Enum
from fractions import Fraction
from numbers import Number
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

PURE_BUILTINS = (
    *("abs", "all", "any", "bool", "divmod", "enumerate", "filter", "len", "list", "map", "max", "min", "pow"),
    *("range", "reversed", "round", "sorted", "sum", "tuple", "zip"),
)
_OTHER_BUILTINS = ("complex", "dict", "float", "frozenset", "int", "isinstance", "print", "set", "slice", "str", "type")
_CONSTANT_TYPES = (bool, int, float, complex, str, bytes, range, Fraction, Decimal, type(None))
_LIBRARIES = ("math", "cmath", "operator", "_operator", "numpy")
_UFUNC_MODULES = ("numpy", "scipy.special")
FILE_READERS = ("load", "loadtxt", "genfromtxt", "fromfile", "memmap")  # of NumPy
_IMPURE = ("random", "empty", "empty_like", *FILE_READERS)
# The standard library puts these into the classes of dataclasses and named tuples.
_GENERATED = {"__init__", "__post_init__", "__new__", "__repr__", "__eq__", "__hash__", "__setattr__", "__delattr__"}
_GENERATED |= {"__getstate__", "__setstate__", "__getnewargs__", "__replace__", "__annotate_func__", "__annotate__"}


def is_constant(value: Any) -> bool:
    """Whether the value cannot change, and runs no code of the user's."""
    kind = type(value)
    if isinstance(value, Enum):
        return is_constant(value.value) and not own_methods(kind) and all(name[0] == "_" for name in vars(value))
    return kind in _CONSTANT_TYPES or (isinstance(value, np.number | np.bool_ | np.str_) and kind.__module__ == "numpy")


def is_library(value: Any) -> bool:
    """Whether this is one of the modules of mathematics, or the very function or class that such a module exports."""
    if isinstance(value, ModuleType):
        return _is_mathematics(value.__name__) and sys.modules.get(value.__name__) is value
    if isinstance(value, np.ufunc):
        return any(_exports(module, value) for module in _UFUNC_MODULES)
    return value is Fraction or (_claims_a_library(value) and _exports(value.__module__, value))


def _is_mathematics(path: str) -> bool:
    parts = path.split(".")
    return parts[0] in _LIBRARIES and not set(parts) & set(_IMPURE)


def _claims_a_library(value: Any) -> bool:
    return callable(value) and _is_mathematics(f"{getattr(value, '__module__', '')}.{getattr(value, '__name__', '')}")


def _exports(module: str, value: Any) -> bool:
    return getattr(sys.modules.get(module), str(getattr(value, "__name__", "")), None) is value


def is_allowed_builtin(value: Any) -> bool:
    if isinstance(value, type) and issubclass(value, Exception):
        return all(name.startswith("__") for kind in _own_classes(value) for name in vars(kind))
    return any(value is getattr(builtins, name) for name in (*PURE_BUILTINS, *_OTHER_BUILTINS))


def is_polynomial(value: Any) -> bool:
    """Whether this is one of NumPy's polynomials, which hold nothing but numbers."""
    kind = type(value)
    if kind is not np.poly1d and not (kind.__module__.startswith("numpy.polynomial") and hasattr(value, "window")):
        return False
    return value.coef.dtype.kind in "biufc"


def is_numba_function(value: Any) -> bool:
    return type(value).__module__.startswith("numba.") and isinstance(getattr(value, "__wrapped__", 0), FunctionType)


def is_tolerated(value: Any) -> bool:
    """Whether a value that is not known to be safe is taken all the same, with a warning, as release 0.4 took it."""
    if isinstance(value, Number | str | bytes | Enum | np.ufunc) or _claims_a_library(value):
        return True
    is_error = isinstance(value, type) and issubclass(value, Exception)
    return is_error or isinstance(getattr(value, "__wrapped__", None), FunctionType)


def own_methods(kind: type) -> set[str]:
    """The names of the methods and properties that the user gave a class."""
    return {
        name
        for one in _own_classes(kind)
        for name, member in vars(one).items()
        if isinstance(member, FunctionType | property | classmethod | staticmethod) and _is_written(name, member)
    }


def _is_written(name: str, member: Any) -> bool:
    """Whether a user wrote this member, and not the standard library."""
    function = getattr(member, "__func__", member)
    return name not in _GENERATED and getattr(function, "__module__", "") not in ("collections", "enum")


def _own_classes(kind: type) -> list[type]:
    return [one for one in kind.__mro__ if one.__module__.partition(".")[0] not in sys.stdlib_module_names]
