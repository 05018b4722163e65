"""An owner's steps, which both engines call: hire, sleep, wake, choose, send a move, and land."""

import numpy as np

from agents import choices
from agents.durations import draw_duration
from agents.group import Group
from agents.owners import Owners
from agents.timing import HEAVY_TAILED, POISSON, start_clock, stop_clock, tick
from agents.views import count_choices, look, sees_all
from machines.agenda import COMMIT, LAND, LANDED, LOOK, schedule_now, set_alarm
from machines.gains import best_asked, best_of_all, collect, cost
from machines.kernels.jit import inline, kernel
from machines.kernels.offers import ALL, GAINING
from machines.kernels.tolerances import instant_end


@inline
def group_of(owners: Owners, job: int) -> Group:
    return owners.groups[owners.rows[job].group]


@kernel
def hire(owners: Owners, job: int) -> bool:
    """Give a job that has just been placed an owner, unless it has one or its rate is 0. Return whether it got one."""
    if owners.rates[job] == 0 or owners.rows[job].alive:
        return False
    row = owners.rows[job]
    row.alive, row.group, row.choices, row.free = True, owners.group_of[job], count_choices(owners, job), 0.0
    if group_of(owners, job).rule_kind == choices.BACKOFF and row.hires == 0:
        owners.pending[job].chance = 1.0
    _wind_clock(owners, job, owners.cluster.agenda.now)
    return True


@kernel
def _wind_clock(owners: Owners, job: int, since: float) -> None:
    """An owner that starts again must not repeat its gaps, so its seed moves on."""
    timing = group_of(owners, job).timing
    clock = timing.clocks[job]
    clock.rate, clock.rank = owners.rates[job], owners.ranks[job]
    clock.seed = owners.seeds[job] + owners.rows[job].hires
    owners.rows[job].hires += 1
    start_clock(timing, job, since, owners.cluster.agenda.grain)


@kernel
def sleep(owners: Owners, job: int) -> float:
    """Set an owner's alarm for its next wake, and return its time.

    It does not wake while it waits for a probe or a move.
    """
    timing = group_of(owners, job).timing
    if owners.asleep_until > owners.cluster.agenda.until:
        _wind_clock(owners, job, owners.asleep_until)
    time = tick(timing, job)
    while instant_end(time, owners.cluster.agenda.grain) < owners.rows[job].free:
        time = tick(timing, job)
    set_alarm(owners.cluster.agenda, LOOK, job, time, timing.kind == POISSON or timing.kind == HEAVY_TAILED)
    return time


@kernel
def wake_time(owners: Owners, job: int) -> float:
    """The time of a sleeping owner's alarm."""
    return group_of(owners, job).timing.clocks[job].time


@kernel
def landing_time(owners: Owners, job: int) -> float:
    """When an owner's move arrives, or 0 if none is on its way."""
    return owners.rows[job].free if owners.pending[job].travels else 0.0


@kernel
def wake(owners: Owners, job: int) -> bool:
    """Count a wake. Return False if the run is over, or if the job can no longer move, which ends its owner."""
    cluster, row = owners.cluster, owners.rows[job]
    if cluster.queues.jobs[job].machine < 0:
        row.alive = False
        stop_clock(group_of(owners, job).timing, job)
        return False
    if owners.wakes >= owners.due:
        owners.review()
        if cluster.agenda.over:
            schedule_now(cluster.agenda, LOOK, job)  # in case play goes on after all
            return False
    if owners.wakes < len(cluster.log.wakes):
        cluster.log.wakes[owners.wakes].time, cluster.log.wakes[owners.wakes].job = cluster.agenda.now, job
    owners.wakes, owners.woke, owners.last_wake = owners.wakes + 1, owners.woke + (not row.woke), cluster.agenda.now
    row.woke = True
    return True


@kernel
def choose(owners: Owners, job: int) -> tuple[int, float]:
    """Look at the machines and follow the rule. Return the machine to move to, or -1, and the quote seen there."""
    group = group_of(owners, job)
    look(owners, group, job)
    if group.rule_kind == choices.BEST_RESPONSE:
        return _best(owners, group, job)
    if group.rule_kind == choices.DAMPED or group.rule_kind == choices.BACKOFF:
        return _hesitate(owners, group, job)
    return _pick(owners, group, job)


@inline
def _best(owners: Owners, group: Group, job: int) -> tuple[int, float]:
    if sees_all(group):
        return best_of_all(owners.cluster, group.queues, job, group.epsilon, group.lightest)
    return best_asked(owners.cluster, group.queues, job, group.epsilon, group.lightest)


@kernel
def _hesitate(owners: Owners, group: Group, job: int) -> tuple[int, float]:
    """The best response, taken only by chance."""
    move, cluster = owners.pending[job], owners.cluster
    if group.rule_kind == choices.BACKOFF:
        move.chance = choices.recovered(move.chance, group.recovery)
    target, offered = _best(owners, group, job)
    if target < 0:
        return -1, np.nan
    own = cost(cluster, group.queues, job)
    move.saw = own + cluster.queues.time
    if group.rule_kind == choices.DAMPED:
        staleness = owners.rates[job] * (group.queues.period + group.latency + group.delay)
        move.chance = choices.damped_chance(group.factor, own, offered, staleness)
    return (target, offered) if choices.happens(owners.rng, move.chance) else (-1, np.nan)


@kernel
def _pick(owners: Owners, group: Group, job: int) -> tuple[int, float]:
    """A rule that needs more than the best offer."""
    cluster, offers = owners.cluster, owners.cluster.offers
    collect(cluster, group.queues, job, group.epsilon, GAINING if group.rule_kind == choices.BETTER_RESPONSE else ALL)
    if group.rule_kind == choices.BETTER_RESPONSE:
        index = choices.any_offer(offers, owners.rng)
    elif group.rule_kind == choices.LOGIT:
        index = choices.logit(offers, owners.rng, group.factor, group.relative)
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
    if target < 0 or (group.move_probability < 1 and not choices.happens(owners.rng, group.move_probability)):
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
