"""`study`: play every combination of a sweep many times, and store each row as it comes."""

import math
import queue
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager
from os import PathLike
from pathlib import Path
from typing import Any

from loky import cpu_count

from machines import InputError
from machines.errors import require_whole
from scenarios.studies.batches import Batches
from scenarios.studies.cluster import DaskWorkers
from scenarios.studies.plan import Plan, Task, failed_row
from scenarios.studies.results import Study, write_report, write_runs
from scenarios.studies.store import Store, writing
from scenarios.studies.sweep import combinations
from scenarios.studies.workers import LocalProcesses, ThisProcess, Workers

MAX_RUNS, MAX_WORKERS = 100_000_000, 1024
Progress = Callable[[int, int], None]


def study(
    instance: Any = None,
    *,
    sweep: Mapping[str, Any] | None = None,
    replications: int = 1,
    out: str | PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    progress: Progress | None = None,
    **settings: Any,
) -> Study:
    """Play each combination of `sweep`, `replications` times. `study(**read_scenario(path))` runs a study file.

    `instance` is an instance, a matrix, a path or a generator's table, and `settings` are those of `simulate`.
    With `out`, the rows are stored in that folder, and the same call resumes or extends the study.
    `workers` local processes play the runs (by default one for each core), or else the Dask cluster at `scheduler`,
    which is an address or a Client. `progress` is called with the runs that are done and the runs in all.
    """
    plan = Plan({"instance": instance, **settings}, combinations({} if sweep is None else sweep))
    with carried_out(plan, replications, out, workers, scheduler, progress) as store:
        return Study.read(store, plan)


@contextmanager
def carried_out(
    plan: Plan,
    replications: int,
    out: str | PathLike[str] | None,
    workers: int | None,
    scheduler: Any,
    progress: Progress | None,
) -> Iterator[Store]:
    """The store, once it has all of the plan's rows."""
    replications = require_whole("replications", replications, 1, MAX_RUNS // len(plan.cells))
    if workers is not None and scheduler is not None:
        raise InputError("workers counts local processes, so it cannot go with a scheduler; give one of them")
    count = cpu_count() if workers is None else require_whole("workers", workers, 1, MAX_WORKERS)
    folder = None if out is None else Path(out)
    with writing(folder, plan.description(), replications) as store:
        batches = Batches(len(plan.cells), replications, store.rows(("cell", "replication")))
        try:
            if batches.left:
                with closing(_hire(plan, min(count, max(batches.left, 2)), scheduler)) as hired:
                    _play_all(plan, batches, hired, store, progress or (lambda done, total: None))
        finally:
            if folder:
                write_runs(store, folder)
        if folder:
            write_report(store, folder)
        yield store


def _hire(plan: Plan, count: int, scheduler: Any) -> Workers:
    if scheduler is not None:
        return DaskWorkers(plan, scheduler)
    return ThisProcess(plan) if count == 1 else LocalProcesses(plan, count)


def _play_all(plan: Plan, batches: Batches, workers: Workers, store: Store, progress: Progress) -> None:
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
        batch, results = under_way.pop(future), workers.collect(future)
        if not results:
            if not batches.lost(batch, workers.tries if results is None else math.inf):
                continue
            results = [(failed_row(plan.cells, batch[0], "the worker died each time that it tried this run"), 0.0)]
        for task, (_, seconds) in zip(batch, results, strict=True):
            batches.finished(task, seconds)
        try:
            if not isinstance(workers, ThisProcess):
                hand_out()  # so that no worker waits for the disk
        finally:
            store.add([row for row, _ in results])
    progress(batches.total, batches.total)
