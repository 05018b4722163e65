"""EQUI: processor sharing. `builtin` defines the letters."""

import math

import numpy as np

from machines.arrays import Floats
from machines.compiler import inline, kernel
from machines.errors import require_whole
from machines.mechanisms.builtin import BuiltIn
from machines.mechanisms.policy import Policy
from machines.mechanisms.slots import Slots
from machines.mechanisms.traits import (
    EXACT,
    ORDER,
    SHORTEST_FIRST,
    Traits,
)


@inline
def terms(policy: Policy, work: float, load: float, ahead: float, behind: int, stretch: float) -> tuple[float, float]:
    return ahead + work * (behind + 1), 1.0


@kernel
def log_potential(policy: Policy, slots: Slots, load: float, sums: Floats) -> float:
    total = 0.0
    for place in range(len(slots)):
        slot = slots[place]
        total += terms(policy, slot.work, load, slot.ahead, len(slots) - 1 - place, 1.0)[0] + slot.work
    return math.log(total / 2)


class Equi(BuiltIn):
    """P = Σ_v min(w_v, w) over the machine's jobs v: equal shares. The potential is ½·Σ (P+w) over all jobs."""

    name = "equi"
    anonymous = True
    _traits = Traits(
        terms=terms,
        needs=ORDER,
        order=SHORTEST_FIRST,
        potential=EXACT,
        pads=False,
        shares=True,
        log_potential=log_potential,
    )

    def anarchy_bound(self, machines: int, jobs: int) -> float:
        """3·(⌊log₃ n⌋ + 1) for n jobs: no equilibrium ends later than so many times the optimal makespan.

        It is the same for any number of `machines`. `docs/research/bounds.md` has the proof, which is unreviewed.
        """
        require_whole("machines", machines, 1)
        return 3.0 * len(np.base_repr(require_whole("jobs", jobs, 1), 3))
