"""Estimates with intervals, from a table with a row for each run, such as `Study.runs`.

A run's time is its convergence time, or in `live` and `batched` the time at which all jobs had ended. A run that was
stopped is censored at its end. One that was proved to cycle never converges. A failed run is left out.
"""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from machines.arrays import Floats
from machines.errors import InputError, require_number, unknown
from sim.text import number

__all__ = [
    "Estimate",
    "growth",
    "mean",
    "median_time",
    "paired_difference",
    "share_converged",
    "summarise",
    "survival",
]
MEASURES = ("converged", "median_time", "ratio_to_lower_bound", "moves", "idle_padding")
_RESAMPLES = 999


@dataclass(frozen=True)
class Estimate:
    """A value with its confidence interval, from `count` runs. NaN is unknown, and inf is "later than any run"."""

    value: float
    low: float
    high: float
    count: int

    def __str__(self) -> str:
        if math.isnan(self.value) or self.value == math.inf:
            return "–" if math.isnan(self.value) else "not reached"
        span = "" if math.isnan(self.low) else f" [{number(self.low, 4)}, {number(self.high, 4)}]"
        return number(self.value, 4) + span.replace("inf", "∞")


def played(runs: pd.DataFrame) -> pd.DataFrame:
    return runs[runs["outcome"] != "failed"]


def finished(runs: pd.DataFrame) -> np.ndarray:
    """Which runs converged or completed."""
    return runs["outcome"].isin(("converged", "completed")).to_numpy()


def _times(runs: pd.DataFrame) -> tuple[Floats, np.ndarray]:
    """Each run's time, and whether it was reached. A cycle stays at risk for as long as any run is watched."""
    outcome, times = runs["outcome"].to_numpy(), runs["end_time"].to_numpy(float)
    times = np.where(outcome == "converged", runs["convergence_time"].to_numpy(float), times)
    return np.where(outcome == "cycle", times.max(initial=0), times), finished(runs)


def _level(level: float) -> float:
    return require_number("level", level, 0, 0.999999, above=True)


def share_converged(runs: pd.DataFrame, level: float = 0.95) -> Estimate:
    """The share of runs that converged or completed, with its Clopper–Pearson interval."""
    _, reached = _times(played(runs))
    if not len(reached):
        return Estimate(math.nan, math.nan, math.nan, 0)
    low, high = stats.binomtest(int(reached.sum()), len(reached)).proportion_ci(_level(level))
    return Estimate(float(reached.mean()), float(low), float(high), len(reached))


def mean(values: Sequence[float] | Floats | pd.Series, level: float = 0.95) -> Estimate:
    """The mean with Student's t interval. Missing values are left out."""
    sample = np.asarray(values, dtype=float)
    sample = sample[~np.isnan(sample)]
    if len(sample) < 2:
        return Estimate(float(sample[0]) if len(sample) else math.nan, math.nan, math.nan, len(sample))
    centre, error = float(sample.mean()), float(sample.std(ddof=1)) / math.sqrt(len(sample))
    margin = float(stats.t.ppf((1 + _level(level)) / 2, len(sample) - 1)) * error
    return Estimate(centre, centre - margin, centre + margin, len(sample))


def survival(runs: pd.DataFrame, level: float = 0.95) -> pd.DataFrame:
    """The Kaplan–Meier curve: the share `running` just after each `time`, from `low` to `high`.

    The interval is Greenwood's on the log-log scale. That has no width where the curve is 1 or 0, so there it is
    Clopper and Pearson's.
    """
    times, reached = _times(played(runs))
    if not len(times):
        return pd.DataFrame({name: np.empty(0) for name in ("time", "running", "low", "high")})
    curve = stats.ecdf(stats.CensoredData.right_censored(times, ~reached)).sf
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # about those two places
        band = curve.confidence_interval(_level(level), method="log-log")
    running = np.where(curve.probabilities < 1e-12, 0.0, curve.probabilities)
    watched = reached.sum() + np.searchsorted(np.sort(-times[~reached]), -curve.quantiles, side="right")
    edge = ((1 - level) / 2) ** (1 / np.maximum(watched, 1))
    low = np.select([running == 1, running == 0], [edge, 0.0], band.low.probabilities)
    high = np.select([running == 1, running == 0], [1.0, 1 - edge], band.high.probabilities)
    return pd.DataFrame({"time": curve.quantiles, "running": running, "low": low, "high": high})


def median_time(runs: pd.DataFrame, level: float = 0.95) -> Estimate:
    """The first time at which the Kaplan–Meier curve is at most a half, and those at which its interval's ends are."""
    curve = survival(runs, level)
    if curve.empty:
        return Estimate(math.nan, math.nan, math.nan, 0)
    times = curve["time"].to_numpy()
    value, low, high = (
        float(times[curve[name].to_numpy() <= 0.5 + 1e-12].min(initial=math.inf)) for name in ("running", "low", "high")
    )
    return Estimate(value, low, high, len(played(runs)))


def groups(runs: pd.DataFrame, by: Sequence[str]) -> list[tuple[tuple[Any, ...], pd.DataFrame]]:
    """The runs of each combination of the columns `by`, in the order in which they come."""
    for column in by:
        if column not in runs:
            raise unknown("column", column, runs.columns)
    return list(runs.groupby(list(by), sort=False, dropna=False, observed=True)) if by else [((), runs)]


