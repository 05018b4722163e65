"""A study's plan: its combinations, checked and ready to send to workers."""

import json
import sys
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from dataclasses import asdict, replace
from os import PathLike
from typing import Any

from machines import InputError, Instance
from machines.errors import require_whole
from machines.instance.instance import digest
from scenarios.readers import located
from scenarios.scenario import Source, drawn, instance_source, merged, with_parts
from scenarios.studies.own_code.register import Register
from scenarios.studies.own_code.released import own_formulas
from scenarios.studies.planning.cells import Cell, run_seed
from scenarios.studies.planning.identity import CellIdentity, Identity, OwnGenerator, stored
from scenarios.studies.planning.measures import Measures, check_measures
from scenarios.studies.planning.question import Question
from scenarios.studies.planning.sweep import Combination
from sim.game.idle import Warnings, idle_degree
from sim.game.setup import Setup
from sim.presentation.labels import setting_label
from sim.records.run_record import idle_game
from sim.records.settings import Settings
from sim.simulating import prepare

DEFAULTS = {"engine": "auto", "record": False}


class Plan:
    """Making a plan finds a bad setting before any run starts. The `source` is the key `instance`, if that is read."""

    def __init__(
        self,
        keys: Mapping[str, Any],
        combinations: Sequence[Combination],
        curves: bool = False,
        gives_up: bool = False,
        source: Source | None = None,
        measures: Measures = None,
        question: Question | None = None,
    ) -> None:
        if not isinstance(curves, bool):
            raise InputError(f"curves must be true or false, not {curves!r}")
        self.measures, self.functions = check_measures(measures)
        self.question = question
        if taken := self.functions.keys() & {*combinations[0].labels, question and question.setting}:
            raise InputError(f"the measure {min(taken)!r} has the name of a setting that varies; give it another")
        usual = DEFAULTS | {"record": bool(self.functions)}  # A function may read the trace.
        self.keys = {**usual, **keys}
        self.combinations = combinations
        self.curves = curves
        self._gives_up = gives_up
        self._read_already = source
        self.first_sound_cell = -1
        self._names: set[str | None] = set()  # of the instances
        self.inputs: set[str] = set()  # the files that it was read from
        self.cells: list[Cell] = []
        self._in_seconds = True  # while every instance is
        self.own_code = Register()
        self.warnings: dict[str, None] = {}
        self.idle: Warnings = {}
        self._effective: set[str] = set()  # the settings that have an effect in some combination
        self._sources: dict[Any, tuple[Source, Any, Any]] = {}
        self._digests: list[str | None] = []  # of each cell's instance, unless it is generated
        self._sample: tuple[Source, Instance] | None = None
        self.identity = Identity(curves, self.functions, question)
        self._uncertain_cells: list[int] = []  # whose formulas use something that could not be copied
        self._faults: list[InputError] = []
        for combination in combinations:
            with located(f"with {setting_label(combination.labels)}") if len(combinations) > 1 else nullcontext():
                self._add(combination)
        if len(self._faults) == len(self.cells):  # if only some cannot be set up, they become failed rows
            raise self._faults[0]
        self._sample = None
        self.warnings |= dict.fromkeys(self.idle.values())

    def _add(self, combination: Combination) -> None:
        varied = with_parts(merged(self.keys, combination.changes))
        keys = self.question.keys_at(varied, self.question.high) if self.question else dict(varied)
        given = keys.pop("instance", None)
        source, identity = self._source(given)
        name = keys.pop("mechanism", "dcoord")
        d = keys.pop("d", None)
        seed = require_whole("seed", keys.get("seed", 0), 0)
        if self._sample is None or self._sample[0] is not source:
            self._sample = source, drawn(source, run_seed(seed, 0))
        instance, mechanism, settings = prepare(self._sample[1], name, d, keys)
        try:
            setup = Setup(instance, mechanism, settings)
        except InputError as error:
            self._faults.append(error)
        else:
            if self.first_sound_cell < 0:
                self.first_sound_cell = len(self.cells)
            self.warnings |= dict.fromkeys(idle_game(settings.mode, settings.start, setup.arrivals, setup.outages))
            self._note_idle_settings(settings, idle_degree(d, mechanism, instance.machines) | setup.idle, d)
        if self.curves and not settings.observe:
            raise InputError("curves needs observe, the period at which all runs are observed")
        self.inputs.update(instance._files)
        self._names.add(instance.name)
        self._in_seconds &= instance._in_seconds
        keys.pop("seed", None)
        cell = Cell(source, mechanism, seed, keys, self.curves, self._gives_up, functions=self.functions)
        if self.question:
            if not self.question.setting.startswith("instance."):
                varied.pop("instance")
            cell = replace(cell, question=self.question, varied=varied)
        self.cells.append(cell)
        self._digests.append(identity if isinstance(source, Instance) else None)
        self.own_code.add(cell.parts, given)
        self.warnings |= dict.fromkeys(instance.warnings)
        if any(formula._uncopied for formula in own_formulas(mechanism)):
            self._uncertain_cells.append(len(self.cells) - 1)
        marks = combination.marks if combination.marks != combination.labels else None
        self.identity.cells.append(CellIdentity(marks, identity, mechanism, settings))

    def _note_idle_settings(self, settings: Settings, idle: Warnings, d: int | None) -> None:
        """A setting is idle in a study only if it is so in every combination that gives it."""
        given = [key for key, field in Settings.model_fields.items() if getattr(settings, key) != field.default]
        self._effective |= {*given, *(["d"] if d else [])} - idle.keys()
        self.idle = {key: text for key, text in (idle | self.idle).items() if key not in self._effective}

    def _source(self, given: Any) -> tuple[Source, Any]:
        """Each file is read once, and is known by its content, so that a study can be moved."""
        if given is None:
            raise InputError("the key 'instance' is missing: give a path, or a table with a generator")
        if isinstance(given, Mapping) and callable(given.get("generator")):
            return self._own_generator(given)
        described = isinstance(given, str | PathLike) or (isinstance(given, Mapping) and "times" not in given)
        key = json.dumps(stored(given), sort_keys=True) if described else id(given)
        if key not in self._sources:
            source = instance_source(given) if self._read_already is None else self._read_already
            self._sources[key] = source, digest(source) if isinstance(source, Instance) else stored(given), given
        return self._sources[key][:2]  # the third keeps an id from being used again

    def _own_generator(self, table: Mapping[str, Any]) -> tuple[Source, Any]:
        """Beside its code, it is known by one instance that it draws."""
        key = tuple((name, id(value)) for name, value in table.items())
        if key not in self._sources:
            source = instance_source(table)
            first, again = (digest(drawn(source, run_seed(0, 0))) for _ in range(2))
            if first != again:
                raise InputError(
                    "the generator gives two different instances for one seed, so its runs could not be repeated. "
                    "Draw from np.random.default_rng(seed)"
                )
            self._sources[key] = source, OwnGenerator(table, first), table
        return self._sources[key][:2]

    def description(self) -> dict[str, Any]:
        """What a study's file holds beside its rows."""
        return {
            **self.identity.hashes(dict(enumerate(one.labels for one in self.combinations))),
            "measures": self.measures,
            "functions": stored(self.functions),
            "question": self.question and asdict(self.question),
            "compared": self._gives_up,
            "uncertain_cells": self._uncertain_cells,
            "python": f"{sys.version_info.major}.{sys.version_info.minor}",
            "curves": self.curves,
            "workload": next(iter(self._names)) if len(self._names) == 1 else None,
            "race": None,
            "in_seconds": self._in_seconds,
            "keys": _stored_keys(self.keys),
            "cells": [self._cell_description(index) for index in range(len(self.cells))],
            "has_own_code": bool(self.own_code.parts),
            "warnings": list(self.warnings),
        }

    def _cell_description(self, index: int) -> dict[str, Any]:
        """The degree of a mechanism that is given as an object must reach its own cells, and no others."""
        combination = self.combinations[index]
        changes = stored(combination.changes)
        degree = _degree(merged(self.keys, combination.changes))
        if changes.get("d", _degree(self.keys)) != degree:
            changes["d"] = stored(degree)
        description = {"labels": combination.labels, "changes": changes, "instance": self._digests[index]}
        uses = self.own_code.uses[index]
        return description | ({"uses": uses} if uses else {})


def _degree(keys: Mapping[str, Any]) -> Any:
    """The key `d`, or else the degree of a mechanism that is given as an object."""
    return getattr(keys.get("mechanism"), "d", None) if keys.get("d") is None else keys["d"]


def _stored_keys(keys: Mapping[str, Any]) -> dict[str, Any]:
    """A mechanism that was given as an object is stored as its name and its degree."""
    return stored({**keys, "d": _degree(keys)} if _degree(keys) else keys)
