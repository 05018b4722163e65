"""Makespan and BCOORD, under which a job ends with the whole load. `builtin` defines the letters."""

import numpy as np

from machines.arrays import Floats, Ints
from machines.compiler import inline
from machines.instance import Instance
from machines.mechanisms.builtin import BuiltIn, WithDegree
from machines.mechanisms.policy import Policy
from machines.mechanisms.traits import (
    LOAD,
    NO_POTENTIAL,
    SORTED_LOADS,
    UNORDERED,
    Traits,
)


@inline
def terms(policy: Policy, work: float, load: float, ahead: float, behind: int, stretch: float) -> tuple[float, float]:
    return load, 1.0


class Makespan(BuiltIn):
    """P = L. The potential is the loads, sorted downward."""

    name = "makespan"
    anonymous = True
    _traits = Traits(terms=terms, needs=LOAD, order=UNORDERED, potential=SORTED_LOADS, pads=False)

    def _potentials(self, instance: Instance, assignments: Ints, times: Floats) -> Floats:
        loads = np.zeros((len(times), instance.machines + 1))  # the last column takes the jobs at -1
        np.put_along_axis(loads, assignments, times, axis=1)
        return -np.sort(-loads[:, :-1], axis=1)


class BCoord(WithDegree):
    """P = ρ^(1/d)·L. It has no potential.

    Args:
        d: The degree. By default it is log₂ of the machines, rounded up, and at least 2.
    """

    name = "bcoord"
    anonymous = True
    _traits = Traits(terms=terms, needs=LOAD, order=UNORDERED, potential=NO_POTENTIAL, pads=True)
