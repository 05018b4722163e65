"""What a study found: its rows, its curves and its estimates."""

import warnings
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

import numpy as np

from machines import InputError, get_mechanism
from machines.errors import require_whole
from machines.instance.instance import digest
from machines.pickles import pickle_under
from scenarios.plugins import without_code
from scenarios.scenario import arguments, merged
from scenarios.studies.own_code.parts import own_generator, own_parts, with_copies
from scenarios.studies.own_code.recognition import recognise
from scenarios.studies.planning.cells import ROW_COLUMNS, ROW_KINDS
from scenarios.studies.planning.measures import BUILT_IN
from scenarios.studies.planning.plan import Plan
from scenarios.studies.planning.question import Question
from scenarios.studies.races.entry import Entry
from scenarios.studies.storing.sameness import changed_code
from scenarios.studies.storing.store import Store, own_values, reading
from sim import Run, simulate
from sim.presentation.latex import latex
from sim.presentation.narration import measure_label
from sim.records.run_record import NO_EFFECT, about
from sim.text import INTERVALS, Displayed, Rows, counted, grid, percent, plain, some

if TYPE_CHECKING:
    import pandas as pd

    from scenarios.studies.answers.advice import Answer
    from scenarios.studies.thresholds.report import Thresholds

_ESTIMATED = (  # the columns that the usual estimates read
    *("cell", "seed", "jobs", "machines", "mode", "outcome", "stopped_by", "end_time", "convergence_time", "coordsim"),
    *("ratio_to_lower_bound", "moves", "idle_padding", "tolerance", "near_time", "max_gain", "messages", "rate"),
    *("last_arrival", "mean_flow_time", "flow_time_p95", "mean_slowdown", "backlog_grows", "unfinished_jobs"),
    *("jobs_put_off", "flow_time_p99", "mean_hold", "oscillates", "cancelled", "swing", "mean_unhappy_share"),
)
_ROWS_SHOWN = 60
_SEARCHES: "WeakKeyDictionary[Study, Thresholds]" = WeakKeyDictionary()  # kept apart, so that no pickle holds one
_OF_THE_DROPPED = ["mechanism", "d", "stage", "jobs", "seeds", "value", "multiple", "at_least", "flaw", "above"]


