"""What the built-in mechanisms share. Each stands in a file of its own name, or of its family's.

For a job on a machine, w is its time there, q its least time anywhere, ρ = w/q, L the machine's load with the job,
A the load ahead of it in the stated order, m the number of machines and d the degree. Ties in an order go to the lower
job index.
"""

import math
from fractions import Fraction
from functools import reduce
from types import SimpleNamespace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from machines.arrays import Floats, Ints, Records
from machines.errors import require_whole
from machines.instance import Instance
from machines.instance.assignments import check_partial
from machines.mechanisms.base import Mechanism, Potential, Queue, checked_columns, queues, ratio_limit
from machines.mechanisms.orders import line_up
from machines.mechanisms.policy import BUILT_IN, Policy
from machines.mechanisms.powers import completion
from machines.mechanisms.slots import SLOT, add_up
from machines.mechanisms.traits import EXACT, LOAD, NO_POTENTIAL, ORDER, POLYNOMIAL, Traits

MAX_DEGREE = 64


class BuiltIn(Mechanism):
    """A mechanism that the kernels know by its `_traits`, if it is in the catalogue."""

    preemptive = True
    _traits: Traits

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if "_traits" in vars(cls):
            cls.has_potential = cls._traits.potential != NO_POTENTIAL

    def __new__(cls, *_: Any, **__: Any) -> Self:
        if not hasattr(cls, "_traits"):
            raise TypeError(f"{cls.__name__} must declare its _traits")
        return super().__new__(cls)

    def completion_times(self, queue: Queue) -> Floats:
        return self._measure(queue)[0]

    def potential(self, instance: Instance, assignment: ArrayLike) -> Potential | None:
        if not self.has_potential:
            return None
        where = check_partial(instance, assignment)
        times = np.zeros(instance.jobs)
        parts = [-np.inf]
        policy = self._policy(instance.machines)
        for _, queue in queues(instance, where):
            times[queue.jobs], part, _ = self._measure_columns(policy, queue.times, queue.ratios)
            parts.append(part)
        if self._traits.potential == EXACT:
            return math.exp(reduce(np.logaddexp, parts) / ((self.degree(instance.machines) or 0) + 1))
        return tuple(self._potentials(instance, where[None], times[None])[0].tolist())

    def exact_costs(self, queue: Queue) -> list[Fraction]:
        rounded = self._policy(queue.machines)
        count = len(queue.jobs)
        degree = rounded.degree
        policy = SimpleNamespace(degree=rounded.degree, factor=Fraction(rounded.factor))
        costs = [Fraction(0)] * count
        ahead = dict[int, Fraction]()
        shared = self._shared(queue)
        for place, (band, index) in enumerate(self._in_order(queue)):
            work = queue.times[index]
            cost = self._exact(work, ahead.get(band, 0), count - 1 - place, shared, policy)
            costs[index] = cost * queue.ratios[index] if degree > 1 else cost
            ahead[band] = ahead.get(band, 0) + work
        return costs

    def _in_order(self, queue: Queue) -> list[tuple[int, int]]:
        """The band of each job, and its index in the queue, in the machine's order."""
        return self._measure(queue)[2][["band", "job"]].tolist()

    def _policy(self, machines: int) -> Policy:
        """A new one, since it has scratch space that threads must not share."""
        traits = self._traits
        degree = self.degree(machines) or 1
        policy = Policy(BUILT_IN, traits.order, traits.potential, degree, ratio_limit(self, machines))
        policy.load_only = traits.needs == LOAD
        policy.polynomial = traits.needs == POLYNOMIAL
        policy.ordered = traits.needs == ORDER
        policy.pads = traits.pads
        policy.shares = traits.shares
        self._set_constants(policy, machines)
        return policy

    def _set_constants(self, policy: Policy, machines: int) -> None:
        """Set what the formula needs beyond its degree."""

    def _measure(self, queue: Queue) -> tuple[Floats, float, Records]:
        """The completion times, the logarithm of the machine's part of an exact potential, and the sorted slots."""
        work, ratios = checked_columns(queue)
        return self._measure_columns(self._policy(queue.machines), work, ratios)

    def _measure_columns(self, policy: Policy, work: Floats, ratios: Floats) -> tuple[Floats, float, Records]:
        count = len(work)
        slots = np.zeros(3 * count, SLOT)
        sums = np.zeros(policy.degree + 2)
        times = np.empty(count)
        line_up(policy.order, work, ratios, slots)
        slots = slots[:count]
        load = add_up(slots)
        if self._traits.survey:
            self._traits.survey(policy, slots, load, sums)
        behind = np.arange(count)[::-1]
        base, stretch = self._traits.terms(policy, slots["work"], load, slots["ahead"], behind, slots["stretch"])
        ratio: Any = slots["ratio"]  # the rule is written for one job, and NumPy applies it to all
        times[slots["job"]] = completion(policy, base, stretch, ratio)
        log_potential = self._traits.log_potential
        return times, log_potential(policy, slots, load, sums) if count and log_potential else -math.inf, slots

    def _potentials(self, instance: Instance, assignments: Ints, times: Floats) -> Floats:
        """For a potential that is a list: a row for each assignment, given its completion `times`.

        By default it holds the sorted pairs (time, index).
        """
        spread = times * 8193.0  # rounded to 40 bits, so that pairs that tie are ordered by index
        order = (spread - (spread - times)).argsort(axis=1, kind="stable")
        return np.stack([np.take_along_axis(times, order, 1), order], axis=2).reshape(len(times), -1)

    def _shared(self, queue: Queue) -> Any:
        """What `_exact` needs of the whole machine."""
        return queue.load

    def _exact(self, work: Fraction, ahead: Fraction | int, behind: int, shared: Any, policy: Any) -> Fraction:
        """P^d/ρ for a mechanism with a degree, and P for the others. By default, `terms` stays in fractions."""
        base, stretch = self._traits.terms(policy, work, shared, ahead, behind, 1)
        return base**policy.degree * Fraction(stretch)


class WithDegree(BuiltIn):
    def __init__(self, d: int | None = None) -> None:
        self.d = check_degree(d)

    def degree(self, machines: int) -> int:
        return self.d or default_degree(machines)


def check_degree(d: int | None) -> int | None:
    return None if d is None else require_whole("the degree d", d, 2, MAX_DEGREE)


def default_degree(machines: int) -> int:
    """max(2, ⌈log₂ m⌉)"""
    return max(2, (int(machines) - 1).bit_length())
