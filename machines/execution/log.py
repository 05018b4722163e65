"""The log: the rows of a trace within fixed limits, and the totals that must outlast those limits."""

import math
from typing import Annotated

import numpy as np

from machines.arrays import Records, widened
from machines.compiler import Struct, callback, inline, kernel
from machines.execution.plans import INTERVAL, Intervals

MAX_EVENTS = 250_000  # or ten for each job, if that is more
MAX_WAKES = 100_000
MAX_UPDATES = 250_000
MAX_INTERVALS = 5_000_000  # or two for each job

# What an event's `kind` stands for. Only a move is an owner's choice.
KINDS = ("move", "arrival", "eviction", "placement", "cancellation")
MOVE, ARRIVAL, EVICTION, PLACEMENT, CANCELLATION = range(5)

EVENT = np.dtype(
    [("time", "f8"), ("job", "i4"), ("source", "i4"), ("target", "i4"), ("kind", "i1")]
    + [(name, "f8") for name in ("before", "expected", "got", "max_completion_time", "makespan", "potential", "saw")]
)
WAKE = np.dtype([("time", "f8"), ("job", "i4")])
UPDATE = np.dtype([("time", "f8"), ("machine", "i4"), ("board", "i4")])


class Log(Struct, growing=True):
    """Its arrays start empty, and grow eightfold whenever they are full, so that few rows are copied."""

    records: bool
    events: Annotated[Records, EVENT]
    event_count: int
    events_until: float  # no event before this is missing
    wakes: Annotated[Records, WAKE]
    updates: Annotated[Records, UPDATE]  # of the boards whose machines post their own entries
    update_count: int
    intervals: Intervals
    interval_count: int
    intervals_until: float
    latest: float  # the maximum completion time, as it has stood since `changed_at`
    changed_at: float
    area: float  # its integral up to then

    def __init__(self, jobs: int, record: bool) -> None:
        self.jobs = jobs
        self.records = record
        self.events = np.empty(0, EVENT)
        self.wakes = np.empty(0, WAKE)
        self.intervals = np.empty(0, INTERVAL)
        self.updates = np.empty(0, UPDATE)
        self.events_until = self.intervals_until = math.inf if record else 0.0

    @callback
    def grow_events(self) -> bool:
        """Each of these makes more room, and returns False if the limit allows none."""
        return self._grow("events", max(MAX_EVENTS, 10 * self.jobs))

    @callback
    def grow_wakes(self) -> bool:
        return self._grow("wakes", MAX_WAKES)

    @callback
    def grow_updates(self) -> bool:
        return self._grow("updates", MAX_UPDATES)

    @callback
    def grow_intervals(self) -> bool:
        return self._grow("intervals", max(MAX_INTERVALS, 2 * self.jobs))

    def _grow(self, name: str, limit: int) -> bool:
        rows = getattr(self, name)
        if len(rows) >= limit:
            return False
        setattr(self, name, widened(rows, min(limit, max(8 * len(rows), 2 * self.jobs, 256))))
        return True

    def mean_latest(self, end: float) -> float:
        """The time average of the maximum completion time from 0 to `end`."""
        return (self.area + self.latest * (end - self.changed_at)) / end if end > 0 else self.latest

    def timeline(self) -> Records:
        """The intervals by machine. Each machine logged its own by rising start."""
        rows = self.intervals[: self.interval_count]
        machines = rows["machine"]
        small = (
            machines.astype(np.uint16) if machines.max(initial=0) < 2**16 else machines
        )  # which NumPy sorts by radix
        return rows.take(small.argsort(kind="stable"))


@kernel
def note_wake(log: Log, number: int, time: float, job: int) -> None:
    if number < len(log.wakes) or (number == len(log.wakes) and log.grow_wakes()):
        log.wakes[number].time = time
        log.wakes[number].job = job


@inline
def note_update(log: Log, time: float, machine: int, board: int) -> None:
    if log.records and log.update_count < MAX_UPDATES and (log.update_count < len(log.updates) or log.grow_updates()):
        row = log.updates[log.update_count]
        row.time = time
        row.machine = machine
        row.board = board
        log.update_count += 1


@inline
def note_interval(log: Log, machine: int, job: int, start: float, end: float) -> None:
    """Of a job that had the whole processor."""
    if start >= log.intervals_until:
        return
    if log.interval_count == len(log.intervals) and not log.grow_intervals():
        log.intervals_until = start
        return
    row = log.intervals[log.interval_count]
    row.machine = machine
    row.job = job
    row.start = start
    row.end = end
    row.share = 1.0
    log.interval_count += 1
