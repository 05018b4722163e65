"""Redraw the manual's pictures, and rewrite the tables of its findings. Run it from the checkout.

The studies are kept in out/, so a second run only draws. Name some parts to redraw only those.
"""

import re
import sys
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from machines import MECHANISMS
from scenarios import generate, read_scenario, run_scenario, study
from scenarios.cli.runs import DEMO
from scenarios.examples import anarchy, table_one
from scenarios.examples.capacity import capacity
from sim import figures, statistics
from sim.statistics import estimate, groups
from sim.storage.files import replacing

DOCS = Path(__file__).parent
PICTURES = DOCS / "pictures"
QUALITY = "ratio_to_lower_bound"
REGIMES = {
    "settles": "#9fd8c4",
    "stays within 5% from time 600": "#f3e5a6",
    "herds, or is still further off": "#eba98a",
}


def rewrite(name: str, header: Sequence[object], rows: Iterable[Sequence[object]]) -> None:
    """Replace the table under the comment that holds `name`."""
    lines = "".join(f"| {' | '.join(map(str, row))} |\n" for row in (header, ["---"] * len(header), *rows))
    page = (DOCS / "findings.md").read_text(encoding="utf-8")
    with replacing(DOCS / "findings.md") as scratch:
        scratch.write_text(re.sub(rf"(?<=<!-- {name} -->\n)(\|.*\n)*", lambda _: lines, page), encoding="utf-8")


def cross(name: str, runs: pd.DataFrame, down: str, across: str, value: Callable[[pd.DataFrame], object]) -> None:
    """A table with a `value` for each two settings."""
    rows = [[key, *(value(cell) for _, cell in groups(row, [across]))] for (key,), row in groups(runs, [down])]
    rewrite(name, [down.rpartition(".")[2].capitalize(), *runs[across].unique()], rows)


def played(name: str) -> pd.DataFrame:
    return study(**read_scenario(DOCS / "studies" / f"{name}.toml"), out=Path("out", name)).runs


def pair(**shared: bool) -> Sequence[plt.Axes]:
    return plt.subplots(1, 2, figsize=(11, 5), layout="constrained", **shared)[1]


def demo() -> None:
    figures.animate(run_scenario(DEMO), PICTURES / "demo.gif", seconds=12)
    outage = {"machine": 1, "at": 10, "until": 25}
    figures.save(figures.timeline(run_scenario(DEMO, mode="live", failures=outage)), PICTURES / "live.png", 100)


def growth() -> None:
    runs, (left, right) = played("growth"), pair()
    kinds = {"real numbers": runs[~runs["instance.whole"]], "whole numbers": runs[runs["instance.whole"]]}
    figures.growth(kinds["real numbers"], "jobs", "machines", left)
    figures.growth(kinds["real numbers"], "machines", "jobs", right)
    figures.save(left, PICTURES / "growth.png", dpi=110)
    rows = []
    for kind, own in kinds.items():
        fits = [f"{fit.value:.3f} [{fit.low:.3f}, {fit.high:.3f}]" for fit in statistics.growth(own).values()]
        medians = statistics.summarise(own, ["jobs", "machines"])["median_time"]
        rows.append((kind, *fits, f"{medians.min():.1f} to {medians.max():.1f}"))
    rewrite("growth", ("Times", "Exponent of n", "Exponent of m", "Median times"), rows)


def regime(runs: pd.DataFrame) -> tuple[int, str]:
    """The first of `REGIMES` that half the runs reach; how many do, and the mean quotes that an owner asked for."""
    settled = runs["outcome"] == "converged"
    near = settled | (runs["near_time"] <= runs["end_time"] / 4)
    index = 0 if settled.mean() >= 0.5 else 1 if near.mean() >= 0.5 else 2
    return index, f"{(settled, near, ~near)[index].sum()}/{len(runs)}\n{runs['messages'].mean():,.0f}"


