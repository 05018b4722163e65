"""The built-in mechanisms: their properties, potentials and definitions in exact arithmetic.

For a job on a machine, w is its time there, q its least time anywhere, ρ = w/q, L the machine's load with the job,
A the load ahead of it in the stated order, m the number of machines and d the degree. Ties in an order go to the lower
job index. The floating-point forms are in `machines.kernels.formulas`.
"""

import math
from abc import abstractmethod
from fractions import Fraction
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from machines.arrays import Floats, Ints
from machines.errors import require_whole
from machines.instance import Instance
from machines.kernels import formulas
from machines.kernels.jit import entry
from machines.mechanisms.base import Mechanism, Potential, Queue, queues, ratio_limit

MAX_DEGREE = 64


class BuiltIn(Mechanism):
    """A mechanism that the kernels know."""

    preemptive = True
    has_potential = True
    _kind: int
    _scalar_potential = False

    def completion_times(self, queue: Queue) -> Floats:
        return self._measure(queue)[0]

    def potential(self, instance: Instance, assignment: ArrayLike) -> Potential | None:
        if not self.has_potential:
            return None
        where, times, parts = np.asarray(assignment), np.zeros(instance.jobs), [-np.inf]
        for _, queue in queues(instance, where):
            times[queue.jobs], part = self._measure(queue)
            parts.append(part)
        if self._scalar_potential:
            return math.exp(reduce(np.logaddexp, parts) / ((self.degree(instance.machines) or 0) + 1))
        return tuple(self._potentials(instance, where[None], times[None])[0].tolist())

    def exact_costs(self, queue: Queue) -> list[Fraction]:
        degree, count = self.degree(queue.machines) or 1, len(queue.jobs)
        keys = [(*self._exact_key(queue.times[index], queue.ratios[index]), index) for index in range(count)]
        costs, ahead, shared = [Fraction(0)] * count, dict.fromkeys((key[0] for key in keys), 0), self._shared(queue)
        for place, (band, _, index) in enumerate(sorted(keys)):
            work = queue.times[index]
            cost = self._exact(work, ahead[band], count - 1 - place, shared, degree)
            costs[index] = cost * queue.ratios[index] if degree > 1 else cost
            ahead[band] += work
        return costs

    def _policy(self, machines: int) -> formulas.Policy:
        degree = self.degree(machines) or 1
        return formulas.Policy(self._kind, degree, self._factor(machines), ratio_limit(self, machines))

    def _measure(self, queue: Queue) -> tuple[Floats, float]:
        policy, count = self._policy(queue.machines), len(queue.jobs)
        work, ratios, out = np.array(queue.times, dtype=float), np.array(queue.ratios, dtype=float), np.empty(count)
        arguments = policy, work, ratios, np.empty(count + 1, formulas.SLOT), np.zeros(policy.degree + 2), out
        return out, entry(formulas.machine_times, *arguments)(*arguments)

    def _potentials(self, instance: Instance, assignments: Ints, times: Floats) -> Floats:
        """A row for each assignment, given its completion `times`. Rows compare as the potentials do."""
        if not self._scalar_potential:  # the sorted (time, index) pairs
            order = times.argsort(axis=1, kind="stable")
            return np.stack([np.take_along_axis(times, order, 1), order], axis=2).reshape(len(times), -1)
        policy, jobs, out = self._policy(instance.machines), instance.jobs, np.empty(len(assignments))
        scratch = np.empty(jobs + 1, formulas.SLOT), np.zeros(policy.degree + 2), np.empty((3, jobs))
        formulas.assignment_potentials(policy, assignments, instance.times[np.arange(jobs), assignments], *scratch, out)
        return out[:, None]

    def _factor(self, machines: int) -> float:
        return 1.0

    def _exact_key(self, work: Fraction, ratio: Fraction) -> tuple[int, Fraction | int]:
        """The band and the key of a job in the machine's order."""
        return 0, work

    def _shared(self, queue: Queue) -> Any:
        """What `_exact` needs of the whole machine."""
        return queue.load

    @abstractmethod
    def _exact(self, work: Fraction, ahead: Fraction | int, behind: int, shared: Any, degree: int) -> Fraction:
        """P^d/ρ for a mechanism with a degree, and P for the others."""


