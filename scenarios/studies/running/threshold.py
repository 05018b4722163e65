"""`threshold`: a study that chooses its own values of one setting, to find where an event becomes likely."""

import json
import math
import statistics
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import cache
from os import PathLike
from typing import Any, Unpack

import numpy as np

from machines import InputError, Instance, Mechanism
from machines.errors import require_number, unknown
from scenarios.readers import located
from scenarios.scenario import MAIN_ENTRIES, drawn
from scenarios.studies.planning.cells import Cell, run_seed
from scenarios.studies.planning.measures import Measures, check_measures
from scenarios.studies.planning.plan import DEFAULTS, Plan
from scenarios.studies.planning.question import Question
from scenarios.studies.planning.sweep import SHORT_KEYS, Combination, combinations
from scenarios.studies.results import Study
from scenarios.studies.running.batches import Batches
from scenarios.studies.running.study import Progress, Schedule, carry_out, play_all, progress_after
from scenarios.studies.running.workers import Workers
from scenarios.studies.storing.store import Store, stored_changes
from scenarios.studies.thresholds.evidence import Evidence
from sim.exact import fluid, prediction
from sim.records.keywords import Keywords, with_keywords
from sim.records.run_record import NO_EFFECT, VALUES
from sim.records.settings import Settings
from sim.simulating import prepare, warn_of

REPLICATIONS = 1000
_EVENTS = ("converged", *(name for name, about in VALUES.items() if about.kind is bool))
_PREDICTED = ("refresh", "refresh.period", "delay", "delay.mean", "rate", "move_probability")
_PREDICTED_SEEDS = 5  # of a generator, over whose instances the median is taken


@with_keywords(**DEFAULTS)
def threshold(
    instance: Any = None,
    setting: str | None = None,
    *,
    between: tuple[float, float],
    event: str = "converged",
    share: float = 0.5,
    precision: float = 0.05,
    mechanism: Mechanism | str | Mapping[str, Any] | None = None,
    d: int | None = None,
    sweep: Mapping[str, Any] | None = None,
    replications: int = REPLICATIONS,
    measures: Measures = None,
    curves: bool = False,
    out: str | PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    progress: Progress | bool | None = None,
    **settings: Unpack[Keywords],
) -> Study:
    """Find the value of a numeric setting at which an event holds in a given share of the runs.

    Args:
        instance: An `Instance`, a matrix, a file's path, or a table with a `generator` and its options.
        setting: The key to vary, such as "refresh", "arrivals.rate" or "instance.jobs".
        between: Its least and its greatest value.
        event: "converged", another yes-or-no value of a run, or the name of a function among the `measures`.
        share: The part of the runs in which the event is to hold.
        precision: The search stops when its 95% interval reaches only this part of the value to either side.
        mechanism: A built-in's name, or a `Mechanism`. By default it is DCOORD.
        d: The degree. By default it is log₂ of the machines, rounded up, and at least 2.
        sweep: A list of values for each other setting that varies. Each combination gets a threshold.
        replications: The most runs of each combination.
        measures: Functions of a run, as `{name: function}`, whose values are kept with the runs.
        curves: Keep each run's observations.
        out: A folder for the rows, the page and threshold.png. With it, the same call resumes.
        workers: The number of local processes. By default there is one for each core.
        scheduler: The address or the Client of a Dask cluster, to use in place of local processes.
        progress: True for a bar, or a function that is told the runs that are done, and those planned so far.
        **settings: Any keys of a scenario, such as `seed` or `mode`. See `docs/reference/scenarios.md`. With
            `horizon="auto"`, runs that are only slow do not count as unstable.

    Returns:
        A study, whose `thresholds` has a row for each combination.

    Examples:
        >>> found = threshold([[2, 1]], "rate", between=(0.1, 5), precision=0.3, start=[0], horizon=1, workers=1)
        >>> bool(found.thresholds["low"][0] < 0.693 < found.thresholds["high"][0])  # The exact value is ln 2.
        True
    """
    game = {key: value for key, value in (("mechanism", mechanism), ("d", d)) if value is not None}
    asked = {"setting": setting, "between": between, "event": event, "share": share, "precision": precision}
    cells = combinations(sweep, stored_changes(out))
    plan = plan_search({"instance": instance, **game, **settings}, cells, curves, measures, **asked)
    warn_of(plan.idle, stacklevel=2)
    return carry_out(plan, replications, out, workers, scheduler, progress, schedule=Searching(plan))


def plan_search(
    keys: dict[str, Any], cells: Sequence[Combination], curves: bool, measures: Measures, **asked: Any
) -> Plan:
    """The setting is a whole number if a run refuses a fraction for it."""
    names, functions = check_measures(measures)
    question = _question(list(functions), **asked)
    _check_not_swept(question.setting, cells)
    with located(f"{question.setting}, from {question.low:g} to {question.high:g}"):
        if float(question.low).is_integer() and float(question.high).is_integer():
            try:
                Plan(question.keys_at(keys, question.low + 0.5), cells[:1])
            except InputError:
                question = replace(question, is_whole=True)
        at_the_low_end = Plan(keys, cells, question=replace(question, high=question.low))
        plan = Plan(keys, cells, curves, measures=measures, question=question)
    for key in plan.idle.keys() - at_the_low_end.idle.keys():  # It has an effect in a part of the range.
        plan.warnings.pop(plan.idle.pop(key), None)
    idle = {question.setting: "the search varies it"} if isinstance(keys.get(question.setting), int | float) else {}
    idle |= {f"the measure {name}": "a search estimates only its event" for name in names if name not in functions}
    for key, cause in idle.items():
        plan.idle[key] = f"{key}, as it was given,{NO_EFFECT}{cause}"
        plan.warnings[plan.idle[key]] = None
    return plan


