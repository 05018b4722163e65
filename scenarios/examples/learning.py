"""Can owners who learn from what their moves really got calm a herd?"""

from pathlib import Path

import numpy as np
import typer

from agents import MoveResult, Rule, Sight
from scenarios import study
from sim import figures


class MultiplicativeWeights(Rule):
    """An owner trusts each machine with a weight, and draws one that gains, or stays, in proportion to the weights.

    A machine's weight counts times the gain that it offers. It shrinks when a move there gets less than its quote.
    """

    def __init__(self, learning_rate: float = 4.0) -> None:
        self.learning_rate = learning_rate

    def choose(self, sight: Sight, rng: np.random.Generator) -> int | None:
        machines, gains = sight.machines[sight.gaining], 1 - sight.quotes[sight.gaining] / sight.cost
        trust = np.array([sight.memory.get(machine, 1.0) for machine in machines.tolist()])
        weights = np.append(trust * gains, sight.age)  # the older the board, the more it pays to stay
        if not weights.any():
            return None
        index = rng.choice(len(weights), p=weights / weights.sum())
        return machines[index] if index < len(machines) else None

    def after_move(self, result: MoveResult) -> None:
        if result.got > result.expected:
            loss = 1 - result.expected / result.got
            result.memory[result.target] = result.memory.get(result.target, 1.0) * np.exp(-self.learning_rate * loss)


def main(out: Path = Path("learning.png"), small: bool = False) -> None:
    found = study(
        {"generator": "braun", "jobs": 24 if small else 256, "machines": 8},
        sweep={"rule": ["best", "damped", MultiplicativeWeights()]},
        refresh=2,
        horizon=20 if small else 150,
        observe=1,
        tolerance=0.05,
        curves=True,
        measures=["near_time", "max_gain", "moves"],
        replications=3 if small else 20,
        workers=1 if small else None,
    )
    print(found)
    assert found.curves is not None
    figures.save(figures.curves(found.curves, by="rule"), out)


if __name__ == "__main__":
    typer.run(main)
