"""The least weighted sum of completion times, or proved bounds on it. Each machine goes by Smith's rule.

Then two jobs on one machine cost min(weight₁·time₂, weight₂·time₁) beyond their own weight × time.
"""

import math
from contextlib import suppress
from functools import partial

import numpy as np

from machines.arrays import Floats, Ints
from machines.compiler import Cube, Matrix, kernel, poll_signals
from machines.instance.instance import Instance
from sim.exact.deadline import Deadline, interruptibly

_MOST_CELLS = 30_000_000  # of an assignment problem
# for branch and bound, in looks at a job and a machine
_SMALL_JOBS = 40
_EFFORT_A_SECOND = 2e8
_ROUNDS = 300  # of the convex relaxation


def least_sum(instance: Instance, deadline: Deadline) -> tuple[float, float, Ints]:
    """A lower bound, and an assignment with its sum. They are equal if it is proved the best."""
    times = instance.times
    weights = instance.weights
    if not np.ptp(weights) and (where := _by_positions(times, deadline)) is not None:
        return (total := smith_sum(instance, where)), total, where
    lower, shares = _relaxation(times, weights, Deadline(deadline.left() / 2))
    where = _descend(times, weights, shares.argmax(axis=1), deadline)
    if instance.jobs <= _SMALL_JOBS:
        order = np.argsort(-weights * instance.least, kind="stable")
        best = where[order]
        upper = smith_sum(instance, where)
        costs = np.empty((instance.jobs + 1, *times.shape))
        costs[0] = (weights[:, None] * times)[order]
        effort = int(min(max(deadline.left(), 0.05) * _EFFORT_A_SECOND, 2**62))
        scratch = np.empty(instance.jobs, np.int64), np.zeros(instance.jobs + 1)
        finished = _branch(times[order], weights[order], costs, upper, effort, best, *scratch)
        where = best[order.argsort()]
        lower = math.inf if finished else lower
    upper = smith_sum(instance, where)
    return min(lower, upper), upper, where


def smith_sum(instance: Instance, where: Ints) -> float:
    work = instance._form[np.arange(instance.jobs), where]
    weights = instance.weights
    order = np.lexsort((work / weights, where))
    queues = np.split(order, np.flatnonzero(np.diff(where[order])) + 1)
    return float(sum(weights[jobs] @ work[jobs].cumsum() for jobs in queues))


def _by_positions(times: Floats, deadline: Deadline) -> Ints | None:
    """With equal weights, the k-th last job of a machine counts k times: an assignment problem (Horn, 1973).

    Positions are added until every machine has one to spare, after which no further one can help. None if that is too
    large.
    """
    from scipy.optimize import linear_sum_assignment

    jobs, machines = times.shape
    depth = min(jobs, 2 * jobs // machines + 2)
    while jobs * machines * depth <= _MOST_CELLS and deadline.left() > 0:
        costs = (times[:, :, None] * np.arange(1, depth + 1)).reshape(jobs, -1)
        with suppress(ValueError):  # some jobs have too few positions on their machines
            places = interruptibly(partial(linear_sum_assignment, costs))[1]
            if depth == jobs or (places % depth).max() < depth - 1:
                return places // depth
        depth = min(jobs, 2 * depth)
    return None


def _relaxation(times: Floats, weights: Floats, deadline: Deadline) -> tuple[float, Floats]:
    """Skutella's (2001) convex relaxation, by the method of Frank and Wolfe. Each tangent gives a lower bound.

    Return the best of those, and each job's share of each machine.
    """
    allowed = times < np.inf
    jobs = np.arange(len(times))
    work = np.where(allowed, times, 0.0)
    order = np.argsort(work / weights[:, None], axis=0, kind="stable")
    own = weights[:, None] * work
    back = order.argsort(axis=0)

    def curvature(shares: Floats) -> Floats:
        """The quadratic part's gradient: what each pair would cost beside these shares of all jobs."""
        loads, masses = (np.take_along_axis(shares * one, order, 0).cumsum(axis=0) for one in (work, weights[:, None]))
        ahead, behind = (np.take_along_axis(one, back, 0) for one in (loads, masses[-1] - masses))
        return weights[:, None] * ahead + work * behind

    shares = np.zeros(times.shape)
    lower = float(weights @ times.min(axis=1))
    shares[jobs, times.argmin(axis=1)] = 1.0
    bent = curvature(shares)
    for _ in range(_ROUNDS):
        slope = own / 2 + bent
        step = -shares
        step[jobs, np.where(allowed, slope, np.inf).argmin(axis=1)] += 1.0
        value = float((shares * (own + bent)).sum()) / 2
        descent = float((slope * step).sum())
        lower = max(lower, value + descent - 1e-9 * value)
        if deadline.left() <= 0 or descent > -1e-7 * value:
            break
        change = curvature(step)
        length = min(1.0, -descent / max(float((step * change).sum()), 1e-300))
        shares = shares + length * step
        bent = bent + length * change
    return lower, shares


def _descend(times: Floats, weights: Floats, where: Ints, deadline: Deadline) -> Ints:
    """Move one job at a time to the machine on which it adds least to the sum."""
    work = times[np.arange(len(times)), where]
    improved = True
    while improved:
        improved = False
        for job, row in enumerate(times):
            if deadline.left() <= 0:
                return where
            delays = np.minimum(weights[job] * work, weights * row[where])
            delays[job] = 0.0
            costs = weights[job] * row + np.bincount(where, delays, len(row))
            if costs.min() < costs[where[job]] * (1 - 1e-12):
                where[job] = costs.argmin()
                work[job] = row[costs.argmin()]
                improved = True
    return where


@kernel
def _branch(
    times: Matrix, weights: Floats, costs: Cube, upper: float, effort: int, best: Ints, trial: Ints, sums: Floats
) -> bool:
    """Write into `best` any assignment with a sum below `upper`. Return whether all were tried within the `effort`.

    `costs[k]` holds what each later job would add on each machine once k jobs are placed, and `sums[k]` their sum.
    """
    jobs, machines = times.shape
    job = 0
    trial[0] = -1
    nodes = 0
    while job >= 0:
        trial[job] += 1
        machine = trial[job]
        if machine == machines:
            job -= 1
            continue
        bound = sums[job + 1] = sums[job] + costs[job, job, machine]
        if not bound < upper:
            continue
        nodes = nodes + 1
        effort = effort - (jobs - job) * machines - 8
        poll_signals(nodes)
        if effort < 0:
            return False
        for later in range(job + 1, jobs):
            delay = min(weights[job] * times[later, machine], weights[later] * times[job, machine])
            least = np.inf
            for other in range(machines):
                costs[job + 1, later, other] = costs[job, later, other] + (delay if other == machine else 0.0)
                least = min(least, costs[job + 1, later, other])
            bound += least
        if bound < upper and job + 1 == jobs:
            upper = bound
            for index in range(jobs):
                best[index] = trial[index]
        elif bound < upper:
            job += 1
            trial[job] = -1
    return True
