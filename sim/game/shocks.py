"""Shocks, which are the instants at which jobs, machines or settings change, and the recovery from each."""

from typing import Annotated

import numpy as np

from agents.owner.rest import first_that_would_move
from agents.owner.state import Owners
from machines.arrays import Ints, Records, widened
from machines.compiler import Struct, kernel
from machines.modes import SETTLE
from sim.records.trace import WHOLE_SHOCK


class Shocks(Struct):
    rows: Annotated[Records, WHOLE_SHOCK]
    count: int
    recovered: int  # how many shocks have been followed by convergence
    recovered_before_last_change: int  # the value of `recovered` at the last shock or action
    search_start: int  # where the last search for an owner that may move found one

    def __init__(self, room: int) -> None:
        self.rows = np.empty(room, WHOLE_SHOCK)

    def reserve(self, more: int) -> None:
        """Make room for `more` shocks than have happened."""
        if self.count + more >= len(self.rows):
            self.rows = widened(self.rows, 2 * (self.count + more))


@kernel
def check_convergence(shocks: Shocks, owners: Owners, jobs: Ints) -> bool:
    """Whether no owner of these `jobs` can gain, no job is on its way, and no stale view can still cause a move."""
    if owners.commits.in_flight or owners.placing.choosing:
        return False
    found = first_that_would_move(owners, jobs, shocks.search_start)
    shocks.search_start = max(found, 0)
    if found >= 0:
        return False
    for row in shocks.rows[shocks.recovered : shocks.count]:
        row.settle_time = max(0.0, owners.cluster.log.changed_at - row.time)
    shocks.recovered = shocks.count
    return True


@kernel
def note_recovery(shocks: Shocks, owners: Owners, jobs: Ints) -> None:
    """Before a shock or an action, find out whether the run has converged since the last shock.

    Convergence that was seen in between does not count, since it was only checked for when no shock was expected.
    """
    if shocks.recovered_before_last_change < shocks.count and owners.cluster.mode == SETTLE:
        for row in shocks.rows[shocks.recovered_before_last_change : shocks.recovered]:
            row.settle_time = np.nan
        shocks.recovered = shocks.recovered_before_last_change
        check_convergence(shocks, owners, jobs)
    shocks.recovered_before_last_change = shocks.recovered


@kernel
def open_row(shocks: Shocks, owners: Owners, jobs: Ints) -> None:
    """Begin the row that counts the changes of this instant, unless there is one."""
    now = owners.cluster.agenda.now
    if shocks.count and shocks.rows[shocks.count - 1].time == now:
        shocks.recovered = shocks.recovered_before_last_change = min(shocks.recovered, shocks.count - 1)
        shocks.rows[shocks.count - 1].settle_time = np.nan
        return
    note_recovery(shocks, owners, jobs)
    row = shocks.rows[shocks.count]
    shocks.count += 1
    row.time = now
    row.settle_time = np.nan
    row.arrivals = 0
    row.failures = 0
    row.returns = 0
    row.changes = 0
    row.cancellations = 0
