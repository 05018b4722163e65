"""How finely a run's clock tells times apart, beside the jobs that it has to time."""

import math

import numpy as np

from machines.arrays import Floats, Records
from machines.errors import InputError
from machines.tolerances import GRAIN, LAST_TIME, ROUNDING, SAME
from sim.text import counted

# a job's time, in the narrowest instants that the clock has at its arrival
_UNRESOLVED = 10
_COARSE = 100
COARSE = "the clock cannot resolve the flow time of"
_REMEDY = "Count time from the first arrival"


def grain_of(least: Floats, arrivals: Floats, outages: Records) -> float:
    """The most that an instant may span. It is infinite unless the clock gets late beside some job's `least` time."""
    changes = np.concatenate([outages["start"], outages["end"]])
    latest = np.maximum(arrivals, changes[np.isfinite(changes)].max(initial=0.0))
    return GRAIN * float(least[SAME * latest > GRAIN * least].min(initial=math.inf))


def instant_widths(times: Floats, grain: float) -> Floats:
    """`tolerances.instant_width`, for many times."""
    return np.maximum(ROUNDING * times, np.minimum(SAME * times, grain))


def instant_ends(times: Floats, grain: float) -> Floats:
    with np.errstate(over="ignore"):
        return np.minimum(times + instant_widths(times, grain), LAST_TIME)


def check_resolved(least: Floats, arrivals: Floats) -> None:
    """Refuse a stream if half its jobs would be lost in the rounding of their arrivals."""
    lost = np.flatnonzero(least < _UNRESOLVED * ROUNDING * arrivals)
    if len(lost) and 2 * len(lost) >= np.count_nonzero(arrivals):
        time = least[lost[0]]
        arrival = arrivals[lost[0]]
        raise InputError(
            f"arrivals: the clock cannot resolve a job of {time:g} that arrives at {arrival:g}, where times within "
            f"{ROUNDING * arrival:.2g} are one instant. {_REMEDY}"
        )


def coarse_clock(least: Floats, arrivals: Floats) -> list[str]:
    """A warning if the clock times some jobs to less than two digits."""
    count = int(np.count_nonzero(least < _COARSE * ROUNDING * arrivals))
    if not count:
        return []
    return [f"{COARSE} {counted(count, 'short and late job')} to 1%. {_REMEDY}"]
