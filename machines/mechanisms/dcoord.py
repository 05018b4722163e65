"""DCOORD, of Caragiannis and Fanelli: the paper's formula, its stable form, and its potential.

The symbols are defined in `builtin.py`.
"""

import math
from fractions import Fraction
from typing import Any

from machines.arrays import Floats
from machines.compiler import inline, kernel
from machines.mechanisms.builtin import WithDegree
from machines.mechanisms.policy import Policy
from machines.mechanisms.powers import geometric, power
from machines.mechanisms.slots import Slots
from machines.mechanisms.traits import EXACT, LOAD, UNORDERED, Traits


@inline
def stretch_of(share: float, degree: int) -> float:
    """(d·Σ_{k=0..d} (1−x)^k + x^d)/(d+1), for the job's `share` x of the load.

    P = L·(ρ·stretch)^(1/d) is the paper's formula, with no difference of two large powers.
    """
    return (degree * geometric(1.0 - share, degree) + power(share, degree)) / (degree + 1)


@inline
def terms(policy: Policy, work: float, load: float, ahead: float, behind: int, stretch: float) -> tuple[float, float]:
    """The base and the stretch of a job's completion time, which is base·(ρ·stretch)^(1/d)."""
    return load, stretch_of(work / load, policy.degree)


@kernel
def log_potential(policy: Policy, slots: Slots, load: float, sums: Floats) -> float:
    """The logarithm of (d·L^(d+1) + Σ w^(d+1))/(d+1)."""
    degree = policy.degree
    inverse = 1.0 / load
    total = 0.0
    for place in range(len(slots)):
        total += power(slots[place].work * inverse, degree + 1)
    return (degree + 1) * math.log(load) + math.log((degree + total) / (degree + 1))


class DCoord(WithDegree):
    """P = (Λ_u/q)^(1/d), with Λ_u = (d·(L^(d+1) − (L−w)^(d+1)) + w^(d+1))/(d+1).

    The potential is Φ^(1/(d+1)), where Φ sums (d·L^(d+1) + Σ w^(d+1))/(d+1) over the machines.

    Args:
        d: The degree. By default it is log₂ of the machines, rounded up, and at least 2.

    Examples:
        >>> DCoord(2).degree(machines=64), DCoord().degree(machines=64)
        (2, 6)
    """

    name = "dcoord"
    anonymous = True
    _traits = Traits(terms=terms, needs=LOAD, order=UNORDERED, potential=EXACT, pads=True, log_potential=log_potential)

    def anarchy_bound(self, machines: int) -> float:
        """The paper's bound on any equilibrium's maximum completion time, as a multiple of the optimal makespan."""
        d = self.degree(machines)
        return d ** (1 / d) * (machines ** (1 / (d + 1)) * (d + 1) / math.log(2) + 1)

    def stability_bound(self, machines: int) -> float:
        """The paper's bound for the equilibrium of least potential."""
        d = self.degree(machines)
        return d ** (1 / d) * ((machines * (d + 1) / d) ** (1 / (d + 1)) + 1)

    def _set_constants(self, policy: Policy, machines: int) -> None:
        policy.lean = policy.degree

    def _exact(self, work: Fraction, ahead: Fraction | int, behind: int, shared: Any, policy: Any) -> Fraction:
        """The paper's Λ_u divided by w, in fractions. `shared` is the machine's load."""
        degree = policy.degree
        top = degree + 1
        return (degree * (shared**top - (shared - work) ** top) + work**top) / (top * work)
