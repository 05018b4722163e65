"""The built-in rules: what an owner does with its offers. Each is a kernel with its class, and an entry of `RULES`."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from agents.rule.decider import BuiltInRule, Decider, LearningRule
from agents.rule.slow_start import SlowStart
from machines.compiler import draws, kernel, switch
from machines.errors import InputError, require_number
from machines.quoting.offers import ALL, GAINING, Offers, cheapest
from machines.tolerances import TIE


@dataclass(frozen=True)
class BestResponse(BuiltInRule):
    """The lowest quote, if it gains. The setting `ties` decides among equal quotes."""

    _is_random = False


@kernel
def _any_offer(decider: Decider, offers: Offers, ties: int) -> int:
    return draws.below(offers.rng, offers.count) if offers.count else -1


@dataclass(frozen=True)
class BetterResponse(BuiltInRule):
    """Any machine that gains, each as likely as the others."""

    _needs = GAINING
    _pick = _any_offer


@kernel
def _highest_offer(decider: Decider, offers: Offers, ties: int) -> int:
    """It drops all offers but the highest and those that tie with it."""
    highest = 0.0
    for index in range(offers.count):
        highest = max(highest, offers.quotes[index])
    count = 0
    for index in range(offers.count):
        offers.machines[count] = offers.machines[index]
        offers.quotes[count] = offers.quotes[index]
        offers.loads[count] = offers.loads[index]
        count += offers.quotes[count] * (1 + TIE) + offers.slack >= highest
    offers.count = count
    return cheapest(offers, ties)


@dataclass(frozen=True)
class LeastGain(BuiltInRule):
    """The highest quote that gains. The setting `ties` decides among equal quotes."""

    _needs = GAINING
    _is_random = False
    _pick = _highest_offer


@kernel
def _logit_offer(decider: Decider, offers: Offers, ties: int) -> int:
    """Staying is the last of the choices."""
    temperature = decider.parameters[0]
    is_relative = decider.parameters[1]
    weights = offers.scratch
    offers.quotes[offers.count] = offers.cost
    lowest = np.inf
    for index in range(offers.count + 1):
        weights[index] = math.log(max(offers.quotes[index], 1e-300)) if is_relative else offers.quotes[index]
        lowest = min(lowest, weights[index])
    total = 0.0
    for index in range(offers.count + 1):
        exponent = (lowest - weights[index]) / temperature
        if exponent > -42:  # a smaller weight is lost in rounding beside the greatest, which is 1
            total += math.exp(exponent)
        weights[index] = total
    drawn = draws.uniform(offers.rng) * total
    for index in range(offers.count):
        if drawn < weights[index]:
            return index
    return -1


@dataclass(frozen=True)
class Logit(BuiltInRule):
    """Each machine, the owner's too, with a chance in proportion to exp(−P/temperature) for its completion time P.

    Args:
        temperature: The higher it is, the less the choice follows the times.
        relative: Let ln P stand for P, so that one temperature suits instances of any scale.
    """

    temperature: float
    relative: bool = False
    only_gains = False

    _needs = ALL
    _parameters = ("temperature", "relative")
    _pick = _logit_offer

    def __post_init__(self) -> None:
        require_number("temperature", self.temperature, 0, above=True)
        if not isinstance(self.relative, bool):
            raise InputError(f"relative must be true or false, not {self.relative!r}")


@kernel
def _damped_probability(decider: Decider, job: int, gain: float, staleness: float) -> float:
    factor = decider.parameters[0]
    return factor * gain / staleness if staleness else 1.0


@dataclass(frozen=True)
class Damped(BuiltInRule):
    """The best response, with the chance min(1, factor·g/(rate·s)).

    g is the relative gain that the owner sees, and s the refresh period plus the mean latency and delay. With s = 0
    it always moves. The idea is Fischer and Vöcking's, for routing.

    Args:
        factor: It scales the chance.
    """

    factor: float = 1.0

    _parameters = ("factor",)
    _probability = _damped_probability

    def __post_init__(self) -> None:
        require_number("factor", self.factor, 0, above=True)


@kernel
def _recovered_probability(decider: Decider, job: int, gain: float, staleness: float) -> float:
    recovery = decider.parameters[1]
    decider.memory[job] = min(1.0, decider.memory[job] * (1 + recovery))
    return decider.memory[job]


@kernel
def _back_off(decider: Decider, job: int, seen_gain: float, shortfall: float) -> None:
    factor = decider.parameters[0]
    if shortfall > seen_gain / 2:
        decider.memory[job] *= factor


@dataclass(frozen=True)
class Backoff(LearningRule):
    """The best response, taken with a chance that starts at 1.

    Args:
        factor: A move that gets less than half of the gain that was seen multiplies the chance by this.
        recovery: Every wake raises the chance by this part of itself, up to 1.
    """

    factor: float = 0.5
    recovery: float = 0.01

    _parameters = ("factor", "recovery")
    _probability = _recovered_probability
    _learn = _back_off

    def __post_init__(self) -> None:
        require_number("factor", self.factor, 0, 1, above=True)
        require_number("recovery", self.recovery, 0)


RULES: dict[str, type] = {
    "best": BestResponse,
    "better": BetterResponse,
    "least": LeastGain,
    "logit": Logit,
    "damped": Damped,
    "backoff": Backoff,
    "slow-start": SlowStart,
}


def _step(name: str) -> Callable[..., Any]:
    """A function of a rule's number and further arguments, which calls that rule's kernel of this name."""
    return switch(name, __name__, [getattr(kind, name, None) for kind in RULES.values()])


probability = _step("_probability")
pick = _step("_pick")
learn = _step("_learn")
