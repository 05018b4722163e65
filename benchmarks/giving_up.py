"""Where one replication of a default `compare` spends its time, on 30,000 jobs and 16 machines."""

import numpy as np

from machines import Instance
from scenarios import compare

JOBS, SPEEDS = 30_000, np.repeat([1.0, 2.0, 4.0], [8, 4, 4])
CASES = ("batched", 0.8), ("live", 0.8), ("booked", 0.8), ("booked", 1.05)


def log(load: float) -> Instance:
    """Lognormal work, which each machine stretches by up to a half."""
    random = np.random.default_rng(1)
    times = random.lognormal(0, 1, (JOBS, 1)) / SPEEDS * random.uniform(1, 1.5, (JOBS, len(SPEEDS)))
    capacity = (1 / times.mean(axis=0)).sum()  # of routing that ignores the stretches
    return Instance(times, arrivals=random.exponential(1 / (load * capacity), JOBS).cumsum())


if __name__ == "__main__":
    for mode, load in CASES:
        runs = compare(log(load), mode=mode, start="best", ties="lightest", replications=1, workers=1).runs
        behind = runs["backlog_grows"].astype(bool) | runs["jobs_put_off"].astype(bool)
        lost, others = (runs.loc[chosen, "wall_seconds"].sum() for chosen in (behind, ~behind))
        given_up = (runs["stopped_by"] == "overload").sum()
        print(
            f"{mode} at {load}: {behind.sum()} runs do not keep up, of which {given_up} are given up."
            f" They take {lost:.1f} s, and the other {(~behind).sum()} take {others:.1f} s: {lost / others:.2f} ×",
            flush=True,
        )
