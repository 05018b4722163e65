"""Moves. A job counts on its source until its move commits, and on its target from then on."""

import numpy as np

from agents.owner.durations import draw_duration
from agents.owner.placement import put
from agents.owner.state import PLACED, Owners, group_of
from agents.rule import kinds
from agents.rule.decider import OWN
from machines.compiler import inline, kernel, poll_signals
from machines.events.agenda import LAND, schedule_now, set_alarm
from machines.execution.gains import cost
from machines.execution.log import MOVE, PLACEMENT
from machines.execution.modes import can_move, fraction_left
from machines.execution.steps import note, place
from machines.modes import SETTLE
from machines.quoting.potentials import raised
from machines.quoting.queues import at_work, time_slack
from machines.quoting.quotes import quote
from machines.tolerances import goal_for, is_later


@inline
def set_off(owners: Owners, job: int, target: int, offered: float) -> bool:
    """Begin a move, and return whether it lands in a later instant."""
    group = group_of(owners, job)
    row = owners.rows[job]
    move = owners.pending[job]
    cluster = owners.cluster
    move.source = cluster.queues.jobs[job].machine
    move.target = target
    move.expected = offered + cluster.queues.time
    owners.commits.in_flight += 1
    if group.delay:
        row.free += draw_duration(owners.rng, group.delay_kind, group.delay)
    move.travels = row.free > cluster.agenda.until
    if move.travels:
        set_alarm(cluster.agenda, LAND, job, row.free, False)
    return move.travels


@inline
def gather(owners: Owners, job: int, phase: int) -> None:
    """Hold a move until `phase`, so that every owner of this instant has looked before any move commits."""
    owners.commits.jobs[owners.commits.count] = job
    owners.pending[job].gathered = True
    owners.commits.count += 1
    if owners.commits.count == 1:
        schedule_now(owners.cluster.agenda, phase, 0)


@kernel
def commit(owners: Owners) -> None:
    """Commit the gathered moves one by one. Each is then judged against the state from before them all."""
    cluster = owners.cluster
    count = owners.commits.count
    owners.commits.count = 0
    owners.commits.in_flight = owners.commits.in_flight - count
    for index in range(count):
        job = owners.commits.jobs[index]
        owners.pending[job].before = cost(cluster, cluster.queues, job) if _can_set_off(owners, job) else np.nan
    got = np.nan
    for index in range(count):
        job = owners.commits.jobs[index]
        poll_signals(index)
        got = _join(owners, job) if owners.rows[job].stage != PLACED else _try_move(owners, job, index == 0)
    for index in range(count):
        job = owners.commits.jobs[index]
        if count > 1:
            got = cost(cluster, cluster.queues, job) if owners.pending[job].committed else np.nan
        _judge(owners, job, got)
        owners.rows[job].group = owners.group_of[job]


@inline
def _can_set_off(owners: Owners, job: int) -> bool:
    """Whether a job is still where its move was decided, and free to go."""
    return owners.cluster.queues.jobs[job].machine == owners.pending[job].source and can_move(owners.cluster, job)


@kernel
def _join(owners: Owners, job: int) -> float:
    """A job joins the first machine that its owner chose, at the true quote. Return that."""
    cluster = owners.cluster
    move = owners.pending[job]
    owners.rows[job].stage = PLACED
    move.gathered = False
    move.before = np.inf
    owners.placing.choosing = owners.placing.choosing - 1
    owners.placing.joins = owners.placing.joins + 1
    put(owners, PLACEMENT, job, move.target, move.expected)
    move.committed = group_of(owners, job).decider.learns and cluster.queues.jobs[job].machine >= 0
    return cost(cluster, cluster.queues, job) if move.committed else np.nan


@kernel
def _try_move(owners: Owners, job: int, first: bool) -> float:
    """Commit a move and return what it got, or drop it and return NaN. Nothing has changed before the `first`."""
    cluster = owners.cluster
    queues = owners.cluster.queues
    move = owners.pending[job]
    group = group_of(owners, job)
    before = move.before
    move.committed = _can_set_off(owners, job) and queues.machines[move.target].up != 0
    if move.committed and not first:
        before = cost(cluster, queues, job)
    if move.committed and group.confirm:
        owners.counts.messages += 1
        offered = quote(queues, job, move.target, fraction_left(cluster, job))
        move.committed = offered < goal_for(before, group.epsilon, time_slack(queues))
    move.gathered = False
    if not move.committed:
        owners.counts.dropped_moves += 1
        return np.nan
    return _move_and_note(owners, job, move.target, move.saw, before, move.expected)


@inline
def _move_and_note(owners: Owners, job: int, target: int, saw: float, before: float, expected: float) -> float:
    """Move a job that had the cost `before`, and return the cost that it got."""
    cluster = owners.cluster
    queues = owners.cluster.queues
    source = queues.jobs[job].machine
    place(cluster, job, target)
    owners.counts.moves = owners.counts.moves + 1
    owners.counts.moved_at = cluster.agenda.now
    owners.counts.last_mover = job
    owners.pending[job].count += 1
    owners.pending[job].sees_gain = False
    got = cost(cluster, queues, job)
    if at_work(queues):
        owners.counts.worse_moves += is_later(got, before, time_slack(queues))
    if cluster.mode == SETTLE and queues.policy.potential and not is_later(before, got, 0.0):
        owners.counts.potential_rises += raised(queues, job, source, is_later(got, before, 0.0))
    note(cluster, MOVE, job, source, target, saw, queues.time + before, expected, queues.time + got)
    return got


@kernel
def impose(owners: Owners, job: int, target: int) -> None:
    """A move that a user's process makes, at once and whatever it gains."""
    cluster = owners.cluster
    queues = owners.cluster.queues
    before = cost(cluster, queues, job)
    expected = quote(queues, job, target, fraction_left(cluster, job))
    got = _move_and_note(owners, job, target, queues.time + before, before, queues.time + expected)
    if cluster.history.unit:
        cluster.history.disturbed_at = cluster.agenda.now
    if not at_work(queues):
        owners.counts.worse_moves += is_later(got, before, time_slack(queues))


@inline
def _judge(owners: Owners, job: int, got: float) -> None:
    group = group_of(owners, job)
    move = owners.pending[job]
    origin = owners.cluster.queues.time
    if not at_work(owners.cluster.queues):  # A job that has a promise was judged by that, as its move committed.
        owners.counts.worse_moves += is_later(got, move.before, time_slack(owners.cluster.queues))
    if not group.decider.learns:
        return
    if group.decider.number == OWN:
        before = move.before if move.committed else np.nan
        saw = move.saw - origin
        expected = move.expected - origin
        group.own_rule.tell(job, move.source, move.target, owners.cluster.agenda.now, saw, expected, before, got)
    elif move.source >= 0:
        kinds.learn(group.decider.number, group.decider, job, move.saw - move.expected, origin + got - move.expected)
