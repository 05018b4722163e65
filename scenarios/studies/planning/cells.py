"""A study's combinations as workers get them, and the playing of a batch of runs."""

import json
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from machines import InputError, Instance, Mechanism, get_mechanism
from scenarios.scenario import Source, drawn, instance_source
from scenarios.studies.own_code.parts import own_parts, with_copies
from scenarios.studies.own_code.recognition import changed, recognise
from scenarios.studies.planning.early_stops import Cap, play_capped, play_part
from scenarios.studies.planning.measures import Functions, measured
from scenarios.studies.planning.question import Question
from sim import simulating
from sim.records.run_record import SCALARS, VALUES
from sim.simulating import prepare
from sim.storage.runs import release

Row = tuple[Any, ...]  # the values of STORED_COLUMNS, and last the bytes of the observations or None
_OF_RUN = {name: about.kind for name, about in VALUES.items()}
ROW_KINDS: dict[str, type] = {"cell": int, "replication": int, **_OF_RUN, "coordsim": str, "error": str}
ROW_COLUMNS = tuple(ROW_KINDS)
STORED_COLUMNS = (*ROW_COLUMNS, "own")  # as JSON: the user's own measures, and the value that a search tried


def run_seed(base: int, replication: int) -> int:
    """The same in every cell, so that they face the same instance, start and wake times.

    It has at most 15 digits, which a spreadsheet keeps.
    """
    return int(np.random.SeedSequence(base, spawn_key=(replication,)).generate_state(1, np.uint64)[0]) >> 16


class Task(NamedTuple):
    """One run. In a race it may have a cap, and in a search for a threshold it has a value of the setting."""

    cell: int
    replication: int
    cap: Cap | None = None
    value: float | None = None


@dataclass(frozen=True)
class Cell:
    """One combination of the swept settings."""

    source: Source
    mechanism: Mechanism
    seed: int
    settings: dict[str, Any]
    curves: bool  # whether its observations are kept
    gives_up: bool  # whether a long run ends early if it plainly cannot keep up
    first_jobs: int | None = None  # in a race, only this part of the stream is played
    functions: Functions = field(default_factory=dict)  # the user's own measures
    question: Question | None = None
    varied: Mapping[str, Any] = field(default_factory=dict)  # the keys that the question's setting may change

    @property
    def parts(self) -> dict[str, Any]:
        """The keys among which the user's own objects may be."""
        return {**self.settings, "mechanism": self.mechanism, "measures": self.functions}

    def at(self, value: float | None) -> "Cell":
        """With this value of the setting that a search varies."""
        if value is None or self.question is None:
            return self
        keys = self.question.keys_at(self.varied, value)
        source = instance_source(keys.pop("instance")) if "instance" in keys else self.source
        mechanism = get_mechanism(keys.pop("mechanism", "dcoord"), keys.pop("d", None))
        return replace(self, source=source, mechanism=mechanism, settings=keys)


def failed_row(cells: Sequence[Cell], task: Task, error: str) -> Row:
    cell = cells[task.cell]
    known = {"mechanism": cell.mechanism.name, "seed": run_seed(cell.seed, task.replication), "outcome": "failed"}
    return _row(cell, task, known, error=error.encode(errors="replace").decode())


def _row(
    cell: Cell, task: Task, values: Mapping[str, Any], error: str | None = None, curve: bytes | None = None
) -> Row:
    own = {name: values.get(name) for name in cell.functions}
    own |= {cell.question.setting: task.value} if cell.question else {}
    stored_own = json.dumps(own) if own else None
    of_the_run = (None if name in cell.functions else values.get(name) for name in SCALARS)
    return (task.cell, task.replication, *of_the_run, release(), error, stored_own, curve)


class Played(NamedTuple):
    row: Row
    seconds: float
    changed: Sequence[str] = ()  # what the user's code has changed outside the run's own copies


def play(cells: Sequence[Cell], batch: Sequence[Task]) -> list[Played]:
    """The last result names what the whole batch has changed."""
    parts = [own_parts(cells[index].parts) for index in {task.cell for task in batch}]
    distinct = {tuple(map(id, own.values())): own for own in parts}.values()
    before = [recognise(own).hashes for own in distinct]
    results = list(_played(cells, batch))
    after = [recognise(own).hashes for own in distinct]
    names = [name for pair in zip(before, after, strict=True) for name in changed(*pair)]
    return [*results[:-1], results[-1]._replace(changed=names)]


def _played(cells: Sequence[Cell], batch: Sequence[Task]) -> Iterator[Played]:
    drawn_for = None
    for task in batch:
        began = time.perf_counter()
        try:
            cell = cells[task.cell].at(task.value)
            seed = run_seed(cell.seed, task.replication)
            if drawn_for != (cell.source, seed):
                instance = drawn(cell.source, seed)
                drawn_for = cell.source, seed
            row = _play_one(cell, task, seed, instance)
        except (Exception, SystemExit) as error:
            kind = InputError if isinstance(error, InputError) else type(error)
            row = failed_row(cells, task, f"{kind.__name__}: {error}")
        yield Played(row, time.perf_counter() - began)


def _play_one(cell: Cell, task: Task, seed: int, instance: Instance) -> Row:
    keys = with_copies(cell.parts | {"seed": seed})
    mechanism = keys.pop("mechanism")
    functions = keys.pop("measures")
    game = prepare(instance, mechanism, None, keys)
    if cell.first_jobs:
        return _row(cell, task, play_part(*game, cell.first_jobs))
    if task.cap:
        return _row(cell, task, play_capped(*game, task.cap))
    run = simulating.play(*game, gives_up=cell.gives_up)
    curve = run.trace.observation_rows.tobytes() if cell.curves else None
    return _row(cell, task, run.scalars() | measured(functions, run), curve=curve)
