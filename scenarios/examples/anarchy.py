"""How does the worst equilibrium grow with the number of machines, and where does DCOORD's guarantee pay?

The worst known is the worst that play reaches: from the family's bad assignment, or from a random start.
"""

from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import typer

from machines import DCoord
from scenarios import hard_family
from sim import figures, simulate

SIZES = {
    "staircase": range(2, 8),
    "equi-staircase": range(2, 6),
    "layered": range(2, 8),
    "tournament": range(2, 15, 2),
}
COLOURS = {
    "dcoord": "#0072b2",
    "lcoord": "#56b4e9",
    "shortest-first": "#d55e00",
    "equi": "#e69f00",
    "makespan": "#009e73",
    "acoord": "#cc79a7",
}


def equilibria(family: str, k: int, mechanism: str, starts: int) -> dict[str, object]:
    """The last end over the optimum: the worst that is known, and the mean from random starts.

    The mean is NaN if some run reaches no equilibrium within the default limit on wakes.
    """
    hard = hard_family(family, k)
    assert hard.assignment is not None and hard.optimum
    first_states: list[Any] = [hard.assignment, *["random"] * starts]
    runs = [
        simulate(hard.instance, mechanism, start=start, seed=seed, engine="compiled", record=False)
        for seed, start in enumerate(first_states)
    ]
    ratios = np.array([run.max_completion_time if run.is_equilibrium else np.nan for run in runs]) / hard.optimum
    place = {"family": family, "machines": hard.instance.machines, "mechanism": mechanism}
    return place | {"worst": np.fmax.reduce(ratios), "random": ratios[1:].mean()}


def table(starts: int = 5, most: int | None = None) -> pd.DataFrame:
    games = [(family, k) for family, sizes in SIZES.items() for k in sizes[:most]]
    return pd.DataFrame([equilibria(*game, mechanism, starts) for game in games for mechanism in COLOURS])


def draw(found: pd.DataFrame) -> plt.Axes:
    figure, panels = plt.subplots(2, len(SIZES), figsize=(11, 6.2), layout="constrained", sharex="col", sharey=True)
    for column, (family, own) in enumerate(found.groupby("family", sort=False)):
        machines = own["machines"].unique()
        for ax, measure in zip(panels[:, column], ("worst", "random"), strict=True):
            bounds = [DCoord().anarchy_bound(count) for count in machines]
            ax.plot(machines, bounds, "k--", linewidth=1, label="the paper's bound for dcoord")
            for index, (mechanism, line) in enumerate(own.groupby("mechanism", sort=False)):
                look = {"marker": "os^vDx"[index], "markersize": 7 - 0.7 * index, "color": COLOURS[mechanism]}
                ax.plot(line["machines"], line[measure], label=mechanism, linewidth=1.3, **look)
            ax.set(yscale="log", xscale="log" if machines.max() > 20 else "linear")
            ax.set_yticks([1, 2, 4, 8, 16, 32, 64], ["1", "2", "4", "8", "16", "32", "64"])
            ax.minorticks_off()
            ax.grid(color="#e6e6e6")
        panels[0, column].set_title(family)
        panels[1, column].set_xlabel("machines")
    panels[0, 0].set_ylabel("worst known equilibrium\n(last end ÷ optimum)")
    panels[1, 0].set_ylabel("mean from random starts\n(last end ÷ optimum)")
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=7, frameon=False)
    return panels[0, 0]


def main(out: Path = Path("anarchy.png"), small: bool = False) -> None:
    found = table(1, 2) if small else table()
    print(found.pivot(index=["family", "machines"], columns="mechanism").round(2).to_string())
    figures.save(draw(found), out)


if __name__ == "__main__":
    typer.run(main)
