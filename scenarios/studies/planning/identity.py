"""A study's settings as data: to store them, and to tell one study from another."""

import hashlib
import json
from collections.abc import Mapping
from os import PathLike, fspath
from types import FunctionType
from typing import Any, NamedTuple

import numpy as np

from agents.clock.kinds import CLOCKS, Clock
from agents.rule.base import Rule
from agents.rule.kinds import RULES
from machines import Mechanism
from machines.mechanisms import mechanism_data
from scenarios.studies.own_code import released
from sim.records.parts import part_data
from sim.records.settings import Settings
from sim.text import plain

_MOST_STORED = 100_000  # entries of an array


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
    if isinstance(value, PathLike):
        return fspath(value)
    return {"custom": value.__name__ if isinstance(value, FunctionType) else type(value).__name__}


class OwnGenerator(NamedTuple):
    """The table with a user's generator, and the digest of one instance that it draws."""

    table: Mapping[str, Any]
    sample: str


class CellIdentity(NamedTuple):
    marks: Any  # its labels as release 0.2 made them, if they differ
    instance: Any  # a digest, a generator's table or an `OwnGenerator`
    mechanism: Mechanism
    settings: Settings

    def fingerprint(self, version: int | None) -> str:
        """A hash of all that decides the cell's runs. Defaults are left out, so a new setting does not change it."""
        settings = self.settings
        fields = Settings.model_fields
        given = {key: value for key, value in settings.data().items() if getattr(settings, key) != fields[key].default}
        code = released.code_of(self.mechanism, settings, version) if version else []
        instance = self.instance
        if isinstance(instance, OwnGenerator):
            instance = [released.table_identity(instance.table), instance.sample] if version else instance.sample
        facts = stored([instance, self.mechanism, getattr(self.mechanism, "d", None), given, code])
        return _hash(json.dumps(facts, sort_keys=True))


class Identity:
    """What tells a study from every other, apart from the user's code, which `own_code` recognises."""

    def __init__(self, curves: bool, functions: Mapping[str, Any], question: Any) -> None:
        self._curves = curves
        self._functions = functions
        self._question = question
        self.cells: list[CellIdentity] = []

    def hashes(self, labels: Mapping[int, Any], version: int | None = None) -> dict[str, str]:
        """Of these cells, in this order. Their `labels` are those of the study that is asked about: 1 may be 1.0.

        A format `version` up to 5 has the user's code in its hashes.
        """
        text = "curves" if self._curves else ""
        if self._functions:
            text += released.table_identity(self._functions) if version else repr(sorted(self._functions))
        if question := self._question:  # A higher precision only adds runs.
            text += repr((question.setting, question.low, question.high, question.event, question.share))
        for index, own in labels.items():
            text += f"{json.dumps(self.cells[index].marks or own)} {self.cells[index].fingerprint(version)}"
        if not version:
            return {"fingerprint": _hash(text)}
        formulas = (one for index in labels for one in released.own_formulas(self.cells[index].mechanism))
        return {"fingerprint": _hash(text), "formulas": _hash("".join(one._identity() for one in formulas))}


def _hash(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()
