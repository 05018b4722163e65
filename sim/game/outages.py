"""Machines fail and return."""

import math
from typing import Annotated

import numpy as np

from agents.owner.state import Owners
from machines.arrays import Ints, Records
from machines.compiler import Struct, inline, kernel
from machines.events.heap import Heap, pop, push
from machines.execution.log import EVICTION
from machines.execution.steps import fail, note, restore
from sim.game.shocks import Shocks

_CHANGE = np.dtype([("time", "f8"), ("machine", "i8")])


class Outages(Struct):
    """The planned failures and returns. Each list is sorted by time, and ends with an entry at an infinite time."""

    failures: Annotated[Records, _CHANGE]
    failed: int  # how many of the failures have happened
    returns: Annotated[Records, _CHANGE]
    returned: int  # how many of the returns have happened
    kept_down: Ints  # for each machine, whether a user's process has failed it; no planned return undoes that
    dropped: Heap  # the jobs of the machine that is failing

    def __init__(self, planned: Records, machines: int, jobs: int) -> None:
        self.failures = _changes(planned, "start")
        self.returns = _changes(planned, "end")
        self.kept_down = np.zeros(machines, np.int64)
        self.dropped = Heap(jobs if len(planned) else 0)


def _changes(planned: Records, column: str) -> Records:
    rows = planned[np.lexsort((planned["machine"], planned[column]))]
    changes = np.zeros(len(rows) + 1, _CHANGE)
    changes["time"] = np.append(rows[column], math.inf)
    changes["machine"][:-1] = rows["machine"]
    return changes


@inline
def next_change(outages: Outages) -> float:
    return min(outages.failures[outages.failed].time, outages.returns[outages.returned].time)


@kernel
def change_machines(outages: Outages, shocks: Shocks, owners: Owners) -> None:
    """Carry out the returns that are due, and then the failures."""
    machines = owners.cluster.queues.machines
    now = owners.cluster.agenda.now
    while outages.returns[outages.returned].time <= now:
        machine = outages.returns[outages.returned].machine
        if not (machines[machine].up or outages.kept_down[machine]):
            bring_back(shocks, owners, machine)
        outages.returned += 1
    while outages.failures[outages.failed].time <= now:
        machine = outages.failures[outages.failed].machine
        if machines[machine].up:
            take_down(outages, shocks, owners, machine)
        outages.failed += 1


@kernel
def bring_back(shocks: Shocks, owners: Owners, machine: int) -> None:
    restore(owners.cluster, machine)
    shocks.rows[shocks.count - 1].returns += 1
    while owners.placing.waiting.count:
        push(owners.placing.unplaced, pop(owners.placing.waiting))


@kernel
def take_down(outages: Outages, shocks: Shocks, owners: Owners, machine: int) -> None:
    fail(owners.cluster, machine, outages.dropped)
    shocks.rows[shocks.count - 1].failures += 1
    while outages.dropped.count:
        job = pop(outages.dropped)
        note(owners.cluster, EVICTION, job, machine, -1, np.nan, np.nan, np.nan, np.nan)
        push(owners.placing.unplaced, job)
