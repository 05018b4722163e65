"""What executing machines have promised and done, in every mode but `settle`."""

import numpy as np

from machines.arrays import Floats, Ints, widened
from machines.compiler import Struct, inline, kernel
from machines.events.agenda import Agenda


class Execution(Struct):
    restart: bool  # whether a job that moves in `live` loses its progress

    # For each job:
    host: Ints  # where it waits or runs, or where it finished
    ends: Floats
    promised: Floats  # its standing promise
    spent: Floats  # the processor time that a restart would waste

    # For each machine:
    busy: Floats  # the work that it has done
    occupied: Floats  # the time for which it has held started jobs; what it was not busy of that is idle padding
    carry: Floats  # what rounding took from the end of its plan
    latest_promises: Floats  # a binary tree over the machines, whose node 1 holds the latest of all

    unfinished: int
    finished: int  # or cancelled
    last_end: float
    broken_promises: int
    work_lost: float

    def __init__(self, start: Ints, machines: int, executes: bool) -> None:
        """Where nothing `executes`, the jobs are only counted."""
        jobs = len(start) if executes else 0
        self._executes = executes
        self.host = start[:jobs].copy()
        self.ends = np.full(jobs, np.nan)
        self.promised = np.full(jobs, np.nan)
        self.spent = np.zeros(jobs)
        self.busy, self.occupied, self.carry = np.zeros((3, machines))
        self.latest_promises = np.zeros(2 * machines)
        self.unfinished = len(start)

    def widen(self, jobs: int) -> None:
        if self._executes:
            self.host = widened(self.host, jobs, -1)
            self.ends = widened(self.ends, jobs, np.nan)
            self.promised = widened(self.promised, jobs, np.nan)
            self.spent = widened(self.spent, jobs)


class Holds(Struct):
    """In `booked`, the jobs whose work is done and whose promise has not come. Each machine has a list of them."""

    work_done_at: Floats  # for each job
    first: Ints  # for each machine, the two ends of its list, or -1
    last: Ints
    next: Ints  # for each job in a list
    count: int  # of the jobs in all lists

    def __init__(self, jobs: int, machines: int) -> None:
        self.work_done_at = np.full(jobs, np.nan)
        self.first, self.last = np.full((2, machines), -1)
        self.next = np.empty(jobs, np.int64)

    def widen(self, jobs: int) -> None:
        self.work_done_at = widened(self.work_done_at, jobs, np.nan)
        self.next = widened(self.next, jobs)


@inline
def end_job(execution: Execution, agenda: Agenda, job: int) -> None:
    execution.ends[job] = agenda.now
    count_as_gone(execution, agenda)


@inline
def count_as_gone(execution: Execution, agenda: Agenda) -> None:
    """One more job has ended or been cancelled."""
    execution.last_end = agenda.now
    execution.unfinished -= 1
    execution.finished += 1
    agenda.over = execution.unfinished == 0


@inline
def discard_progress(execution: Execution, job: int) -> None:
    execution.work_lost += execution.spent[job]
    execution.spent[job] = 0.0


@kernel
def set_latest_promise(execution: Execution, machine: int, time: float) -> None:
    tree = execution.latest_promises
    node = len(execution.busy) + machine
    while node and tree[node] != time:
        tree[node] = time
        time = max(time, tree[node ^ 1])
        node >>= 1
