"""The SimPy environment, and the order of the events of one instant."""

from collections.abc import Callable
from enum import IntEnum
from heapq import heappush

import simpy


class Phase(IntEnum):
    """What happens first at one instant. SimPy's own events, at 0 and 1, come before all of these."""

    FINISH = 2
    SHOCK = 3
    LAND = 4  # moves that took time arrive
    LANDED = 5  # and commit
    LOOK = 6  # plus the job's index
    COMMIT = 2**29
    BATCH = 2**29 + 1
    STOP = 2**29 + 2


class Calendar(simpy.Environment):
    """An environment whose events are set for a time and not after a delay.

    now + (t − now) need not be t in floating point, so timeouts would pull simultaneous events apart.
    """

    def at(self, time: float, phase: int) -> simpy.Event:
        """An event that happens at `time`."""
        event = simpy.Event(self)
        event._ok, event._value = True, None
        heappush(self._queue, (time, phase, next(self._eid), event))  # type: ignore[misc]
        return event

    def call(self, time: float, phase: int, action: Callable[[simpy.Event], None]) -> None:
        self.at(time, phase).callbacks.append(action)
