"""A group: the clock, the view and the rule that some owners share, as the kernels see them."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from agents import choices, durations, timing
from agents.clocks import CLOCKS, Clock, Seat
from agents.durations import Duration
from agents.rules import Backoff, BestResponse, BetterResponse, Damped, Logit, Rule
from agents.timing import Timing
from machines.arrays import Floats, Ints
from machines.errors import InputError
from machines.kernels.queues import Queues
from machines.kernels.structs import Struct
from machines.kernels.tolerances import SAME

_RULE_KINDS: dict[type, int] = {
    BestResponse: choices.BEST_RESPONSE,
    BetterResponse: choices.BETTER_RESPONSE,
    Logit: choices.LOGIT,
    Damped: choices.DAMPED,
    Backoff: choices.BACKOFF,
}


class Group(Struct, constant=True):
    timing: Timing

    queues: Queues  # what the owners see: a board, or the true queues
    sample: int  # or 0 for all
    neighbours: Ints  # those of each machine in turn
    first_neighbours: Ints  # where each machine's begin; empty if there is no graph
    latency_kind: int
    latency: float

    rule_kind: int
    factor: float  # or logit's temperature
    recovery: float
    relative: bool
    only_gains: bool
    epsilon: float
    lightest: bool  # equal quotes go to the machine with the least load
    move_probability: float

    delay_kind: int
    delay: float
    confirm: bool

    def __init__(self, jobs: Ints, rates: Floats, clock: Clock, rule: Rule) -> None:
        self.jobs, self.rates, self.clock, self.rule = jobs, rates, clock, rule
        if type(clock) in CLOCKS.values():
            self.timing = clock._timing(jobs)  # type: ignore[attr-defined]
        else:
            self.timing = Timing(timing.PYTHON)
            self.timing.python_wakes = partial(_checked_wakes, clock, len(jobs))
        self.rule_kind, self.only_gains = _RULE_KINDS.get(type(rule), choices.PYTHON), bool(rule.only_gains)
        if self.rule_kind != choices.PYTHON:
            self.factor = getattr(rule, "factor", getattr(rule, "temperature", 0.0))
            self.recovery, self.relative = getattr(rule, "recovery", 0.0), getattr(rule, "relative", False)
        self.neighbours = self.first_neighbours = np.empty(0, np.int64)

    def set_graph(self, neighbours: list[list[int]]) -> None:
        self.neighbours = np.array([other for others in neighbours for other in others], np.int64)
        self.first_neighbours = np.cumsum([0, *map(len, neighbours)], dtype=np.int64)

    def set_durations(self, latency: Duration | None, delay: Duration | None) -> None:
        if latency:
            self.latency_kind, self.latency = durations.KINDS.index(latency.kind), latency.mean
        if delay:
            self.delay_kind, self.delay = durations.KINDS.index(delay.kind), delay.mean


def _checked_wakes(
    clock: Clock, owners: int, job: int, rank: int, rate: float, since: float, seed: int
) -> Iterator[float]:
    last = since
    for time in clock.wakes(Seat(job, rank, owners, rate, since, seed)):
        if not time * (1 + SAME) >= last:
            raise InputError(f"{type(clock).__name__} woke job {job} at {time!r} after {last!r}")
        last = time
        yield float(time)
