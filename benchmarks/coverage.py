"""How often the interval of `threshold` covers the truth, on known curves: python -m benchmarks.coverage

The search takes its own steps, on draws from each curve in place of runs.
"""

import math
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from scipy.special import expit

from scenarios.studies.planning.question import Question
from scenarios.studies.running.threshold import REPLICATIONS
from scenarios.studies.thresholds.evidence import Evidence

SEEDS = 200
CURVES: dict[str, tuple[Callable[[float], float], float]] = {  # each with the value at which it is one half
    "1 − e^(−x)": (lambda x: 1 - math.exp(-x), math.log(2)),
    "steep": (lambda x: expit(-25 * math.log(x / 0.31)), 0.31),
    "step": (lambda x: x < 0.31, 0.31),
    "skewed": (lambda x: math.exp(-((x / 0.3) ** 8)), 0.3 * math.log(2) ** (1 / 8)),
    "from 20% to 80%": (lambda x: 0.2 + 0.6 * expit(10 * math.log(x / 0.5)), 0.5),
    "falling as e^(−x)": (lambda x: math.exp(-x), math.log(2)),
    "falling after a jump": (lambda x: 1 if x < 1 else 0.6 * math.exp((1 - x) / 5), 1 + 5 * math.log(1.2)),
    "falling to a cliff": (lambda x: (x < 1) * (1 - 0.6 * x), 5 / 6),
}


def searched(name: str, seed: int) -> tuple[bool, bool, int]:
    """Whether the interval misses the truth, whether a flaw leaves none, and the runs that it took."""
    (chance, truth), rng = CURVES[name], np.random.default_rng(seed)
    evidence = Evidence(Question("x", 0.05, 5, "yes", 0.5, 0.05))
    while values := evidence.next_values()[: REPLICATIONS - evidence.runs]:
        evidence.add([(value, bool(rng.random() < chance(value))) for value in values])
    found = evidence.threshold()
    return truth < found.low or truth > found.high, math.isnan(found.value), evidence.runs


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        for name in CURVES:
            missed, flawed, runs = zip(*pool.map(partial(searched, name), range(SEEDS)), strict=True)
            print(f"{name}: {np.mean(missed):.1%} miss, {np.mean(flawed):.1%} have a flaw; {np.median(runs):.0f} runs")
