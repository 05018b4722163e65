"""The step that reads how much work is left as jobs arrive, for the verdict on a backlog. It never changes a run."""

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


class Gauge(Struct):
    """It is read before every `stride`-th instant with arrivals. When its rows are full, it keeps every second one."""

    rows: Annotated[Records, READING]
    count: int
    stride: int
    instants: int
    crowd: float  # so many jobs with work left call for a `review`

    def __init__(self, machines: int) -> None:
        self.rows, self.crowd = np.empty(_MOST_READINGS, READING), math.inf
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
def read_gauge(gauge: Gauge, cluster: Cluster, arrived: int, waiting: Heap) -> None:
    """The `waiting` jobs have no machine, and count with their least times."""
    gauge.instants += 1
    if gauge.instants % gauge.stride:
        return
    row = gauge.rows[gauge.count]
    row.time, row.jobs, row.work = cluster.agenda.now, arrived - cluster.finished - cluster.held, 0.0
    for machine in range(len(cluster.queues.machines)):
        row.work += unfinished_work(cluster.queues, machine)
    for job in waiting.items[: waiting.count]:
        row.work += cluster.queues.jobs[job].least
    gauge.count += 1
    if row.jobs >= gauge.crowd:
        gauge.review()
    if gauge.count == len(gauge.rows):
        gauge.count, gauge.stride = gauge.count // 2, 2 * gauge.stride
        for index in range(gauge.count):
            gauge.rows[index] = gauge.rows[2 * index + 1]
