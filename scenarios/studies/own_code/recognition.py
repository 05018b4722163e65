"""Recognising a user's code by all that it uses, so that a study notices a change, and can name it."""

import functools
import hashlib
import os
import random
import sys
from collections import defaultdict
from collections.abc import Mapping
from importlib.util import find_spec
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import numpy as np

from agents import Migration
from machines import Formula, Instance, Mechanism
from machines.functions.kinds import FILE_READERS, is_library
from machines.instance.instance import digest
from machines.mechanisms import is_built_in
from scenarios.studies.own_code.parts import OUR_PACKAGES
from scenarios.studies.own_code.reads import imported_names, outside_values

_PLAIN = {bool, int, float, complex, str, bytes, range, type(None), type(...)}
_GLOBAL_GENERATORS = (np.random.rand.__self__, random.random.__self__)  # type: ignore[attr-defined]
_READS_ANYTHING = ("open", "eval", "exec", "globals", "input", "getenv", *FILE_READERS)
_OF_A_MIGRATION = ("_expression", "_values", "_routine", "_packed")
_OF_A_FORMULA = ("_end", "_key", "_values", "_translated")  # attributes that follow from its functions and parameters
_METHOD_HOLDERS = (staticmethod, classmethod, property, functools.cached_property)


class Uses(NamedTuple):
    """A hash of each thing that some code uses, by its name; and the names of those that no hash covers in full."""

    hashes: dict[str, str]
    unknown: list[str]


def recognise(parts: Mapping[str, Any]) -> Uses:
    """The `parts` are by their roles, such as "the rule"."""
    uses = Uses({}, [])
    for role, part in parts.items():
        reader = _Reader(role, part)
        uses.hashes.update({name: _hash(hashes) for name, hashes in reader.entries.items()})
        uses.unknown.extend(reader.unknown)
    return uses


def changed(earlier: Mapping[str, str], now: Mapping[str, str]) -> list[str]:
    """A name that only one side has is not listed. It was not defined, or else the code that reads it differs."""
    return [name for name, value in earlier.items() if now.get(name, value) != value]


def _hash(description: Any) -> str:
    return hashlib.sha256(ascii(description).encode()).hexdigest()[:16]


class _Reader:
    """It describes one part. Each attribute, member of a class and outside value gets an entry of its own."""

    def __init__(self, role: str, part: Any) -> None:
        self.entries: dict[str, list[str]] = defaultdict(list)
        self.unknown: dict[str, None] = {}
        self._role = role
        self._entry = role  # the one that is being described
        self._package = _package_of(part)  # which is the user's, even if it is installed as a library is
        self._seen: dict[int, tuple[Any, str]] = {}
        self.entries[role].append(self._describe(part, is_part=True))

    def _add(self, name: str, value: Any) -> None:
        outer = self._entry
        self._entry = f"{name} in {self._role}"
        self.entries[self._entry].append(self._describe(value))
        self._entry = outer

    def _give_up(self, what: Any) -> Any:
        self.unknown[self._entry] = None
        return what

    def _describe(self, value: Any, is_part: bool = False) -> str:
        """A hash of the value. Within itself, it stands as a dash."""
        if type(value) in _PLAIN:
            return repr(value)
        if id(value) not in self._seen:
            self._seen[id(value)] = value, "-"
            try:
                self._seen[id(value)] = value, _hash(self._content(value, is_part))
            except Exception:  # A lock or an open file has no value that pickle could name.
                self._seen[id(value)] = value, self._give_up(type(value).__name__)
        return self._seen[id(value)][1]

    def _content(self, value: Any, is_part: bool) -> Any:
        kind = type(value)
        if kind in (list, tuple, dict):
            entries = [one for pair in value.items() for one in pair] if kind is dict else value
            return kind.__name__, entries if set(map(type, entries)) <= _PLAIN else list(map(self._describe, entries))
        if isinstance(value, set | frozenset):
            return sorted(map(self._describe, value))
        if kind is np.ndarray or isinstance(value, np.generic):
            content = self._describe(value.tolist()) if value.dtype.hasobject else value.tobytes()
            return str(value.dtype), value.shape, content
        if isinstance(value, CodeType):
            constants = self._describe(value.co_consts)
            return value.co_code, value.co_exceptiontable, value.co_names, value.co_varnames, constants
        if isinstance(value, ModuleType):
            return self._give_up(value.__name__) if self._is_users(value.__name__) else value.__name__
        if isinstance(value, type):
            return self._of_class(value)
        if isinstance(value, FunctionType) and self._is_users_function(value):
            return self._of_function(value)
        if (held := _held_by(value)) is not None and not self._is_users(kind.__module__):
            return self._of_wrapper(value, held)
        return self._of_object(value, is_part)

    def _of_class(self, kind: type) -> Any:
        description: list[Any] = []
        for base in kind.__mro__:
            if not self._is_users(base.__module__):
                return description, _package_of(base), base.__qualname__
            members = {name: one for name, one in vars(base).items() if _is_written(name, one)}
            for name, member in members.items():
                self._add(f"{base.__name__}.{name}", member)
            description.append((sorted(members), [one.__name__ for one in base.__bases__]))
        return description

    def _of_function(self, function: FunctionType) -> Any:
        for expression, value in outside_values(function).items():
            self._add(expression, value)
        reads_files = {"read_text", "read_bytes"} & set(function.__code__.co_names)
        if reads_files or any(map(self._is_users, imported_names(function))):
            self._give_up(None)
        return self._describe([function.__code__, function.__defaults__, function.__kwdefaults__, vars(function)])

    def _of_wrapper(self, wrapper: Any, held: list[Any]) -> Any:
        """A library's function or method, or one of its wrappers around the user's."""
        name = getattr(wrapper, "__name__", "")
        draws_freely = any(one is generator for one in held for generator in _GLOBAL_GENERATORS)
        is_opaque = isinstance(wrapper, np.ufunc) and not is_library(wrapper)
        if draws_freely or is_opaque or name in _READS_ANYTHING or name.startswith("read_"):
            self._give_up(None)
        return name, self._describe([one for one in held if not isinstance(one, ModuleType)])

    def _of_object(self, value: Any, is_part: bool) -> Any:
        """An object is what pickle would make it from."""
        if value is os.environ:
            return self._give_up("environ")
        if any(value is generator for generator in _GLOBAL_GENERATORS):  # SciPy's distributions all hold one.
            return "a global generator"
        if isinstance(value, Instance):
            return digest(value)
        if isinstance(value, Mechanism) and is_built_in(value):
            return value.name, getattr(value, "d", None)
        if _package_of(value) == "pandas" and hasattr(value, "to_numpy"):
            return self._describe([np.asarray(one) for one in (value, *getattr(value, "axes", ()))])
        recipe, state = _recipe(value)
        if is_part and isinstance(state, dict):
            for name, attribute in state.items():
                self._add(name, attribute)
            state = list(state)
        return self._describe([type(value), recipe, state])

    def _is_users(self, module: str) -> bool:
        package = module.partition(".")[0]
        if package in OUR_PACKAGES or package in sys.stdlib_module_names:
            return False
        return package == self._package or not _is_installed(package)

    def _is_users_function(self, function: FunctionType) -> bool:
        """`functools.wraps` changes a function's module, but not its globals. A formula's copy has no module."""
        return self._is_users(function.__globals__.get("__name__") or "__main__")


