"""The machines' steps, which both engines call. `modes` says what each does in each mode."""

import numpy as np

from machines.compiler import kernel
from machines.events.agenda import BATCH, FINISH
from machines.events.heap import Heap, push
from machines.execution import modes
from machines.execution.accounts import count_as_gone, discard_progress
from machines.execution.cluster import Cluster
from machines.execution.history import note_change
from machines.execution.log import CANCELLATION
from machines.modes import SETTLE
from machines.quoting import upkeep
from machines.quoting.queues import slots_of
from machines.tolerances import is_later


@kernel
def begin(cluster: Cluster) -> None:
    cluster.queues.mode = cluster.mode
    modes.begin(cluster.mode, cluster)


@kernel
def is_movable(cluster: Cluster, job: int) -> bool:
    """`can_move` as a kernel, so that Python can call it."""
    return modes.can_move(cluster, job)


@kernel
def next_in_plan(cluster: Cluster, machine: int) -> tuple[int, float]:
    """A machine's next event, and its time."""
    agenda = cluster.agenda
    if agenda.queued[machine] >> FINISH & 1:
        return FINISH, agenda.now
    if agenda.queued[machine] >> BATCH & 1:
        return BATCH, agenda.now
    return FINISH, modes.next_finish(cluster.mode, cluster, machine)


@kernel
def halt(cluster: Cluster, machine: int) -> None:
    modes.halt(cluster.mode, cluster, machine)


@kernel
def finish(cluster: Cluster, machine: int) -> int:
    return modes.finish(cluster.mode, cluster, machine)


@kernel
def place(cluster: Cluster, job: int, target: int) -> None:
    """Put a job on `target`, from another machine or from none."""
    fraction = modes.fraction_left(cluster, job)
    if cluster.queues.jobs[job].machine >= 0:
        modes.leave(cluster.mode, cluster, job)
    modes.join(cluster.mode, cluster, job, target, fraction)


@kernel
def cancel(cluster: Cluster, job: int, aside: Heap) -> None:
    """Take a job that has arrived and not ended out of the run. The work that was done on it is lost."""
    source = cluster.queues.jobs[job].machine if cluster.mode == SETTLE else cluster.execution.host[job]
    if source >= 0:
        modes.cancel(cluster.mode, cluster, job, aside)
    if cluster.mode != SETTLE:
        discard_progress(cluster.execution, job)
        cluster.execution.host[job] = -1
        cluster.execution.promised[job] = np.nan
    count_as_gone(cluster.execution, cluster.agenda)
    note(cluster, CANCELLATION, job, source, -1, np.nan, np.nan, np.nan, np.nan)


@kernel
def fail(cluster: Cluster, machine: int, dropped: Heap) -> None:
    """Take a machine down, and add its jobs to those `dropped`. Their progress is lost."""
    queues = cluster.queues
    state = cluster.queues.machines[machine]
    if cluster.mode != SETTLE:
        cluster.execution.broken_promises += state.planned - state.first
        halt(cluster, machine)
    for slot in slots_of(queues, machine):
        push(dropped, slot.job)
        if cluster.mode != SETTLE:
            discard_progress(cluster.execution, slot.job)
            cluster.execution.host[slot.job] = -1
            cluster.execution.promised[slot.job] = np.nan
    state.up = 0
    upkeep.clear(queues, machine)


@kernel
def restore(cluster: Cluster, machine: int) -> None:
    """Bring a failed machine back up."""
    cluster.queues.machines[machine].up = 1
    cluster.queues.machines[machine].stamp += 1
    upkeep.rebuild(cluster.queues, machine)


@kernel
def totals(cluster: Cluster) -> tuple[float, float, float]:
    """The maximum completion time, the makespan and the potential. Where machines execute, just the latest promise."""
    if cluster.mode != SETTLE:
        return max(cluster.execution.latest_promises[1], cluster.execution.last_end), np.nan, np.nan
    return upkeep.totals(cluster.queues)


@kernel
def note(
    cluster: Cluster,
    kind: int,
    job: int,
    source: int,
    target: int,
    saw: float,
    before: float,
    expected: float,
    got: float,
) -> None:
    """Log that a job has just changed its machine."""
    log = cluster.log
    now = cluster.agenda.now
    if cluster.history.unit:
        note_change(cluster.history, cluster.queues, now, job, source, target, not is_later(before, got, 0.0))
    latest, makespan, potential = totals(cluster)
    log.area += log.latest * (now - log.changed_at)
    log.latest = latest
    log.changed_at = now
    if log.event_count == len(log.events) and (log.events_until < np.inf or not log.grow_events()):
        log.events_until = min(log.events_until, now)
        return
    row = log.events[log.event_count]
    row.time = now
    row.kind = kind
    row.job = job
    row.source = source
    row.target = target
    row.saw = saw
    row.before = before
    row.expected = expected
    row.got = got
    row.max_completion_time = latest
    row.makespan = makespan
    row.potential = potential
    log.event_count += 1
