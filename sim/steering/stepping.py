"""Stepping a SimPy environment that holds a user's processes beside ours."""

import math
import traceback
from collections.abc import Callable
from typing import cast

import simpy
from simpy.core import StopSimulation

from machines.errors import InputError
from machines.tolerances import SAME
from sim.engines.pacing import nap_of


def run_until(
    env: simpy.Environment, until: float | simpy.Event | None, horizon: float, is_over: Callable[[], bool]
) -> None:
    """As `env.run(until)`, but it goes no further than the `horizon`, and raises a process's error as itself."""
    event = until if isinstance(until, simpy.Event) else None
    end = math.inf if isinstance(until, simpy.Event | None) else until
    bound = min(end, math.nextafter(horizon + SAME * horizon, math.inf))
    nap = nap_of(env)
    if nap < math.inf and env.now < end <= horizon and end < math.inf:
        env.timeout(max(0.0, end - env.now - nap))
    try:
        while env.peek() < bound and not (event and event.processed) and not is_over():
            if env.peek() > env.now + nap:  # or Ctrl-C would not be heard before the next event
                env.timeout(nap)
            try:
                env.step()
            except StopSimulation:  # of an earlier `env.run(until)` that an error cut short
                continue
        if env.now < end < math.inf and end <= horizon and not is_over():
            env.run(until=end)
    except Exception as error:
        if (original := _original(error)) is error:
            raise
        raise original from original.__cause__
    if event and not event.processed and env.peek() == math.inf and not is_over():
        raise InputError("the event to run until will never come: no process has anything left to do")


def is_stepping(env: simpy.Environment) -> bool:
    """Whether the caller runs within a step of this environment.

    Its `active_process` does not tell, since SimPy leaves that set after a process has yielded what is no event.
    """
    frames = (frame for frame, _ in traceback.walk_stack(None))
    return any(frame.f_code is simpy.Environment.step.__code__ and frame.f_locals["self"] is env for frame in frames)


def _original(error: Exception) -> BaseException:
    """For a failed process SimPy raises a copy of its error, or fails to make one. Its step still holds the event."""
    frames = [frame for frame, _ in traceback.walk_tb(error.__traceback__)]
    steps = [frame for frame in frames if frame.f_code is simpy.Environment.step.__code__]
    for value in (value for frame in steps for value in frame.f_locals.values()):
        if isinstance(value, simpy.Event) and value.processed and not value.ok and not value.defused:
            return cast(BaseException, value.value)
    return error
