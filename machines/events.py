"""The SimPy environment, and the order of the events of one instant."""

import math
from collections.abc import Callable
from enum import IntEnum
from heapq import heappush
from typing import Any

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

    With thousands of sleepers SimPy spends most of its time on a heap that has outgrown the processor's cache. So an
    alarm for later waits on one of the calendar's pages, `pages` to a unit of time, and each page enters the heap just
    before its first alarm is due. The order of events is the same.
    """

    def __init__(self, pages: float = 0.0) -> None:
        super().__init__()
        self._per_time, self._near = pages, 0.0 if pages else math.inf
        self._pages: dict[int, list[Any]] = {}

    def at(self, time: float, phase: int) -> simpy.Event:
        """An event that happens at `time`."""
        event = simpy.Event(self)
        event._ok, event._value = True, None
        heappush(self._queue, (time, int(phase), next(self._eid), event))  # type: ignore[misc]
        return event

    def call(self, time: float, phase: int, action: Callable[[simpy.Event], None]) -> None:
        self.at(time, phase).callbacks.append(action)

    def _file(self, number: int, entry: Any) -> None:
        """Start a page with its first alarm, unless the page is due already."""
        due = (number - 0.01) / self._per_time
        if due <= self.now or number > 2**40:
            heappush(self._queue, entry)
        else:
            self._pages[number] = [entry]
            self.call(due, 0, lambda _: self._turn_to(number))

    def _turn_to(self, number: int) -> None:
        self._near = (number + 1) / self._per_time
        for entry in self._pages.pop(number):
            heappush(self._queue, entry)


class Alarm(simpy.Event):
    """One event that a process sets again and again. No two alarms may share a phase."""

    env: Calendar

    def __init__(self, env: Calendar, phase: int) -> None:
        super().__init__(env)
        self._ok, self._value, self._phase = True, None, int(phase)

    def set(self, time: float) -> simpy.Event:
        env, entry = self.env, (time, self._phase, 0, self)
        self.callbacks = []
        if not env._near <= time < math.inf:
            heappush(env._queue, entry)  # type: ignore[misc]
        elif page := env._pages.get(number := int(time * env._per_time)):
            page.append(entry)
        else:
            env._file(number, entry)
        return self
