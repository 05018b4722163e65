"""The executed timeline: a lane for each machine, in which a band's height is a job's share."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator

from machines.arrays import Floats, Records
from machines.errors import InputError, require_whole
from sim.presentation import changes, lanes
from sim.presentation.colours import BUSY, DARK_JOBS, DOWN, JOB_COLOURS
from sim.presentation.diagnosis import moves_by_design
from sim.presentation.figures import marks, style, traffic
from sim.presentation.figures.drawing import RUN, RUNS, figure_of
from sim.presentation.figures.style import Legend
from sim.presentation.labels import differences, time_text
from sim.presentation.lanes import LANE
from sim.presentation.narration import title, trace_notes
from sim.presentation.occupancy import lane_cover
from sim.records.run_record import RunRecord
from sim.records.status import has_ended

_MOST_LANES = 40
_MOST_BANDS = 150_000
_BINS = 400
# machines that get a row each, and the rows among which more are shared
_MOST_ROWS = 400
_GROUPS = 200
# in view in one lane: jobs, and marks of their completions
_MOST_JOBS = 800
_MOST_MARKS = 60
_PADDING: dict[str, Any] = {"facecolor": "white", "edgecolor": "#a8a8a8", "hatch": "////", "linewidth": 0}
_OUTAGE: dict[str, Any] = {"facecolor": DOWN, "edgecolor": "white", "hatch": "xx", "linewidth": 0}


def timeline_size(machines: int) -> tuple[float, float]:
    return 9.0, 6.5 if machines > _MOST_LANES else min(11.0, 1.9 + machines * (0.85 if machines < 6 else 0.52))


@figure_of(*RUN)
def timeline(
    run: RunRecord,
    ax: Axes | None = None,
    *,
    machines: Sequence[int] | None = None,
    window: tuple[float, float] | None = None,
    legend: bool = True,
) -> Axes:
    """Draw what the machines executed.

    Args:
        run: A run with its trace.
        ax: Where to draw. By default, on a new figure.
        machines: Draw only these, to see a large run in detail.
        window: Draw only from the first of two times to the second.
        legend: Whether to add a legend.

    Returns:
        The axes.
    """
    style.require_trace(run)
    chosen = (
        require_whole("a machine", machine, 0, run.machines - 1) for machine in ([] if machines is None else machines)
    )
    shown = list(range(run.machines) if machines is None else dict.fromkeys(chosen))
    start, end = window or (0.0, lanes.span(run) * 1.02)
    if not shown or not start < end:
        raise InputError("there is nothing to draw: give at least one machine, and a window that ends after it starts")
    ax = style.axes(ax, *timeline_size(len(shown)))
    lane_of = np.full(run.machines, -1)
    lane_of[shown] = np.arange(len(shown))
    ax.set(xlim=(start, end), ylim=(len(shown) - 0.5, -0.5), ylabel="machine")
    ax.set_xlabel("time since execution began" if run.mode == "settle" else "time")
    style.plain_ticks(ax, "x", in_seconds=run.instance._in_seconds)
    ax.spines["left"].set_visible(False)
    ax.tick_params(axis="y", length=0)
    edges = np.linspace(start, end, _BINS + 1)
    if len(shown) > _MOST_ROWS:
        return _as_groups(run, ax, np.array(shown), edges)
    note, entries = _draw(run, ax, shown, lane_of, edges)
    if run.mode != "settle":
        entries += traffic.draw_holds(run, ax, lane_of, edges)
        entries += traffic.draw_trips(run, ax, lane_of, edges)
        entries += traffic.draw_moves(run, ax, lane_of, edges)
        entries += traffic.draw_waiting(run, ax, lane_of, edges) if len(shown) <= _MOST_LANES else []
        entries += marks.draw_cancellations(run, ax, lane_of)
        entries += marks.draw_changes(run, ax)
    else:
        note += "".join(f" At {time_text(run, time, 4)}, before this: {text}." for time, text in changes.named(run)[:4])
    down = lanes.outages(run)
    if _boxes(ax, lane_of[down[:, 0].astype(int)], down[:, 1], down[:, 2], 0, 1, **_OUTAGE):
        entries.append((Patch(**_OUTAGE), "machine down"))
    if run.mode == "settle" and run.outcome != "converged":
        cause = "Owners came and went" if run._has_turnover else "The run did not converge"
        note += f" {cause}: this executes the state in which it was stopped."
    style.entitle(ax, title(run), " ".join([note, *trace_notes(run)]))
    if legend:
        style.legend_below(ax, entries)
    return ax


def _draw(run: RunRecord, ax: Axes, shown: list[int], lane_of: np.ndarray, edges: Floats) -> tuple[str, Legend]:
    start, end = ax.get_xlim()
    height = style.points(ax)[1] / len(shown) * LANE
    if len(shown) > _MOST_LANES:
        return _as_image(run, ax, shown, lane_of, edges)
    every = math.ceil(9 / height)
    ax.set_yticks(range(0, len(shown), every), [style.name_of(m, run.instance.machine_names) for m in shown[::every]])
    _boxes(ax, np.arange(len(shown)), start, end, 0, 1, facecolor="#f5f5f5", linewidth=0)
    rows, bottoms = lanes.bands(run)
    visible = (lane_of[rows["machine"]] >= 0) & (rows["end"] >= start) & (rows["start"] <= end)
    rows = rows[visible]
    bottoms = bottoms[visible]
    work = rows["share"] * (np.minimum(rows["end"], end) - np.maximum(rows["start"], start))
    thickness = float(work @ rows["share"] / work.sum()) * height if work.sum() else height
    if thickness < 0.3 or len(rows) > _MOST_BANDS or len(np.unique(rows["job"])) > _MOST_JOBS * len(shown):
        return _as_totals(run, ax, shown, lane_of, edges)
    occupied = lanes.occupied(run)
    occupied = occupied[(occupied[:, 2] >= start) & (occupied[:, 1] <= end)]
    _boxes(ax, lane_of[occupied[:, 0].astype(int)], occupied[:, 1], occupied[:, 2], 0, 1, **_PADDING)
    return _as_bands(run, ax, rows, bottoms, lane_of[rows["machine"]], height)


def _boxes(ax: Axes, lane: np.ndarray, start: Any, end: Any, bottom: Any, share: Any, **look: Any) -> int:
    """Draw rectangles in lanes with one call, and return how many. Lane -1 is not shown."""
    low = lane + LANE * (0.5 - np.asarray(bottom))
    left, right, low, high = np.broadcast_arrays(start, end, low, low - LANE * np.asarray(share))
    corners = np.stack([left, low, right, low, right, high, left, high], axis=1).reshape(-1, 4, 2)[lane >= 0]
    if "hatch" in look:  # which is drawn anew for each shape, so they are made one
        ax.add_artist(PathPatch(Path.make_compound_path_from_polys(corners), **look))
    else:
        ax.add_collection(PolyCollection(corners, **look), autolim=False)  # type: ignore[arg-type]
    return len(corners)


def _as_bands(
    run: RunRecord, ax: Axes, rows: Records, bottoms: Floats, lane: np.ndarray, height: float
) -> tuple[str, Legend]:
    few = len(rows) <= 120
    colours = style.job_colours(rows["job"])
    outlines = np.where(_touch_their_like(rows), 0.9, 0.4 * few)
    look = {"facecolors": colours, "edgecolors": "white", "linewidths": outlines, "antialiaseds": few}
    _boxes(ax, lane, rows["start"], rows["end"], bottoms, rows["share"], **look, rasterized=len(rows) > 5000)
    middles = lane + LANE * (0.5 - bottoms - rows["share"] / 2)
    ended = rows["end"] == run.trace.ends[rows["job"]]
    mark: dict[str, Any] = {"linestyle": "", "marker": "D", "color": style.INK, "markeredgewidth": 0}
    entries: Legend = [] if run.mode == "booked" else [(Patch(**_PADDING), "idle padding")]
    if ended.sum() <= _MOST_MARKS * len(np.unique(lane)):
        ax.plot(rows["end"][ended], middles[ended], markersize=4.5 if ended.sum() <= 60 else 2, **mark)
        entries.append((Line2D([], [], markersize=4.5, **mark), "completion"))
    jobs = np.unique(rows["job"])
    unnamed = _name_bands(run, ax, rows, middles, height) if len(jobs) <= 80 else jobs
    if len(jobs) <= len(JOB_COLOURS):
        names = run.instance.job_names
        entries += [
            (Patch(color=style.job_colours(job)), ("job " if not names else "") + style.name_of(job, names))
            for job in unnamed
        ]
    repeats = f" Colours repeat every {len(JOB_COLOURS)} jobs." if len(jobs) > len(JOB_COLOURS) else ""
    return f"A band is a job, and its height is its share of the machine.{repeats}", entries


def _touch_their_like(rows: Records) -> np.ndarray:
    """Which bands lie next to another job's of the same colour. They are in the order of `lanes.bands`."""
    gaps = np.diff(rows["job"])
    alike = (gaps != 0) & (gaps % len(JOB_COLOURS) == 0) & (np.diff(rows["machine"]) == 0)
    return (np.append(alike, False) | np.append(False, alike))[: len(rows)]


