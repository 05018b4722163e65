"""An owner's steps, which both engines call: start, sleep, wake, send its job, and land. `choices` has the choosing."""

import numpy as np

from agents.clock.ticks import HEAVY_TAILED, POISSON, Clockwork, start_clock, stop_clock, tick
from agents.owner.choices import ALL_DOWN
from agents.owner.durations import draw_duration
from agents.owner.state import BY_RULE, JOINING, MUST_LOOK, STRANDED, TRAVELLING, UNDECIDED, Owners, group_of
from agents.rule import decisions
from agents.view import count_choices, sees_all
from machines.compiler import check_signals, inline, kernel
from machines.events.agenda import COMMIT, LAND, LANDED, LOOK, schedule_now, set_alarm
from machines.events.heap import push
from machines.execution.log import note_wake
from machines.execution.steps import can_move
from machines.tolerances import instant_end

_MOST_SKIPPED_WAKES = 1e7


@kernel
def start_owner(owners: Owners, job: int) -> bool:
    """Start a job's owner, unless it is running already or will never act. Return whether it was started."""
    must_look = owners.start == BY_RULE and owners.rows[job].stage == MUST_LOOK
    if (owners.rates[job] == 0 and not must_look) or owners.rows[job].alive:
        return False
    row = owners.rows[job]
    row.alive, row.group, row.free = True, owners.group_of[job], 0.0
    if owners.rates[job]:
        row.choices = count_choices(owners.cluster, job) if sees_all(group_of(owners, job).sees) else 0
        if group_of(owners, job).rule_kind == decisions.BACKOFF and row.starts == 0:
            owners.pending[job].chance = 1.0
        _start_clock(owners, job, owners.cluster.agenda.now)
    return True


@inline
def _stop_owner(owners: Owners, job: int) -> None:
    owners.rows[job].alive = False
    if owners.rates[job]:
        stop_clock(group_of(owners, job).clockwork, job)


@kernel
def _start_clock(owners: Owners, job: int, since: float) -> None:
    """An owner that starts again must not repeat its gaps, so each start has another seed."""
    clockwork = group_of(owners, job).clockwork
    clock = clockwork.clocks[job]
    clock.rate, clock.rank = owners.rates[job], owners.ranks[job]
    clock.seed = owners.seeds[job] + owners.rows[job].starts
    owners.rows[job].starts += 1
    start_clock(clockwork, job, since, owners.cluster.agenda.grain)


@kernel
def sleep(owners: Owners, job: int) -> float:
    """Set an owner's alarm for its next look, and return its time. That is infinite if it will not look again."""
    if owners.rows[job].stage:
        return _sleep_without_machine(owners, job)
    if owners.asleep_until > owners.cluster.agenda.until:
        _start_clock(owners, job, owners.asleep_until)
    clockwork = group_of(owners, job).clockwork
    time = _next_wake(owners, clockwork, job)
    _set_wake(owners, clockwork, job, time)
    return time


@kernel
def _sleep_without_machine(owners: Owners, job: int) -> float:
    agenda, row = owners.cluster.agenda, owners.rows[job]
    if row.stage == MUST_LOOK:
        schedule_now(agenda, LOOK, job)
        return agenda.now
    time = np.inf
    if row.stage == STRANDED or owners.rates[job] == 0:
        _stop_owner(owners, job)
    else:
        clockwork = group_of(owners, job).clockwork
        time = _next_wake(owners, clockwork, job)
        while row.stage != TRAVELLING and time <= agenda.until:  # It has just looked, in place of this wake.
            time = _next_wake(owners, clockwork, job)
        _set_wake(owners, clockwork, job, time)
    if row.stage == UNDECIDED and time == np.inf and row.free <= agenda.horizon and not agenda.interrupted:
        owners.refuse_to_wait(job)
    return time


@inline
def _next_wake(owners: Owners, clockwork: Clockwork, job: int) -> float:
    """An owner does not wake while it waits for a probe or a move."""
    time = tick(clockwork, job)
    return _first_free_tick(owners, job, time) if time < owners.rows[job].free else time


@inline
def _set_wake(owners: Owners, clockwork: Clockwork, job: int, time: float) -> None:
    kind = clockwork.kind
    set_alarm(owners.cluster.agenda, LOOK, job, time, kind == POISSON or kind == HEAVY_TAILED)  # noqa: SIM109


