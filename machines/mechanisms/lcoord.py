"""LCOORD, and its polynomial with no partitions. `docs/research/lcoord.md` derives it.

Work is in shares x of the machine's load. E_s(z) is the product, over a set of jobs, of the exponential series of x·z
cut off after the power s. So r!·[z^r] E_s is the chance that r draws from the jobs, by share, hit none more than s
times. Row s − 1 of a table holds E_s, for s from 1 to d, up to the power d + 1.

Small jobs enter all at once, through their power sums, and can be divided out again. That would lose digits for a job
with a share above 1/d, so those, which are fewer than d, are multiplied in one by one.
"""

import math
from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np

from machines.arrays import Floats
from machines.compiler import Matrix, inline, kernel
from machines.mechanisms.base import Queue
from machines.mechanisms.builtin import WithDegree
from machines.mechanisms.ccoord import log_potential
from machines.mechanisms.dcoord import DCoord
from machines.mechanisms.policy import Policy
from machines.mechanisms.slots import Slots
from machines.mechanisms.traits import (
    EXACT,
    POLYNOMIAL,
    UNORDERED,
    Traits,
)


@cache
def constants(degree: int) -> Floats:
    """For each s, a row of k·[z^k] ln e_s; then for each a row of [z^k] 1/e_s; and last the factorials.

    e_s is the exponential series cut off after the power s.
    """
    terms = [Fraction(1, math.factorial(power)) for power in range(degree + 2)]
    slopes = []
    inverses = []
    for cut in range(1, degree + 1):
        inverse = [Fraction(1)]
        for power in range(1, degree + 2):
            inverse.append(-sum((terms[k] * inverse[power - k] for k in range(1, min(cut, power) + 1)), Fraction()))
        # e_s' = e_s − z^s/s!, so z·(ln e_s)' = z − z^(s+1)/(s!·e_s)
        tail = [-terms[cut] * value for value in inverse[: degree + 1 - cut]]
        slopes.append([0, 1, *[0] * (cut - 1), *tail])
        inverses.append(inverse)
    return np.array([*slopes, *inverses, [1 / term for term in terms]], dtype=float)


def scratch(degree: int) -> Floats:
    """Room for the table of the small jobs, one for a larger set, and one more row."""
    return np.zeros((2 * degree + 1, degree + 2))


@inline
def terms(policy: Policy, work: float, load: float, ahead: float, behind: int, stretch: float) -> tuple[float, float]:
    return load, stretch


@kernel
def survey(policy: Policy, slots: Slots, load: float, sums: Floats) -> None:
    """Write the coefficients that `Traits` describes, and each job's stretch. The slots rise by work."""
    degree = policy.degree
    inverse = 1.0 / load
    small = len(slots)
    while small and slots[small - 1].work * degree > load:
        small -= 1
    _tabulate_small(policy, slots[:small], inverse)
    for place in range(small, len(slots)):
        _tabulate(policy, slots[small:], inverse, place - small)
        _join_coefficients(policy, sums)
        share = slots[place].work * inverse
        stretch = sums[0]
        for order in range(1, degree + 1):
            stretch = stretch * share + sums[order]
        slots[place].stretch = stretch
    _tabulate(policy, slots[small:], inverse, -1)
    _join_coefficients(policy, sums)
    _stretch_small(policy, slots[:small], inverse)


@kernel
def _tabulate_small(policy: Policy, slots: Slots, inverse: float) -> None:
    """E_s = exp(Σ_k [z^k] ln e_s · p_k · z^k), for the power sums p_k, by Newton's recurrence."""
    degree = policy.degree
    table = policy.scratch
    powers = policy.scratch[2 * policy.degree]
    for order in range(degree + 2):
        powers[order] = 0.0
    for place in range(len(slots)):
        share = slots[place].work * inverse
        term = 1.0
        for order in range(1, degree + 2):
            term *= share
            powers[order] += term
    for row in range(degree):
        table[row, 0] = 1.0
    for order in range(1, degree + 2):
        for row in range(degree):
            total = powers[1] * table[row, order - 1]
            for k in range(row + 2, order + 1):
                total += policy.constants[row, k] * powers[k] * table[row, order - k]
            table[row, order] = total / order


