"""The phase diagram: what became of the runs, over two swept settings."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import PolyCollection
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke

from machines.errors import InputError
from sim.presentation.figures import style
from sim.presentation.figures.drawing import ROWS, figure_of
from sim.presentation.figures.series import is_number, refuse_trials, swept_axis
from sim.presentation.labels import setting_text

if TYPE_CHECKING:
    import pandas as pd

# They differ in lightness, so that they can be told apart in grey.
_LOOKS: dict[str, dict[str, Any]] = {
    "converged": {"facecolor": "#d5e9f6"},
    "slow": {"facecolor": "#e69f00"},
    "oscillating": {"facecolor": "#882255"},
    "unclear": {"facecolor": "white", "hatch": "....", "hatchcolor": "#888888"},
}
_OUTLINED: dict[str, Any] = {"color": "black", "path_effects": [withStroke(linewidth=3.2, foreground="white")]}


@figure_of(*ROWS)
def phases(runs: "pd.DataFrame", x: str, y: str, ax: Axes | None = None, *, boundary: Any = None) -> Axes:
    """Where runs in `settle` converge, are slow, oscillate or are unclear. In a mixed cell, each has its share's area.

    Args:
        runs: A row for each run, as in `Study.runs`. Runs that differ in other settings are pooled.
        x: The setting that goes across.
        y: The one that goes up.
        ax: Where to draw. By default, on a new figure.
        boundary: The result of `threshold` for one of the two settings, with the other swept or fixed.

    Returns:
        The axes.
    """
    from sim.statistics import groups, played

    refuse_trials(runs)
    runs = played(runs)
    if runs.empty or ("mode" in runs and (runs["mode"] != "settle").any()):
        raise InputError("a phase diagram needs runs in the mode settle, since only those converge or oscillate")
    cells = groups(runs, [x, y])
    ax = style.axes(ax, 6.5, 4.6)
    places = {x: swept_axis(ax, runs, x), y: swept_axis(ax, runs, y, "y")}
    across = _spans(ax.xaxis, places[x])
    up = _spans(ax.yaxis, places[y])
    shown = []
    for (column, row), cell in cells:
        if setting_text(column) in across and setting_text(row) in up:
            shown.append(_draw_cell(ax, across[setting_text(column)], up[setting_text(row)], _shares(cell)))
    entries = [(Patch(edgecolor=style.FAINT, linewidth=0.4, **_LOOKS[name]), name) for name in _LOOKS]
    entries = [entry for entry in entries if any(entry[1] in names for names in shown)]
    note = "In a mixed cell, each outcome has the area of its share." if max(map(len, shown), default=0) > 1 else ""
    if len(shown) < len(cells):
        note += " Values that are not numbers are left out."
    style.entitle(ax, "", note.strip())
    style.legend_below(ax, entries + ([] if boundary is None else _draw_boundary(ax, boundary, places)))
    return ax


def _shares(runs: "pd.DataFrame") -> dict[str, float]:
    from sim.statistics.measures import unconverged

    counts = {"converged": int((runs["outcome"] == "converged").sum()), **unconverged(runs)}
    counts["unclear"] = len(runs) - sum(counts.values())
    return {name: count / len(runs) for name, count in counts.items() if count}


def _spans(axis: Axis, places: dict[str, float]) -> dict[str, np.ndarray]:
    """Each value's cell reaches halfway to its neighbours, on the axis's scale. The axis is fitted to them."""
    scale = axis.get_transform()
    middles = scale.transform(np.array(list(places.values())))
    steps = np.diff(middles) if len(middles) > 1 else np.ones(1)
    edges = np.append(middles - np.append(steps[0], steps[: len(middles) - 1]) / 2, middles[-1] + steps[-1] / 2)
    low, high = scale.inverted().transform(edges[[0, -1]])
    axis.set_view_interval(low, high, ignore=True)
    return {text: edges[index : index + 2] for index, text in enumerate(places)}


def _draw_cell(ax: Axes, across: np.ndarray, up: np.ndarray, shares: dict[str, float]) -> list[str]:
    """As rectangles within each other, the commonest outcome outermost. Return the outcomes."""
    area = 1.0
    for name in sorted(shares, key=lambda name: -shares[name]):
        (left, right), (bottom, top) = (
            axis.get_transform().inverted().transform(ends.mean() + math.sqrt(area) * (ends - ends.mean()))
            for axis, ends in ((ax.xaxis, across), (ax.yaxis, up))
        )
        corners: Any = [[(left, bottom), (right, bottom), (right, top), (left, top)]]
        ax.add_collection(PolyCollection(corners, edgecolor="white", linewidth=0.6, gid=name, **_LOOKS[name]), False)
        area -= shares[name]
    return list(shares)


def _draw_boundary(ax: Axes, found: Any, places: dict[str, dict[str, float]]) -> style.Legend:
    """`places` are those of the x axis, and then those of the y axis."""
    table: Any = getattr(found, "thresholds", ())
    if not len(table):
        raise InputError("boundary must be the result of `threshold`")
    x, y = places
    setting = table.attrs["setting"]
    other = y if setting == x else x
    if setting not in places or any(table[key].nunique() > 1 for key in found.swept if key != other):
        raise InputError(f"boundary must be a threshold of {x} or of {y}, in which only the other one is swept")
    if other not in found.swept:
        table = table.loc[[0, 0]].assign(_place=ax.get_ylim() if setting == x else ax.get_xlim())
    else:
        table = table.assign(_place=[places[other].get(setting_text(value), value) for value in table[other]])
    table = table[table["_place"].map(is_number)].sort_values("_place")
    order = 1 if setting == x else -1
    lengths = (table["value"] - table["low"], table["high"] - table["value"])
    errors: dict[str, Any] = {"xerr" if setting == x else "yerr": lengths}
    across, up = (table["value"], table["_place"])[::order]
    drawn = ax.errorbar(across, up, **errors, fmt="o-", ms=3, capsize=2, **_OUTLINED)
    entries: list[tuple[Any, str]] = [(drawn, "threshold, 95% interval")]
    if np.isfinite(table["predicted"]).any():
        (law,) = ax.plot(*(table["predicted"], table["_place"])[::order], linestyle="--", linewidth=1.1, **_OUTLINED)
        entries.append((law, "predicted"))
    return entries
