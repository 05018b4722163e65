"""Finding the user's own objects among a scenario's keys, and giving a run its own copies of them."""

import copy
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from agents import Clock, Migration, Rule
from machines import Formula, Mechanism

OUR_PACKAGES = ("machines", "agents", "sim", "scenarios")
_FROZEN = (Formula, Migration)  # They hold copies of what their functions use, which no run can change.
Keys = Mapping[str, Any]


def own_parts(keys: Keys) -> dict[str, Any]:
    """The user's mechanism, clocks, rules and `measures`, each by its role in words."""
    parts = {f"the {key}": keys.get(key) for key in ("mechanism", "clock", "rule")}
    for index, group in enumerate(_tables(keys, "groups")):
        parts |= {f"the {key} of group {index}": group.get(key) for key in ("clock", "rule")}
    for index, change in enumerate(_tables(keys, "changes")):
        parts[f"the rule of change {index}"] = change.get("rule")
    measures = {f"the measure {name!r}": function for name, function in keys.get("measures", {}).items()}
    return {role: part for role, part in parts.items() if is_own(part)} | measures


def own_generator(instance: Any) -> dict[str, Any]:
    """Likewise the user's generator, if the key `instance` has one. Its options count as a part of it."""
    if not (isinstance(instance, Mapping) and callable(instance.get("generator"))):
        return {}
    return {"the generator": instance["generator"], "the generator's options": sorted(instance.items())}


def is_own(part: Any) -> bool:
    return isinstance(part, Mechanism | Clock | Rule) and (not _is_ours(type(part)) or type(part) in _FROZEN)


def with_copies(keys: Keys) -> dict[str, Any]:
    """The keys, with copies of the user's objects. What one run notes in them then cannot reach the next."""
    memo: dict[int, Any] = {}
    copies = {id(part): _copy(part, memo) for part in own_parts(keys).values() if type(part) not in _FROZEN}

    def replaced(table: Keys) -> dict[str, Any]:
        return {key: copies.get(id(value), value) for key, value in table.items()}

    result = replaced(keys)
    for key in ("groups", "changes"):
        if copies and _tables(keys, key):
            result[key] = list(map(replaced, _tables(keys, key)))
    if "measures" in keys:
        result["measures"] = replaced(keys["measures"])
    return result


def uncopied(keys: Keys) -> list[str]:
    """The attributes that cannot be copied, such as locks and open files. All runs share them."""
    names = []
    for role, part in own_parts(keys).items():
        for name, value in _attributes(part).items():
            try:
                copy.deepcopy(value)
            except Exception:
                names.append(f"{name} in {role}")
    return names


def _is_ours(kind: type) -> bool:
    return kind.__module__.partition(".")[0] in (*OUR_PACKAGES, "builtins", "abc")


def _tables(keys: Keys, key: str) -> list[Keys]:
    return [dict(table) for table in keys.get(key, ())]


def _copy(part: Any, memo: dict[int, Any]) -> Any:
    try:
        own = copy.deepcopy(part, memo)
    except Exception:
        memo.clear()  # It may hold copies that are half made.
        own = copy.copy(part)
    for name, value in _attributes(part).items():
        if vars(own).get(name, value) is value:  # an attribute of its class, or one that the deep copy did not reach
            with suppress(Exception):
                vars(own)[name] = copy.deepcopy(value, memo)
    return own


def _attributes(part: Any) -> dict[str, Any]:
    """The data that a mechanism, clock or rule reads as `self.name`, whether it is its own or its class's."""
    if not is_own(part) or type(part) in _FROZEN:
        return {}
    members = {name: one for kind in type(part).__mro__[::-1] if not _is_ours(kind) for name, one in vars(kind).items()}
    data = {name: one for name, one in members.items() if not hasattr(one, "__get__")}
    return {name: one for name, one in data.items() if not name.startswith(("__", "_abc"))} | vars(part)