@kernel
def _first_free_tick(owners: Owners, job: int, time: float) -> float:
    """Skip the wakes from `time` until the owner is free. If they are too many to go through, its clock starts anew."""
    agenda, clockwork, free = owners.cluster.agenda, group_of(owners, job).clockwork, owners.rows[job].free
    skipped, last_checked = 0, -1.0
    while time < np.inf and instant_end(time, agenda.grain) < free:
        if skipped % 65536 == 0:
            check_signals()
            if free > instant_end(agenda.horizon, agenda.grain) or (agenda.interrupted and skipped):
                clockwork.clocks[job].time = np.inf
                return np.inf
            if time == last_checked or (free - time) * owners.rates[job] > _MOST_SKIPPED_WAKES:
                _start_clock(owners, job, free)
                return tick(clockwork, job)
            last_checked = time
        time, skipped = tick(clockwork, job), skipped + 1
    return time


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


@kernel
def wake(owners: Owners, job: int) -> bool:
    """Return whether the owner is to look. It stops if its job can no longer move. A look on arrival is no wake."""
    cluster, row = owners.cluster, owners.rows[job]
    if not can_move(cluster, job):
        if row.stage == MUST_LOOK:
            return True
        if row.stage != UNDECIDED:
            _stop_owner(owners, job)
            return False
    if owners.wakes >= owners.due:
        owners.review()
        if cluster.agenda.over:
            schedule_now(cluster.agenda, LOOK, job)  # The wake is kept, since a user's action may restart the run.
            return False
    if cluster.log.records:
        note_wake(cluster.log, owners.wakes, cluster.agenda.now, job)
    owners.wakes, owners.last_wake = owners.wakes + 1, cluster.agenda.now
    if not row.woke:
        row.woke = True
        owners.woke += 1
    return True


@kernel
def send(owners: Owners, job: int, target: int, offered: float) -> bool:
    """Wait for the probe, and send the job if there is a target and inertia allows. Return whether that takes time."""
    group, row, cluster = group_of(owners, job), owners.rows[job], owners.cluster
    row.free = cluster.agenda.now
    if group.latency:
        row.free += draw_duration(owners.rng, group.latency_kind, group.latency)
    if target < 0:
        if row.stage:
            _leave_without_machine(owners, job, target)
        return False
    if group.move_probability < 1 and not row.stage and not decisions.happens(owners.rng, group.move_probability):
        return False
    move = owners.pending[job]
    if move.gathered:  # The owner has woken twice in one instant, and its first move is still to commit.
        owners.dropped_moves += 1
        return False
    move.source, move.target, move.expected = cluster.queues.jobs[job].machine, target, offered + cluster.queues.time
    owners.in_flight += 1
    if group.delay:
        row.free += draw_duration(owners.rng, group.delay_kind, group.delay)
    move.travels = row.free > cluster.agenda.until
    if row.stage:
        row.stage = TRAVELLING if move.travels else JOINING
    if move.travels:
        set_alarm(cluster.agenda, LAND, job, row.free, False)
    else:
        _reach_target(owners, job, COMMIT)
    return move.travels


@kernel
def _leave_without_machine(owners: Owners, job: int, outcome: int) -> None:
    """The job waits for its owner's next wake, or for a machine to return if all are down."""
    if outcome == ALL_DOWN:
        owners.rows[job].stage = STRANDED
        owners.choosing -= 1
        push(owners.waiting, job)
    else:
        owners.rows[job].stage = UNDECIDED


@kernel
def land(owners: Owners, job: int) -> None:
    """A job that was on its way reaches its target."""
    owners.pending[job].travels = False
    _reach_target(owners, job, LANDED)


@inline
def _reach_target(owners: Owners, job: int, phase: int) -> None:
    """Hold a move until `phase`, so that every owner of this instant has looked before any move commits.

    If the job has no machine and its target has failed, its owner looks again instead.
    """
    row, move = owners.rows[job], owners.pending[job]
    if row.stage and not owners.cluster.queues.machines[move.target].up:
        row.stage, row.met_failure = MUST_LOOK, True
        owners.in_flight -= 1
        return
    owners.gathered[owners.gathering], move.gathered = job, True
    owners.gathering += 1
    if owners.gathering == 1:
        schedule_now(owners.cluster.agenda, phase, 0)
