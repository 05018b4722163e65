"""The figure of a search for thresholds."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import PercentFormatter

from sim.presentation.figures import style
from sim.presentation.figures.drawing import THRESHOLDS, figure_of
from sim.presentation.figures.series import first_series
from sim.presentation.narration import measure_label

_BINS = 40  # of the range, in each of which the runs are pooled


@figure_of(*THRESHOLDS)
def thresholds(study: Any, ax: Axes | None = None) -> Axes:
    """The share of runs with the event against the setting, and each threshold with its interval and its prediction.

    Args:
        study: What `threshold` returned.
        ax: Where to draw. By default, on a new figure.

    Returns:
        The axes.
    """
    table = study.thresholds
    setting, event, share = (table.attrs[name] for name in ("setting", "event", "share"))
    ax = style.axes(ax)
    runs = study.runs[study.runs["outcome"] != "failed"]
    held = runs["outcome"].isin(("converged", "completed")) if event == "converged" else runs[event]
    runs = runs.assign(_held=held.to_numpy(float, na_value=np.nan)).dropna(subset="_held")
    logarithmic = bool(len(runs) and runs[setting].min() > 0)
    places = np.log(runs[setting]) if logarithmic else runs[setting]
    runs["_bin"] = np.round(_BINS * (places - places.min()) / (places.max() - places.min() or 1))
    series, note = first_series(runs, study.swept) if len(runs) else ([], "")
    entries = list[Any]()
    for label, own, look in series:
        found = table.iloc[own["cell"].iloc[0]]
        colour = look["color"]
        pooled = own.groupby("_bin")[[setting, "_held"]].mean()
        (line,) = ax.plot(pooled[setting], pooled["_held"], markersize=4, linewidth=1, **look)
        ax.plot(found[["low", "high"]], [share, share], color=colour, linewidth=7, alpha=0.6, solid_capstyle="butt")
        if 0 < found["predicted"] < np.inf:
            ax.plot(found["predicted"], share, "*", color=colour, markersize=11, markeredgecolor="white", zorder=3)
        entries += [(line, label)] if label else []
    ax.axhline(share, color=style.GRID, zorder=0)
    entries.append((Line2D([], [], color=style.FAINT, linewidth=7, alpha=0.6), "threshold, 95% interval"))
    if table["predicted"].notna().any():
        entries.append((Line2D([], [], color=style.FAINT, marker="*", markersize=9, linestyle=""), "predicted"))
    style.plain_ticks(ax, "x", logarithmic)
    ax.set(ylim=(-0.04, 1.04), ylabel=style.literal(measure_label(event, runs)))
    ax.set_xlabel(style.literal(setting) + (" (log scale)" if logarithmic else ""))
    ax.yaxis.set_major_formatter(PercentFormatter(1, is_latex=True))
    style.entitle(ax, "", f"A point pools the runs at neighbouring values.{note}")
    style.legend_below(ax, entries)
    return ax
