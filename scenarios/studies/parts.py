"""A first part of a stream: the same run as on the whole, stopped as a given job arrives."""

import math

import numpy as np

from machines import Instance, Mechanism
from machines.arrays import Floats
from sim import simulation
from sim.game.setup import Setup
from sim.records import measures
from sim.records.settings import Settings

PART_MEASURES = (
    *("mean_flow_time", "max_flow_time", "flow_time_p50", "flow_time_p95", "flow_time_p99"),
    *("mean_slowdown", "slowdown_p99", "weighted_sum"),
)


def counted_arrivals(setup: Setup) -> Floats:
    """The arrival times of the jobs that count in the flow times, in order."""
    return np.sort(setup.arrivals[measures.after_warmup(setup.arrivals, setup.settings.warmup)])


def play_part(instance: Instance, mechanism: Mechanism, settings: Settings, jobs: int) -> dict[str, float | None]:
    """The flow-time values of the first `jobs` that count. One that is still there counts with its time so far.

    There are none if a limit stops the run sooner.
    """
    setup = Setup(instance, mechanism, settings)
    end = min(float(counted_arrivals(setup)[:jobs][-1]), setup.horizon)
    limits = {"horizon": end, "max_wakes": None if setup.max_wakes == math.inf else int(setup.max_wakes)}
    run = simulation.play(instance, mechanism, settings.model_copy(update=limits))
    if run.stopped_by == "wakes":
        return {}
    stays = np.where(setup.arrivals < end, np.fmin(run.completion_times, end) - setup.arrivals, np.nan)
    values = measures.flow(stays, instance.least, setup.arrivals, settings.warmup)
    total = measures.weighted_sum(np.nan_to_num(stays), instance, setup.arrivals, settings.warmup)
    return values | {"weighted_sum": total}
