"""A column of instants: numbers, times of day, or dates and times."""

import re
import warnings
from typing import TYPE_CHECKING

import numpy as np

from machines.arrays import Floats, first_true
from machines.errors import InputError
from scenarios.readers.durations import SECONDS_IN
from scenarios.readers.layout import Layout, OddRowsError, read_numbers
from scenarios.readers.logs.yearless import NO_YEAR, with_years
from scenarios.readers.numbers import YEARLESS, is_date
from scenarios.readers.options import Reading

if TYPE_CHECKING:
    import pandas as pd

HOUR, DAY = SECONDS_IN["h"], SECONDS_IN["d"]
_YEAR_LAST = re.compile(r"(\d{1,2})[/.-](\d{1,2})[/.-](\d{4}|\d{2})(?!\d),?(.*)")
_PACKED = re.compile(
    r"(19[7-9]\d|20\d\d)(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])"
    r"(?:[T _-]?([01]\d|2[0-3])(?:([0-5]\d)(?:([0-5]\d)\.?((?<=\.)\d+|\d{3})?)?)?Z?)?"
)
_TIME_OF_DAY = re.compile(r"([01]?\d|2[0-3]):[0-5]\d(:[0-5]\d([.,]\d+)?)?")
_ZONE = re.compile(r":\d\d(\.\d+)? ?(Z|UTC|GMT|[-+]\d\d(:?\d\d)?)$")
_SINCE_1970 = {"s": 1e9, "ms": 1e12, "us": 1e15, "ns": 1e18}  # in September 2001
_DATE_ORDERS = ("day-first", "month-first")


def is_dated(layout: Layout, column: int) -> bool:
    """Whether a column holds dates, with marks or without them, as in 20240301085950."""
    cells = [cell for cell in layout.given(column) if cell not in ("0", "-1")]
    is_packed = bool(cells) and len(set(map(len, cells))) == 1 and all(map(_PACKED.fullmatch, cells))
    return is_packed or layout.holds_dates(column)


def holds_times_of_day(layout: Layout, column: int) -> bool:
    return bool(layout.given(column)) and all(map(_TIME_OF_DAY.fullmatch, layout.given(column)))


def midnights_in(times_of_day: Floats) -> np.ndarray | None:
    """Which steps from one time to the next pass midnight. None unless some do, and the times rise otherwise."""
    steps = np.diff(times_of_day)
    midnights = steps < -DAY / 2
    return midnights if midnights.any() and (steps[~midnights] > -HOUR).all() else None


def date_column_of(layout: Layout, column: int) -> int | None:
    """The column of bare dates that stands just before a column of times of day, if there is one."""
    if column - 1 not in layout.columns or not holds_times_of_day(layout, column):
        return None
    has_bare_dates = layout.holds_dates(column - 1) and not any(":" in cell for cell in layout.given(column - 1))
    return column - 1 if has_bare_dates else None


def calendar_unit(layout: Layout, column: int) -> str | None:
    """The unit of a column that tells the calendar's time: dates, or numbers that count from 1970."""
    if is_dated(layout, column):
        return "s"
    cells = [cell for cell in layout.given(column) if cell not in ("0", "-1")]
    numbers = [float(cell) for cell in cells if re.fullmatch(r"\d{10,19}(\.\d*)?", cell)]
    if 2 * len(numbers) <= len(cells):
        return None
    return next((unit for unit, low in _SINCE_1970.items() if low <= min(numbers) <= max(numbers) < 2.5 * low), None)


def read_instants(layout: Layout, columns: list[int], rows: list[int], options: Reading) -> Floats:
    """These rows of each of the columns. Dates become seconds from the first."""
    dated = [is_dated(layout, column) or date_column_of(layout, column) is not None for column in columns]
    if any(dated) and not all(dated):
        names = " and ".join(repr(layout.name(column)) for column in columns)
        raise InputError(f"{names} cannot be compared: only one holds dates")
    if all(dated):
        moments = _moments(layout, columns, rows, options.dates)
        return np.array((moments - moments.min()).total_seconds(), dtype=float).reshape(len(columns), -1)
    times = np.array([read_numbers(layout, rows, column, options) for column in columns])
    unknown = (times == -1) & (times[times < 0] == -1).all()  # which is how many logs say so
    for column, faults in zip(columns, unknown | ~(np.abs(times) < 1e300), strict=True):
        if faults.any():
            raise OddRowsError(layout, np.array(rows)[faults].tolist(), column, "is no instant")
    return times


def lenient_seconds(cells: list[str]) -> Floats:
    """Dates as seconds since 1970, and NaN for other cells. The order of day and month is the likelier one."""
    moments = min(_readings(cells, None).values(), key=lambda one: (one.isna().sum(), one.max() - one.min()))
    return np.where(moments.isna(), np.nan, moments.as_unit("us").asi8 / 1e6)


def _moments(layout: Layout, columns: list[int], rows: list[int], order: str | None) -> "pd.DatetimeIndex":
    def place(index: int) -> str:
        return layout.cite(rows[index % len(rows)], columns[index // len(rows)])

    cells = [cell for column in columns for cell in _date_cells(layout, column, rows)]
    readings = _readings(cells, order)
    if _have_no_year(cells) and NO_YEAR not in layout.warnings:
        layout.warnings.append(NO_YEAR)
    whole = {order: moments for order, moments in readings.items() if not moments.hasnans}
    if not whole:
        faults = np.flatnonzero(min((moments.isna() for moments in readings.values()), key=np.sum))
        odd_rows = np.array(rows)[faults % len(rows)].tolist()
        raise OddRowsError(layout, odd_rows, columns[faults[0] // len(rows)], "is not a date and time")
    if len(set(map(len, cells))) > 1 or _ZONE.search(cells[0]):
        zoned = np.array([_ZONE.search(cell) is not None for cell in cells])
        if (index := first_true(zoned != zoned[0])) is not None:
            raise InputError(f"{place(index)} and {cells[0]!r} cannot be compared: only one has a time zone")
    likelier, *others = sorted(whole, key=lambda order: whole[order].max() - whole[order].min())
    for other in others:
        if not (whole[other] - whole[other][0]).equals(whole[likelier] - whole[likelier][0]):
            raise InputError(
                f"{place(int((whole[other] != whole[likelier]).argmax()))} may have the day or the month first; "
                f"give --dates {likelier} or --dates {other}"
            )
    return whole[likelier]


def _date_cells(layout: Layout, column: int, rows: list[int]) -> list[str]:
    cells, dates = layout.grid.column(column, rows), date_column_of(layout, column)
    return cells if dates is None else list(map("{} {}".format, layout.grid.column(dates, rows), cells))


def _readings(cells: list[str], order: str | None) -> dict[str | None, "pd.DatetimeIndex"]:
    """The cells as dates, for each order of day and month that they may have."""
    orders = [order] if order else _DATE_ORDERS
    if _have_no_year(cells):
        return {one: _parsed(with_years(cells, one)) for one in orders}
    if any(map(_YEAR_LAST.match, cells[:1000])):
        return {one: _parsed([_year_first(cell, one) for cell in cells]) for one in orders}
    return {None: _parsed(list(map(_unpacked, cells)) if any(map(_PACKED.fullmatch, cells[:1000])) else cells)}


def _have_no_year(cells: list[str]) -> bool:
    return any(YEARLESS.fullmatch(cell) and not _YEAR_LAST.match(cell) for cell in cells[:1000])


def _unpacked(cell: str) -> str:
    match = _PACKED.fullmatch(cell)
    return "{}-{}-{}T{}:{}:{}.{}".format(*match.groups("00")) if match else ""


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
