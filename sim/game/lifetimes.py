"""When the jobs' lifetimes end."""

import math

import numpy as np

from agents.owner.durations import KINDS, draw_duration
from machines.arrays import Floats
from machines.compiler import kernel
from machines.compiler.draws import Source
from machines.errors import InputError
from sim.records.resolution import instant_ends
from sim.records.settings import Settings
from sim.records.streams import Stream, stream


class Lifetimes:
    """They are drawn in the order of the jobs, so a submitted job gets what it would have had in the instance."""

    def __init__(self, settings: Settings, jobs: int, open_ended: bool) -> None:
        self._given = settings.lifetime
        self._source = Source(stream(settings.seed, Stream.LIFETIMES))
        self._taken = 0
        listed = len(self._given) if isinstance(self._given, tuple) else jobs
        if listed < jobs or (listed > jobs and not open_ended):
            raise InputError(f"lifetime lists {listed} times for {jobs} jobs")

    def take(self, jobs: int) -> Floats:
        """Those of the next jobs. A job that is past the end of a list has none."""
        times = np.full(jobs, math.inf)
        if isinstance(self._given, tuple):
            listed = self._given[self._taken : self._taken + jobs]
            times[: len(listed)] = listed
        elif self._given:
            _draw(self._source.address, KINDS.index(self._given.kind), self._given.mean, times)
        self._taken += jobs
        return times


@kernel
def _draw(rng: int, kind: int, mean: float, times: Floats) -> None:
    for job in range(len(times)):
        times[job] = draw_duration(rng, kind, mean)


def aligned(times: Floats, others: Floats, grain: float) -> Floats:
    """A time that is before one of the `others` only by rounding becomes that one."""
    others = np.append(np.sort(others), math.inf)
    following = others[others.searchsorted(times)]
    with np.errstate(invalid="ignore"):
        return np.where(following <= instant_ends(times, grain), following, times)
