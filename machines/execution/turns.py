"""Turns: how SimPy processes that wake at one instant act in the agenda's order. `docs/architecture.md` has a picture.

A process sleeps on a timeout of its own, and then asks for its turn. The agenda's `turn` decides:

- FREE: no process waits. One that has SimPy's instant to itself, and whose event is the next, goes ahead.
- SHARED: some process may be waiting. All that SimPy has for the instant wakes first, and then the next is called.
- An event: its process has been called, and goes ahead although others share the instant.

So the order does not hang on rounding, and a user's processes come before the owners of their instant. After its steps
a process lets the run `go_on`, which carries out the events that have no process, and calls the next that has one.
"""

import math
from collections.abc import Callable, Mapping
from typing import cast

import simpy
from simpy.events import ProcessGenerator

from machines.compiler import bound
from machines.events.agenda import (
    BATCH,
    FREE,
    LAND,
    LATER,
    LOOK,
    OBSERVE,
    PICK,
    SHARED,
    START_OWNER,
    STOP,
    event_of,
    take_replanned,
)
from machines.execution import instants
from machines.execution.cluster import Cluster

Handlers = Mapping[int, Callable[[int], object]]

_AFTER_OTHERS = (START_OWNER, LAND, PICK, LOOK, BATCH, STOP)  # the phases that let other processes go first
_MOST_PAUSES = 32  # before one phase; there must be a limit, since two runs in one environment pause for each other


class Turns:
    """`handlers` carry out the phases that belong to no process. That of STOP is called once the run has stopped."""

    def __init__(self, env: simpy.Environment, cluster: Cluster, handlers: Handlers) -> None:
        self.env = env
        self.origin = env.now
        self.cluster = cluster
        self._agenda = cluster.agenda
        self._handlers = handlers
        self.machines: list[simpy.Process] = []
        self.stopped = False
        self._agenda.origin = env.now
        self._take_turn = bound(instants.take_turn, cluster)
        self._needs_us = bound(instants.needs_a_caller, cluster)
        self._reached = bound(instants.reached, cluster)
        self._next_event = bound(instants.next_event, cluster)
        self._upcoming = bound(instants.upcoming, cluster)
        self._next_replanned = bound(take_replanned, cluster.agenda)
        self._waiting: dict[tuple[int, int], simpy.Event] = {}
        self._paused = False  # a timeout is set, after which the run goes on
        self._pauses = 0.0, -1, 0  # the last instant and phase that let others go first, and how often
        self._world_alarm = math.inf  # the time of the next shock, pick or horizon, if a timeout is set for it

    def start(self, story: ProcessGenerator) -> simpy.Process:
        """A process whose error is raised as itself. SimPy would raise a copy, which not every class allows."""
        process = self.env.process(story)
        process.callbacks.append(_raise_failure)
        return process

    def timeout(self, time: float) -> simpy.Event:
        """An event at this time of the run. At an infinite time it never comes."""
        delay = self.origin + time - self.env.now
        return self.env.timeout(delay if delay > 0 else 0) if delay < math.inf else self.env.event()

    def sleep(self, time: float, phase: int, index: int) -> ProcessGenerator:
        """Sleep up to this time, and then until it is the turn of this machine's or job's event."""
        env = self.env
        yield self.timeout(time)
        while not self._take_turn(phase, index, env.now, env.peek()):
            called = self._waiting[phase, index] = env.event()
            if self._agenda.turn == FREE:
                self._agenda.turn = SHARED
            self._pause(0)
            yield called

    def reached(self) -> float:
        """The time of the run up to which SimPy's clock has got."""
        return self._reached(self.env.now)

    def end_turn(self) -> None:
        """Go on, unless nothing is left of this instant and the next event's process will wake by itself."""
        if self._needs_us():
            self.go_on()

    def go_on(self) -> None:
        """Carry out what is due, up to the next turn of a process."""
        self._tell_machines()
        while not (self.stopped or self._paused):
            if not self._agenda.begun and self._lets_others_first(LATER):  # their jobs are then there from the start
                return
            phase, index = self._upcoming(self.reached())
            if phase == LATER:
                self._agenda.turn = FREE
                self._set_world_alarm()
                return
            if phase in _AFTER_OTHERS and self._lets_others_first(phase):
                return
            if phase not in self._handlers:
                self._call(phase, index)
                return
            self._carry_out(phase, index)
            if not self._needs_us():
                return

    def go_on_soon(self) -> None:
        """Go on once the process that has changed the agenda has yielded. A call that was made no longer holds."""
        self._agenda.turn = SHARED
        self._tell_machines()
        self._pause(0)

    def _carry_out(self, phase: int, index: int) -> None:
        if phase not in (OBSERVE, STOP):  # these two are not events that the agenda holds
            self._next_event()
        self.stopped = phase == STOP
        self._handlers[phase](index)
        self._tell_machines()

    def _call(self, phase: int, index: int) -> None:
        """Give an event's process its turn. If its timeout has not passed yet, it finds the call when it does."""
        self._agenda.turn = event_of(phase, index)
        if called := self._waiting.pop((phase, index), None):
            called.succeed()

    def _lets_others_first(self, phase: int) -> bool:
        """Pause for SimPy's other events of this instant, if there are any."""
        instant, last_phase, pauses = self._pauses
        if (instant, last_phase) != (self._agenda.now, phase):
            pauses = 0
        coming = self.env.peek()
        now = self.env.now
        others_come = pauses < _MOST_PAUSES and coming <= max(now, self.origin + self._agenda.until)
        self._pauses = self._agenda.now, phase, pauses + 1 if others_come else _MOST_PAUSES
        if others_come:
            self._pause(coming - now)
        return others_come

    def _pause(self, delay: float) -> None:
        if not self._paused:
            self._paused = True
            self.env.timeout(delay).callbacks.append(self._end_pause)

    def _end_pause(self, _: simpy.Event) -> None:
        self._paused = False
        self.go_on()

    def _set_world_alarm(self) -> None:
        """Set a timeout for a shock, a pick or the horizon only once it is next, so that none is left over at rest."""
        time = min(self._agenda.next_shock, self._agenda.next_pick, self._agenda.horizon)
        if time < self._world_alarm and self._needs_us():
            self._world_alarm = time
            self.timeout(time).callbacks.append(self._ring_world_alarm)

    def _ring_world_alarm(self, _: simpy.Event) -> None:
        self._world_alarm = math.inf
        self.go_on()

    def _tell_machines(self) -> None:
        """Interrupt each machine that has a new plan."""
        while self.machines and (index := self._next_replanned()) >= 0:
            machine = self.machines[index]
            if machine.is_alive and machine is not self.env.active_process:
                machine.interrupt()


def _raise_failure(process: simpy.Event) -> None:
    if not process.ok:
        raise cast(BaseException, process.value)
