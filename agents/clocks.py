"""Clocks: when an owner wakes."""

import itertools
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from agents import poisson
from machines.arrays import Floats, Ints
from machines.errors import InputError, require_number, require_whole


class Seat(NamedTuple):
    """What a clock knows of one owner."""

    job: int
    rank: int  # its place among the `owners` that share the clock
    owners: int
    rate: float  # wakes per unit of time, on average; above 0
    since: float  # when its job was placed
    seed: int

    def rng(self) -> np.random.Generator:
        """A generator for this owner's clock alone."""
        return np.random.default_rng(self.seed)


class Clock(ABC):
    @abstractmethod
    def wakes(self, seat: Seat) -> Iterator[float]:
        """One owner's wake times, rising, from `seat.since` on."""


@dataclass(frozen=True)
class Poisson(Clock):
    """Independent exponential gaps."""

    def wakes(self, seat: Seat) -> Iterator[float]:
        return poisson.own_wakes(seat.seed, seat.since, seat.rate)


@dataclass(frozen=True)
class Periodic(Clock):
    """Once a period from a random phase. Each wake is late by a uniform part of `jitter` periods."""

    jitter: float = 0.0

    def __post_init__(self) -> None:
        require_number("jitter", self.jitter, 0, 1)

    def wakes(self, seat: Seat) -> Iterator[float]:
        rng = seat.rng()
        phase = rng.random()
        return (seat.since + (phase + turn + self.jitter * rng.random()) / seat.rate for turn in itertools.count())


@dataclass(frozen=True)
class HeavyTailed(Clock):
    """Pareto gaps with tail index `shape`. Their variance is infinite for a shape of 2 or less."""

    shape: float = 1.5

    def __post_init__(self) -> None:
        require_number("shape", self.shape, 1, above=True)

    def wakes(self, seat: Seat) -> Iterator[float]:
        rng, shortest, time = seat.rng(), (self.shape - 1) / self.shape / seat.rate, seat.since
        while True:
            time += shortest * (1 + rng.pareto(self.shape))
            yield time


class Cyclic(Clock):
    """A clock with no randomness. Time passes in steps, and a lap of steps repeats."""

    repeat: bool = True

    @abstractmethod
    def _lap(self, owners: int) -> tuple[int, int]:
        """The steps in a lap, and the steps in 1/rate."""

    @abstractmethod
    def _turns(self, seat: Seat) -> Sequence[int]:
        """The steps of a lap, counted from 1, at which this owner wakes."""

    @abstractmethod
    def _pattern(self, owners: int) -> tuple[Ints, Ints]:
        """A lap's wakes as (steps, jobs), when the clock serves all jobs."""

    def wakes(self, seat: Seat) -> Iterator[float]:
        (length, per_wake), turns = self._lap(seat.owners), self._turns(seat)
        speed = seat.rate * per_wake
        laps = itertools.count(max(0, int(seat.since * speed) // length - 1)) if self.repeat and turns else (0,)
        times = ((lap * length + turn) / speed for lap in laps for turn in turns)
        return (time for time in times if time >= seat.since)

    def _merged(self, owners: int, rate: float) -> Iterator[tuple[Floats, Ints]]:
        (length, per_wake), (steps, jobs) = self._lap(owners), self._pattern(owners)
        laps = 1 + 256 // len(jobs) if self.repeat else 1
        for first in itertools.count(0, laps) if self.repeat else (0,):
            starts = np.arange(first, first + laps)[:, None] * length
            yield (starts + steps).ravel() / (rate * per_wake), np.tile(jobs, laps)


@dataclass(frozen=True)
class Synchronous(Cyclic):
    """Rounds at 1/rate, 2/rate, …, in which all owners see the state from before the round."""

    def _lap(self, owners: int) -> tuple[int, int]:
        return 1, 1

    def _turns(self, seat: Seat) -> Sequence[int]:
        return (1,)

    def _pattern(self, owners: int) -> tuple[Ints, Ints]:
        return np.ones(owners, dtype=np.int64), np.arange(owners)


@dataclass(frozen=True)
class RoundRobin(Cyclic):
    """One owner at a time by rising index, each once in 1/rate."""

    def _lap(self, owners: int) -> tuple[int, int]:
        return owners, owners

    def _turns(self, seat: Seat) -> Sequence[int]:
        return (seat.rank + 1,)

    def _pattern(self, owners: int) -> tuple[Ints, Ints]:
        return np.arange(1, owners + 1), np.arange(owners)


@dataclass(frozen=True)
class Scripted(Cyclic):
    """The jobs of `order`, one at a time at round robin's pace. The script starts again unless `repeat` is false."""

    order: Sequence[int]
    repeat: bool = True

    def __post_init__(self) -> None:
        if not isinstance(self.order, Sequence | np.ndarray) or not len(self.order):
            raise InputError(f"order must list one or more jobs, not {self.order!r}")
        if not isinstance(self.repeat, bool):
            raise InputError(f"repeat must be true or false, not {self.repeat!r}")
        object.__setattr__(self, "order", tuple(require_whole("a job in order", job, 0) for job in self.order))

    @cached_property
    def _steps(self) -> dict[int, list[int]]:
        steps: dict[int, list[int]] = {}
        for step, job in enumerate(self.order, 1):
            steps.setdefault(job, []).append(step)
        return steps

    def _lap(self, owners: int) -> tuple[int, int]:
        return len(self.order), owners

    def _turns(self, seat: Seat) -> Sequence[int]:
        return self._steps.get(seat.job, ())

    def _pattern(self, owners: int) -> tuple[Ints, Ints]:
        return np.arange(1, len(self.order) + 1), np.array(self.order)


CLOCKS: dict[str, type] = {
    "poisson": Poisson,
    "periodic": Periodic,
    "heavy-tailed": HeavyTailed,
    "synchronous": Synchronous,
    "round-robin": RoundRobin,
    "scripted": Scripted,
}
