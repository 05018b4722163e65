"""The owner process."""

from collections.abc import Callable, Generator
from contextlib import suppress
from typing import NamedTuple, Self

import simpy

from agents.owner import steps
from agents.owner.state import Owners
from machines.compiler import bound
from machines.events.agenda import LAND, LOOK
from machines.execution.turns import Story, Turns


class Steps(NamedTuple):
    """The steps of `steps`, bound to one run's owners."""

    sleep: Callable[[int], float]
    wake: Callable[[int], bool]
    choose: Callable[[int], tuple[int, float]]
    send: Callable[[int, int, float], bool]
    land: Callable[[int], None]
    landing_time: Callable[[int], float]
    wake_time: Callable[[int], float]

    @classmethod
    def of(cls, owners: Owners) -> Self:
        return cls(*(bound(getattr(steps, name), owners) for name in cls._fields))


def owner(turns: Turns, own: Steps, job: int) -> Story:
    """Sleep, look, decide, move. It ends when its job can no longer move, when play rests, or at an interrupt."""
    sleep, wake, choose, send, *_ = own
    with suppress(simpy.Interrupt):
        alarm = (yield from _travel(turns, own, job)) if own.landing_time(job) else own.wake_time(job)
        while True:
            turns.end_turn()
            yield from turns.sleep(alarm, LOOK, job)
            if not wake(job):
                break
            target, quote = choose(job)
            takes_time = send(job, target, quote)
            alarm = (yield from _travel(turns, own, job)) if takes_time else sleep(job)
        turns.go_on()


def _travel(turns: Turns, own: Steps, job: int) -> Generator[simpy.Event, None, float]:
    """Wait for the probe or the move to arrive, and return the time of the next wake."""
    turns.go_on()
    yield from turns.sleep(own.landing_time(job), LAND, job)
    own.land(job)
    return own.sleep(job)