def _package_of(value: Any) -> str:
    holder = value if isinstance(value, type | FunctionType) else type(value)
    return str(holder.__module__).partition(".")[0]


@functools.cache
def _is_installed(package: str) -> bool:
    source = getattr(sys.modules[package], "__file__", None) if package in sys.modules else find_spec(package)
    return any(folder in str(source) for folder in ("site-packages", "dist-packages"))


def _is_written(name: str, member: Any) -> bool:
    """Whether a member of a class comes from its source, and not from Python's own bookkeeping."""
    if name.startswith("__") and name.endswith("__"):
        return isinstance(member, FunctionType) and member.__code__.co_name == name and "annotate" not in name
    return name != "_abc_impl"


def _held_by(value: Any) -> list[Any] | None:
    """What a function, a method or a wrapper calls or is bound to. None for any other value."""
    if isinstance(value, np.vectorize):
        return [value.pyfunc, value.otypes, value.excluded, value.signature]
    if isinstance(value, _METHOD_HOLDERS) or (callable(value) and hasattr(value, "__name__")):
        return [getattr(value, name, None) for name in ("__wrapped__", "__func__", "__self__", "func", "fget", "fset")]
    return None


def _recipe(value: Any) -> tuple[Any, Any]:
    """How to make an object, and its attributes without those that it caches."""
    if isinstance(value, Formula):
        functions = [one and one.function for one in (value._end, value._key)]
        attributes = {name: one for name, one in vars(value).items() if name not in _OF_A_FORMULA}
        return functions, attributes | value._values
    if isinstance(value, Migration):
        attributes = {name: one for name, one in vars(value).items() if name not in _OF_A_MIGRATION}
        return [value._expression.function], attributes | value._values
    reduced = value.__reduce_ex__(4)
    if isinstance(reduced, str):
        return reduced, None
    state = reduced[2] if len(reduced) > 2 else None
    recipe = [reduced[1], *(list(items or ()) for items in reduced[3:5])]
    return recipe, _without_caches(value, state) if isinstance(state, dict) else state


def _without_caches(value: Any, attributes: Mapping[str, Any]) -> dict[str, Any]:
    def is_cache(name: str) -> bool:
        return name.endswith("cache__") or isinstance(getattr(type(value), name, None), functools.cached_property)

    return {name: attributes[name] for name in sorted(attributes) if not is_cache(name)}
