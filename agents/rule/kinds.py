"""Rules: what an owner does with what it sees."""

from abc import ABC, abstractmethod
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np

from agents.rule import decisions
from machines.arrays import Floats, Ints
from machines.compiler.draws import Source
from machines.errors import InputError, require_number
from machines.pickles import set_state
from machines.quoting.offers import TIES, Offers, cheapest


@dataclass(frozen=True)
class Sight:
    """What an owner sees when it looks, all by its own view. Where machines execute, cost and quotes count from now.

    Attributes:
        job: Its job's number.
        machine: Where that is; None if the job has just arrived, and has no machine yet.
        cost: Its completion time if it stays, which is infinite if it has no machine.
        machines: The others that it sees, by rising index. All accept the job.
        quotes: Its completion time on each.
        gaining: Which of them beat the cost by the owner's ε.
        times: The job's own processing time on each.
        time: The time of the look.
        age: How old the view is. If each machine posts its own entry, that is of the oldest that it sees.
        staleness: The owner's rate times the sum of the refresh period and the mean latency and delay.
        loads: The work that each of `machines` still has.
        counts: Likewise its jobs.
        load: The work on the owner's own machine.
        count: Likewise its jobs.
        memory: A dictionary that is the owner's alone, and lasts for the run.
    """

    job: int
    machine: int | None
    cost: float
    machines: Ints
    quotes: Floats
    gaining: np.ndarray
    _: KW_ONLY
    times: Floats = field(default_factory=lambda: np.empty(0))
    time: float = 0.0
    age: float = 0.0
    staleness: float = 0.0
    loads: Floats = field(default_factory=lambda: np.empty(0))
    counts: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    load: float = 0.0
    count: int = 0
    memory: dict[Any, Any] = field(default_factory=dict)
    _slack: float = field(default=0.0, repr=False)  # quotes that differ by less are equal
    _ties: str = field(default="lowest", repr=False)  # which of equal quotes is the best

    def __setstate__(self, state: dict[str, Any]) -> None:
        set_state(self, {"_ties": "lightest"} | state if state.get("_lightest") else state)  # as up to release 0.4


@dataclass(frozen=True)
class MoveResult:
    """What came of a move, once all that commit together with it have. Completion times count from `time`.

    Attributes:
        job: The job that moved.
        source: The machine that it left; None if it has joined its first.
        target: The one that it chose.
        time: When the move committed.
        saw: The cost of staying, as the owner saw it.
        expected: The quote that it saw on the target.
        before: What it really had. This is NaN if the move was dropped.
        got: What it really got, or likewise NaN.
        memory: The owner's own dictionary, as in its `Sight`.
    """

    job: int
    source: int | None
    target: int
    time: float
    saw: float
    expected: float
    before: float
    got: float
    memory: dict[Any, Any]


class Rule(ABC):
    """What an owner does with what it sees. Subclass it and give `choose`; the rest is optional."""

    # A rule that may move without a gain must set this to False. Its runs then never converge.
    only_gains: bool = True

    @abstractmethod
    def choose(self, sight: Sight, rng: np.random.Generator) -> int | None:
        """One of `sight.machines` to go to, or None to stay. A job that has no machine then waits for a wake."""

    def at_rest(self, sight: Sight) -> bool:
        """Whether the owner would never move while it sees this. The sight has all machines within its reach.

        A rule that declines some gains, as one with a cost of moving does, says so here, or its run cannot converge.
        """
        return not (sight.gaining.any() if self.only_gains else len(sight.machines))

    def after_move(self, result: MoveResult) -> None:  # noqa: B027
        """Learn what a move really got."""


def _offers(sight: Sight, kept: Any) -> Offers:
    if not np.shape(sight.machines) == np.shape(sight.quotes) == np.shape(sight.gaining) == (np.size(sight.quotes),):
        raise InputError("a sight needs a quote, and whether it gains, for each of its machines")
    machines = sight.machines[kept]
    quotes = sight.quotes[kept]
    offers = Offers(len(machines))
    offers.count = len(machines)
    offers.cost = sight.cost
    offers.slack = sight._slack
    offers.machines[:] = machines
    offers.quotes[:-1] = quotes
    if sight._ties == "lightest":
        offers.loads[:-1] = sight.loads[kept]
    return offers


