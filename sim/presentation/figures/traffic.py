"""What a timeline adds where machines work while owners move: moves, and jobs that travel, wait or are held."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, PowerNorm, to_rgba
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle

from machines.arrays import Floats, Ints, Records
from machines.execution.log import MOVE
from sim.presentation import lanes, occupancy
from sim.presentation.colours import HELD, LEFT, MOVED, ON_THE_WAY, WAITING
from sim.presentation.figures import style
from sim.presentation.labels import time_text
from sim.presentation.lanes import LANE
from sim.records.run_record import RunRecord
from sim.text import number

_MOST_ARROWS = 60
_MOST_TICKS = 4000
_MOST_HOLDS = 40  # in view in one lane


def draw_moves(run: RunRecord, ax: Axes, lane_of: Ints, edges: Floats) -> style.Legend:
    """Few moves in view are arrows, more are ticks, and very many are counted."""
    moves = run.trace.event_rows[run.trace.event_rows["kind"] == MOVE]
    shown = (lane_of[moves["source"]] >= 0) | (lane_of[moves["target"]] >= 0)
    moves = moves[shown & (moves["time"] >= edges[0]) & (moves["time"] <= edges[-1])]
    if not len(moves):
        return []
    if len(moves) > _MOST_TICKS:
        return _as_density(run, ax, moves, lane_of, edges)
    return _as_arrows(ax, moves, lane_of) if len(moves) <= _MOST_ARROWS else _as_ticks(ax, moves, lane_of)


def _as_arrows(ax: Axes, moves: Records, lane_of: Ints) -> style.Legend:
    """An arrow from or to a machine that is not shown ends at the edge of the other's lane."""
    for time, source, target in zip(moves["time"], lane_of[moves["source"]], lane_of[moves["target"]], strict=True):
        tail = source if source >= 0 else target - 0.5
        head = target if target >= 0 else source - 0.5
        arrow = {"arrowstyle": "-|>", "color": MOVED, "linewidth": 1.1, "shrinkA": 0, "shrinkB": 0}
        ax.annotate("", (time, head), (time, tail), arrowprops=arrow, annotation_clip=False).set_in_layout(False)
        ax.plot(time, tail, "o", color=MOVED, markersize=2.5)
    return [(Line2D([], [], color=MOVED, marker=">", markersize=4), f"move ({len(moves)})")]


def _as_ticks(ax: Axes, moves: Records, lane_of: Ints) -> style.Legend:
    entries: style.Legend = []
    ax.add_patch(Rectangle((0, 0), 1, 1, transform=ax.transAxes, color="white", alpha=0.45, zorder=1.5))  # for contrast
    for column, side, colour, label in (("target", -1, MOVED, "moves in"), ("source", 1, LEFT, "moves out")):
        own = moves[lane_of[moves[column]] >= 0]
        edge = lane_of[own[column]] + side * LANE / 2
        ticks: Any = np.stack([own["time"], edge, own["time"], edge - side * LANE / 3], axis=1).reshape(-1, 2, 2)
        ax.add_collection(LineCollection(ticks, colors=colour, linewidths=0.7, zorder=3), autolim=False)
        place = "top" if side < 0 else "foot"
        entries.append((Line2D([], [], color=colour, marker="|", linestyle=""), f"a job {label} (lane's {place})"))
    return entries


def _as_density(run: RunRecord, ax: Axes, moves: Records, lane_of: Ints, edges: Floats) -> style.Legend:
    bounds = np.arange(lane_of.max() + 2) - 0.5
    counts = np.histogram2d(lane_of[moves["target"]], moves["time"], (bounds, edges))[0]
    _strips(ax, counts, edges, -LANE / 2, -LANE / 4, MOVED)
    span = time_text(run, edges[1] - edges[0], 2)
    return [(Patch(color=MOVED), f"moves in (darkest: {counts.max():,.0f} in a time of {span})")]


def draw_waiting(run: RunRecord, ax: Axes, lane_of: Ints, edges: Floats) -> style.Legend:
    """A strip under each lane, which is darker the more of its jobs have no share."""
    waiting = occupancy.running_and_waiting(run, edges, lane_of)[1]
    if not waiting.any():
        return []
    _strips(ax, waiting, edges, LANE / 2, 1 - LANE / 2 - 0.02, WAITING)
    return [(Patch(color=WAITING), f"jobs wait (darkest: {number(waiting.max(), 2)})")]


