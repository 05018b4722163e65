"""Figures of a measure against the swept settings of a study."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from sim.presentation.figures import style
from sim.presentation.figures.drawing import ROWS, figure_of
from sim.presentation.figures.series import (
    GROWING,
    GROWING_NOTE,
    Columns,
    axis_label,
    error_bars,
    first_series,
    is_number,
    is_overloaded,
    measure_axis,
    note_on_gaps,
    refuse_trials,
    swept_axis,
    values_of,
)
from sim.presentation.labels import setting_text
from sim.presentation.narration import in_seconds, measure_label
from sim.records.run_record import about
from sim.records.values import SHARE
from sim.text import number, share_text, unit_for

if TYPE_CHECKING:
    import pandas as pd


@figure_of(*ROWS)
def trend(runs: "pd.DataFrame", x: str, measure: str = "median_time", by: Columns = (), ax: Axes | None = None) -> Axes:
    """A measure against one swept setting. Numbers get a numeric axis, which is logarithmic if they call for it.

    Args:
        runs: A row for each run, as in `Study.runs`.
        x: The swept setting.
        measure: "converged", "median_time", or any value of a run.
        by: The columns whose values tell the groups apart.
        ax: Where to draw. By default, on a new figure.

    Returns:
        The axes.
    """
    from sim.statistics import estimate, groups

    refuse_trials(runs)
    ax = style.axes(ax)
    series, note = first_series(runs, by)
    entries = list[Any]()
    seen = list[Any]()
    places = swept_axis(ax, runs, x)
    for label, group, look in series:
        cells = {setting_text(value): cell for (value,), cell in groups(group, [x])}
        estimates = {text: estimate(cell, measure) for text, cell in cells.items()}
        seen += estimates.values()
        for text in cells.keys() - places.keys():
            if math.isfinite(estimates[text].value):
                line = ax.axhline(estimates[text].value, color=look["color"], linestyle=(0, (1, 3)), linewidth=1.2)
                entries.append((line, ", ".join(filter(None, (label, _name_off_the_axis(x, text))))))
        if shown := [text for text in places if text in cells]:
            across = np.array([places[text] for text in shown])
            values, lengths = error_bars([estimates[text] for text in shown])
            drawn = ax.errorbar(across, values, lengths, markersize=4, capsize=2, **look)
            if any(growing := [is_overloaded(cells[text], measure) for text in shown]):
                ax.plot(across[growing], values[growing], **GROWING)
            entries += [(drawn, label)] if label else []
    if is_overloaded(runs, measure):
        note += GROWING_NOTE
    finite = [one.value for one in seen if math.isfinite(one.value)] or [0.0]
    wide = about(measure).scale != SHARE and 0 < 10 * min(finite) < max(finite)
    measure_axis(ax, "y", runs, measure, wide)
    ax.set_ylabel(style.literal(measure_label(measure, runs)) + (" (log scale)" if wide else ""))
    style.entitle(ax, "", f"With 95% intervals.{note_on_gaps(seen)}{note}")
    style.legend_below(ax, entries)
    return ax


def _name_off_the_axis(setting: str, text: str) -> str:
    return style.literal(f"without {setting}" if text == "–" else f"{setting} = {text}", 70)


@figure_of(*ROWS)
def heat_map(runs: "pd.DataFrame", x: str, y: str, measure: str = "converged", ax: Axes | None = None) -> Axes:
    """A measure over two swept settings. Runs that differ in other settings are pooled.

    Args:
        runs: A row for each run, as in `Study.runs`.
        x: The setting that goes across.
        y: The one that goes down.
        measure: "converged", "median_time", or any value of a run.
        ax: Where to draw. By default, on a new figure.

    Returns:
        The axes.
    """
    from sim.statistics import estimate, groups

    refuse_trials(runs)
    columns, rows = (list(map(setting_text, values_of(runs, name))) for name in (x, y))
    ax = style.axes(ax, 8, min(8.0, 2.2 + 0.45 * len(rows)))
    values = np.full((len(rows), len(columns)), np.nan)
    for (across, down), cell in groups(runs, [x, y]):
        values[rows.index(setting_text(down)), columns.index(setting_text(across))] = estimate(cell, measure).value
    share = about(measure).scale == SHARE
    label = style.literal(measure_label(measure, runs))
    if in_seconds(runs, measure):
        size, unit = unit_for(values[np.isfinite(values)].max(initial=0.0))
        values = values / size
        label = f"{label} ({unit})"
    image = ax.imshow(
        np.ma.masked_invalid(values), "cividis", aspect="auto", vmin=0 if share else None, vmax=share or None
    )
    ax.figure.colorbar(
        image, ax=ax, label=label, format=PercentFormatter(1, is_latex=True) if share else None, fraction=0.05, pad=0.02
    )
    room = style.points(ax)[0] / len(columns)
    for (row, column), value in np.ndenumerate(values) if room > 30 and len(rows) <= 20 else ():
        text = "not\nreached" if value == math.inf else number(value, 3)
        if share and math.isfinite(value):
            text = f"{share_text(value, 0)}%"
        dark = math.isfinite(value) and float(np.asarray(image.norm(value))) < 0.55
        ax.text(column, row, text, ha="center", va="center", fontsize=8.5, color="white" if dark else "black")
    slant: dict[str, Any] = {"rotation": 35, "ha": "right"} if 6 * max(map(len, columns)) > room else {}
    ax.set_xticks(range(len(columns)), [style.literal(text, 28) for text in columns], **slant)
    ax.set_yticks(range(len(rows)), [style.literal(text, 28) for text in rows])
    ax.set(xlabel=axis_label(runs, x), ylabel=axis_label(runs, y))
    growing = [key for key, cell in groups(runs, [x, y]) if is_overloaded(cell, measure)]
    for across, down in growing:
        ax.plot(columns.index(setting_text(across)) + 0.38, rows.index(setting_text(down)), "o", color="w", mec="k")
    notes = [f"The values of {name} are in order, but not to scale." for name in (x, y) if _is_uneven(runs, name)]
    notes += ["A dot marks unstable runs, or starving jobs."] if growing else []
    style.entitle(ax, label.capitalize(), " ".join(notes))
    return ax


def _is_uneven(runs: "pd.DataFrame", setting: str) -> bool:
    steps = np.diff(list(filter(is_number, values_of(runs, setting))))
    return len(steps) > 1 and not np.allclose(steps, steps[0], atol=0)
