"""Which jobs have arrived, and which comes next."""

import numpy as np

from machines.arrays import Floats, Ints
from machines.compiler import Struct, inline, kernel


class Arrivals(Struct):
    times: Floats  # of the instance's jobs
    schedule: Ints  # the instance's jobs, by rising time
    released: int  # how many of the schedule's jobs have arrived
    order: Ints  # the jobs in the order of their arrival, submitted ones included
    count: int  # how many jobs have arrived

    def __init__(self, times: Floats) -> None:
        later = int(np.count_nonzero(times))
        self.times = times
        self.schedule = np.argsort(times, kind="stable") if later else np.arange(len(times))
        self.order = self.schedule  # The two differ only once a job is submitted, and `order` is copied before that.
        self.count = self.released = len(times) - later

    @property
    def jobs(self) -> Ints:
        """Those that have arrived."""
        return self.order[: self.count]


@inline
def next_arrival(arrivals: Arrivals) -> float:
    if arrivals.released == len(arrivals.schedule):
        return np.inf
    return arrivals.times[arrivals.schedule[arrivals.released]]


@kernel
def register(arrivals: Arrivals, job: int) -> None:
    arrivals.order[arrivals.count] = job
    arrivals.count += 1
