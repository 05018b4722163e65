"""Whether `horizon="auto"` needs tuning, and where `herd_refresh` fails: python -m benchmarks.stability"""

import time
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmarks.oscillation import instance_of
from machines import Instance
from scenarios import generate, threshold
from sim import fluid_limit, simulate

GAMES: dict[str, Any] = {"generator": "uniform", "sizes": "exponential", "jobs": 2048, "machines": 8}
PERIODS = 0.005 * 1.1 ** np.arange(70)
ON_A_SCAN: dict[str, Any] = {"d": 3, "horizon": 200, "engine": "compiled", "record": False}


def scaled_threshold(rate: float = 1, probability: float = 1, **changes: Any) -> tuple[list[float], float]:
    """The critical refresh period times the rate and the move probability, with its interval; and the seconds."""
    scale = rate * probability
    settings = {"d": 3, "rate": rate, "move_probability": probability, "horizon": "auto", "workers": 1}
    began = time.process_time()
    found = threshold(GAMES, "refresh", between=(0.1 / scale, 1 / scale), **settings | changes).thresholds
    return (found[["value", "low", "high"]].iloc[0] * scale).round(3).tolist(), time.process_time() - began


def one_suits(machines: int, least: float, most: float) -> Instance:
    """Each job has one machine that suits it, and is slower by a factor in this range on the others."""
    rng = np.random.default_rng(0)
    factors = rng.uniform(least, most, (2048, machines))
    factors[np.arange(2048), rng.integers(machines, size=2048)] = 1
    return Instance(factors * rng.uniform(1, 2, (2048, 1)))


def families() -> Iterator[tuple[str, Instance]]:
    for machines, least, most in ((2, 1.2, 4), (4, 1.5, 2.5), (2, 1.5, 2.5), (8, 2, 3)):
        yield f"one of {machines} suits, {least} to {most}", one_suits(machines, least, most)
    yield "exponential", generate(**GAMES)
    for family in ("few ties", "many ties"):
        yield family, instance_of(family, 2048, 8, 0)
    yield "job-correlated, whole times", generate("job-correlated", 16384, 8)
    rng = np.random.default_rng(1)
    yield "lognormal", Instance(rng.lognormal(0, 0.3, (2048, 8)))
    yield "16 types of job", Instance(rng.uniform(1, 4, (16, 4)).repeat(128, axis=0))
    yield (
        "two of 8 allowed",
        Instance(np.where(rng.random((2048, 8)).argsort() < 2, rng.uniform(1, 2, (2048, 8)), np.inf)),
    )


def least_failing_period(instance: Instance) -> float:
    """The first on a scan at which most of five runs do not converge, from all jobs on one machine where they can."""
    start = np.isfinite(instance.times).argmax(axis=1)
    for period in PERIODS:
        runs = (simulate(instance, start=start, refresh=period, seed=seed, **ON_A_SCAN) for seed in range(5))
        if sum(run.outcome != "converged" for run in runs) > 2:
            return float(period)
    return np.inf


SEARCHES: list[dict[str, Any]] = [
    {"horizon": 100},
    {},
    {"max_wakes": 250 * 2048},
    {"rate": 0.1},
    {"rate": 10},
    {"probability": 0.1},
    {"probability": 0.01, "precision": 0.1, "max_wakes": 15_000 * 2048},
]

if __name__ == "__main__":
    warnings.simplefilter("ignore")  # `fluid_limit` warns of the hard families.
    for name, instance in families():
        limit = fluid_limit(instance, d=3)
        print(name, limit.critical_refresh, limit.herd_refresh, least_failing_period(instance), sep=" | ", flush=True)
    for search in SEARCHES:
        print(search, *scaled_threshold(**search), flush=True)
