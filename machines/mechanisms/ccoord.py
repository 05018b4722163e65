"""CCOORD, of Caragiannis. `builtin` defines the letters."""

import math
from fractions import Fraction
from typing import Any

from machines.arrays import Floats
from machines.compiler import inline, kernel
from machines.mechanisms.base import Queue
from machines.mechanisms.builtin import WithDegree
from machines.mechanisms.policy import Policy
from machines.mechanisms.powers import power
from machines.mechanisms.slots import Slots
from machines.mechanisms.traits import (
    EXACT,
    POLYNOMIAL,
    UNORDERED,
    Traits,
)


@inline
def terms(policy: Policy, work: float, load: float, ahead: float, behind: int, stretch: float) -> tuple[float, float]:
    return load * policy.factor, stretch


@kernel
def survey(policy: Policy, slots: Slots, load: float, sums: Floats) -> None:
    """The coefficients are the complete symmetric sums h_k of the jobs' shares."""
    for order in range(len(sums)):
        sums[order] = order == 0
    inverse = 1.0 / load
    for place in range(len(slots)):
        share = slots[place].work * inverse
        last = 1.0
        for order in range(1, len(sums)):
            last = sums[order] + share * last
            sums[order] = last
    for place in range(len(slots)):
        slots[place].stretch = sums[len(sums) - 2]


@kernel
def log_potential(policy: Policy, slots: Slots, load: float, sums: Floats) -> float:
    """That of any polynomial, from its last coefficient."""
    total = power(policy.factor, policy.degree) * sums[policy.degree + 1]
    return (policy.degree + 1) * math.log(load) + math.log(total)


class CCoord(WithDegree):
    """P = (ρ·d!·h_d)^(1/d), where h_k sums all monomials of degree k in the machine's times.

    The potential is Φ^(1/(d+1)), where Φ sums d!·h_(d+1) over the machines.

    Args:
        d: The degree. By default it is log₂ of the machines, rounded up, and at least 2.
    """

    name = "ccoord"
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

    def _set_constants(self, policy: Policy, machines: int) -> None:
        policy.factor = math.factorial(policy.degree) ** (1 / policy.degree)

    def _shared(self, queue: Queue) -> Any:
        sums = [1] + [0] * self.degree(queue.machines)
        for work in queue.times:
            for order in range(1, len(sums)):
                sums[order] += work * sums[order - 1]
        return sums[-1]

    def _exact(self, work: Fraction, ahead: Fraction | int, behind: int, shared: Any, policy: Any) -> Fraction:
        degree = policy.degree
        return math.factorial(degree) * shared
