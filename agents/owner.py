"""The owner process."""

from collections.abc import Callable, Generator
from typing import NamedTuple, Self

import simpy

from agents import steps
from agents.owners import Owners
from machines.kernels.jit import bound
from machines.process import Alarm, Environment


class Steps(NamedTuple):
    """The steps of `agents.steps`, bound to one run's owners."""

    sleep: Callable[[int], None]
    wake: Callable[[int], bool]
    choose: Callable[[int], tuple[int, float]]
    send: Callable[[int, int, float], bool]
    land: Callable[[int], None]

    @classmethod
    def of(cls, owners: Owners) -> Self:
        return cls(*(bound(getattr(steps, name), owners) for name in cls._fields))


def owner(env: Environment, job: int, own: Steps) -> Generator[simpy.Event, int, None]:
    """Sleep, look, decide, move. It ends when its job can no longer move, or when the run is over."""
    sleep, wake, choose, send, land = own
    alarm = env.owners[job] = Alarm(env)
    while True:
        sleep(job)
        yield alarm.wait()
        if not wake(job):
            break

        target, quote = choose(job)
        if send(job, target, quote):  # the probe or the move takes time
            yield alarm.wait()
            land(job)
    del env.owners[job]
