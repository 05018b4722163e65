"""The values of a run that follow from its arrays alone."""

from typing import Any

import numpy as np

from machines.arrays import Floats, Records
from machines.kernels.tolerances import SAME

_FLOW_VALUES = ("mean_flow_time", "max_flow_time", "flow_time_p50", "flow_time_p95", "flow_time_p99", "mean_slowdown")
_PARTS, _LEAST_ARRIVALS = 4, 100


def after_warmup(arrivals: Floats, warmup: float) -> np.ndarray:
    """Which jobs count in the flow-time values."""
    return arrivals * (1 + SAME) >= warmup


def flow(flow_times: Floats, least: Floats, arrivals: Floats, warmup: float) -> dict[str, Any]:
    """The flow-time values, over the finished jobs that did not arrive before the `warmup`."""
    counted = ~np.isnan(flow_times) & after_warmup(arrivals, warmup)
    if not counted.any():
        return dict.fromkeys(_FLOW_VALUES)
    times = flow_times[counted]
    slowdown, ranked = (times / least[counted]).mean(), np.sort(times)
    places = np.array([0.5, 0.95, 0.99]) * (len(times) - 1)
    lower, upper = ranked[np.floor(places).astype(int)], ranked[np.ceil(places).astype(int)]
    values = times.mean(), ranked[-1], *(lower + (upper - lower) * (places % 1)), slowdown
    return dict(zip(_FLOW_VALUES, map(float, values), strict=True))


def unhappy_shares(observations: Records) -> Floats:
    return observations["unhappy"] / np.maximum(observations["present"], 1)


def nearness(observations: Records, tolerance: float | None) -> dict[str, Any]:
    """The mean share of unhappy owners over the observations with any present, and the `near_time`."""
    peopled = observations[observations["present"] > 0]
    share = float(unhappy_shares(peopled).mean()) if len(peopled) else None
    if tolerance is None:
        return {"mean_unhappy_share": share, "near_time": None}
    far = np.flatnonzero(observations["max_gain"] > tolerance + SAME)
    near = observations["time"][far[-1] + 1 if len(far) else 0 :]
    return {"mean_unhappy_share": share, "near_time": float(near[0]) if len(near) else None}


def backlog(arrivals: Floats, ends: Floats, times: Floats) -> Floats:
    """The jobs that have arrived and not ended at each of `times`."""
    return (np.sort(arrivals).searchsorted(times, "right") - np.sort(ends).searchsorted(times, "right")).astype(float)


def backlog_grows(arrivals: Floats, ends: Floats, end: float, warmup: float) -> bool | None:
    """Whether the jobs present kept rising while jobs arrived; None if too few arrived to tell.

    The time from the warm-up to the last arrival is cut into four parts. The mean backlog must rise from each to the
    next, by over a quarter of its mean step, and in all by more than the square root of the arrivals, which is about
    as far as chance carries a queue that is loaded to its limit.
    """
    coming = arrivals[(arrivals > warmup) & (arrivals <= end)]
    if len(coming) < _LEAST_ARRIVALS or coming.min() == coming.max():
        return None
    levels = backlog(arrivals, ends, np.linspace(coming.min(), coming.max(), 250 * _PARTS))
    steps = np.diff(levels.reshape(_PARTS, -1).mean(axis=1))
    return bool(steps.min() > steps.mean() / 4 and steps.sum() > np.sqrt(len(coming)))
