"""Marks for the changes of a run's settings, and for its cancelled jobs."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from machines.arrays import Ints
from machines.execution.log import CANCELLATION
from sim.presentation import changes
from sim.presentation.figures import style
from sim.presentation.labels import time_text
from sim.presentation.lanes import LANE
from sim.records.run_record import RunRecord

_MOST_NAMED = 8
_MOST_CROSSES = 2000


def draw_changes(run: RunRecord, ax: Axes) -> style.Legend:
    """A numbered line for each change in view, which the legend names."""
    start, end = ax.get_xlim()
    shown = [(time, text) for time, text in changes.named(run) if start <= time <= end]
    lines = [ax.axvline(time, color=style.INK, linewidth=0.9, linestyle="--", zorder=4) for time, _ in shown]
    if len(shown) > _MOST_NAMED:
        return [(lines[0], f"{len(shown):,} changes of the settings")]
    label: dict[str, Any] = {"va": "top", "ha": "center", "fontsize": 8, "zorder": 5}
    box = {"boxstyle": "round,pad=0.15", "facecolor": "white", "linewidth": 0.5}
    for number, (time, _) in enumerate(shown, 1):
        ax.text(time, 0.98, str(number), transform=ax.get_xaxis_transform(), bbox=box, **label)
    names = [f"{number}. at {time_text(run, time, 4)}: {text}" for number, (time, text) in enumerate(shown, 1)]
    return list(zip(lines, names, strict=True))


def draw_cancellations(run: RunRecord, ax: Axes, lane_of: Ints) -> style.Legend:
    """A cross at the top of the lane that a job left, in the job's colour. Too many for that are left out."""
    start, end = ax.get_xlim()
    rows = run.trace.event_rows
    rows = rows[(rows["kind"] == CANCELLATION) & (rows["source"] >= 0) & (rows["time"] >= start)]
    rows = rows[(lane_of[rows["source"]] >= 0) & (rows["time"] <= end)]
    if not 0 < len(rows) <= _MOST_CROSSES:
        return []
    look: dict[str, Any] = {"marker": "X", "s": 45, "edgecolors": style.INK, "linewidths": 0.6, "zorder": 4}
    ax.scatter(rows["time"], lane_of[rows["source"]] - LANE / 2, c=style.job_colours(rows["job"]), **look)
    return [(ax.scatter(np.nan, np.nan, c="white", **look), "job cancelled")]
