"""An owner's steps, which both engines call: hire, sleep, wake, choose, send a move, and land."""

import numpy as np

from agents.clock.ticks import HEAVY_TAILED, POISSON, start_clock, stop_clock, tick
from agents.owner.durations import draw_duration
from agents.owner.group import Group
from agents.owner.state import Owners
from agents.rule import decisions
from agents.view import View, ask_some, count_choices, sees_all
from machines.compiler import check_signals, inline, kernel
from machines.events.agenda import COMMIT, LAND, LANDED, LOOK, schedule_now, set_alarm
from machines.execution.gains import best_asked, best_of_all, collect, cost
from machines.execution.log import note_wake
from machines.execution.steps import can_move
from machines.quoting.offers import ALL, EVERY_MACHINE, GAINING
from machines.tolerances import instant_end

_MOST_SKIPPED = 1e7  # wakes


@inline
def group_of(owners: Owners, job: int) -> Group:
    return owners.groups[owners.rows[job].group]


@kernel
def hire(owners: Owners, job: int) -> bool:
    """Give a job that has just been placed an owner, unless it has one or its rate is 0. Return whether it got one."""
    if owners.rates[job] == 0 or owners.rows[job].alive:
        return False
    row = owners.rows[job]
    row.alive, row.group, row.free = True, owners.group_of[job], 0.0
    row.choices = count_choices(owners.cluster, job) if sees_all(group_of(owners, job).sees) else 0
    if group_of(owners, job).rule_kind == decisions.BACKOFF and row.hires == 0:
        owners.pending[job].chance = 1.0
    _wind_clock(owners, job, owners.cluster.agenda.now)
    return True


@kernel
def _wind_clock(owners: Owners, job: int, since: float) -> None:
    """An owner that starts again must not repeat its gaps, so its seed moves on."""
    clockwork = group_of(owners, job).clockwork
    clock = clockwork.clocks[job]
    clock.rate, clock.rank = owners.rates[job], owners.ranks[job]
    clock.seed = owners.seeds[job] + owners.rows[job].hires
    owners.rows[job].hires += 1
    start_clock(clockwork, job, since, owners.cluster.agenda.grain)


@kernel
def sleep(owners: Owners, job: int) -> float:
    """Set an owner's alarm for its next wake, and return its time.

    It does not wake while it waits for a probe or a move.
    """
    clockwork = group_of(owners, job).clockwork
    if owners.asleep_until > owners.cluster.agenda.until:
        _wind_clock(owners, job, owners.asleep_until)
    time = tick(clockwork, job)
    if time < owners.rows[job].free:
        time = _first_free_tick(owners, job, time)
    set_alarm(owners.cluster.agenda, LOOK, job, time, clockwork.kind == POISSON or clockwork.kind == HEAVY_TAILED)
    return time


@kernel
def _first_free_tick(owners: Owners, job: int, time: float) -> float:
    """Skip the wakes from `time` until the owner is free. If they are too many to go through, its clock starts anew."""
    agenda, clockwork, free = owners.cluster.agenda, group_of(owners, job).clockwork, owners.rows[job].free
    skipped, marked = 0, -1.0
    while time < np.inf and instant_end(time, agenda.grain) < free:
        if skipped & 0xFFFF == 0:
            check_signals()
            if free > instant_end(agenda.horizon, agenda.grain) or (agenda.interrupted and skipped):
                clockwork.clocks[job].time = np.inf
                return np.inf
            if time == marked or (free - time) * owners.rates[job] > _MOST_SKIPPED:
                _wind_clock(owners, job, free)
                return tick(clockwork, job)
            marked = time
        time, skipped = tick(clockwork, job), skipped + 1
    return time


@kernel
def wake_time(owners: Owners, job: int) -> float:
    """The time of a sleeping owner's alarm."""
    return group_of(owners, job).clockwork.clocks[job].time


@kernel
def landing_time(owners: Owners, job: int) -> float:
    """When an owner's move arrives, or 0 if none is on its way."""
    return owners.rows[job].free if owners.pending[job].travels else 0.0


@kernel
def wake(owners: Owners, job: int) -> bool:
    """Count a wake. Return False if the run is over, or if the job can no longer move, which ends its owner."""
    cluster, row = owners.cluster, owners.rows[job]
    if not can_move(cluster, job):
        row.alive = False
        stop_clock(group_of(owners, job).clockwork, job)
        return False
    if owners.wakes >= owners.due:
        owners.review()
        if cluster.agenda.over:
            schedule_now(cluster.agenda, LOOK, job)  # in case play goes on after all
            return False
    if cluster.log.records:
        note_wake(cluster.log, owners.wakes, cluster.agenda.now, job)
    owners.wakes, owners.woke, owners.last_wake = owners.wakes + 1, owners.woke + (not row.woke), cluster.agenda.now
    row.woke = True
    return True


