"""Traits: all that the kernels may assume of a built-in mechanism. Its own file declares them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

# What a quote needs of the other jobs on a machine.
#   LOAD: their load alone. The base is then the load, and the stretch falls with the job's work, from `lean` to 1.
#   POLYNOMIAL: the coefficients that `survey` writes. The base is then `factor` times the load.
#   ORDER: the load ahead in the order, with which the completion time rises, and the count of the jobs behind.
LOAD, POLYNOMIAL, ORDER = range(3)
# The order of the jobs on a machine.
UNORDERED, BY_INDEX, BY_RATIO, SHORTEST_FIRST, LONGEST_FIRST, IN_BANDS, BY_FORMULA = range(7)
# The potential: none; a number that changes as the mover's cost does; the sorted loads; or a list with one entry a job.
NO_POTENTIAL, EXACT, SORTED_LOADS, BY_JOB = range(4)

Part = Callable[..., Any]


@dataclass(frozen=True, kw_only=True)
class Traits:
    """The parts are kernels or inline functions.

    `terms(policy, work, load, ahead, behind, stretch)` gives the base and the stretch of a completion time, as `powers`
    defines them. `behind` counts the jobs after this one, and `stretch` is what `survey` gave the job.

    `survey(policy, slots, load, sums)` gives each sorted slot its stretch, and writes a polynomial's coefficients. A
    job that joins with the share x of the new load has the stretch Σ_r sums[r]·(1−x)^r·x^(d−r), and sums[d+1] is the
    machine's part of the potential over (factor^d·L^(d+1)).

    `log_potential(policy, slots, load, sums)` is the logarithm of a surveyed machine's part of an exact potential.
    `entry(policy, work, ahead)` is what a potential with one entry a job sorts that job by, before its index.
    """

    terms: Part
    needs: int
    order: int
    potential: int
    pads: bool  # a machine's last job can end after its load
    shares: bool = False  # each other job delays a job by its own work or by that job's, whichever is less
    survey: Part | None = None
    log_potential: Part | None = None
    entry: Part | None = None

    def __post_init__(self) -> None:
        pairs = {
            "an order": (self.order != UNORDERED, self.needs == ORDER, "needs=ORDER"),
            "survey": (self.survey is not None, self.needs == POLYNOMIAL, "needs=POLYNOMIAL"),
            "log_potential": (self.log_potential is not None, self.potential == EXACT, "potential=EXACT"),
            "entry": (self.entry is not None, self.potential == BY_JOB, "potential=BY_JOB"),
        }
        for part, (given, wanted, trait) in pairs.items():
            if given != wanted:
                raise TypeError(f"a mechanism's traits must have both {trait} and {part}, or neither")
