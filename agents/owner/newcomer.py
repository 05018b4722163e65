"""The steps of a newcomer: an owner whose job has no machine yet, and who chooses one by its rule.

They are those of `steps.py`, but the first look comes on arrival, and no inertia holds the job back.
"""

import numpy as np

from agents.owner import first_choice, steps, wakes
from agents.owner.state import JOINING, MUST_LOOK, STRANDED, TRAVELLING, UNDECIDED, Owners
from machines.compiler import inline, kernel
from machines.events.agenda import COMMIT, LAND, LANDED, LOOK, schedule_now
from machines.events.heap import push

choose = first_choice.choose_by_rule


@kernel
def is_choosing(owners: Owners, job: int) -> bool:
    """Whether a job has no machine, and is not about to join one."""
    return owners.rows[job].stage != 0 and not owners.pending[job].gathered


@kernel
def sleep(owners: Owners, job: int) -> float:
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
def wake(owners: Owners, job: int) -> bool:
    """A look on arrival is no wake."""
    return owners.rows[job].stage == MUST_LOOK or wakes.count_wake(owners, job)


@kernel
def send(owners: Owners, job: int, target: int, offered: float) -> bool:
    """With no target, the job waits for its owner's next wake, or for a machine to return if all are down."""
    row = owners.rows[job]
    steps.wait_for_probe(owners, job)
    if target == first_choice.ALL_DOWN:
        row.stage = STRANDED
        owners.choosing -= 1
        push(owners.waiting, job)
    elif target < 0:
        row.stage = UNDECIDED
    elif steps.set_off(owners, job, target, offered):
        row.stage = TRAVELLING
    else:
        row.stage = JOINING
        _reach_target(owners, job, COMMIT)
    return row.stage == TRAVELLING


@kernel
def land(owners: Owners, job: int) -> None:
    owners.pending[job].travels = False
    _reach_target(owners, job, LANDED)


@inline
def _reach_target(owners: Owners, job: int, phase: int) -> None:
    """If the target has failed, the owner looks again."""
    if owners.cluster.queues.machines[owners.pending[job].target].up:
        steps.gather(owners, job, phase)
    else:
        owners.rows[job].stage = MUST_LOOK
        owners.rows[job].met_failure = True
        owners.in_flight -= 1


@kernel
def play_turn(owners: Owners, phase: int, job: int) -> None:
    if phase == LAND:
        land(owners, job)
        sleep(owners, job)
    elif wake(owners, job):
        target, quote = choose(owners, job)
        if not send(owners, job, target, quote):
            sleep(owners, job)
