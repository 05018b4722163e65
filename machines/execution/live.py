"""The steps of a machine in `live`: it executes all its jobs at once, and plans anew whenever one joins or leaves."""

import numpy as np

from machines.compiler import inline, kernel
from machines.events.heap import Heap
from machines.execution import plans, sharing
from machines.execution.accounts import discard_progress
from machines.execution.cluster import Cluster
from machines.instance.lookup import time_of
from machines.quoting import boards, upkeep
from machines.quoting.progress import survey_now, work_left
from machines.quoting.queues import Queues

next_finish = sharing.next_finish


@kernel
def begin(cluster: Cluster) -> None:
    for machine in range(len(cluster.queues.machines)):
        _plan(cluster, machine)


@kernel
def join(cluster: Cluster, job: int, machine: int, fraction: float) -> None:
    _end_plan(cluster, machine)
    time = time_of(cluster.queues.times, job, machine)
    upkeep.append(cluster.queues, job, machine, time, time * fraction)
    cluster.execution.host[job] = machine
    cluster.execution.promised[job] = np.nan
    _plan(cluster, machine)


@kernel
def leave(cluster: Cluster, job: int) -> None:
    queues = cluster.queues
    machine = cluster.queues.jobs[job].machine
    state = queues.machines[machine]
    own = state.start + queues.jobs[job].task - state.first
    _end_plan(cluster, machine)
    state.count -= 1
    for index in range(own, state.start + state.count):
        queues.slots[index] = queues.slots[index + 1]
    _plan(cluster, machine)
    if cluster.execution.restart:
        discard_progress(cluster.execution, job)


@kernel
def cancel(cluster: Cluster, job: int, aside: Heap) -> None:
    leave(cluster, job)
    cluster.queues.jobs[job].machine = -1


@kernel
def finish(cluster: Cluster, machine: int) -> int:
    """A completion changes no plan."""
    state = cluster.queues.machines[machine]
    job = sharing.end_due_job(cluster, machine)
    if job >= 0 and state.first == state.planned:
        halt(cluster, machine)
        cluster.execution.carry[machine] = 0.0
    return job


@kernel
def halt(cluster: Cluster, machine: int) -> None:
    _end_plan(cluster, machine)
    sharing.follow_new_plan(cluster, machine, 0.0)


@kernel
def project(cluster: Cluster, board: Queues, machine: int) -> float:
    if boards.drop_finished(board, machine, cluster.agenda.until):
        plans.note_plan(board, machine)
    return plans.next_end(board, machine)


@inline
def fraction_left(cluster: Cluster, job: int) -> float:
    if cluster.execution.restart or cluster.queues.jobs[job].machine < 0:
        return 1.0
    return work_left(cluster.queues, job) / cluster.queues.jobs[job].time


@inline
def _plan(cluster: Cluster, machine: int) -> None:
    survey_now(cluster.queues, machine)
    sharing.plan(cluster, machine)


@inline
def _end_plan(cluster: Cluster, machine: int) -> None:
    """The slots then hold just the unfinished jobs, with the work that each has left."""
    cluster.queues.machines[machine].count = 0
    sharing.end_plan(cluster, machine)
