"""An owner's steps, in the order in which it takes them. Both engines call these.

A *newcomer*, whose job has no machine yet, takes the same steps. `newcomer.py` has what differs for it.
"""

import numpy as np

from agents.owner import choices, moves, newcomer, wakes
from agents.owner.state import BY_RULE, MUST_LOOK, Owners, group_of
from agents.rule.decider import happens
from agents.view import deciding_queues
from machines.compiler import kernel
from machines.events.agenda import COMMIT, LANDED
from machines.execution.gains import cost
from machines.execution.modes import can_move


@kernel
def start(owners: Owners, job: int) -> bool:
    """Start a job's owner, unless it is running already or will never act. Return whether it was started."""
    must_look = owners.placing.start == BY_RULE and owners.rows[job].stage == MUST_LOOK
    if (owners.rates[job] == 0 and not must_look) or owners.rows[job].alive:
        return False
    wakes.start(owners, job)
    set_alarm(owners, job)
    return True


@kernel
def set_alarm(owners: Owners, job: int) -> float:
    """For the owner's next look. Return its time, which is infinite if there will be none."""
    if newcomer.is_newcomer(owners, job):
        return newcomer.set_alarm(owners, job)
    if not owners.rows[job].alive:  # Its rate became 0 while its job was on its way.
        return np.inf
    if owners.asleep_until > owners.cluster.agenda.until:
        wakes.restart_clock(owners, job, owners.asleep_until)
    time = wakes.next_wake(owners, job)
    wakes.set_wake(owners, job, time)
    return time


@kernel
def wake(owners: Owners, job: int) -> bool:
    """Return whether the owner is to look. It stops if its job can no longer move, or the run is over."""
    if owners.rows[job].stage == MUST_LOOK:  # A look on arrival is no wake.
        return True
    if not (newcomer.is_newcomer(owners, job) or can_move(owners.cluster, job)):
        wakes.stop(owners, job)
        return False
    return wakes.count_wake(owners, job)


@kernel
def inspect(owners: Owners, job: int) -> tuple[int, float]:
    """The machine that gains by the owner's view and rule, or STAY; and its quote. Asking takes the latency."""
    if newcomer.is_newcomer(owners, job):
        return newcomer.inspect(owners, job)
    target, quote = choices.choose(owners, job)
    wakes.wait_for_probe(owners, job)
    return target, quote


@kernel
def hesitates(owners: Owners, job: int) -> bool:
    """Whether inertia holds a move back. It never holds back a job that has no machine."""
    return not (newcomer.is_newcomer(owners, job) or happens(owners.rng, group_of(owners, job).move_probability))


@kernel
def move(owners: Owners, job: int, target: int, quote: float) -> bool:
    """Send the job to its target, and return whether that takes time. `moves.commit` puts it there."""
    cluster = owners.cluster
    if newcomer.is_newcomer(owners, job):
        return newcomer.move(owners, job, target, quote)
    if owners.pending[job].gathered:  # The owner has woken twice in one instant, and its first move is still to commit.
        owners.counts.dropped_moves += 1
        return False
    if cluster.log.records:
        view = deciding_queues(group_of(owners, job).sees, cluster)
        owners.pending[job].saw = cluster.queues.time + cost(cluster, view, job)
    travels = moves.set_off(owners, job, target, quote)
    if not travels:
        moves.gather(owners, job, COMMIT)
    return travels


@kernel
def land(owners: Owners, job: int) -> None:
    """A job that was on its way reaches its target."""
    owners.pending[job].travels = False
    if newcomer.is_newcomer(owners, job):
        newcomer.reach_target(owners, job, LANDED)
    else:
        moves.gather(owners, job, LANDED)
