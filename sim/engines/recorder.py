"""The recorder: it gathers a trace within fixed limits, and the totals that must outlast those limits."""

import math
from array import array

import numpy as np

from agents.moves import Move
from machines.arrays import Floats, Ints, Records
from machines.cluster import Cluster
from sim.records.trace import EVENT, MOVE, WAKE

MAX_EVENTS = 250_000  # or ten for each job, if that is more
MAX_WAKES = 100_000
MAX_INTERVALS = 5_000_000  # or two for each job
COLUMNS = len(EVENT.names or ())


class Recorder:
    def __init__(self, cluster: Cluster, record: bool) -> None:
        self._cluster = cluster
        self.event_room = max(MAX_EVENTS, 10 * cluster.instance.jobs) if record else 0
        self.wake_room = MAX_WAKES if record else 0
        self._events, self.wake_times, self.wake_jobs = array("d"), array("d"), array("i")
        self.events_until = math.inf
        self.initial = cluster.totals()
        self.latest = self.initial[0]  # the maximum completion time, as it has stood since `changed_at`
        self.area = self.changed_at = 0.0  # its integral up to then
        self.moved_at: float | None = None

    def moved(self, move: Move, before: float, got: float) -> None:
        self.moved_at = now = self._cluster.env.now
        origin = now * self._cluster.executes
        self.note(now, move.job, move.source, move.target, MOVE, origin + before, move.expected, origin + got)

    def note(self, time: float, *fields: float) -> None:
        """Record an event that has just happened. `fields` run from `job` to `got`."""
        totals = self._cluster.totals()
        self.area += self.latest * (time - self.changed_at)
        self.latest, self.changed_at = totals[0], time
        if self.event_room:
            self.event_room -= 1
            self._events.extend((time, *fields, *totals))
        elif time < self.events_until:
            self.events_until = time

    def add_events(self, rows: Floats) -> None:
        """Take whole rows from the compiled engine."""
        kept = min(len(rows), self.event_room)
        self.event_room -= kept
        self._events.frombytes(rows[:kept].tobytes())
        if kept < len(rows):
            self.events_until = min(self.events_until, float(rows[kept, 0]))

    def add_wakes(self, times: Floats, jobs: Ints) -> None:
        kept = self.wake_room - len(self.wake_times)
        if kept > 0:
            self.wake_times.frombytes(times[:kept].tobytes())
            self.wake_jobs.frombytes(jobs[:kept].astype(np.int32).tobytes())

    def mean_latest(self, end: float) -> float:
        """The time average of the maximum completion time from 0 to `end`."""
        return (self.area + self.latest * (end - self.changed_at)) / end if end > 0 else self.latest

    def event_rows(self) -> Records:
        columns = np.frombuffer(self._events).reshape(-1, COLUMNS)
        rows = np.empty(len(columns), EVENT)
        for index, name in enumerate(EVENT.names or ()):
            rows[name] = columns[:, index]
        return rows

    def wake_rows(self) -> Records:
        rows = np.empty(len(self.wake_times), WAKE)
        rows["time"], rows["job"] = self.wake_times, self.wake_jobs
        return rows
