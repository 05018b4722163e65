"""The one place that chooses among the modes. Each step takes the mode first, and calls that mode's own file.

A further mode needs a name in `machines/modes.py`, and a file with these steps. `settle` has only the first four.

- `begin(cluster)`: at time 0, start on the jobs that are there.
- `join(cluster, job, machine, fraction)`: take a job, of which this fraction is left to do.
- `leave(cluster, job)`: give up a job that moves away.
- `cancel(cluster, job, aside)`: give up a job for good, even if it has begun. `aside` is an empty heap to work with.
- `next_finish(cluster, machine)`: the time of the next completion.
- `finish(cluster, machine)`: end the job that is due and return it, or -1 if there is none.
- `halt(cluster, machine)`: stop all work and account for it. The unfinished jobs are left in the machine's slots.
- `project(cluster, board, machine)`: take a board's entry forward to now, and return when it next changes.
"""

from collections.abc import Callable
from typing import Any

from machines.compiler import inline, switch
from machines.execution import batched, bookings, live, settle
from machines.execution.cluster import Cluster
from machines.modes import BOOKED, LIVE


def _step(name: str) -> Callable[..., Any]:
    return switch(name, __name__, [getattr(file, name, None) for file in (settle, live, batched, bookings)])


begin = _step("begin")
join = _step("join")
leave = _step("leave")
cancel = _step("cancel")
next_finish = _step("next_finish")
finish = _step("finish")
halt = _step("halt")
project = _step("project")


@inline
def can_move(cluster: Cluster, job: int) -> bool:
    """A job can move while a queue lists it. In `booked`, its work must not have begun."""
    return cluster.queues.jobs[job].machine >= 0 and not (cluster.mode == BOOKED and bookings.has_begun(cluster, job))


@inline
def fraction_left(cluster: Cluster, job: int) -> float:
    """How much of a job would be left to do after a move now. Only in `live` can a job move with its progress."""
    return live.fraction_left(cluster, job) if cluster.queues.mode == LIVE else 1.0
