"""What every mechanism is: a rule that gives the completion times of one machine's jobs."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import KW_ONLY, dataclass
from fractions import Fraction
from numbers import Rational
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from machines.arrays import Floats, Ints, first_true
from machines.errors import InputError, require_whole
from machines.instance import Instance
from machines.instance.assignments import check_assignment
from machines.instance.forms import MAX_MACHINES
from machines.instance.instance import job_label, machine_label
from machines.tolerances import SAME

Potential = float | tuple[float, ...]
Quoter = Callable[[int, float, float, float, float], float]
LATEST_PROMISE = 1e290  # so that neither a share of the processor nor the clock leaves the range of a double


@dataclass(frozen=True)
class Queue:
    """The jobs on one machine, by rising index.

    Attributes:
        jobs: Their numbers.
        times: Each one's work here, w.
        ratios: Its time here over its least time anywhere, ρ.
        machines: The number of machines in the instance, m.
        weights: The jobs' weights, which are 1 unless given.
        arrivals: Their arrival times, which are 0 unless given.
        machine: This machine's number.
    """

    jobs: Ints
    times: Floats
    ratios: Floats
    machines: int
    _: KW_ONLY
    weights: Floats = None  # type: ignore[assignment]
    arrivals: Floats = None  # type: ignore[assignment]
    machine: int = 0

    def __post_init__(self) -> None:
        for name, usual in (("weights", np.ones), ("arrivals", np.zeros)):
            if getattr(self, name) is None:
                vars(self)[name] = usual(np.shape(self.times), int if np.asarray(self.times).dtype == object else float)

    @property
    def load(self) -> float:
        return self.times.sum()


class Mechanism(ABC):
    """A coordination mechanism. Subclass it and give `completion_times`; the rest is optional."""

    name: str = "custom"
    # None means "not stated". Every mechanism is local, because it sees only its own machine's jobs.
    anonymous: bool | None = None
    preemptive: bool | None = None
    has_potential: bool | None = None
    local: bool = True

    def __init_subclass__(cls) -> None:
        if "name" not in vars(cls):
            cls.name = cls.__name__
        if "potential" in vars(cls) and "has_potential" not in vars(cls):
            cls.has_potential = True

    @abstractmethod
    def completion_times(self, queue: Queue) -> ArrayLike:
        """The completion time of each job of a queue that is not empty."""

    def degree(self, machines: int) -> int | None:
        """The degree d that applies with this many machines, if the mechanism has one."""
        return None

    def max_ratio(self, machines: int) -> float:
        """A machine refuses a job whose ratio ρ is above this."""
        return math.inf

    def potential(self, instance: Instance, assignment: ArrayLike) -> Potential | None:
        """What falls with every improving move: a number, a tuple that falls lexicographically, or None.

        A job at -1 is on no machine.
        """
        return None

    def exact_costs(self, queue: Queue) -> list[Fraction] | None:
        """For a queue of Fractions, the completion times raised to the degree (or to 1), with no rounding.

        By default `completion_times` is tried on the Fractions. None means that it cannot stay rational.
        """
        try:
            times = list(np.asarray(self.completion_times(queue), dtype=object))
        except Exception:  # it works on floats, so whatever it raises here comes from the Fractions
            return None
        if all(isinstance(time, Rational) for time in times):
            return [Fraction(time) ** (self.degree(queue.machines) or 1) for time in times]
        return None

    def _settles_in_order(self, instance: Instance) -> bool:
        """Whether some job's best quote depends on no other job, the next job's only on that one, and so on."""
        return False

    def _quoter(self, queue: Queue) -> Quoter:
        """A function from the (job, work, ratio, weight, arrival) of one that would join to its completion time."""

        def quote(job: int, *facts: float) -> float:
            place = int(queue.jobs.searchsorted(job))
            own = queue.jobs, queue.times, queue.ratios, queue.weights, queue.arrivals
            jobs, times, ratios, weights, arrivals = (
                np.concatenate((column[:place], (value,), column[place:]))
                for column, value in zip(own, (job, *facts), strict=True)
            )
            joined = Queue(
                jobs, times, ratios, queue.machines, weights=weights, arrivals=arrivals, machine=queue.machine
            )
            return float(_checked_shape(self, joined)[place])

        return quote

    @property
    def _label(self) -> str:
        """Its name, with what tells it from others of that name, apart from the degree."""
        return self.name

    def __repr__(self) -> str:
        fields = ", ".join(f"{key}={v!r}" for key, v in vars(self).items() if v is not None and key[0] != "_")
        return f"{type(self).__name__}({fields})"


def checked_columns(queue: Queue) -> tuple[Floats, Floats]:
    """A queue's times and ratios as arrays that kernels can take."""
    try:
        times = np.array(queue.times, dtype=float)
        ratios = np.array(queue.ratios, dtype=float)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"a queue's times and ratios must be numbers: {error}") from None
    if times.ndim != 1 or not np.shape(queue.jobs) == times.shape == ratios.shape:
        shapes = f"{np.shape(queue.jobs)}, {times.shape} and {ratios.shape}"
        raise InputError(f"a queue needs one time and one ratio for each job, but its arrays have the shapes {shapes}")
    if not ((times > 0) & (ratios > 0) & (times < np.inf) & (ratios < np.inf)).all():
        raise InputError("a queue's times and ratios must be positive and finite")
    require_whole("a queue's machines", queue.machines, 1, MAX_MACHINES)
    return times, ratios


