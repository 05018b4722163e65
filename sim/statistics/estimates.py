"""An estimate, and what all estimators share."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from machines.arrays import Floats
from machines.errors import require_number, unknown
from sim.text import number

_MARKS_OF_A_GAME = ("jobs", "machines", "lower_bound")


@dataclass(frozen=True)
class Estimate:
    """A value with its confidence interval. NaN is unknown, and inf is "later than any run".

    Attributes:
        value: The estimate.
        low: The lower end of its interval.
        high: The upper end.
        count: The runs that it is from.
        missing: The runs that have no value. If there are any, there is no estimate.
    """

    value: float
    low: float
    high: float
    count: int
    missing: int = 0

    def __str__(self) -> str:
        if self.missing and self.count:
            return f"– ({self.missing:,} of {self.missing + self.count:,} lack it)"
        if math.isnan(self.value) or self.value == math.inf:
            return "–" if math.isnan(self.value) else "not reached"
        span = "" if math.isnan(self.low) else f" [{number(self.low, 4)}, {number(self.high, 4)}]"
        return number(self.value, 4) + span.replace("inf", "∞")


def no_estimate(count: int = 0, missing: int = 0) -> Estimate:
    return Estimate(math.nan, math.nan, math.nan, count, missing)


def played(runs: pd.DataFrame) -> pd.DataFrame:
    return runs[runs["outcome"] != "failed"]


def finished(runs: pd.DataFrame) -> np.ndarray:
    """Which runs converged or completed. One in `settle` whose jobs were all cancelled did neither."""
    executes = runs["mode"] != "settle" if "mode" in runs else True
    return (runs["outcome"].isin(["converged"]) | (runs["outcome"].isin(["completed"]) & executes)).to_numpy(bool)


def check_level(level: float) -> float:
    return require_number("level", level, 0, 0.999999, above=True)


def mean(values: Sequence[float] | Floats | pd.Series, level: float = 0.95) -> Estimate:
    """The mean with Student's t interval. Missing values are left out.

    Args:
        values: Any numbers.
        level: The confidence level of the intervals.

    Returns:
        The estimate.

    Examples:
        >>> mean([1, 2, 3]).value
        2.0
    """
    sample = np.asarray(values, dtype=float)
    sample = sample[~np.isnan(sample)]
    if len(sample) < 2 or np.isinf(sample).any():
        return Estimate(float(sample.mean()) if len(sample) else math.nan, math.nan, math.nan, len(sample))
    centre = float(sample.mean())
    error = float(sample.std(ddof=1)) / math.sqrt(len(sample))
    margin = float(stats.t.ppf((1 + check_level(level)) / 2, len(sample) - 1)) * error
    return Estimate(centre, centre - margin, centre + margin, len(sample))


def seeds_of(runs: pd.DataFrame) -> np.ndarray:
    """Each row's replication, as a number from 0. In a table without seeds, each row is one.

    A study gives all its combinations one stream of random numbers for each seed, and that draws their instances too.
    In any other table, rows of one seed belong together only if they are of one game.
    """
    if "seed" not in runs:
        return np.arange(len(runs))
    marks = [] if "cell" in runs else [name for name in _MARKS_OF_A_GAME if name in runs]
    return runs.groupby(["seed", *marks], sort=False, dropna=False).ngroup().to_numpy()


def by_seed(runs: pd.DataFrame, values: Floats) -> Floats:
    """The mean value of each seed. Rows of one seed share the instance and the start, so they are not independent."""
    seeds = seeds_of(runs)
    if len(runs) > 1 and not seeds.any() and "cell" not in runs:
        warnings.warn(
            "these runs count as one, since they have one seed and may be of one game",
            stacklevel=4,
        )
    return np.bincount(seeds, values) / np.bincount(seeds)


def row_weight(runs: pd.DataFrame) -> float:
    """What a row is worth in replications, if the rows of one seed may all be alike (Kish's design effect)."""
    rows_of_each_seed = np.bincount(seeds_of(runs))
    return float(rows_of_each_seed.sum() / (rows_of_each_seed**2).sum())


def share(runs: pd.DataFrame, hits: np.ndarray, level: float) -> Estimate:
    """With its Clopper–Pearson interval. A seed with several rows counts as the fraction of them that are hits."""
    if not len(hits):
        return no_estimate()
    fractions = by_seed(runs, hits.astype(float))
    tail = (1 - check_level(level)) / 2
    yes = fractions.sum()
    no = (1 - fractions).sum()
    low = stats.beta.ppf(tail, yes, no + 1) if yes else 0.0
    high = stats.beta.isf(tail, yes + 1, no) if no else 1.0
    return Estimate(float(fractions.mean()), float(low), float(high), len(hits))


def groups(runs: pd.DataFrame, by: Sequence[str]) -> list[tuple[tuple[Any, ...], pd.DataFrame]]:
    """The runs of each combination of the columns `by`, in the order in which they come."""
    for column in by:
        if column not in runs:
            raise unknown("column", column, runs.columns)
    return list(runs.groupby(list(by), sort=False, dropna=False, observed=True)) if by else [((), runs)]