@kernel
def _tabulate(policy: Policy, large: Slots, inverse: float, left_out: int) -> None:
    """Fill the second table: the small jobs, and the large ones but for the one at `left_out`."""
    degree = policy.degree
    table = policy.scratch[policy.degree :]
    series = policy.scratch[2 * policy.degree]
    for row in range(degree):
        for order in range(degree + 2):
            table[row, order] = policy.scratch[row, order]
    for place in range(len(large)):
        if place == left_out:
            continue
        series[0] = 1.0
        for k in range(1, degree + 1):
            series[k] = series[k - 1] * large[place].work * inverse / k
        for row in range(degree):
            for order in range(degree + 1, 0, -1):
                total = table[row, order]
                for k in range(1, min(row + 1, order) + 1):
                    total += series[k] * table[row, order - k]
                table[row, order] = total


@inline
def _mean_of_max(table: Matrix, degree: int, least: int, draws: int) -> float:
    """The mean of max(`least`, the most hits on one job) over so many draws, divided by draws!."""
    whole = table[degree - 1, draws]
    total = least * whole
    for cut in range(least, draws):
        total += whole - table[cut - 1, draws]
    return total


@kernel
def _join_coefficients(policy: Policy, sums: Floats) -> None:
    """Those of a job that would join the second table's jobs, in their own shares."""
    degree = policy.degree
    table = policy.scratch[policy.degree :]
    factorials = policy.constants[2 * policy.degree]
    for draws in range(degree + 1):
        own = degree + 1 - draws
        sums[draws] = factorials[degree] / factorials[own] * _mean_of_max(table, degree, own, draws)
    sums[degree + 1] = 1.0
    for row in range(degree):
        sums[degree + 1] -= factorials[degree] * table[row, degree + 1]


@kernel
def _stretch_small(policy: Policy, slots: Slots, inverse: float) -> None:
    """Λ_u is Λ with the job less Λ without, and dividing E_s by the job's series makes that a polynomial in x."""
    degree = policy.degree
    table = policy.scratch[policy.degree :]
    factorials = policy.constants[2 * policy.degree]
    coefficients = policy.scratch[2 * degree]
    binomial = -1.0  # of (1 − (1−x)^(d+1))/x
    for k in range(1, degree + 2):
        total = 0.0
        binomial = -binomial * (degree + 2 - k) / k
        for row in range(degree):
            total += policy.constants[degree + row, k] * table[row, degree + 1 - k]
        coefficients[k] = factorials[degree] * total + binomial
    for place in range(len(slots)):
        share = slots[place].work * inverse
        stretch = 0.0
        for k in range(degree + 1, 0, -1):
            stretch = stretch * share + coefficients[k]
        slots[place].stretch = stretch


class LCoord(WithDegree):
    """The member of M(d) with γ(t) = d!·max(t)/∏t!, the least that the paper's proof of feasibility allows.

    It is this project's own, and not in the paper: `docs/research/lcoord.md` derives it. The potential is Φ^(1/(d+1)).

    Args:
        d: The degree. By default it is log₂ of the machines, rounded up, and at least 2.
    """

    name = "lcoord"
    anonymous = True
    _traits = Traits(
        terms=terms,
        needs=POLYNOMIAL,
        order=UNORDERED,
        potential=EXACT,
        pads=True,
        survey=survey,
        log_potential=log_potential,
    )

    def anarchy_bound(self, machines: int) -> float:
        """The paper's bound for DCOORD, whose proof carries over."""
        return DCoord(self.d).anarchy_bound(machines)

    def stability_bound(self, machines: int) -> float:
        """For the equilibrium of least potential. It is DCOORD's, by a proof of our own."""
        return DCoord(self.d).stability_bound(machines)

    def _set_constants(self, policy: Policy, machines: int) -> None:
        policy.constants = constants(policy.degree)
        policy.scratch = scratch(policy.degree)

    def _shared(self, queue: Queue) -> Any:
        return list(queue.times)

    def _exact(self, work: Fraction, ahead: Fraction | int, behind: int, shared: Any, policy: Any) -> Fraction:
        degree = policy.degree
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
