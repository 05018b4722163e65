"""Kernels that find assignments of low makespan: a descent for any size, and branch and bound for small games."""

import numpy as np

from machines.arrays import Floats, Ints
from machines.compiler import Matrix, kernel


@kernel
def descend(times: Matrix, prices: Floats, where: Ints, loads: Floats, effort: int) -> None:
    """Move or swap a job off the fullest machine while that lowers its load, within `effort` trials.

    Of the changes that do, take the one that adds the least priced work for the load that it takes off.
    """
    jobs, machines = times.shape
    while effort > 0:
        fullest = 0
        for machine in range(machines):
            fullest = machine if loads[machine] > loads[fullest] else fullest
        top = loads[fullest] * (1 - 1e-12)
        best = np.inf
        mover = -1
        target = -1
        partner = -1
        for job in range(jobs):
            if where[job] != fullest or effort < 0:
                continue
            effort -= jobs + machines
            for index in range(machines + jobs):
                other = index - machines
                machine = index if other < 0 else where[other]
                relief = times[job, fullest] - (0.0 if other < 0 else times[other, fullest])
                burden = times[job, machine] - (0.0 if other < 0 else times[other, machine])
                peak = max(loads[fullest] - relief, loads[machine] + burden)
                if machine != fullest and peak < top:
                    cost = (prices[machine] * burden - prices[fullest] * relief) / (loads[fullest] - peak)
                    if cost < best:
                        best = cost
                        mover = job
                        target = machine
                        partner = other
        if mover < 0:
            return
        where[mover] = target
        loads[fullest] -= times[mover, fullest]
        loads[target] += times[mover, target]
        if partner >= 0:
            where[partner] = fullest
            loads[fullest] += times[partner, fullest]
            loads[target] -= times[partner, target]


@kernel
def branch_and_bound(
    times: Matrix, rest: Floats, upper: float, margin: float, nodes: int, best: Ints, trial: Ints, loads: Matrix
) -> bool:
    """Write into `best` any assignment with a makespan below `upper` by more than the `margin`.

    Return whether all were tried within `nodes`.
    `rest[k]` sums the least times from job k on, and row k of `loads` holds the loads before job k is placed.
    """
    jobs, machines = times.shape
    job = 0
    trial[0] = -1
    while job >= 0:
        trial[job] += 1
        machine = trial[job]
        if machine == machines:
            job -= 1
            continue
        if not loads[job, machine] + times[job, machine] < upper - margin:
            continue
        nodes -= 1
        if nodes < 0:
            return False
        total = 0.0
        peak = 0.0
        for other in range(machines):
            loads[job + 1, other] = loads[job, other] + (times[job, other] if other == machine else 0.0)
            total = total + loads[job + 1, other]
            peak = max(peak, loads[job + 1, other])
        if max(peak, (total + rest[job + 1]) / machines) < upper - margin:
            if job + 1 == jobs:
                upper = peak
                for index in range(jobs):
                    best[index] = trial[index]
            else:
                job += 1
                trial[job] = -1
    return True
