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

from machines.arrays import Floats, Ints, Records
from machines.errors import require_whole
from machines.instance import Instance
from machines.kernels import lcoord, policy, pricing
from machines.kernels.policy import Policy
from machines.kernels.slots import SLOT
from machines.mechanisms.base import Mechanism, Potential, Queue, queues, ratio_limit

MAX_DEGREE = 64
_POLICIES: dict[Any, Policy] = {}


class BuiltIn(Mechanism):
    """A mechanism that the kernels know, by the three traits of `machines.kernels.policy`."""

    preemptive = True
    has_potential = True
    _formula: int
    _order = policy.UNORDERED
    _potential = policy.BY_JOB

    def completion_times(self, queue: Queue) -> Floats:
        return self._measure(queue)[0]

    def potential(self, instance: Instance, assignment: ArrayLike) -> Potential | None:
        if not self.has_potential:
            return None
        where, times, parts = np.asarray(assignment), np.zeros(instance.jobs), [-np.inf]
        for _, queue in queues(instance, where):
            times[queue.jobs], part, _ = self._measure(queue)
            parts.append(part)
        if self._potential == policy.EXACT:
            return math.exp(reduce(np.logaddexp, parts) / ((self.degree(instance.machines) or 0) + 1))
        return tuple(self._potentials(instance, where[None], times[None])[0].tolist())

    def exact_costs(self, queue: Queue) -> list[Fraction]:
        degree, count = self.degree(queue.machines) or 1, len(queue.jobs)
        costs, ahead, shared = [Fraction(0)] * count, dict[int, Fraction](), self._shared(queue)
        for place, (band, index) in enumerate(self._in_order(queue)):
            work = queue.times[index]
            cost = self._exact(work, ahead.get(band, 0), count - 1 - place, shared, degree)
            costs[index] = cost * queue.ratios[index] if degree > 1 else cost
            ahead[band] = ahead.get(band, 0) + work
        return costs

    def _in_order(self, queue: Queue) -> list[tuple[int, int]]:
        """The band of each job, and its index in the queue, in the machine's order."""
        return self._measure(queue)[2][["band", "job"]].tolist()

    def _policy(self, machines: int) -> Policy:
        key = type(self), self.degree(machines) or 1, ratio_limit(self, machines), machines
        if key not in _POLICIES:
            potential = self._potential if self.has_potential else policy.NO_POTENTIAL
            traits = Policy(self._formula, self._order, potential, *key[1:3])
            self._complete(traits, machines)
            _POLICIES[key] = traits
        return _POLICIES[key]

    def _complete(self, traits: Policy, machines: int) -> None:
        """Set what the formula needs beyond its degree."""

    def _measure(self, queue: Queue) -> tuple[Floats, float, Records]:
        """The completion times, the logarithm of the machine's part of an exact potential, and the sorted slots."""
        traits, count = self._policy(queue.machines), len(queue.jobs)
        work, ratios = np.array(queue.times, dtype=float), np.array(queue.ratios, dtype=float)
        slots, times = np.empty(count + 1, SLOT), np.empty(count)
        potential = pricing.machine_times(traits, work, ratios, slots, np.zeros(traits.degree + 2), times)
        return times, potential, slots[:count]

    def _potentials(self, instance: Instance, assignments: Ints, times: Floats) -> Floats:
        """A row for each assignment, given its completion `times`. Rows compare as the potentials do."""
        if self._potential != policy.EXACT:  # the sorted (time, index) pairs
            spread = times * 8193.0  # rounded to 40 bits, so that pairs that tie are ordered by index
            order = (spread - (spread - times)).argsort(axis=1, kind="stable")
            return np.stack([np.take_along_axis(times, order, 1), order], axis=2).reshape(len(times), -1)
        traits, jobs, out = self._policy(instance.machines), instance.jobs, np.empty(len(assignments))
        scratch = np.empty(jobs + 1, SLOT), np.zeros(traits.degree + 2), np.empty((3, jobs))
        rows = np.ascontiguousarray(assignments, np.int64)
        pricing.assignment_potentials(traits, rows, instance.times[np.arange(jobs), rows], *scratch, out)
        return out[:, None]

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

    name, anonymous = "dcoord", True
    _formula, _potential = policy.DCOORD, policy.EXACT

    def anarchy_bound(self, machines: int) -> float:
        """The paper's bound on any equilibrium's maximum completion time, as a multiple of the optimal makespan."""
        d = self.degree(machines)
        return d ** (1 / d) * (machines ** (1 / (d + 1)) * (d + 1) / math.log(2) + 1)

    def stability_bound(self, machines: int) -> float:
        """The paper's bound for the equilibrium of least potential."""
        d = self.degree(machines)
        return d ** (1 / d) * ((machines * (d + 1) / d) ** (1 / (d + 1)) + 1)

    def _complete(self, traits: Policy, machines: int) -> None:
        traits.lean = traits.degree

    def _exact(self, work: Fraction, ahead: Fraction | int, behind: int, shared: Any, degree: int) -> Fraction:
        top = degree + 1
        return (degree * (shared**top - (shared - work) ** top) + work**top) / (top * work)