def _best(sight: Sight, rng: np.random.Generator, gains_least: bool = False) -> tuple[Offers, int]:
    """The offers that gain, and the index of the best one or -1."""
    offers = _offers(sight, sight.gaining)
    source = Source(rng)
    if gains_least:
        decisions.keep_highest(offers)
    offers.ties = TIES.index(sight._ties)
    offers.rng = source.address
    return offers, cheapest(offers)


def _machine(offers: Offers, index: int) -> int | None:
    return None if index < 0 else int(offers.machines[index])


def _happens(rng: np.random.Generator, chance: float) -> bool:
    source = Source(rng)
    return decisions.happens(source.address, chance)


@dataclass(frozen=True)
class BestResponse(Rule):
    """The lowest quote, if it gains. The setting `ties` decides among equal quotes."""

    def choose(self, sight: Sight, rng: np.random.Generator) -> int | None:
        return _machine(*_best(sight, rng))


@dataclass(frozen=True)
class BetterResponse(Rule):
    """Any machine that gains, each as likely as the others."""

    def choose(self, sight: Sight, rng: np.random.Generator) -> int | None:
        offers = _offers(sight, sight.gaining)
        source = Source(rng)
        return _machine(offers, decisions.any_offer(offers, source.address))


@dataclass(frozen=True)
class LeastGain(Rule):
    """The highest quote that gains. The setting `ties` decides among equal quotes."""

    def choose(self, sight: Sight, rng: np.random.Generator) -> int | None:
        return _machine(*_best(sight, rng, gains_least=True))


@dataclass(frozen=True)
class Logit(Rule):
    """Each machine, the owner's too, with a chance in proportion to exp(−P/temperature) for its completion time P.

    Args:
        temperature: The higher it is, the less the choice follows the times.
        relative: Let ln P stand for P, so that one temperature suits instances of any scale.
    """

    temperature: float
    relative: bool = False
    only_gains = False

    def __post_init__(self) -> None:
        require_number("temperature", self.temperature, 0, above=True)
        if not isinstance(self.relative, bool):
            raise InputError(f"relative must be true or false, not {self.relative!r}")

    def choose(self, sight: Sight, rng: np.random.Generator) -> int | None:
        offers = _offers(sight, slice(None))
        source = Source(rng)
        return _machine(offers, decisions.logit(offers, source.address, self.temperature, self.relative))


@dataclass(frozen=True)
class Damped(Rule):
    """The best response, with the chance min(1, factor·g/(rate·s)).

    g is the relative gain that the owner sees, and s the refresh period plus the mean latency and delay. With s = 0
    it always moves. The idea is Fischer and Vöcking's, for routing.

    Args:
        factor: It scales the chance.
    """

    factor: float = 1.0

    def __post_init__(self) -> None:
        require_number("factor", self.factor, 0, above=True)

    def choose(self, sight: Sight, rng: np.random.Generator) -> int | None:
        offers, index = _best(sight, rng)
        if index < 0 or sight.machine is None:
            return _machine(offers, index)
        chance = decisions.damped_chance(self.factor, sight.cost, offers.quotes[index], sight.staleness)
        return _machine(offers, index) if _happens(rng, chance) else None


@dataclass(frozen=True)
class Backoff(Rule):
    """The best response, taken with a chance that starts at 1.

    Args:
        factor: A move that gets less than half of the gain that was seen multiplies the chance by this.
        recovery: Every wake raises the chance by this part of itself, up to 1.
    """

    factor: float = 0.5
    recovery: float = 0.01

    def __post_init__(self) -> None:
        require_number("factor", self.factor, 0, 1, above=True)
        require_number("recovery", self.recovery, 0)

    def choose(self, sight: Sight, rng: np.random.Generator) -> int | None:
        if sight.machine is None:
            return BestResponse().choose(sight, rng)
        chance = sight.memory["chance"] = decisions.recovered(sight.memory.get("chance", 1.0), self.recovery)
        target = BestResponse().choose(sight, rng)
        return target if target is not None and _happens(rng, chance) else None

    def after_move(self, result: MoveResult) -> None:
        gain = result.saw - result.expected
        shortfall = result.got - result.expected
        result.memory["chance"] = decisions.backed_off(result.memory.get("chance", 1.0), self.factor, gain, shortfall)


RULES: dict[str, type] = {
    "best": BestResponse,
    "better": BetterResponse,
    "least": LeastGain,
    "logit": Logit,
    "damped": Damped,
    "backoff": Backoff,
}
