"""The owner process."""

from collections.abc import Callable, Generator, Iterator

import simpy

from agents.moves import Exchange, Move
from agents.strategy import Decision, Strategy
from machines.errors import InputError
from machines.events import Alarm, Phase


def owner(
    job: int,
    wakes: Iterator[float],
    strategy: Strategy,
    decide: Decision,
    exchange: Exchange,
    may_wake: Callable[[float, int], bool],
) -> Generator[simpy.Event, None, None]:
    """Sleep, look, decide, move. It ends when its job can no longer move, or when `may_wake` says the run is over."""
    cluster, rng, epsilon = exchange.cluster, strategy.rng, strategy.epsilon
    alarm, where = Alarm(cluster.env, Phase.LOOK + job), cluster.where
    last = free = cluster.env.now
    for time in wakes:
        if not time >= last:
            raise InputError(f"{type(strategy.clock).__name__} woke job {job} at {time!r} after {last!r}")
        last = time
        if time < free:  # still waiting for a probe or a move
            continue
        yield alarm.set(time)

        here = where[job]
        if here < 0 or not may_wake(time, job):
            return
        target, expected = decide(job, here, epsilon)
        free = time + strategy.latency.draw(rng) if strategy.latency else time
        if target < 0 or (strategy.move_probability < 1 and rng.random() >= strategy.move_probability):
            continue

        move = Move(job, here, target, expected + time * cluster.executes, epsilon if strategy.confirm else None)
        exchange.in_flight += 1
        free += strategy.delay.draw(rng) if strategy.delay else 0.0
        if free > time:
            yield cluster.env.at(free, Phase.LAND)
        exchange.submit(move, Phase.LANDED if free > time else Phase.COMMIT)