def _name_bands(run: RunRecord, ax: Axes, rows: Records, middles: Floats, height: float) -> list[int]:
    """Write each job's name in its widest band that has room, and return the jobs that have none."""
    start, end = ax.get_xlim()
    unnamed = []
    lefts = np.maximum(rows["start"], start)
    rights = np.minimum(rows["end"], end)
    widths = np.where(rows["share"] * height >= 8, (rights - lefts) / (end - start) * style.points(ax)[0], 0)
    for job in np.unique(rows["job"]).tolist():
        band = np.where(rows["job"] == job, widths, -1).argmax()
        name = style.name_of(job, run.instance.job_names)
        if widths[band] < 5 * len(name) + 9:
            unnamed.append(job)
            continue
        colour = "white" if job % len(JOB_COLOURS) in DARK_JOBS else "black"
        centre = (lefts[band] + rights[band]) / 2
        ax.text(centre, middles[band], name, ha="center", va="center_baseline", fontsize=8, color=colour).set_in_layout(
            False
        )
    return unnamed


def _last_ends(run: RunRecord, shown: list[int]) -> Floats:
    last = np.full(run.machines, np.nan)
    done = has_ended(run.trace.ends)
    np.fmax.at(last, run.assignment[done], run.trace.ends[done])
    return last[shown]