class CCoord(WithDegree):
    """P = (ρ·d!·h_d)^(1/d), where h_k sums all monomials of degree k in the machine's times.

    The potential is Φ^(1/(d+1)), where Φ sums d!·h_(d+1) over the machines.
    """

    name, anonymous = "ccoord", True
    _formula, _potential = policy.CCOORD, policy.EXACT

    def _complete(self, traits: Policy, machines: int) -> None:
        traits.factor = math.factorial(traits.degree) ** (1 / traits.degree)

    def _shared(self, queue: Queue) -> Any:
        sums = [1] + [0] * self.degree(queue.machines)
        for work in queue.times:
            for order in range(1, len(sums)):
                sums[order] += work * sums[order - 1]
        return sums[-1]

    def _exact(self, work: Fraction, ahead: Fraction | int, behind: int, shared: Any, degree: int) -> Fraction:
        return math.factorial(degree) * shared


class LCoord(WithDegree):
    """The member of M(d) with γ(t) = d!·max(t)/∏t!, the least that the paper's proof of feasibility allows.

    It is this project's own, and not in the paper: `docs/lcoord.md` derives it. The potential is Φ^(1/(d+1)).
    """

    name, anonymous = "lcoord", True
    _formula, _potential = policy.LCOORD, policy.EXACT

    def anarchy_bound(self, machines: int) -> float:
        """The paper's bound for DCOORD, whose proof carries over."""
        return DCoord(self.d).anarchy_bound(machines)

    def stability_bound(self, machines: int) -> float:
        """The bound for the equilibrium of least potential, as a multiple of the optimal makespan."""
        d = self.degree(machines)
        return d ** (1 / d) * ((machines * (d + 1)) ** (1 / (d + 1)) + 1)

    def _complete(self, traits: Policy, machines: int) -> None:
        traits.constants, traits.scratch = lcoord.constants(traits.degree), lcoord.scratch(traits.degree)

    def _shared(self, queue: Queue) -> Any:
        return list(queue.times)

    def _exact(self, work: Fraction, ahead: Fraction | int, behind: int, shared: Any, degree: int) -> Fraction:
        others = list(shared)
        others.remove(work)
        return (_least_lambda(shared, degree) - _least_lambda(others, degree)) / work


def _least_lambda(times: list[Fraction], degree: int) -> Fraction:
    """LCOORD's Λ of one machine: L^(d+1), less d! times the terms of degree d+1 of each cut-off exponential."""
    total = Fraction(sum(times)) ** (degree + 1)
    for cut in range(1, degree + 1):
        series = [Fraction(1)] + [Fraction(0)] * (degree + 1)
        for work in times:
            terms = [Fraction(work) ** k / math.factorial(k) for k in range(cut + 1)]
            for order in range(degree + 1, 0, -1):
                series[order] += sum(terms[k] * series[order - k] for k in range(1, min(cut, order) + 1))
        total -= math.factorial(degree) * series[-1]
    return total


class ACoord(WithDegree):
    """P = ρ^(1/d)·(A+w), in order of job index. The potential is the completion times in that order."""

    name, anonymous = "acoord", False
    _formula, _order = policy.IN_TURN, policy.BY_INDEX

    def _exact(self, work: Fraction, ahead: Fraction | int, behind: int, shared: Any, degree: int) -> Fraction:
        return (ahead + work) ** degree

    def _potentials(self, instance: Instance, assignments: Ints, times: Floats) -> Floats:
        return times


class BCoord(WithDegree):
    """P = ρ^(1/d)·L. It has no potential."""

    name, anonymous, has_potential = "bcoord", True, False
    _formula = policy.LOAD

    def _exact(self, work: Fraction, ahead: Fraction | int, behind: int, shared: Any, degree: int) -> Fraction:
        return shared**degree


