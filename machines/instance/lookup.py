"""The one place where the steps ask an instance for a time, and for a job's machines."""

from typing import Annotated

import numpy as np

from machines.arrays import Floats, Ints
from machines.compiler import Matrix, Struct, inline, kernel, macro
from machines.instance.forms import Dense, Extended, Form, Sparse, WorkOverSpeed

MATRIX, WORK_OVER_SPEED, SPARSE = range(3)
_NO_TABLE = np.empty((0, 0))


class Times(Struct, constant=True):
    """A form as kernels see it. The first `jobs` are the form's, and later ones have a row of `added`."""

    form: int
    jobs: int
    machines: int
    added: Matrix
    matrix: Matrix

    work: Floats
    types: Ints
    speeds: Matrix
    by_pace: bool
    row: Floats  # the times of the job for which `row_of` was last called

    starts: Ints  # where the machines of each job, or of each type, begin among the `columns`
    columns: Annotated[Ints, np.int32]
    values: Floats

    def __init__(self, form: Form) -> None:
        first, self.added = (form.first, form.added.times) if isinstance(form, Extended) else (form, _NO_TABLE)
        self.jobs, self.machines = first.shape
        if isinstance(first, Dense):
            self.form = MATRIX
            self.matrix = first.times
        elif isinstance(first, Sparse):
            self.form = SPARSE
            self.starts = first.starts
            self.columns = first.columns
            self.values = first.values
        elif isinstance(first, WorkOverSpeed):
            self.form = WORK_OVER_SPEED
            self.starts = first.starts
            self.columns = first.columns
            self.work = first.work
            self.types = first.types
            self.speeds = first.speeds
            self.by_pace = first.by_pace
            self.row = np.empty(self.machines)


@inline
def time_of(times: Times, job: int, machine: int) -> float:
    if times.form == MATRIX and job < times.jobs:
        return times.matrix[job, machine]
    return look_up(times, job, machine)


@inline
def _over(times: Times, work: float, speed: float) -> float:
    return work * (1 / speed) if times.by_pace else work / speed


@kernel
def look_up(times: Times, job: int, machine: int) -> float:
    """`time_of`, for any form."""
    if job >= times.jobs:
        return times.added[job - times.jobs, machine]
    if times.form == MATRIX:
        return times.matrix[job, machine]
    if times.form == WORK_OVER_SPEED:
        return _over(times, times.work[job], times.speeds[times.types[job], machine])
    place = times.starts[job]
    size = times.starts[job + 1] - times.starts[job]
    while size > 1:
        half = size >> 1
        place = place + half * (times.columns[place + half] <= machine)
        size = size - half
    return times.values[place] if times.columns[place] == machine else np.inf


@inline
def has_row(times: Times, job: int) -> bool:
    """Whether to go through all machines for this job, by `row_of`. If not, it has few `choices`."""
    return times.form != SPARSE or job >= times.jobs


@kernel
def _work_out_row(times: Times, job: int) -> None:
    work = times.work[job]
    speeds = times.speeds[times.types[job]]
    row = times.row
    for machine in range(len(row)):
        row[machine] = _over(times, work, speeds[machine])


@macro
def row_of(times: Times, job: int) -> Floats:
    """A job's time on each machine, if it `has_row`. That holds until the next call."""
    if job >= times.jobs:
        row = times.added[job - times.jobs]
    elif times.form == MATRIX:
        row = times.matrix[job]
    else:
        _work_out_row(times, job)
        row = times.row
    return row


@inline
def choices(times: Times, job: int) -> tuple[int, int]:
    """The places from and up to which `choice` gives, by rising index, all machines that may be able to run a job."""
    if times.form == MATRIX or job >= times.jobs:
        return 0, times.machines
    row = job if times.form == SPARSE else times.types[job]
    return times.starts[row], times.starts[row + 1]


@inline
def choice(times: Times, job: int, place: int) -> int:
    return place if times.form == MATRIX or job >= times.jobs else np.int64(times.columns[place])  # type: ignore[return-value]
