"""The fluid map L′ = (1 − p)·L + p·B(L), iterated from a herd. `docs/research/staleness.md` derives it.

B is the exact best response of the instance's own jobs. It is a step function, so some jobs switch for ever at any p,
and in a run chance would end that. The map counts as swinging if enough jobs move to one machine between two
refreshes: the square root of a machine's jobs, or only a few if they are tied, so that less waking does not stop them.
"""

import math

import numpy as np

from machines.arrays import Floats, Ints
from machines.compiler import Struct, check_signals, inline, kernel
from sim.exact.demand import Pairs

_MOVES_OF_A_HERD = 4.0  # to one machine between two refreshes, at the least
_LONGEST = 6.0  # the period at which nearly all owners wake between two refreshes
_SHORTEST_IF_STABLE = 0.1  # the least period that is tried if no small deviation ever grows
_STEP = 1.05  # between two periods of the scan
_WIDEST_WINDOW = 2.5  # The scan goes on for this factor below the last period that swings.
_STARTS = 3
_TRANSIENT = 8.0  # the time for which the map runs before it is judged
_STEPS_JUDGED = 30
_JUDGEMENTS = 5  # a slow decay gets so many chances to end
_MOST_WORK = 3e8  # pairs looked at, after which the scan goes on with one start and in longer steps


class Map(Struct):
    starts: Ints  # of each row's pairs, which are sorted by their cost at the equilibrium
    machines: Ints
    times: Floats
    log_costs: Floats  # ln(w·L^d) at the equilibrium
    jobs: Floats  # of each row
    degree: int
    equilibrium: Floats
    loads: Floats
    rises: Floats  # d·ln of each load over its equilibrium
    responses: Ints  # each row's last
    inflows: Floats  # for each machine, the jobs that have turned to it in the last steps
    work: float

    def __init__(self, pairs: Pairs, degree: int, equilibrium: Floats) -> None:
        log_costs = pairs.log_times + degree * np.log(equilibrium)[pairs.columns]
        order = np.lexsort((log_costs, pairs.each(np.arange(len(pairs.jobs)))))
        self.starts = pairs.starts.astype(np.int64)
        self.machines = pairs.columns[order].astype(np.int64)
        self.times = np.exp(pairs.log_times[order])
        self.log_costs = log_costs[order]
        self.jobs = pairs.jobs
        self.degree = degree
        self.equilibrium = equilibrium
        self.rises, self.inflows = np.zeros((2, len(equilibrium)))
        self.responses = np.zeros(len(pairs.jobs), np.int64)

    def herd_on(self, machine: int) -> Floats:
        """The loads if every job that can is on this machine, and the others are where the equilibrium has them."""
        chosen = self.starts[:-1].copy()
        pairs = np.flatnonzero(self.machines == machine)
        chosen[self.starts.searchsorted(pairs, side="right") - 1] = pairs
        return np.bincount(self.machines[chosen], self.times[chosen], len(self.equilibrium)).astype(float)

    def swings(self, start: Floats, period: float) -> bool:
        self.loads = start.copy()
        share = -math.expm1(-period)
        _iterate(self, share, math.ceil(_TRANSIENT / period) + 1)
        for _ in range(_JUDGEMENTS):
            switching = self._switching(share)
            if share * switching < _MOVES_OF_A_HERD:
                return False
        if share * switching >= math.sqrt(self.jobs.sum() / len(self.loads)):
            return True
        _iterate(self, share / 4, _STEPS_JUDGED)
        return self._switching(share / 4) > switching / 2

    def _switching(self, share: float) -> float:
        """The most jobs that turn to one machine in a step, on average over the next steps."""
        _iterate(self, share, _STEPS_JUDGED)
        return float(self.inflows.max()) / _STEPS_JUDGED


def least_swinging_period(pairs: Pairs, degree: int, equilibrium: Floats, critical: float) -> float:
    """It is at most the `critical` one. The periods are scanned from above, since those that swing can have gaps."""
    iterated = Map(pairs, degree, equilibrium)
    by_load = np.argsort(equilibrium)
    machines = np.unique(by_load[np.linspace(0, len(by_load) - 1, _STARTS, dtype=int)])
    starts = list(map(iterated.herd_on, machines))
    least = critical
    period = min(critical / _STEP, _LONGEST)
    while period > min(least / _WIDEST_WINDOW, math.inf if least < math.inf else _SHORTEST_IF_STABLE):
        is_costly = iterated.work > _MOST_WORK
        if any(iterated.swings(start, period) for start in starts[: 1 if is_costly else None]):
            least = period
        period /= _STEP ** (6 if is_costly else 1)
    return least


@kernel
def _iterate(iterated: Map, share: float, steps: int) -> None:
    """This share of the owners wake in each step."""
    for machine in range(len(iterated.loads)):
        iterated.inflows[machine] = 0.0
    for _ in range(steps):
        check_signals()
        least_rise = np.inf
        for machine in range(len(iterated.loads)):
            multiple = max(iterated.loads[machine] / iterated.equilibrium[machine], 1e-12)
            iterated.rises[machine] = iterated.degree * math.log(multiple)
            least_rise = min(least_rise, iterated.rises[machine])
            iterated.loads[machine] *= 1 - share
        for row in range(len(iterated.jobs)):
            pair = _best_pair(iterated, row, least_rise)
            iterated.loads[iterated.machines[pair]] += share * iterated.times[pair]
            iterated.inflows[iterated.machines[pair]] += iterated.jobs[row] * (pair != iterated.responses[row])
            iterated.responses[row] = pair


@inline
def _best_pair(iterated: Map, row: int, least_rise: float) -> int:
    """The search ends at the first pair that would lose even on the machine whose load has risen least."""
    best = pair = iterated.starts[row]
    lowest = np.inf
    while pair < iterated.starts[row + 1] and iterated.log_costs[pair] + least_rise < lowest:
        cost = iterated.log_costs[pair] + iterated.rises[iterated.machines[pair]]
        if cost < lowest:
            best = pair
            lowest = cost
        pair += 1
    iterated.work += pair - iterated.starts[row]
    return best
