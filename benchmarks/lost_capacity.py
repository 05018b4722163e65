"""Search for a workload on which selfish owners lose capacity in `booked`. The argument is the number of workloads."""

import math
import sys

import numpy as np

from machines import get_mechanism
from scenarios.assessment.capacity import is_stable
from scenarios.workloads import typed_workload

MECHANISMS, LOAD = ("dcoord", "equi", "shortest-first", "fifo"), 0.95
LENGTHS = (20_000, 200_000, 2_000_000)  # a backlog may only be finding its level, so streams get longer


def random_types(seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Two to four types and machines, with times from 1 to 100, and some pairs forbidden."""
    random = np.random.default_rng(seed)
    times = np.rint(100 ** random.random(random.integers(2, 5, 2)))
    times[(random.random(times.shape) < 0.2) & (times > times.min(axis=1, keepdims=True))] = math.inf
    return times, np.rint(20 ** random.random(len(times)))


def streams_failed(name: str, seed: int) -> int:
    """On how many of the ever longer streams in a row the mechanism is unstable, or starves jobs."""
    for count, jobs in enumerate(LENGTHS):
        if is_stable(typed_workload(*random_types(seed), jobs, seed), get_mechanism(name, 3), LOAD, seed=seed):
            return count
    return len(LENGTHS)


if __name__ == "__main__":
    workloads = int(sys.argv[1]) if sys.argv[1:] else 500
    for name in MECHANISMS:
        failed = np.array([streams_failed(name, seed) for seed in range(workloads)])
        counts = ", ".join(f"{(failed > index).sum()} at {jobs:,} jobs" for index, jobs in enumerate(LENGTHS))
        print(f"{name}: of {workloads} workloads, unstable or starving on {counts}", flush=True)
        for seed in np.flatnonzero(failed == len(LENGTHS))[:3].tolist():
            print("   times {} and mix {}".format(*(part.tolist() for part in random_types(seed))))