class WithDegree(BuiltIn):
    def __init__(self, d: int | None = None) -> None:
        self.d = check_degree(d)

    def degree(self, machines: int) -> int:
        return self.d or default_degree(machines)


def check_degree(d: int | None) -> int | None:
    return None if d is None else require_whole("the degree d", d, 2, MAX_DEGREE)


def default_degree(machines: int) -> int:
    """max(2, ⌈log₂ m⌉)"""
    return max(2, (machines - 1).bit_length())


class DCoord(WithDegree):
    """P = (Λ_u/q)^(1/d), with Λ_u = (d·(L^(d+1) − (L−w)^(d+1)) + w^(d+1))/(d+1).

    The potential is Φ^(1/(d+1)), where Φ sums (d·L^(d+1) + Σ w^(d+1))/(d+1) over the machines.
    """

    name, anonymous, _kind, _scalar_potential = "dcoord", True, formulas.DCOORD, True

    def anarchy_bound(self, machines: int) -> float:
        """The paper's bound on any equilibrium's maximum completion time, as a multiple of the optimal makespan."""
        d = self.degree(machines)
        return d ** (1 / d) * (machines ** (1 / (d + 1)) * (d + 1) / math.log(2) + 1)

    def stability_bound(self, machines: int) -> float:
        """The paper's bound for the equilibrium of least potential."""
        d = self.degree(machines)
        return d ** (1 / d) * ((machines * (d + 1) / d) ** (1 / (d + 1)) + 1)

    def _exact(self, work: Fraction, ahead: Fraction | int, behind: int, shared: Any, degree: int) -> Fraction:
        top = degree + 1
        return (degree * (shared**top - (shared - work) ** top) + work**top) / (top * work)


class CCoord(WithDegree):
    """P = (ρ·d!·h_d)^(1/d), where h_k sums all monomials of degree k in the machine's times.

    The potential is Φ^(1/(d+1)), where Φ sums d!·h_(d+1) over the machines.
    """

    name, anonymous, _kind, _scalar_potential = "ccoord", True, formulas.CCOORD, True

    def _factor(self, machines: int) -> float:
        return math.factorial(self.degree(machines)) ** (1 / self.degree(machines))

    def _shared(self, queue: Queue) -> Any:
        sums = [1] + [0] * self.degree(queue.machines)
        for work in queue.times:
            for order in range(1, len(sums)):
                sums[order] += work * sums[order - 1]
        return sums[-1]

    def _exact(self, work: Fraction, ahead: Fraction | int, behind: int, shared: Any, degree: int) -> Fraction:
        return math.factorial(degree) * shared


class ACoord(WithDegree):
    """P = ρ^(1/d)·(A+w), in order of job index. The potential is the completion times in that order."""

    name, anonymous, _kind = "acoord", False, formulas.ACOORD

    def _exact_key(self, work: Fraction, ratio: Fraction) -> tuple[int, Fraction | int]:
        return 0, 0

    def _exact(self, work: Fraction, ahead: Fraction | int, behind: int, shared: Any, degree: int) -> Fraction:
        return (ahead + work) ** degree

    def _potentials(self, instance: Instance, assignments: Ints, times: Floats) -> Floats:
        return times


class BCoord(WithDegree):
    """P = ρ^(1/d)·L. It has no potential."""

    name, anonymous, has_potential, _kind = "bcoord", True, False, formulas.BCOORD

    def _exact(self, work: Fraction, ahead: Fraction | int, behind: int, shared: Any, degree: int) -> Fraction:
        return shared**degree


