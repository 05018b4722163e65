"""Owners learn by multiplicative weights. Does their regret vanish, and does a stale board change that?"""

import math
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import typer

from coordsim import Rule, Sight, figures, generate, simulate


class MultiplicativeWeights(Rule):
    """At each wake, an owner draws a machine with a weight that falls exponentially with its summed losses.

    A machine's loss is the part of its quote that the best machine would save. The owner's regret is its own summed
    loss less that of the best single machine in hindsight, by the quotes that it saw.
    """

    only_gains = False

    def __init__(self, machines: int) -> None:
        self.machines = machines
        self.regrets: list[tuple[float, float]] = []  # the time of each wake, and the owner's regret per wake so far

    def choose(self, sight: Sight, rng: np.random.Generator) -> int | None:
        quotes = np.empty(self.machines)
        quotes[sight.machines] = sight.quotes
        quotes[sight.machine] = sight.cost
        losses = 1 - quotes.min() / quotes
        memory = sight.memory
        memory["wakes"] = memory.get("wakes", 0) + 1
        memory["own"] = memory.get("own", 0.0) + losses[sight.machine]
        memory["each"] = memory.get("each", 0.0) + losses
        self.regrets.append((sight.time, (memory["own"] - memory["each"].min()) / memory["wakes"]))

        learning_rate = math.sqrt(8 * math.log(self.machines) / memory["wakes"])
        weights = np.exp(-learning_rate * (memory["each"] - memory["each"].min())).cumsum()
        return int(weights.searchsorted(rng.random() * weights[-1]))


def main(out: Path = Path("learning.png"), small: bool = False) -> None:
    instance = generate("braun", 24 if small else 256, 8)
    horizon = 64 if small else 1024
    regrets = {}
    for refresh in (0, 2):
        rule = MultiplicativeWeights(instance.machines)
        run = simulate(instance, rule=rule, refresh=refresh, horizon=horizon, record=False)
        times, values = np.array(rule.regrets).T
        regrets[f"refresh = {refresh}"] = pd.Series(values).groupby(2 ** np.ceil(np.log2(times.clip(1)))).mean()
        print(f"With refresh = {refresh}, the swing is {run.swing:.3f} and the greatest gain {run.max_gain:.1%}.")
    table = pd.DataFrame(regrets).rename_axis("up to time")
    print(f"Mean regret per wake:\n{table.round(3)}")
    figures.save(table.plot(loglog=True, marker="o", ylabel="mean regret per wake", ax=plt.subplots()[1]), out)


if __name__ == "__main__":
    typer.run(main)
