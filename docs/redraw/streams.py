"""The findings on streams: capacity, flow times, and stale information."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from tables import PICTURES, cell, cross, rewrite, runs_of

from machines import Instance, get_mechanism
from scenarios import compare, study
from scenarios.assessment.capacity import greatest_stable_load
from scenarios.workloads import TYPES, Workload, typed_workload, uniform_workload, workload
from sim import figures
from sim.presentation.colours import LINE_COLOURS
from sim.statistics import estimate, groups
from sim.text import mechanism_label

MODES = ("booked", "batched", "live")
FASTEST = {"start": "fastest", "ties": "random"}
PROBES, REFRESHES = 4, (0.5, 1, 2, 5, 10, 20, 50)
ON_A_BOARD = {
    "board": {},
    "projected board": {"project": True},
    "board and probes": {"probes": PROBES},
    "projected board and probes": {"project": True, "probes": PROBES},
}
WITH_NO_BOARD = {"random probes": {"sample": PROBES}, "fresh quotes": {}}
TIMINGS = {"no latency": {}, "latency 0.2": {"latency": 0.2}, "1 on the way": {"delay": 1}}


def stream_workload(name: str, jobs: int, seed: int = 0) -> Workload:
    if name in TYPES:
        return workload(name, jobs, seed)
    kind, machines = name.split()
    if kind == "identical":
        return typed_workload(np.ones((1, int(machines))), [1], jobs, seed, exponential=True)
    return uniform_workload(jobs, int(machines), seed)


def stream_jobs(seed: int, name: str, jobs: int) -> Instance:
    return stream_workload(name, jobs, seed).instance


def stream(name: str, load: float, jobs: int = 40_000) -> dict[str, Any]:
    """The keys of five streams in `booked`, whose owners never wake. The first 2,000 jobs are a warm-up."""
    rate = load * stream_workload(name, 1).capacity
    world = {"instance": {"generator": stream_jobs, "name": name, "jobs": jobs}, "arrivals": {"rate": rate}}
    return world | {"mode": "booked", "rate": 0, "warmup": 2000 / rate, "replications": 5}


def only_stable(runs: pd.DataFrame) -> pd.DataFrame:
    """A run that is unstable, or starves jobs, has no mean flow time."""
    unstable = runs["backlog_grows"].astype(bool) | runs["jobs_put_off"].astype(bool)
    flow_times = runs["mean_flow_time"].mask(unstable)
    return runs.assign(unstable=unstable, mean_flow_time=flow_times, backlog_grows=False, jobs_put_off=False)


def flow_cell(runs: pd.DataFrame) -> str:
    if not (count := runs["unstable"].sum()):
        return cell(runs, "mean_flow_time")
    return "unstable" if count == len(runs) else f"unstable in {count} of {len(runs)}"


def compared(name: str, load: float, mechanisms: Sequence[str], label: str, **changes: Any) -> pd.DataFrame:
    settings = stream(name, load) | {"start": "best", "ties": "lightest"} | changes
    out = Path("out", "streams", f"{name} {load} {label}")
    runs = only_stable(compare(mechanisms=mechanisms, degrees=[3], workers=1, out=out, **settings).runs)
    return runs.assign(workload=name, load=load, variant=runs["mechanism"] + f", {label}")


def flow_times() -> None:
    variants = {
        "booked": (["dcoord", "bcoord", "equi", "shortest-first", "fifo"], {}),
        "booked, fastest machine": (["dcoord"], FASTEST),
        "batched": (["dcoord"], {"mode": "batched"}),
        "live": (["dcoord"], {"mode": "live"}),
    }
    parts = [
        compared(name, load, mechanisms, label, **changes)
        for name in ("N", "X", "uniform 8", "K")
        for label, (mechanisms, changes) in variants.items()
        for load in (0.4, 0.5, 0.6, 0.7, 0.8, 0.9)
    ]
    runs = pd.concat(parts, ignore_index=True)
    figure, panels = plt.subplots(2, 2, figsize=(10, 8), layout="constrained")
    for ax, ((name,), own) in zip(panels.flat, groups(runs, ["workload"]), strict=True):
        figures.trend(own, "load", "mean_flow_time", "variant", ax).set(xlabel="load", title=f"Workload {name}")
        labels = [text.get_text() for text in ax.get_legend().get_texts()]
        ax.get_legend().remove()
        ax.texts[-1].remove()
    figure.legend(ax.containers, labels, loc="outside lower center", ncols=4, frameon=False)
    figures.save(figure, PICTURES / "streams.png", dpi=100)
    shown = runs[(runs["load"] == 0.9) & (runs["mode"] == "booked")]
    cross("streams", shown.assign(policy=shown["variant"].str.replace(", booked", "")), "policy", "workload", flow_cell)


def capacities() -> None:
    policies: list[tuple[str, int | None, dict[str, str]]] = [("dcoord", d, {}) for d in (3, 10)]
    policies += [(name, 3, {}) for name in ("lcoord", "bcoord")]
    policies += [(name, None, {}) for name in ("equi", "shortest-first", "fifo")] + [("fifo", None, FASTEST)]
    names, loads, rows = ("N", "X", "uniform 8", "uniform 32", "K"), (np.arange(6, 20) / 20).tolist(), []
    streams = [stream_workload(name, 400_000) for name in names]
    for mode in MODES:
        for name, d, owners in policies:
            found = [greatest_stable_load(jobs, get_mechanism(name, d), loads, mode=mode, **owners) for jobs in streams]
            label = mechanism_label(name, d) + (", fastest machine" if owners else "")
            rows.append((label, mode, *(f"{100 * load:.0f}" for load in found)))
    rewrite("capacity", ("Policy", "Mode", *names), rows)


def by_information(folder: str, keys: dict[str, Any], refreshes: Sequence[float]) -> pd.DataFrame:
    """The runs of each source of information. Owners choose on arrival by their rule, with ties at random."""
    boards = {f"{name}/{one}": own | {"refresh": one} for name, own in ON_A_BOARD.items() for one in refreshes}
    variants = boards | {f"{name}/0": own for name, own in WITH_NO_BOARD.items()}
    owners = {"start": "rule", "ties": "random"}
    runs = only_stable(study(**keys, **owners, sweep={"variant": variants}, out=Path("out", "stale", folder)).runs)
    parts = runs["variant"].str.partition("/")
    return runs.assign(information=parts[0], refresh=parts[2].astype(float))


def messages_per_job(runs: pd.DataFrame) -> float:
    """Those that machines send: one each for a refresh of the board, and one for each true quote."""
    first = runs.iloc[0]
    quotes = (runs["messages"] / runs["jobs"]).mean()
    if not first["refresh"]:
        return quotes
    updates = first["machines"] * (runs["last_arrival"] / runs["jobs"]).mean() / first["refresh"]
    return updates + (quotes if "probes" in first["information"] else 0)


def draw_information(runs: pd.DataFrame, ax: plt.Axes, by_messages: bool = False) -> None:
    for ((name,), own), colour in zip(groups(runs, ["information"]), LINE_COLOURS, strict=False):
        cells = [part for _, part in groups(own, ["refresh"])]
        means = [estimate(part, "mean_flow_time") for part in cells]
        values, errors = [one.value for one in means], [one.high - one.value for one in means]
        if by_messages:
            ax.errorbar(list(map(messages_per_job, cells)), values, errors, color=colour, marker="o", markersize=4)
        elif name in WITH_NO_BOARD:
            ax.axhline(values[0], color=colour, linestyle="--", label=name)
        else:
            ax.errorbar(REFRESHES, values, errors, color=colour, marker="o", markersize=4, label=name)
    ticks = (0.1, 0.3, 1, 3, 10, 30) if by_messages else (0.5, 2, 10, 50)
    ax.set(xscale="log", yscale="log", xlabel="messages per job" if by_messages else "refresh period")
    ax.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    ax.set_yticks((2, 5, 10, 20, 50, 100), ("2", "5", "10", "20", "50", "100"))
    ax.minorticks_off()
    ax.grid(color="#eee")
    ax.spines[["top", "right"]].set_visible(False)


def stale_streams() -> None:
    figure, panels = plt.subplots(2, 4, figsize=(12, 7), layout="constrained", sharey=True)
    for row, (name, mechanism) in zip(
        panels, {"DCOORD": get_mechanism("dcoord", 3), "EQUI": "equi"}.items(), strict=True
    ):
        keys = stream("K", 0.8) | {"mechanism": mechanism}
        found = {timing: by_information(f"{name} {timing}", keys | own, REFRESHES) for timing, own in TIMINGS.items()}
        for ax, (timing, runs) in zip(row, found.items(), strict=False):
            draw_information(runs, ax)
            ax.set_title(f"{name}, {timing}", loc="left")
        draw_information(found["no latency"], row[-1], by_messages=True)
        row[-1].set_title(f"{name}, no latency, by cost", loc="left")
        row[0].set_ylabel("mean flow time")
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    figures.save(figure, PICTURES / "stale-streams.png", dpi=100)


def other_conditions() -> None:
    """Attempts to refute the remedy. The board is refreshed every 10."""
    usual = stream("K", 0.8) | {"d": 3}
    conditions = {
        "K at load 0.8": usual,
        "ten times as many jobs": usual | stream("K", 0.8, 400_000),
        "load 0.9": usual | stream("K", 0.9),
        "d = 10": usual | {"d": 10},
        "owners also wake, at rate 1": usual | {"rate": 1, "max_wakes": 10**9},
        "latency 0.2": usual | {"latency": 0.2},
        "1 on the way": usual | {"delay": 1},
        "EQUI": stream("K", 0.8) | {"mechanism": "equi"},
        "EQUI in live": stream("K", 0.8) | {"mechanism": "equi", "mode": "live"},
        "uniform 32 at 0.8": usual | stream("uniform 32", 0.8),
        "32 identical machines at 0.9": usual | stream("identical 32", 0.9),
    }
    parts = [by_information(name, keys, [10]).assign(condition=name) for name, keys in conditions.items()]
    cross("stale streams", pd.concat(parts, ignore_index=True), "condition", "information", flow_cell)


def causes() -> None:
    cross("causes", runs_of("causes"), "mechanism", "mode", lambda own: cell(own, "mean_flow_time"))
