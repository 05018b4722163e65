"""A column of arrivals: numbers, durations, or dates and times."""

import re
import warnings
from typing import TYPE_CHECKING

import numpy as np

from machines.arrays import Floats
from machines.errors import InputError
from scenarios.readers.layout import Layout
from scenarios.readers.numbers import read_block
from scenarios.readers.options import Reading

if TYPE_CHECKING:
    import pandas as pd

_EPOCH = 1e6  # numbers that start later than this count from some other day
_SERIALS = 32_874, 54_789  # the years 1990 to 2050, as a spreadsheet numbers their days
_YEAR_LAST = re.compile(r"(\d{1,2})[/.-](\d{1,2})[/.-](\d{4}|\d{2})(?!\d),?(.*)")
_ZONE = re.compile(r":\d\d(\.\d+)? ?(Z|UTC|GMT|[-+]\d\d(:?\d\d)?)$")
_DATE = re.compile(r"\d{4}[-/.]\d{1,2}[-/.]\d|\d{1,2}[/.-]\d{1,2}[/.-]\d\d|(?=.*\d{4}).*[A-Za-z]{3}")


def read_arrivals(layout: Layout, column: int, options: Reading) -> Floats:
    """Dates become seconds from the first. So do the numbers of a clock that began long ago."""
    cells = layout.cells(column)
    if _DATE.match(cells[0]):
        moments = _moments(layout, column, cells, options.dates)
        layout.warnings.append(f"time 0 is the first arrival, {cells[int(moments.argmin())]}, and times are in seconds")
        return np.array((moments - moments.min()).total_seconds(), dtype=float)
    times = read_block(layout.grid, layout.rows, [column], options, layout.warnings)[:, 0]
    for index in np.flatnonzero(~((times >= 0) & (times < 1e300)))[:1]:
        raise InputError(f"{layout.grid.place(layout.rows[index], column)}: {cells[index]!r} is no time of arrival")
    if _SERIALS[0] < times.min() < times.max() < _SERIALS[1] and np.ptp(times) < 4000 and (times % 1).any():
        layout.warnings.append(
            f"arrivals such as {cells[0]} are taken in the unit of the work. If they are a spreadsheet's dates, "
            "which count days, format that column as dates and save the file again"
        )
    if times.min() < _EPOCH:
        return times
    layout.warnings.append(f"time 0 is the first arrival, {times.min():.15g}")
    return times - times.min()


def _moments(layout: Layout, column: int, cells: list[str], order: str | None) -> "pd.DatetimeIndex":
    def place(index: int) -> str:
        return f"{layout.grid.place(layout.rows[index], column)}: {cells[index]!r}"

    zoned = np.array([_ZONE.search(cell) is not None for cell in cells])
    for index in np.flatnonzero(zoned != zoned[0])[:1].tolist():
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
        dated = [cell if _DATE.match(cell) and not _YEAR_LAST.match(cell) else "" for cell in cells]
        return pd.to_datetime(dated, format="mixed", utc=True, errors="coerce", yearfirst=True)