def draw_holds(run: RunRecord, ax: Axes, lane_of: Ints, edges: Floats) -> style.Legend:
    """A line from the end of a job's work to its end. Many become a strip, which is darker the more are held."""
    rows = lanes.holds(run)
    rows = rows[(lane_of[rows["machine"]] >= 0) & (rows["end"] >= edges[0]) & (rows["start"] <= edges[-1])]
    if not len(rows):
        return []
    if len(rows) > _MOST_HOLDS * min(lane_of.max() + 1, 10):
        counts = occupancy.lane_cover((rows["machine"], rows["start"], rows["end"]), 1.0, lane_of, edges)
        _strips(ax, counts, edges, LANE / 4, LANE / 2, HELD)
        return [(Patch(color=HELD), f"jobs held (darkest: {number(counts.max(), 2)})")]
    heights = lane_of[rows["machine"]] + LANE * (0.5 - rows["height"])
    lines: Any = np.stack([rows["start"], heights, rows["end"], heights], axis=1).reshape(-1, 2, 2)
    for colours, width in (("white", 3.6), (style.job_colours(rows["job"]), 2.0)):
        ax.add_collection(LineCollection(lines, colors=colours, linewidths=width, zorder=2.5), autolim=False)
    ended = rows["end"] == run.trace.ends[rows["job"]]
    mark: dict[str, Any] = {"marker": "D", "markersize": 4.5, "markeredgewidth": 0, "markerfacecolor": style.INK}
    ax.plot(rows["end"][ended], heights[ended], linestyle="", zorder=3, **mark)
    return [(Line2D([0, 1], [0, 0], color=style.FAINT, linewidth=2), "work done, held until its promise")]


def draw_trips(run: RunRecord, ax: Axes, lane_of: Ints, edges: Floats) -> style.Legend:
    """A dotted line from a job's arrival until it joins a lane. Many become a strip, darker for more jobs."""
    machines, starts, ends = occupancy.trips(run)
    shown = (machines >= 0) & (lane_of[machines] >= 0) & (ends >= edges[0]) & (starts <= edges[-1])
    machines = machines[shown]
    starts = starts[shown]
    ends = ends[shown]
    if not len(machines):
        return []
    if len(machines) > _MOST_HOLDS * min(lane_of.max() + 1, 10):
        counts = occupancy.lane_cover((machines, starts, ends), 1.0, lane_of, edges)
        _strips(ax, counts, edges, -LANE / 4, 0, ON_THE_WAY)
        return [(Patch(color=ON_THE_WAY), f"jobs on their way (darkest: {number(counts.max(), 2)})")]
    heights = lane_of[machines] - LANE * (0.42 - 0.1 * (np.arange(len(machines)) % 3))
    lines: Any = np.stack([starts, heights, ends, heights], axis=1).reshape(-1, 2, 2)
    ax.add_collection(LineCollection(lines, colors="white", linewidths=3, zorder=2.5), autolim=False)
    ax.add_collection(LineCollection(lines, colors=ON_THE_WAY, linestyles=":", zorder=2.6), autolim=False)
    ax.plot(ends, heights, linestyle="", marker=">", markersize=3.5, color=ON_THE_WAY, zorder=3)
    return [(Line2D([0, 1], [0, 0], color=ON_THE_WAY, linestyle=":"), "a new job on its way")]


def _strips(ax: Axes, values: Floats, edges: Floats, top: float, foot: float, colour: str) -> None:
    """A row of `values` for each lane, from `top` to `foot` beside the lane's middle."""
    rows = np.zeros((2 * len(values) - 1, values.shape[1]))
    rows[::2] = values
    bounds = (np.arange(len(values))[:, None] + [top, foot]).ravel()
    shades = LinearSegmentedColormap.from_list("shades", [to_rgba(colour, 0.15), to_rgba(colour)])
    norm = PowerNorm(0.5, 0, values.max())
    ax.pcolormesh(edges, bounds, np.ma.masked_equal(rows, 0), cmap=shades, norm=norm, rasterized=True, zorder=2)
