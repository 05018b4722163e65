"""Figures of many runs. `runs` is a table with a row for each, and `by` names the columns that tell series apart."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator, PercentFormatter

from machines.errors import InputError
from sim.presentation.colours import LINE_COLOURS
from sim.presentation.figures import style
from sim.presentation.figures.drawing import ROWS, figure_of
from sim.presentation.figures.series import (
    GROWING,
    GROWING_NOTE,
    Columns,
    all_series,
    error_bars,
    first_series,
    is_overloaded,
    measure_axis,
    note_on_gaps,
)
from sim.presentation.narration import OBSERVED, goal_of, in_seconds, measure_label
from sim.records.run_record import about
from sim.records.values import SHARE
from sim.text import number

if TYPE_CHECKING:
    import pandas as pd

    from sim.statistics import Estimate


@figure_of(*ROWS)
def survival(
    runs: "pd.DataFrame", by: Columns = (), ax: Axes | None = None, *, column: str = "convergence_time"
) -> Axes:
    """Kaplan–Meier curves of the share of runs that are still going, or for "near_time" not yet near an equilibrium.

    Args:
        runs: A row for each run, as in `Study.runs`.
        by: The columns whose values tell the groups apart.
        ax: Where to draw. By default, on a new figure.
        column: The time to follow: "convergence_time" or "near_time".

    Returns:
        The axes.
    """
    from sim import statistics
    from sim.statistics.times import event_times, never_get_there

    ax = style.axes(ax)
    series, note = first_series(runs, by)
    entries = []
    curves = [(label, _thinned(statistics.survival(group, column=column)), look) for label, group, look in series]
    times = np.concatenate([curve["time"].to_numpy() for _, curve, _ in curves] + [np.zeros(1)])
    least = float(np.quantile(times[times > 0], 0.02)) if times.any() else 1.0
    logarithmic = bool(times.max() > 25 * least)
    for (label, curve, look), (_, group, _) in zip(curves, series, strict=True):
        if curve.empty:
            continue
        stopped = bool(
            (~event_times(done := statistics.played(group), column)[1] & ~never_get_there(done, column)).any()
        )
        if curve["running"].iloc[-1] and not stopped:  # what is left was proved to go on for ever
            curve.loc[len(curve)] = [times.max(), *curve.iloc[-1, 1:]]
        time = np.append(0.0, curve["time"]).clip(least / 2 * logarithmic)
        running, low, high = (np.append(1.0, curve[name]) for name in ("running", "low", "high"))
        (line,) = ax.step(time, running, where="post", color=look["color"], linestyle=look["linestyle"])
        ax.fill_between(time, low, high, step="post", color=look["color"], alpha=0.13, linewidth=0)
        if running[-1] and stopped:
            ax.plot(time[-1], running[-1], "|", color=look["color"], markersize=9)
        if label:
            entries.append((line, label))
    verb = "near an equilibrium" if column == "near_time" else goal_of(runs)
    ax.set(ylim=(-0.02, 1.03), xlabel="time" + (" (log scale)" if logarithmic else ""), ylabel=f"runs not yet {verb}")
    style.plain_ticks(ax, "x", logarithmic, in_seconds(runs))
    ax.yaxis.set_major_formatter(PercentFormatter(1, is_latex=True))
    ax.grid(color=style.GRID)
    note = f"Kaplan–Meier, with 95% intervals. A tick ends a curve whose last runs were stopped.{note}"
    style.entitle(
        ax, f"How long until a run is {verb}" if column == "near_time" else f"How long until a run has {verb}", note
    )
    style.legend_below(ax, entries)
    return ax


def _thinned(curve: "pd.DataFrame") -> "pd.DataFrame":
    """Only the steps that a picture can show: those that cross a multiple of 0.05%, and the last."""
    levels = np.ceil(curve["running"].to_numpy() * 2000)
    kept = np.diff(levels, prepend=np.inf) != 0
    kept[-1:] = True
    return curve[kept].reset_index(drop=True)


def _exponent(fit: "Estimate") -> str:
    span = "" if math.isnan(fit.low) else f" [{fit.low:.2f}, {fit.high:.2f}]".replace("inf", "∞")
    return "no fit" if math.isnan(fit.value) else f"exponent {fit.value:.2f}{span}"


@figure_of(*ROWS)
def growth(runs: "pd.DataFrame", size: str = "jobs", by: Columns = (), ax: Axes | None = None) -> Axes:
    """The median time against `size` on logarithmic axes, with each series' fitted exponent.

    Args:
        runs: A row for each run, as in `Study.runs`.
        size: The column to draw against, such as "jobs" or "machines".
        by: The columns whose values tell the groups apart.
        ax: Where to draw. By default, on a new figure.

    Returns:
        The axes.
    """
    from sim import statistics

    ax = style.axes(ax)
    series, note = first_series(statistics.played(runs), by)
    entries = []
    seen = list[Any]()
    for label, group, look in series:
        cells = {
            key: statistics.median_time(cell) for (key,), cell in statistics.groups(group.sort_values(size), [size])
        }
        drawn = ax.errorbar(list(cells), *error_bars(list(cells.values())), markersize=4, **look)
        fit = _exponent(statistics.growth(group, [size])[size]) if len(cells) > 1 else ""
        entries.append((drawn, ": ".join(filter(None, (label, fit)))))
        seen += cells.values()
    ax.set(
        xlabel=f"{style.literal(size)} (log scale)",
        ylabel=measure_label("median_time", runs),
        xscale="log",
    )
    sizes = sorted(runs[size].dropna().unique())
    ax.set_xticks(sizes[:: -(-len(sizes) // 9)], [number(value) for value in sizes[:: -(-len(sizes) // 9)]])
    ax.xaxis.set_minor_locator(NullLocator())
    positive = all(one.low > 0 for one in seen) and any(one.value < math.inf for one in seen)
    measure_axis(ax, "y", runs, "median_time", positive)
    ax.set_ylabel(ax.get_ylabel() + (" (log scale)" if positive else ""))
    style.entitle(ax, f"Growth with {size}", f"With 95% intervals.{note_on_gaps(seen)}{note}")
    style.legend_below(ax, entries)
    return ax


@figure_of(*ROWS)
def curves(observed: "pd.DataFrame", column: str = "max_gain", by: Columns = (), ax: Axes | None = None) -> Axes:
    """The median of a study's `curves` over time, with a band that holds the middle 80% of the runs.

    Args:
        observed: A study's `curves`.
        column: "max_gain", "mean_gain", "unhappy" or "present".
        by: The columns whose values tell the groups apart.
        ax: Where to draw. By default, on a new figure.

    Returns:
        The axes.
    """
    from sim.statistics import median_curve

    if observed is None:
        raise InputError("this study kept no curves; give it observe and curves=True")
    ax = style.axes(ax)
    series, note = first_series(observed, by)
    entries = []
    medians = [np.zeros(1)]
    for label, group, look in series:
        curve = median_curve(group, column)
        (line,) = ax.plot(curve["time"], curve["median"], color=look["color"], linestyle=look["linestyle"])
        ax.fill_between(curve["time"], curve["low"], curve["high"], color=look["color"], alpha=0.15, linewidth=0)
        if label:
            entries.append((line, label))
        medians.append(curve["median"].to_numpy())
    ax.set(xlabel="time", ylabel=OBSERVED[column], xlim=(0, None))
    style.plain_ticks(ax, "x", in_seconds=in_seconds(observed))
    if about(column).scale == SHARE:
        style.gain_axis(ax, np.concatenate(medians))
    else:
        ax.set_ylim(0, None)
        measure_axis(ax, "y", observed, column)
    style.entitle(
        ax, f"{OBSERVED[column].capitalize()} over time", f"The median, and the middle 80% of the runs.{note}"
    )
    style.legend_below(ax, entries)
    return ax


def compared_measures(runs: "pd.DataFrame") -> tuple[str, ...]:
    from sim.statistics.measures import are_streams

    if are_streams(runs):
        return "mean_flow_time", "flow_time_p95", "mean_slowdown", "idle_padding"
    return "ratio_to_lower_bound", "median_time", "moves", "idle_padding"


@figure_of(*ROWS)
def comparison(
    runs: "pd.DataFrame",
    by: Columns = ("mechanism", "d"),
    ax: Sequence[Axes] | None = None,
    *,
    measures: Sequence[str] | None = None,
) -> list[Axes]:
    """Measures for each group, with 95% intervals, on axes for each.

    The usual four are quality, time, moves and idle padding; for streams the first three are flow times.

    Args:
        runs: A row for each run, as in `Study.runs`.
        by: The columns whose values tell the groups apart.
        ax: Axes for each measure. By default, on a new figure.
        measures: Each is "converged", "median_time", or any value of a run.

    Returns:
        The axes of each measure.
    """
    from sim.statistics import estimate

    series = list(all_series(runs, by))
    measures = measures or compared_measures(runs)
    panels = style.new_axes(*comparison_size(len(series)), 1, len(measures)) if ax is None else list(ax)
    if len(panels) != len(measures):
        raise InputError(f"comparison needs {len(measures)} axes, not {len(panels)}")
    for panel, measure in zip(map(style.axes, panels), measures, strict=True):
        estimates = [estimate(group, measure) for _, group, _ in series]
        values, lengths = error_bars(estimates)
        panel.errorbar(values, range(len(series)), xerr=lengths, fmt="o", color=LINE_COLOURS[0], markersize=4)
        for row, one in enumerate(estimates):
            if is_overloaded(series[row][1], measure):
                panel.plot(values[row], row, **GROWING)
            if not math.isfinite(one.value):
                panel.text(0.5, row, str(one), transform=panel.get_yaxis_transform(), ha="center", va="center", size=8)
            elif one.high == math.inf:
                panel.plot(one.value, row, marker=5, color=LINE_COLOURS[0], markersize=9)  # an open interval
        panel.set_yticks(range(len(series)), [label if panel is panels[0] else "" for label, _, _ in series])
        finite = values[np.isfinite(values)]
        wide = bool(about(measure).scale != SHARE and len(finite) and 0 < 5 * finite.min() < finite.max())
        label = measure_label(measure, runs).replace(" ÷ ", "\n÷ ")
        panel.set(ylim=(len(series) - 0.5, -0.5), xlabel=label + (" (log)" if wide else ""))
        measure_axis(panel, "x", runs, measure, wide)
        panel.grid(axis="y", color="#f2f2f2")
    note = "With 95% intervals." + (GROWING_NOTE if any(is_overloaded(runs, measure) for measure in measures) else "")
    panels[0].set_title(note, loc="left", fontsize=8.5, color=style.FAINT)
    return panels


def comparison_size(groups: int) -> tuple[float, float]:
    return 11.0, 1.4 + 0.27 * max(groups, 4)
