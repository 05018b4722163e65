"""Turns in an environment that follows the wall clock."""

import heapq
import itertools
import math
import time as wall_clock

import simpy
from simpy.rt import RealtimeEnvironment

from machines.execution.cluster import Cluster
from machines.execution.turns import Handlers, Turns

_NAP_SECONDS = 0.05


def nap_of(env: simpy.Environment) -> float:
    """The longest that we let an environment sleep at once, in its own time."""
    return _NAP_SECONDS / env.factor if isinstance(env, RealtimeEnvironment) and env.factor > 0 else math.inf


def synchronise(env: simpy.Environment) -> None:
    """If the environment follows the wall clock and is out of step with it, let its present be the wall clock's.

    SimPy's `sync` ties the wall clock's present to the environment's first instant, so that instant is moved too.
    """
    if isinstance(env, RealtimeEnvironment):
        due = env.real_start + (env.now - env.env_start) * env.factor
        if abs(wall_clock.monotonic() - due) > min(_NAP_SECONDS, env.factor / 2):
            env.env_start = env.now
            env.sync()


class PacedTurns(Turns):
    """SimPy cannot cancel a timeout, and would sleep up to each although play is over.

    So a timeout is set only when its time is within two naps, and while play has stopped none is.
    """

    def __init__(self, env: simpy.Environment, cluster: Cluster, handlers: Handlers) -> None:
        super().__init__(env, cluster, handlers)
        self._nap = nap_of(env)
        self._napping = False
        self._numbers = itertools.count()
        self._held: list[tuple[float, int, simpy.Event]] = []

    def timeout(self, time: float) -> simpy.Event:
        if time == math.inf or self._is_near(time):
            return super().timeout(time)
        event = self.env.event()
        heapq.heappush(self._held, (time, next(self._numbers), event))
        self._take_nap()
        return event

    def go_on_soon(self) -> None:
        super().go_on_soon()
        self._take_nap()

    def _is_near(self, time: float) -> bool:
        return self.origin + time <= self.env.now + 2 * self._nap

    def _take_nap(self) -> None:
        if self._held and not (self._napping or self.stopped):
            self._napping = True
            self._set_near_timeouts()
            self.env.timeout(self._nap).callbacks.append(self._wake)

    def _wake(self, _: simpy.Event) -> None:
        self._napping = False
        self._take_nap()

    def _set_near_timeouts(self) -> None:
        while self._held and self._is_near(self._held[0][0]):
            time, _, event = heapq.heappop(self._held)
            super().timeout(time).callbacks.append(event.trigger)
