"""How releases up to 0.6 recognised a user's code. It serves only to resume their studies, and must not change."""

import hashlib
import re
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import cached_property, partial
from numbers import Number
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from machines import Formula, Instance, Mechanism
from machines.instance.instance import digest
from scenarios.studies.own_code.parts import OUR_PACKAGES, is_own
from sim.records.settings import Settings

_OWN_PACKAGES = (*OUR_PACKAGES, "builtins", "abc")
_DEEPEST = 30
_CONSTANTS = (Number, str, bytes, tuple, frozenset, np.ndarray, type(None))
_WRAPPERS = (staticmethod, classmethod, property, cached_property, partial, MethodType)


def code_of(mechanism: Mechanism, settings: Settings, version: int) -> list[Any]:
    """A description of the user's mechanism, clocks and rules, as a study of this format version has it."""
    parts = [mechanism, *(part for one in (settings, *settings.groups) for part in (one.clock, one.rule))]
    return [list(_public_code(part)) if version == 1 else _described(part) for part in filter(is_own, parts)]


def _is_foreign(kind: type) -> bool:
    return kind.__module__.split(".")[0] not in _OWN_PACKAGES


def own_formulas(mechanism: Mechanism) -> list[Formula]:
    """The user's formulas: the mechanism itself, and those that it holds as attributes."""
    parts = [mechanism, *getattr(mechanism, "__dict__", {}).values()]
    return [part for part in parts if isinstance(part, Formula) and is_own(part)]


def table_identity(table: Mapping[str, Any]) -> str:
    """A hash of a table that holds the user's own functions, such as a generator with its options."""
    return hashlib.sha256(repr(_described(table, follows=_all_used_by)).encode()).hexdigest()


def _described(value: Any, path: tuple[int, ...] = (), follows: Callable[[FunctionType], Any] | None = None) -> Any:
    """All that an object holds: its attributes, private ones too, and its classes' code with what that `follows`."""
    if id(value) in path or len(path) > _DEEPEST:
        return "…"
    inner = partial(_described, path=(*path, id(value)), follows=follows)
    if follows and isinstance(value, Instance):
        return digest(value)
    if isinstance(value, Formula):
        return [value._identity(typed=False), inner(type(value))]
    if isinstance(value, Mapping):
        return sorted([_text(key), repr(inner(entry))] for key, entry in value.items())
    if isinstance(value, list | tuple):
        return [inner(entry) for entry in value]
    if isinstance(value, FunctionType):
        used = (follows or _used_by)(value)
        return [_text(value.__code__), inner(value.__defaults__), inner(value.__kwdefaults__), inner(used)]
    if isinstance(value, _WRAPPERS):
        return [inner(getattr(value, name, None)) for name in ("__func__", "fget", "func", "args", "keywords")]
    if isinstance(value, type):
        classes = [kind for kind in value.__mro__ if _is_foreign(kind)]
        return [inner({name: v for name, v in vars(kind).items() if _is_own_member(name, v)}) for kind in classes]
    if hasattr(value, "to_dict") and hasattr(value, "index"):  # pandas
        return inner(value.to_dict())
    if _is_foreign(type(value)) and not _is_library(type(value).__module__):
        names = {
            *getattr(value, "__dict__", ()),
            *(n for k in type(value).__mro__ for n in getattr(k, "__slots__", ())),
        }
        kept = [name for name in names if not isinstance(getattr(type(value), name, None), cached_property)]
        return [inner(type(value)), inner({name: getattr(value, name, None) for name in kept if name[:2] != "__"})]
    return _text(value)


def _is_own_member(name: str, value: Any) -> bool:
    return isinstance(value, FunctionType) or not (name.startswith("__") or name == "_abc_impl")


def _is_library(module: str) -> bool:
    file = getattr(sys.modules.get(module), "__file__", None) or ""
    return module.split(".")[0] in sys.stdlib_module_names or "site-packages" in file


def _outside_names(function: FunctionType) -> dict[str, Any]:
    found = {name: function.__globals__[name] for name in _names(function.__code__) if name in function.__globals__}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # an empty cell
            found[name] = cell.cell_contents
    return found


def _all_used_by(function: FunctionType) -> dict[str, Any]:
    """All that a function uses from outside itself, also through the user's modules. A library's code is left out."""

    def is_users(module: str) -> bool:
        return module == function.__module__ or not (_is_library(module) or module.split(".")[0] in _OWN_PACKAGES)

    used = {}
    for name, value in _outside_names(function).items():
        if isinstance(value, ModuleType):
            names = _names(function.__code__) if is_users(value.__name__) else ()
            used[name] = [value.__name__, {one: vars(value)[one] for one in names if one in vars(value)}]
        elif isinstance(value, FunctionType | type) and not is_users(value.__module__):
            used[name] = [value.__qualname__]
        else:
            used[name] = value
    return used


def _used_by(function: FunctionType) -> dict[str, Any]:
    """The constants that a function uses from outside itself, and the functions of its own module."""
    return {
        name: value
        for name, value in _outside_names(function).items()
        if isinstance(value, _CONSTANTS)
        or (isinstance(value, FunctionType) and value.__module__ == function.__module__)
    }


def _names(code: CodeType) -> set[str]:
    return set(code.co_names).union(*(_names(inner) for inner in code.co_consts if isinstance(inner, CodeType)))


def _public_code(part: Any) -> Iterator[str]:
    for holder in (part, *filter(_is_foreign, type(part).__mro__)):
        for name, value in sorted(getattr(holder, "__dict__", {}).items()):
            if hasattr(value, "__code__") or not name.startswith("_"):
                yield f"{name}={_text(getattr(value, '__code__', value))}"


def _text(value: Any) -> str:
    if isinstance(value, CodeType):
        return f"{value.co_code.hex()} {value.co_names} {[_text(constant) for constant in value.co_consts]}"
    if isinstance(value, set | frozenset):
        return str(sorted(map(_text, value)))
    return re.sub(r" at 0x[0-9a-fA-F]+", "", repr(value.tolist() if isinstance(value, np.ndarray) else value))
