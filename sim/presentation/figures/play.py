"""Figures of the owners' play: convergence, loads, and who woke and moved when."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from machines.execution.log import MOVE
from sim.presentation import replay
from sim.presentation.colours import GAIN, LINE_COLOURS, UNHAPPY
from sim.presentation.figures import style
from sim.presentation.figures.drawing import RUN, figure_of
from sim.presentation.figures.marks import draw_changes
from sim.presentation.figures.style import Legend
from sim.presentation.labels import time_text
from sim.presentation.narration import series_labels, title, trace_notes, verdict
from sim.records.measures import unhappy_shares
from sim.records.run_record import RunRecord
from sim.text import counted

_MOST_OWNERS = 48
_MOST_LINES = 7
_QUARTILES = (0, 0.25, 0.5, 0.75, 1)
Window = tuple[float, float]
_GAINS_PART = 0.4  # of the height of the convergence figure


def time_axis(run: RunRecord, ax: Axes, start: float, end: float) -> Legend:
    """Label the time axis, shade the outages, and mark the last move of a run that converged."""
    has_one_rate = not any("rate" in change for change in run.settings.get("changes", ()))
    counts_wakes = run.mode == "settle" and run.rate == 1 and has_one_rate
    ax.set_xlim(start or -0.01 * end, end)
    ax.set_xlabel("time (wakes per owner)" if counts_wakes else "time")
    style.plain_ticks(ax, "x", in_seconds=run.instance._in_seconds)
    entries: Legend = []
    outages = run.trace.outage_rows[run.trace.outage_rows["start"] < end]
    if len(outages):
        spans = np.c_[outages["start"], np.minimum(outages["end"], end) - outages["start"]]
        shade: dict[str, Any] = {"color": "black", "alpha": 0.08, "linewidth": 0}
        ax.broken_barh(spans.tolist(), (0, 1), transform=ax.get_xaxis_transform(), **shade)
        entries.append((Patch(**shade), "a machine is down"))
    entries += draw_changes(run, ax)
    if run.convergence_time and start <= run.convergence_time <= end:
        line = ax.axvline(run.convergence_time, color=style.FAINT, linewidth=0.8, linestyle=":")
        entries.append((line, "last move"))
    return entries


def _end(run: RunRecord) -> float:
    return replay.known_until(run) * (1.08 if run.outcome == "converged" else 1.0) or 1.0


def _value_axis(run: RunRecord, ax: Axes, label: str, low: float, high: float) -> None:
    logarithmic = bool(low > 0 and high > 8 * low)
    ax.set_ylim((low / 1.2, high * 1.2) if logarithmic else (0, high * 1.06 or 1.0))
    style.plain_ticks(ax, "y", logarithmic, run.instance._in_seconds)
    ax.set_ylabel(label + (" (log scale)" if logarithmic else ""))
    ax.grid(axis="y", color=style.GRID)


@figure_of(*RUN)
def convergence(run: RunRecord, ax: Axes | None = None, *, window: Window | None = None) -> Axes:
    """The maximum completion time over time, with the potential or else the makespan, and the observed gains.

    Args:
        run: A run with its trace.
        ax: Where to draw. By default, on a new figure.
        window: Draw only from the first of two times to the second.

    Returns:
        The axes.
    """
    style.require_trace(run)
    start, end = style.checked_window(window, (0.0, _end(run)))
    ax = style.axes(ax)
    entries: Legend = []
    low = high = run.lower_bound
    for (column, label), colour, dashes in zip(
        series_labels(run).items(), LINE_COLOURS, ("-", (0, (5, 1))), strict=False
    ):
        times, values = run.trace.series(column)
        first, last = times.searchsorted([max(start, 0), max(end, 0)], side="right")
        times, values = replay.thinned(times[first - 1 : last], values[first - 1 : last], 1500)
        look: dict[str, Any] = {"color": colour, "linestyle": dashes, "linewidth": 1.6 if len(times) < 3000 else 1.0}
        entries.append(
            (
                ax.step(np.append(times, min(end, _end(run))), np.append(values, values[-1]), where="post", **look)[0],
                label,
            )
        )
        low = min(low, values.min())
        high = max(high, values.max())
    bound = ax.axhline(run.lower_bound, color=style.INK, linewidth=1, linestyle="-.")
    _value_axis(run, ax, "time" if run.instance._in_seconds else "time units", low, high)
    entries += [(bound, "lower bound on the optimum"), *time_axis(run, ax, start, end), *_gains(run, ax)]
    style.entitle(ax, title(run), " ".join([verdict(run), *trace_notes(run)]))
    style.legend_below(ax, entries)
    return ax


def _gains(run: RunRecord, ax: Axes) -> Legend:
    """The distance from an equilibrium, in the lower part of the axes and on a scale of its own."""
    rows = run.trace.observation_rows
    if len(rows) < 2:
        return []
    if rows["time"][-1] > run.end_time:  # a run that has converged is observed at rest, as it has been since its end
        rows = np.append(rows, rows[-1:])
        rows["time"][-2] = run.end_time
    _make_room_below(ax)
    strip = style.axes(ax.inset_axes((0, 0, 1, _GAINS_PART - 0.04), sharex=ax))
    strip.tick_params(axis="x", bottom=False, labelbottom=False)
    strip.patch.set_visible(False)
    entries: Legend = []
    lines = (rows["max_gain"], GAIN, "greatest gain"), (unhappy_shares(rows), UNHAPPY, "owners who could gain")
    for values, colour, label in lines:
        look: dict[str, Any] = {"linewidth": 1.3 if len(rows) < 300 else 0.8, "marker": "." if len(rows) < 40 else ""}
        entries.append((strip.plot(rows["time"], values, color=colour, **look)[0], label))
    style.gain_axis(strip, np.ones(1))
    strip.tick_params(axis="y", labelsize=8)
    strip.set_ylabel("gains")
    return entries


def _make_room_below(ax: Axes) -> None:
    """Press the values' scale into the upper part."""
    low, high = ax.get_ylim()
    scale = ax.yaxis.get_transform()
    ticks = [tick for tick in ax.get_yticks() if low <= tick <= high]
    ax.set_yticks(ticks[:: 1 + (18 * len(ticks) > style.points(ax)[1] * (1 - _GAINS_PART))])
    ax.set_yticks([], minor=True)
    ax.spines["left"].set_bounds(low, high)
    foot, top = scale.transform(np.array([low, high]))
    ax.set_ylim(scale.inverted().transform(np.array([top - (top - foot) / (1 - _GAINS_PART)]))[0], high)
    ax.yaxis.label.set_y((1 + _GAINS_PART) / 2)


