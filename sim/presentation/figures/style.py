"""What all figures share: colours, labels, titles, legends and saving."""

import math
import textwrap
from collections.abc import Callable, Sequence
from functools import wraps
from typing import Any, ParamSpec

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.ticker import (
    FixedFormatter,
    FixedLocator,
    FuncFormatter,
    LogLocator,
    MaxNLocator,
    NullFormatter,
    NullLocator,
)
from matplotlib.transforms import ScaledTranslation

from machines.errors import InputError, require_number
from sim.presentation.colours import JOB_COLOURS
from sim.records.run_record import RunRecord
from sim.text import number, printable, unit_for

_JOBS = to_rgba_array(list(JOB_COLOURS))
Legend = list[tuple[Any, str]]
_ROUND_DURATIONS = {
    size * count: f"{count:,g} {unit}".replace("1 days", "1 day")
    for size, unit, counts in (
        (1, "s", (0.001, 0.01, 0.1, 1, 3, 10)),
        (60, "min", (1, 3, 10, 30)),
        (3600, "h", (1, 3, 10)),
        (86400, "days", (1, 3, 10, 30, 100, 300, 1000, 3000, 10_000, 100_000)),
    )
    for count in counts
}
_Arguments = ParamSpec("_Arguments")
INK = "#222222"
FAINT = "#6b6b6b"
GRID = "#e6e6e6"


def job_colours(jobs: Any) -> Any:
    return _JOBS[np.asarray(jobs) % len(_JOBS)]


def literal(text: object, most: int = 200) -> str:
    """A user's text, kept from being read as mathematics or as a hidden legend entry."""
    shown = printable(str(text)).replace("\n", " ")
    shown = shown if len(shown) <= most else shown[: most - 1] + "…"
    return ("\u200b" if shown.startswith("_") else "") + shown.replace("$", r"\$")


def name_of(index: int, names: Sequence[str] | None) -> str:
    """A job's or machine's name, or its number if it has none that the font can show."""
    name = names[index] if names else ""
    font = get_font(findfont(FontProperties()))
    return literal(name, 28) if name and all(font.get_char_index(ord(char)) for char in printable(name)) else str(index)


def new_figure(width: float, height: float) -> Figure:
    """A figure that pyplot does not know, so that it opens no window and needs no closing."""
    return Figure((width, height), layout="constrained")


def new_axes(width: float, height: float, rows: int = 1, columns: int = 1, **shared: Any) -> list[Axes]:
    import matplotlib.pyplot as plt

    grid = plt.subplots(rows, columns, figsize=(width, height), layout="constrained", squeeze=False, **shared)[1]
    return list(grid.flat)


def axes(ax: Axes | None, width: float = 8, height: float = 4.5) -> Axes:
    ax = new_axes(width, height)[0] if ax is None else ax
    ax.spines[["top", "right"]].set_visible(False)
    ax.set_axisbelow(True)
    return ax


def _font_scale(ax: Axes) -> float:
    return vars(ax).get("font_scale", 1.0)


