"""Two choices at load 0.9 on 100 machines, beside published values.

Simulations in Gast's rmf_tool give a mean flow time of 2.659, with machines drawn with replacement; the limit for
many machines is 2.614.
"""

import numpy as np

from sim import simulate, statistics

JOBS, MACHINES, LOAD = 500_000, 100, 0.9


def mean_flow_time(seed: int) -> float | None:
    times = np.random.default_rng(seed).exponential(1, (JOBS, 1)).repeat(MACHINES, axis=1)
    world = {"mode": "live", "arrivals": {"rate": LOAD * MACHINES}, "warmup": 500}
    owners = {"start": "shortest-queue", "sample": 2, "rate": 0}
    return simulate(times, "equi", **world, **owners, seed=seed, engine="compiled", record=False).mean_flow_time


if __name__ == "__main__":
    print("Mean flow time:", statistics.mean([mean_flow_time(seed) for seed in range(30)]))
