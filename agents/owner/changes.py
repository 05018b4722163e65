"""What a change of the settings does to owners that are running."""

from agents.owner import steps, wakes
from agents.owner.newcomer import is_newcomer
from agents.owner.state import MUST_LOOK, STRANDED, Owners
from agents.view import count_choices
from machines.arrays import Floats, Ints
from machines.compiler import inline, kernel
from machines.execution.modes import can_move


@kernel
def count_all_choices(owners: Owners, jobs: Ints) -> None:
    """For owners that have begun to see every machine."""
    for job in jobs:
        owners.rows[job].choices = count_choices(owners.cluster, job)


@kernel
def set_rates(owners: Owners, jobs: Ints, rates: Floats) -> None:
    """The clocks of these owners start anew. Their jobs are present, and the alarms for their wakes are dropped."""
    for index in range(len(jobs)):
        job = jobs[index]
        was_alive = owners.rows[job].alive
        if was_alive:
            wakes.stop(owners, job)
        owners.rates[job] = rates[index]
        if was_alive or owners.rows[job].stage != MUST_LOOK:  # A job that has just arrived is about to start its owner.
            _restart(owners, job)


@inline
def _restart(owners: Owners, job: int) -> None:
    row = owners.rows[job]
    move = owners.pending[job]
    group = row.group
    free = row.free
    is_choosing = is_newcomer(owners, job) and row.stage != STRANDED
    if is_choosing or (owners.rates[job] > 0 and can_move(owners.cluster, job)):
        wakes.start(owners, job)
        row.free = free
        if move.travels or move.gathered:
            row.group = group
        if not move.travels:
            steps.set_alarm(owners, job)
