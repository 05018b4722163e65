"""The figure of a search for thresholds."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import PercentFormatter

from machines.errors import unknown
from sim.presentation.figures import style
from sim.presentation.figures.drawing import THRESHOLDS, figure_of
from sim.presentation.figures.series import axis_label, first_series, swept_axis
from sim.presentation.labels import setting_text
from sim.presentation.narration import measure_label

_BINS = 40  # of the range, in each of which the runs are pooled
LAW: dict[str, Any] = {"linestyle": (0, (1, 2)), "linewidth": 1.4, "marker": "*", "markersize": 7}


@figure_of(*THRESHOLDS)
def thresholds(study: Any, ax: Axes | None = None, *, against: str | None = None) -> Axes:
    """The share of runs with the event against the setting, and each threshold with its interval and its prediction.

    Args:
        study: What `threshold` returned.
        ax: Where to draw. By default, on a new figure.
        against: A swept key. The figure then shows the thresholds against that, beside the law.

    Returns:
        The axes.
    """
    if against is not None:
        return _against(study, against, style.axes(ax, 6.5, 4.2))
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
    ax.set_xlabel(axis_label(runs, setting) + (", log scale" if logarithmic else ""))
    ax.yaxis.set_major_formatter(PercentFormatter(1, is_latex=True))
    style.entitle(ax, "", f"A point pools the runs at neighbouring values.{note}")
    style.legend_below(ax, entries)
    return ax


def _against(study: Any, key: str, ax: Axes) -> Axes:
    key = f"instance.{key}" if f"instance.{key}" in study.swept else key
    if key not in study.swept:
        raise unknown("swept key", key, study.swept)
    table = study.thresholds
    setting = table.attrs["setting"]
    places = swept_axis(ax, study.runs, key)
    table = table.assign(_place=table[key].map(setting_text).map(places)).dropna(subset="_place")
    series, note = first_series(table.sort_values("_place"), [other for other in study.swept if other != key])
    entries = list[Any]()
    for label, own, look in series:
        lengths = own["value"] - own["low"], own["high"] - own["value"]
        drawn = ax.errorbar(own["_place"], own["value"], lengths, markersize=4, capsize=2, **look)
        entries.append((drawn, label or "measured, with 95% intervals"))
        ax.plot(own["_place"], own["predicted"].replace(np.inf, np.nan), color=look["color"], **LAW)
    if np.isfinite(table["predicted"]).any():
        entries.append((Line2D([], [], color=style.FAINT, **LAW), "predicted"))
    logarithmic = bool(table["low"].min() > 0 and table["value"].max() > 4 * table["value"].min())
    style.plain_ticks(ax, "y", logarithmic)
    ax.set_ylabel(f"critical {axis_label(study.runs, setting)}" + (", log scale" if logarithmic else ""))
    if missing := int(table["value"].isna().sum()):
        note += f" No threshold was found for {missing} of the {len(table)} combinations."
    style.entitle(ax, "", " ".join([*study._search().doubts()[:1], note]).strip())
    style.legend_below(ax, entries)
    return ax
