"""Rules: what an owner does with what it sees."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from machines.arrays import Floats, Ints
from machines.errors import InputError, require_number
from machines.ledger import cheapest


@dataclass(frozen=True)
class Sight:
    """What an owner sees at a wake: the `cost` of staying on its `machine`, and the `quotes` of other `machines`.

    The machines rise by index, and all of them accept the job. `gaining` marks those that beat the cost by the
    owner's ε. In `live` and `batched`, cost and quotes count from now.
    """

    job: int
    machine: int
    cost: float
    machines: Ints
    quotes: Floats
    gaining: np.ndarray


class Rule(ABC):
    # A rule that may move without a gain must set this to False. Its play never comes to rest by itself.
    only_gains: bool = True

    @abstractmethod
    def choose(self, sight: Sight, rng: np.random.Generator) -> int | None:
        """One of `sight.machines` to move to, or None to stay."""


@dataclass(frozen=True)
class BestResponse(Rule):
    """The lowest quote, if it gains. Among equal quotes, the lowest machine."""

    def choose(self, sight: Sight, rng: np.random.Generator) -> int | None:
        if not sight.gaining.any():
            return None
        return int(sight.machines[sight.gaining][cheapest(sight.quotes[sight.gaining])])


@dataclass(frozen=True)
class BetterResponse(Rule):
    """Any machine that gains, each as likely as the others."""

    def choose(self, sight: Sight, rng: np.random.Generator) -> int | None:
        better = sight.machines[sight.gaining]
        return int(better[rng.integers(len(better))]) if len(better) else None


@dataclass(frozen=True)
class Logit(Rule):
    """Each machine, the owner's too, with a chance in proportion to exp(−P/temperature) for its completion time P.

    If `relative`, ln P stands for P, so that one temperature suits instances of any scale.
    """

    temperature: float
    relative: bool = False
    only_gains = False

    def __post_init__(self) -> None:
        require_number("temperature", self.temperature, 0, above=True)
        if not isinstance(self.relative, bool):
            raise InputError(f"relative must be true or false, not {self.relative!r}")

    def choose(self, sight: Sight, rng: np.random.Generator) -> int | None:
        costs = np.append(sight.quotes, sight.cost)
        if self.relative:
            costs = np.log(np.maximum(costs, 1e-300))
        weights = np.exp((costs.min() - costs) / self.temperature).cumsum()
        index = int(weights.searchsorted(rng.random() * weights[-1], side="right"))
        return int(sight.machines[index]) if index < len(sight.machines) else None


RULES: dict[str, type] = {"best": BestResponse, "better": BetterResponse, "logit": Logit}
