"""The built-in clocks as kernels: an owner's wake times, one after another.

A Poisson owner has a SplitMix64 sequence of its own (Steele, Lea and Flood, 2014), seeded from the run's clock stream.
Its wake times then depend on no other owner, and it needs eight bytes of state in place of a NumPy generator.
"""

import math
from collections.abc import Callable, Iterator
from typing import Annotated, Any

import numpy as np

from machines.arrays import Ints, Records
from machines.compiler import Struct, callback, draws, inline, kernel
from machines.errors import InputError
from machines.tolerances import SAME, instant_end

POISSON, PERIODIC, HEAVY_TAILED, CYCLIC, PYTHON, ADVERSARIAL = range(6)

# One owner's clock. `count` is that of its wakes, and `origin` what a periodic clock counts from. The owner's turns in
# a cyclic clock's lap are at `rank`. A clock that draws from a generator holds its address in `rng`.
CLOCK = np.dtype(
    [
        ("time", "f8"),
        ("rate", "f8"),
        ("seed", "i8"),
        ("count", "i8"),
        ("origin", "f8"),
        ("phase", "f8"),
        ("rank", "i8"),
        ("rng", "i8"),
    ]
)


class Clockwork(Struct, constant=True):
    """One kind of clock, and the state of the owners that use it."""

    kind: int
    parameter: float  # the jitter; the tail index; or the part of a lap between the turns of two newcomers
    lap: int  # the steps in a lap
    pace: int  # the steps in 1/rate
    repeat: bool
    takes_newcomers: bool  # an owner whose rank is past those of `first_turns` gets a turn in each lap
    turns: Ints  # the steps of a lap, counted from 1, at which each owner wakes
    first_turns: Ints  # where each rank's begin
    clocks: Annotated[Records, CLOCK]

    def __init__(self, kind: int, parameter: float = 0.0) -> None:
        self.kind = kind
        self.parameter = parameter
        self.python_wakes: Callable[[int, int, float, float, int], Iterator[float]] | None = None
        self._sources: dict[int, Any] = {}

    @callback
    def open_source(self, job: int) -> None:
        """Make an owner's generator, or the iterator of a clock that is not built in."""
        since, rate, seed, _, _, _, rank, _ = self.clocks[job].item()
        if self.python_wakes:
            self._sources[job] = self.python_wakes(job, rank, rate, since, seed)
        else:
            self._sources[job] = draws.Source(np.random.default_rng(seed))
            self.clocks["rng"][job] = self._sources[job].address

    @callback
    def refuse(self, since: float) -> None:
        raise InputError(f"clock: its turns cannot be told apart at the time {since:g}; give a lower rate")

    @callback
    def close_source(self, job: int) -> None:
        del self._sources[job]

    @callback
    def python_tick(self, job: int) -> float:
        return next(self._sources[job], math.inf)


@kernel
def start_clock(clockwork: Clockwork, job: int, since: float, grain: float) -> None:
    """Start an owner's clock, whose rate, rank and seed are set."""
    clock = clockwork.clocks[job]
    clock.time = since
    clock.origin = since
    clock.count = 0
    if clockwork.kind == CYCLIC:
        _skip_to(clockwork, job, since, grain)
    elif _has_source(clockwork):
        clockwork.open_source(job)
        if clockwork.kind == PERIODIC:
            clock.phase = draws.uniform(clock.rng)


@inline
def _has_source(clockwork: Clockwork) -> bool:
    return clockwork.kind in (PERIODIC, HEAVY_TAILED, PYTHON)


@inline
def stop_clock(clockwork: Clockwork, job: int) -> None:
    if _has_source(clockwork):
        clockwork.close_source(job)


@inline
def tick(clockwork: Clockwork, job: int) -> float:
    """An owner's next wake time, or infinity."""
    if clockwork.kind != POISSON:
        return _other_tick(clockwork, job)
    clock = clockwork.clocks[job]
    clock.count += 1
    word: Any = np.uint64(clock.seed) + np.uint64(clock.count) * np.uint64(0x9E3779B97F4A7C15)
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    word ^= word >> np.uint64(31)
    clock.time += -math.log((np.int64(word >> np.uint64(12)) + 0.5) * 2.0**-52) / clock.rate
    return clock.time


@kernel
def _other_tick(clockwork: Clockwork, job: int) -> float:
    clock = clockwork.clocks[job]
    if clockwork.kind == PERIODIC:
        lateness = clockwork.parameter * draws.uniform(clock.rng)
        clock.time = clock.origin + (clock.phase + clock.count + lateness) / clock.rate
    elif clockwork.kind == HEAVY_TAILED:
        shortest = (clockwork.parameter - 1) / clockwork.parameter / clock.rate
        clock.time += shortest * (1 + draws.pareto(clock.rng, clockwork.parameter))
    elif clockwork.kind == CYCLIC:
        clock.time = _turn_time(clockwork, job)
    elif clockwork.kind == ADVERSARIAL:  # The owner sleeps until it is picked.
        clock.time = np.inf
    else:
        clock.time = clockwork.python_tick(job)
    clock.count += 1
    return clock.time


@inline
def _turn_count(clockwork: Clockwork, job: int) -> int:
    rank = clockwork.clocks[job].rank
    if rank + 1 >= len(clockwork.first_turns):
        return 1 if clockwork.takes_newcomers else 0
    return clockwork.first_turns[rank + 1] - clockwork.first_turns[rank]


@kernel
def _turn_time(clockwork: Clockwork, job: int) -> float:
    """When an owner's turn of the number `count` is. It is worked out afresh, so that no rounding adds up."""
    clock = clockwork.clocks[job]
    turns = _turn_count(clockwork, job)
    if turns == 0 or (clock.count >= turns and not clockwork.repeat):
        return np.inf
    if clock.rank + 1 < len(clockwork.first_turns):
        turn = float(clockwork.turns[clockwork.first_turns[clock.rank] + clock.count % turns])
    else:
        turn = clockwork.lap * (1 - clock.rank * clockwork.parameter % 1)
    return (float(clock.count // turns) * clockwork.lap + turn) / (clock.rate * clockwork.pace)


@kernel
def _skip_to(clockwork: Clockwork, job: int, since: float, grain: float) -> None:
    clock = clockwork.clocks[job]
    laps = since * clock.rate * clockwork.pace / clockwork.lap * (1 - 2 * SAME) * clockwork.repeat
    if laps * max(_turn_count(clockwork, job), 1) > 2.0**52:
        clockwork.refuse(since)
    clock.count = max(0, int(laps) - 1) * _turn_count(clockwork, job) if clockwork.repeat else 0
    while instant_end(_turn_time(clockwork, job), grain) < since and _turn_time(clockwork, job) < np.inf:
        clock.count += 1


@kernel
def next_tick(clockwork: Clockwork, job: int) -> float:
    """`tick`, for Python."""
    return tick(clockwork, job)
