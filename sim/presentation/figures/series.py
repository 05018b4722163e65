"""What the figures of a study share: its runs as series, their error bars, and the axis of a measure."""

import itertools
import math
from collections.abc import Iterator, Sequence
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from machines.errors import InputError
from sim.presentation.colours import LINE_COLOURS
from sim.presentation.figures import style
from sim.presentation.labels import setting_in_words, setting_label, setting_text
from sim.presentation.narration import in_seconds
from sim.records.run_record import about
from sim.records.values import SHARE

if TYPE_CHECKING:
    import pandas as pd

    from sim.statistics import Estimate

_MOST_SERIES = 14
GROWING: dict[str, Any] = {"marker": "o", "linestyle": "", "markersize": 10, "fillstyle": "none", "color": style.INK}
GROWING_NOTE = " A ring marks unstable runs, or starving jobs."
Columns = str | Sequence[str]


def all_series(runs: "pd.DataFrame", by: Columns) -> Iterator[tuple[str, "pd.DataFrame", dict[str, Any]]]:
    """Each group's label, runs and look. Dashes and markers differ too, so that colour is never the only sign."""
    from sim.statistics import groups

    columns = [by] if isinstance(by, str) else by
    looks = zip(*map(itertools.cycle, (LINE_COLOURS, ("-", "--", "-.", ":"), "osD^vP")), strict=False)
    found = groups(runs, columns)
    if len(columns) == 1:
        order = list(map(setting_text, values_of(runs, columns[0])))
        found.sort(key=lambda one: order.index(setting_text(one[0][0])))
    for (key, group), (colour, dashes, marker) in zip(found, looks, strict=False):
        label = style.literal(setting_label(dict(zip(columns, key, strict=True))), 70)
        yield label, group, {"color": colour, "linestyle": dashes, "marker": marker}


def first_series(runs: "pd.DataFrame", by: Columns) -> tuple[list[tuple[str, "pd.DataFrame", dict[str, Any]]], str]:
    series = list(all_series(runs, by))
    return series[:_MOST_SERIES], (
        f" Shows {_MOST_SERIES} of {len(series)} groups." if len(series) > _MOST_SERIES else ""
    )


def error_bars(estimates: Sequence["Estimate"]) -> tuple[np.ndarray, np.ndarray]:
    """Values and the lengths of their error bars. What is not finite is not drawn."""
    values, lows, highs = np.array([[one.value, one.low, one.high] for one in estimates]).T
    with np.errstate(invalid="ignore"):
        lengths = np.nan_to_num([values - lows, highs - values], posinf=0, neginf=0).clip(0)
    return np.where(np.isfinite(values), values, np.nan), lengths


def note_on_gaps(estimates: Sequence["Estimate"]) -> str:
    unreached = (
        " Where a point is missing, under half the runs got there."
        if any(e.value == math.inf for e in estimates)
        else ""
    )
    if any(e.missing for e in estimates):
        unreached += " A point is missing where some runs have no such value, or left jobs unfinished."
    return unreached + (
        " An interval with no upper bar is open." if any(e.value < e.high == math.inf for e in estimates) else ""
    )


def is_overloaded(runs: "pd.DataFrame", measure: str) -> bool:
    """Whether the measure is a flow time that would rise with a longer stream."""
    from sim.statistics.measures import is_unstable

    return about(measure).of_flow and is_unstable(runs)


def measure_axis(ax: Axes, which: str, runs: "pd.DataFrame", measure: str, logarithmic: bool = False) -> None:
    style.plain_ticks(ax, which, logarithmic, in_seconds(runs, measure))
    if about(measure).scale == SHARE:
        (ax.xaxis if which == "x" else ax.yaxis).set_major_formatter(PercentFormatter(1, is_latex=True))
    ax.grid(axis=which, color=style.GRID)  # type: ignore[arg-type]


def is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def values_of(runs: "pd.DataFrame", setting: str) -> list[Any]:
    """A setting's values: the numbers in rising order, and then the others as they come."""
    from sim.statistics import groups

    values = [value for (value,), _ in groups(runs, [setting])]
    return sorted(filter(is_number, values)) + [value for value in values if not is_number(value)]


def axis_label(runs: "pd.DataFrame", setting: str) -> str:
    return style.literal(setting_in_words(setting, runs.attrs.get("in_seconds", False)))


def swept_axis(ax: Axes, runs: "pd.DataFrame", setting: str, which: str = "x") -> dict[str, float]:
    """Lay out an axis, and return the place of each value by its text. A numeric axis has none for other values."""
    values = values_of(runs, setting)
    numbers = list(filter(is_number, values))
    if len(numbers) > 1:
        style.setting_axis(ax, numbers, axis_label(runs, setting), which)
        return {setting_text(value): float(value) for value in numbers}
    texts = list(map(setting_text, values))
    (ax.xaxis if which == "x" else ax.yaxis).set_ticks(range(len(texts)), [style.literal(text, 24) for text in texts])
    ax.set(**{f"{which}lim": (-0.4, len(texts) - 0.6), f"{which}label": axis_label(runs, setting)})
    return {text: float(place) for place, text in enumerate(texts)}


def refuse_trials(runs: "pd.DataFrame") -> None:
    if setting := runs.attrs.get("searched"):
        raise InputError(
            f"a search chose the {setting} of these runs itself, so their means say nothing. "
            "Draw figures.thresholds(found), or figures.thresholds(found, against=…) for a swept key"
        )
