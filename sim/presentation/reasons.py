"""Why the owners of a small game move: the quotes before each move, and where each job would end in each state."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from machines.arrays import Floats, Ints
from machines.execution.log import KINDS
from machines.mechanisms import get_mechanism
from machines.mechanisms.base import Mechanism, accepted, promises, queue_of
from sim.records.run_record import RunRecord

MOST_JOBS = 60
MOST_MACHINES = 12
MOST_EVENTS = 400


def is_small_game(run: RunRecord) -> bool:
    return run.mode == "settle" and run.jobs <= MOST_JOBS and run.machines <= MOST_MACHINES


def mechanism_of(run: RunRecord) -> Mechanism | None:
    """None for the user's own code, which a run does not keep."""
    stored = run.settings["mechanism"]
    return None if isinstance(stored, dict) and "custom" in stored else get_mechanism(stored, run.d)


def states(run: RunRecord, mechanism: Mechanism) -> list[dict[str, Any]]:
    """For the start and after each of the first events: the jobs' `ends`, and for a move its `offers`."""
    where = run.trace.start.copy()
    allowed = accepted(run.instance, mechanism)
    found: list[dict[str, Any]] = [{"ends": _ends(run, mechanism, where), "offers": None}]
    for event in run.trace.event_rows[:MOST_EVENTS]:
        job = int(event["job"])
        offers = None
        if KINDS[event["kind"]] == "move":
            offers = _offers(run, mechanism, where, job, allowed[job] & _machines_up(run, event["time"]))
        where[job] = event["target"]
        found.append({"ends": _ends(run, mechanism, where), "offers": offers})
    return found


def _machines_up(run: RunRecord, time: float) -> np.ndarray:
    outages = run.trace.outage_rows
    return ~np.isin(range(run.machines), outages["machine"][(outages["start"] <= time) & (time < outages["end"])])


def _times(run: RunRecord, mechanism: Mechanism, machine: int, jobs: Ints) -> Floats:
    queue = replace(queue_of(run.instance, machine, jobs), arrivals=run.trace.arrivals[jobs])
    return promises(run.instance, mechanism, machine, queue)


def _ends(run: RunRecord, mechanism: Mechanism, where: Ints) -> Floats:
    ends = np.full(run.jobs, math.nan)
    for machine in np.unique(where[where >= 0]).tolist():
        ends[where == machine] = _times(run, mechanism, machine, np.flatnonzero(where == machine))
    return ends


def _offers(run: RunRecord, mechanism: Mechanism, where: Ints, job: int, is_open: np.ndarray) -> dict[str, Floats]:
    """For each machine: the load of the other jobs, this job's time and ratio there, and its quote."""
    others = np.where(np.arange(run.jobs) == job, -1, where)
    times = run.instance.times
    quotes = np.full(run.machines, math.nan)
    for machine in np.flatnonzero(is_open).tolist():
        jobs = np.union1d(np.flatnonzero(others == machine), [job])
        quotes[machine] = _times(run, mechanism, machine, jobs)[jobs == job].item()
    loads = np.array([times[others == machine, machine].sum() for machine in range(run.machines)])
    return {"load": loads, "time": times[job], "ratio": times[job] / run.instance.least[job], "quote": quotes}
