"""Instances with no matrix, beside the Mesa peer's plain wake and beside Ciw, with the peak memory of each run."""

import sys

import numpy as np

from benchmarks.timing import python
from machines import Instance
from scenarios import generate
from sim import Run, simulate

MILLION = 1_000_000
FAST = {"engine": "compiled", "record": False, "seed": 1}


def sparse(mode: str, jobs: int) -> Run:
    return simulate(generate("sparse", jobs, jobs // 10, choices=8), mode=mode, **FAST)


def typed(jobs: int) -> Run:
    """Ten types on 3,000 machines of three kinds. On their best kinds, the jobs would keep 70% of them busy."""
    rng = np.random.default_rng(1)
    speeds, types = rng.uniform(1, 4, (10, 3)).repeat(1000, axis=1), rng.integers(10, size=jobs)
    instance = Instance.from_work(rng.exponential(1, jobs), speeds, types=types)
    arrivals = {"rate": 0.7 * instance.machines / instance.least.mean()}
    return simulate(instance, "equi", mode="live", start="best", rate=0, arrivals=arrivals, **FAST)


def sampled(machines: int, jobs: int) -> Run:
    instance, owners = generate("identical", jobs, machines, sizes="exponential"), {"sample": 2, "rate": 0}
    return simulate(instance, "equi", mode="live", start="best", arrivals={"rate": 0.9 * machines}, **owners, **FAST)


CASES = {
    "a million owners, settle": lambda jobs: sparse("settle", jobs),
    "a million owners, live": lambda jobs: sparse("live", jobs),
    "a million typed arrivals": typed,
    "two choices of 100": lambda jobs: sampled(100, jobs),
    "two choices of 10,000": lambda jobs: sampled(10_000, jobs),
}


def play(name: str) -> None:
    """Print the microseconds for a wake, or for a job where no owner wakes."""
    CASES[name](30_000)
    run = CASES[name](MILLION)
    print(1e6 * run.wall_seconds / (run.wakes or run.jobs), run.wall_seconds, run.outcome)


def report(name: str) -> None:
    from benchmarks.speed import mesa_cost  # here, so that the peers take none of the measured memory
    from benchmarks.streams import ciw_cost

    wakes = "owners" in name
    peer = min(mesa_cost(generate("uniform", 10_000, 100)) if wakes else ciw_cost(10_000) for _ in range(3))
    _, peak, output = python("-m", "benchmarks.large", name)
    cost, seconds, outcome = output.split()
    unit, rival = ("wake", "Mesa") if wakes else ("job", "Ciw")
    speed = f"{float(cost):.2f} µs a {unit}, {peer / float(cost):.1f} × {rival} ({peer:.1f} µs)"
    print(f"{name}: {outcome} in {float(seconds):.1f} s, {speed}, {peak:.0f} MB", flush=True)


if __name__ == "__main__":
    for case in sys.argv[1:] or CASES:
        (play if sys.argv[1:] else report)(case)
