"""Streams of jobs whose capacity is known: the greatest arrival rate at which some routing is stable."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import linprog

from machines.instance import Instance

# Each type's times, and how often it comes. N and X are classic tests of routing. K has eight machines of each of three
# kinds, and cannot be carried by sending every job to its fastest machine.
TYPES: dict[str, tuple[ArrayLike, ArrayLike]] = {
    "N": ([[1.0, 2.0], [math.inf, 6.0]], [6, 1]),
    "X": ([[1, 3], [9, 3]], [3, 1]),
    "K": (np.repeat([[1, 2, 4], [6, 2, 3], [20, 18, 5], [2, 2.2, 2.5]], 8, axis=1), [0.4, 0.25, 0.1, 0.25]),
}


class Workload(NamedTuple):
    instance: Instance
    capacity: float  # in jobs for each unit of time


def workload(name: str, jobs: int, seed: int = 0) -> Workload:
    """The jobs of N, X or K."""
    return typed_workload(*TYPES[name], jobs, seed, exponential=name == "K")


def typed_workload(times: ArrayLike, mix: ArrayLike, jobs: int, seed: int = 0, exponential: bool = False) -> Workload:
    """A job's times are its type's row, times one factor of mean 1: `exponential`, or uniform from 0.5 to 1.5."""
    table = np.asarray(times, float)
    shares = np.asarray(mix) / np.sum(mix)
    random = np.random.default_rng(seed)
    types = random.choice(len(shares), jobs, p=shares)
    factors = random.exponential(1, (jobs, 1)) if exponential else random.uniform(0.5, 1.5, (jobs, 1))
    return Workload(Instance(table[types] * factors), capacity_of(table, shares))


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
