"""How does the worst equilibrium grow with the number of machines, and where does DCOORD's guarantee pay?

For each mechanism, `assess` gives the worst that it finds on each hard family. This draws the worst of them all.
"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import typer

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


def worst_of_all(found: pd.DataFrame, name: str) -> pd.Series:
    """At each power of 2, the worst game of at most so many machines."""
    own = found[found["mechanism"] == name]
    sizes = 2 ** np.arange(1, int(np.log2(own["machines"].max())) + 1)
    return pd.Series([own.loc[own["machines"] <= size, "worst"].max() for size in sizes], sizes)


def draw(found: pd.DataFrame) -> plt.Axes:
    _, ax = plt.subplots(figsize=(8, 4.8), layout="constrained")
    sizes = [2**power for power in range(1, 15)]
    ax.plot(sizes, [DCoord().anarchy_bound(size) for size in sizes], color=LOOKS["dcoord"][1], linestyle="--")
    label(ax, MOST, DCoord().anarchy_bound(MOST), "DCOORD: proved\nnever to be above", "dcoord")
    for (name, (formula, ratio)), side in zip(PROVED.items(), ("right", "left"), strict=True):
        smooth = np.geomspace(2, MOST, 200)
        ax.plot(smooth[ratio(smooth) < TOP * 0.7], ratio(smooth)[ratio(smooth) < TOP * 0.7], ":", color=LOOKS[name][1])
        label(ax, smooth[ratio(smooth) < 180][-1], 180, f"{LOOKS[name][0]}: proved\nto reach {formula}", name, side)
    for name in found["mechanism"].unique():
        (title, colour, marker), worst = LOOKS[name], worst_of_all(found, name)
        if worst.min() > TOP:
            ax.plot(worst.index, [TOP] * len(worst), marker, color=colour, clip_on=False)
            label(ax, MOST, TOP, f"{title}: no bound,\neven on 2 machines", name)
        else:
            ax.plot(worst.index, worst, marker=marker, color=colour, markersize=5)
            label(ax, worst.index[-1], worst.iloc[-1], f"{title}: played", name)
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