class Balance(WithDegree):
    """P = (((A+w)^(d+1) − A^(d+1))/q)^(1/d), shortest first. It refuses ρ > m.

    The potential is the sorted pairs ((q·P^d)^(1/(d+1)), index).
    """

    name, anonymous = "balance", False
    _formula, _order = policy.BALANCE, policy.SHORTEST_FIRST

    def _complete(self, traits: Policy, machines: int) -> None:
        traits.lean = traits.degree + 1

    def max_ratio(self, machines: int) -> float:
        return machines

    def _exact(self, work: Fraction, ahead: Fraction | int, behind: int, shared: Any, degree: int) -> Fraction:
        return ((ahead + work) ** (degree + 1) - ahead ** (degree + 1)) / work

    def _potentials(self, instance: Instance, assignments: Ints, times: Floats) -> Floats:
        scaled = times * (instance.least / np.maximum(times, instance.least)) ** (
            1 / (self.degree(instance.machines) + 1)
        )
        return super()._potentials(instance, assignments, scaled)


class _InTurn(BuiltIn):
    anonymous, preemptive = False, False
    _formula = policy.IN_TURN

    def _exact(self, work: Fraction, ahead: Fraction | int, behind: int, shared: Any, degree: int) -> Fraction:
        return ahead + work


class ShortestFirst(_InTurn):
    """P = A+w, shortest first. The potential is the sorted pairs (P, index)."""

    name, _order = "shortest-first", policy.SHORTEST_FIRST


class LongestFirst(_InTurn):
    """P = A+w, longest first. Some games have no equilibrium."""

    name, has_potential, _order = "longest-first", False, policy.LONGEST_FIRST


class AFJMS1(_InTurn):
    """P = A+w, in order of ρ. Some games have no equilibrium."""

    name, has_potential, _order = "afjms1", False, policy.BY_RATIO


class AFJMS2(BuiltIn):
    """P = b·(A+w), with b = ⌊log₂ m⌋+1, shortest first among the jobs of one band ⌊log₂ ρ⌋. It refuses ρ > m.

    The potential is the sorted pairs (P, index).
    """

    name, anonymous = "afjms2", False
    _formula, _order = policy.IN_TURN, policy.IN_BANDS

    def max_ratio(self, machines: int) -> float:
        return machines

    def _complete(self, traits: Policy, machines: int) -> None:
        traits.factor = machines.bit_length()

    def _shared(self, queue: Queue) -> Any:
        return queue.machines.bit_length()

    def _exact(self, work: Fraction, ahead: Fraction | int, behind: int, shared: Any, degree: int) -> Fraction:
        return shared * (ahead + work)


class Makespan(BuiltIn):
    """P = L. The potential is the loads, sorted downward."""

    name, anonymous = "makespan", True
    _formula, _potential = policy.LOAD, policy.SORTED_LOADS

    def _exact(self, work: Fraction, ahead: Fraction | int, behind: int, shared: Any, degree: int) -> Fraction:
        return shared

    def _potentials(self, instance: Instance, assignments: Ints, times: Floats) -> Floats:
        loads = np.zeros((len(times), instance.machines + 1))  # the last column takes the jobs at -1
        np.put_along_axis(loads, assignments, times, axis=1)
        return -np.sort(-loads[:, :-1], axis=1)


class Equi(BuiltIn):
    """P = Σ_v min(w_v, w) over the machine's jobs v: equal shares. The potential is ½·Σ (P+w) over all jobs."""

    name, anonymous = "equi", True
    _formula, _order, _potential = policy.EQUI, policy.SHORTEST_FIRST, policy.EXACT

    def _exact(self, work: Fraction, ahead: Fraction | int, behind: int, shared: Any, degree: int) -> Fraction:
        return ahead + work * (behind + 1)


BUILT_IN: dict[str, type[BuiltIn]] = {
    kind.name: kind  # type: ignore[type-abstract]
    for kind in (
        DCoord,
        CCoord,
        ACoord,
        BCoord,
        Balance,
        AFJMS1,
        AFJMS2,
        Makespan,
        ShortestFirst,
        LongestFirst,
        Equi,
        LCoord,
    )
}


def compiled(mechanism: Mechanism) -> BuiltIn | None:
    """The mechanism, if the kernels can stand in for it. A subclass may change anything, so they cannot for that."""
    return mechanism if isinstance(mechanism, BuiltIn) and type(mechanism) in BUILT_IN.values() else None
