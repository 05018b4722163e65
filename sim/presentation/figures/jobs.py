"""Figures of what became of the jobs: the backlog, the flow times, and promises beside ends."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter

from machines.arrays import Floats
from machines.errors import InputError
from sim.presentation import lanes, occupancy
from sim.presentation.colours import BUSY, HELD, LINE_COLOURS, ON_THE_WAY, WAITING
from sim.presentation.figures import style
from sim.presentation.figures.drawing import RUN, figure_of
from sim.presentation.labels import time_text
from sim.presentation.narration import trace_notes
from sim.records.measures import after_warmup
from sim.records.resolution import instant_ends
from sim.records.run_record import RunRecord
from sim.records.status import there_until
from sim.text import counted

_BINS = 600
_MOST_POINTS = 20_000


def _require_execution(run: RunRecord, figure: str) -> None:
    style.require_trace(run)
    if run.mode == "settle":
        raise InputError(
            f"{figure} shows machines that work while owners move; use the mode 'live', 'batched' or 'booked'"
        )


@figure_of(*RUN)
def backlog(run: RunRecord, ax: Axes | None = None) -> Axes:
    """The jobs present over time: those that have a share of a machine, and above them those that wait.

    Args:
        run: A run with its trace.
        ax: Where to draw. By default, on a new figure.

    Returns:
        The axes.
    """
    _require_execution(run, "backlog")
    ax = style.axes(ax)
    end = occupancy.known_until(run) or 1.0
    edges = np.linspace(0, end, _BINS + 1)
    arrivals = run.trace.arrivals
    turns = occupancy.turns(run)
    running = occupancy.mean_cover((0 * turns[0], *turns[1:]), 1.0, 1, edges)[0]
    lives = np.zeros(run.jobs, int), arrivals, there_until(run.trace._left_at, np.maximum(arrivals, end))
    present = occupancy.mean_cover(lives, 1.0, 1, edges)[0]
    trips = occupancy.trips(run)
    placed = present - occupancy.mean_cover((0 * trips[0], *trips[1:]), 1.0, 1, edges)[0]
    layers = [(placed, WAITING, "waiting"), (running, BUSY, "running")]
    if run.mode == "booked":
        holds = lanes.holds(run)
        held = occupancy.mean_cover((0 * holds["machine"], holds["start"], holds["end"]), 1.0, 1, edges)[0]
        layers[:1] = [(placed, HELD, "held"), (placed - held, WAITING, "waiting")]
    if len(trips[0]):
        layers.insert(0, (present, ON_THE_WAY, "on their way"))
    entries: style.Legend = []
    for counts, colour, label in layers:
        ax.stairs(counts, edges, fill=True, color=colour, linewidth=0)
        entries.insert(0, (Patch(color=colour), label))
    for time, dashes, label in (
        (run.settings.get("warmup"), "--", "warm-up ends"),
        (arrivals.max(), ":", "last arrival"),
    ):
        if time and time <= end:
            entries.append((ax.axvline(time, color=style.INK, linewidth=0.9, linestyle=dashes), label))
    ax.set(xlim=(0, end * 1.01), ylim=(0, 1.05 * present.max() or 1.0), xlabel="time", ylabel="jobs present")
    style.plain_ticks(ax, "x", in_seconds=run.instance._in_seconds)
    style.plain_ticks(ax, "y")
    note = f"Means over spans of {time_text(run, end / _BINS, 2)}. A job runs if it has a share of a machine."
    if run.backlog_grows or run.jobs_put_off:
        note += " The backlog keeps growing." if run.backlog_grows else " Jobs starve."
    style.entitle(ax, "Backlog", " ".join([note, *trace_notes(run)]))
    style.legend_below(ax, entries)
    return ax


@figure_of(*RUN)
def flow_times(run: RunRecord, ax: Axes | None = None) -> Axes:
    """The share of the finished jobs whose flow time is longer than each value, after the warm-up.

    Args:
        run: A run with its trace.
        ax: Where to draw. By default, on a new figure.

    Returns:
        The axes.
    """
    ax = style.axes(ax)
    counts = after_warmup(run.trace.arrivals, run.settings.get("warmup", 0.0))
    times = np.sort(run.flow_times[counts & ~np.isnan(run.flow_times)])
    ax.set(xlabel="flow time", ylabel="jobs that take at least so long (log scale)")
    if not len(times):
        style.entitle(ax, "Flow times", "No job that counts has finished.")
        return ax
    ranks = np.unique(np.geomspace(1, len(times), 2000).round().astype(int))[::-1]  # from the longest
    ranks = np.union1d(ranks, np.linspace(1, len(times), 1000).astype(int))[::-1]
    ax.step(times[-ranks], ranks / len(times), where="pre", color=LINE_COLOURS[0])
    entries: style.Legend = []
    marks = {"median": run.flow_time_p50, "mean": run.mean_flow_time, "95%": run.flow_time_p95}
    for (label, value), dashes in zip(marks.items(), (":", "-.", "--"), strict=True):
        if value is not None and not run.unfinished_jobs:
            line = ax.axvline(value, color=style.INK, linewidth=0.9, linestyle=dashes)
            entries.append((line, f"{label} {time_text(run, value, 4)}"))
    ax.set_ylim(min(0.1, 0.8 / len(times)), 1.15)
    style.plain_ticks(ax, "y", True)
    ax.yaxis.set_major_formatter(FuncFormatter(lambda share, _: f"{100 * share:g}%"))
    _time_scale(run, ax, "x", times)
    ax.grid(color=style.GRID)
    left_out = f" {counted(run.unfinished_jobs, 'unfinished job is', 'unfinished jobs are')} left out."
    note = f"From arrival to end, of {counted(len(times), 'job')}."
    if run.unfinished_jobs:
        note += f"{left_out} The others are not typical."
    if run.cancelled:
        note += f" {counted(run.cancelled, 'job was', 'jobs were')} cancelled, so these are a biased sample."
    if run.backlog_grows or run.jobs_put_off:
        note += " Ever more jobs wait, so this is no steady state."
    style.entitle(ax, "Flow times", note)
    style.legend_below(ax, entries)
    return ax


def _time_scale(run: RunRecord, ax: Axes, which: str, times: Floats) -> None:
    positive = times[times > 0] if times.any() else np.ones(1)
    low = positive.min()
    high = positive.max()
    logarithmic = bool(high > 20 * low)
    margin = 0.05 * (high - low or high)
    limits = (low / 1.3, high * 1.3) if logarithmic else (max(0, low - margin), high + margin)
    label = ax.get_xlabel() if which == "x" else ax.get_ylabel()
    ax.set(**{f"{which}lim": limits, f"{which}label": label + (" (log scale)" if logarithmic else "")})
    style.plain_ticks(ax, which, logarithmic, run.instance._in_seconds)


@figure_of(*RUN)
def promises(run: RunRecord, ax: Axes | None = None) -> Axes:
    """For each arrival or move: how long the job was promised that it would still take, and how long it did.

    Args:
        run: A run with its trace.
        ax: Where to draw. By default, on a new figure.

    Returns:
        The axes.
    """
    _require_execution(run, "promises")
    ax = style.axes(ax)
    events = run.trace.event_rows
    events = events[(events["target"] >= 0) & ~np.isnan(events["got"] + run.trace.ends[events["job"]])]
    ax.set(xlabel="time left, as promised", ylabel="time left, as it came")
    if not len(events):
        style.entitle(ax, "Promises", "No finished job arrived late or moved.")
        return ax
    ends = run.trace.ends[events["job"]]
    every = -(-len(events) // _MOST_POINTS)
    promised = events["got"] - events["time"]
    taken = ends - events["time"]
    late = ends > instant_ends(events["got"], run._grain)
    early = instant_ends(ends, run._grain) < events["got"]
    size = 5 if len(events) < 100 else 2.5 if len(events) < 3000 else 1.5
    entries: style.Legend = []
    kinds = (late, "^", 1, "later"), (early, "v", 0, "sooner"), (~(late | early), "o", 2, "as promised")
    for own, marker, colour, label in kinds:
        look: dict[str, Any] = {"color": LINE_COLOURS[colour], "markersize": size, "markeredgewidth": 0}
        ax.plot(promised[own][::every], taken[own][::every], marker, **look, rasterized=size < 2)
        entries.append((ax.plot([], [], marker, color=LINE_COLOURS[colour])[0], f"{label} {own.mean():.0%}"))
    for which in "xy":
        _time_scale(run, ax, which, np.append(promised, taken))
    ax.plot(ax.get_xlim(), ax.get_xlim(), color=style.FAINT, linewidth=0.6, zorder=1)
    note = "A point is the quote that a job got as it arrived or moved."
    if run.unfinished_jobs:
        note += " Only the jobs that finished are shown."
    if run.mode == "batched":
        note += " It is no promise until the job's batch starts."
    style.entitle(ax, "Promises", note + (f" One in {every} is drawn." if every > 1 else ""))
    style.legend_below(ax, entries)
    return ax