@dataclass(frozen=True, eq=False, repr=False)
class Study(Displayed):
    """What a study found. It prints its answer and its estimates.

    Attributes:
        runs: A row for each run. Those of a race on a first part of the stream are not among them.
        swept: The columns that tell the combinations apart.
        replications: The runs that are planned for each.
        curves: If they were kept, a row for each observation, with its run's swept values, seed and outcome.
    """

    runs: "pd.DataFrame"
    swept: tuple[str, ...]
    replications: int
    curves: "pd.DataFrame | None" = field(default=None, kw_only=True)
    _facts: dict[str, Any] = field(kw_only=True)
    _errors: list[tuple[str, int]] = field(kw_only=True)

    @classmethod
    def read(
        cls, store: Store, plan: Plan | None = None, *, brief: bool = False, measures: Sequence[str] = ()
    ) -> "Study":
        """With the `plan`, the user's own code is at hand; a store chooses none. A `brief` one has few columns."""
        facts = store.facts()
        facts |= {"measures": list(measures or facts.get("measures", ())), "shown": facts["keys"]}
        changes = [one.changes for one in plan.combinations] if plan else [cell["changes"] for cell in facts["cells"]]
        keys, changes = (plan.keys, changes) if plan else without_code([facts["keys"], changes])
        facts |= {
            "keys": keys,
            "cells": [cell | {"changes": own} for cell, own in zip(facts["cells"], changes, strict=True)],
        }
        labels = [cell["labels"] for cell in facts["cells"]]
        columns = [name for name in ROW_COLUMNS if not brief or name in (*_ESTIMATED, *facts["measures"])]
        columns += [event] if (event := (facts.get("question") or {}).get("event")) in ROW_KINDS else []
        runs = _frame(store, labels, list(dict.fromkeys(columns)))
        curves = _curves(store, labels)
        for name, values in own_values(store).items():
            runs[name] = _own_column(values)
        if facts.get("question"):
            runs.attrs["searched"] = facts["question"]["setting"]
        for table in (runs, curves):
            if table is not None and facts.get("in_seconds"):
                table.attrs["in_seconds"] = True
        return cls(runs, tuple(labels[0]), facts["replications"], curves=curves, _facts=facts, _errors=store.errors())

    @property
    def failed(self) -> int:
        return int((self.runs["outcome"] == "failed").sum())

    def table(self, measures: Sequence[str] | None = None, level: float = 0.95) -> "pd.DataFrame":
        """A row for each combination, with estimates and their intervals. See `sim.statistics.summarise`.

        For a search, whose runs differ in its setting, it is `thresholds`.
        """
        from sim.statistics import MEASURES, summarise

        if self._search() and measures is None:
            return self.thresholds
        self._refuse_to_pool()
        wanted = list(dict.fromkeys([*self._measures(), *MEASURES])) if measures is None else measures
        return summarise(self.runs, self.swept, wanted, level)

    def rank(self, measure: str | None = None, level: float = 0.95) -> "pd.DataFrame":
        """The combinations from best to worst, without those that a race `dropped`. See `sim.statistics.rank`."""
        from sim.statistics import rank

        self._refuse_to_pool()
        return rank(self._ranked_runs(), self.swept, measure or self._criterion(), level)

    def _refuse_to_pool(self) -> None:
        if self._facts.get("question"):
            raise InputError("a search chose its runs' values itself, so their means say nothing; see `thresholds`")

    @property
    def thresholds(self) -> "pd.DataFrame":
        """For `threshold`, a row for each combination, with its value and the 95% interval. It is empty otherwise."""
        import pandas as pd

        labels = [cell["labels"] for cell in self._facts["cells"]]
        if search := self._search():
            return search.frame(_swept(labels, range(len(labels))))
        return pd.DataFrame(columns=[*self.swept, "value", "low", "high", "runs", "predicted", "flaw"])

    def _search(self) -> "Thresholds | None":
        from scenarios.studies.thresholds.report import Thresholds

        if self._facts.get("question") and self not in _SEARCHES:
            question = Question(**self._facts["question"])
            labels = [cell["labels"] for cell in self._facts["cells"]]
            keys = [merged(self._facts["keys"], cell["changes"]) for cell in self._facts["cells"]]
            auto_cells = [cell for cell, own in enumerate(keys) if own.get("horizon") == "auto"]
            _SEARCHES[self] = Thresholds(self.runs, question, labels, self._facts.get("predicted", ()), auto_cells)
        return _SEARCHES.get(self)

    def plot(self) -> Any:
        """Draw the figure that tells most about this study, and return its axes.

        That is the curves of a threshold, a phase diagram of two settings, a trend in one, or else a comparison. Of a
        race it shows the finalists.
        """
        from scenarios.studies.answers.plot import plot_runs
        from sim import figures

        if self._search():
            return figures.thresholds(self)
        return plot_runs(self._ranked_runs(), self.swept, self._answer().measure)

    def to_latex(self, columns: Sequence[str] | None = None) -> str:
        """The printed table, for LaTeX with the package booktabs. A race has a second one, of those that it dropped.

        `columns` are those to show after the swept settings, each by its printed heading or as a measure.
        """
        asked = [columns] if isinstance(columns, str) else list(columns or ())
        measures = [name for name in asked if name in (*BUILT_IN, *self._facts["measures"])]
        headings = [measure_label(name, self.runs) if name in measures else name for name in asked]
        answer = None if self._search() else self._answer()
        if not (answer and self._is_ranked(answer)):
            return latex(*self._texts(len(self._facts["cells"]), measures), len(self.swept), headings)
        others = [name for name in dict.fromkeys([*self._others(answer), *measures]) if name != answer.measure]
        tables = [latex(*answer.table(self.runs, others), 1, headings)] if answer.ranked else []
        if answer.race and answer.race.rows and not (asked and tables):
            tables.append(latex(*answer.race.table(), 1, headings))
        return "\n".join(tables)

    def _texts(self, most: int, further: Sequence[str] = ()) -> tuple[list[str], list[list[str]]]:
        from scenarios.studies.answers.estimates import estimate_table

        search = self._search()
        measures = list(dict.fromkeys([*self._measures(), *further]))
        return search.table() if search else estimate_table(self.runs, self.swept, measures, most)

    @property
    def dropped(self) -> "pd.DataFrame":
        """A row for each candidate that a race dropped, with its last stage and the evidence. It is empty otherwise."""
        import pandas as pd

        rows = [plain(asdict(entry)) for entry in self._standings() if entry.dropped]
        kinds = dict.fromkeys(("value", "multiple", "at_least", "above"), "float") | {"d": "Int64", "jobs": "Int64"}
        return pd.DataFrame(rows, columns=_OF_THE_DROPPED).astype(kinds)

    def _standings(self) -> list[Entry]:
        """Those of a race, each with its mechanism and degree. The store has None for a number that is not finite."""
        rows = self._facts["race"]["standings"] if self._facts.get("race") else []
        known = [{key: value for key, value in row.items() if value is not None or key == "jobs"} for row in rows]
        return [Entry(**row | self._facts["cells"][row["cell"]]["labels"]) for row in known]

    def _ranked_runs(self) -> "pd.DataFrame":
        """In a race, the runs of the finalists. The others had fewer seeds, so their means are not comparable."""
        finalists = [entry.cell for entry in self._standings() if not entry.dropped and entry.jobs is None]
        return self.runs[self.runs["cell"].isin(finalists)] if finalists else self.runs

    def _measures(self) -> Sequence[str]:
        from sim.statistics.measures import usual_measures

        return self._facts["measures"] or usual_measures(self.runs)

    def _criterion(self) -> str:
        """The first measure that was asked for; or else the mean flow time of streams, and the last end of others."""
        from sim.statistics.measures import are_streams, has_turnover

        usual = "mean_flow_time" if are_streams(self.runs) else "ratio_to_lower_bound"
        if has_turnover(self.runs):
            usual = "mean_unhappy_share"
        return next(iter(self._facts["measures"]), usual)

    def repeat(self, row: int, **changes: Any) -> Run:
        """Simulate `runs.iloc[row]` again, with a trace. `changes` replace settings, or supply Python objects."""
        row = require_whole("row", row, 0, len(self.runs) - 1)
        cell = self._facts["cells"][self.runs["cell"].iloc[row]]
        seed = int(self.runs["seed"].iloc[row])
        keys = merged(self._facts["keys"], cell["changes"])
        is_same_instance = True
        if self._facts.get("question"):
            question = Question(**self._facts["question"])
            keys = question.keys_at(keys, self.runs[question.setting].iloc[row])
            is_same_instance = not question.setting.startswith("instance")
        keys = merged(keys, {"seed": seed, "record": True, **changes})
        for part in changes:  # Code that is given again takes the row's parameters.
            if part == "mechanism" or part.endswith("rule"):
                own = cell["changes"] | changes
                keys = merged(keys, {key: value for key, value in own.items() if key.startswith(f"{part}.")})
        for key, value in keys.items():
            if isinstance(value, dict) and ("custom" in value or isinstance(value.get("generator"), dict)):
                raise InputError(
                    f"the {key} is Python code or data that a stored study does not load; pass it as {key}=…"
                )
        instance, settings = arguments(keys)
        is_same_instance &= not any(key.startswith("instance") for key in changes)
        if is_same_instance and cell["instance"] not in (None, digest(instance)):
            raise InputError("the instance's file has changed since the study ran")
        self._warn_of_changed_code(self.runs["cell"].iloc[row], settings, keys["instance"])
        return simulate(instance, **with_copies(settings))

    def _warn_of_changed_code(self, cell: int, settings: dict[str, Any], instance: Any) -> None:
        mechanism = get_mechanism(settings.get("mechanism", "dcoord"), settings.get("d"))
        uses = recognise(own_parts(settings | {"mechanism": mechanism}) | own_generator(instance)).hashes
        shared = [name for name in self._facts.get("changed_by_runs", ()) if name in uses]
        if names := changed_code(self._facts, cell, uses) + shared:
            warnings.warn(
                f"this run may not be the row's, since your own code is not as it was then: {some(names, '; ')}",
                stacklevel=3,
            )

    def _title(self) -> str:
        cells = len(self._facts["cells"])
        if search := self._search():
            return search.title()
        if self._facts.get("race"):
            return f"A race of {counted(cells, 'candidate')}, with at most {counted(self.replications, 'replication')}"
        return f"A study of {counted(cells, 'combination')} × {counted(self.replications, 'replication')}"

    def _lead(self) -> str:
        counts = self.runs["outcome"].mask(self.runs["stopped_by"] == "oscillation", "oscillated").value_counts()
        planned = len(self._facts["cells"]) * self.replications
        words = {"cycle": "cycled", "horizon": "stopped at a limit"}
        outcomes = ", ".join(f"{count:,} {words.get(outcome, outcome)}" for outcome, count in counts.items() if count)
        outcomes = f": {outcomes}" if outcomes else ""
        if self._facts.get("race"):
            return f"{counted(len(self.runs), 'run')} on the whole workload{outcomes}."
        is_short = len(self.runs) < planned and not self._facts.get("question")
        unfinished = f" The study is unfinished: {planned:,} are planned." if is_short else ""
        return f"{counted(len(self.runs), 'run')}{outcomes}.{unfinished}"

    def _notes(self) -> Rows:
        from scenarios.studies.answers.estimates import cautions

        search = self._search()
        notes = [
            *self._facts["warnings"],
            *self._empty_measures(),
            *self._cancellations(),
            *([] if search else cautions(self.runs, self.swept)),
        ]
        releases = self.runs["coordsim"].value_counts()
        if len(releases) > 1:
            counts = " and ".join(f"{count:,} by {name}" for name, count in sorted(releases.items()))
            notes.append(f"Several releases made these runs: {counts}. Their changelog says which results differ.")
        errors = [("error", f"{counted(count, 'run')}: {text}") for text, count in self._errors]
        return errors + (search.notes() if search else []) + [("note", text) for text in notes]

    def _cancellations(self) -> list[str]:
        from sim.statistics.measures import have_cancelled

        runs = self.runs[have_cancelled(self.runs)]
        if runs.empty or "cancelled" in self._facts.get("functions", ()):
            return []
        shares = dict.fromkeys(map(percent, (runs["cancelled"] / runs["jobs"]).agg(["min", "max"])))
        text = f"In {counted(len(runs), 'run')}, {' to '.join(shares)} of the jobs were cancelled."
        if (runs["mode"] == "settle").all():
            return [f"{text} No run converges while owners still come and go."]
        return [f"{text} Flow times are of the others, which are a biased sample. The measure cancelled counts them."]

    def _empty_measures(self) -> list[str]:
        """A warning for each measure that was asked for, and that no run has."""
        runs = self.runs[self.runs["outcome"] != "failed"]
        empty = [name for name in self._facts["measures"] if name in runs and len(runs) and runs[name].isna().all()]
        return [f"the measure {name!r}{NO_EFFECT}no run has this value. {about(name).needs}" for name in empty]

    def _answer(self) -> "Answer":
        from scenarios.studies.answers.advice import answer, question
        from scenarios.studies.answers.racing import RaceReport

        report = None
        asked = question(self.runs, self._facts.get("workload"), self._facts["shown"])
        if race := self._facts.get("race"):
            report = RaceReport(self._standings(), race["measure"], race["is_over"], self._facts["in_seconds"])
        return answer(self._ranked_runs(), self.swept, self._criterion(), self._measures(), asked, report)

    def _ranking(self, answer: "Answer") -> str:
        """A comparison's chart as text."""
        return (
            f"{answer.chart(self.runs, self._others(answer))}\nThe best is first. {INTERVALS}" if answer.ranked else ""
        )

    def _others(self, answer: "Answer") -> list[str]:
        """The measures beside a ranking: those that were asked for, or the usual ones."""
        return [name for name in self._measures() if name not in (answer.measure, "backlog_grows")]

    def _is_ranked(self, answer: "Answer") -> bool:
        """Whether the study prints as a ranking, and not as a table of estimates."""
        return self.swept == ("mechanism", "d") and bool(answer.ranked or answer.race)

    def _rows(self) -> Rows:
        if search := self._search():
            table = f"{grid(*search.table(), len(self.swept))}\n{INTERVALS}"
            doubts = [("answer", text) for text in search.doubts()]
            return [*doubts, ("runs", self._lead()), *self._notes(), ("", table)]
        answer = self._answer()
        opening = [("answer", "\n".join(answer.sentences))] if answer.sentences else []
        if self._is_ranked(answer):
            tables = filter(None, (self._ranking(answer), answer.race.text() if answer.race else ""))
            return [*opening, ("runs", self._lead()), *self._notes(), *(("", table) for table in tables)]
        header, rows = self._texts(_ROWS_SHOWN)
        cut = (
            f" Only the first {_ROWS_SHOWN} combinations are shown." if len(self._facts["cells"]) > _ROWS_SHOWN else ""
        )
        table = f"{grid(header, rows, len(self.swept))}\n{INTERVALS}{cut}"
        return [*opening, ("runs", self._lead()), *self._notes(), *([("", table)] if rows else [])]


