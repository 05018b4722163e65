"""Clocks: when an owner wakes."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from agents.clock import ticks
from agents.clock.ticks import Clockwork
from machines.arrays import Ints
from machines.errors import InputError, require_number, require_whole


class Seat(NamedTuple):
    """What a clock knows of one owner.

    Attributes:
        job: Its job's number.
        rank: Its place among the owners who share this clock.
        owners: How many those are.
        rate: Its mean wakes for each unit of time, which is above 0.
        since: When its job was placed.
        seed: A seed of its own, which `rng` uses.
    """

    job: int
    rank: int
    owners: int
    rate: float
    since: float
    seed: int

    def rng(self) -> np.random.Generator:
        """A generator for this owner's clock alone."""
        return np.random.default_rng(self.seed)


class Clock(ABC):
    """When owners wake. Subclass it and give `wakes`."""

    @abstractmethod
    def wakes(self, seat: Seat) -> Iterator[float]:
        """One owner's wake times, rising, from `seat.since` on."""


class BuiltInClock(Clock):
    """A clock that the kernels of `ticks` know."""

    @abstractmethod
    def _clockwork(self, jobs: Ints) -> Clockwork:
        """This clock for the owners of these jobs."""

    def wakes(self, seat: Seat) -> Iterator[float]:
        require_whole("a seat's rank", seat.rank, 0, require_whole("a seat's owners", seat.owners, 1, 2**31) - 1)
        require_number("a seat's rate", seat.rate, 0, above=True)
        require_number("a seat's since", seat.since, 0)
        jobs = np.full(seat.owners, -1)
        jobs[seat.rank] = seat.job
        own = self._clockwork(jobs)
        own.clocks = np.zeros(1, ticks.CLOCK)
        own.clocks["rate"] = seat.rate
        own.clocks["rank"] = seat.rank
        own.clocks["seed"] = seat.seed
        ticks.start_clock(own, 0, seat.since, math.inf)
        while (time := ticks.next_tick(own, 0)) < math.inf:
            yield time


@dataclass(frozen=True)
class Poisson(BuiltInClock):
    """Independent exponential gaps."""

    def _clockwork(self, jobs: Ints) -> Clockwork:
        return Clockwork(ticks.POISSON)


@dataclass(frozen=True)
class Periodic(BuiltInClock):
    """Once a period, from a random phase.

    Args:
        jitter: Each wake is late by a uniform part of so many periods.
    """

    jitter: float = 0.0

    def __post_init__(self) -> None:
        require_number("jitter", self.jitter, 0, 1)

    def _clockwork(self, jobs: Ints) -> Clockwork:
        return Clockwork(ticks.PERIODIC, self.jitter)


@dataclass(frozen=True)
class HeavyTailed(BuiltInClock):
    """Gaps with a Pareto distribution.

    Args:
        shape: The tail index. The variance is infinite for 2 or less.
    """

    shape: float = 1.5

    def __post_init__(self) -> None:
        require_number("shape", self.shape, 1, above=True)

    def _clockwork(self, jobs: Ints) -> Clockwork:
        return Clockwork(ticks.HEAVY_TAILED, self.shape)


class Cyclic(BuiltInClock):
    """A clock with no randomness. Time passes in steps, and a lap of steps repeats."""

    repeat: bool = True
    _newcomer_spacing: ClassVar[float | None] = None  # in laps, for owners that join in play; None gives them no turn

    @abstractmethod
    def _pattern(self, jobs: Ints) -> tuple[Ints, Ints, int, int]:
        """A lap's wakes as steps and ranks, sorted by rank; the steps in a lap; and the steps in 1/rate."""

    def _clockwork(self, jobs: Ints) -> Clockwork:
        own = Clockwork(ticks.CYCLIC, self._newcomer_spacing or 0.0)
        own.turns, ranks, lap, pace = self._pattern(jobs)
        own.lap = max(lap, 1)
        own.pace = max(pace, 1)
        own.takes_newcomers = self._newcomer_spacing is not None
        own.first_turns = ranks.searchsorted(np.arange(len(jobs) + 1))
        own.repeat = self.repeat
        return own


@dataclass(frozen=True)
class Synchronous(Cyclic):
    """Rounds at 1/rate, 2/rate, …, in which all owners see the state from before the round."""

    _newcomer_spacing = 0.0

    def _pattern(self, jobs: Ints) -> tuple[Ints, Ints, int, int]:
        return np.ones(len(jobs), dtype=np.int64), np.arange(len(jobs)), 1, 1


@dataclass(frozen=True)
class RoundRobin(Cyclic):
    """One owner at a time by rising index, each once in 1/rate."""

    _newcomer_spacing = (math.sqrt(5) - 1) / 2  # whose multiples spread most evenly, and never meet

    def _pattern(self, jobs: Ints) -> tuple[Ints, Ints, int, int]:
        return np.arange(1, len(jobs) + 1), np.arange(len(jobs)), len(jobs), len(jobs)


@dataclass(frozen=True)
class Scripted(Cyclic):
    """Owners wake one at a time in a given order, at round robin's pace.

    Args:
        order: The jobs' numbers.
        repeat: Whether the script starts again at its end.
    """

    order: Sequence[int]
    repeat: bool = True

    def __post_init__(self) -> None:
        if not isinstance(self.order, Sequence | np.ndarray) or not len(self.order):
            raise InputError(f"order must list one or more jobs, not {self.order!r}")
        if not isinstance(self.repeat, bool):
            raise InputError(f"repeat must be true or false, not {self.repeat!r}")
        object.__setattr__(self, "order", tuple(require_whole("a job in order", job, 0) for job in self.order))

    def _pattern(self, jobs: Ints) -> tuple[Ints, Ints, int, int]:
        rank_of = {job: rank for rank, job in enumerate(jobs.tolist())}
        wakes = sorted((rank_of[job], step) for step, job in enumerate(self.order, 1) if job in rank_of)
        ranks, steps = np.array(wakes, dtype=np.int64).reshape(-1, 2).T.copy()
        return steps, ranks, len(self.order), len(jobs)


class Adversarial(BuiltInClock):
    """At round robin's pace it wakes one of the owners who can gain: the one with the greatest or least measure."""

    by_gain: ClassVar[bool] = True  # or else by the job's time on its machine
    largest: ClassVar[bool] = True

    def _clockwork(self, jobs: Ints) -> Clockwork:
        return Clockwork(ticks.ADVERSARIAL)


@dataclass(frozen=True)
class LargestGain(Adversarial):
    pass


@dataclass(frozen=True)
class SmallestGain(Adversarial):
    largest = False


@dataclass(frozen=True)
class LargestJob(Adversarial):
    by_gain = False


@dataclass(frozen=True)
class SmallestJob(Adversarial):
    by_gain = largest = False


CLOCKS: dict[str, type] = {
    "poisson": Poisson,
    "periodic": Periodic,
    "heavy-tailed": HeavyTailed,
    "synchronous": Synchronous,
    "round-robin": RoundRobin,
    "scripted": Scripted,
    "largest-gain": LargestGain,
    "smallest-gain": SmallestGain,
    "largest-job": LargestJob,
    "smallest-job": SmallestJob,
}
