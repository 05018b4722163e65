"""A log's arrivals: from instants, gaps or ends, and checked for what is implausible."""

import re

import numpy as np

from machines.arrays import Floats
from machines.errors import InputError
from scenarios.readers.layout import Layout, OddRowsError, read_numbers
from scenarios.readers.logs import headings, instants
from scenarios.readers.logs.columns import Columns, offer
from scenarios.readers.logs.instants import DAY, HOUR, date_column_of, holds_times_of_day, is_dated, midnights_in
from scenarios.readers.logs.values import values_of
from scenarios.readers.options import Reading

_EPOCH = 1e6  # numbers that start later than this count from some other day
_LEAD = 10  # and so do those that start after this many times the length of the log
_SERIALS = 32_874, 54_789  # the years 1990 to 2050, as a spreadsheet numbers their days
_HAS_TIME_OF_DAY = re.compile(r"(^|[ T_@-])[0-2]?\d:[0-5]\d(:[0-5]\d)?(?![\d:])")


def read_arrivals(layout: Layout, columns: Columns, options: Reading, work: Floats) -> Floats | None:
    """The `work` is in the unit of the arrivals."""
    if columns.gaps is not None:
        layout.warnings.append(f"{layout.name(columns.gaps)!r} was read as the gap before each arrival, and summed")
        gaps = read_numbers(layout, layout.rows, columns.gaps, options)
        if (faults := ~(gaps >= 0)).any():
            raise OddRowsError(layout, np.array(layout.rows)[faults].tolist(), columns.gaps, "is no gap")
        return gaps.cumsum()
    if columns.arrivals is None:
        if not options.arrival_column:
            _refuse_unreadable_instants(layout, columns)
            layout.warnings.append(_on_no_arrivals(layout, columns))
        return None
    arrivals = instants.read_instants(layout, [columns.arrivals], layout.rows, options)[0]
    if holds_times_of_day(layout, columns.arrivals) and date_column_of(layout, columns.arrivals) is None:
        arrivals = _over_midnight(layout, arrivals)
    _check_gaps(layout, columns.arrivals, arrivals, float(np.median(work)), options)
    name = layout.name(columns.arrivals)
    doubt = "no column says when jobs were submitted, so they arrive at their"
    if not options.arrival_column and headings.names_start(name):
        layout.warnings.append(f"{doubt} {name!r}")
    elif not options.arrival_column and headings.names_end(name):
        layout.warnings.append(f"{doubt} {name!r} less their run time")
        return arrivals - work
    return arrivals


def _refuse_unreadable_instants(layout: Layout, columns: Columns) -> None:
    """A column of texts may hold the arrivals, if its heading or its cells say so."""
    for column in columns.free(layout):
        name = layout.name(column)
        cells = set(layout.given(column))
        if layout.holds_numbers(column) or layout.holds_dates(column) or headings.names_later_moment(name):
            continue
        is_headed = headings.names_arrival(name) and all(re.search(r"\d", cell) for cell in cells)
        has_clock = all(map(_HAS_TIME_OF_DAY.search, cells))
        is_unnamed = not headings.names_processors_or_another_fact(name)
        if len(cells) > 1 and (is_headed or (is_unnamed and (has_clock or values_of(layout, column).rises))):
            raise InputError(
                f"{offer(layout, column)} may hold the arrivals, but they cannot be read. Give their format, as in "
                "--dates '%d.%m.%Y %H:%M'. If all jobs are present at time 0, give --arrival-column none"
            )


def _on_no_arrivals(layout: Layout, columns: Columns) -> str:
    """Arrivals that are out of order, and gaps between arrivals, look like any other numbers."""
    unused = [
        offer(layout, column)
        for column in columns.free_and_measured(layout)
        if values_of(layout, column).distinct > 1 and not headings.names_processors_or_another_fact(layout.name(column))
    ]
    finding = "no arrivals were found, so all jobs are present at time 0"
    if not unused:
        return f"{finding}; see --arrival-column"
    return f"{finding}. If {' or '.join(unused[:3])} holds them, give --arrival-column, or for gaps --gap-column"


def _over_midnight(layout: Layout, arrivals: Floats) -> Floats:
    """Times of day that rise, apart from falls of over half a day, go on into the next day at each of those."""
    if (midnights := midnights_in(arrivals)) is not None:
        layout.warnings.append("the arrivals are times of day, and a new day begins wherever they pass midnight")
        return arrivals + DAY * np.append(0, midnights.cumsum())
    if (np.diff(arrivals) < -HOUR).any():
        layout.warnings.append("the arrivals are times of day that do not rise, and all were taken for one day's")
    return arrivals


def _check_gaps(layout: Layout, column: int, arrivals: Floats, typical_work: float, options: Reading) -> None:
    """Ask about one gap that dwarfs the rest of the log. In a short log, chance alone makes large gaps."""
    ordered = np.sort(arrivals)
    if len(ordered) < 3 or options.odd_rows == "keep":
        return
    last_before = int(np.diff(ordered).argmax())
    gap = ordered[last_before + 1] - ordered[last_before]
    rest = max(np.ptp(ordered) - gap, 0.0) + typical_work
    early = arrivals <= ordered[last_before]
    odd = early if early.mean() <= 0.5 else ~early
    if rest > 0 and gap > rest * (max(10, 3000 / len(ordered)) if odd.mean() <= 1 / 3 else 1e5):
        fault = (
            f"under {layout.name(column)!r} is far from most arrivals, such as "
            f"{layout.grid.row(layout.rows[int(odd.argmin())])[column]!r}: the gap is {gap / rest:,.0f} times the "
            "rest of the log"
        )
        raise OddRowsError(layout, np.array(layout.rows)[odd].tolist(), column, fault, may_keep=True)


def from_first(layout: Layout, column: int, arrivals: Floats, longest_work: float, options: Reading) -> Floats:
    """Dates count from the first, and so do the numbers of a clock that began long before the log, or only after it."""
    first = layout.grid.row(layout.rows[int(arrivals.argmin())])[column]
    may_be_days = _SERIALS[0] < arrivals.min() < arrivals.max() < _SERIALS[1] and np.ptp(arrivals) < 4000
    if may_be_days and (arrivals % 1).any() and not options.arrival_unit:
        advice = "If they are a spreadsheet's, which count days, give --arrival-unit d"
        layout.warnings.append(f"arrivals such as {first} are not taken for dates. {advice}")
    is_late = np.ptp(arrivals) > 0 and arrivals.min() > _LEAD * (np.ptp(arrivals) + longest_work)
    has_dates = is_dated(layout, column) or date_column_of(layout, column) is not None
    if has_dates or is_late or not 0 <= arrivals.min() < _EPOCH:
        layout.warnings.append(f"time 0 is the first arrival, {first}")
        return arrivals - arrivals.min()
    return arrivals
