"""The built-in rules as kernels. Each gives the index of an offer, or -1 to stay."""

import math

import numpy as np

from machines.compiler import draws, kernel
from machines.quoting.offers import Offers
from machines.tolerances import TIE

BEST_RESPONSE, BETTER_RESPONSE, LOGIT, DAMPED, BACKOFF, LEAST, PYTHON = range(7)


@kernel
def any_offer(offers: Offers, rng: int) -> int:
    return draws.below(rng, offers.count) if offers.count else -1


@kernel
def keep_highest(offers: Offers) -> None:
    """Drop all offers but the highest, and those that tie with it."""
    highest = 0.0
    count = 0
    for index in range(offers.count):
        highest = max(highest, offers.quotes[index])
    for index in range(offers.count):
        offers.machines[count] = offers.machines[index]
        offers.quotes[count] = offers.quotes[index]
        offers.loads[count] = offers.loads[index]
        count += offers.quotes[count] * (1 + TIE) + offers.slack >= highest
    offers.count = count


@kernel
def logit(offers: Offers, rng: int, temperature: float, relative: bool) -> int:
    """Staying is the last of the choices."""
    count = offers.count
    weights = offers.scratch
    lowest = np.inf
    offers.quotes[count] = offers.cost
    for index in range(count + 1):
        weights[index] = math.log(max(offers.quotes[index], 1e-300)) if relative else offers.quotes[index]
        lowest = min(lowest, weights[index])
    total = 0.0
    for index in range(count + 1):
        exponent = (lowest - weights[index]) / temperature
        if exponent > -42:  # a smaller weight is lost in rounding beside the greatest, which is 1
            total += math.exp(exponent)
        weights[index] = total
    drawn = draws.uniform(rng) * total
    for index in range(count):
        if drawn < weights[index]:
            return index
    return -1


@kernel
def happens(rng: int, chance: float) -> bool:
    """What is sure takes no random number."""
    return chance >= 1 or draws.uniform(rng) < chance


@kernel
def damped_chance(factor: float, cost: float, quote: float, staleness: float) -> float:
    return factor * (1 - quote / cost) / staleness if staleness else 1.0


@kernel
def recovered(chance: float, recovery: float) -> float:
    return min(1.0, chance * (1 + recovery))


@kernel
def backed_off(chance: float, factor: float, seen_gain: float, shortfall: float) -> float:
    """A move went badly if it fell short of its quote by more than half of the gain that was seen."""
    return chance * factor if shortfall > seen_gain / 2 else chance