def _fitted(lay_out: Callable[_Arguments, None]) -> Callable[_Arguments, None]:
    """For a function of axes whose work depends on their size. They keep its arguments, for `resizing.py`."""

    @wraps(lay_out)
    def remembering(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> None:
        ax, *rest = arguments
        lay_out(*arguments, **keywords)
        vars(ax).setdefault("fitted", {})[lay_out.__name__] = rest

    return remembering


def points(ax: Axes) -> tuple[float, float]:
    """About how wide and high the axes are, in points of the usual fonts."""
    scale = 72 / ax.figure.dpi / _font_scale(ax)
    return float(ax.bbox.width * scale), float(ax.bbox.height * scale)


@_fitted
def entitle(ax: Axes, title: str, note: str = "") -> None:
    """A title over a smaller note. Both are plain text, wrapped to the axes' width."""
    width = points(ax)[0]
    lines = [literal(line) for line in textwrap.wrap(note, max(20, int(width / 4.7)))]
    heading = "\n".join(literal(line) for line in textwrap.wrap(title, max(20, int(width / 5.8))))
    ax.set_title(heading, loc="left", y=1.0, fontsize=11, pad=(7 + 10.8 * len(lines)) * _font_scale(ax))
    for earlier in [text for text in ax.texts if text.get_gid() == "note"]:
        earlier.remove()
    above = ax.transAxes + ScaledTranslation(0, 4 / 72, ax.figure.dpi_scale_trans)
    ax.text(0, 1, "\n".join(lines), transform=above, va="bottom", fontsize=8.5, color=FAINT, gid="note")


@_fitted
def legend_below(ax: Axes, entries: Sequence[tuple[Any, str]]) -> None:
    """A legend under the axis label, where it hides nothing."""
    if entries:
        handles, labels = zip(*entries, strict=True)
        columns = max(1, int(points(ax)[0] / (38 + 4.7 * max(map(len, labels)))))
        if sum(38 + 4.7 * len(label) for label in labels) < points(ax)[0]:
            columns = len(labels)
        below = ax.transAxes + ScaledTranslation(0, -0.08 - 0.39 * _font_scale(ax), ax.figure.dpi_scale_trans)
        place: dict[str, Any] = {
            "loc": "upper left",
            "bbox_to_anchor": (0, 0),
            "bbox_transform": below,
            "borderaxespad": 0,
        }
        legend = ax.legend(handles, labels, ncols=columns, frameon=False, fontsize=8.5, columnspacing=1.2, **place)
        vars(legend)["rows"] = math.ceil(len(labels) / columns)


def _tick(value: float, short: bool) -> str:
    return f"{value:.4g}".replace("e+0", "e").replace("e+", "e") if short and value >= 1e4 else number(value)


def plain_ticks(ax: Axes, which: str, logarithmic: bool = False, in_seconds: bool = False) -> None:
    """Ticks as whole numbers, with no factor in a corner. Set the limits or draw the data first."""
    axis = ax.xaxis if which == "x" else ax.yaxis
    if logarithmic:
        (ax.set_xscale if which == "x" else ax.set_yscale)("log")
    low, high = sorted(axis.get_view_interval())
    width, height = points(ax)
    if in_seconds and high >= 120:
        _duration_ticks(axis, low, high, logarithmic, max(3, int(width / 48 if which == "x" else height / 30)))
        return
    long = 1e5 if which == "x" and width < 200 else 1e8  # an axis that reaches so far gets exponents
    widest = _tick(float(f"{high:.1g}"), high >= long)
    room = width / (22 + 5.5 * len(widest)) if which == "x" else height / 30  # in ticks
    if logarithmic and high > 6 * low:
        each_decade = room / math.log10(high / low)
        steps = (1, 2, 5) if each_decade > 2.6 else (1, 3) if each_decade > 1.7 or high < 20 * low else (1,)
        axis.set_major_locator(LogLocator(subs=steps, numticks=max(3, int(room))))
    else:
        axis.set_major_locator(MaxNLocator(max(3, min(8, int(room))), steps=[1, 2, 5, 10]))
    axis.set_minor_formatter(NullFormatter())
    axis.set_major_formatter(FuncFormatter(lambda value, _: _tick(value, max(axis.get_view_interval()) >= long)))


def setting_axis(ax: Axes, values: Sequence[float], label: str, which: str = "x") -> None:
    """An axis for the values of a numeric setting. It is logarithmic if they are spread more evenly there."""
    axis = ax.xaxis if which == "x" else ax.yaxis
    set_scale = ax.set_xscale if which == "x" else ax.set_yscale
    ordered = np.unique(values)
    positive = ordered[ordered > 0]
    is_wide = len(positive) > 2 and ordered[0] >= 0 and positive[-1] >= 8 * positive[0]
    if is_wide and _unevenness(np.log(positive)) < _unevenness(positive):
        if ordered[0] > 0:
            set_scale("log")
        else:  # A straight piece leads from 0 to the least positive value.
            set_scale("symlog", linthresh=positive[0], linscale=0.4)
        label += ", log scale" if ordered[0] > 0 else f", log scale from {number(positive[0])}"
    scale = axis.get_transform()
    places = scale.transform(ordered)
    span = np.ptp(places) or 1.0
    ax.set(**{f"{which}lim": scale.inverted().transform(np.array([places[0] - span / 25, places[-1] + span / 25]))})
    texts = [number(value, 4) for value in ordered]
    width, height = points(ax)
    room = span * ((8 + 6 * max(map(len, texts))) / width if which == "x" else 14 / height)  # that a label takes
    shown = [0]
    for index, place in enumerate(places):
        if place - places[shown[-1]] >= room:
            shown.append(index)
    axis.set_ticks(ordered[shown], [texts[index] for index in shown])
    axis.set_minor_locator(NullLocator())
    axis.set_label_text(label)


def _unevenness(places: Any) -> float:
    return float(np.diff(places).max() / np.diff(places).min())


def _duration_ticks(axis: Axis, low: float, high: float, logarithmic: bool, room: int) -> None:
    """At round numbers of minutes, hours or days. Each names its unit."""
    size, unit = unit_for(high)
    if logarithmic and high > 6 * low:
        shown = [value for value in _ROUND_DURATIONS if low <= value <= high]
        shown = shown[:: math.ceil(len(shown) / room) or 1]
        axis.set_major_locator(FixedLocator(shown))
        axis.set_major_formatter(FixedFormatter([_ROUND_DURATIONS[value] for value in shown]))
    else:
        axis.set_major_locator(_ScaledLocator(size, min(8, room)))
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{number(value / size)} {unit}" if value else "0"))
    axis.set_minor_locator(NullLocator())


class _ScaledLocator(MaxNLocator):
    def __init__(self, size: float, count: int) -> None:
        super().__init__(count, steps=[1, 2, 5, 10])
        self.size = size

    def tick_values(self, vmin: float, vmax: float) -> Any:
        return np.asarray(super().tick_values(vmin / self.size, vmax / self.size)) * self.size


def gain_axis(ax: Axes, gains: Any) -> None:
    """Percentages on a log scale that ends in a straight piece, so that both 0.1% and 0 show."""
    positive = gains[gains > 0]
    least = 10.0 ** max(-4, min(-2, math.floor(math.log10(positive.min())))) if len(positive) else 0.01
    ax.set_yscale("symlog", linthresh=least, linscale=0.4)
    ticks = [0, *(10.0**power for power in range(round(math.log10(least)), 1))]
    ax.set_yticks(ticks, [f"{100 * tick:g}%" for tick in ticks])
    ax.yaxis.set_minor_locator(NullLocator())
    ax.set_ylim(-0.15 * least, 1.3)
    ax.grid(axis="y", color=GRID)


def checked_window(window: Any, usual: tuple[float, float]) -> tuple[float, float]:
    if window is None:
        return usual
    if np.shape(window) != (2,):
        raise InputError(f"window must be two times, as in (0, 20), not {window!r}")
    start = require_number("the window's start", window[0], -math.inf)
    return start, require_number("the window's end", window[1], start, above=True)


def require_trace(run: RunRecord) -> None:
    if not isinstance(run, RunRecord):
        raise InputError(f"only a run can be drawn so, not a value of the type {type(run).__name__}")
    if not run.jobs:
        raise InputError("this run has no job yet, so there is nothing to draw")
    if not run.recorded:
        raise InputError("this run was made with record=False, so it has no trace to draw")
