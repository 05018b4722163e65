"""How often `oscillates`, `period` and a run's advice are wrong: python -m benchmarks.oscillation [auto]

Each stopped run is compared with the same run made twenty times as long. That *goes on* if its second half has at
least a quarter of the rate of moves of the short one's.
"""

import math
import re
import sys
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np
import pandas as pd

from machines import MECHANISMS, Instance
from scenarios import GENERATORS, generate
from sim import Run, simulate

GAMES = {16: 400, 64: 400, 256: 400, 1024: 200}  # how many there are of each number of jobs
FAMILIES = (*GENERATORS, "few ties", "many ties")
CASES: list[dict[str, Any]] = [
    {},
    *({"refresh": period} for period in (0.1, 0.25, 0.5, 1, 2, 2, 4)),
    *({"refresh": 2, "rule": rule} for rule in ("damped", "backoff")),
    {"refresh": 2, "sample": 1},
    {"refresh": 1, "clock": "heavy-tailed"},
    {"refresh": 2, "move_probability": 0.3},
    {"delay": 0.6},
    {"latency": 3},
]


def instance_of(family: str, jobs: int, machines: int, seed: int) -> Instance:
    """With few ties, a twentieth of the jobs take the same time everywhere. With many, all times are 1, 2 or 3."""
    rng = np.random.default_rng(seed)
    if family == "many ties":
        return Instance(rng.integers(1, 4, (jobs, machines)))
    if family == "few ties":
        times = rng.exponential(size=(jobs, machines))
        times[: jobs // 20] = times[: jobs // 20, :1]
        return Instance(times)
    return generate(family, jobs, machines, seed=seed)


def drawn_game(jobs: int, seed: int) -> dict[str, Any]:
    """The arguments of a run. A third have DCOORD, and the others any mechanism."""
    warnings.simplefilter("ignore")  # Some drawn settings have no effect.
    rng = np.random.default_rng([jobs, seed])
    instance = instance_of(FAMILIES[seed % len(FAMILIES)], jobs, int(rng.choice([4, 8])), seed)
    mechanism = str(rng.choice(MECHANISMS)) if seed % 3 else "dcoord"
    usual = {"instance": instance, "mechanism": mechanism, "seed": seed, "engine": "compiled", "record": False}
    return usual | CASES[rng.integers(len(CASES))]


def judged(jobs: int, seed: int) -> dict[str, Any] | None:
    """The claims of a run, and what came of them. None if it converged within its horizon."""
    game, horizon = drawn_game(jobs, seed), (40, 100)[seed // 10 % 2]

    def until(factor: float, **changes: Any) -> Run:
        return simulate(**game | changes, horizon=factor * horizon)

    if (short := until(1)).outcome != "horizon":
        return None
    long = until(20)
    row = {"jobs": jobs, "says": str(short.oscillates), "then": "converges"}
    if long.outcome != "converged":
        goes_on = (long.moves - until(10).moves) / 20 >= (short.moves - until(0.5).moves) / 4 > 0
        row["then"] = "goes on" if goes_on else "slows down"
    if short.period and long.period:
        row["period is off"] = abs(math.log(short.period / long.period)) > math.log(1.5)
    if advice := re.search(r"Or try (\w+) = ([\d.e-]+),", str(short)):
        row["advice fails"] = until(20, **{advice[1]: float(advice[2])}).outcome != "converged"
    return row


def judged_with_auto(jobs: int, seed: int) -> dict[str, Any] | None:
    """What came of a run that `horizon="auto"` stopped for oscillating. None for any other.

    It is near the threshold if it converges with information, and a delay, that are fresher by a third.
    """
    game = drawn_game(jobs, seed)
    short = simulate(**game, horizon="auto", max_wakes=2000 * jobs)
    if short.stopped_by != "oscillation":
        return None
    fresher = {key: game[key] / 1.5 for key in ("refresh", "delay", "latency") if key in game}
    nearby = simulate(**game | fresher, horizon=2 * short.end_time)
    long = simulate(**game, horizon=20 * short.end_time)
    return {"jobs": jobs, "near the threshold": nearby.outcome == "converged", "converges": long.outcome == "converged"}


def rows_of(judge: Callable[[int, int], dict[str, Any] | None]) -> pd.DataFrame:
    games = [(jobs, seed) for jobs, count in GAMES.items() for seed in range(count)]
    with ProcessPoolExecutor() as pool:
        return pd.DataFrame(filter(None, pool.map(judge, *zip(*games, strict=True))))


if __name__ == "__main__" and sys.argv[1:] == ["auto"]:
    print(rows_of(judged_with_auto).groupby(["jobs", "near the threshold"])["converges"].agg(["sum", "count"]))
elif __name__ == "__main__":
    rows = rows_of(judged)
    print(pd.crosstab(rows["jobs"], [rows["says"], rows["then"]], margins=True).to_string())
    print(rows.groupby("jobs")[["period is off", "advice fails"]].agg(["sum", "count"]).to_string())
