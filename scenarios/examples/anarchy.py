"""How does the worst equilibrium grow with the number of machines, and where does DCOORD's guarantee pay?

For each mechanism, `assess` gives the worst that it finds on each hard family. This draws the worst of them all.
"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import typer
from matplotlib.lines import Line2D

from machines import DCoord
from scenarios import assess
from sim import figures

LOOKS = {
    "makespan": ("Makespan", "#009e73", "^"),
    "shortest-first": ("ShortestFirst", "#d55e00", "s"),
    "equi": ("EQUI", "#9467bd", "D"),
    "dcoord": ("DCOORD", "#0072b2", "o"),
}
PROVED = {"shortest-first": ("m/2", lambda m: m / 2), "equi": ("(m+1)/3", lambda m: (m + 1) / 3)}
MOST, TOP = 2**14, 400


def table(seconds: float, names: tuple[str, ...] = tuple(LOOKS)) -> pd.DataFrame:
    rows = [
        (name, family, machines, ratio)
        for name in names
        for family, ratios in assess(name, time_limit=seconds).families.items()
        for machines, ratio in ratios.items()
    ]
    return pd.DataFrame(rows, columns=["mechanism", "family", "machines", "worst"])


def worst_played(found: pd.DataFrame, name: str) -> pd.Series:
    """For each m, the worst game of at most so many machines. It is left out where a proved case is worse."""
    worst = found[found["mechanism"] == name].groupby("machines")["worst"].max().cummax()
    if name in PROVED:
        return worst[worst >= PROVED[name][1](worst.index) - 1e-9]
    return worst[np.log2(worst.index) % 1 == 0]


def draw(found: pd.DataFrame) -> plt.Axes:
    _, ax = plt.subplots(figsize=(8, 4.8), layout="constrained")
    sizes = [2**power for power in range(1, 15)]
    ax.plot(sizes, [DCoord().anarchy_bound(size) for size in sizes], color=LOOKS["dcoord"][1], linestyle="--")
    label(ax, MOST, DCoord().anarchy_bound(MOST), "DCOORD, proved:\nnever above this", "dcoord")
    for (name, (formula, ratio)), side in zip(PROVED.items(), ("right", "left"), strict=True):
        machines = np.geomspace(2, MOST, 400)
        machines = machines[ratio(machines) < 0.7 * TOP]
        ax.plot(machines, ratio(machines), "--", color=LOOKS[name][1])
        beside = machines[ratio(machines) < (130 if side == "right" else 230)][-1]
        label(ax, beside, 160, f"{LOOKS[name][0]}, proved:\nreaches {formula}", name, side)
    for name in found["mechanism"].unique():
        (title, colour, marker), worst = LOOKS[name], worst_played(found, name)
        if worst.min() > TOP:
            ax.plot([2, MOST], [TOP, TOP], "--", color=colour, clip_on=False)
            label(ax, MOST, TOP, f"{title}, proved:\nno bound at all", name)
        else:
            ax.plot(worst.index, worst, marker, color=colour, markersize=5)
            if name not in PROVED:
                label(ax, worst.index[-1], worst.iloc[-1], f"{title}, played", name)
    keys = [Line2D([], [], color="#555", marker="o", linestyle=""), Line2D([], [], color="#555", linestyle="--")]
    ax.legend(keys, ["the worst game played, of five families", "proved"], loc="lower right", frameon=False)
    ax.set(xscale="log", yscale="log", xlim=(1.7, MOST * 1.2), ylim=(0.9, TOP), xlabel="machines")
    ax.set_ylabel("worst equilibrium's last end ÷ optimum")
    ax.set_xticks(sizes[1::2], [f"{size:,}" for size in sizes[1::2]])
    ax.set_yticks([1, 3, 10, 30, 100, TOP], ["1", "3", "10", "30", "100", "∞"])
    ax.minorticks_off()
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def label(ax: plt.Axes, x: float, y: float, text: str, name: str, side: str = "left") -> None:
    offset = (10 if side == "left" else -10, 0)
    ax.annotate(text, (x, y), offset, textcoords="offset points", ha=side, va="center", color=LOOKS[name][1])


def main(out: Path = Path("anarchy.png"), small: bool = False) -> None:
    found = table(0.1, ("dcoord",)) if small else table(60)
    print(found.pivot(index=["family", "machines"], columns="mechanism").round(2).to_string())
    figures.save(draw(found), out)


if __name__ == "__main__":
    typer.run(main)