def staleness() -> None:
    runs = played("remedies")
    runs = runs.assign(messages=runs["messages"] / runs["jobs"], moves=runs["moves"] / runs["jobs"])
    figure, panels = plt.subplots(2, 3, figsize=(11, 6.4), layout="constrained", sharex=True, sharey=True)
    periods, crowds = runs["refresh"].unique(), runs["jobs"].unique()
    for ax, ((remedy,), own) in zip(panels.flat, groups(runs, ["variant"]), strict=True):
        indices, texts = zip(*(regime(cell) for _, cell in groups(own, ["jobs", "refresh"])), strict=True)
        shape = len(crowds), len(periods)
        ax.imshow(np.reshape(indices, shape), ListedColormap(list(REGIMES.values())), vmin=0, vmax=2, aspect="auto")
        for (row, column), text in np.ndenumerate(np.reshape(texts, shape)):
            ax.text(column, row, text, ha="center", va="center", fontsize=8.5)
        ax.set_xticks(range(len(periods)), [f"{period:g}" for period in periods])
        ax.set_yticks(range(len(crowds)), crowds)
        ax.set(title=remedy, xlabel="refresh period, in wakes", ylabel="jobs")
        ax.label_outer()
    keys = [Patch(color=colour, label=label) for label, colour in REGIMES.items()]
    title = "What most runs do. A cell gives how many do so, and below it the quotes that an owner asked for."
    figure.legend(handles=keys, loc="outside lower center", ncols=3, frameon=False, title=title)
    figures.save(figure, PICTURES / "staleness.png", dpi=110)
    measures = ("converged", "near_time", "max_gain", "moves", "messages")
    runs = played("damped")
    chosen = groups(runs.assign(messages=runs["messages"] / 512, moves=runs["moves"] / 512), ["variant"])
    header = ("Remedy", "Share settled", "Median time to stay within 5%", "Last greatest gain", "Moves", "Quotes")
    rewrite("remedies", header, [(name, *(estimate(cell, one) for one in measures)) for (name,), cell in chosen])


def live() -> None:
    runs, panels = played("live"), pair(sharey=True)
    runs["wakes per owner"] = (runs["rate"] * runs["lower_bound"].mean()).map(lambda wakes: float(f"{wakes:.2g}"))
    for ax, variant in zip(panels, ("progress kept", "restart"), strict=True):
        figures.trend(runs[runs["variant"] == variant], "wakes per owner", QUALITY, "mechanism", ax)
        ax.set(title=variant, xlabel="wakes per owner in the time of the lower bound")
    figures.save(panels[0], PICTURES / "rates.png", dpi=110)
    rows = []
    for (mechanism,), own in groups(runs, ["mechanism"]):
        settled, *others = (cell for _, cell in groups(own, ["variant"]))
        settled = settled[settled["rate"] == 1]
        rows.append((mechanism, estimate(settled, QUALITY), *(enough(other, settled) for other in others)))
    rewrite("live", ("Mechanism", "Settled first", "Wakes needed, progress kept", "With restart"), rows)


def enough(runs: pd.DataFrame, settled: pd.DataFrame) -> str:
    """The least rate at which the paired difference from `settled` is surely under 5%, and the quality there."""
    for (wakes,), cell in groups(runs, ["wakes per owner"]):
        if statistics.paired_difference(cell, settled, QUALITY).high < 0.05 * settled[QUALITY].mean():
            return f"{wakes:g}: {estimate(cell, QUALITY)}"
    return f"over {wakes:g}: {estimate(cell, QUALITY)}"


def streams() -> None:
    runs, panels = played("streams").rename(columns={"arrivals.rate": "load"}), pair()
    runs["machines are"] = np.where(runs["instance"].str.contains("identical"), "identical", "unrelated")
    runs["stable"] = ~runs["backlog_grows"].fillna(True) & (runs["outcome"] == "completed")
    runs = runs.assign(mean_flow_time=runs["mean_flow_time"].where(runs["stable"]), backlog_grows=False)
    for ax, ((kind,), own) in zip(panels, groups(runs, ["machines are"]), strict=True):
        figures.trend(own, "load", "mean_flow_time", "variant", ax).set_xlabel(f"load, on {kind} machines")
    figures.save(panels[0], PICTURES / "streams.png", dpi=110)
    cross("streams", runs, "variant", "machines are", stream_cell)


