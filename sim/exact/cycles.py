"""Fitting times to a chosen round of moves, so that every move gains.

Annealing misses the cycles of smooth mechanisms such as BCOORD, whose moves gain less than 1%.
"""

from collections.abc import Callable

import numpy as np

from machines.arrays import Floats, Ints

# times lie within a factor of e^_REACH of 1
_MOST_MOVERS = 6
_REACH = 3.5


def fit_cycle(
    table_of: Callable[[Floats, Ints], Floats], jobs: int, machines: int, rng: np.random.Generator
) -> tuple[Floats, Ints, float, int]:
    """Draw two machines for each job, and an order in which each goes there and back. Then maximise the least gain.

    `table_of` gives, for times and machines, the completion times by machine, set of jobs and job. Returns the times,
    the machines, the logarithm of the least gain, and how many instances were tried.
    """
    from scipy.optimize import minimize

    for _ in range(100):
        options = np.array([rng.permutation(min(machines, 4))[:2] for _ in range(jobs)])
        movers = rng.permutation(np.arange(min(jobs, _MOST_MOVERS)).repeat(2))
        before, after = _places(options, movers)
        if all(_can_return(before, after, *np.flatnonzero(movers == job)) for job in set(movers.tolist())):
            break
    tried = 0

    def gains(point: Floats) -> Floats:
        """How far each move's gain is above the last coordinate."""
        nonlocal tried
        table = table_of(np.exp(point[:-1]).reshape(jobs, 2), options)
        tried = tried + 1
        return np.log(table[*before.T, movers] / table[*after.T, movers]) - point[-1]

    slope = np.append(np.zeros(2 * jobs), -1.0)
    point = minimize(
        lambda point: -point[-1],
        np.append(rng.uniform(-2, 2, 2 * jobs), -3.0),
        jac=lambda _: slope,
        method="SLSQP",
        bounds=[(-_REACH, _REACH)] * (2 * jobs) + [(None, None)],
        constraints={"type": "ineq", "fun": gains},
        options={"maxiter": 40, "ftol": 1e-5},
    ).x
    least = float((gains(point) + point[-1]).min())
    return np.exp(point[:-1]).reshape(jobs, 2), options, least, tried


def _places(options: Ints, movers: Ints) -> tuple[Ints, Ints]:
    """For each move, the mover's machine and the set of jobs on it, before and after."""
    jobs = np.arange(len(options))
    sides = np.zeros(len(options), dtype=int)
    places = []
    for job in movers:
        for turn in (1, 0):
            where = options[jobs, sides]
            places.append((where[job], (1 << jobs[where == where[job]]).sum()))
            sides[job] ^= turn
    return np.array(places[::2]), np.array(places[1::2])


def _can_return(before: Ints, after: Ints, there: int, back: int) -> bool:
    """A job goes back only if its new machine has gained a job, or its old one has lost one."""
    return bool(before[back, 1] & ~after[there, 1] or before[there, 1] & ~after[back, 1])
