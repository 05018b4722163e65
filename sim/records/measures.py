"""The values of a run that follow from its arrays alone."""

from typing import Any

import numpy as np

from machines.arrays import Floats, Records
from machines.instance.instance import Instance
from machines.tolerances import SAME
from sim.records.resolution import instant_ends
from sim.records.status import has_ended

_STAY = 4
_STAY_WAKES = 100


def after_warmup(arrivals: Floats, warmup: float) -> np.ndarray:
    """Which jobs count in the flow-time values."""
    gap = np.diff(np.unique(arrivals)).min(initial=np.inf) if warmup else np.inf
    return instant_ends(arrivals, gap / 2) >= warmup


def flow(flow_times: Floats, least: Floats, arrivals: Floats, warmup: float) -> dict[str, Any]:
    """The flow-time values, over the finished jobs that did not arrive before the `warmup`."""
    counted = ~np.isnan(flow_times) & after_warmup(arrivals, warmup)
    if not counted.any():
        return {"mean_flow_time": None, "max_flow_time": None}
    times = flow_times[counted]
    slowdowns = flow_times[counted] / least[counted]
    median, p95, p99 = _percentiles(times, 0.5, 0.95, 0.99)
    values = {
        "mean_flow_time": times.mean(),
        "max_flow_time": times.max(),
        "flow_time_p50": median,
        "flow_time_p95": p95,
        "flow_time_p99": p99,
        "mean_slowdown": slowdowns.mean(),
        "slowdown_p99": _percentiles(slowdowns, 0.99)[0],
        "fairness": _jains_index(slowdowns),
    }
    return {name: float(value) for name, value in values.items()}


def _percentiles(values: Floats, *parts: float) -> Floats:
    """As `np.quantile`, which takes several times as long on a small run."""
    ranked = np.sort(values)
    places = np.array(parts) * (len(values) - 1)
    lower = ranked[np.floor(places).astype(int)]
    upper = ranked[np.ceil(places).astype(int)]
    return lower + (upper - lower) * (places % 1)


def _jains_index(values: Floats) -> float:
    """(Σx)²/(n·Σx²), of values that are scaled so that no square overflows."""
    scaled = values / values.max() if 0 < values.max() < np.inf else np.ones(1)
    return min(1.0, scaled.sum() ** 2 / (len(scaled) * (scaled @ scaled)))


def mean_hold(ends: Floats, work_done_at: Floats, arrivals: Floats, warmup: float) -> float | None:
    """Over the jobs that `flow` counts. Outside `booked`, `work_done_at` is empty."""
    if not len(work_done_at):
        return None
    holds = (ends - work_done_at)[has_ended(ends) & after_warmup(arrivals, warmup)]
    return float(holds.mean()) if len(holds) else None


def weighted_sum(flow_times: Floats, instance: Instance, counted: np.ndarray) -> float | None:
    """Σ weight × flow time over the jobs that are `counted`; None if any is unfinished."""
    terms = flow_times if instance._weights is None else flow_times * instance.weights
    total = float(terms[counted].sum())
    return None if np.isnan(total) else total


def unhappy_shares(observations: Records) -> Floats:
    return observations["unhappy"] / np.maximum(observations["present"], 1)


def mean_unhappy_share(observations: Records) -> float | None:
    """The mean share of unhappy owners, over the observations with any present."""
    peopled = observations[observations["present"] > 0]
    return float(unhappy_shares(peopled).mean()) if len(peopled) else None


def near_time(observations: Records, tolerance: float | None) -> float | None:
    """The first observation from which the greatest gain stays within the tolerance."""
    if tolerance is None:
        return None
    far = np.flatnonzero(observations["max_gain"] > tolerance + SAME)
    near = observations["time"][far[-1] + 1 if len(far) else 0 :]
    return float(near[0]) if len(near) else None


def stayed_long(since: Any, end: Any, rate: Any) -> Any:
    """Whether a run that was cut off at `end` was watched long enough to say that it stays near `since` then.

    Play that comes and goes is near for a while before any cut. So the run must have lasted four times as long as it
    took to come near, and stayed for a hundred wakes of each owner.
    """
    return (end >= _STAY * since) & ((end - since) * rate >= _STAY_WAKES)
