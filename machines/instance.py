"""The instance: how long each job takes on each machine."""

import hashlib
import os
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from machines.arrays import Floats, Ints, frozen
from machines.errors import InputError

MAX_ENTRIES = 200_000_000
MAX_MACHINES = 10_000_000
# Between these, no ratio of two times, nor any completion time, leaves the range of a double.
SHORTEST_TIME, LONGEST_TIME = 1e-120, 1e120


def check_size(jobs: int, machines: int) -> None:
    """Refuse a matrix that is empty or past the limit. Call this before allocating it."""
    if jobs < 1 or machines < 1:
        raise InputError(f"an instance needs at least one job and one machine, not {jobs} × {machines}")
    if jobs * machines > MAX_ENTRIES:
        raise InputError(
            f"{jobs:,} jobs × {machines:,} machines make {jobs * machines:,} entries; the limit is {MAX_ENTRIES:,}"
        )


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Instance:
    """Processing times, a row per job and a column per machine. `inf` is a forbidden pair.

    `arrivals` are the jobs' release times, where the source has them. `warnings` say what a reader changed or
    ignored. A writeable array is copied; a read-only one is shared.
    """

    times: Floats
    least: Floats
    job_names: tuple[str, ...] | None
    machine_names: tuple[str, ...] | None
    arrivals: Floats | None
    name: str
    warnings: tuple[str, ...]
    understood: str  # how its file was read, in one line
    _files: tuple[str, ...]  # that it was read from, which no result may replace
    _longest: float  # the greatest finite time
    _dense: bool  # no pair is forbidden
    _fractions: dict[tuple[int, int], Fraction]  # the times that were given as fractions, for exact analysis

    def __init__(
        self,
        times: ArrayLike | Sequence[Sequence[float | None]],
        *,
        job_names: Sequence[str] | None = None,
        machine_names: Sequence[str] | None = None,
        arrivals: ArrayLike | None = None,
        name: str = "",
        warnings: Sequence[str] = (),
        understood: str = "",
    ) -> None:
        if hasattr(times, "columns"):
            raise InputError("pass a DataFrame to scenarios.read_instance, which keeps labels apart from times")
        matrix = as_matrix(times)
        vars(self).update(
            times=matrix,
            least=frozen(matrix.min(axis=1)),
            job_names=_names("job", job_names, matrix.shape[0]),
            machine_names=_names("machine", machine_names, matrix.shape[1]),
            arrivals=None if arrivals is None else check_arrivals(arrivals, len(matrix)),
            name=name,
            warnings=tuple(warnings),
            understood=understood,
            _files=(),
        )
        vars(self)["_longest"], vars(self)["_dense"] = self._check_times()
        vars(self)["_fractions"] = _fractions(times)

    @property
    def jobs(self) -> int:
        return self.times.shape[0]

    @property
    def machines(self) -> int:
        return self.times.shape[1]

    @cached_property
    def lower_bound(self) -> float:
        """A bound on the optimal makespan: the longest least time, or all least times spread evenly."""
        return float(max(self.least.max(initial=0.0), self.least.sum() / self.machines))

    def loads(self, assignment: ArrayLike) -> Floats:
        """Each machine's load. A job at -1 is on no machine."""
        where = np.asarray(assignment)
        placed = np.flatnonzero(where >= 0)
        return np.bincount(where[placed], self.times[placed, where[placed]], self.machines).astype(float)

    def __repr__(self) -> str:
        return f"Instance({self.name + ': ' if self.name else ''}{self.jobs} jobs × {self.machines} machines)"

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Pickling makes arrays writeable.
        vars(self).update({key: frozen(v) if isinstance(v, np.ndarray) else v for key, v in state.items()})

    def _check_times(self) -> tuple[float, bool]:
        """Return the greatest finite time, and whether all are finite."""
        longest, dense = 0.0, True
        rows = max(1, 2**18 // self.machines)  # in blocks, so that no temporary is as large as the matrix
        for first in range(0, self.jobs, rows):
            block = self.times[first : first + rows]
            most = block.max()
            dense &= bool(most < np.inf)
            longest = max(longest, float(most if most < np.inf else np.where(block < np.inf, block, 0.0).max()))
            if self.least[first : first + rows].min() >= SHORTEST_TIME and most <= LONGEST_TIME:
                continue
            bad = ~((block >= SHORTEST_TIME) & ((block <= LONGEST_TIME) | (block == np.inf)))
            if bad.any():
                row, machine = np.argwhere(bad)[0]
                place = f"{job_label(self, first + row)} on {machine_label(self, machine)}"
                raise InputError(f"{place}: {time_fault(block[row, machine])}")
        if self.least.max() == np.inf:
            raise InputError(f"{job_label(self, int(self.least.argmax()))} has no allowed machine")
        return longest, dense


def _fractions(times: Any) -> dict[tuple[int, int], Fraction]:
    """A game of more rows than this is far too large for exact analysis."""
    if len(times) > 1000 or (isinstance(times, np.ndarray) and times.dtype.kind != "O"):
        return {}
    cells = (((job, machine), time) for job, row in enumerate(times) for machine, time in enumerate(row))
    return {pair: Fraction(time) for pair, time in cells if isinstance(time, Fraction | Decimal) and time < np.inf}


def unchecked(times: Floats, like: Instance | None = None, **changes: Any) -> Instance:
    """An instance of times that are known to be good, with the labels of `like`. It may have any number of jobs."""
    instance, finite = Instance.__new__(Instance), np.isfinite(times)
    labels = {"job_names": None, "machine_names": None, "name": "", "warnings": (), "understood": "", "_files": ()}
    labels = {key: getattr(like, key) for key in labels} if like else labels
    facts = {"_longest": float(times.max(where=finite, initial=0.0)), "_dense": bool(finite.all()), "_fractions": {}}
    vars(instance).update(
        labels | facts | {"times": frozen(times), "least": frozen(times.min(axis=1)), "arrivals": None} | changes
    )
    return instance


def note_files(instance: Instance, *paths: Any) -> None:
    """Remember that the instance, or the settings that go with it, came from these files."""
    vars(instance)["_files"] += tuple(os.path.abspath(path) for path in paths if isinstance(path, str | os.PathLike))


def time_fault(time: float) -> str:
    """Why `time` cannot be a processing time."""
    if np.isnan(time):
        return "the time is NaN; write inf for a forbidden pair"
    if time < 0:
        return f"the time {time:g} is negative"
    if time == 0:
        return "the time is zero; times must be positive, and inf marks a forbidden pair"
    return f"the time {time:g} is outside {SHORTEST_TIME:g} to {LONGEST_TIME:g}"


def job_label(instance: Instance, job: int) -> str:
    names = instance.job_names or ()
    return f"job {job}" + (f" ({names[job]!r})" if job < len(names) else "")


def machine_label(instance: Instance, machine: int) -> str:
    return f"machine {machine}" + (f" ({instance.machine_names[machine]!r})" if instance.machine_names else "")


def digest(instance: Instance) -> str:
    """A SHA-256 of all in the instance that can change a run."""
    state = hashlib.sha256(repr(instance.times.shape).encode())
    state.update(instance.times.data)
    if instance.arrivals is not None:
        state.update(instance.arrivals.data)
    return state.hexdigest()


def as_instance(source: Any) -> Instance:
    if isinstance(source, str) or hasattr(source, "__fspath__"):
        raise InputError(f"expected an instance or a matrix; open {str(source)!r} with scenarios.read_instance first")
    return source if isinstance(source, Instance) else Instance(source)


def check_arrivals(arrivals: ArrayLike, jobs: int) -> Floats:
    try:
        times = np.array(arrivals, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise InputError("arrivals must be a list of numbers") from None
    if times.shape != (jobs,):
        raise InputError(f"arrivals lists {times.size} times for {jobs} jobs")
    bad = np.flatnonzero(~(np.isfinite(times) & (times >= 0)))
    if bad.size:
        raise InputError(f"arrivals: job {bad[0]} arrives at {times[bad[0]]:g}; a time must be finite and at least 0")
    return frozen(times)


def check_partial(instance: Instance, assignment: ArrayLike) -> Ints:
    """`assignment` as an array, if it puts each job on a machine that can run it, or at -1 on none."""
    where = np.asarray(assignment)
    if where.shape == (instance.jobs,) and where.dtype.kind in "iu":
        check_assignment(
            instance, np.where(where == -1, instance.times.argmin(axis=1), where) if (where == -1).any() else where
        )
        return where.astype(np.int64)
    return check_assignment(instance, where)


def check_assignment(instance: Instance, assignment: ArrayLike, what: str = "assignment") -> Ints:
    """`assignment` as an array, if it puts every job on a machine that can run it."""
    where = np.asarray(assignment)
    if where.shape != (instance.jobs,):
        raise InputError(f"{what} lists {where.size} machines for {instance.jobs} jobs")
    if where.dtype.kind not in "iu":
        raise InputError(f"{what} must list machine numbers from 0 to {instance.machines - 1}")
    for job in np.flatnonzero((where < 0) | (where >= instance.machines))[:1]:
        raise InputError(
            f"{what} puts {job_label(instance, job)} on machine {where[job]}, "
            f"but machines count from 0 to {instance.machines - 1}"
        )
    for job in np.flatnonzero(np.isinf(instance.times[np.arange(instance.jobs), where]))[:1]:
        raise InputError(
            f"{what} puts {job_label(instance, job)} on {machine_label(instance, where[job])}, a forbidden pair"
        )
    return where.astype(np.int64)


def as_matrix(times: Any) -> Floats:
    if not isinstance(times, np.ndarray):
        times = _from_rows(times)
    if times.ndim != 2:
        raise InputError(f"times must be a matrix with a row per job, but its shape is {times.shape}")
    check_size(*times.shape)
    if times.dtype.kind == "O":
        times = _from_rows(times)
    if times.dtype.kind not in "fiu":
        raise InputError(f"times must be real numbers, not {times.dtype}")
    if np.ma.isMaskedArray(times):
        times = np.ma.filled(times.astype(float), np.inf)
    shared = type(times) is np.ndarray and not times.flags.writeable and not _views_writeable(times)
    return frozen(np.array(times, dtype=np.float64, order="C", copy=None if shared else True))


def _views_writeable(array: np.ndarray) -> bool:
    return isinstance(array.base, np.ndarray) and array.base.flags.writeable


def _from_rows(rows: Any) -> Floats:
    try:
        widths = [len(row) for row in rows]
    except TypeError:
        raise InputError("times must be a matrix: a list of rows, one for each job") from None
    check_size(len(widths), widths[0] if widths else 0)
    matrix = np.empty((len(widths), widths[0]))
    for job, row in enumerate(rows):
        if widths[job] != widths[0]:
            raise InputError(f"the table is ragged: job {job} has {widths[job]} times, and job 0 has {widths[0]}")
        try:
            matrix[job] = [np.inf if time is None else time for time in row]
        except (TypeError, ValueError, OverflowError) as error:
            raise InputError(f"job {job} has a time that is not a number: {error}") from None
    return frozen(matrix)


def _names(what: str, names: Sequence[str] | None, count: int) -> tuple[str, ...] | None:
    if names is None:
        return None
    if len(names) != count:
        raise InputError(f"there are {len(names)} {what} names for {count} {what}s")
    return tuple(map(str, names))
