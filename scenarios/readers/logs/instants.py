"""A column of instants: numbers, times of day, or dates and times."""

import re

import numpy as np

from machines.arrays import Floats, first_true
from machines.errors import InputError
from scenarios.readers import dates
from scenarios.readers.durations import SECONDS_IN
from scenarios.readers.layout import Layout, OddRowsError, read_numbers
from scenarios.readers.options import Reading

HOUR = SECONDS_IN["h"]
DAY = SECONDS_IN["d"]
_PACKED = re.compile(
    r"(19[7-9]\d|20\d\d)(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])"
    r"(?:[T _-]?([01]\d|2[0-3])(?:([0-5]\d)(?:([0-5]\d)\.?((?<=\.)\d+|\d{3})?)?)?Z?)?"
)
_TIME_OF_DAY = re.compile(r"([01]?\d|2[0-3]):[0-5]\d(:[0-5]\d([.,]\d+)?)?")
_SINCE_1970 = {"s": 1e9, "ms": 1e12, "us": 1e15, "ns": 1e18}  # in September 2001
_NO_YEAR = "the dates have no year, so the log is taken to span under a year, with a 29 February only if one occurs"
_OWN_FORMAT = ' in a known format; give the format, as in --dates "%d.%m.%Y %H:%M"'
_LONGEST_PAUSE = 300 * DAY * dates.MICROSECONDS  # A longer one shows that a reading takes days for years.
# What logs write for a number that was never set: -1, or the limits of the usual integers.
UNSET = {-1, *(sign * (2**bits - less) for sign in (1, -1) for bits in (31, 32, 63, 64) for less in (0, 1, 2))}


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
        moments = _moments(layout, columns, rows)
        return (moments - moments.min()).reshape(len(columns), -1) / dates.MICROSECONDS
    times = np.array([read_numbers(layout, rows, column, options) for column in columns])
    unknown = (times == -1) & (times[times < 0] == -1).all()  # which is how many logs say so
    for column, faults in zip(columns, unknown | ~(np.abs(times) < 1e300), strict=True):
        if faults.any():
            raise OddRowsError(layout, np.array(rows)[faults].tolist(), column, "is no instant")
    return times


def lenient_seconds(layout: Layout, cells: list[str]) -> Floats:
    """Dates as seconds since 1970 by the likeliest format. It is NaN for no date, and infinite for one never set."""
    moments = dates.readings(cells, layout.dates)[0].moments
    return np.where(dates.never_set(moments), np.inf, moments / dates.MICROSECONDS)


def _moments(layout: Layout, columns: list[int], rows: list[int]) -> Floats:
    def place(index: int) -> str:
        return layout.cite(rows[index % len(rows)], columns[index // len(rows)])

    cells = [cell for column in columns for cell in date_cells(layout, column, rows)]
    likeliest, *others = dates.readings(cells, layout.dates)
    if len(faults := np.flatnonzero(np.isnan(likeliest.moments))):
        fault = "is not a date and time" + (" like the others" if len(faults) < len(cells) else _OWN_FORMAT)
        raise OddRowsError(layout, np.array(rows)[faults % len(rows)].tolist(), columns[faults[0] // len(rows)], fault)
    if rivals := [other for other in others if _is_rival(other, likeliest, len(rows))]:
        choices = " or ".join(f"--dates {one.order or 'FORMAT'}" for one in (likeliest, *rivals))
        differs = int((rivals[0].moments != likeliest.moments).argmax())
        raise InputError(f"{place(differs)} may have the day or the month first, or the year; give {choices}")
    if not likeliest.has_years and _NO_YEAR not in layout.warnings:
        layout.warnings.append(_NO_YEAR)
    if (index := first_true(likeliest.zones != likeliest.zones[0])) is None:
        return likeliest.moments
    if "" in likeliest.zones or (offsets := dates.zone_offsets(likeliest)) is None:
        cause = "only one has a time zone" if "" in likeliest.zones else "write the zones as offsets, like +01:00"
        raise InputError(f"{place(index)} and {cells[0]!r} cannot be compared: {cause}")
    return likeliest.moments - offsets


def _is_rival(other: dates.Dates, likeliest: dates.Dates, rows: int) -> bool:
    """Whether another reading gives other gaps, and is ruled out neither by the rows' order nor by a pause."""
    both = other.moments, likeliest.moments
    in_order = [bool((np.diff(one[:rows]) >= 0).all() or (np.diff(one[:rows]) <= 0).all()) for one in both]
    pauses = [np.diff(np.sort(one)).max(initial=0) > _LONGEST_PAUSE for one in both]
    takes_days_for_years = pauses == [True, False] and "year-first" in (other.order, likeliest.order)
    return bool(np.ptp(both[0] - both[1]) > 0) and in_order != [False, True] and not takes_days_for_years


def date_cells(layout: Layout, column: int, rows: list[int]) -> list[str]:
    cells = layout.grid.column(column, rows)
    days = date_column_of(layout, column)
    return cells if days is None else list(map("{} {}".format, layout.grid.column(days, rows), cells))
