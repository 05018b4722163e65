"""A column of instants: numbers, durations, or dates and times."""

import re
import warnings
from typing import TYPE_CHECKING

import numpy as np

from machines.arrays import Floats, first_true
from machines.errors import InputError
from scenarios.readers.layout import Layout
from scenarios.readers.numbers import is_date, read_block
from scenarios.readers.options import Reading

if TYPE_CHECKING:
    import pandas as pd

_EPOCH = 1e6  # numbers that start later than this count from some other day
_SERIALS = 32_874, 54_789  # the years 1990 to 2050, as a spreadsheet numbers their days
_YEAR_LAST = re.compile(r"(\d{1,2})[/.-](\d{1,2})[/.-](\d{4}|\d{2})(?!\d),?(.*)")
_ZONE = re.compile(r":\d\d(\.\d+)? ?(Z|UTC|GMT|[-+]\d\d(:?\d\d)?)$")
_SINCE_1970 = {"s": 1e9, "ms": 1e12, "us": 1e15, "ns": 1e18}  # in September 2001


def read_instants(layout: Layout, columns: list[int], rows: list[int], options: Reading) -> Floats:
    """These rows of each of the columns. Dates become seconds from the first."""
    dated = [layout.holds_dates(column) for column in columns]
    if any(dated) and not all(dated):
        names = " and ".join(repr(layout.name(column)) for column in columns)
        raise InputError(f"{names} cannot be compared: only one holds dates")
    if all(dated):
        moments = _moments(layout, columns, rows, options.dates)
        return np.array((moments - moments.min()).total_seconds(), dtype=float).reshape(len(columns), -1)
    times = np.array([read_block(layout.grid, rows, [column], options, layout.warnings)[:, 0] for column in columns])
    unknown = (times == -1) & (times[times < 0] == -1).all()  # which is how many logs say so
    if (faults := np.argwhere(unknown | ~(np.abs(times) < 1e300))).size:
        column, row = faults[0]
        advice = f"mend it, or give --skip-row {layout.grid.numbers[rows[row]]}"
        raise InputError(f"{layout.cite(rows[row], columns[column])} is no instant; {advice}")
    return times


def from_first(layout: Layout, column: int, arrivals: Floats) -> Floats:
    """Dates count from the first, and so do the numbers of a clock that began long ago, or only after it."""
    first = layout.grid.row(layout.rows[int(arrivals.argmin())])[column]
    if layout.holds_dates(column) or not 0 <= arrivals.min() < _EPOCH:
        layout.warnings.append(f"time 0 is the first arrival, {first}")
        return arrivals - arrivals.min()
    if _SERIALS[0] < arrivals.min() < arrivals.max() < _SERIALS[1] and np.ptp(arrivals) < 4000 and (arrivals % 1).any():
        layout.warnings.append(
            f"arrivals such as {first} are not taken for dates. If they are a spreadsheet's, which count days, "
            "give --arrival-unit d"
        )
    return arrivals


def clock_unit(layout: Layout, column: int) -> str | None:
    """The unit of a column that tells the calendar's time: dates, or numbers that count from 1970."""
    if layout.holds_dates(column):
        return "s"
    cells = layout.given(column)
    numbers = [float(cell) for cell in cells if re.fullmatch(r"\d{10,19}(\.\d*)?", cell)]
    if 2 * len(numbers) <= len(cells):
        return None
    return next((unit for unit, low in _SINCE_1970.items() if low <= min(numbers) <= max(numbers) < 2.5 * low), None)


def _moments(layout: Layout, columns: list[int], rows: list[int], order: str | None) -> "pd.DatetimeIndex":
    def place(index: int) -> str:
        return layout.cite(rows[index % len(rows)], columns[index // len(rows)])

    cells = [cell for column in columns for cell in layout.grid.column(column, rows)]
    zoned = np.array([_ZONE.search(cell) is not None for cell in cells])
    if (index := first_true(zoned != zoned[0])) is not None:
        raise InputError(f"{place(index)} and {cells[0]!r} cannot be compared: only one has a time zone")
    orders = [order] if order else ["day-first", "month-first"] if _YEAR_LAST.match(cells[0]) else [None]
    readings = [_parsed([_year_first(cell, one) for cell in cells] if one else cells) for one in orders]
    whole = [moments for moments in readings if not moments.hasnans]
    if not whole:
        raise InputError(f"{place(max(int(moments.isna().argmax()) for moments in readings))} is not a date and time")
    if len(whole) > 1 and not (whole[0] - whole[0][0]).equals(whole[1] - whole[1][0]):
        raise InputError(
            f"{place(int((whole[0] != whole[1]).argmax()))} may have the day or the month first; "
            "give --dates day-first or --dates month-first"
        )
    return whole[0]


def _year_first(cell: str, order: str) -> str:
    if not (match := _YEAR_LAST.fullmatch(cell)):
        return cell
    first, second, year, rest = match.groups()
    day, month = (first, second) if order == "day-first" else (second, first)
    year = year if len(year) == 4 else ("19" if year >= "69" else "20") + year
    return f"{year}-{month:0>2}-{day:0>2}{rest}" if int(month) <= 12 else "no such month"


def _parsed(cells: list[str]) -> "pd.DatetimeIndex":
    """NaT where a cell is no date. The quick way takes ISO 8601, and the slow one the rest, such as "3:00 PM"."""
    import pandas as pd

    moments = pd.to_datetime(cells, format="ISO8601", utc=True, errors="coerce")
    if not moments.hasnans:
        return moments
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        dated = [cell if is_date(cell) and not _YEAR_LAST.match(cell) else "" for cell in cells]
        return pd.to_datetime(dated, format="mixed", utc=True, errors="coerce", yearfirst=True)
