"""Where a board lists each job, if its entries are of different ages. A job may then be on several, or on none."""

from typing import Annotated

import numpy as np

from machines.arrays import Ints, Records, widened
from machines.compiler import Struct, inline

# One job on one entry, with its `task` there. It links to the next listing `of_job` and `of_machine`, or to NONE.
LISTING = np.dtype([(name, "i4") for name in ("job", "machine", "task", "of_job", "of_machine")])
NONE = 0  # No listing has this index.


class Listings(Struct):
    rows: Annotated[Records, LISTING]
    first_of_job: Ints
    first_of_machine: Ints
    first_free: int  # Rows that were given back are linked by `of_machine`.
    used: int  # the last row that was ever taken

    def __init__(self, jobs: int = 0, machines: int = 0, room: int = 0) -> None:
        self.rows = np.zeros(room + 1, LISTING)
        self.first_of_job = np.zeros(jobs, np.int64)
        self.first_of_machine = np.zeros(machines, np.int64)

    def widen(self, jobs: int, room: int) -> None:
        self.rows = widened(self.rows, room + 1)
        self.first_of_job = widened(self.first_of_job, jobs)


@inline
def add_listing(listings: Listings, job: int, machine: int, task: int) -> None:
    index = listings.first_free
    if index == NONE:
        index = listings.used = listings.used + 1
    else:
        listings.first_free = listings.rows[index].of_machine
    row = listings.rows[index]
    row.job = job
    row.machine = machine
    row.task = task
    row.of_job = listings.first_of_job[job]
    row.of_machine = listings.first_of_machine[machine]
    listings.first_of_job[job] = index
    listings.first_of_machine[machine] = index


@inline
def remove_listings(listings: Listings, machine: int) -> None:
    """Those of one entry."""
    rows = listings.rows
    while listings.first_of_machine[machine] != NONE:
        index = listings.first_of_machine[machine]
        row = rows[index]
        earlier = listings.first_of_job[rows[index].job]
        if earlier == index:
            listings.first_of_job[row.job] = row.of_job
        else:
            while rows[earlier].of_job != index:
                earlier = rows[earlier].of_job
            rows[earlier].of_job = row.of_job
        listings.first_of_machine[machine] = row.of_machine
        row.of_machine = listings.first_free
        listings.first_free = index
