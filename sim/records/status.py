"""What has become of each job. Stored runs give a job that has not ended an end of NaN, and only this reads that."""

from enum import IntEnum
from typing import Any

import numpy as np

from machines.arrays import Floats, Ints
from sim.records.trace import Trace


class Status(IntEnum):
    TO_ARRIVE, PRESENT, ENDED, CANCELLED = range(4)


def has_ended(ends: Any) -> Any:
    return ~np.isnan(ends)


def statuses(trace: Trace, now: float) -> Ints:
    cases = {
        Status.CANCELLED: trace._is_cancelled,
        Status.ENDED: has_ended(trace.ends),
        Status.PRESENT: trace.arrivals <= now,
    }
    return np.select(list(cases.values()), list(cases), Status.TO_ARRIVE)


def time_so_far(arrivals: Floats, ends: Floats, now: float) -> Floats:
    """Each job's time in the system up to `now`: its flow time if it has ended, and 0 if it is still to arrive."""
    return np.maximum(0.0, there_until(ends, now) - arrivals)


def there_until(ends: Floats, now: Any) -> Floats:
    """Each job's end, or `now` if it has none yet."""
    return np.fmin(ends, now)
