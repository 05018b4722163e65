"""What tells one frozen function from another. A stored study knows a formula by it, so the text must not change."""

import functools
import hashlib
import inspect
import re
from contextlib import suppress
from enum import Enum
from numbers import Number
from types import CodeType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from machines.functions.copies import NumbaCall, global_names
from machines.functions.freezing import EQUAL_TO
from machines.functions.kinds import is_library, is_polynomial


def identity(value: Any, typed: bool = True, callers: tuple[FunctionType, ...] = ()) -> str:
    """A text that differs between two frozen values, unless they compute the same.

    The text that is not `typed` is the one that release 0.4 stored. It does not tell a list from an array.
    """
    text = _content(value, typed, callers)
    return f"{type(value).__name__}{getattr(value, '_fields', '')}({text})" if typed else text


def _content(value: Any, typed: bool, callers: tuple[FunctionType, ...]) -> str:
    inner = functools.partial(identity, typed=typed, callers=callers)
    if isinstance(value, ModuleType):
        return value.__name__
    if is_library(value):
        return repr(value) if "0x" not in repr(value) else f"{value.__module__}.{value.__name__}"
    if isinstance(value, FunctionType):
        return _of_function(value, typed, callers)
    if isinstance(value, CodeType):
        code = value.co_code + value.co_exceptiontable if typed else value.co_code
        return f"{code.hex()} {value.co_varnames} {value.co_names} {list(map(inner, value.co_consts))}"
    if isinstance(value, np.ndarray):
        return f"{value.dtype} {value.shape} {value.tobytes().hex()}"
    if isinstance(value, SimpleNamespace):
        attributes = sorted(pair for pair in vars(value).items() if typed or pair[0] != EQUAL_TO)
        return hashlib.sha256(inner(attributes).encode()).hexdigest()
    if isinstance(value, frozenset):
        return str(sorted(map(inner, value)))
    if isinstance(value, list) and not typed:
        with suppress(ValueError):  # if it is ragged
            if (array := np.array(value)).dtype.kind in "biuf":
                return inner(array)
    if isinstance(value, list | tuple) and not _is_plain(value):
        return repr(value) if typed and set(map(type, value)) <= {int, float} else str(list(map(inner, value)))
    if (parts := _parts(value, typed)) is not None:
        return inner(parts)
    return repr(value) if isinstance(value, str | bytes | tuple) else re.sub(r" at 0x[0-9a-fA-F]+", "", repr(value))


def _parts(value: Any, typed: bool) -> Any:
    """What an object consists of, or None if its `repr` has to do."""
    if isinstance(value, functools.partial):
        return value.func, value.args, value.keywords
    if isinstance(value, dict):
        return tuple(value.items())
    if isinstance(value, NumbaCall):
        return value.__wrapped__
    if isinstance(value, np.vectorize):
        return value.pyfunc, value.otypes, frozenset(value.excluded), value.signature
    if isinstance(value, MethodType):
        return value.__name__, value.__self__
    if is_polynomial(value):
        return value.coef, getattr(value, "domain", None), getattr(value, "window", None)
    return (value.name, value.value) if typed and isinstance(value, Enum) else None


def _is_plain(value: Any) -> bool:
    """Whether its `repr` says all about it."""
    if isinstance(value, tuple):
        return all(map(_is_plain, value))
    return isinstance(value, Number | str | None)


def _of_function(function: FunctionType, typed: bool, callers: tuple[FunctionType, ...]) -> str:
    if function in callers:
        return f"caller {callers.index(function)}"
    used = [function.__globals__[name] for name in global_names(function.__code__) if name in function.__globals__]
    parts = [function.__code__, *(cell.cell_contents for cell in function.__closure__ or ()), *used]
    if callers:  # the defaults of a formula's own functions count as its parameters
        parts += [parameter.default for parameter in inspect.signature(function).parameters.values()]
    return f"({' '.join(identity(part, typed, (*callers, function)) for part in parts)})"
