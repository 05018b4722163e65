"""Streams of jobs whose capacity is known: the greatest arrival rate that any routing could bear."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import linprog

from machines.instance import Instance

# Each type's times, and how often it comes. Both are classic tests of routing.
TYPES: dict[str, tuple[ArrayLike, ArrayLike]] = {
    "N": ([[1.0, 2.0], [math.inf, 6.0]], [6, 1]),
    "X": ([[1, 3], [9, 3]], [3, 1]),
}


class Workload(NamedTuple):
    instance: Instance
    capacity: float  # in jobs for each unit of time


def workload(name: str, jobs: int, seed: int = 0) -> Workload:
    """The jobs of N or X."""
    return typed_workload(*TYPES[name], jobs, seed)


def typed_workload(times: ArrayLike, mix: ArrayLike, jobs: int, seed: int = 0) -> Workload:
    """A job's times are its type's row of `times`, times one factor that is uniform from 0.5 to 1.5."""
    table, shares = np.asarray(times, float), np.asarray(mix) / np.sum(mix)
    random = np.random.default_rng(seed)
    types = random.choice(len(shares), jobs, p=shares)
    return Workload(Instance(table[types] * random.uniform(0.5, 1.5, (jobs, 1))), capacity_of(table, shares))


def uniform_workload(jobs: int, machines: int, seed: int = 0) -> Workload:
    """Times are uniform from 0 to 100. The best routing takes each job's least, which is 100/(m + 1) on average."""
    times = 100 * (1 - np.random.default_rng(seed).random((jobs, machines)))
    return Workload(Instance(times), machines * (machines + 1) / 100)


def capacity_of(times: np.ndarray, shares: np.ndarray) -> float:
    """By a linear programme. Its unknowns are the rate of each type to each machine, and last the whole rate."""
    types, machines = times.shape
    allowed = np.isfinite(times)
    work = np.hstack([np.diag(row) for row in np.where(allowed, times, 0)] + [np.zeros((machines, 1))])
    routed = np.hstack([np.kron(np.eye(types), np.ones(machines)), -shares[:, None]])
    bounds = [(0, None if may else 0) for may in [*allowed.ravel(), True]]
    objective = np.append(np.zeros(times.size), -1)
    return float(linprog(objective, work, np.ones(machines), routed, np.zeros(types), bounds).x[-1])
