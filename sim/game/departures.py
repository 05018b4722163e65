"""Jobs are cancelled: at the end of their lifetimes, or by a user's process."""

import math
from typing import Annotated

import numpy as np

from agents.owner.placement import withdraw
from agents.owner.state import Owners
from machines.arrays import Floats, Records, widened
from machines.compiler import Struct, inline, kernel
from machines.events.heap import Heap
from machines.execution import steps
from machines.modes import SETTLE
from sim.game.arrivals import Arrivals, strike_off
from sim.game.shocks import Shocks

_DEPARTURE = np.dtype([("time", "f8"), ("job", "i8")])


class Departures(Struct):
    planned: Annotated[Records, _DEPARTURE]  # by rising time; the last is at an infinite time
    passed: int  # how many of these have come
    cancelled_at: Floats  # for each job; empty if none can be cancelled
    aside: Heap  # for the machines' step

    def __init__(self, times: Floats) -> None:
        """The `times` at which the jobs' lifetimes end, if they have any."""
        jobs = np.argsort(times, kind="stable")
        self.planned = np.zeros(len(times) + 1, _DEPARTURE)
        self.planned["time"] = np.append(times[jobs], math.inf)
        self.planned["job"][:-1] = jobs
        self.cancelled_at = np.full(len(times), np.nan)
        self.aside = Heap(len(times))

    def widen(self, jobs: int) -> None:
        self.cancelled_at = widened(self.cancelled_at, jobs, np.nan)
        self.aside.widen(jobs)

    def plan(self, job: int, time: float) -> None:
        """For a job that a user's process has submitted."""
        planned = self.planned[self.passed :]
        self.planned = np.insert(planned, planned["time"][:-1].searchsorted(time, side="right"), (time, job))
        self.passed = 0


@kernel
def next_departure(departures: Departures, owners: Owners) -> float:
    """It passes over the jobs that have left already."""
    cluster = owners.cluster
    while departures.planned[departures.passed].time < np.inf:
        job = departures.planned[departures.passed].job
        has_ended = cluster.mode != SETTLE and not np.isnan(cluster.execution.ends[job])
        if not has_ended and np.isnan(departures.cancelled_at[job]):
            break
        departures.passed += 1
    return departures.planned[departures.passed].time


@inline
def cancel_those_due(departures: Departures, arrivals: Arrivals, shocks: Shocks, owners: Owners) -> None:
    while next_departure(departures, owners) <= owners.cluster.agenda.until:
        job = departures.planned[departures.passed].job
        if arrivals.places[job] < 0:  # Its lifetime is within this instant, and it has yet to arrive.
            return
        cancel(departures, arrivals, shocks, owners, job)


@kernel
def cancel(departures: Departures, arrivals: Arrivals, shocks: Shocks, owners: Owners, job: int) -> None:
    withdraw(owners, job)
    steps.cancel(owners.cluster, job, departures.aside)
    strike_off(arrivals, job)
    departures.cancelled_at[job] = owners.cluster.agenda.now
    shocks.rows[shocks.count - 1].cancellations += 1
