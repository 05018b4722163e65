"""How does the worst equilibrium grow with the machines and with the jobs, and where does DCOORD's guarantee pay?

For each mechanism, `assess` gives the worst equilibrium that it finds on each hard family. This draws those beside the
proved bounds.
"""

import itertools
from functools import cache
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import typer
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from coordsim import DCoord, Equi, ShortestFirst, assess, figures, hard_family

LOOKS = {
    "dcoord": ("DCOORD", "#0072b2", "o"),
    "shortest-first": ("ShortestFirst", "#d55e00", "s"),
    "equi": ("EQUI", "#009e73", "D"),
}
MACHINES = 1024  # in the panel that varies the jobs
MILLION = 10**6  # the jobs in the panel that varies the machines


def table(seconds: float, names: tuple[str, ...] = tuple(LOOKS)) -> pd.DataFrame:
    rows = [
        (name, family, machines, ratio)
        for name in names
        for family, ratios in assess(name, time_limit=seconds).families.items()
        for machines, ratio in ratios.items()
    ]
    return pd.DataFrame(rows, columns=["mechanism", "family", "machines", "worst"])


@cache
def jobs_of(family: str, machines: int) -> int:
    if family == "swap":
        return 2
    games = (hard_family(family, k).instance for k in itertools.count(1 if family == "tournament" else 2))
    return next(game.jobs for game in games if game.machines == machines)


def bound(name: str, machines: int, jobs: int) -> float:
    if name == "dcoord":
        return DCoord().anarchy_bound(machines)
    return (Equi() if name == "equi" else ShortestFirst()).anarchy_bound(machines, jobs)


def draw_worst(ax: plt.Axes, found: pd.DataFrame, size: str) -> None:
    """At each power of two, the worst equilibrium that was found in a game of at most that `size`."""
    for name, own in found.groupby("mechanism"):
        _, colour, marker = LOOKS[str(name)]
        worst = own.groupby(2 ** np.ceil(np.log2(own[size])))["worst"].max().cummax()
        ax.plot(worst.index, worst, marker, color=colour, markersize=4.5)


def by_machines(ax: plt.Axes, found: pd.DataFrame) -> None:
    sizes = [2**power for power in range(1, 15)]
    for name, (_, colour, _) in LOOKS.items():
        ax.plot(sizes, [bound(name, size, MILLION) for size in sizes], color=colour)
    draw_worst(ax, found, "machines")
    ax.set(xscale="log", xlabel="machines")
    ax.set_title("With up to a million jobs", loc="left")
    ax.set_xticks(sizes[1::2], [f"{size:,}" for size in sizes[1::2]])


def by_jobs(ax: plt.Axes, found: pd.DataFrame) -> None:
    sizes = np.unique(np.geomspace(2, 10**15, 2000).astype(np.int64))
    for name, (_, colour, _) in LOOKS.items():
        ax.step(sizes, [bound(name, MACHINES, size) for size in sizes], where="post", color=colour)
    draw_worst(ax, found[found["machines"] <= MACHINES], "jobs")
    ax.set(xscale="log", xlabel="jobs")
    ax.set_title(f"With {MACHINES:,} machines", loc="left")
    ax.set_xticks([1, 1e3, 1e6, 1e9, 1e12, 1e15], ["1", "1,000", "10⁶", "10⁹", "10¹²", "10¹⁵"])


def draw(found: pd.DataFrame) -> Figure:
    found = found.assign(jobs=list(map(jobs_of, found["family"], found["machines"])))
    figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4.8), layout="constrained", sharey=True)
    by_machines(left, found)
    by_jobs(right, found)
    left.set(ylim=(0, 55), ylabel="last completion ÷ optimal makespan")
    for ax in (left, right):
        ax.minorticks_off()
        ax.spines[["top", "right"]].set_visible(False)
    keys = [Line2D([], [], color=colour, marker=marker, label=title) for title, colour, marker in LOOKS.values()]
    keys.append(Line2D([], [], color="#555", label="proved upper bound"))
    keys.append(Line2D([], [], color="#555", marker="o", linestyle="", label="worst equilibrium found"))
    figure.legend(handles=keys, loc="outside lower center", ncols=5, frameon=False)
    return figure


def main(out: Path = Path("anarchy.png"), small: bool = False) -> None:
    found = table(0.1, ("dcoord",)) if small else table(60)
    print(found.pivot(index=["family", "machines"], columns="mechanism").round(2).to_string())
    figures.save(draw(found), out)


if __name__ == "__main__":
    typer.run(main)
