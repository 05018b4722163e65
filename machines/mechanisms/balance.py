"""Balance, of Cohen, Dürr and Thang. `builtin` defines the letters."""

import numpy as np

from machines.arrays import Floats, Ints
from machines.compiler import inline
from machines.instance import Instance
from machines.mechanisms.builtin import WithDegree
from machines.mechanisms.policy import Policy
from machines.mechanisms.powers import geometric
from machines.mechanisms.traits import (
    BY_JOB,
    ORDER,
    SHORTEST_FIRST,
    Traits,
)


@inline
def terms(policy: Policy, work: float, load: float, ahead: float, behind: int, stretch: float) -> tuple[float, float]:
    return ahead + work, geometric(ahead / (ahead + work), policy.degree)


@inline
def entry(policy: Policy, work: float, ahead: float) -> float:
    base, stretch = terms(policy, work, 0.0, ahead, 0, 1.0)
    return base * (stretch * work / base) ** (1.0 / (policy.degree + 1))


class Balance(WithDegree):
    """P = (((A+w)^(d+1) − A^(d+1))/q)^(1/d), shortest first. It refuses ρ > m.

    The potential is the sorted pairs ((q·P^d)^(1/(d+1)), index).

    Args:
        d: The degree. By default it is log₂ of the machines, rounded up, and at least 2.
    """

    name = "balance"
    anonymous = False
    _traits = Traits(terms=terms, needs=ORDER, order=SHORTEST_FIRST, potential=BY_JOB, pads=True, entry=entry)

    def _set_constants(self, policy: Policy, machines: int) -> None:
        policy.lean = policy.degree + 1

    def max_ratio(self, machines: int) -> float:
        return machines

    def _potentials(self, instance: Instance, assignments: Ints, times: Floats) -> Floats:
        scaled = times * (instance.least / np.maximum(times, instance.least)) ** (
            1 / (self.degree(instance.machines) + 1)
        )
        return super()._potentials(instance, assignments, scaled)

    def _settles_in_order(self, instance: Instance) -> bool:
        return True
