"""The owner process."""

import math
from collections.abc import Callable, Generator
from contextlib import suppress
from typing import NamedTuple, Self

import simpy
from simpy.events import ProcessGenerator

from agents.owner import choices, steps
from agents.owner.state import Owners
from machines.compiler import bound
from machines.events.agenda import LAND, LOOK
from machines.execution.turns import Turns


class Steps(NamedTuple):
    """An owner's steps, bound to the owners of one run."""

    choose: Callable[[int], tuple[int, float]]
    sleep: Callable[[int], float]
    wake: Callable[[int], bool]
    send: Callable[[int, int, float], bool]
    land: Callable[[int], None]
    landing_time: Callable[[int], float]
    wake_time: Callable[[int], float]

    @classmethod
    def of(cls, owners: Owners) -> Self:
        return cls(bound(choices.choose, owners), *(bound(getattr(steps, name), owners) for name in cls._fields[1:]))


def owner(turns: Turns, own: Steps, job: int) -> ProcessGenerator:
    """Sleep, look, choose, and send the job. If the job has no machine yet, the first sleep takes no time.

    The process ends when the owner will not look again, when the run stops, or at an interrupt.
    """
    choose, sleep, wake, send, *_ = own
    with suppress(simpy.Interrupt):
        next_look = (yield from _travel(turns, own, job)) if own.landing_time(job) else own.wake_time(job)
        while next_look < math.inf:
            turns.end_turn()
            yield from turns.sleep(next_look, LOOK, job)
            if not wake(job):
                break
            target, quote = choose(job)
            takes_time = send(job, target, quote)
            next_look = (yield from _travel(turns, own, job)) if takes_time else sleep(job)
        turns.go_on()


def _travel(turns: Turns, own: Steps, job: int) -> Generator[simpy.Event, None, float]:
    """Wait until the job reaches its target, and return the time of the owner's next look."""
    turns.go_on()
    yield from turns.sleep(own.landing_time(job), LAND, job)
    own.land(job)
    return own.sleep(job)