def _question(
    functions: Sequence[str],
    setting: Any = None,
    between: Any = None,
    event: str = "converged",
    share: float = 0.5,
    precision: float = 0.05,
) -> Question:
    if not isinstance(setting, str):
        raise InputError(f'setting must name the key to vary, such as "refresh", not {setting!r}')
    setting = SHORT_KEYS.get(setting, setting)
    default = getattr(Settings.model_fields.get(setting), "default", None)
    if setting in ("seed", "mechanism", "instance") or type(default) not in (int, float, type(None)):
        raise InputError(f"{setting} is not a numeric setting, so it has no threshold; sweep it instead")
    if not isinstance(between, list | tuple | np.ndarray) or np.shape(np.array(between, object)) != (2,):
        raise InputError(f"between must be the least and the greatest value, as in (0.05, 2), not {between!r}")
    low, high = (require_number("each end of between", end, -1e150, 1e150) for end in between)
    if not low < high:
        raise InputError(f"between must go from a lower value to a higher one, not from {low:g} to {high:g}")
    if event not in (*_EVENTS, *functions):
        raise unknown("yes-or-no value of a run", event, (*_EVENTS, *functions))
    return Question(setting, low, high, event, require_number("share", share, 0.01, 0.99), precision)


def _check_not_swept(setting: str, cells: Sequence[Combination]) -> None:
    """A number that is swept for `refresh` stands for its period, and a swept table may have the entry itself."""

    def entries(key: str, value: Any) -> set[str]:
        if isinstance(value, Mapping):
            return {f"{key}.{name}" for name in value}
        return {f"{key}.{MAIN_ENTRIES[key]}" if key in MAIN_ENTRIES else key}

    if any(entries(setting, 0) & entries(key, value) for cell in cells for key, value in cell.changes.items()):
        raise InputError(f"{setting} is the setting that the search varies, so it cannot also be swept")


class Searching(Schedule):
    """Each round follows from the runs of the earlier ones, so a search resumes by reading its rows again."""

    def play(
        self, store: Store, replications: int, start_workers: Callable[[Plan, int], Workers], progress: Progress
    ) -> None:
        plan = self._plan
        done = 0
        assert plan.question
        store.note("predicted", [_predicted(cell, plan.question) for cell in plan.cells])
        known = self._stored(store)
        searches = [Evidence(plan.question) for _ in plan.cells]
        with ExitStack() as stack:
            workers = cache(lambda: stack.enter_context(closing(start_workers(plan, replications * len(searches) + 1))))
            while values := _next_round(searches, replications):
                missing = np.zeros((max(replication for _, replication in values) + 1, len(searches)), bool)
                for cell, replication in values.keys() - known.keys():
                    missing[replication, cell] = True
                if missing.any():
                    batches = Batches(missing, len(values), values=values)
                    play_all(plan, batches, workers(), store.add, progress_after(done, progress))
                    known = self._stored(store)
                for cell in {cell for cell, _ in values}:
                    searches[cell].add(known[run] for run in values if run[0] == cell)
                done += len(values)

    def _stored(self, store: Store) -> dict[tuple[int, int], tuple[float, bool | None]]:
        """By cell and replication, the value that was tried and whether the event held."""
        question = self._plan.question
        found = {}
        assert question
        columns = "cell", "replication", "outcome", "stopped_by", "own", question.event
        for cell, replication, outcome, stopped_by, own, value in store.rows(columns):
            own = json.loads(own)
            is_auto = self._plan.cells[cell].settings.get("horizon") == "auto"
            held = question.holds(outcome, stopped_by, own.get(question.event, value), is_auto)
            found[cell, replication] = own[question.setting], held
        return found


def _next_round(searches: Sequence[Evidence], replications: int) -> dict[tuple[int, int], float]:
    return {
        (cell, replication): value
        for cell, search in enumerate(searches)
        for replication, value in zip(range(search.runs, replications), search.next_values(), strict=False)
    }


def _predicted(cell: Cell, question: Question) -> tuple[float | None, str]:
    """The fluid limit's threshold, where its argument applies, and its first warning."""
    if question.setting not in _PREDICTED or question.event not in ("converged", "oscillates"):
        return None, ""
    values = []
    warnings = list[str]()
    for replication in range(1 if isinstance(cell.source, Instance) else _PREDICTED_SEEDS):
        game = prepare(drawn(cell.source, run_seed(cell.seed, replication)), cell.mechanism, None, cell.settings)
        if not prediction.applies(*game):
            return None, ""
        limit = fluid.solve(*game[:2])
        overshoot = prediction.overshoot(limit, game[2])
        values.append(question.high / overshoot if overshoot else math.inf)
        warnings += limit.warnings
    if 2 * len(warnings) > len(values):
        return statistics.median(values), warnings[0]
    return statistics.median(values), fluid.early_herd(limit)