def estimate(runs: pd.DataFrame, measure: str, level: float = 0.95) -> Estimate:
    """ "converged", "median_time", or the mean of a column."""
    if measure in MEASURES[:2]:
        return (share_converged if measure == "converged" else median_time)(runs, level)
    if measure not in runs:
        raise unknown("measure", measure, [*MEASURES[:2], *runs.columns])
    return mean(played(runs)[measure], level)


def summarise(
    runs: pd.DataFrame, by: Sequence[str], measures: Sequence[str] = MEASURES, level: float = 0.95
) -> pd.DataFrame:
    """A row for each combination of `by`, with each measure and its `_low` and `_high` ends.

    A measure is "converged", "median_time", or a column, of which the mean is taken. Stopped runs count as they stood.
    """
    rows = []
    for key, group in groups(runs, by):
        row = dict(zip(by, key, strict=True)) | {"runs": len(group), "failed": len(group) - len(played(group))}
        for measure in measures:
            one = estimate(group, measure, level)
            row |= {measure: one.value, f"{measure}_low": one.low, f"{measure}_high": one.high}
        rows.append(row)
    return pd.DataFrame(rows)


def paired_difference(first: pd.DataFrame, second: pd.DataFrame, column: str, level: float = 0.95) -> Estimate:
    """The mean of `first` less `second` over runs of the same seed, which share instance, start and wake times.

    For "convergence_time", each time is first cut off at the earliest moment at which a run of either side was
    stopped (or, if runs only cycled, at the latest time of any). That compares restricted means, and drops no slow run.
    """
    sides = [played(first), played(second)]
    for side in sides:
        if column not in side:
            raise unknown("column", column, side.columns)
        if side["seed"].duplicated().any():
            raise InputError("each side must hold one combination of settings, but a seed occurs twice in one")
    both = pd.concat(sides)
    values = both[column].to_numpy(float)
    if column == "convergence_time":
        times, _ = _times(both)
        values = np.minimum(times, times[both["outcome"].to_numpy() == "horizon"].min(initial=math.inf))
    by_seed = pd.Series(values, index=both["seed"].to_numpy())
    return mean(by_seed.iloc[: len(sides[0])] - by_seed.iloc[len(sides[0]) :], level)


def growth(runs: pd.DataFrame, sizes: Sequence[str] = ("jobs", "machines"), level: float = 0.95) -> dict[str, Estimate]:
    """The exponents a and b of the fit median time = c · jobs^a · machines^b, for those `sizes` that vary.

    The fit is by least squares on logarithms. The interval is a percentile bootstrap over seeds, so it covers sampling
    error only, not whether a power law is the right shape.
    """
    runs = played(runs)
    varying = [size for size in sizes if runs[size].nunique() > 1]
    if not varying:
        raise InputError(f"none of {', '.join(sizes)} varies in these runs")
    if runs.duplicated([*varying, "seed"]).any():
        raise InputError("the runs differ in more than their size; select one combination of the other settings")
    seeds, codes = np.unique(runs["seed"].to_numpy(), return_inverse=True)
    cells = groups(runs.assign(code=codes), varying)
    design = np.c_[np.ones(len(cells)), np.log(np.array([key for key, _ in cells], dtype=float))]
    if np.linalg.matrix_rank(design) <= len(varying):
        raise InputError(f"{' and '.join(varying)} grow together here, so their exponents cannot be told apart")
    samples = [(*_times(group), group["code"].to_numpy()) for _, group in cells]

    def exponents(drawn: Any) -> Floats:
        weights = np.bincount(drawn, minlength=len(seeds))
        medians = np.array([_weighted_median(times, reached, weights[code]) for times, reached, code in samples])
        usable = np.isfinite(medians).all() and medians.all()
        return np.linalg.lstsq(design, np.log(medians))[0][1:] if usable else np.full(len(varying), np.nan)

    values, bounds = exponents(np.arange(len(seeds))), np.full((2, len(varying)), np.nan)
    if len(seeds) > 4 and not np.isnan(values).any():
        rng, tail = np.random.default_rng(0), (1 - _level(level)) / 2
        draws = np.array([exponents(rng.integers(len(seeds), size=len(seeds))) for _ in range(_RESAMPLES)])
        # A resample with no median could lie on either side, so it counts against both ends.
        low = np.quantile(np.nan_to_num(draws, nan=-np.inf), tail, axis=0, method="lower")
        bounds = np.array([low, np.quantile(np.nan_to_num(draws, nan=np.inf), 1 - tail, axis=0, method="higher")])
    fits = zip(varying, values.tolist(), *bounds.tolist(), strict=True)
    return {size: Estimate(value, low, high, len(runs)) for size, value, low, high in fits}


def _weighted_median(times: Floats, reached: np.ndarray, weights: np.ndarray) -> float:
    """The Kaplan–Meier median of runs that each count `weights` times. SciPy's is too slow to resample."""
    order = np.lexsort((~reached, times))
    at_risk = weights[order][::-1].cumsum()[::-1]
    running = np.cumprod(1 - (weights * reached)[order] / np.maximum(at_risk, 1))
    return float(times[order][running <= 0.5 + 1e-12].min(initial=math.inf))
