"""The findings on a fixed set of jobs: worst cases, convergence, stale information and LCOORD."""

from collections.abc import Sequence

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch
from tables import PICTURES, cell, cross, rewrite, runs_of, text_of

from machines import get_mechanism
from scenarios.assessment.worst_cases import SIZES, worst_known
from scenarios.examples import anarchy
from sim import figures, statistics
from sim.statistics import groups
from sim.text import number

QUALITY = "ratio_to_lower_bound"
IN_WORST_CASES = ("dcoord", "lcoord", "bcoord", "shortest-first", "equi", "makespan")
REGIMES = {
    "converges": "#9fd8c4",
    "stays within 5% from time 600": "#f3e5a6",
    "oscillates, or is still further off": "#eba98a",
}


def pair(**shared: bool) -> Sequence[plt.Axes]:
    return plt.subplots(1, 2, figsize=(11, 5), layout="constrained", **shared)[1]


def growth() -> None:
    runs, (left, right) = runs_of("growth"), pair()
    kinds = {"real numbers": runs[~runs["instance.whole"]], "whole numbers": runs[runs["instance.whole"]]}
    figures.growth(kinds["real numbers"], "jobs", "machines", left)
    figures.growth(kinds["real numbers"], "machines", "jobs", right)
    figures.save(left, PICTURES / "growth.png", dpi=110)
    rows = []
    for kind, own in kinds.items():
        fits = [text_of(fit) for fit in statistics.growth(own).values()]
        medians = statistics.summarise(own, ["jobs", "machines"])["median_time"]
        rows.append((kind, *fits, f"{medians.min():.0f} to {medians.max():.0f}"))
    rewrite("growth", ("Times", "Exponent of n", "Exponent of m", "Median convergence times"), rows)


def regime(runs: pd.DataFrame) -> tuple[int, str]:
    """The first of `REGIMES` that half the runs reach; how many do, and the mean quotes that an owner asked for."""
    settled = runs["outcome"] == "converged"
    near = settled | (runs["near_time"] <= runs["end_time"] / 4)
    index = 0 if settled.mean() >= 0.5 else 1 if near.mean() >= 0.5 else 2
    return index, f"{(settled, near, ~near)[index].sum()}/{len(runs)}\n{runs['messages'].mean():,.0f}"


def staleness() -> None:
    runs = runs_of("remedies")
    runs = runs.assign(messages=runs["messages"] / runs["jobs"], moves=runs["moves"] / runs["jobs"])
    figure, panels = plt.subplots(2, 3, figsize=(11, 6.4), layout="constrained", sharex=True, sharey=True)
    periods, crowds = runs["refresh"].unique(), runs["jobs"].unique()
    for ax, ((remedy,), own) in zip(panels.flat, groups(runs, ["variant"]), strict=True):
        indices, texts = zip(*(regime(part) for _, part in groups(own, ["jobs", "refresh"])), strict=True)
        shape = len(crowds), len(periods)
        ax.imshow(np.reshape(indices, shape), ListedColormap(list(REGIMES.values())), vmin=0, vmax=2, aspect="auto")
        for (row, column), text in np.ndenumerate(np.reshape(texts, shape)):
            ax.text(column, row, text, ha="center", va="center", fontsize=8.5)
        ax.set_xticks(range(len(periods)), [f"{period:g}" for period in periods])
        ax.set_yticks(range(len(crowds)), crowds)
        ax.set(title=remedy, xlabel="refresh period, in wake intervals", ylabel="jobs")
        ax.label_outer()
    keys = [Patch(color=colour, label=label) for label, colour in REGIMES.items()]
    title = "What most runs do. A cell gives how many runs do so, and below that the quotes per owner."
    figure.legend(handles=keys, loc="outside lower center", ncols=3, frameon=False, title=title)
    figures.save(figure, PICTURES / "staleness.png", dpi=110)
    measures = ("near_time", "moves", "messages")
    runs = runs_of("damped")
    chosen = groups(runs.assign(messages=runs["messages"] / 512, moves=runs["moves"] / 512), ["variant"])
    header = ("Remedy", "Runs that converge", "Median time to stay within 5%", "Moves per owner", "Quotes per owner")
    rows = [
        (name, f"{(own['outcome'] == 'converged').sum()} of {len(own)}", *(cell(own, one) for one in measures))
        for (name,), own in chosen
    ]
    rewrite("remedies", header, rows)


def live() -> None:
    runs, panels = runs_of("live"), pair(sharey=True)
    runs["wakes per owner"] = (runs["rate"] * runs["lower_bound"].mean()).map(lambda wakes: float(f"{wakes:.2g}"))
    for ax, variant in zip(panels, ("progress kept", "restart"), strict=True):
        figures.trend(runs[runs["variant"] == variant], "wakes per owner", QUALITY, "mechanism", ax)
        ax.set(title=variant, xlabel="wakes per owner in the time of the lower bound")
    figures.save(panels[0], PICTURES / "rates.png", dpi=110)
    rows = []
    for (mechanism,), own in groups(runs, ["mechanism"]):
        settled, *others = (part for _, part in groups(own, ["variant"]))
        settled = settled[settled["rate"] == 1]
        rows.append((mechanism, cell(settled, QUALITY), *(enough(other, settled) for other in others)))
    rewrite("live", ("Mechanism", "Quality in `settle`", "Wakes needed, progress kept", "With `restart`"), rows)


def enough(runs: pd.DataFrame, settled: pd.DataFrame) -> str:
    """The least rate at which the paired difference from `settled` is surely under 5%."""
    for (wakes,), own in groups(runs, ["wakes per owner"]):
        if statistics.paired_difference(own, settled, QUALITY).high < 0.05 * settled[QUALITY].mean():
            return f"{wakes:g}"
    return f"over {wakes:g}"


def lcoord() -> None:
    runs, (left, right) = runs_of("lcoord"), pair()
    figures.trend(runs[runs["instance.generator"] == "braun"], "d", QUALITY, "mechanism", left)
    figures.trend(runs_of("lcoord-staleness"), "refresh", "converged", "mechanism", right)
    figures.save(left, PICTURES / "lcoord.png", dpi=110)


def worst_cases() -> None:
    """The search of `assess`, with no limit on its time."""
    rows = [
        (name, family, *worst_known(family, k, get_mechanism(name)))
        for name in IN_WORST_CASES
        for family, sizes in SIZES.items()
        for k in (sizes if name in anarchy.LOOKS else sizes[-1:])
    ]
    found = pd.DataFrame(rows, columns=["mechanism", "family", "machines", "worst"])
    figures.save(anarchy.draw(found[found["mechanism"].isin(anarchy.LOOKS)]), PICTURES / "anarchy.png", dpi=130)
    largest = found[found["machines"] == found.groupby("family")["machines"].transform("max")]
    largest = largest.assign(game=[game_name(row.family, row.machines) for row in largest.itertuples()])
    cross("anarchy", largest, "mechanism", "game", lambda own: number(own["worst"].item(), 3))


def game_name(family: str, machines: int) -> str:
    return f"`{family}`, {anarchy.jobs_of(family, machines):,} × {machines:,}"
