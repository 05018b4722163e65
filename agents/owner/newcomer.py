"""What differs for a newcomer: an owner whose job has no machine yet, and who chooses one by its rule."""

import numpy as np

from agents.owner import first_choice, moves, wakes
from agents.owner.choices import STAY
from agents.owner.state import JOINING, MUST_LOOK, PLACED, STRANDED, TRAVELLING, UNDECIDED, Owners
from machines.compiler import inline, kernel
from machines.events.agenda import COMMIT, LOOK, schedule_now
from machines.events.heap import push


@inline
def is_newcomer(owners: Owners, job: int) -> bool:
    return owners.rows[job].stage != PLACED


@kernel
def set_alarm(owners: Owners, job: int) -> float:
    """The first look comes on arrival."""
    agenda = owners.cluster.agenda
    row = owners.rows[job]
    time = np.inf
    if row.stage == MUST_LOOK:
        schedule_now(agenda, LOOK, job)
        return agenda.now
    if row.stage == STRANDED or owners.rates[job] == 0:
        wakes.stop(owners, job)
    else:
        time = wakes.next_wake(owners, job)
        while row.stage != TRAVELLING and time <= agenda.until:  # It has just looked, in place of this wake.
            time = wakes.next_wake(owners, job)
        wakes.set_wake(owners, job, time)
    if row.stage == UNDECIDED and time == np.inf and row.free <= agenda.horizon and not agenda.interrupted:
        owners.refuse_to_wait(job)
    return time


@kernel
def inspect(owners: Owners, job: int) -> tuple[int, float]:
    """With no target, the job waits for its owner's next wake, or for a machine to return if all are down."""
    target, quote = first_choice.choose_by_rule(owners, job)
    wakes.wait_for_probe(owners, job)
    if target == first_choice.ALL_DOWN:
        owners.rows[job].stage = STRANDED
        owners.placing.choosing -= 1
        push(owners.placing.waiting, job)
    elif target == STAY:
        owners.rows[job].stage = UNDECIDED
    return max(target, STAY), quote


@kernel
def move(owners: Owners, job: int, target: int, quote: float) -> bool:
    travels = moves.set_off(owners, job, target, quote)
    owners.rows[job].stage = TRAVELLING if travels else JOINING
    if not travels:
        reach_target(owners, job, COMMIT)
    return travels


@inline
def reach_target(owners: Owners, job: int, phase: int) -> None:
    """If the target has failed, the owner looks again."""
    if owners.cluster.queues.machines[owners.pending[job].target].up:
        moves.gather(owners, job, phase)
    else:
        owners.rows[job].stage = MUST_LOOK
        owners.rows[job].met_failure = True
        owners.rows[job].group = owners.group_of[job]
        owners.commits.in_flight -= 1
