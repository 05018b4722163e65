"""The parts that a log's columns play, and the columns that could play each part."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from scenarios.readers import labels
from scenarios.readers.durations import is_duration, is_spelt
from scenarios.readers.layout import Layout
from scenarios.readers.logs import headings
from scenarios.readers.logs.instants import date_column_of
from scenarios.readers.logs.values import values_of

# The option that names the column of each part.
OPTIONS = {
    "work": "time_column",
    "start": "start_column",
    "end": "end_column",
    "arrivals": "arrival_column",
    "gaps": "gap_column",
    "processors": "processors_column",
    "weights": "weight_column",
    "types": "type_column",
}


@dataclass
class Columns:
    """A log has its `work`, or else a `start` and an `end`. It may have `arrivals`, or the `gaps` between them."""

    work: int | None = None
    start: int | None = None
    end: int | None = None
    arrivals: int | None = None
    gaps: int | None = None
    processors: int | None = None
    weights: int | None = None
    types: int | None = None
    names: int | None = None

    def taken(self) -> dict[str, int]:
        return {part: column for part, column in vars(self).items() if column is not None}

    def free(self, layout: Layout) -> list[int]:
        used = [*self.taken().values(), *(date_column_of(layout, column) for column in self.taken().values())]
        return [column for column in layout.columns if column not in used]

    def free_and_measured(self, layout: Layout) -> list[int]:
        free = self.free(layout)
        return [column for column in measured_columns(layout) if column in free]


def offer(layout: Layout, column: int) -> str:
    """A column's heading, with a few of its values."""
    return f"{layout.name(column)!r} ({layout.few_values(column)})"


def measured_columns(layout: Layout) -> list[int]:
    """The columns of numbers or durations, apart from those that name the jobs."""
    return [column for column in layout.columns if _holds_amounts(layout, column) and not holds_names(layout, column)]


def _holds_amounts(layout: Layout, column: int) -> bool:
    if layout.holds_numbers(column):
        return not layout.holds_dates(column)
    return labels.names_work(layout.name(column)) and any(map(is_spelt, layout.given(column)))


def holds_names(layout: Layout, column: int) -> bool:
    heading = layout.header[column] if layout.header else "x"
    first = column == layout.columns[0] and len(layout.columns) > 1
    if layout.holds_dates(column) or labels.counts_processors(heading):
        return False
    return labels.names_jobs(heading) or (first and (not heading or labels.names_an_axis(heading)))


def _timed_columns(layout: Layout) -> list[int]:
    """Those that hold dates or numbers. A column of dates that goes with the times of day beside it is left out."""
    dates_of_others = [date_column_of(layout, column) for column in layout.columns]
    columns = [column for column in layout.columns if layout.given(column) and column not in dates_of_others]
    return [column for column in columns if layout.holds_dates(column) or layout.holds_numbers(column)]


def named_instants(layout: Layout, named: Callable[[str], bool]) -> list[int]:
    return [column for column in _timed_columns(layout) if named(layout.name(column))]


def instants_by_value(layout: Layout) -> list[int]:
    """The columns that tell the calendar's time, or that rise. The earliest is first, and mere row numbers are last."""

    def may_be(column: int) -> bool:
        name = layout.name(column)
        values = values_of(layout, column)
        if layout.holds_dates(column) or date_column_of(layout, column) is not None:
            return True
        if holds_names(layout, column) or headings.hints_at_processors(name):
            return False
        if headings.names_any_moment(name) and labels.bare_words(name) != ["time"]:
            return True
        if headings.names_another_fact(name):
            return values.is_calendar and values.rises and headings.names_run_time(name)
        return values.is_calendar or values.rises

    def order(column: int) -> tuple[bool, bool, float]:
        values = values_of(layout, column)
        middle = float(np.median(values.given)) if len(values.given) else np.inf
        return looks_like_ids(layout, column), not values.is_calendar, middle

    return sorted(filter(may_be, _timed_columns(layout)), key=order)


def looks_like_ids(layout: Layout, column: int) -> bool:
    """Whether a column numbers the rows, with few numbers left out."""
    values = values_of(layout, column)
    numbers = labels.whole_numbers(layout.given(column)) or []
    steps = np.diff(numbers)
    return not values.is_calendar and len(steps) > 1 and bool(steps.min() >= 1 and np.median(steps) == 1)


def use_under_limit(layout: Layout, found: Columns, limit: int) -> list[int]:
    """If a "walltime" is in whole minutes, it may be a limit. These unused columns vary more, and never exceed it."""
    limits = values_of(layout, limit)
    if "wall" not in layout.name(limit).lower() or len(limits.given) < 3 or (limits.given % 60).any():
        return []

    def may_be(column: int) -> bool:
        name = layout.name(column)
        values = values_of(layout, column)
        if headings.names_processors_or_another_fact(name) or labels.is_job_fact(name):
            return False
        is_within = not (values.numbers > limits.numbers + 60).any()
        return is_within and values.distinct > limits.distinct and not values.rises and values.powers_of_two < 0.8

    return [column for column in found.free_and_measured(layout) if may_be(column)]


def possible_counts(layout: Layout, found: Columns) -> list[int]:
    """The unused columns whose values could count processors, the likeliest first."""

    def may_be(column: int) -> bool:
        name = layout.name(column)
        values = values_of(layout, column)
        is_time = "time" in labels.words(name) or any(map(is_duration, layout.given(column)))
        if not values.may_count or is_time or headings.names_processor_time(name):
            return False
        if headings.hints_at_processors(name):
            return True
        return not (headings.names_another_fact(name) or labels.is_job_fact(name)) and values.given.min() <= 64

    def order(column: int) -> tuple[bool, float]:
        return not headings.hints_at_processors(layout.name(column)), -values_of(layout, column).powers_of_two

    unused = found.free_and_measured(layout)
    return sorted(filter(may_be, unused), key=order)
