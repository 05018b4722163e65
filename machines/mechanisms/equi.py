"""EQUI: processor sharing. `builtin` defines the letters."""

import math

from machines.arrays import Floats
from machines.compiler import inline, kernel
from machines.mechanisms.builtin import BuiltIn
from machines.mechanisms.policy import EQUI, EXACT, SHORTEST_FIRST, Policy
from machines.mechanisms.slots import Slots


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

    name, anonymous = "equi", True
    _formula, _order, _potential = EQUI, SHORTEST_FIRST, EXACT
    _terms = staticmethod(terms)
    _log_potential = staticmethod(log_potential)
