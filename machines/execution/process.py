"""The machine processes. In `settle` they start only when the owners have stopped, and execute the last assignment."""

from collections.abc import Callable

import numpy as np
import simpy
from simpy.events import ProcessGenerator

from machines.compiler import bound, kernel
from machines.events.agenda import BATCH, POST, STOP
from machines.execution import batched, instants, steps
from machines.execution.cluster import Cluster
from machines.execution.posts import Posts, post_time
from machines.execution.turns import Turns


def machine(turns: Turns, own: "Steps", index: int, report_end: Callable[[int], None]) -> ProcessGenerator:
    """Work through the plan until a job is done, and report it; when free, start the next batch.

    The plan comes from `plans.py`. The mechanism promises each job a completion time, and the job gets the share of
    the processor that ends it just then. What the shares leave over is idle padding. In `booked` one job at a time
    has the whole processor, and is then held until its promise.
    """
    while True:
        try:
            phase, time = own.next_in_plan(index)
            yield from turns.sleep(time, phase, index)
        except simpy.Interrupt:  # There is a new plan: a job has joined or left, or the machine has failed.
            continue

        if phase == BATCH:
            own.start_batch(index)
        else:
            report_end(own.finish(index))
        turns.go_on()


class Steps:
    """A machine's steps, bound to the machines of one run."""

    def __init__(self, cluster: Cluster) -> None:
        self.next_in_plan = bound(steps.next_in_plan, cluster)
        self.start_batch = bound(batched.start_batch, cluster)
        self.finish = bound(steps.finish, cluster)


def heartbeat(turns: Turns, posts: Posts, index: int) -> ProcessGenerator:
    """A machine sleeps until its next update that is not lost, and posts its state to the board.

    An interrupt says that a user's action has come first, and has made the posts that were due; or that the
    boards have changed.
    """
    while index < len(posts.rows):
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
    own = Steps(cluster)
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
