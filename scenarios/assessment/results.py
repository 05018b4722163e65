"""What an assessment found."""

import math
from dataclasses import dataclass, field
from typing import Any

from machines import Instance
from machines.pickles import pickle_under
from scenarios.assessment.capacity import LOADS
from scenarios.assessment.worst_cases import SLOWEST
from sim import Finding
from sim.exact.objectives import OPTIMA
from sim.text import Displayed, Rows, counted, mechanism_label, number, plain

FAULTS = {
    "infeasible": "one processor cannot keep its times",
    "needs_ids": "renumbering the jobs changes their times",
    "pads": "a machine's last job ends after its load",
    "cycle": "improving moves go round, so it has no potential",
    "no_equilibrium": "a game has no pure equilibrium",
}
PRICES = ("anarchy", "stability")


@dataclass(frozen=True, eq=False, repr=False)
class Assessment(Displayed):
    """What `assess` found. A witness is a small game that has been checked exactly. None proves nothing.

    Attributes:
        mechanism: Its name.
        d: The degree that was fixed, or None if each game has its default.
        objective: What the prices judge by.
        infeasible: A witness in which one processor cannot keep the times. Nothing else is then tried.
        needs_ids: A witness in which renumbering the jobs changes their times.
        pads: A witness in which a machine's last job ends after its load.
        cycle: A witness in which improving moves go round.
        no_equilibrium: A witness with no pure equilibrium.
        anarchy: The worst price of anarchy found, as its `ratio`, with its game as its `instance`.
        stability: Likewise for the price of stability.
        families: For each hard family and number of machines, the worst known ratio to the optimal makespan.
        capacity: For the workloads N, X and K in `booked`, the highest load tested at which it was stable, or 0.
        tried: For each search, how many games it tried. For "capacity", the jobs of each stream.
    """

    mechanism: str
    d: int | None
    objective: str
    infeasible: Instance | None = None
    needs_ids: Instance | None = None
    pads: Instance | None = None
    cycle: Instance | None = None
    no_equilibrium: Instance | None = None
    anarchy: Finding | None = None
    stability: Finding | None = None
    families: dict[str, dict[int, float]] = field(default_factory=dict)
    capacity: dict[str, float] = field(default_factory=dict)
    tried: dict[str, int] = field(default_factory=dict)

    def witnesses(self) -> dict[str, Instance]:
        """Every game that was found, by the name of its field."""
        games = {name: getattr(self, name) for name in FAULTS}
        games |= {name: price.instance for name in PRICES if (price := getattr(self, name))}
        return {name: game for name, game in games.items() if game is not None}

    def summary(self) -> dict[str, Any]:
        """All of it, in forms that JSON can hold."""
        games = {name: {"times": game.times, "weights": game.weights} for name, game in self.witnesses().items()}
        prices = {name: games[name] | {"ratio": getattr(self, name).ratio} for name in PRICES if name in games}
        return plain(vars(self) | games | prices)

    def _title(self) -> str:
        return f"An assessment of {mechanism_label(self.mechanism, self.d)}. To find none proves nothing."

    def _rows(self) -> Rows:
        if self.infeasible:
            return [("infeasible", f"{self._fault_text('infeasible')}. Nothing else was tried.")]
        return [
            *((name.replace("_", " "), self._fault_text(name)) for name in FAULTS),
            *((f"price of {name}", self._price_text(name)) for name in PRICES),
            *((name, _growth_text(name, ratios)) for name, ratios in self.families.items()),
            *((f"capacity on {name}", self._capacity_text(load)) for name, load in self.capacity.items()),
        ]

    def _fault_text(self, name: str) -> str:
        if (game := getattr(self, name)) is None:
            return f"none found in {counted(self.tried.get(name, 0), 'game')}"
        return f"witness of {game.jobs} × {game.machines}: {FAULTS[name]}"

    def _price_text(self, name: str) -> str:
        if (price := getattr(self, name)) is None:
            return "no game with an equilibrium was found"
        where = f"at {price.jobs} × {price.machines}, the worst of {counted(self.tried[name], 'game')}"
        return f"{number(price.ratio, 4)} times {OPTIMA[self.objective]}, {where}"

    def _capacity_text(self, load: float) -> str:
        part = f"under {LOADS[0]:g}" if not load else f"{load:g} or more" if load == LOADS[-1] else f"about {load:g}"
        return f"stable up to a load of {part}, on streams of {self.tried['capacity']:,} jobs in booked"


pickle_under("scenarios", Assessment)


def _growth_text(family: str, ratios: dict[int, float]) -> str:
    """The smallest game, the largest, and one between."""
    reached = [machines for machines, ratio in ratios.items() if not math.isnan(ratio)]
    if not reached:
        return "no equilibrium was reached"
    if family == "swap" and ratios[reached[0]] >= SLOWEST:
        return f"{number(ratios[reached[0]])} times {OPTIMA['max']} on {reached[0]} machines, with no bound found"
    shown = sorted({reached[0], reached[len(reached) // 2], reached[-1]})
    worst = "; ".join(f"{number(ratios[machines], 3)} at m = {machines:,}" for machines in shown)
    return f"{worst} (times {OPTIMA['max']})"