class Balance(WithDegree):
    """P = (((A+w)^(d+1) − A^(d+1))/q)^(1/d), shortest first. It refuses ρ > m.

    The potential is the sorted pairs ((q·P^d)^(1/(d+1)), index).
    """

    name, anonymous, _kind = "balance", False, formulas.BALANCE

    def max_ratio(self, machines: int) -> float:
        return machines

    def _exact(self, work: Fraction, ahead: Fraction | int, behind: int, shared: Any, degree: int) -> Fraction:
        return ((ahead + work) ** (degree + 1) - ahead ** (degree + 1)) / work

    def _potentials(self, instance: Instance, assignments: Ints, times: Floats) -> Floats:
        scaled = times * (instance.least / np.maximum(times, instance.least)) ** (
            1 / (self.degree(instance.machines) + 1)
        )
        # Rounded to 40 bits, so that pairs that tie exactly are ordered by index and not by rounding error.
        spread = scaled * 8193.0
        return super()._potentials(instance, assignments, spread - (spread - scaled))


class _InTurn(BuiltIn):
    anonymous, preemptive = False, False

    def _exact(self, work: Fraction, ahead: Fraction | int, behind: int, shared: Any, degree: int) -> Fraction:
        return ahead + work


class ShortestFirst(_InTurn):
    """P = A+w, shortest first. The potential is the sorted pairs (P, index)."""

    name, _kind = "shortest-first", formulas.SHORTEST


class LongestFirst(_InTurn):
    """P = A+w, longest first. Some games have no equilibrium."""

    name, has_potential, _kind = "longest-first", False, formulas.LONGEST

    def _exact_key(self, work: Fraction, ratio: Fraction) -> tuple[int, Fraction | int]:
        return 0, -work


class AFJMS1(_InTurn):
    """P = A+w, in order of ρ. Some games have no equilibrium."""

    name, has_potential, _kind = "afjms1", False, formulas.AFJMS1

    def _exact_key(self, work: Fraction, ratio: Fraction) -> tuple[int, Fraction | int]:
        return 0, ratio


class AFJMS2(BuiltIn):
    """P = b·(A+w), with b = ⌊log₂ m⌋+1, shortest first among the jobs of one band ⌊log₂ ρ⌋. It refuses ρ > m.

    The potential is the sorted pairs (P, index).
    """

    name, anonymous, _kind = "afjms2", False, formulas.AFJMS2

    def max_ratio(self, machines: int) -> float:
        return machines

    def _factor(self, machines: int) -> float:
        return float(machines.bit_length())

    def _shared(self, queue: Queue) -> Any:
        return queue.machines.bit_length()

    def _exact_key(self, work: Fraction, ratio: Fraction) -> tuple[int, Fraction | int]:
        return int(ratio).bit_length() - 1, work

    def _exact(self, work: Fraction, ahead: Fraction | int, behind: int, shared: Any, degree: int) -> Fraction:
        return shared * (ahead + work)


class Makespan(BuiltIn):
    """P = L. The potential is the loads, sorted downward."""

    name, anonymous, _kind = "makespan", True, formulas.MAKESPAN

    def _exact(self, work: Fraction, ahead: Fraction | int, behind: int, shared: Any, degree: int) -> Fraction:
        return shared

    def _potentials(self, instance: Instance, assignments: Ints, times: Floats) -> Floats:
        loads = np.zeros((len(times), instance.machines + 1))  # the last column takes the jobs at -1
        np.put_along_axis(loads, assignments, times, axis=1)
        return -np.sort(-loads[:, :-1], axis=1)


class Equi(BuiltIn):
    """P = Σ_v min(w_v, w) over the machine's jobs v: equal shares. The potential is ½·Σ (P+w) over all jobs."""

    name, anonymous, _kind, _scalar_potential = "equi", True, formulas.EQUI, True

    def _exact(self, work: Fraction, ahead: Fraction | int, behind: int, shared: Any, degree: int) -> Fraction:
        return ahead + work * (behind + 1)


BUILT_IN: dict[str, type[BuiltIn]] = {
    kind.name: kind  # type: ignore[type-abstract]
    for kind in (DCoord, CCoord, ACoord, BCoord, Balance, AFJMS1, AFJMS2, Makespan, ShortestFirst, LongestFirst, Equi)
}


def compiled(mechanism: Mechanism) -> BuiltIn | None:
    """The mechanism, if the kernels can stand in for it. A subclass may change anything, so they cannot for that."""
    return mechanism if isinstance(mechanism, BuiltIn) and type(mechanism) in BUILT_IN.values() else None
