"""`study`: play every combination of a sweep many times, and store each row as it comes."""

import math
import queue
import warnings
from collections.abc import Callable, Mapping
from contextlib import closing
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any, Unpack

from loky import cpu_count

from machines import InputError, Mechanism
from machines.errors import require_whole
from scenarios.studies.planning.cells import Played, Row, Task, failed_row
from scenarios.studies.planning.measures import Measures
from scenarios.studies.planning.plan import DEFAULTS, Plan
from scenarios.studies.planning.sweep import combinations
from scenarios.studies.results import Study
from scenarios.studies.running.batches import Batches
from scenarios.studies.running.cluster import DaskWorkers
from scenarios.studies.running.folder import THRESHOLD, check_study_folder, write_report, write_runs
from scenarios.studies.running.workers import LocalProcesses, ThisProcess, Workers
from scenarios.studies.storing.repeating import write_scenario
from scenarios.studies.storing.store import Store, stored_changes, writing
from sim.progress import reporting
from sim.records.keywords import Keywords, with_keywords
from sim.simulating import warn_of
from sim.storage.runs import SUMMARY

MAX_RUNS = 100_000_000
MAX_WORKERS = 1024
Progress = Callable[[int, int], None]


@with_keywords(**DEFAULTS)
def study(
    instance: Any = None,
    *,
    mechanism: Mechanism | str | Mapping[str, Any] | None = None,
    d: int | None = None,
    sweep: Mapping[str, Any] | None = None,
    replications: int = 1,
    measures: Measures = None,
    curves: bool = False,
    out: str | PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    progress: Progress | bool | None = None,
    **settings: Unpack[Keywords],
) -> Study:
    """Run each combination of a sweep many times. `study(**read_scenario(path))` runs a study file.

    Args:
        instance: An `Instance`, a matrix, a file's path, or a table with a `generator` and its options. A generator is
            a name, or a function of `seed` and those options.
        mechanism: A built-in's name, or a `Mechanism`. By default it is DCOORD.
        d: The degree. By default it is log₂ of the machines, rounded up, and at least 2.
        sweep: A list of values for each setting that varies. A dotted key, such as "instance.jobs", is a table's entry.
        replications: The runs of each combination.
        measures: The values that its table and its page show: names, or `{name: function}` for functions of a run.
        curves: Keep each run's observations.
        out: A folder for the rows and the page. With it, a call resumes the study, or adds replications or values.
        workers: The number of local processes. By default there is one for each core.
        scheduler: The address or the Client of a Dask cluster, to use in place of local processes.
        progress: True for a bar, or a function that is told the runs that are done, and the runs in all.
        **settings: Any keys of a scenario, such as `seed`, `mode` or `refresh`. See `docs/reference/scenarios.md`.

    Returns:
        The rows, with their estimates.

    Examples:
        >>> games = {"generator": "uniform", "jobs": 12, "machines": 3}
        >>> found = study(games, sweep={"refresh": [0, 0.1]}, replications=3, workers=1)
        >>> found.table()["converged"].tolist()
        [1.0, 1.0]
    """
    game = {key: value for key, value in (("mechanism", mechanism), ("d", d)) if value is not None}
    cells = combinations(sweep, stored_changes(out))
    plan = Plan({"instance": instance, **game, **settings}, cells, curves, measures=measures)
    warn_of(plan.idle, stacklevel=2)
    return carry_out(plan, replications, out, workers, scheduler, progress)


class Schedule:
    """Which runs a study makes: here, all that are missing. `start_workers` takes a plan and a limit on workers."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan

    def play(
        self, store: Store, replications: int, start_workers: Callable[[Plan, int], Workers], progress: Progress
    ) -> None:
        batches = Batches.of_all(len(self._plan.cells), replications, store.rows(("cell", "replication")))
        if batches.left:
            with closing(start_workers(self._plan, max(batches.left, 2))) as workers:
                play_all(self._plan, batches, workers, store.add, progress)


def carry_out(
    plan: Plan,
    replications: int,
    out: str | PathLike[str] | None,
    workers: int | None,
    scheduler: Any,
    progress: Progress | bool | None,
    brief: bool = False,
    schedule: Schedule | None = None,
) -> Study:
    """Play the rows that are missing, and write the files. A `brief` result has only the columns of its table.

    After Ctrl-C, the `KeyboardInterrupt` has the study so far as its attribute `study`.
    """
    replications = require_whole("replications", replications, 1, MAX_RUNS // len(plan.cells))
    if workers is not None and scheduler is not None:
        raise InputError("workers counts local processes, so it cannot go with a scheduler; give one of them")
    count = cpu_count() if workers is None else require_whole("workers", workers, 1, MAX_WORKERS)
    folder = None if out is None else Path(out)
    if folder and not (folder / SUMMARY).exists():  # which has a message of its own
        check_study_folder(folder, plan.inputs, plan.curves, pictures=[THRESHOLD] if plan.question else [])
    with writing(folder, plan, replications) as store:
        if folder:
            write_scenario(store.facts(), plan, folder)
        try:
            start_workers = partial(_start_workers, count, scheduler)
            with reporting(progress, lambda done, total: (done, total), "runs") as report:
                (schedule or Schedule(plan)).play(store, replications, start_workers, report or (lambda *_: None))
        except KeyboardInterrupt as interrupt:
            vars(interrupt)["study"] = Study.read(store, plan, brief=brief)
            raise
        finally:
            own_warnings = store.note_own_code(plan, is_kept=bool(folder))
            if folder:
                write_runs(store, folder)
        found = Study.read(store, plan, brief=brief)
        if folder:
            write_report(found, folder)
    search = found._search()
    for warning in (*own_warnings, *found._empty_measures(), *(search.doubts() if search else ())):
        warnings.warn(warning, stacklevel=3)
    return found


def _start_workers(count: int, scheduler: Any, plan: Plan, most: int) -> Workers:
    if scheduler is not None:
        return DaskWorkers(plan, scheduler)
    return ThisProcess(plan) if count == 1 else LocalProcesses(plan, min(count, most))


def play_all(
    plan: Plan, batches: Batches, workers: Workers, keep: Callable[[list[Row]], None], progress: Progress
) -> None:
    under_way: dict[Any, list[Task]] = {}
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def hand_out() -> None:
        for _ in range(workers.room() - len(under_way)):
            if batch := batches.take():
                under_way[future := workers.submit(batch)] = batch
                future.add_done_callback(finished.put)

    while batches.left:
        progress(batches.total - batches.left, batches.total)
        hand_out()
        try:
            future = finished.get(timeout=1)
        except queue.Empty:
            continue
        batch = under_way.pop(future)
        results = workers.collect(future)
        if not results:
            if not batches.lost(batch, workers.tries if results is None else math.inf):
                continue
            results = [Played(failed_row(plan.cells, batch[0], "the worker died each time that it tried this run"), 0)]
        for task, result in zip(batch, results, strict=True):
            batches.finished(task, result.seconds)
            plan.own_code.changed_by_runs.update(result.changed)
        try:
            if not isinstance(workers, ThisProcess):
                hand_out()  # so that no worker waits for the disk
        finally:
            keep([result.row for result in results])
    progress(batches.total, batches.total)


def progress_after(earlier: int, progress: Progress) -> Progress:
    """For a study in rounds. The total is of the rounds so far, since nobody knows how many will follow."""
    return lambda done, total: progress(earlier + done, earlier + total)
