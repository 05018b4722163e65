"""The mechanisms under which a job ends after those ahead of it in an order. `builtin` defines the letters."""

from machines.arrays import Floats, Ints
from machines.compiler import inline
from machines.instance import Instance
from machines.mechanisms.builtin import BuiltIn, WithDegree
from machines.mechanisms.policy import BY_INDEX, BY_RATIO, IN_BANDS, IN_TURN, LONGEST_FIRST, SHORTEST_FIRST, Policy


@inline
def terms(policy: Policy, work: float, load: float, ahead: float, behind: int, stretch: float) -> tuple[float, float]:
    return policy.factor * (ahead + work), 1.0


class _InTurn(BuiltIn):
    anonymous, preemptive = False, False
    _formula = IN_TURN
    _terms = staticmethod(terms)


class ShortestFirst(_InTurn):
    """P = A+w, shortest first. The potential is the sorted pairs (P, index)."""

    name, _order = "shortest-first", SHORTEST_FIRST


class LongestFirst(_InTurn):
    """P = A+w, longest first. Some games have no equilibrium."""

    name, has_potential, _order = "longest-first", False, LONGEST_FIRST


class AFJMS1(_InTurn):
    """P = A+w, in order of ρ. Some games have no equilibrium."""

    name, has_potential, _order = "afjms1", False, BY_RATIO


class AFJMS2(BuiltIn):
    """P = b·(A+w), with b = ⌊log₂ m⌋+1, shortest first among the jobs of one band ⌊log₂ ρ⌋. It refuses ρ > m.

    The potential is the sorted pairs (P, index).
    """

    name, anonymous = "afjms2", False
    _formula, _order = IN_TURN, IN_BANDS
    _terms = staticmethod(terms)

    def max_ratio(self, machines: int) -> float:
        return machines

    def _complete(self, traits: Policy, machines: int) -> None:
        traits.factor = int(machines).bit_length()


class ACoord(WithDegree):
    """P = ρ^(1/d)·(A+w), in order of job index. The potential is the completion times in that order."""

    name, anonymous = "acoord", False
    _formula, _order = IN_TURN, BY_INDEX
    _terms = staticmethod(terms)

    def _potentials(self, instance: Instance, assignments: Ints, times: Floats) -> Floats:
        return times