def ratio_limit(mechanism: Mechanism, machines: int) -> float:
    """The greatest accepted ratio, with room for the rounding in 2.1/0.7."""
    return float(mechanism.max_ratio(machines)) * (1 + SAME)


def accepted(instance: Instance, mechanism: Mechanism) -> np.ndarray:
    """For each job, which machines can run it and do not refuse it."""
    times = instance.times
    return np.isfinite(times) & (times <= instance.least[:, None] * ratio_limit(mechanism, instance.machines))


def check_placement(instance: Instance, mechanism: Mechanism, assignment: ArrayLike, what: str) -> Ints:
    """`assignment` as an array, if no job in it is forbidden or refused."""
    where = check_assignment(instance, assignment, what)
    ratios = instance._form[np.arange(instance.jobs), where] / instance.least
    if (job := first_true(ratios > ratio_limit(mechanism, instance.machines))) is not None:
        raise InputError(
            f"{what} puts {job_label(instance, job)} on {machine_label(instance, where[job])}, which refuses it: it is "
            f"{ratios[job]:g} times slower there than at best, and {mechanism.name} allows "
            f"{mechanism.max_ratio(instance.machines):g}"
        )
    return where


def queue_of(instance: Instance, machine: int, jobs: Ints, times: Floats | None = None) -> Queue:
    times = instance._form[jobs, machine] if times is None else times
    facts: Any = {
        "weights": instance.weights[jobs],
        "arrivals": None if instance.arrivals is None else instance.arrivals[jobs],
    }
    return Queue(jobs, times, times / instance.least[jobs], instance.machines, **facts, machine=int(machine))


def queues(instance: Instance, assignment: ArrayLike) -> Iterator[tuple[int, Queue]]:
    """Each machine that has jobs, with its queue."""
    where = np.asarray(assignment)
    order = np.argsort(where, kind="stable")
    times = instance._form[np.arange(len(where)), where]
    for jobs in np.split(order, np.flatnonzero(np.diff(where[order])) + 1):
        if len(jobs) and where[jobs[0]] >= 0:
            yield int(where[jobs[0]]), queue_of(instance, where[jobs[0]], jobs, times[jobs])


def latest_promise(work: Any) -> Any:
    return LATEST_PROMISE * np.minimum(work, 1.0)


class InfeasibleError(InputError):
    """One processor cannot keep a mechanism's times. The `witness`, if known, is an instance and a machine's jobs."""

    witness: tuple[Instance, Ints]

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return InputError, (str(self),)  # the instance may be huge, and stays in its process


def promises(instance: Instance, mechanism: Mechanism, machine: int, queue: Queue) -> Floats:
    """The mechanism's completion times, once it is sure that one processor can keep them all."""
    try:
        return _kept_promises(instance, mechanism, machine, queue)
    except InfeasibleError as error:
        error.witness = instance, queue.jobs
        raise


def _kept_promises(instance: Instance, mechanism: Mechanism, machine: int, queue: Queue) -> Floats:
    promised = _checked_shape(mechanism, queue)
    order = promised.argsort(kind="stable")
    needed = queue.times[order].cumsum()
    kept = (needed * (1 - 1e-10) <= promised[order]) & (promised[order] <= latest_promise(queue.times[order]))
    if not kept.all():
        first = int(kept.argmin())
        time = promised[order[first]]
        cause = f"the work due by then is {needed[first]:.10g}"
        if not time <= latest_promise(queue.times[order[first]]):
            cause = f"a time must be finite, at most {LATEST_PROMISE:g}, and at most so many times the job's work"
        raise InfeasibleError(
            f"{mechanism.name} is infeasible on {machine_label(instance, machine)}: it promises "
            f"{job_label(instance, queue.jobs[order[first]])} the time {time:.10g}, but {cause}"
        )
    return promised


def _checked_shape(mechanism: Mechanism, queue: Queue) -> Floats:
    given = mechanism.completion_times(queue)
    try:
        times = np.array(given, dtype=float)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{mechanism.name}.completion_times must give numbers: {error}") from None
    if times.shape != queue.jobs.shape:
        raise InputError(
            f"{mechanism.name}.completion_times gave shape {times.shape} for {len(queue.jobs)} jobs; "
            "it must give one time for each"
        )
    return times