def _as_totals(run: RunRecord, ax: Axes, shown: list[int], lane_of: np.ndarray, edges: Floats) -> tuple[str, Legend]:
    floors = np.arange(len(shown))[:, None] + LANE / 2
    occupied = lanes.occupied(run)
    holding = lane_cover((occupied[:, 0].astype(int), occupied[:, 1], occupied[:, 2]), 1.0, lane_of, edges)
    for shares, look in ((holding, _PADDING), (lanes.busy(run, edges, lane_of), {"facecolor": BUSY, "linewidth": 0})):
        tops = np.c_[floors, (floors - LANE * shares).repeat(2, axis=1), floors]
        outlines: Any = np.stack(np.broadcast_arrays(edges.repeat(2), tops), axis=2)
        ax.add_collection(PolyCollection(outlines, **look), autolim=False)
    (mark,) = ax.plot(_last_ends(run, shown), range(len(shown)), "D", color=style.INK, markersize=3.5)
    padding = [] if run.mode == "booked" else [(Patch(**_PADDING), "idle padding")]
    entries = [(Patch(color=BUSY), "share in use"), *padding, (mark, "last completion")]
    return "Too many jobs to show one by one: each lane shows their shares added up.", entries


def _shade(ax: Axes, shares: Floats, edges: Floats, label: str) -> None:
    look: dict[str, Any] = {"aspect": "auto", "extent": (edges[0], edges[-1], len(shares) - 0.5, -0.5)}
    image = ax.imshow(np.ma.masked_less(shares, 1e-9), "cividis_r", vmin=0, vmax=1, interpolation="nearest", **look)
    ax.figure.colorbar(image, ax=ax, label=label, fraction=0.04, pad=0.02)


