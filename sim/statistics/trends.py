"""Whether a measure rises or falls along a numeric setting."""

from collections.abc import Sequence

import pandas as pd

from sim.statistics.estimates import mean, played
from sim.statistics.measures import values_of
from sim.statistics.times import event_times

_LEAST_SEEDS = 5  # With fewer, runs of only a few outcomes often agree by chance.


def direction(runs: pd.DataFrame, key: str, others: Sequence[str], measure: str, level: float = 0.95) -> int:
    """1 if the measure rises with the key, −1 if it falls, and 0 if the runs do not show either.

    Each seed gives the covariance of the two's ranks, with the `others` held equal. Student's test is on those,
    at half the risk, since it is too ready where they have only a few values.
    """
    runs = played(runs).dropna(subset=key)
    if measure in ("median_time", "near_time"):
        times, reached = event_times(runs, "near_time" if measure == "near_time" else "convergence_time")
        values = pd.Series(times, runs.index).where(reached, float("inf"))
    else:
        values = pd.Series(values_of(runs, measure), runs.index)
    if values.isna().any() or runs["seed"].nunique() < _LEAST_SEEDS:
        return 0
    lines = runs.groupby(["seed", *others], dropna=False).ngroup()
    ranks = pd.DataFrame({"key": runs[key].astype(float), "value": values}).groupby(lines).rank()
    ranks -= ranks.groupby(lines).transform("mean")
    covariance = mean((ranks["key"] * ranks["value"]).groupby(runs["seed"]).sum(), (1 + level) / 2)
    return int(covariance.low > 0) - int(covariance.high < 0)
