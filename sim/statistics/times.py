"""Times that some runs do not reach: survival curves and medians."""

import math
import warnings

import numpy as np
import pandas as pd
from scipy import stats

from machines.arrays import Floats
from machines.errors import unknown
from sim.records.measures import stayed_long
from sim.statistics.estimates import Estimate, check_level, finished, no_estimate, played, row_weight

TIMES = ("convergence_time", "near_time")


def never_get_there(runs: pd.DataFrame, column: str) -> np.ndarray:
    """Which runs have no such time, and would have none however long they went on."""
    endless = (runs["outcome"] == "cycle").to_numpy()
    if "stopped_by" in runs:
        endless = endless | runs["stopped_by"].isin(["standstill", "oscillation"]).to_numpy()
    if column == "near_time":
        return (endless | (runs["outcome"] == "converged").to_numpy()) & ~_stays_near(runs)
    return endless


def _stays_near(runs: pd.DataFrame) -> np.ndarray:
    """Which runs show that they stay near: they have ended there for good, or were watched there for long."""
    since = runs["near_time"].to_numpy(float)
    end = runs["end_time"].to_numpy(float)
    rate = runs["rate"].to_numpy(float) if "rate" in runs and pd.api.types.is_numeric_dtype(runs["rate"]) else 1.0
    stands_still = runs["stopped_by"].isin(["standstill"]).to_numpy() if "stopped_by" in runs else False
    return ~np.isnan(since) & (finished(runs) | stands_still | stayed_long(since, end, rate))


def event_times(runs: pd.DataFrame, column: str = "convergence_time") -> tuple[Floats, np.ndarray]:
    """Each run's time, and whether it was reached. One that never is stays at risk as long as any run is watched."""
    if column not in TIMES:
        raise unknown("time", column, TIMES)
    own = runs[column].to_numpy(float)
    reached = _stays_near(runs) if column == "near_time" else finished(runs)
    times = np.where(np.isnan(own) | ~reached, runs["end_time"].to_numpy(float), own)
    return np.where(never_get_there(runs, column), times.max(initial=0), times), reached


def survival(runs: pd.DataFrame, level: float = 0.95, column: str = "convergence_time") -> pd.DataFrame:
    """The Kaplan–Meier curve: the share `running` just after each `time`, from `low` to `high`.

    The interval is Greenwood's on the log-log scale. That has no width where the curve is 1 or 0, so there it is
    Clopper and Pearson's. With the `column` "near_time", a run ends when it comes to stay near an equilibrium.

    Args:
        runs: A row for each run, as in `Study.runs`.
        level: The confidence level of the intervals.
        column: The time to follow: "convergence_time" or "near_time".

    Returns:
        A row for each time at which a run ended or was stopped.
    """
    runs = played(runs)
    times, reached = event_times(runs, column)
    if not len(times):
        return pd.DataFrame({name: np.empty(0) for name in ("time", "running", "low", "high")})
    curve = stats.ecdf(stats.CensoredData.right_censored(times, ~reached)).sf
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # about those two places
        band = curve.confidence_interval(check_level(level), method="log-log")
    running = np.where(curve.probabilities < 1e-12, 0.0, curve.probabilities)
    watched = reached.sum() + np.searchsorted(np.sort(-times[~reached]), -curve.quantiles, side="right")
    weight = row_weight(runs)
    edge = ((1 - level) / 2) ** (1 / np.maximum(weight * watched, 1))
    low, high = (_widened(running, end.probabilities, weight) for end in (band.low, band.high))
    low = np.select([running == 1, running == 0], [edge, 0.0], low)
    high = np.select([running == 1, running == 0], [1.0, 1 - edge], high)
    return pd.DataFrame({"time": curve.quantiles, "running": running, "low": low, "high": high})


def _widened(running: Floats, end: Floats, weight: float) -> Floats:
    """An end of a log-log interval, if each row is worth only `weight` replications."""
    with np.errstate(all="ignore"):
        return running ** ((np.log(end) / np.log(running)) ** (weight**-0.5))


def median_time(runs: pd.DataFrame, level: float = 0.95, column: str = "convergence_time") -> Estimate:
    """The first time at which the Kaplan–Meier curve is at most a half.

    The interval comes from the beta product band of Fay, Brittain and Proschan, which is exact where no run is
    censored, and so holds its level for the fewest runs too.

    Args:
        runs: A row for each run, as in `Study.runs`.
        level: The confidence level of the intervals.
        column: The time to follow: "convergence_time" or "near_time".

    Returns:
        The estimate. It is infinite if under half the runs got there.
    """
    runs = played(runs)
    if column == "near_time" and "tolerance" in runs and (lacking := int(runs["tolerance"].isna().sum())):
        return no_estimate(len(runs) - lacking, lacking)
    if runs.empty:
        return no_estimate()
    times, reached = event_times(runs, column)
    value = weighted_median(times, reached, np.ones(len(times)))
    times = np.where(never_get_there(runs, column), math.inf, times)
    interval = _median_interval(times, reached, row_weight(runs), (1 - check_level(level)) / 2)
    return Estimate(value, *interval, len(runs))


def _median_interval(times: Floats, reached: np.ndarray, weight: float, tail: float) -> tuple[float, float]:
    """The chance to be still running is a product of a Beta(Y, 1) for each end with Y runs at risk.

    The upper limit takes that product so far, and the lower one a further factor, as if the next end had come.
    A row that is worth only w replications gives a Beta(Y − w + 1, w), where Y sums the weights at risk.
    """
    order = np.lexsort((~reached, times))
    times = np.append(0.0, times[order])
    ends = reached[order]
    at_risk = weight * np.arange(len(ends), 0, -1.0)
    mean_factors = (at_risk - weight + 1) / (at_risk + 1)
    square_factors = mean_factors * (at_risk - weight + 2) / (at_risk + 2)
    moments = [np.append(1.0, np.cumprod(np.where(ends, factors, 1.0))) for factors in (mean_factors, square_factors)]
    left = np.append(at_risk, 0.0)
    below = _chance_below_half(moments[0] * left / (left + 1), moments[1] * left / (left + 2)) >= tail
    above = _chance_below_half(*moments) > 1 - tail
    return float(times[below].min(initial=math.inf)), float(times[above].min(initial=math.inf))


def _chance_below_half(first: Floats, second: Floats) -> Floats:
    """For the beta distribution with these two moments, which may be all at 0 or at 1."""
    with np.errstate(all="ignore"):
        size = (first - second) / (second - first**2)
        return np.where((first > 0) & (first < 1), stats.beta.cdf(0.5, first * size, (1 - first) * size), 1 - first)


def weighted_median(times: Floats, reached: np.ndarray, weights: np.ndarray) -> float:
    """The Kaplan–Meier median of runs that each count `weights` times. SciPy's is too slow to resample."""
    order = np.lexsort((~reached, times))
    at_risk = weights[order][::-1].cumsum()[::-1]
    running = np.cumprod(1 - (weights * reached)[order] / np.maximum(at_risk, 1))
    return float(times[order][running <= 0.5 + 1e-12].min(initial=math.inf))
