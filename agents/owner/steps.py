"""An owner's steps, which both engines call: sleep, wake, choose, send its job, and land."""

from agents.owner import choices, wakes
from agents.owner.durations import draw_duration
from agents.owner.state import Owners, group_of
from agents.rule import decisions
from machines.compiler import inline, kernel
from machines.events.agenda import COMMIT, LAND, LANDED, schedule_now, set_alarm
from machines.execution.gains import cost
from machines.execution.modes import can_move

choose = choices.choose


@kernel
def sleep(owners: Owners, job: int) -> float:
    """Set an owner's alarm for its next look, and return its time. That is infinite if it will not look again."""
    if owners.asleep_until > owners.cluster.agenda.until:
        wakes.restart_clock(owners, job, owners.asleep_until)
    time = wakes.next_wake(owners, job)
    wakes.set_wake(owners, job, time)
    return time


@kernel
def wake(owners: Owners, job: int) -> bool:
    """Return whether the owner is to look. It stops if its job can no longer move."""
    if not can_move(owners.cluster, job):
        wakes.stop(owners, job)
        return False
    return wakes.count_wake(owners, job)


@kernel
def send(owners: Owners, job: int, target: int, offered: float) -> bool:
    """Wait for the probe, and send the job if there is a target and inertia allows. Return whether that takes time."""
    wait_for_probe(owners, job)
    if target < 0 or not decisions.happens(owners.rng, group_of(owners, job).move_probability):
        return False
    if owners.pending[job].gathered:  # The owner has woken twice in one instant, and its first move is still to commit.
        owners.dropped_moves += 1
        return False
    if owners.cluster.log.records:
        _note_cost_seen(owners, job)
    travels = set_off(owners, job, target, offered)
    if not travels:
        gather(owners, job, COMMIT)
    return travels


@kernel
def _note_cost_seen(owners: Owners, job: int) -> None:
    cluster = owners.cluster
    view = group_of(owners, job).sees
    owners.pending[job].saw = cluster.queues.time + cost(cluster, cluster.queues if view.probes else view.queues, job)


@kernel
def land(owners: Owners, job: int) -> None:
    """A job that was on its way reaches its target."""
    owners.pending[job].travels = False
    gather(owners, job, LANDED)


@inline
def wait_for_probe(owners: Owners, job: int) -> None:
    group = group_of(owners, job)
    row = owners.rows[job]
    row.free = owners.cluster.agenda.now
    if group.latency:
        row.free += draw_duration(owners.rng, group.latency_kind, group.latency)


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
    owners.in_flight += 1
    if group.delay:
        row.free += draw_duration(owners.rng, group.delay_kind, group.delay)
    move.travels = row.free > cluster.agenda.until
    if move.travels:
        set_alarm(cluster.agenda, LAND, job, row.free, False)
    return move.travels


@inline
def gather(owners: Owners, job: int, phase: int) -> None:
    """Hold a move until `phase`, so that every owner of this instant has looked before any move commits."""
    owners.gathered[owners.gathering] = job
    owners.pending[job].gathered = True
    owners.gathering += 1
    if owners.gathering == 1:
        schedule_now(owners.cluster.agenda, phase, 0)
