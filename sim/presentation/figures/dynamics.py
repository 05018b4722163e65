"""The picture of herding: the loads and the board, the moves that helped and hurt, and the greatest gain."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator

from machines.arrays import Floats
from machines.errors import InputError
from machines.execution.log import MOVE
from sim.presentation import diagnosis, replay
from sim.presentation.colours import BUSY, GAIN, LEFT, LINE_COLOURS
from sim.presentation.figures import style
from sim.presentation.figures.drawing import RUNS, figure_of
from sim.presentation.figures.play import Window, time_axis
from sim.presentation.figures.style import Legend
from sim.presentation.labels import differences, setting_list, time_text
from sim.presentation.narration import title, trace_notes, verdict
from sim.records.run_record import RunRecord
from sim.text import number

# in the usual window, and in one that also shows a run converge
_PERIODS = 5
_MOST_PERIODS = 12
_COLOURED = 4
_MOST_LINES = 100
_MOST_REFRESHES = 80
_BINS = 96
HEIGHTS = (3, 2, 1.2)


@figure_of(*RUNS)
def dynamics(
    runs: RunRecord | Sequence[RunRecord],
    ax: Any = None,
    *,
    window: Window | None = None,
    labels: Sequence[str] | None = None,
) -> list[Axes]:
    """The loads with the board's refreshes, the moves that helped and those that hurt, and the greatest gain.

    Args:
        runs: A run with its trace, or several, which stand side by side on shared scales.
        ax: Three rows of axes, with a column for each run. By default, on a new figure.
        window: Draw from the first of two times to the second. By default it holds a few swings.
        labels: A title for each run. By default it names the settings in which the runs differ.

    Returns:
        The axes, row by row.
    """
    runs = [runs] if isinstance(runs, RunRecord) else list(runs)
    if not runs or not all(isinstance(run, RunRecord) for run in runs):
        raise InputError("dynamics needs a run, or a list of runs")
    for run in runs:
        style.require_trace(run)
    labels = [labels] if isinstance(labels, str) else _titles(runs) if labels is None else labels
    if len(labels) != len(runs) or (ax is not None and np.size(ax) != 3 * len(runs)):
        raise InputError(f"give one label and three axes for each of the {len(runs)} runs")
    window = style.checked_window(window, _usual_window(runs))
    if ax is None:
        ax = style.new_axes(max(9, 5.5 * len(runs)), 7.5, 3, len(runs), height_ratios=HEIGHTS)
    panels = np.reshape(ax, (3, len(runs)))
    machines = _most_swinging(runs, window)
    for run, label, column in zip(runs, labels, panels.T, strict=True):
        _draw_run(run, str(label), [style.axes(one) for one in column], window, machines)
    for row in panels[:2]:
        limits = np.array([one.get_ylim() for one in row])
        for one in row:
            one.set_ylim(limits.min(), limits.max())
    return list(panels.flat)


def _titles(runs: Sequence[RunRecord]) -> list[str]:
    if len(runs) > 1:
        return differences(runs)
    return [", ".join(filter(None, (title(runs[0]), setting_list(diagnosis.old_information(runs[0])))))]


def _usual_window(runs: Sequence[RunRecord]) -> Window:
    """A few swings: the last that were recorded, or the first if they are to stand beside a run that converges.

    A run with changes is shown whole.
    """
    swinging = [run for run in runs if run.oscillates]
    if not swinging or any(run.settings.get("changes") for run in runs):
        return 0.0, 1.05 * max(map(replay.known_until, runs)) or 1.0
    period = max(run.period or 4 * (replay.refresh_period(run) or 1 / run.rate) for run in swinging)
    known = min(map(replay.known_until, swinging))
    length = _PERIODS * period
    if len(swinging) == len(runs):
        return max(0.0, known - min(length, max(known / 2, 2 * period))), known
    others = 1.1 * max(replay.known_until(run) for run in runs if not run.oscillates)
    return 0.0, min(max(length, min(others, _MOST_PERIODS * period)), max(known, others))


def _most_swinging(runs: Sequence[RunRecord], window: Window) -> list[int]:
    """The machines that get a line. Those that come first get a colour, which is the same in every run."""
    spreads = np.zeros(max(run.machines for run in runs))
    for run in runs:
        moves = run.trace.event_rows
        moves = moves[(moves["time"] >= window[0]) & (moves["time"] <= window[1]) & (moves["target"] >= 0)]
        np.add.at(spreads, moves["target"], run.instance._form[moves["job"], moves["target"]])
    order = np.argsort(-spreads, kind="stable").tolist()
    return sorted(order[:_COLOURED]) + order[_COLOURED:_MOST_LINES]


def _draw_run(run: RunRecord, label: str, panels: list[Axes], window: Window, machines: list[int]) -> None:
    top, middle, bottom = panels
    entries = _loads(run, top, window, [machine for machine in machines if machine < run.machines])
    entries += _moves(run, middle, window)
    _greatest_gain(run, bottom, window)
    time_axis(run, top, *window), time_axis(run, middle, *window)
    entries += time_axis(run, bottom, *window)
    for panel in (top, middle):
        panel.set_xlabel("")
        panel.tick_params(axis="x", labelbottom=False)
        _mark_refreshes(run, panel, window)
    style.entitle(top, label, " ".join([verdict(run), _explanation(run), *trace_notes(run)]))
    style.legend_below(bottom, entries)


def _explanation(run: RunRecord) -> str:
    is_herd = run.oscillates and not diagnosis.moves_by_design(run) and run.worse_moves
    if is_herd and "refresh" in diagnosis.old_information(run):
        return (
            "Owners see each load only as it was at its last dot. Many move to a machine that looked light there, "
            "and overload it. Its next dot shows that, and they leave together."
        )
    if is_herd and diagnosis.old_information(run):
        return "Owners choose before they can see each other's moves, so many overload the machine that looked light."
    return ""


def _loads(run: RunRecord, ax: Axes, window: Window, machines: list[int]) -> Legend:
    times, each = replay.loads(run, window)
    loads = np.array([one[machines] for one in each])
    entries = list[tuple[Any, str]]()
    if run.outcome == "converged":
        times = np.append(times, max(window[1], times[-1]))
        loads = np.vstack([loads, loads[-1]])
    updated_at, updated = replay.updates(run, window, _MOST_REFRESHES)
    for machine, own, colour in zip(machines[:_COLOURED], loads.T, LINE_COLOURS, strict=False):
        (line,) = ax.step(times, own, where="post", color=colour, linewidth=1.6)
        names = run.instance.machine_names
        entries.append((line, ("" if names else "machine ") + style.name_of(machine, names)))
        seen = updated_at[((updated == machine) | (updated < 0)) & (updated_at <= times[-1])]
        ax.plot(seen, _just_before(seen, times, own), "o", color=colour, markersize=4, markeredgecolor="white", mew=0.4)
    if others := len(machines[_COLOURED:]):
        lines = [np.c_[times.repeat(2)[1:], own.repeat(2)[:-1]] for own in loads.T[_COLOURED:]]
        ax.add_collection(LineCollection(lines, colors="#b5b5b5", linewidths=0.8 if others < 10 else 0.4, zorder=1))
        entries.append((Line2D([], [], color="#b5b5b5"), f"{others} other machine{'s' * (others > 1)}"))
    if len(updated_at):
        entries.append((Line2D([], [], color=style.FAINT, marker="o", markersize=4, linestyle=""), "load on the board"))
    ax.set(ylim=(0, 1.05 * loads.max() or 1), ylabel="load")
    style.plain_ticks(ax, "y", in_seconds=run.instance._in_seconds)
    return entries


def _just_before(moments: Floats, times: Floats, values: Floats) -> Floats:
    return values[np.maximum(times.searchsorted(moments) - 1, 0)]


def _mark_refreshes(run: RunRecord, ax: Axes, window: Window) -> None:
    times, machines = replay.updates(run, window, _MOST_REFRESHES)
    ax.vlines(times[machines < 0], 0, 1, transform=ax.get_xaxis_transform(), color=style.GRID, linewidth=1, zorder=0)


def _moves(run: RunRecord, ax: Axes, window: Window) -> Legend:
    """Bins divide the refresh period, so that they make no pattern of their own."""
    moves = run.trace.event_rows[run.trace.event_rows["kind"] == MOVE]
    width = (window[1] - window[0]) / _BINS
    refresh = replay.refresh_period(run)
    if refresh >= width:
        width = refresh / round(refresh / width)
    edges = width * np.arange(math.floor(window[0] / width), math.ceil(window[1] / width) + 1)
    hurt = diagnosis.hurt(moves)
    entries = list[tuple[Any, str]]()
    for chosen, sign, colour, label in ((~hurt, 1, BUSY, "moves that helped"), (hurt, -1, LEFT, "moves that hurt")):
        ax.stairs(sign * np.histogram(moves["time"][chosen], edges)[0], edges, fill=True, color=colour, linewidth=0)
        entries.append((Patch(color=colour), label))
    ax.axhline(0, color=style.INK, linewidth=0.6)
    ax.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    ax.yaxis.set_major_formatter(FuncFormatter(lambda count, _: number(abs(count))))
    ax.set_ylabel(f"moves in {time_text(run, width, 2)}\n← hurt   helped →")
    return entries


def _greatest_gain(run: RunRecord, ax: Axes, window: Window) -> None:
    rows = run.trace.observation_rows
    times = rows["time"]
    gains = rows["max_gain"]
    if run.outcome == "converged" and len(rows):
        times = np.append(times, max(window[1], times[-1]))
        gains = np.append(gains, gains[-1])
    ax.plot(times, gains, color=GAIN, marker="." if ((times >= window[0]) & (times <= window[1])).sum() < 60 else "")
    style.gain_axis(ax, np.ones(1))
    ax.set_ylabel("greatest gain" if len(rows) else "not observed")
