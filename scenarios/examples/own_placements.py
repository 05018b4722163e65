"""A dispatcher can add its own placements to a stale board. How much does that help, as the dispatchers grow in number?

Dispatchers that keep their own estimates are known as LSQ (Vargaftik, Keslassy and Orda) and LED (Zhou, Shroff and
Wierman). Here they serve workload K at load 0.8, under DCOORD in the mode `booked`.
"""

from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import typer

from coordsim import Rule, Run, Sight, figures, simulate
from scenarios.workloads import workload
from sim.statistics import mean

DEGREE = 3
REFRESH = 10


class Dispatchers(Rule):
    """Job u is placed by dispatcher u modulo `count`, which sees the board and its own placements, but no others."""

    def __init__(self, count: int, machines: int) -> None:
        self.free_at = np.zeros((count, machines))  # when each dispatcher expects each machine to run out of work
        self.read_at = np.full(count, -np.inf)  # the time of the refresh that each one last read

    def choose(self, sight: Sight, rng: np.random.Generator) -> int:
        own = sight.job % len(self.read_at)
        refreshed = sight.time - sight.age
        if refreshed > self.read_at[own] + REFRESH / 2:
            self.free_at[own, sight.machines] = refreshed + sight.loads
            self.read_at[own] = refreshed
        loads = np.maximum(self.free_at[own, sight.machines] - sight.time, 0)
        growth = (loads + sight.times) ** (DEGREE + 1) - loads ** (DEGREE + 1)
        prices = DEGREE * growth + sight.times ** (DEGREE + 1)  # DCOORD's quote rises with this
        best = rng.choice(np.flatnonzero(prices == prices.min()))
        self.free_at[own, sight.machines[best]] = sight.time + loads[best] + sight.times[best]
        return int(sight.machines[best])


def stream(jobs: int, seed: int, dispatchers: int = 0, **view: Any) -> Run:
    """With no `dispatchers`, each owner takes the best quote in its `view`."""
    instance, capacity = workload("K", jobs, seed)
    owners: dict[str, Any] = (
        {"rule": Dispatchers(dispatchers, instance.machines)} if dispatchers else {"ties": "random"}
    )
    world: dict[str, Any] = {"mode": "booked", "arrivals": {"rate": 0.8 * capacity}, "seed": seed, "record": False}
    return simulate(instance, "dcoord", d=DEGREE, start="rule", rate=0, engine="auto", **world, **owners, **view)


def main(out: Path = Path("own_placements.png"), small: bool = False) -> None:
    jobs, seeds, counts = (300, range(2), [1, 16]) if small else (20_000, range(5), [1, 2, 4, 8, 16])
    cases: dict[str, dict[str, Any]] = {
        f"dispatchers: {count}": {"dispatchers": count, "refresh": REFRESH} for count in counts
    }
    cases |= {"fresh quotes": {}, "the projected board alone": {"refresh": REFRESH, "project": True}}
    found = {}
    for name, settings in cases.items():
        found[name] = mean([stream(jobs, seed, **settings).flow_times.mean() for seed in seeds])
        print(f"{name}: mean flow time {found[name]}")
    *dispatched, fresh, board = found.values()
    _, ax = plt.subplots(figsize=(7, 4), layout="constrained")
    errors = [one.high - one.value for one in dispatched]
    ax.errorbar(counts, [one.value for one in dispatched], errors, marker="o", label="the board and its own placements")
    ax.axhline(board.value, color="C1", linestyle="--", label="the projected board alone")
    ax.axhline(fresh.value, color="C2", linestyle=":", label="fresh quotes")
    ax.set(xscale="log", xlabel="dispatchers", ylabel="mean flow time", ylim=(0, None))
    ax.set_xticks(counts, map(str, counts))
    ax.minorticks_off()
    ax.legend(frameon=False)
    figures.save(ax, out)


if __name__ == "__main__":
    typer.run(main)
