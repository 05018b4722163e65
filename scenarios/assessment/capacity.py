"""The part of a workload's capacity that selfish owners can use under a mechanism."""

import bisect
from collections.abc import Sequence

from machines import Mechanism
from scenarios.workloads import Workload
from sim.simulation import play, prepare

LOADS = (0.5, 0.55, 0.6, 0.65, 0.7, 0.75, 0.8, 0.85, 0.9, 0.95)


def keeps_up(jobs: Workload, mechanism: Mechanism, load: float, mode: str = "booked", seed: int = 0) -> bool:
    """Whether neither work nor jobs pile up, on one Poisson stream whose owners choose on arrival."""
    owners = {"start": "best", "ties": "lightest", "rate": 0}
    stream = {"mode": mode, "arrivals": {"rate": load * jobs.capacity}, "seed": seed}
    settings = owners | stream | {"engine": "auto", "record": False}
    run = play(*prepare(jobs.instance, mechanism, None, settings), gives_up=True)
    return not (run.backlog_grows or run.jobs_put_off)


def load_borne(
    jobs: Workload, mechanism: Mechanism, mode: str = "booked", seed: int = 0, loads: Sequence[float] = LOADS
) -> float:
    """The greatest of the `loads` at which nothing piles up, by bisection. It is 0 if there is none."""
    borne = bisect.bisect_left(loads, True, key=lambda load: not keeps_up(jobs, mechanism, load, mode, seed))
    return loads[borne - 1] if borne else 0.0
