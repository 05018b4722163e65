"""The optimum, or proved bounds on it; and the search for the optimal makespan."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from machines.arrays import Floats, Ints, frozen
from machines.errors import require_number
from machines.instance import Instance
from machines.instance.instance import as_instance
from sim.exact.deadline import Deadline, interruptibly
from sim.exact.least_sum import least_sum
from sim.exact.local_search import branch_and_bound, descend
from sim.exact.objectives import baseline_label, check_objective
from sim.exact.solver_output import without_solver_lines
from sim.text import Displayed, Rows, listed, number, plain

# what branch and bound may try before HiGHS takes over
_SMALL_JOBS = 40
_SMALL_WORK = 20_000_000
_MOST_PAIRS = 400_000  # in one model for HiGHS
_SOLVER_TOLERANCE = 1e-7
_ROUNDING = 1e-14


@dataclass(frozen=True, eq=False, repr=False)
class Optimum(Displayed):
    """The optimum, or proved bounds on it.

    Attributes:
        lower: It is no less than this.
        upper: Nor more than this.
        assignment: One that reaches the upper bound.
        proved: Whether the two are equal.
        objective: "max" or "sum".
        baseline: "optimum" if machines may run any policy, and "mechanism" if they must run one.
    """

    lower: float
    upper: float
    assignment: Ints
    proved: bool
    objective: str = "max"
    baseline: str = "optimum"

    @property
    def denominator(self) -> str:
        """What a ratio to `lower` is a ratio to."""
        return ("" if self.proved else "a lower bound on ") + baseline_label(self.objective, self.baseline)

    def summary(self) -> dict[str, Any]:
        return plain({key: value for key, value in vars(self).items() if key != "baseline"})

    def _title(self) -> str:
        return (
            f"{self.denominator.capitalize()} is {number(self.upper, 10)}"
            if self.proved
            else "The optimum was not proved"
        )

    def _rows(self) -> Rows:
        gap = f"{number(self.upper, 10)}, {self.upper / self.lower - 1:.3%} above the lower bound"
        bounds = [] if self.proved else [("lower bound", number(self.lower, 10)), ("best found", gap)]
        return [*bounds, ("assignment", listed(self.assignment))]


def optimum(instance: Instance | ArrayLike, *, time_limit: float = 60.0, objective: str = "max") -> Optimum:
    """Minimise the greatest load, or the weighted sum of the completion times. Arrivals play no part.

    A small game is solved by branch and bound. Otherwise HiGHS solves the linear relaxation, whose prices give a lower
    bound and rule out most pairs, and then the integer program: first on the most promising pairs, then on all
    that are left.

    Args:
        instance: An `Instance`, or a matrix with a row for each job and a column for each machine.
        time_limit: After about this many seconds it stops, and gives what it has.
        objective: What to judge by: "max", the last completion time, or "sum", the weighted sum of all.

    Returns:
        Bounds on the optimum, and an assignment that reaches the upper one.

    Examples:
        >>> best = optimum([[3, 4], [2, 5], [4, 2]])
        >>> best.upper, best.proved
        (5.0, True)
    """
    seconds = require_number("time_limit", time_limit, 0, above=True)
    if check_objective(objective) == "sum":
        lower, upper, where = least_sum(as_instance(instance), Deadline(seconds))
        return Optimum(lower, upper, frozen(where.astype(np.int64)), lower == upper, objective)
    deadline = Deadline(seconds)
    search = _Search(as_instance(instance))
    for stage, part in ((search.try_all, 1), (search.relax, 1), (search.solve_core, 0.3), (search.solve_rest, 1)):
        if not search.proved and (left := deadline.left()) > 0:
            stage(left * part)
    return Optimum(search.upper if search.proved else search.lower, search.upper, frozen(search.best), search.proved)


def _step(times: Floats) -> float:
    """The last decimal place of times that have at most 15 digits, or 1 for whole ones; infinite for any others."""
    for places in range(22):
        if times.max() * 10.0**places >= (1e15 if places else 2**53):
            break
        if (np.rint(times * 10.0**places) / 10.0**places == times).all():
            return 10.0**-places
    return math.inf


class _Search:
    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.times = instance.times
        self.prices = np.full(instance.machines, 1 / instance.machines)
        self.lower = 0.0
        self.upper = math.inf
        self.best = self.times.argmin(axis=1)
        self._offer(self.best)
        useful = self.times[self.times <= self.upper] if self.times.size <= 10 * _MOST_PAIRS else np.array([math.pi])
        self.whole = self.upper < 1e6 and bool((useful == np.rint(useful)).all())  # then so is the optimum
        self.step = _step(useful)
        self._bound(instance.lower_bound * (1 if self.step > _ROUNDING * self.upper else 1 - _ROUNDING))

    @property
    def proved(self) -> bool:
        return self.upper - self.lower <= self._negligible(_ROUNDING) and self._adds_up

    def _negligible(self, part: float) -> float:
        """A gap of this part of the makespan, unless two makespans of whole or decimal times can be that close."""
        return min(part * self.upper, self.step / 2)

    @property
    def _adds_up(self) -> bool:
        """Whether loads are added up without losing their last digit."""
        return self.upper < 2**53 if self.step == 1 else self.upper * 2**-52 < self.step

    def try_all(self, seconds: float) -> None:
        jobs, machines = self.times.shape
        if jobs <= _SMALL_JOBS:
            order = np.argsort(-self.instance.least, kind="stable")
            rest = np.append(self.instance.least[order][::-1].cumsum()[::-1], 0.0)
            best = self.best[order]
            scratch = np.empty(jobs, dtype=np.int64), np.zeros((jobs + 1, machines))
            limits = self.upper, min(_ROUNDING * self.instance.lower_bound, self.step / 2), _SMALL_WORK // machines
            finished = branch_and_bound(self.times[order], rest, *limits, best, *scratch)
            self._offer(best[np.argsort(order)])
            if finished:
                self.lower = self.upper if self._adds_up else self.upper * (1 - _ROUNDING)

    def relax(self, seconds: float) -> None:
        """Any prices that sum to 1 bound the makespan by the sum of each job's cheapest priced time."""
        from scipy.optimize import linprog

        jobs, machines, _ = self._pairs(_MOST_PAIRS // 4)
        cost, loads, once = self._model(jobs, machines, self.upper)
        limits = {"A_ub": loads, "b_ub": np.zeros(loads.shape[0]), "A_eq": once, "b_eq": np.ones(once.shape[0])}
        result = interruptibly(partial(linprog, cost, **limits, method="highs-ipm", options={"time_limit": seconds}))
        if result.status == 0:
            prices = np.maximum(-result.ineqlin.marginals, 1e-12)
            self.prices = prices / prices.sum()
            self._offer(self._round(jobs, machines, result.x))
            self._bound(sum(float(priced.min(axis=1).sum()) for _, priced in self._priced()) * (1 - 1e-13))

    def solve_core(self, seconds: float) -> None:
        self._solve(2 * self.instance.jobs + 8 * self.instance.machines, seconds)

    def solve_rest(self, seconds: float) -> None:
        self._solve(_MOST_PAIRS, seconds)

    def _solve(self, most: int, seconds: float) -> None:
        """Look for a makespan below `upper`. If every pair that could be part of one is in the model, bound it too."""
        from scipy.optimize import Bounds, LinearConstraint, milp

        jobs, machines, complete = self._pairs(most)
        unit, ceiling = (1.0, self.upper - 1) if self.whole else (self.upper / 1e4, self.upper)
        cost, loads, once = self._model(jobs, machines, unit)
        solve = partial(
            milp,
            cost,
            constraints=[LinearConstraint(loads, ub=0), LinearConstraint(once, 1, 1)],
            integrality=np.append(np.ones(len(jobs)), self.whole),
            bounds=Bounds(
                np.append(np.zeros(len(jobs)), self.lower / unit), np.append(np.ones(len(jobs)), ceiling / unit)
            ),
            options={"time_limit": seconds, "mip_rel_gap": 0.0, "presolve": len(jobs) < 50_000},
        )
        with without_solver_lines():
            result = interruptibly(solve)
        if result.x is not None:
            self._offer(self._round(jobs, machines, result.x))
        if complete and result.status == 2 and self.whole:  # nothing is below `upper`
            self.lower = self.upper
        elif complete and result.status in (0, 1) and result.mip_dual_bound is not None:
            bound = min(result.mip_dual_bound * unit, self.upper)
            closed = result.status == 0 and bound >= self.upper * (1 - _SOLVER_TOLERANCE)
            closed &= _SOLVER_TOLERANCE * self.upper < self.step
            self._bound(self.upper if closed else bound * (1 - _SOLVER_TOLERANCE))

    def _priced(self) -> Any:
        """The priced times in blocks of rows. A pair that alone takes longer than `upper` is no use."""
        rows = max(1, 2**20 // self.instance.machines)
        for first in range(0, self.instance.jobs, rows):
            block = self.times[first : first + rows]
            yield first, np.where(block <= self.upper, block * self.prices, np.inf)

    def _pairs(self, most: int) -> tuple[Ints, Ints, bool]:
        """The best assignment's pairs and about `most` of least excess price, and whether no other can help."""
        found = []
        total = 0.0
        left_out = math.inf
        for first, priced in self._priced():
            cheapest = priced.min(axis=1, keepdims=True)
            excess = priced - cheapest
            total = total + float(cheapest.sum())
            excess[np.arange(len(priced)), self.best[first : first + len(priced)]] = -1.0
            share = max(2 * len(priced), most * len(priced) // self.instance.jobs)
            cut = np.partition(excess, share, axis=None)[share] if share < excess.size else np.inf
            jobs, machines = np.nonzero(excess < cut)
            found.append((jobs + first, machines, excess[jobs, machines]))
            left_out = min(left_out, cut)
        jobs, machines, excess = map(np.concatenate, zip(*found, strict=True))
        slack = self.upper * (1 + 1e-9) - total
        return jobs[excess <= slack], machines[excess <= slack], left_out > slack

    def _model(self, jobs: Ints, machines: Ints, unit: float) -> tuple[Floats, Any, Any]:
        """A variable for each pair and a last one for the makespan: its cost, the loads less it, and each job's sum."""
        from scipy.sparse import coo_array

        count, width = self.times.shape
        pairs = np.arange(len(jobs))
        values = np.append(self.times[jobs, machines] / unit, -np.ones(width))
        places = np.append(machines, np.arange(width)), np.append(pairs, np.full(width, len(jobs)))
        once = coo_array((np.ones(len(jobs)), (jobs, pairs)), shape=(count, len(jobs) + 1))
        return np.append(np.zeros(len(jobs)), 1.0), coo_array((values, places)).tocsr(), once.tocsr()

    def _round(self, jobs: Ints, machines: Ints, values: Floats) -> Ints:
        order = np.lexsort((-values[:-1], jobs))
        return machines[order[np.unique(jobs[order], return_index=True)[1]]]

    def _offer(self, assignment: Ints) -> None:
        where = assignment.astype(np.int64)
        descend(self.times, self.prices, where, self.instance.loads(where), 100_000_000)
        if (makespan := float(self.instance.loads(where).max())) < self.upper:
            self.upper = makespan
            self.best = where

    def _bound(self, bound: float) -> None:
        self.lower = max(self.lower, float(math.ceil(bound * (1 - 1e-12))) if self.whole else min(bound, self.upper))
