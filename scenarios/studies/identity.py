"""A study's settings as data: to store them, and to tell one study from another."""

import hashlib
import json
import re
from collections.abc import Iterator, Mapping
from os import PathLike, fspath
from types import CodeType
from typing import Any

import numpy as np

from agents.clocks import CLOCKS, Clock
from agents.parts import part_data
from agents.rules import RULES, Rule
from machines import Mechanism
from machines.mechanisms import mechanism_data
from sim.records.settings import Settings
from sim.text import plain

_MOST_STORED = 100_000  # entries of an array
_OWN_PACKAGES = ("machines", "agents", "sim", "scenarios", "builtins", "abc")


def stored(value: Any) -> Any:
    """`value` in forms that JSON can hold. A Python object that has no such form is {"custom": its name}."""
    if isinstance(value, Mapping):
        return {
            key if isinstance(key, str) else "+".join(map(str, np.ravel(key))): stored(v) for key, v in value.items()
        }
    if isinstance(value, list | tuple | range):
        return [stored(entry) for entry in value]
    if isinstance(value, Mechanism):
        return stored(mechanism_data(value))
    if isinstance(value, Clock | Rule):
        return stored(part_data(CLOCKS if isinstance(value, Clock) else RULES, value))
    small_array = isinstance(value, np.ndarray) and value.size <= _MOST_STORED
    if small_array or value is None or isinstance(value, str | int | float | np.generic):
        return plain(value)
    return fspath(value) if isinstance(value, PathLike) else {"custom": type(value).__name__}


def own_parts(mechanism: Mechanism, settings: Settings) -> list[Any]:
    """The mechanism, clocks and rules that are the user's own code."""
    parts = [mechanism, *(part for one in (settings, *settings.groups) for part in (one.clock, one.rule))]
    return [part for part in parts if _is_foreign(type(part))]


def _is_foreign(kind: type) -> bool:
    return kind.__module__.split(".")[0] not in _OWN_PACKAGES


def fingerprint(instance: Any, mechanism: Mechanism, settings: Settings) -> str:
    """A hash of all that decides a combination's runs. Defaults are left out, so a new setting does not change it."""
    given = {
        key: v for key, v in settings.data().items() if getattr(settings, key) != Settings.model_fields[key].default
    }
    code = [list(_code(part)) for part in own_parts(mechanism, settings)]
    facts = stored([instance, mechanism, getattr(mechanism, "d", None), given, code])
    return hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()


def _code(part: Any) -> Iterator[str]:
    """The public attributes of an object and the code of its methods, though not of the functions that they call."""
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
