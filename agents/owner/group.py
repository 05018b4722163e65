"""A group: the clock, the view and the rule that some owners share, as the kernels see them."""

import math
from collections.abc import Iterator
from decimal import Decimal
from functools import partial
from numbers import Real

import numpy as np

from agents.clock import ticks
from agents.clock.kinds import CLOCKS, Clock, Seat
from agents.clock.ticks import Clockwork
from agents.owner import durations
from agents.owner.durations import Duration
from agents.rule.arguments import Arguments
from agents.rule.base import Rule
from agents.rule.decider import MIGRATION, OWN, Decider
from agents.rule.kinds import RULES, BestResponse
from agents.rule.migration import Migration, is_compiled
from agents.rule.own import OwnRule
from agents.view import View
from machines.arrays import Floats, Ints
from machines.compiler import Struct
from machines.errors import InputError
from machines.quoting.offers import TIES
from machines.tolerances import LAST_TIME, ROUNDING, SAME

_MOST_REPEATS = 1000  # of one time by a clock
_NUMBERS = {kind: number for number, kind in enumerate(RULES.values())}
_NO_ARGUMENTS = Arguments()
_NO_OWN_RULE = OwnRule(BestResponse(), "lowest", 0, np.random.default_rng(0))


class Group(Struct, constant=True):
    clockwork: Clockwork

    sees: View  # Numba keeps the name `view` for arrays
    latency_kind: int
    latency: float

    decider: Decider
    own_rule: OwnRule  # if the rule is not built in
    arguments: Arguments  # if it is a `Migration`
    only_gains: bool
    tells_rest: bool  # the rule has an `at_rest` of its own
    epsilon: float
    ties: int  # which of equal quotes an owner takes
    move_probability: float

    delay_kind: int
    delay: float
    confirm: bool

    def __init__(self, jobs: Ints, rates: Floats, clock: Clock, view: View) -> None:
        self.jobs = jobs
        self.rates = rates
        self.sees = view
        if type(clock) in CLOCKS.values():
            self.clockwork = clock._clockwork(jobs)  # type: ignore[attr-defined]
        else:
            self.clockwork = Clockwork(ticks.PYTHON)
            self.clockwork.python_wakes = partial(_checked_wakes, clock, len(jobs))

    def set_rule(self, rule: Rule, ties: str, rng: np.random.Generator, jobs: int, degree: int | None) -> None:
        queues = self.sees.queues
        self.rule = rule
        self.ties = TIES.index(ties)
        self.only_gains = bool(rule.only_gains)
        self.tells_rest = type(rule).at_rest is not Rule.at_rest and callable(rule.at_rest)
        self.arguments = _NO_ARGUMENTS
        number = _NUMBERS.get(type(rule), OWN)
        if isinstance(rule, Migration) and is_compiled(rule):
            self.arguments = rule._arguments(jobs, len(queues.machines), degree)
            number = MIGRATION
        self.decider = Decider(rule, number, len(queues.jobs))
        self.own_rule = OwnRule(rule, ties, len(queues.machines), rng) if self.decider.number == OWN else _NO_OWN_RULE

    def keep_rule_of(self, earlier: "Group", ties: str) -> None:
        """The rule stays as it was before a change, with all that its owners remember."""
        self.rule = earlier.rule
        self.decider = earlier.decider
        self.own_rule = earlier.own_rule
        if self.decider.number == OWN:
            self.own_rule.ties = ties

    def set_durations(self, latency: Duration | None, delay: Duration | None) -> None:
        if latency:
            self.latency_kind = durations.KINDS.index(latency.kind)
            self.latency = latency.mean
        if delay:
            self.delay_kind = durations.KINDS.index(delay.kind)
            self.delay = delay.mean


def _checked_wakes(
    clock: Clock, owners: int, job: int, rank: int, rate: float, since: float, seed: int
) -> Iterator[float]:
    name = type(clock).__name__
    last = since
    repeats = 0
    for time in clock.wakes(Seat(job, rank, max(owners, rank + 1), rate, since, seed)):
        if not isinstance(time, Real | Decimal | np.ndarray) or np.ndim(time):
            raise InputError(f"{name} must yield times, but gave {time!r} for job {job}")
        time = math.inf if time > LAST_TIME else float(time)
        if not time * (1 + SAME) >= last:
            raise InputError(f"{name} woke job {job} at {time!r} after {last!r}")
        repeats = repeats + 1 if time <= last * (1 + ROUNDING) else 0
        last = time
        if repeats > _MOST_REPEATS:
            raise InputError(f"{name} woke job {job} at {time!r} over {_MOST_REPEATS:,} times; a clock must move on")
        yield time
