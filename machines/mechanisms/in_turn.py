"""The mechanisms under which a job ends after those ahead of it in an order. `builtin` defines the letters."""

from machines.arrays import Floats, Ints
from machines.compiler import inline
from machines.errors import require_whole
from machines.instance import Instance
from machines.mechanisms.builtin import BuiltIn, WithDegree
from machines.mechanisms.orders import are_ordered_alike
from machines.mechanisms.policy import Policy
from machines.mechanisms.traits import (
    BY_INDEX,
    BY_JOB,
    BY_RATIO,
    IN_BANDS,
    LONGEST_FIRST,
    NO_POTENTIAL,
    ORDER,
    SHORTEST_FIRST,
    Traits,
)


@inline
def terms(policy: Policy, work: float, load: float, ahead: float, behind: int, stretch: float) -> tuple[float, float]:
    return policy.factor * (ahead + work), 1.0


@inline
def by_end(policy: Policy, work: float, ahead: float) -> float:
    return policy.factor * (ahead + work)


@inline
def by_index(policy: Policy, work: float, ahead: float) -> float:
    return 0.0


class ShortestFirst(BuiltIn):
    """P = A+w, shortest first. The potential is the sorted pairs (P, index)."""

    name = "shortest-first"
    anonymous = False
    preemptive = False
    _traits = Traits(terms=terms, needs=ORDER, order=SHORTEST_FIRST, potential=BY_JOB, pads=False, entry=by_end)

    def anarchy_bound(self, machines: int, jobs: int) -> float:
        """⌊log₂ n⌋ + 1 for n jobs: no equilibrium ends later than so many times the optimal makespan.

        It is the same for any number of `machines`. `docs/research/bounds.md` has the proof, which is unreviewed.
        """
        require_whole("machines", machines, 1)
        return float(require_whole("jobs", jobs, 1).bit_length())

    def _settles_in_order(self, instance: Instance) -> bool:
        return True


class LongestFirst(BuiltIn):
    """P = A+w, longest first. Some games have no equilibrium."""

    name = "longest-first"
    anonymous = False
    preemptive = False
    _traits = Traits(terms=terms, needs=ORDER, order=LONGEST_FIRST, potential=NO_POTENTIAL, pads=False)

    def _settles_in_order(self, instance: Instance) -> bool:
        return are_ordered_alike(instance, lambda times: -times)


class AFJMS1(BuiltIn):
    """P = A+w, in order of ρ. Some games have no equilibrium."""

    name = "afjms1"
    anonymous = False
    preemptive = False
    _traits = Traits(terms=terms, needs=ORDER, order=BY_RATIO, potential=NO_POTENTIAL, pads=False)

    def _settles_in_order(self, instance: Instance) -> bool:
        return are_ordered_alike(instance, lambda times: (times / instance.least[:, None]).round(12))


class AFJMS2(BuiltIn):
    """P = b·(A+w), with b = ⌊log₂ m⌋+1, shortest first among the jobs of one band ⌊log₂ ρ⌋. It refuses ρ > m.

    The potential is the sorted pairs (P, index).
    """

    name = "afjms2"
    anonymous = False
    _traits = Traits(terms=terms, needs=ORDER, order=IN_BANDS, potential=BY_JOB, pads=True, entry=by_end)

    def max_ratio(self, machines: int) -> float:
        return machines

    def _set_constants(self, policy: Policy, machines: int) -> None:
        policy.factor = int(machines).bit_length()


class ACoord(WithDegree):
    """P = ρ^(1/d)·(A+w), in order of job index. The potential is the completion times in that order.

    Args:
        d: The degree. By default it is log₂ of the machines, rounded up, and at least 2.
    """

    name = "acoord"
    anonymous = False
    _traits = Traits(terms=terms, needs=ORDER, order=BY_INDEX, potential=BY_JOB, pads=True, entry=by_index)

    def _settles_in_order(self, instance: Instance) -> bool:
        return True

    def _potentials(self, instance: Instance, assignments: Ints, times: Floats) -> Floats:
        return times
