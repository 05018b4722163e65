"""The worst equilibrium that we can find on a hard family. Every mechanism gets the same search."""

import math
from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np

from machines import Instance, Mechanism
from machines.arrays import Ints
from machines.mechanisms import needs_python
from machines.mechanisms.base import accepted
from scenarios.families import HardInstance, hard_family
from sim import analyze, evaluate, simulate

# The sizes that are played. For "swap", k is the log2 of the machines, of which the jobs may use two.
SIZES = {
    "swap": range(1, 15),
    "staircase": range(2, 8),
    "equi-staircase": range(2, 6),
    "layered": range(2, 8),
    "tournament": range(1, 15),
}
SLOWEST = 1e6  # the greatest slow time that is tried in "swap"
_EXACT_JOBS = 16
_EXACT_JOBS_IN_PYTHON = 10


def worst_known(family: str, k: int, mechanism: Mechanism, starts: int = 3, seed: int = 0) -> tuple[int, float]:
    """The machines, and the worst ratio to the optimal makespan. That is NaN if no equilibrium was reached.

    A small game is analysed. A larger one is simulated from every bad state that we know, and from random `starts`.
    """
    if family == "swap":
        return 2**k, _worst_swap(2**k, mechanism)
    hard = hard_family(family, k)
    assert hard.optimum
    if hard.instance.jobs <= (_EXACT_JOBS_IN_PYTHON if needs_python(mechanism) else _EXACT_JOBS):
        worst = analyze(hard.instance, mechanism, keep=0).worst
        return hard.instance.machines, worst.max_completion_time / hard.optimum if worst else math.nan
    first_states: list[Any] = [*_bad_states(family, k, hard, mechanism), *["random"] * starts]
    runs = [
        simulate(hard.instance, mechanism, start=start, seed=seed + index, engine="auto", record=False)
        for index, start in enumerate(first_states)
    ]
    ends = [run.max_completion_time or math.nan for run in runs if run.is_equilibrium]
    return hard.instance.machines, max(ends, default=math.nan) / hard.optimum


def _bad_states(family: str, k: int, hard: HardInstance, mechanism: Mechanism) -> Iterator[Ints]:
    """A job that the mechanism refuses in such a state starts on its fastest machine."""
    assert hard.assignment is not None
    if family == "tournament":
        yield from (hard.assignment, worst_of_tournament(k))
    elif family == "layered":
        yield hard.assignment
    else:
        times = hard.instance.times
        allowed = accepted(hard.instance, mechanism)
        yield np.where(allowed[np.arange(len(times)), hard.assignment], hard.assignment, times.argmin(axis=1))
        yield np.where(allowed, times, 0).argmax(axis=1)  # each job on its slowest machine


def _worst_swap(machines: int, mechanism: Mechanism) -> float:
    """Two jobs, each fast where the other is slow. Bisect for the slowest time at which both stay on the slow side."""

    def last_end(slow: float) -> float:
        times = np.full((2, machines), math.inf)
        times[:, :2] = [[1, slow], [slow, 1]]
        if not accepted(game := Instance(times), mechanism)[[0, 1], [1, 0]].all():
            return math.nan
        state = evaluate(game, mechanism, [1, 0])
        return state.max_completion_time if state.is_equilibrium else math.nan

    low = 1.0
    high = SLOWEST
    if not math.isnan(unbounded := last_end(high)):
        return unbounded
    while high > low * (1 + 1e-5):
        middle = math.sqrt(low * high)
        low, high = (low, middle) if math.isnan(last_end(middle)) else (middle, high)
    return last_end(low)


def worst_of_tournament(k: int) -> Ints:
    """The equilibrium of greatest load, for every mechanism under which a unit job's time rises with the load alone.

    The machines form a binomial tree, with a job on each edge. A job stays if its machine has at most one job more
    than its other one. The root has the most neighbours, and so can have the greatest load.
    """

    @cache
    def subtree(order: int, load: int, holds_edge: bool) -> np.ndarray | None:
        """For each machine of a stable subtree whose root has this load: whether it holds the edge to its parent."""
        giving = [first(child, range(max(load - 1, 0), child + 1), False) for child in range(order)]
        keeping = [first(child, range(1, load + 2), True) for child in range(order)]
        must = [child for child in range(order) if keeping[child] is None]
        may = [child for child in range(order) if giving[child] is not None and child not in must]
        wanted = load - holds_edge
        if any(giving[child] is None for child in must) or not len(must) <= wanted <= len(must) + len(may):
            return None
        givers = (must + may)[:wanted]
        parts: list[Any] = [(giving if child in givers else keeping)[child] for child in range(order)]
        return np.concatenate([[holds_edge], *parts])

    def first(order: int, loads: range, holds_edge: bool) -> np.ndarray | None:
        return next((tree for load in loads if (tree := subtree(order, load, holds_edge)) is not None), None)

    holds = first(k, range(k, 0, -1), False)
    assert holds is not None
    children = np.concatenate([np.arange(2**order, 2**k, 2 ** (order + 1)) for order in range(k)])
    return np.where(holds[children], children, children & (children - 1))