@kernel
def choose(owners: Owners, job: int) -> tuple[int, float]:
    """Look at the machines and follow the rule. Return the machine to move to, or -1, and the quote seen there."""
    group = group_of(owners, job)
    _look(owners, group.sees, job)
    if group.rule_kind == decisions.BEST_RESPONSE:
        return _best(owners, group, job)
    if group.rule_kind == decisions.DAMPED or group.rule_kind == decisions.BACKOFF:
        return _hesitate(owners, group, job)
    return _pick(owners, group, job)


@inline
def _look(owners: Owners, view: View, job: int) -> None:
    """Say which machines to ask, and count the messages. An owner that sees all needs no list."""
    if sees_all(view):
        owners.cluster.offers.asking = EVERY_MACHINE
        owners.messages += owners.rows[job].choices - 1
    else:
        owners.messages += ask_some(view, owners.cluster, job, owners.rng)


@inline
def _best(owners: Owners, group: Group, job: int) -> tuple[int, float]:
    if sees_all(group.sees):
        return best_of_all(owners.cluster, group.sees.queues, job, group.epsilon, group.lightest)
    return best_asked(owners.cluster, group.sees.queues, job, group.epsilon, group.lightest)


@kernel
def _hesitate(owners: Owners, group: Group, job: int) -> tuple[int, float]:
    """The best response, taken only by chance."""
    move, cluster = owners.pending[job], owners.cluster
    if group.rule_kind == decisions.BACKOFF:
        move.chance = decisions.recovered(move.chance, group.recovery)
    target, offered = _best(owners, group, job)
    if target < 0:
        return -1, np.nan
    own = cost(cluster, group.sees.queues, job)
    move.saw = own + cluster.queues.time
    if group.rule_kind == decisions.DAMPED:
        staleness = owners.rates[job] * (group.sees.queues.period + group.latency + group.delay)
        move.chance = decisions.damped_chance(group.factor, own, offered, staleness)
    return (target, offered) if decisions.happens(owners.rng, move.chance) else (-1, np.nan)


@kernel
def _pick(owners: Owners, group: Group, job: int) -> tuple[int, float]:
    """A rule that needs more than the best offer."""
    cluster, offers = owners.cluster, owners.cluster.offers
    collect(
        cluster, group.sees.queues, job, group.epsilon, GAINING if group.rule_kind == decisions.BETTER_RESPONSE else ALL
    )
    if group.rule_kind == decisions.BETTER_RESPONSE:
        index = decisions.any_offer(offers, owners.rng)
    elif group.rule_kind == decisions.LOGIT:
        index = decisions.logit(offers, owners.rng, group.factor, group.relative)
    else:
        owners.pending[job].saw = offers.cost + cluster.queues.time
        index = owners.python_choice(job)
    return (offers.machines[index], offers.quotes[index]) if index >= 0 else (-1, np.nan)


@kernel
def send(owners: Owners, job: int, target: int, offered: float) -> bool:
    """Wait for the probe, and set off if there is a target and inertia allows. Return whether the move takes time."""
    group, row, cluster = group_of(owners, job), owners.rows[job], owners.cluster
    row.free = cluster.agenda.now
    if group.latency:
        row.free += draw_duration(owners.rng, group.latency_kind, group.latency)
    if target < 0 or (group.move_probability < 1 and not decisions.happens(owners.rng, group.move_probability)):
        return False
    move = owners.pending[job]
    if move.gathered:  # it has woken twice in one instant
        owners.dropped_moves += 1
        return False
    move.source, move.target, move.expected = cluster.queues.jobs[job].machine, target, offered + cluster.queues.time
    owners.in_flight += 1
    if group.delay:
        row.free += draw_duration(owners.rng, group.delay_kind, group.delay)
    if row.free <= cluster.agenda.until:
        _gather(owners, job, COMMIT)
        return False
    move.travels = True
    set_alarm(cluster.agenda, LAND, job, row.free, False)
    return True


@kernel
def land(owners: Owners, job: int) -> None:
    """A move that took time arrives."""
    owners.pending[job].travels = False
    _gather(owners, job, LANDED)


@inline
def _gather(owners: Owners, job: int, phase: int) -> None:
    """Hold a move until `phase`, so that every owner of this instant has looked before any move commits."""
    owners.gathered[owners.gathering], owners.pending[job].gathered = job, True
    owners.gathering += 1
    if owners.gathering == 1:
        schedule_now(owners.cluster.agenda, phase, 0)
