"""When an owner is awake: starting and stopping its clock, and setting and counting its wakes."""

import numpy as np

from agents.clock.ticks import HEAVY_TAILED, POISSON, start_clock, stop_clock, tick
from agents.owner.durations import draw_duration
from agents.owner.state import MUST_LOOK, Owners, group_of
from agents.view import count_choices, sees_all
from machines.compiler import check_signals, inline, kernel
from machines.events.agenda import LOOK, schedule_now, set_alarm
from machines.execution.log import note_wake
from machines.tolerances import instant_end

_MOST_SKIPPED_WAKES = 1e7


@inline
def start(owners: Owners, job: int) -> None:
    row = owners.rows[job]
    row.alive = True
    row.group = owners.group_of[job]
    row.free = 0.0
    if owners.rates[job]:
        row.choices = count_choices(owners.cluster, job) if sees_all(group_of(owners, job).sees) else 0
        restart_clock(owners, job, owners.cluster.agenda.now)


@inline
def stop(owners: Owners, job: int) -> None:
    owners.rows[job].alive = False
    if owners.rates[job]:
        stop_clock(group_of(owners, job).clockwork, job)


@kernel
def restart_clock(owners: Owners, job: int, since: float) -> None:
    """An owner that starts again must not repeat its gaps, so each start has another seed."""
    clockwork = group_of(owners, job).clockwork
    clock = clockwork.clocks[job]
    clock.rate = owners.rates[job]
    clock.rank = owners.ranks[job]
    clock.seed = owners.seeds[job] + owners.rows[job].starts
    owners.rows[job].starts += 1
    start_clock(clockwork, job, since, owners.cluster.agenda.grain)


@inline
def next_wake(owners: Owners, job: int) -> float:
    """An owner does not wake while it waits for a probe or a move."""
    time = tick(group_of(owners, job).clockwork, job)
    return _first_free_tick(owners, job, time) if time < owners.rows[job].free else time


@kernel
def _first_free_tick(owners: Owners, job: int, time: float) -> float:
    """Skip the wakes from `time` until the owner is free. If they are too many to go through, its clock starts anew."""
    agenda = owners.cluster.agenda
    clockwork = group_of(owners, job).clockwork
    free = owners.rows[job].free
    skipped = 0
    last_checked = -1.0
    while time < np.inf and instant_end(time, agenda.grain) < free:
        if skipped % 65536 == 0:
            check_signals()
            if free > instant_end(agenda.horizon, agenda.grain) or (agenda.interrupted and skipped):
                clockwork.clocks[job].time = np.inf
                return np.inf
            if time == last_checked or (free - time) * owners.rates[job] > _MOST_SKIPPED_WAKES:
                restart_clock(owners, job, free)
                return tick(clockwork, job)
            last_checked = time
        time = tick(clockwork, job)
        skipped = skipped + 1
    return time


@inline
def set_wake(owners: Owners, job: int, time: float) -> None:
    kind = group_of(owners, job).clockwork.kind
    set_alarm(owners.cluster.agenda, LOOK, job, time, kind == POISSON or kind == HEAVY_TAILED)  # noqa: SIM109


@inline
def count_wake(owners: Owners, job: int) -> bool:
    """Count a wake, unless the review that is due ends the run. Return whether the run goes on."""
    cluster = owners.cluster
    row = owners.rows[job]
    if owners.counts.wakes >= owners.counts.due:
        owners.review()
        if cluster.agenda.over:
            schedule_now(cluster.agenda, LOOK, job)  # The wake is kept, since a user's action may restart the run.
            return False
    if cluster.log.records:
        note_wake(cluster.log, owners.counts.wakes, cluster.agenda.now, job)
    owners.counts.wakes = owners.counts.wakes + 1
    owners.counts.last_wake = cluster.agenda.now
    if not row.woke:
        row.woke = True
        owners.counts.woke += 1
    return True


@inline
def wait_for_probe(owners: Owners, job: int) -> None:
    group = group_of(owners, job)
    row = owners.rows[job]
    row.free = owners.cluster.agenda.now
    if group.latency:
        row.free += draw_duration(owners.rng, group.latency_kind, group.latency)


@kernel
def wake_time(owners: Owners, job: int) -> float:
    """The time of a sleeping owner's alarm."""
    if owners.rows[job].stage == MUST_LOOK:
        return owners.cluster.agenda.now
    return group_of(owners, job).clockwork.clocks[job].time if owners.rows[job].alive else np.inf


@kernel
def landing_time(owners: Owners, job: int) -> float:
    """When an owner's job reaches its target, or 0 if it is not on its way."""
    return owners.rows[job].free if owners.pending[job].travels else 0.0
