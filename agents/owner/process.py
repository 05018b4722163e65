"""The owner process."""

import math
from collections.abc import Generator
from contextlib import suppress

import simpy
from simpy.events import ProcessGenerator

from agents.owner import steps, wakes
from agents.owner.choices import STAY
from agents.owner.state import Owners
from machines.compiler import bound
from machines.events.agenda import LAND, LOOK
from machines.execution.turns import Turns


def owner(own: "Steps", job: int) -> ProcessGenerator:
    """Sleep, wake, inspect the machines, and move if that gains. An interrupt ends the process."""
    with suppress(simpy.Interrupt):
        next_look = yield from own.begin(job)
        while next_look < math.inf:
            yield from own.sleep(job, until=next_look)
            if not own.wake(job):  # The job can no longer move, or the run is over.
                break

            target, quote = own.inspect(job)
            gains = target != STAY
            if gains and not own.hesitates(job):
                yield from own.move(job, target, quote)

            next_look = own.set_alarm(job)
        own.end()


class Steps:
    """Those of `steps.py`, bound to the owners of one run. The steps that take time also take turns."""

    def __init__(self, owners: Owners, turns: Turns) -> None:
        self.wake = bound(steps.wake, owners)
        self.inspect = bound(steps.inspect, owners)
        self.hesitates = bound(steps.hesitates, owners)
        self.set_alarm = bound(steps.set_alarm, owners)
        self._move = bound(steps.move, owners)
        self._land = bound(steps.land, owners)
        self._wake_time = bound(wakes.wake_time, owners)
        self._landing_time = bound(wakes.landing_time, owners)
        self._turns = turns

    def begin(self, job: int) -> Generator[simpy.Event, None, float]:
        """Return the time of the first look. If a stopped run goes on, the job may first have to land."""
        if self._landing_time(job):
            yield from self._travel(job)
            return self.set_alarm(job)
        return self._wake_time(job)

    def sleep(self, job: int, until: float) -> ProcessGenerator:
        self._turns.end_turn()
        return self._turns.sleep(until, LOOK, job)

    def move(self, job: int, target: int, quote: float) -> ProcessGenerator:
        takes_time = self._move(job, target, quote)
        if takes_time:
            yield from self._travel(job)

    def end(self) -> None:
        self._turns.go_on()

    def _travel(self, job: int) -> ProcessGenerator:
        self._turns.go_on()
        yield from self._turns.sleep(self._landing_time(job), LAND, job)
        self._land(job)
