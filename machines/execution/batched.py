"""The steps of a machine in `batched`: jobs wait in its queue, and when it is free it executes them all as a batch.

A batch starts at the end of an instant, after the owners have looked. Its jobs then leave the queue.
"""

from machines.compiler import inline, kernel
from machines.events.agenda import call_for_batch
from machines.events.heap import Heap, pop, push
from machines.execution import plans, sharing
from machines.execution.cluster import Cluster
from machines.instance.lookup import time_of
from machines.quoting import boards, upkeep
from machines.quoting.progress import survey_now
from machines.quoting.queues import Queues, slots_of, tasks_of
from machines.tolerances import instant_end

next_finish = sharing.next_finish


@kernel
def begin(cluster: Cluster) -> None:
    for machine in range(len(cluster.queues.machines)):
        call_for_batch(cluster.agenda, machine)


@inline
def join(cluster: Cluster, job: int, machine: int, fraction: float) -> None:
    upkeep.insert(cluster.queues, job, machine)
    cluster.execution.host[job] = machine
    if cluster.queues.machines[machine].planned == 0:
        call_for_batch(cluster.agenda, machine)


@inline
def leave(cluster: Cluster, job: int) -> None:
    upkeep.remove(cluster.queues, job)


@kernel
def cancel(cluster: Cluster, job: int, aside: Heap) -> None:
    """If the job's batch has started, the rest of that batch is planned anew. The waiting jobs go on waiting."""
    queues = cluster.queues
    machine = cluster.execution.host[job]
    if queues.jobs[job].machine >= 0:
        leave(cluster, job)
        return
    for slot in slots_of(queues, machine):
        push(aside, slot.job)
    upkeep.clear(queues, machine)
    halt(cluster, machine)
    _queue_all_but(queues, machine, job)
    start_batch(cluster, machine)
    while aside.count:
        join(cluster, pop(aside), machine, 1.0)


@inline
def _queue_all_but(queues: Queues, machine: int, job: int) -> None:
    """A halted machine has its unfinished jobs in its slots. Make a queue of them, with the work that each has left."""
    unfinished = slots_of(queues, machine)
    queues.machines[machine].count = 0
    for slot in unfinished:
        if slot.job != job:
            upkeep.append(queues, slot.job, machine, time_of(queues.times, slot.job, machine), slot.work)
    survey_now(queues, machine)


@kernel
def start_batch(cluster: Cluster, machine: int) -> None:
    """A free machine takes all its waiting jobs as the next batch."""
    state = cluster.queues.machines[machine]
    if state.planned == 0 and state.count:
        cluster.queues.lines[machine].free_at = sharing.plan(cluster, machine)
        upkeep.clear(cluster.queues, machine)
    elif state.planned == 0:
        cluster.execution.carry[machine] = 0.0


@kernel
def finish(cluster: Cluster, machine: int) -> int:
    state = cluster.queues.machines[machine]
    job = sharing.end_due_job(cluster, machine)
    if job >= 0 and state.first == state.planned:
        halt(cluster, machine)
        if state.count:
            call_for_batch(cluster.agenda, machine)
        else:
            cluster.execution.carry[machine] = 0.0
    return job


@kernel
def halt(cluster: Cluster, machine: int) -> None:
    sharing.end_plan(cluster, machine)
    sharing.follow_new_plan(cluster, machine, 0.0)
    cluster.queues.lines[machine].free_at = 0.0


@kernel
def project(cluster: Cluster, board: Queues, machine: int) -> float:
    state = board.machines[machine]
    line = board.lines[machine]
    agenda = cluster.agenda
    boards.drop_finished(board, machine, agenda.until)
    if state.count and state.first == state.planned and instant_end(line.free_at, board.grain) < agenda.now:
        board.time = line.free_at
        plans.promise(board, machine)
        plans.make_plan(board, machine, 0.0)
        line.free_at = tasks_of(board, machine)[state.planned - 1].end
        upkeep.clear(board, machine)
        boards.mark_changed(board, machine)
        boards.drop_finished(board, machine, agenda.until)
    return line.free_at if state.count and state.first == state.planned else plans.next_end(board, machine)
