"""The findings on a fixed set of jobs: worst cases, convergence, and runs that change."""

from collections.abc import Sequence

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from tables import PICTURES, cell, cross, rewrite, runs_of, text_of

from machines import get_mechanism
from scenarios import HARD_INSTANCES
from scenarios.assessment.worst_cases import SIZES, worst_known
from scenarios.examples import anarchy, hysteresis, switching, turnover
from sim import evaluate, figures, statistics
from sim.statistics import groups
from sim.text import number

BOX = {"boxstyle": "round", "facecolor": "#d5e9f6", "edgecolor": "none"}
CENTRED = {"ha": "center", "va": "center"}
QUALITY = "ratio_to_lower_bound"
IN_WORST_CASES = ("dcoord", "lcoord", "bcoord", "shortest-first", "equi", "makespan")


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
        rows.append((kind, *fits, f"{medians.min():.0f}", f"{medians.max():.0f}"))
    rewrite("growth", ("Times", "Exponent of n", "Exponent of m", "Least median time", "Greatest"), rows)


def bcoord() -> None:
    """The cycle of the game with no equilibrium. It is given by its start and its movers."""
    hard = HARD_INSTANCES["bcoord-no-equilibrium"]
    where = [0, 1, 0, 1, 3, 2, 3]
    places = np.exp(2j * np.pi * (0.25 - np.arange(11) / 10))
    places = np.c_[1.5 * places.real, places.imag]
    _, ax = plt.subplots(figsize=(8, 5.4), layout="constrained")
    for here, there, job in zip(places, places[1:], (1, 2, 3, 4, 0) * 2, strict=False):
        ax.text(*here, " ".join("ABCD"[machine] for machine in where[:5]), bbox=BOX, **CENTRED)
        before = evaluate(hard.instance, hard.mechanism, where).completion_times[job]
        where[job] = int(np.flatnonzero(np.isfinite(hard.instance.times[job])).sum() - where[job])
        after = evaluate(hard.instance, hard.mechanism, where).completion_times[job]
        ax.annotate("", 0.72 * there + 0.28 * here, 0.72 * here + 0.28 * there, arrowprops={"arrowstyle": "-|>"})
        ax.text(*(0.64 * (here + there)), f"job {job}\n{before:.2f} → {after:.2f}", fontsize=9, **CENTRED)
    ax.text(
        0, 0, "A box has the machines of jobs 0 to 4.\nAn arrow has the mover's completion time, at d = 2.", **CENTRED
    )
    ax.set(xlim=(-2.35, 2.35), ylim=(-1.35, 1.35))
    ax.set_axis_off()
    figures.save(ax, PICTURES / "bcoord.png", dpi=100)


def changing_runs() -> None:
    for script in (switching, hysteresis, turnover):
        script.main(PICTURES / f"{script.__name__.rpartition('.')[2]}.png")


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
