"""Any value of a run as an estimate, a paired difference or a ranking."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from machines.errors import InputError, unknown
from sim.records.run_record import VALUES, about
from sim.statistics.estimates import Estimate, by_seed, finished, groups, mean, no_estimate, played, share
from sim.statistics.times import TIMES, event_times, median_time, never_get_there

MEASURES = ("converged", "median_time", "ratio_to_lower_bound", "moves", "idle_padding")
STREAM_MEASURES = ("mean_flow_time", "flow_time_p95", "mean_slowdown", "backlog_grows", "converged")
NEAR_MEASURES = ("near_time", "max_gain", "messages")
_SIGNS_OF_CHANCE = ("end_time", "moves", "ratio_to_lower_bound", "mean_flow_time")  # values that tell runs apart


def are_streams(runs: pd.DataFrame) -> bool:
    """Whether in all runs jobs arrive while the machines work."""
    runs = played(runs)
    if runs.empty or not {"mode", "last_arrival"} <= set(runs):
        return False
    return bool(((runs["mode"] != "settle") & (runs["last_arrival"] > 0)).all())


def have_cancelled(runs: pd.DataFrame) -> np.ndarray:
    """Which runs had jobs that were cancelled."""
    return values_of(runs, "cancelled") > 0 if "cancelled" in runs else np.zeros(len(runs), bool)


def has_turnover(runs: pd.DataFrame) -> bool:
    """Whether in all runs, which are in `settle`, owners were still leaving at the end."""
    runs = played(runs)
    if runs.empty or not {"mode", "swing"} <= set(runs):
        return False
    return bool(((runs["mode"] == "settle") & runs["swing"].isna() & have_cancelled(runs)).all())


def usual_measures(runs: pd.DataFrame) -> tuple[str, ...]:
    """What best describes these runs, the most telling first."""
    tolerant = "tolerance" in runs and runs["tolerance"].notna().any()
    if has_turnover(runs):
        return ("mean_unhappy_share", "moves", "cancelled")
    if not are_streams(runs):
        return (*MEASURES, *(NEAR_MEASURES if tolerant else ()))
    known = [name for name in STREAM_MEASURES if name != "backlog_grows" or runs[name].notna().any()]
    return (*known, *(NEAR_MEASURES if tolerant else ()))


def share_converged(runs: pd.DataFrame, level: float = 0.95) -> Estimate:
    """The share of runs that converged or completed, with its Clopper–Pearson interval.

    Args:
        runs: A row for each run, as in `Study.runs`.
        level: The confidence level of the intervals.

    Returns:
        The estimate.
    """
    runs = played(runs)
    return share(runs, finished(runs), level)


def values_of(runs: pd.DataFrame, column: str) -> np.ndarray:
    if column == "converged":
        return finished(runs).astype(float)
    if column not in runs:
        raise unknown("measure", column, [*MEASURES[:2], *runs.columns])
    try:
        values = runs[column].to_numpy(float, na_value=np.nan)
    except (TypeError, ValueError):
        raise InputError(f"the column {column!r} holds no numbers, so it cannot be a measure") from None
    needs_all_jobs = about(column).of_flow or about(column).of_all_jobs
    return np.where(left_jobs(runs), np.nan, values) if needs_all_jobs else values


def left_jobs(runs: pd.DataFrame) -> np.ndarray:
    """Which runs ended with jobs unfinished."""
    if "unfinished_jobs" not in runs:
        return np.zeros(len(runs), bool)
    return runs["unfinished_jobs"].to_numpy(float, na_value=0.0) > 0


def caveats(runs: pd.DataFrame) -> dict[str, int]:
    """The counts of runs whose values depend on where they were cut: those `stopped`, and those `overloaded`."""
    runs = played(runs)
    return {"stopped": int((~finished(runs)).sum()), "overloaded": count_of(runs, "backlog_grows")}


def unconverged(runs: pd.DataFrame) -> dict[str, int]:
    """Of the runs in `settle` that did not converge, the counts of those `oscillating`, and of those only `slow`."""
    runs = played(runs)
    verdicts = values_of(runs, "oscillates") if "oscillates" in runs else np.full(len(runs), np.nan)
    is_cut = ~finished(runs) & ~never_get_there(runs, "convergence_time")
    return {"oscillating": int((verdicts == 1).sum()), "slow": int(((verdicts == 0) & is_cut).sum())}


def count_of(runs: pd.DataFrame, flag: str) -> int:
    """The runs in which a flag is true."""
    return int(np.nansum(runs[flag].to_numpy(float, na_value=0.0))) if flag in runs else 0


def is_unstable(runs: pd.DataFrame) -> bool:
    """Whether in some of these runs the flow times would grow with the length of the stream."""
    return count_of(runs, "backlog_grows") + count_of(runs, "jobs_put_off") > 0


def estimate(runs: pd.DataFrame, measure: str, level: float = 0.95) -> Estimate:
    """The share "converged", the "median_time", the median "near_time", or the mean of any other column.

    The runs that have a value are seldom typical, so there is no mean unless all have one. Nor are the jobs that
    happened to finish, so a run that left any unfinished has no flow time and no makespan here.
    """
    if measure in ("median_time", "near_time"):
        return median_time(runs, level, "near_time" if measure == "near_time" else "convergence_time")
    runs = played(runs)
    values = values_of(runs, measure)
    if missing := int(np.isnan(values).sum()):
        return no_estimate(len(values) - missing, missing)
    if about(measure).kind is bool or pd.api.types.is_bool_dtype(runs[measure]):
        return share(runs, values > 0, level)
    found = replace(_mean_of_seeds(by_seed(runs, values), level, runs), count=len(runs))
    scale = about(measure).scale
    if measure not in VALUES or not scale.low <= found.value <= scale.high:  # a ratio can miss 1 by rounding
        return found
    return replace(found, low=float(np.maximum(found.low, scale.low)), high=float(np.minimum(found.high, scale.high)))


def _mean_of_seeds(values: np.ndarray, level: float, *sides: pd.DataFrame) -> Estimate:
    """Student's interval, unless so few seeds agree that they may do so by chance, as in a game with few equilibria.

    The bar is that of a sign test. It does not apply if the runs of each side are all the very same.
    """
    found = mean(values, level)
    has_no_width = found.high - found.low <= 1e-9 * abs(found.value)
    are_too_few = 2 * 0.5 ** len(values) > 1 - level
    if has_no_width and are_too_few and any(map(_depends_on_the_seed, sides)):
        return replace(found, low=math.nan, high=math.nan)
    return found


def _depends_on_the_seed(runs: pd.DataFrame) -> bool:
    return any(runs[name].nunique() > 1 for name in _SIGNS_OF_CHANCE if name in runs)


def summarise(
    runs: pd.DataFrame, by: Sequence[str], measures: Sequence[str] = MEASURES, level: float = 0.95
) -> pd.DataFrame:
    """A row for each combination of `by`, with each measure, its `_low` and `_high` ends, and the runs `_missing` it.

    A measure is "converged", "median_time", or any value of a run. Of "near_time" the censored median is taken, and
    of the others the mean, in which stopped runs count as they stood. The last columns count the runs that were
    `stopped`, those that were `overloaded`, with a backlog that kept growing, and those that were `oscillating` or only
    `slow`. Runs of a group that share a seed count as one replication.

    Args:
        runs: A row for each run, as in `Study.runs`.
        by: The columns whose values tell the groups apart.
        measures: Each is "converged", "median_time", or any value of a run.
        level: The confidence level of the intervals.

    Returns:
        A row for each group.
    """
    rows = []
    for key, group in groups(runs, by):
        row = dict(zip(by, key, strict=True)) | {"runs": len(group), "failed": len(group) - len(played(group))}
        estimates = {measure: estimate(group, measure, level) for measure in measures}
        for measure, one in estimates.items():
            row |= {measure: one.value, f"{measure}_low": one.low, f"{measure}_high": one.high}
        row |= {f"{measure}_missing": one.missing for measure, one in estimates.items()}
        rows.append(row | caveats(group) | unconverged(group))
    return pd.DataFrame(rows)


def paired_difference(first: pd.DataFrame, second: pd.DataFrame, column: str, level: float = 0.95) -> Estimate:
    """The mean of `first` less `second` over runs of the same seed, which share instance, start and wake times.

    For "convergence_time" and "near_time", each time is first cut off at the earliest moment at which a run of either
    side was stopped without it (or, if there is none, at the latest time of any). That compares restricted means, and
    drops no slow run. For another column there is no estimate if a pair lacks a value.

    Args:
        first: The runs of one combination.
        second: Those of another.
        column: The value to compare.
        level: The confidence level of the intervals.

    Returns:
        The estimate.
    """
    sides = [played(first), played(second)]
    column = "convergence_time" if column == "median_time" else column
    if any(side["seed"].duplicated().any() for side in sides):
        raise InputError("each side must hold one combination of settings, but a seed occurs twice in one")
    both = pd.concat(
        [side[side["seed"].isin(other["seed"])].sort_values("seed") for side, other in (sides, sides[::-1])]
    )
    values = values_of(both, column)
    if column in TIMES and not (column == "near_time" and "tolerance" in both and both["tolerance"].isna().any()):
        times, reached = event_times(both, column)
        values = np.minimum(times, times[~reached & ~never_get_there(both, column)].min(initial=math.inf))
    differences = np.subtract(*np.split(values, 2))
    if missing := int(np.isnan(differences).sum()):
        return no_estimate(len(differences) - missing, missing)
    return _mean_of_seeds(differences, level, *sides)


def rank(runs: pd.DataFrame, by: Sequence[str], measure: str, level: float = 0.95) -> pd.DataFrame:
    """The rows of `summarise` for one measure, best first, with each one's paired difference from the best.

    That is `behind`, with its `_low` and `_high` ends; `close` says that the runs cannot tell the two apart.
    Less is better, except for fairness, and for the shares that converged, are equilibria, or are utilised.

    Args:
        runs: A row for each run, as in `Study.runs`.
        by: The columns whose values tell the groups apart.
        measure: "converged", "median_time", or any value of a run.
        level: The confidence level of the intervals.

    Returns:
        A row for each group, the best first.
    """
    table = summarise(runs, by, [measure], level)
    cells = groups(runs, by)
    sign = -1 if about(measure).more_is_better else 1
    order = np.argsort(sign * table[measure].to_numpy(float), kind="stable")
    pairs = [(cells[index][1], cells[order[0]][1])[::sign] for index in order]
    gaps = [paired_difference(*pair, measure, level) for pair in pairs]  # type: ignore[call-arg]
    return (
        table.iloc[order]
        .assign(
            behind=[gap.value for gap in gaps],
            behind_low=[gap.low for gap in gaps],
            behind_high=[gap.high for gap in gaps],
            close=[not (gap.low > 0 or gap.missing) for gap in gaps],
        )
        .reset_index(drop=True)
    )
