"""How often `backlog_grows` flags streams on identical machines, which keep up exactly if the load is below 1."""

import numpy as np

from sim import simulate

RUNS = 200
LIVE = {"mode": "live", "start": "best", "rate": 0, "engine": "compiled", "record": False}
QUEUES = [("exponential", "equi", jobs) for jobs in (100, 1000, 10_000)] + [("lognormal", "shortest-first", 10_000)]
DAYS = [(5, 300), (5, 1500), (10, 1500), (20, 500)]  # how many, and the jobs on each


def plain(sizes: str, mechanism: str, jobs: int, load: float, seed: int) -> bool:
    """One server, with Poisson arrivals."""
    rng = np.random.default_rng(seed)
    times = rng.exponential(1, (jobs, 1)) if sizes == "exponential" else rng.lognormal(-2, 2, (jobs, 1))
    return bool(simulate(times, mechanism, seed=seed, arrivals={"rate": load}, **LIVE).backlog_grows)


def daily(days: int, jobs_a_day: int, load: float, seed: int) -> bool:
    """Four FIFO machines, and arrivals at a rate of 1 + 0.9·sin. Each seed starts at another time of day."""
    rng = np.random.default_rng(seed)
    offered = np.sort(rng.uniform(0, days, rng.poisson(2 * days * jobs_a_day)))
    rates = 1 + 0.9 * np.sin(2 * np.pi * (offered + seed / 8))
    arrivals = offered[rng.uniform(0, 2, len(offered)) < rates]
    times = rng.exponential(4 * load / jobs_a_day, (len(arrivals), 1)).repeat(4, axis=1)
    return bool(simulate(times, "fifo", arrivals=arrivals, **LIVE).backlog_grows)


if __name__ == "__main__":
    for flagged, streams, loads in (
        (plain, QUEUES, (0.5, 0.9, 0.95, 1.05, 1.2, 1.5)),
        (daily, DAYS, (0.5, 0.85, 0.95, 1.05, 1.1, 1.5)),
    ):
        print(f"Share of {flagged.__name__} streams flagged at the loads", *loads)
        for stream in streams:
            shares = [np.mean([flagged(*stream, load, seed) for seed in range(RUNS)]) for load in loads]
            print(*stream, *(f"{share:.1%}" for share in shares), flush=True)
