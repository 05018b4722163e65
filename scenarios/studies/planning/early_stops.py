"""Runs that a race stops early: at the end of a first part of the stream, or once they are sure to exceed a cap."""

import math
from typing import Any, NamedTuple

import numpy as np

from machines import Instance, Mechanism
from machines.arrays import Floats
from sim import simulating
from sim.game.giving_up import CAPPED
from sim.game.setup import Setup
from sim.records import measures
from sim.records.settings import Settings
from sim.records.status import time_so_far

PART_MEASURES = (
    *("mean_flow_time", "max_flow_time", "flow_time_p50", "flow_time_p95", "flow_time_p99"),
    *("mean_slowdown", "slowdown_p99", "weighted_sum"),
)


class Cap(NamedTuple):
    """A value of one of the `PART_MEASURES`. None of those falls if a job's flow time rises."""

    measure: str
    value: float


def counted_arrivals(setup: Setup) -> Floats:
    """The arrival times of the jobs that count in the flow times, in order."""
    return np.sort(setup.arrivals[measures.after_warmup(setup.arrivals, setup.settings.warmup)])


def play_part(instance: Instance, mechanism: Mechanism, settings: Settings, jobs: int) -> dict[str, Any]:
    """The flow-time values of the first `jobs` that count. One that is still there counts with its time so far.

    There are none if a limit stops the run sooner.
    """
    setup = Setup(instance, mechanism, settings)
    end = min(float(counted_arrivals(setup)[:jobs][-1]), setup.horizon)
    limits = {"horizon": end, "max_wakes": None if setup.max_wakes == math.inf else int(setup.max_wakes)}
    changes = tuple(change for change in settings.changes if change.at <= end)
    run = simulating.play(instance, mechanism, settings.model_copy(update=limits | {"changes": changes}))
    if run.stopped_by == "wakes":
        return {}
    counts = (setup.arrivals < end) & ~run.trace._is_cancelled
    stays = np.where(counts, time_so_far(setup.arrivals, run.completion_times, end), np.nan)
    return _values(setup, stays)


def play_capped(instance: Instance, mechanism: Mechanism, settings: Settings, cap: Cap) -> dict[str, Any]:
    """The values of a whole run. If it was stopped above the cap, they are lower bounds, and `stopped_by` says so."""
    bounds: dict[str, Any] = {}

    def exceeds_cap(setup: Setup, least_flow_times: Floats) -> bool:
        bounds.update(_values(setup, least_flow_times))
        return bool(bounds[cap.measure] > cap.value)

    run = simulating.play(instance, mechanism, settings, gives_up=True, exceeds_cap=exceeds_cap)
    return bounds | {"stopped_by": CAPPED} if run.stopped_by == CAPPED else run.scalars()


def _values(setup: Setup, flow_times: Floats) -> dict[str, Any]:
    instance = setup.instance
    warmup = setup.settings.warmup
    values = measures.flow(flow_times, instance.least, setup.arrivals, warmup)
    counted = measures.after_warmup(setup.arrivals, warmup)
    return values | {"weighted_sum": measures.weighted_sum(np.nan_to_num(flow_times), instance, counted)}
