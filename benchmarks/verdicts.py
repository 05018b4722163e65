"""How often `backlog_grows` flags one server with Poisson arrivals, which keeps up exactly if its load is below 1."""

import numpy as np

from sim import simulate

LOADS, RUNS = (0.5, 0.9, 0.95, 1.05, 1.2, 1.5), 200
QUEUES = [("exponential", "equi", jobs) for jobs in (100, 1000, 10_000)] + [("lognormal", "shortest-first", 10_000)]


def flagged(sizes: str, mechanism: str, jobs: int, load: float, seed: int) -> bool:
    rng = np.random.default_rng(seed)
    times = rng.exponential(1, (jobs, 1)) if sizes == "exponential" else rng.lognormal(-2, 2, (jobs, 1))
    settings = {"mode": "live", "arrivals": {"rate": load}, "rate": 0, "engine": "compiled", "record": False}
    return bool(simulate(times, mechanism, seed=seed, **settings).backlog_grows)


if __name__ == "__main__":
    print("Share of runs flagged at the loads", *LOADS)
    for queue in QUEUES:
        shares = [np.mean([flagged(*queue, load, seed) for seed in range(RUNS)]) for load in LOADS]
        print(*queue, *(f"{share:.1%}" for share in shares), flush=True)
