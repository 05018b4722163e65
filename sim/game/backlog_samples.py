"""Samples of the work that is left, taken as jobs arrive, for the test of stability. They never change a run."""

import math
from collections.abc import Callable
from typing import Annotated

import numpy as np

from machines.arrays import Records
from machines.compiler import Struct, callback, kernel
from machines.events.heap import Heap
from machines.execution.cluster import Cluster
from machines.quoting.progress import unfinished_work
from sim.records.backlog import READING

_MOST_READINGS = 512


class BacklogSamples(Struct):
    """A sample is taken before every `stride`-th instant with arrivals. When the rows are full, half are dropped."""

    rows: Annotated[Records, READING]
    count: int
    stride: int
    instants: int
    review_at_jobs: float  # `review` is called once so many jobs have work left

    def __init__(self, machines: int) -> None:
        self.rows = np.empty(_MOST_READINGS, READING)
        self.review_at_jobs = math.inf
        self.stride = 1 + machines // 256  # a reading goes through all machines
        self.reviewer: Callable[[], None] | None = None

    @property
    def readings(self) -> Records:
        return self.rows[: self.count]

    @callback
    def review(self) -> None:
        assert self.reviewer
        self.reviewer()


@kernel
def sample_backlog(backlog: BacklogSamples, cluster: Cluster, arrived: int, waiting: Heap) -> None:
    """The `waiting` jobs have no machine, and count with their least times."""
    backlog.instants += 1
    if backlog.instants % backlog.stride:
        return
    row = backlog.rows[backlog.count]
    row.time = cluster.agenda.now
    row.jobs = arrived - cluster.execution.finished - cluster.holds.count
    row.work = 0.0
    for machine in range(len(cluster.queues.machines)):
        row.work += unfinished_work(cluster.queues, machine)
    for job in waiting.items[: waiting.count]:
        row.work += cluster.queues.jobs[job].least
    backlog.count += 1
    if row.jobs >= backlog.review_at_jobs:
        backlog.review()
    if backlog.count == len(backlog.rows):
        backlog.count = backlog.count // 2
        backlog.stride = 2 * backlog.stride
        for index in range(backlog.count):
            backlog.rows[index] = backlog.rows[2 * index + 1]
