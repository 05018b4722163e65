"""The instance: how long each job takes on each machine."""

import hashlib
import os
from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from machines.arrays import Floats, first_true, frozen
from machines.errors import InputError
from machines.instance import conversion
from machines.instance.forms import MAX_ENTRIES, Dense, Form, Sparse, WorkOverSpeed, form_of
from machines.instance.labels import in_order, labels_of

# Between these, no ratio of two times, nor any completion time, leaves the range of a double.
SHORTEST_TIME = 1e-120
LONGEST_TIME = 1e120
# the range of a job's weight
LIGHTEST = 1e-30
HEAVIEST = 1e30
_NO_LABELS = {
    "job_names": None,
    "machine_names": None,
    "name": "",
    "warnings": (),
    "understood": "",
    "_files": (),
    "_in_seconds": False,
}


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Instance:
    """The processing times of some jobs on some machines. See also `from_work`.

    Args:
        times: A row for each job and a column for each machine, with `inf` for a forbidden pair; or a SciPy sparse
            matrix, in which a missing pair is forbidden. A writeable array is copied, and a read-only one shared.
        job_names: A name for each job.
        machine_names: A name for each machine.
        arrivals: The jobs' release times.
        weights: What each job counts in the weighted sum.
        name: What results call it.
        warnings: What a reader changed or ignored.
        understood: How a reader took its file.

    Examples:
        >>> game = Instance([[3, 4], [2, 5], [6, 1]])
        >>> game.jobs, game.machines, game.loads([0, 0, 1])
        (3, 2, array([5., 1.]))
    """

    least: Floats
    job_names: tuple[str, ...] | None
    machine_names: tuple[str, ...] | None
    arrivals: Floats | None
    name: str
    warnings: tuple[str, ...]
    understood: str  # how its file was read, in one line
    _form: Form
    _weights: Floats | None  # None if all weights are 1
    _files: tuple[str, ...]  # the files that it was read from, which no result may replace
    _in_seconds: bool  # whether its times are known to be seconds
    _longest: float  # the greatest finite time
    _allowed: int  # the number of pairs that are not forbidden
    _fractions: dict[tuple[int, int], Fraction]  # the times that were given as fractions, for exact analysis

    def __init__(
        self,
        times: ArrayLike | Sequence[Sequence[float | None]] | Any,
        *,
        job_names: Sequence[str] | None = None,
        machine_names: Sequence[str] | None = None,
        arrivals: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        name: str = "",
        warnings: Sequence[str] = (),
        understood: str = "",
    ) -> None:
        times, machine_names = conversion.without_labels(times, machine_names)
        form = conversion.as_form(times)
        jobs, machines = form.shape
        job_names = _names("job", job_names, jobs)
        vars(self).update(
            _facts_of(form),
            job_names=job_names,
            machine_names=_names("machine", machine_names, machines),
            arrivals=None if arrivals is None else check_arrivals(arrivals, jobs, job_names),
            _weights=None if weights is None else check_weights(weights, jobs, job_names),
            name=name,
            warnings=tuple(map(str, warnings)),
            understood=understood,
            _files=(),
            _in_seconds=False,
        )
        self._check_times()
        vars(self)["_fractions"] = _fractions(times) if isinstance(times, Sequence | np.ndarray) else {}

    @classmethod
    def from_work(
        cls,
        work: ArrayLike,
        speeds: ArrayLike,
        *,
        types: ArrayLike | None = None,
        arrivals: ArrayLike | None = None,
        **others: Any,
    ) -> Self:
        """An instance in which a job takes its `work` over a machine's speed. It holds no matrix.

        `speeds` has one for each machine, or such a row for each of the jobs' `types`, which count from 0. A speed of 0
        forbids the pair. The `others` are those of `Instance`.
        """
        jobs = conversion.length_of(work)
        machines = others.get("machine_names")
        names = others["job_names"] if others.get("job_names") is not None else conversion.own_labels(work)
        work, types, arrivals, others["weights"] = (
            in_order(what, values, "job", jobs, names)
            for what, values in (
                ("work", work),
                ("types", types),
                ("arrivals", arrivals),
                ("weights", others.get("weights")),
            )
        )
        if labels_of(speeds) is None:
            speeds, others["machine_names"] = conversion.without_labels(speeds, machines, missing=0.0)
        else:
            (speeds,), others["machine_names"] = conversion.without_labels([speeds], machines, missing=0.0)
        return cls(conversion.from_work(work, speeds, types), arrivals=arrivals, **others)

    @cached_property
    def times(self) -> Floats:
        """The matrix. An instance in another form builds it when asked, up to the limit on entries."""
        return self._form.matrix()

    @cached_property
    def weights(self) -> Floats:
        """Each job's weight, which is 1 unless given."""
        return frozen(np.ones(self.jobs)) if self._weights is None else self._weights

    @property
    def jobs(self) -> int:
        return self._form.shape[0]

    @property
    def machines(self) -> int:
        return self._form.shape[1]

    @cached_property
    def lower_bound(self) -> float:
        """A bound on the optimal makespan: the longest least time, or all least times spread evenly."""
        return makespan_bound(self.least, self.machines)

    def loads(self, assignment: ArrayLike) -> Floats:
        """Each machine's load. A job at -1 is on no machine."""
        where = np.asarray(in_order("the assignment", assignment, "job", self.jobs, self.job_names))
        placed = np.flatnonzero(where >= 0)
        return np.bincount(where[placed], self._form[placed, where[placed]], self.machines).astype(float)

    def __repr__(self) -> str:
        return f"Instance({self.name + ': ' if self.name else ''}{self.jobs} jobs × {self.machines} machines)"

    def __getstate__(self) -> dict[str, Any]:
        state = {key: value for key, value in vars(self).items() if key not in ("times", "weights")}
        return state | {"_form": self._form.arrays()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_form" not in state:  # pickled by release 0.2
            state = state | _facts_of(Dense(state["times"])) | {"_weights": None, "_in_seconds": False}
        elif isinstance(state["_form"], dict):
            state = state | {"_form": form_of(state["_form"])}
        # Pickling makes arrays writeable.
        vars(self).update({key: frozen(v) if isinstance(v, np.ndarray) else v for key, v in state.items()})

    @property
    def _entries(self) -> int:
        """The number of entries that its matrix has, or would have."""
        return self.jobs * self.machines

    def _check_times(self) -> None:
        in_range = self.least.min() >= SHORTEST_TIME and self._longest <= LONGEST_TIME
        if not in_range:
            job = _first_faulty_job(self._form)
            row = self._form.rows(job, job + 1)[0]
            machines = (
                self._form.choices(job) if isinstance(self._form, WorkOverSpeed) else np.flatnonzero(row != np.inf)
            )
            machine = next(k for k in machines if not SHORTEST_TIME <= row[k] <= LONGEST_TIME)
            raise InputError(f"{job_label(self, job)} on {machine_label(self, machine)}: {time_fault(row[machine])}")
        if self.least.max() == np.inf:
            raise InputError(f"{job_label(self, int(self.least.argmax()))} has no allowed machine")


def _facts_of(form: Form) -> dict[str, Any]:
    longest, allowed = form.longest()
    return {"_form": form, "least": frozen(form.least()), "_longest": longest, "_allowed": allowed, "_fractions": {}}


def _first_faulty_job(form: Form) -> int:
    """The first job that has a time which is neither in range nor infinite."""
    if isinstance(form, WorkOverSpeed):
        greatest = form.greatest()
    elif isinstance(form, Sparse):
        greatest = np.maximum.reduceat(form.values, form.starts[:-1])
    else:
        greatest = np.concatenate([block.max(axis=1, where=block < np.inf, initial=0.0) for _, block in form.blocks()])
    return int((~(form.least() >= SHORTEST_TIME) | (greatest > LONGEST_TIME)).argmax())


def _fractions(times: Any) -> dict[tuple[int, int], Fraction]:
    """The times that were given as fractions. A game of over 1,000 jobs keeps none, as it is too large to analyse."""
    if len(times) > 1000 or (isinstance(times, np.ndarray) and times.dtype.kind != "O"):
        return {}
    cells = (((job, machine), time) for job, row in enumerate(times) for machine, time in enumerate(row))
    return {pair: Fraction(time) for pair, time in cells if isinstance(time, Fraction | Decimal) and time < np.inf}


def unchecked(form: Form, like: Instance | None = None, **changes: Any) -> Instance:
    """An instance of times that are known to be good, with the labels of `like`. It may have any number of jobs."""
    instance = Instance.__new__(Instance)
    labels = {key: getattr(like, key) for key in _NO_LABELS} if like else _NO_LABELS
    vars(instance).update(labels | _facts_of(form) | {"arrivals": None, "_weights": None} | changes)
    return instance


def note_files(instance: Instance, *paths: Any) -> None:
    """Remember that the instance, or the settings that go with it, came from these files."""
    vars(instance)["_files"] += tuple(os.path.abspath(path) for path in paths if isinstance(path, str | os.PathLike))


def note_seconds(instance: Instance, in_seconds: bool) -> None:
    """Times that are known to be seconds are shown as minutes, hours or days."""
    vars(instance)["_in_seconds"] = in_seconds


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


def digest(instance: Instance, of_form: bool = False) -> str:
    """A SHA-256 of all in the instance that can change a run.

    It is that of the matrix, whatever the form, unless `of_form` is set or the matrix is past its limit.
    """
    state = hashlib.sha256(repr(instance._form.shape).encode())
    by_form = of_form or instance._entries > MAX_ENTRIES
    for array in instance._form.arrays().values() if by_form else (block for _, block in instance._form.blocks()):
        state.update(np.ascontiguousarray(array).data)
    if instance.arrivals is not None:
        state.update(instance.arrivals.data)
    if instance._weights is not None:
        state.update(b"weights" + instance._weights.tobytes())
    return state.hexdigest()


def as_instance(source: Any) -> Instance:
    if isinstance(source, str) or hasattr(source, "__fspath__"):
        raise InputError(f"expected an instance or a matrix; open {str(source)!r} with scenarios.read_instance first")
    return source if isinstance(source, Instance) else Instance(source)


def check_weights(weights: ArrayLike, jobs: int, names: Sequence[str] | None = None) -> Floats | None:
    """The weights as an array, or None if all are 1."""
    weights = in_order("weights", weights, "job", jobs, names)
    if conversion.length_of(weights) > jobs:
        raise InputError(f"there are {conversion.length_of(weights)} weights for {jobs} jobs")
    try:
        values = np.array(weights, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise InputError("weights must be a list of numbers") from None
    if values.shape != (jobs,):
        raise InputError(f"there are {values.size} weights for {jobs} jobs")
    if (job := first_true(~((values >= LIGHTEST) & (values <= HEAVIEST)))) is not None:
        raise InputError(
            f"job {job} has the weight {values[job]:g}; a weight must be from {LIGHTEST:g} to {HEAVIEST:g}"
        )
    return None if (values == 1).all() else frozen(values)


def check_arrivals(arrivals: ArrayLike, jobs: int, names: Sequence[str] | None = None) -> Floats:
    arrivals = in_order("arrivals", arrivals, "job", jobs, names)
    if conversion.length_of(arrivals) > jobs:
        raise InputError(f"arrivals lists {conversion.length_of(arrivals)} times for {jobs} jobs")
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


def _names(what: str, names: Sequence[str] | None, count: int) -> tuple[str, ...] | None:
    if names is None:
        return None
    if isinstance(names, Set | Mapping):
        raise InputError(f"the {what} names must be a list, in the order of the {what}s")
    if len(names) != count:
        raise InputError(f"there are {len(names)} {what} names for {count} {what}s")
    return tuple(map(str, names))


def makespan_bound(least: Floats, machines: int) -> float:
    return float(max(least.max(initial=0.0), least.sum() / machines))
