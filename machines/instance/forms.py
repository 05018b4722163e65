"""The forms in which an instance holds its times. The form never changes a run."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from machines.arrays import Floats, Ints, frozen
from machines.errors import InputError

MAX_ENTRIES = 200_000_000  # the most numbers in a matrix, a table of speeds, or a list of pairs
MAX_JOBS = 50_000_000
MAX_MACHINES = 10_000_000
_BLOCK = 2**18  # Rows are processed so many entries at a time, so that no temporary is as large as a matrix.


def check_counts(jobs: int, machines: int, pairs: int = 0) -> None:
    """Refuse an instance that is empty or past the limits of every form. Call this before allocating it."""
    if jobs < 1 or machines < 1:
        raise InputError(f"an instance needs at least one job and one machine, not {jobs} × {machines}")
    for count, limit, what in (
        (jobs, MAX_JOBS, "jobs"),
        (machines, MAX_MACHINES, "machines"),
        (pairs, MAX_ENTRIES, "pairs"),
    ):
        if count > limit:
            raise InputError(f"there are {count:,} {what}; the limit is {limit:,}")


def check_size(jobs: int, machines: int) -> None:
    """Refuse a matrix that is empty or has too many entries. Call this before allocating it."""
    if jobs * machines > MAX_ENTRIES and jobs > 0:
        raise InputError(
            f"{jobs:,} jobs × {machines:,} machines make a matrix of {jobs * machines:,} entries; the limit is "
            f"{MAX_ENTRIES:,}"
        )
    if min(jobs, machines) < 1:
        check_counts(jobs, machines)


class Form(ABC):
    """Each job's time on each machine. `form[jobs, machines]` gives those of some pairs, as a matrix would."""

    shape: tuple[int, int]

    @abstractmethod
    def __getitem__(self, pairs: tuple[Any, Any]) -> Any: ...

    @abstractmethod
    def rows(self, first: int, end: int) -> Floats:
        """The rows of the matrix from `first` up to `end`."""

    @abstractmethod
    def least(self) -> Floats:
        """Each job's least time."""

    @abstractmethod
    def fastest(self) -> Ints:
        """The first machine on which each job has its least time."""

    @abstractmethod
    def longest(self) -> tuple[float, int]:
        """The greatest finite time, and how many times are finite."""

    @abstractmethod
    def arrays(self) -> dict[str, np.ndarray]:
        """The arrays from which `form_of` makes this form again."""

    def choices(self, job: int) -> Ints:
        """The machines that can run a job."""
        return np.flatnonzero(self.rows(job, job + 1)[0] < np.inf)

    def pick(self, jobs: Ints, draws: Floats) -> Ints:
        """For each of these jobs, the one among its `choices` on which its draw from [0, 1) falls."""
        picked = [
            (own := self.choices(job))[int(draw * len(own))] for job, draw in zip(jobs.tolist(), draws, strict=True)
        ]
        return np.array(picked, np.int64)

    def blocks(self) -> Iterator[tuple[int, Floats]]:
        """The matrix, a few rows at a time, each with its first job."""
        step = max(1, _BLOCK // self.shape[1])
        return ((first, self.rows(first, first + step)) for first in range(0, self.shape[0], step))

    def matrix(self) -> Floats:
        check_size(*self.shape)
        matrix = np.empty(self.shape)
        for first, block in self.blocks():
            matrix[first : first + len(block)] = block
        return frozen(matrix)


class Dense(Form):
    def __init__(self, times: Floats) -> None:
        self.times = times
        self.shape = (times.shape[0], times.shape[1])

    def __getitem__(self, pairs: tuple[Any, Any]) -> Any:
        return self.times[pairs]

    def rows(self, first: int, end: int) -> Floats:
        return self.times[first:end]

    def least(self) -> Floats:
        return self.times.min(axis=1)

    def fastest(self) -> Ints:
        return self.times.argmin(axis=1)

    def longest(self) -> tuple[float, int]:
        longest = 0.0
        count = 0
        for _, block in self.blocks():
            most = block.max()
            finite = block
            if most == np.inf:
                finite = block[block < np.inf]
                most = finite.max(initial=0.0)
            longest = max(longest, most)
            count = count + finite.size
        return float(longest), count

    def arrays(self) -> dict[str, np.ndarray]:
        return {"times": self.times}

    def matrix(self) -> Floats:
        return frozen(self.times)


class Listing(Form):
    """It lists the machines that can run a job, as `columns[starts[row] : starts[row + 1]]` for the job's row."""

    starts: Ints
    columns: np.ndarray

    def _row_of(self, jobs: Any) -> Any:
        return jobs

    def choices(self, job: int) -> Ints:
        row = self._row_of(job)
        return self.columns[self.starts[row] : self.starts[row + 1]].astype(np.int64)

    def pick(self, jobs: Ints, draws: Floats) -> Ints:
        firsts = self.starts[self._row_of(jobs)]
        ends = self.starts[self._row_of(jobs) + 1]
        return self.columns[firsts + (draws * (ends - firsts)).astype(np.int64)].astype(np.int64)


class Sparse(Listing):
    """Each job lists its machines, by rising index, with its `values` there. Every job has at least one."""

    def __init__(self, starts: Ints, columns: np.ndarray, values: Floats, machines: int) -> None:
        self.starts = starts.astype(np.int64, copy=False)
        self.columns = columns.astype(np.int32, copy=False)
        self.values = values
        self.shape = (len(starts) - 1, machines)

    def __getitem__(self, pairs: tuple[Any, Any]) -> Any:
        jobs, machines = np.broadcast_arrays(*pairs)
        low = self.starts[jobs]
        high = self.starts[jobs + 1] - 1
        while (open_ := low < high).any():  # a binary search in all these rows at once
            middle = (low + high) >> 1
            beyond = open_ & (self.columns[middle] < machines)
            low = np.where(beyond, middle + 1, low)
            high = np.where(beyond, high, middle)
        return np.where(self.columns[low] == machines, self.values[low], np.inf)[()]

    def rows(self, first: int, end: int) -> Floats:
        starts = self.starts[first : end + 1]
        rows = np.full((len(starts) - 1, self.shape[1]), np.inf)
        own = slice(starts[0], starts[-1])
        rows[np.arange(len(rows)).repeat(np.diff(starts)), self.columns[own]] = self.values[own]
        return rows

    def least(self) -> Floats:
        return np.minimum.reduceat(self.values, self.starts[:-1])

    def fastest(self) -> Ints:
        places = np.flatnonzero(self.values == self.least().repeat(np.diff(self.starts)))
        return self.columns[places[places.searchsorted(self.starts[:-1])]].astype(np.int64)

    def longest(self) -> tuple[float, int]:
        return float(self.values.max()), len(self.values)

    def arrays(self) -> dict[str, np.ndarray]:
        return {
            "starts": self.starts,
            "columns": self.columns,
            "values": self.values,
            "machines": np.array(self.shape[1]),
        }


class WorkOverSpeed(Listing):
    """A job takes its `work` over the speed of its type on the machine, and cannot run where that is 0.

    With `by_pace` it takes its work times 1/speed. That rounds otherwise, and is how logs have always been read.
    """

    def __init__(self, work: Floats, speeds: Floats, types: Ints, by_pace: bool = False) -> None:
        self.work = work
        self.speeds = speeds
        self.types = types
        self.by_pace = bool(by_pace)
        self.shape = len(work), speeds.shape[1]
        self.starts = np.append(0, np.count_nonzero(speeds, axis=1).cumsum())
        self.columns = np.nonzero(speeds)[1].astype(np.int32)

    def _row_of(self, jobs: Any) -> Any:
        return self.types[jobs]

    def _time(self, work: Any, speed: Any) -> Any:
        with np.errstate(divide="ignore", over="ignore"):
            return work * (1 / speed) if self.by_pace else work / speed

    def __getitem__(self, pairs: tuple[Any, Any]) -> Any:
        return self._time(self.work[pairs[0]], self.speeds[self.types[pairs[0]], pairs[1]])

    def rows(self, first: int, end: int) -> Floats:
        return self._time(self.work[first:end, None], self.speeds[self.types[first:end]])

    def least(self) -> Floats:
        return self._time(self.work, self.speeds.max(axis=1)[self.types])

    def greatest(self) -> Floats:
        """Each job's time on its slowest machine."""
        return self._time(self.work, self.speeds.min(axis=1, where=self.speeds > 0, initial=np.inf)[self.types])

    def fastest(self) -> Ints:
        """Rounding can give the least time to an earlier machine that is very slightly slower."""
        firsts = self.speeds.argmax(axis=1)
        tops = self.speeds.max(axis=1, keepdims=True)
        doubtful = ((self.speeds < tops) & (self.speeds > tops * (1 - 1e-15))).any(axis=1)
        fastest = firsts[self.types]
        for job in np.flatnonzero(doubtful[self.types]).tolist():
            fastest[job] = self.rows(job, job + 1).argmin()
        return fastest

    def longest(self) -> tuple[float, int]:
        return float(self.greatest().max()), int(np.diff(self.starts)[self.types].sum())

    def arrays(self) -> dict[str, np.ndarray]:
        return {"work": self.work, "speeds": self.speeds, "types": self.types, "by_pace": np.array(self.by_pace)}

    @cached_property
    def kinds(self) -> Ints:
        """Each machine's kind, numbered as they first come. Machines of one kind have the same speeds."""
        _, firsts, kinds = np.unique(self.speeds, axis=1, return_index=True, return_inverse=True)
        return firsts.argsort().argsort()[kinds.ravel()]


class Extended(Form):
    """The jobs of a `first` form, and after them those that were `added` to a run in progress, as whole rows."""

    def __init__(self, first: Form, added: Floats) -> None:
        self.first = first
        self.added = Dense(added)
        self._count = first.shape[0]
        self.shape = self._count + len(added), first.shape[1]

    def __getitem__(self, pairs: tuple[Any, Any]) -> Any:
        jobs, machines = np.broadcast_arrays(*pairs)
        early = self.first[np.minimum(jobs, self._count - 1), machines]
        return np.where(jobs < self._count, early, self.added[np.maximum(jobs - self._count, 0), machines])[()]

    def rows(self, first: int, end: int) -> Floats:
        later = self.added.rows(max(first - self._count, 0), max(end - self._count, 0))
        return np.vstack([self.first.rows(first, end), later]) if first < self._count else later

    def least(self) -> Floats:
        return np.append(self.first.least(), self.added.least())

    def fastest(self) -> Ints:
        return np.append(self.first.fastest(), self.added.fastest())

    def longest(self) -> tuple[float, int]:
        early, early_count = self.first.longest()
        late, late_count = self.added.longest()
        return max(early, late), early_count + late_count

    def arrays(self) -> dict[str, np.ndarray]:
        return self.first.arrays() | {"added": self.added.times}


def extended(form: Form, added: Floats) -> Form:
    """The form with further jobs. A matrix stays one."""
    if isinstance(form, Dense):
        return Dense(np.vstack([form.times, added]))
    if isinstance(form, Extended):
        return Extended(form.first, np.vstack([form.added.times, added]))
    return Extended(form, added)


def form_of(arrays: Mapping[str, np.ndarray]) -> Form:
    """The reverse of `Form.arrays`, for arrays that are known to be good."""
    form: Form
    if "times" in arrays:
        form = Dense(frozen(arrays["times"]))
    elif "work" in arrays:
        form = WorkOverSpeed(arrays["work"], arrays["speeds"], arrays["types"], bool(arrays["by_pace"]))
    else:
        form = Sparse(arrays["starts"], arrays["columns"], arrays["values"], int(arrays["machines"]))
    return extended(form, arrays["added"]) if "added" in arrays else form
