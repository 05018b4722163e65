"""The part of a workload's capacity that selfish owners can use under a mechanism."""

import bisect
from collections.abc import Sequence
from typing import Any

from machines import Mechanism
from scenarios.workloads import Workload
from sim.simulating import play, prepare

LOADS = (0.5, 0.55, 0.6, 0.65, 0.7, 0.75, 0.8, 0.85, 0.9, 0.95)


def is_stable(jobs: Workload, mechanism: Mechanism, load: float, **changes: Any) -> bool:
    """Whether one Poisson stream, whose owners choose on arrival, is stable and starves no jobs.

    The `changes` replace settings of the run.
    """
    owners = {"start": "best", "ties": "lightest", "rate": 0}
    stream = {"mode": "booked", "arrivals": {"rate": load * jobs.capacity}}
    settings = owners | stream | {"engine": "auto", "record": False} | changes
    run = play(*prepare(jobs.instance, mechanism, None, settings), gives_up=True)
    return not (run.backlog_grows or run.jobs_put_off)


def greatest_stable_load(jobs: Workload, mechanism: Mechanism, loads: Sequence[float] = LOADS, **changes: Any) -> float:
    """The greatest of the `loads` at which the stream is stable, by bisection. It is 0 if there is none."""
    count = bisect.bisect_left(loads, True, key=lambda load: not is_stable(jobs, mechanism, load, **changes))
    return loads[count - 1] if count else 0.0
