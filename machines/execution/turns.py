"""Turns: how SimPy processes that wake at one instant act in the agenda's order.

A process sleeps on a timeout of its own, and then asks to `take` its turn. Nearly always it has the instant to itself,
and goes ahead. Otherwise it `wait`s: all that SimPy has for that instant wakes first, and the turns are then handed out
one by one. So the order does not hang on rounding, and a user's processes come before the owners of their instant.
After its steps, a process that leaves a `loose_end` lets the others `go_on`.
"""

import math
from collections.abc import Callable, Generator, Mapping
from typing import Any, cast

import simpy

from machines.compiler import bound
from machines.events.agenda import BATCH, HIRE, LAND, LATER, LOOK, OBSERVE, STOP, event_of, take_replanned
from machines.execution import steps
from machines.execution.cluster import Cluster

Story = Generator[simpy.Event, Any, None]
Duties = Mapping[int, Callable[[int], object]]

_AFTER_OTHERS = (HIRE, LAND, LOOK, BATCH, STOP)  # the phases that let other processes of their instant go first
_PATIENCE = 32  # rounds of that; it must be finite, since two runs in one environment defer to each other


class Turns:
    """`duties` carry out the phases that belong to no process, and that of STOP is called when play has stopped."""

    def __init__(self, env: simpy.Environment, cluster: Cluster, duties: Duties) -> None:
        self.env, self.origin, self.cluster, self._agenda, self._duties = env, env.now, cluster, cluster.agenda, duties
        self.machines: list[simpy.Process] = []
        self.stopped, self._agenda.origin = False, env.now
        self.take, self.loose_end = bound(steps.take_turn, cluster), bound(steps.loose_end, cluster)
        self._reached, self._next_event = bound(steps.reached, cluster), bound(steps.next_event, cluster)
        self._upcoming, self._next_replanned = bound(steps.upcoming, cluster), bound(take_replanned, cluster.agenda)
        self._waiting: dict[tuple[int, int], simpy.Event] = {}
        self._deferring, self._deferred = False, (0.0, -1, 0)  # the instant, the phase and the rounds so far
        self._reminder = math.inf  # the time of the next shock or the horizon, if a timeout is set for it

    def start(self, story: Story) -> simpy.Process:
        """A process whose error is raised as itself. SimPy would raise a copy, which not every class allows."""
        process = self.env.process(story)
        process.callbacks.append(_raise_failure)
        return process

    def timeout(self, time: float, value: Any = None) -> simpy.Event:
        """An event at this time of the run. At an infinite time it never comes."""
        delay = self.origin + time - self.env.now
        return self.env.timeout(delay if delay > 0 else 0, value) if delay < math.inf else self.env.event()

    def reached(self) -> float:
        """The time of the run up to which SimPy's clock has got."""
        return self._reached(self.env.now)

    def wait(self, phase: int, index: int) -> simpy.Event:
        """An event after which the process should ask again."""
        turn = self._waiting[phase, index] = self.env.event()
        self._agenda.crowded = True
        if not self._deferring:
            self._defer(0)
        return turn

    def go_on(self) -> None:
        """Carry out what is due, up to the next turn of a process."""
        self._tell_machines()
        while not (self.stopped or self._deferring):
            if not self._agenda.begun and self._defers(LATER):  # jobs that are submitted now are there from the start
                break
            phase, index = self._upcoming(self._reached(self.env.now))
            if phase == LATER:
                self._agenda.crowded = False
                return self._remember_the_world()
            if phase in _AFTER_OTHERS and self._defers(phase):
                return None
            if phase not in self._duties:
                return self._call(phase, index)
            if phase not in (OBSERVE, STOP):
                self._next_event()
            self.stopped = phase == STOP
            self._duties[phase](index)
            self._tell_machines()
            if not self.loose_end():
                break
        return None

    def go_on_soon(self) -> None:
        """Go on once the process that has changed the agenda has yielded."""
        self._agenda.called = -1
        self._tell_machines()
        if not self._deferring:
            self._defer(0)

    def _call(self, phase: int, index: int) -> None:
        """A process that is not waiting yet has its timeout still to come."""
        self._agenda.called = event_of(phase, index)
        if turn := self._waiting.pop((phase, index), None):
            turn.succeed()

    def _defers(self, phase: int) -> bool:
        """Let SimPy's other events of this instant go first, if there are any."""
        instant, last_phase, rounds = self._deferred
        rounds = rounds if (instant, last_phase) == (self._agenda.now, phase) else 0
        coming, now = self.env.peek(), self.env.now
        defers = rounds < _PATIENCE and coming <= max(now, self.origin + self._agenda.until)
        self._deferred = self._agenda.now, phase, rounds + 1 if defers else _PATIENCE
        if defers:
            self._defer(coming - now)
        return defers

    def _defer(self, delay: float) -> None:
        self._deferring = True
        self.env.timeout(delay).callbacks.append(self._resume)

    def _resume(self, _: simpy.Event) -> None:
        self._deferring = False
        self.go_on()

    def _remember_the_world(self) -> None:
        """Set a timeout for a shock or the horizon only once it is next, so that none is left over at rest."""
        time = min(self._agenda.next_shock, self._agenda.horizon)
        if time < self._reminder and self.loose_end():
            self._reminder = time
            self.timeout(time).callbacks.append(self._remind)

    def _remind(self, _: simpy.Event) -> None:
        self._reminder = math.inf
        self.go_on()

    def _tell_machines(self) -> None:
        while self.machines and (machine := self._next_replanned()) >= 0:
            if self.machines[machine].is_alive and self.machines[machine] is not self.env.active_process:
                self.machines[machine].interrupt()


def _raise_failure(process: simpy.Event) -> None:
    if not process.ok:
        raise cast(BaseException, process.value)
