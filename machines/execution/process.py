"""The machine processes."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import simpy
from simpy.events import ProcessGenerator

from machines.compiler import bound, kernel
from machines.events.agenda import BATCH, POST, STOP
from machines.execution import batched, instants, steps
from machines.execution.cluster import Cluster
from machines.execution.posts import Posts, post_time
from machines.execution.turns import Turns


class Work(NamedTuple):
    """The value of a machine's timeout: until then its `jobs` shared the processor, and left this part idle."""

    machine: int
    jobs: int
    idle_padding: float


def machine(
    turns: Turns, own: Sequence[Callable[..., Any]], index: int, report_end: Callable[[int], None]
) -> ProcessGenerator:
    """Share the processor among the planned jobs until one is done, and report it; when free, start the next batch.

    The shares keep the mechanism's promises, and what they leave of the processor is idle padding. In `booked` one job
    has the whole processor, and is then held until its promise. An interrupt says that there is a new plan: a job has
    joined or left, or the machine has failed.
    """
    next_work, finish, start_batch = own
    while True:
        try:
            phase, until, jobs, share_in_use = next_work(index)
            yield from turns.sleep(until, phase, index, Work(index, jobs, idle_padding=1 - share_in_use))
        except simpy.Interrupt:
            continue

        if phase == BATCH:
            start_batch(index)
        else:
            report_end(finish(index))
        turns.go_on()


def heartbeat(turns: Turns, posts: Posts, index: int) -> ProcessGenerator:
    """A machine sleeps until its next update that is not lost, and posts its state to the board.

    An interrupt says that a user's action has come first, and has made the posts that were due.
    """
    while True:
        try:
            yield from turns.sleep(post_time(posts, index), POST, index)
        except simpy.Interrupt:
            continue
        posts.post(index)
        turns.end_turn()


def start_machines(turns: Turns, report_end: Callable[[int], None]) -> None:
    """Start a process for each machine. It calls `report_end` with each job that ends."""
    cluster = turns.cluster
    agenda = turns.cluster.agenda
    agenda.replanned = np.empty(agenda.machines, np.int64)
    own = [bound(step, cluster) for step in (steps.next_work, steps.finish, batched.start_batch)]
    turns.machines = [turns.start(machine(turns, own, index, report_end)) for index in range(agenda.machines)]


def execute(cluster: Cluster) -> None:
    """Let the machines of a `live` cluster work through their jobs from time 0, with no owners."""
    steps.begin(cluster)
    turns = Turns(simpy.Environment(), cluster, {STOP: lambda _: None})
    start_machines(turns, lambda job: None)
    turns.env.run()
    vars(turns).clear()  # Reference cycles would otherwise keep the cluster's memory in use.


@kernel
def execute_compiled(cluster: Cluster) -> None:
    """`execute`, as one compiled loop with no SimPy processes."""
    steps.begin(cluster)
    while True:
        phase, index = instants.next_event(cluster)
        if phase == STOP:
            return
        steps.finish(cluster, index)