def _as_groups(run: RunRecord, ax: Axes, shown: np.ndarray, edges: Floats) -> Axes:
    lane_of, kinds = lanes.grouped(run, shown, _GROUPS)
    _shade(ax, lanes.busy(run, edges, lane_of), edges, "mean share in use")
    bounds = np.array([first for first, _ in kinds] + [lane_of.max() + 1]) - 0.5
    ax.hlines(bounds[1:-1], edges[0], edges[-1], color=style.INK, linewidth=1)
    ax.set_yticks((bounds[1:] + bounds[:-1]) / 2, [style.literal(name, 28) for _, name in kinds])
    ax.set(ylim=(bounds[-1], bounds[0]), ylabel="machines, from the most loaded to the least")
    note = (
        f"Too many machines for a row each: a row is the mean of about {len(shown) / (bounds[-1] + 0.5):,.0f}. To see "
        f"the most loaded one, draw the timeline with machines=[{shown[run.loads[shown].argmax()]}]."
    )
    style.entitle(ax, title(run), " ".join([note, *trace_notes(run)]))
    return ax


def _as_image(run: RunRecord, ax: Axes, shown: list[int], lane_of: np.ndarray, edges: Floats) -> tuple[str, Legend]:
    _shade(
        ax,
        lanes.busy(run, edges, lane_of),
        edges,
        "share in use" if run.mode == "booked" else "share in use; the rest is idle padding",
    )
    ticks = [int(t) for t in MaxNLocator(10, integer=True).tick_values(0, len(shown) - 1) if 0 <= t < len(shown)]
    ax.set_yticks(ticks, [style.name_of(shown[tick], run.instance.machine_names) for tick in ticks])
    (mark,) = ax.plot(_last_ends(run, shown), range(len(shown)), "D", color=style.INK, markersize=2)
    return "Too many machines for lanes: colour is a machine's shares added up.", [(mark, "last completion")]


@figure_of(*RUNS)
def side_by_side(runs: Sequence[RunRecord], ax: Sequence[Axes] | None = None) -> list[Axes]:
    """The timelines of several runs of one instance, on one scale.

    Args:
        runs: The runs, with their traces.
        ax: Axes for each run. By default, on a new figure.

    Returns:
        The axes of each run.
    """
    if not runs or (ax is not None and len(ax) != len(runs)):
        raise InputError("side_by_side needs at least one run, and as many axes as runs")
    columns = len(runs) if len(runs) < 4 else 2 if len(runs) == 4 else 3
    rows = math.ceil(len(runs) / columns)
    end = max(map(lanes.span, runs)) * 1.03
    if ax is None:
        ax = style.new_axes(4.6 * columns, rows * 0.8 * timeline_size(runs[0].machines)[1], rows, columns)
        for spare in ax[len(runs) :]:
            spare.remove()
    for run, own, label in zip(runs, ax, differences(runs), strict=False):
        timeline(run, own, window=(0.0, end))
        outcome = "oscillates" if run.oscillates and not moves_by_design(run) else run.outcome
        outcome += f"; the last job ends at {time_text(run, run.max_completion_time, 4)}"
        style.entitle(own, label, outcome)
    return list(ax[: len(runs)])
