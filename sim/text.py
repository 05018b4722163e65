"""Numbers, labels and tables as text or JSON. Every layer may use these."""

import decimal
import html
import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from machines.instance import Instance

Rows = list[tuple[str, str]]
INTERVALS = "± and brackets give 95% confidence intervals."
_UNITS = {"days": 86400.0, "h": 3600.0, "min": 60.0}


_AS_A_GRID = '"font-family:monospace;white-space:pre;overflow-x:auto"'  # which a notebook's own style would undo


class Displayed(ABC):
    """A result that shows as a title over labelled rows."""

    @abstractmethod
    def _title(self) -> str: ...

    @abstractmethod
    def _rows(self) -> Rows: ...

    def __repr__(self) -> str:
        return as_text(self._title(), self._rows())

    def _repr_html_(self) -> str:
        def cell(tag: str, text: str) -> str:
            content = f"<pre style={_AS_A_GRID}>{html.escape(text)}</pre>" if "\n" in text else html.escape(text)
            return f'<{tag} style="text-align:left;vertical-align:top">{content}</{tag}>'

        rows = "".join(f"<tr>{cell('th', label)}{cell('td', text)}</tr>" for label, text in self._rows())
        # The classes keep a notebook from reading dollar signs in names as mathematics.
        opening = '<div class="tex2jax_ignore mathjax_ignore">'
        return f"{opening}<b>{html.escape(self._title())}</b><table>{rows}</table></div>"


def as_text(title: str, rows: Rows) -> str:
    """A row with no label has the whole width."""
    width = max((len(label) for label, _ in rows), default=0)
    indent = "\n" + " " * (width + 4)
    lines = [f"  {label:<{width}}  " + text.replace("\n", indent) if label else f"\n{text}" for label, text in rows]
    return printable("\n".join([title, *lines]))


def printable(text: str) -> str:
    """Text without the control characters that a name could use to steer a terminal."""
    return "".join(char if char.isprintable() or char == "\n" else " " for char in text)


def number(value: float | None, digits: int = 6) -> str:
    """A number to `digits` significant digits, with whole numbers in full while they are short enough to read."""
    if value is None or math.isnan(value):
        return "–"
    return f"{value:,.0f}" if 10 ** (digits - 1) <= abs(value) < 1e12 else f"{value:,.{digits}g}"


def with_interval(value: float, low: float, high: float, unit: str = "") -> tuple[str, str]:
    """A value and its interval, both rounded to the digits that the interval supports. The interval may be empty.

    However wide the interval is, the value keeps two digits, and no end is rounded to 0.
    """
    margin = max(value - low, high - value)
    if not (math.isfinite(value) and 1e-9 * abs(value) < margin < math.inf):
        span = f"[{number(low, 4)}, ∞]" if math.isfinite(low) and high == math.inf else ""
        return number(float(f"{value:.4g}"), 4) + unit, span
    margins_place = _first_place(margin / 2.5)  # The margin keeps one digit, or two if it begins with 1 or 2.
    place = margins_place
    if value:
        place = min(max(place, _first_place(value) - 3), _first_place(value) - 1)
    ends_place = max(place, margins_place - 1)
    shown = _rounded_at(value, place) + unit
    if abs((value - low) - (high - value)) < 0.01 * margin:
        return shown, f"± {_rounded_at(max(margin, 10.0**ends_place), ends_place)}"
    ends = (_rounded_at(end, min(ends_place, _first_place(end)) if end else 0) for end in (low, high))
    return shown, f"[{', '.join(ends)}]"


def _first_place(value: float) -> int:
    """The power of ten of a number's first digit."""
    return math.floor(math.log10(abs(value)))


def _rounded_at(value: float, place: int) -> str:
    return f"{round(value, -place) + 0.0:,.{max(0, -place)}f}" if -8 < place < 10 else f"{value:.3g}"


def rounded_down(value: float, digits: int) -> float:
    """For a lower bound, which rounding must not raise. An error in the last bits does not lower it."""
    if not math.isfinite(value):
        return value
    return float(decimal.Context(digits, decimal.ROUND_FLOOR).create_decimal(f"{value:.12g}"))


def unit_for(seconds: float) -> tuple[float, str]:
    """The greatest unit of which this is at least 2, as its seconds and its name."""
    return next(((size, name) for name, size in _UNITS.items() if abs(seconds) >= 2 * size), (1.0, "s"))


def duration(value: float | None, in_seconds: bool, digits: int = 6, is_lower_bound: bool = False) -> str:
    """A time: as a plain number, or as one that a person can read if it is known to be `in_seconds`."""
    if value is None or not math.isfinite(value):
        return number(value, digits)
    unit = ""
    if in_seconds:
        size, name = unit_for(value)
        value = value / size
        unit = f" {name}"
        digits = min(digits, 4)
    if is_lower_bound and value > 0:
        whole_digits = _first_place(value) + 1 if value < 1e12 else 0  # which `number` shows in full
        value = rounded_down(value, max(digits, whole_digits))
    return number(value, digits) + unit


def percent(part: float) -> str:
    """To three digits, and never rounded up to the whole."""
    return f"{number(100 * (min(part, 0.999) if part < 1 else part), 3)}%"


def share_text(part: float, decimals: int) -> str:
    """A share as a number of per cent. It gets more decimals if these would make it read as none or as all."""
    while decimals < 6 and 1e-8 < part < 1 - 1e-8 and round(100 * part, decimals) in (0, 100):
        decimals += 1
    return f"{100 * part:.{decimals}f}"


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def some(names: Sequence[str], between: str = ", ", most: int = 6) -> str:
    """The first of these names, and how many others there are."""
    rest = len(names) - most
    return between.join(names) if rest < 2 else f"{between.join(names[:most])} and {rest} others"


def named(index: int, names: Sequence[str] | None) -> str:
    return f"{index} {names[index]}".replace("\n", " ") if names else str(index)


def listed(assignment: Sequence[int] | np.ndarray, most: int = 40) -> str:
    """An assignment as the command line takes it."""
    return ",".join(map(str, assignment[:most])) + (",…" if len(assignment) > most else "")


def grid(header: Sequence[str], rows: Sequence[Sequence[str]], left: int = 1) -> str:
    """A text table. The first `left` columns are set to the left, and the others to the right."""
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    return "\n".join(
        "  ".join(
            cell.ljust(width) if index < left else cell.rjust(width)
            for index, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in (header, *rows)
    )


def plain(value: Any) -> Any:
    """`value` in forms that strict JSON can hold. A number that is not finite becomes None."""
    if isinstance(value, np.ndarray):
        return value.tolist() if value.dtype.kind != "f" else np.where(np.isfinite(value), value, None).tolist()  # type: ignore[call-overload]
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {key: plain(entry) for key, entry in value.items()}
    return [plain(entry) for entry in value] if isinstance(value, list | tuple) else value


def mechanism_label(name: str, d: int | None) -> str:
    return name if d is None else f"{name} (d = {d})"


def game_label(instance: Instance, mechanism: str, d: int | None) -> str:
    size = f"{counted(instance.jobs, 'job')} × {counted(instance.machines, 'machine')}"
    return f"{mechanism_label(mechanism, d)} on {f'{instance.name}, ' if instance.name else ''}{size}"
