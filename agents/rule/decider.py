"""A built-in rule as the kernels see it. Its class gives Python the same choice, by calling the same kernel."""

from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np

from agents.rule.base import MoveResult, Rule, Sight
from machines.arrays import Floats, widened
from machines.compiler import Struct, draws, kernel
from machines.compiler.draws import Source
from machines.errors import InputError
from machines.quoting.offers import ALL, BEST, TIES, Offers, cheapest

# In place of a built-in rule's number:
OWN = -1
MIGRATION = -2


class Decider(Struct):
    number: int  # the rule's place in `kinds.RULES`, or OWN or MIGRATION
    needs: int  # which offers: only the BEST, those that are GAINING, or ALL
    draws: bool  # whether it takes the best offer only with some probability
    learns: bool  # whether it is told what came of a move
    parameters: Floats
    memory: Floats  # a number for each owner of a built-in rule that learns, which is 1 at first

    def __init__(self, rule: Rule, number: int, jobs: int) -> None:
        self.number = number
        self.parameters = self.memory = np.empty(0)
        if number == MIGRATION:
            self.needs = BEST
            self.draws = True
        elif isinstance(rule, BuiltInRule) and number != OWN:
            self.needs = rule._needs
            self.draws = rule._probability is not None
            self.learns = rule._learn is not None
            self.parameters = np.array([getattr(rule, name) for name in rule._parameters], float)
            self.widen(jobs)
        else:
            self.needs = ALL
            self.learns = getattr(rule.after_move, "__func__", None) is not Rule.after_move

    def widen(self, jobs: int) -> None:
        if self.learns and self.number != OWN:
            self.memory = widened(self.memory, jobs, 1.0)


class BuiltInRule(Rule):
    """A subclass says which offers it `_needs`, and gives its kernels. They find its `_parameters` in the decider.

    - `_probability(decider, job, gain, staleness)`: that of taking the BEST offer. It is asked at every look, with a
      gain of 0 if no machine gains. By default the offer is always taken.
    - `_pick(decider, offers, ties)`: for a rule that needs more offers, the index of the one that it takes, or -1.
    - `_learn(decider, job, seen_gain, shortfall)`: after a move, which fell so far short of its quote.
    """

    _needs: ClassVar[int] = BEST
    _parameters: ClassVar[tuple[str, ...]] = ()
    _is_random: ClassVar[bool] = True  # whether it draws random numbers, apart from those for ties
    _probability: ClassVar[Callable[..., float] | None] = None
    _pick: ClassVar[Callable[..., int] | None] = None
    _learn: ClassVar[Callable[..., None] | None] = None

    def choose(self, sight: Sight, rng: np.random.Generator) -> int | None:
        kind = type(self)
        source = Source(rng)
        offers = _offers(sight, slice(None) if self._needs == ALL else sight.gaining)
        offers.rng = source.address
        ties = TIES.index(sight._ties)
        index = kind._pick(Decider(self, 0, 1), offers, ties) if kind._pick else cheapest(offers, ties)
        if kind._probability and sight.machine is not None:
            gain = 1 - offers.quotes[index] / sight.cost if index >= 0 else 0.0
            probability = self._call(kind._probability, sight.memory, gain, sight.staleness)
            index = index if index >= 0 and happens(source.address, probability) else -1
        return None if index < 0 else int(offers.machines[index])

    def _call(self, step: Callable[..., Any], memory: dict[Any, Any], *arguments: float) -> Any:
        """Call a kernel for the one owner whose `memory` this is."""
        decider = Decider(self, 0, 1)
        decider.memory[:] = memory.get("chance", 1.0)
        result = step(decider, 0, *arguments)
        if decider.learns:
            memory["chance"] = float(decider.memory[0])
        return result


class LearningRule(BuiltInRule):
    """A built-in rule that has a `_learn`."""

    def after_move(self, result: MoveResult) -> None:
        learn = type(self)._learn
        assert learn
        self._call(learn, result.memory, result.saw - result.expected, result.got - result.expected)


def best_machine(sight: Sight, rng: np.random.Generator) -> int | None:
    """The one with the lowest quote, if it gains."""
    return BuiltInRule().choose(sight, rng)


def _offers(sight: Sight, kept: Any) -> Offers:
    if not np.shape(sight.machines) == np.shape(sight.quotes) == np.shape(sight.gaining) == (np.size(sight.quotes),):
        raise InputError("a sight needs a quote, and whether it gains, for each of its machines")
    machines = sight.machines[kept]
    offers = Offers(len(machines))
    offers.count = len(machines)
    offers.cost = sight.cost
    offers.slack = sight._slack
    offers.machines[:] = machines
    offers.quotes[:-1] = sight.quotes[kept]
    if sight._ties == "lightest":
        offers.loads[:-1] = sight.loads[kept]
    return offers


@kernel
def happens(rng: int, probability: float) -> bool:
    """What is sure takes no random number."""
    return probability >= 1 or draws.uniform(rng) < probability
