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

from machines import MECHANISMS, Instance, get_mechanism
from scenarios import compare, read_scenario, run_scenario, study
from scenarios.assessment.capacity import load_borne
from scenarios.assessment.worst_cases import SIZES, worst_known
from scenarios.cli.runs import DEMO
from scenarios.examples import anarchy, table_one
from scenarios.workloads import TYPES, Workload, uniform_workload, workload
from sim import figures, statistics
from sim.statistics import estimate, groups
from sim.storage.files import replacing
from sim.text import mechanism_label, number

DOCS = Path(__file__).parent
PICTURES = DOCS / "pictures"
QUALITY = "ratio_to_lower_bound"
MODES = ("booked", "batched", "live")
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


def causes() -> None:
    cross("causes", played("causes"), "mechanism", "mode", lambda cell: estimate(cell, "mean_flow_time"))


def stream_jobs(seed: int, name: str, jobs: int) -> Instance:
    return stream_workload(name, jobs, seed).instance


def stream_workload(name: str, jobs: int, seed: int = 0) -> Workload:
    return workload(name, jobs, seed) if name in TYPES else uniform_workload(jobs, int(name.split()[1]), seed)


def streams_of(name: str, load: float, mechanisms: Sequence[str], **settings: object) -> pd.DataFrame:
    """Five streams of 40,000 jobs under each mechanism. One that piles up has no flow time."""
    rate = load * stream_workload(name, 1).capacity
    settings = {"start": "best", "ties": "lightest", "rate": 0, "warmup": 2000 / rate, "mode": "booked"} | settings
    jobs = {"generator": stream_jobs, "name": name, "jobs": 40_000}
    plan = {"mechanisms": mechanisms, "degrees": [3], "replications": 5, "workers": 1, "max_wakes": 10**9}
    runs = compare(jobs, arrivals={"rate": rate}, **plan, **settings).runs
    runs["piles up"] = runs["backlog_grows"].astype(bool) | runs["jobs_put_off"].astype(bool)
    flow_times = runs["mean_flow_time"].mask(runs["piles up"])
    return runs.assign(workload=name, load=load, mean_flow_time=flow_times, backlog_grows=False, jobs_put_off=False)


def flow_cell(runs: pd.DataFrame) -> str:
    piling = runs["piles up"].sum()
    return f"piles up in {piling} of {len(runs)}" if piling else str(estimate(runs, "mean_flow_time"))


def streams() -> None:
    modes = {
        "booked": ["dcoord", "bcoord", "equi", "shortest-first", "fifo"],
        "batched": ["dcoord"],
        "live": ["dcoord"],
    }
    names, loads = ("N", "X", "uniform 8"), (0.4, 0.5, 0.6, 0.7, 0.8, 0.9)
    parts = [streams_of(name, load, modes[mode], mode=mode) for name in names for mode in modes for load in loads]
    runs = pd.concat(parts, ignore_index=True)
    runs["variant"] = runs["mechanism"] + ", " + runs["mode"]
    figure, panels = plt.subplots(1, 3, figsize=(11, 4.6), layout="constrained")
    for ax, ((name,), own) in zip(panels, groups(runs, ["workload"]), strict=True):
        figures.trend(own, "load", "mean_flow_time", "variant", ax).set_xlabel(f"load on {name}")
        legend = ax.get_legend()
        legend.remove()
        ax.texts[-1].remove()
    labels = [text.get_text() for text in legend.get_texts()]
    figure.legend(legend.legend_handles, labels, loc="outside lower center", ncols=4, frameon=False)
    figures.save(figure, PICTURES / "streams.png", dpi=110)
    cross("streams", runs[runs["load"] == 0.9], "variant", "workload", flow_cell)


def capacities() -> None:
    mechanisms = [("dcoord", d) for d in (2, 3, 10)] + [("lcoord", 3), ("bcoord", 3)]
    mechanisms += [(name, None) for name in ("equi", "shortest-first", "fifo")]
    names, loads, rows = ("N", "X", "uniform 8", "uniform 32"), (np.arange(6, 20) / 20).tolist(), []
    for name, d in mechanisms:
        cells = [
            [load_borne(stream_workload(one, 400_000), get_mechanism(name, d), mode, loads=loads) for mode in MODES]
            for one in names
        ]
        rows.append((mechanism_label(name, d), *(" · ".join(f"{load:.2f}" for load in cell) for cell in cells)))
    rewrite("capacity", ("Mechanism", *names), rows)


def stale_streams() -> None:
    stale = {"refresh": 50, "rate": 0.05}
    owners = {
        "fresh, on arrival only": {},
        "fresh, waking": {"rate": 0.05},
        "old, on arrival only": {"refresh": 50},
        "old, waking": stale,
        "old, two choices": stale | {"sample": 2},
        "old, inertia": stale | {"move_probability": 0.2},
        "old, damped": stale | {"rule": "damped"},
        "old, backoff": stale | {"rule": "backoff"},
        "old, confirmation": stale | {"confirm": True},
    }
    cases = [("uniform 8", 0.6, mode) for mode in MODES] + [("N", 0.8, "booked"), ("X", 0.8, "booked")]
    parts = [
        streams_of(name, load, ["dcoord"], mode=mode, **own).assign(owners=label, case=f"{name} at {load}, {mode}")
        for label, own in owners.items()
        for name, load, mode in cases
    ]
    cross("stale streams", pd.concat(parts, ignore_index=True), "owners", "case", flow_cell)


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
    return f"d = {best['d']}{f' ({close})' if close else ''}: {best[QUALITY]:.3f}"


def worst_cases() -> None:
    """The search of `assess`, with no limit on its time."""
    rows = [
        (name, family, *worst_known(family, k, get_mechanism(name)))
        for name in MECHANISMS
        for family, sizes in SIZES.items()
        for k in (sizes if name in anarchy.LOOKS else sizes[-1:])
    ]
    found = pd.DataFrame(rows, columns=["mechanism", "family", "machines", "worst"])
    figures.save(anarchy.draw(found[found["mechanism"].isin(anarchy.LOOKS)]), PICTURES / "anarchy.png", dpi=130)
    largest = found[found["machines"] == found.groupby("family")["machines"].transform("max")]
    largest = largest.assign(game=[f"`{row.family}`, m = {row.machines:,}" for row in largest.itertuples()])
    cross("anarchy", largest, "mechanism", "game", lambda cell: number(cell["worst"].item(), 3))


def evidence() -> None:
    table = table_one.table(20)
    rewrite("table one", ["Mechanism", "", *table.columns], [(*key, *row) for key, row in table.iterrows()])


if __name__ == "__main__":
    of_streams = streams, capacities, stale_streams, causes
    for part in (demo, worst_cases, growth, staleness, live, *of_streams, lcoord, evidence):
        if part.__name__ in sys.argv or not sys.argv[1:]:
            part()
