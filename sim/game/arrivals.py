"""Which jobs have arrived and are not cancelled, and which comes next."""

import numpy as np

from machines.arrays import Floats, Ints
from machines.compiler import Struct, inline, kernel


class Arrivals(Struct):
    times: Floats  # of the instance's jobs
    schedule: Ints  # the instance's jobs, by rising time
    released: int  # how many of the schedule's jobs have arrived
    order: Ints  # the jobs that have arrived, submitted ones included. Those that are cancelled come first.
    count: int  # how many jobs have arrived
    cancelled: int
    places: Ints  # each job's in `order`, or -1 before it arrives; empty if no job can be cancelled

    def __init__(self, times: Floats) -> None:
        later = int(np.count_nonzero(times))
        self.times = times
        self.schedule = np.argsort(times, kind="stable") if later else np.arange(len(times))
        self.order = self.schedule  # The two differ only once a job is submitted, and `order` is copied before that.
        self.count = self.released = len(times) - later
        self.places = np.empty(0, np.int64)

    def keep_places(self, jobs: int) -> None:
        """From now on, and with room for so many jobs."""
        self.places = np.full(jobs, -1)
        self.places[self.order[: self.count]] = np.arange(self.count)

    @property
    def jobs(self) -> Ints:
        """Those that have arrived, and are not cancelled."""
        return self.order[self.cancelled : self.count]


@inline
def next_arrival(arrivals: Arrivals) -> float:
    if arrivals.released == len(arrivals.schedule):
        return np.inf
    return arrivals.times[arrivals.schedule[arrivals.released]]


@kernel
def register(arrivals: Arrivals, job: int) -> None:
    arrivals.order[arrivals.count] = job
    if len(arrivals.places):
        arrivals.places[job] = arrivals.count
    arrivals.count += 1


@inline
def strike_off(arrivals: Arrivals, job: int) -> None:
    """A cancelled job changes places with the first of the others."""
    other = arrivals.order[arrivals.cancelled]
    place = arrivals.places[job]
    arrivals.order[place] = other
    arrivals.places[other] = place
    arrivals.order[arrivals.cancelled] = job
    arrivals.places[job] = arrivals.cancelled
    arrivals.cancelled += 1