pickle_under("scenarios", Study)


def load_study(folder: str | PathLike[str]) -> Study:
    """Open a stored study.

    Args:
        folder: The `out` that it was given.

    Returns:
        The study, as far as it has got.
    """
    with reading(Path(folder)) as store:
        return Study.read(store)


def _frame(store: Store, labels: list[dict[str, Any]], wanted: Sequence[str]) -> "pd.DataFrame":
    """Read in blocks into plain arrays, so that memory holds the table and little else."""
    import pandas as pd

    names = [name for name in wanted if name not in labels[0]]
    count = store.count()
    columns = {name: np.empty(count, object if ROW_KINDS[name] is str else float) for name in names}
    cursor = store.rows(names)
    texts = dict[Any, Any]()
    for first in range(0, count, 2000):
        for name, values in zip(names, zip(*cursor.fetchmany(2000), strict=True), strict=True):
            shared = [texts.setdefault(value, value) for value in values] if ROW_KINDS[name] is str else values
            columns[name][first : first + len(values)] = np.array(shared, columns[name].dtype)
    for name, column in columns.items():
        if ROW_KINDS[name] in (int, bool):
            plain, gapped = (bool, "boolean") if ROW_KINDS[name] is bool else (np.int64, "Int64")
            columns[name] = pd.array(column, gapped) if np.isnan(column).any() else column.astype(plain)
    return pd.DataFrame({**_swept(labels, columns["cell"]), **columns}, copy=False)


def _own_column(values: list[Any]) -> Any:
    import pandas as pd

    kinds = {type(value) for value in values} - {type(None)}
    return pd.array(values, "boolean") if kinds == {bool} else np.array(values, int if kinds == {int} else float)


def _swept(labels: list[dict[str, Any]], cells: Any) -> "pd.DataFrame":
    """The swept values of each of these cells."""
    import pandas as pd

    swept = pd.DataFrame(labels, index=range(len(labels)))
    for name in swept:
        if swept[name].hasnans and all(isinstance(one[name], int | None) for one in labels):
            swept[name] = swept[name].astype("Int64")
    return swept.iloc[cells].reset_index(drop=True)


def _curves(store: Store, labels: list[dict[str, Any]]) -> "pd.DataFrame | None":
    import pandas as pd

    if not (kept := list(store.curves())):
        return None
    *columns, rows = zip(*kept, strict=True)
    names = ("cell", "replication", "seed", "outcome")
    lengths = [len(one) for one in rows]
    runs = {name: np.repeat(column, lengths) for name, column in zip(names, columns, strict=True)}
    return pd.DataFrame({**_swept(labels, runs["cell"]), **runs, **pd.DataFrame(np.concatenate(rows))})
