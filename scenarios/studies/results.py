"""What a study found: its rows as a DataFrame, as runs.csv and as a report."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from machines import InputError
from machines.errors import require_whole
from machines.instance import digest
from scenarios.scenario import arguments, merged
from scenarios.studies.plan import ROW_COLUMNS, Plan
from scenarios.studies.store import Store, reading
from sim import Run, simulate
from sim.storage.files import replacing, write_csv, write_page
from sim.storage.runs import REPORT
from sim.text import Displayed, Rows, counted, grid

if TYPE_CHECKING:
    import pandas as pd

_TEXTS = ("mechanism", "mode", "engine", "outcome", "stopped_by", "error")
_COUNTS = (
    *("cell", "replication", "jobs", "machines", "d", "seed", "wakes", "moves", "dropped_moves", "worse_moves"),
    *("potential_rises", "unfinished_jobs", "broken_promises"),
)
_ESTIMATED = (
    *("cell", "seed", "jobs", "machines", "mode", "outcome", "end_time", "convergence_time"),
    *("ratio_to_lower_bound", "moves", "idle_padding"),
)
_ROWS_SHOWN = 60


@dataclass(frozen=True, eq=False, repr=False)
class Study(Displayed):
    """`runs` has a row for each run, in which the `swept` columns tell the combinations apart."""

    runs: "pd.DataFrame"
    swept: tuple[str, ...]
    replications: int
    _facts: dict[str, Any] = field(kw_only=True)
    _errors: list[tuple[str, int]] = field(kw_only=True)

    @classmethod
    def read(cls, store: Store, plan: Plan | None = None, *, brief: bool = False) -> "Study":
        """With the `plan`, Python objects that the store cannot hold are at hand. A `brief` one has few columns."""
        facts = store.facts()
        if plan:
            cells = [
                cell | {"changes": one.changes} for cell, one in zip(facts["cells"], plan.combinations, strict=True)
            ]
            facts |= {"keys": plan.keys, "cells": cells}
        labels = [cell["labels"] for cell in facts["cells"]]
        runs = _frame(store, labels, _ESTIMATED if brief else ROW_COLUMNS)
        return cls(runs, tuple(labels[0]), facts["replications"], _facts=facts, _errors=store.errors())

    @property
    def failed(self) -> int:
        return int((self.runs["outcome"] == "failed").sum())

    def table(self, measures: Sequence[str] | None = None, level: float = 0.95) -> "pd.DataFrame":
        """A row for each combination, with estimates and their intervals. See `sim.statistics.summarise`."""
        from sim.statistics import MEASURES, summarise

        return summarise(self.runs, self.swept, MEASURES if measures is None else measures, level)

    def repeat(self, row: int, **changes: Any) -> Run:
        """Play `runs.iloc[row]` again, with a trace. `changes` replace settings, or supply Python objects."""
        row = require_whole("row", row, 0, len(self.runs) - 1)
        cell, seed = self._facts["cells"][self.runs["cell"].iloc[row]], int(self.runs["seed"].iloc[row])
        keys = merged(merged(self._facts["keys"], cell["changes"]), {"seed": seed, "record": True, **changes})
        for key, value in keys.items():
            if isinstance(value, dict) and "custom" in value:
                raise InputError(f"the {key} was a Python object, which a study does not store; pass it as {key}=…")
        instance, settings = arguments(keys)
        if cell["instance"] not in (None, digest(instance)) and not any(key.startswith("instance") for key in changes):
            raise InputError("the instance's file has changed since the study ran")
        return simulate(instance, **settings)

    def _title(self) -> str:
        cells = len(self._facts["cells"])
        return f"A study of {counted(cells, 'combination')} × {counted(self.replications, 'replication')}"

    def _lead(self) -> str:
        counts, planned = self.runs["outcome"].value_counts(), len(self._facts["cells"]) * self.replications
        words = {"cycle": "cycled", "horizon": "stopped at a limit"}
        outcomes = ", ".join(f"{count:,} {words.get(outcome, outcome)}" for outcome, count in counts.items() if count)
        unfinished = f" The study is unfinished: {planned:,} are planned." * (len(self.runs) < planned)
        return f"{counted(len(self.runs), 'run')}{': ' * bool(outcomes)}{outcomes}.{unfinished}"

    def _notes(self) -> Rows:
        errors = [("error", f"{counted(count, 'run')}: {text}") for text, count in self._errors]
        return errors + [("note", text) for text in self._facts["warnings"]]

    def _rows(self) -> Rows:
        from sim.presentation.estimates import estimate_table

        header, rows = estimate_table(self.runs, self.swept, _ROWS_SHOWN)
        cut = f" Only the first {_ROWS_SHOWN} combinations are shown." * (len(self._facts["cells"]) > _ROWS_SHOWN)
        table = f"{grid(header, rows, len(self.swept))}\nBrackets hold 95% intervals.{cut}"
        return [("runs", self._lead()), *self._notes(), *[("", table)] * bool(rows)]


def load_study(folder: str | PathLike[str]) -> Study:
    """The study that is stored in `folder`, as far as it has got."""
    with reading(Path(folder)) as store:
        return Study.read(store)


def _frame(store: Store, labels: list[dict[str, Any]], wanted: Sequence[str]) -> "pd.DataFrame":
    """Read in blocks into plain arrays, so that memory holds the table and little else."""
    import pandas as pd

    names, count = [name for name in wanted if name not in labels[0]], store.count()
    columns = {name: np.empty(count, object if name in _TEXTS else float) for name in names}
    cursor, texts = store.rows(names), dict[Any, Any]()
    for first in range(0, count, 2000):
        for name, values in zip(names, zip(*cursor.fetchmany(2000), strict=True), strict=True):
            shared = [texts.setdefault(value, value) for value in values] if name in _TEXTS else values
            columns[name][first : first + len(values)] = np.array(shared, columns[name].dtype)
    for name, column in columns.items():
        if name in (*_COUNTS, "is_equilibrium"):
            plain, gapped = (bool, "boolean") if name == "is_equilibrium" else (np.int64, "Int64")
            columns[name] = pd.array(column, gapped) if np.isnan(column).any() else column.astype(plain)
    swept = pd.DataFrame(labels, index=range(len(labels)))
    for name in swept:
        if swept[name].hasnans and all(isinstance(one[name], int | None) for one in labels):
            swept[name] = swept[name].astype("Int64")
    return pd.DataFrame({**swept.iloc[columns["cell"]].reset_index(drop=True), **columns}, copy=False)


def write_runs(store: Store, folder: Path) -> None:
    labels = [cell["labels"] for cell in store.facts()["cells"]]
    names = [name for name in ROW_COLUMNS if name not in labels[0]]
    flag = names.index("is_equilibrium")
    rows = (
        (*labels[row[0]].values(), *row[:flag], None if row[flag] is None else bool(row[flag]), *row[flag + 1 :])
        for row in store.rows(names)
    )
    with replacing(folder / "runs.csv") as scratch:
        write_csv(scratch, [*labels[0], *names], rows)


def write_report(store: Store, folder: Path) -> None:
    """Write estimates.csv and the page."""
    from sim.presentation.report.study_page import study_page

    found = Study.read(store, brief=True)
    table, facts = found.table(), found._facts
    with replacing(folder / "estimates.csv") as scratch:
        write_csv(scratch, list(table), table.astype(object).where(table.notna(), None).itertuples(index=False))
    settings = [
        (key, _shown(key, value))
        for key, value in facts["keys"].items()
        if value is not None and key not in (*found.swept, "record")
    ]
    rows = [*settings, *found._notes(), ("made by", f"coordsim {facts['coordsim']}")]
    with replacing(folder / REPORT) as scratch:
        write_page(scratch, study_page(found._title(), found._lead(), found.runs, found.swept, rows))


def _shown(key: str, value: Any) -> str:
    """A page gets passed around, so it names a file without its folder."""
    if isinstance(value, dict):
        return ", ".join(f"{name} = {_shown(name, entry)}" for name, entry in value.items())
    if isinstance(value, str):
        return Path(value).name if key in ("instance", "path") or ".py:" in value else value
    return text if len(text := json.dumps(value)) <= 200 else f"{text[:199]}…"