@figure_of(*RUN)
def loads(run: RunRecord, ax: Axes | None = None, *, window: Window | None = None) -> Axes:
    """Each machine's load over time: the whole times of the jobs that it holds.

    Args:
        run: A run with its trace.
        ax: Where to draw. By default, on a new figure.
        window: Draw only from the first of two times to the second.

    Returns:
        The axes.
    """
    style.require_trace(run)
    start, end = style.checked_window(window, (0.0, _end(run)))
    ax = style.axes(ax)
    times, each = replay.loads(run, (start, end))
    values = np.array([one if len(one) <= _MOST_LINES else np.quantile(one, _QUARTILES) for one in each])
    times = np.append(times, min(end, _end(run)))
    values = np.vstack([values, values[-1]])
    entries: Legend = []
    note = "" if run.mode == "settle" else "A job counts in full until it ends. "
    if run.machines <= _MOST_LINES:
        names = run.instance.machine_names
        for machine, colour in zip(range(run.machines), LINE_COLOURS, strict=False):
            (line,) = ax.step(times, values[:, machine], where="post", color=colour, linewidth=1.5)
            entries.append((line, ("machine " if not names else "") + style.name_of(machine, names)))
    else:
        least, lower, median, upper, greatest = values.T
        for low, high, alpha, label in ((least, greatest, 0.18, "all machines"), (lower, upper, 0.4, "middle half")):
            area = ax.fill_between(times, low, high, step="post", color=LINE_COLOURS[0], alpha=alpha, linewidth=0)
            entries.append((area, label))
        entries.append((ax.step(times, median, where="post", color=style.INK, linewidth=1)[0], "median"))
        note += f"Too many machines for a line each: the spread of all {run.machines:,} is shown."
    _value_axis(run, ax, "load", values.min(), values.max())
    entries += time_axis(run, ax, start, end)
    style.entitle(ax, title(run), " ".join([note, *trace_notes(run)]))
    style.legend_below(ax, entries)
    return ax


@figure_of(*RUN)
def raster(run: RunRecord, ax: Axes | None = None, *, window: Window | None = None) -> Axes:
    """A row for each owner, with a tick for each wake and a dot for each move.

    Args:
        run: A run with its trace.
        ax: Where to draw. By default, on a new figure.
        window: Draw only from the first of two times to the second.

    Returns:
        The axes.
    """
    style.require_trace(run)
    owners = np.unique(np.linspace(0, run.jobs - 1, min(run.jobs, _MOST_OWNERS)).round().astype(int))
    ax = style.axes(ax, 8, min(6.5, 2.2 + 0.25 * len(owners)))
    row_of = np.full(run.jobs, -1)
    row_of[owners] = np.arange(len(owners))
    usual_end = min(_end(run), 150 / run.rate if run.rate else np.inf, run.trace.wakes_until or np.inf)
    start, end = style.checked_window(window, (0.0, usual_end))
    wakes = run.trace.wake_rows
    moves = run.trace.event_rows[run.trace.event_rows["kind"] == MOVE]
    wakes, moves = (rows[(row_of[rows["job"]] >= 0) & (rows["time"] <= end)] for rows in (wakes, moves))
    size = min(7.0, style.points(ax)[1] / len(owners) * 0.75)
    (tick,) = ax.plot(wakes["time"], row_of[wakes["job"]], "|", color="#999999", markersize=size)
    look: dict[str, Any] = {
        "c": style.job_colours(moves["job"]),
        "edgecolors": style.INK,
        "linewidths": 0.4,
        "zorder": 3,
    }
    ax.scatter(moves["time"], row_of[moves["job"]], size**2, **look)
    every = int(np.ceil(10 * len(owners) / style.points(ax)[1]))
    ax.set_yticks(range(0, len(owners), every), [style.name_of(j, run.instance.job_names) for j in owners[::every]])
    ax.set(ylim=(len(owners) - 0.4, -0.6), ylabel="job")
    dot = Line2D([], [], marker="o", linestyle="", markerfacecolor="white", color=style.INK)
    entries = [(tick, "wake"), (dot, "move, in the job's colour"), *time_axis(run, ax, start, end)]
    note = f"Shows {len(owners)} of {counted(run.jobs, 'owner')}, evenly spaced. " if len(owners) < run.jobs else ""
    if run.trace.wakes_until < end:
        note += f"Wakes were recorded only up to time {time_text(run, run.trace.wakes_until, 3)}. "
    if end < run.end_time and not window:
        note += f"Shows the run up to time {time_text(run, end, 3)}."
    style.entitle(ax, title(run), note)
    style.legend_below(ax, entries)
    return ax