def stream_cell(runs: pd.DataFrame) -> str:
    """The mean flow time at load 0.4, and the least load at which some run is flagged or uses up its wakes."""
    unstable, flow = runs[~runs["stable"]], estimate(runs[runs["load"] == 0.4], "mean_flow_time")
    first = unstable[unstable["load"] == unstable["load"].min()]
    verdict = (
        f"fails at {first['load'].iloc[0]:g} in {len(first)} of {runs['seed'].nunique()}"
        if len(first)
        else "none fails"
    )
    return f"{'–' if flow.missing else flow}; {verdict}"


def causes() -> None:
    cross("causes", played("causes"), "mechanism", "mode", lambda cell: estimate(cell, "mean_flow_time"))


def capacities() -> None:
    """For each family, with 25 mean jobs on each machine; and with four times the backlog and the jobs."""
    families = {"identical": 15, "uniform": 64}
    rows = []
    for mechanism in MECHANISMS:
        cells = [
            statistics.mean(
                [
                    capacity(
                        generate(family, 1500 * scale, 8, whole=False, high=high, seed=seed), mechanism, 25 * scale
                    )
                    for seed in range(5)
                ]
            )
            for family, high in families.items()
            for scale in (1, 4)
        ]
        rows.append((mechanism, *(f"{cell.value:.3f} [{cell.low:.3f}, {cell.high:.3f}]" for cell in cells)))
    rewrite("capacity", ("Mechanism", "identical", "four times as deep", "unrelated", "four times as deep"), rows)


def lcoord() -> None:
    runs, (left, right) = played("lcoord"), pair()
    usual = runs[runs["d"] == 4]
    cross("lcoord quality", usual, "instance.generator", "mechanism", lambda cell: estimate(cell, QUALITY))
    cross("lcoord time", usual, "instance.generator", "mechanism", statistics.median_time)
    cross("lcoord degree", runs, "instance.generator", "mechanism", best_degree)
    figures.trend(runs[runs["instance.generator"] == "braun"], "d", QUALITY, "mechanism", left)
    figures.trend(played("lcoord-staleness"), "refresh", "converged", "mechanism", right)
    figures.save(left, PICTURES / "lcoord.png", dpi=110)


def best_degree(runs: pd.DataFrame) -> str:
    """The best d and its quality. Other degrees that the runs cannot tell from it are in parentheses."""
    best, *others = statistics.rank(runs, ["d"], QUALITY).to_dict("records")
    close = ", ".join(str(d) for d in sorted(row["d"] for row in others if row["close"]))
    return f"d = {best['d']}{f' ({close})' * bool(close)}: {best[QUALITY]:.3f}"


def worst_cases() -> None:
    figures.save(anarchy.draw(anarchy.table()), PICTURES / "anarchy.png", dpi=110)


def worst_of_all() -> None:
    games = {"staircase": 6, "equi-staircase": 5, "layered": 7, "tournament": 14}
    rows = []
    for mechanism in MECHANISMS:
        found = [anarchy.equilibria(*game, mechanism, 5) for game in games.items()]
        rows.append((mechanism, *(f"{one['worst']:.2f} ({one['random']:.2f})".replace("nan", "–") for one in found)))
    rewrite("anarchy", ("Mechanism", *(f"`{one['family']}`, m = {one['machines']:,}" for one in found)), rows)


def evidence() -> None:
    table = table_one.table(table_one.STEPS)
    rewrite("table one", ["Mechanism", "", *table.columns], [(*key, *row) for key, row in table.iterrows()])


if __name__ == "__main__":
    parts = demo, worst_cases, worst_of_all, growth, staleness, live, streams, causes, capacities, lcoord, evidence
    for part in parts:
        if part.__name__ in sys.argv or not sys.argv[1:]:
            part()
