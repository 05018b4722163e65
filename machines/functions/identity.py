"""What tells one frozen function from another. A stored study knows a formula by it, so the text must not change."""

import functools
import hashlib
import inspect
from contextlib import suppress
from numbers import Number
from types import CodeType, FunctionType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from machines.functions.copies import global_names, is_library


def identity(value: Any, callers: tuple[FunctionType, ...] = ()) -> str:
    """A text that differs between two frozen values, unless they compute the same."""
    inner = functools.partial(identity, callers=callers)
    if isinstance(value, ModuleType):
        return value.__name__
    if is_library(value):
        return repr(value) if "0x" not in repr(value) else f"{value.__module__}.{value.__name__}"
    if isinstance(value, FunctionType):
        return _of_function(value, callers)
    if isinstance(value, CodeType):
        return f"{value.co_code.hex()} {value.co_varnames} {value.co_names} {list(map(inner, value.co_consts))}"
    if isinstance(value, list):
        with suppress(ValueError):  # if it is ragged
            if (array := np.array(value)).dtype.kind in "biuf":
                return inner(array)
    if isinstance(value, np.ndarray):
        return f"{value.dtype} {value.shape} {value.tobytes().hex()}"
    if isinstance(value, SimpleNamespace):
        return hashlib.sha256(inner(sorted(vars(value).items())).encode()).hexdigest()
    if isinstance(value, functools.partial):
        return inner((value.func, value.args, value.keywords))
    if isinstance(value, dict):
        return inner(tuple(value.items()))
    if isinstance(value, frozenset):
        return str(sorted(map(inner, value)))
    if isinstance(value, list | tuple) and not _is_plain(value):
        return str(list(map(inner, value)))
    return repr(value)


def _is_plain(value: Any) -> bool:
    """Whether its `repr` says all about it."""
    if isinstance(value, tuple):
        return all(map(_is_plain, value))
    return isinstance(value, Number | str | None)


def _of_function(function: FunctionType, callers: tuple[FunctionType, ...]) -> str:
    if function in callers:
        return f"caller {callers.index(function)}"
    used = [function.__globals__[name] for name in global_names(function.__code__) if name in function.__globals__]
    parts = [function.__code__, *(cell.cell_contents for cell in function.__closure__ or ()), *used]
    if callers:  # the defaults of a formula's own functions count as its parameters
        parts += [parameter.default for parameter in inspect.signature(function).parameters.values()]
    return f"({' '.join(identity(part, (*callers, function)) for part in parts)})"
