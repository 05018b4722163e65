"""What a column's values say of it, whatever its heading. They are judged by rows from all over the file."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from machines.arrays import Floats
from scenarios.readers import labels
from scenarios.readers.durations import is_duration, is_spelt, seconds_of, spelt_seconds
from scenarios.readers.layout import Layout
from scenarios.readers.logs import instants
from scenarios.readers.logs.instants import DAY, UNSET, calendar_unit, holds_times_of_day, midnights_in
from scenarios.readers.numbers import parse_number

_MOST_ROWS = 400
_MOST_PROCESSORS = 2**24


@dataclass(frozen=True)
class Values:
    """A sample of a column. `numbers` has an entry for each sampled row, which is NaN if its cell is no number."""

    numbers: Floats
    is_calendar: bool  # dates, or numbers that count from 1970
    counts_up: bool  # by one from row to row, as job numbers do
    passes_midnight: bool  # times of day that rise, apart from where a new day begins

    @cached_property
    def given(self) -> Floats:
        return self.numbers[~np.isnan(self.numbers)]

    @cached_property
    def distinct(self) -> int:
        return len(np.unique(self.given))

    @cached_property
    def trend(self) -> float:
        """The rank correlation with the rows' order."""
        return 1.0 if self.passes_midnight else correlation(self.given, np.arange(len(self.given)))

    @property
    def rises(self) -> bool:
        """Whether it mostly rises down the file; or up the file, if the newest job may come first."""
        steps = np.diff(self.given)
        ups = int((steps > 0).sum())
        downs = int((steps < 0).sum())
        if (len(steps) >= 11 or self.passes_midnight) and abs(self.trend) >= 0.8:
            return self.distinct > 2
        return (ups >= 2 and ups >= 4 * downs and self.trend > 0.5) or (downs >= 5 and ups == 0)

    @property
    def may_count(self) -> bool:
        """Whether these could be numbers of processors, some of them above 1."""
        whole = len(self.given) > 0 and not (self.given % 1).any() and not self.is_calendar
        repeats = len(self.given) < 50 or 2 * self.distinct <= len(self.given) or np.median(self.given) <= 128
        return bool(whole and repeats and self.given.min() >= 0 and 1 < self.given.max() <= _MOST_PROCESSORS)

    @property
    def powers_of_two(self) -> float:
        """The share of the values that are 1, 2, 4, 8 and so on."""
        return float(np.mean(np.frexp(self.given)[0] == 0.5)) if self.may_count else 0.0


def values_of(layout: Layout, column: int) -> Values:
    if column not in layout.values:
        layout.values[column] = _sampled(layout, column)
    return layout.values[column]


def _sampled(layout: Layout, column: int) -> Values:
    cells = layout.grid.column(column, layout.rows[:: 1 + len(layout.rows) // _MOST_ROWS])
    if instants.is_dated(layout, column):
        numbers = instants.lenient_seconds(layout, cells)
    else:
        styles = ("comma", "point") if layout.grid.delimiter == ";" else ("point", "comma")
        numbers = np.array([_lenient_number(cell, styles) for cell in cells])
    is_calendar = calendar_unit(layout, column) is not None
    unknown = np.isinf(numbers) | np.isin(numbers, list(map(float, UNSET))) | ((numbers == 0) & is_calendar)
    counts_up = labels.counts_up(layout.sample(column))
    return Values(np.where(unknown, np.nan, numbers), is_calendar, counts_up, _passes_midnight(layout, column))


def _passes_midnight(layout: Layout, column: int) -> bool:
    if not holds_times_of_day(layout, column):
        return False
    times = np.array([seconds_of(cell, "h:m") for cell in layout.given(column)])
    return midnights_in(times) is not None and bool(np.mean(np.diff(times) % DAY < DAY / 4) >= 0.8)


def _lenient_number(cell: str, styles: tuple[str, str]) -> float:
    if is_duration(cell):
        return seconds_of(cell, "h:m") or 0.0
    if is_spelt(cell):
        return spelt_seconds(cell)
    numbers = (parse_number(cell, style) for style in styles)
    return next((number for number in numbers if number is not None), math.nan)


def correlation(first: Floats, second: np.ndarray) -> float:
    """Spearman's, or 0 if either is constant."""
    if len(first) < 2 or np.ptp(first) == 0 or np.ptp(second) == 0:
        return 0.0
    ranks = [np.sort(one).searchsorted(one) + np.sort(one).searchsorted(one, "right") for one in (first, second)]
    return float(np.corrcoef(ranks)[0, 1])


def precedes(layout: Layout, first: int, second: int) -> bool:
    """Whether two columns could be instants on one clock, of which the first is hardly ever the later."""
    earlier = values_of(layout, first)
    later = values_of(layout, second)
    gaps = later.numbers - earlier.numbers
    gaps = gaps[~np.isnan(gaps)]
    same_clock = calendar_unit(layout, first) == calendar_unit(layout, second)
    return same_clock and bool((gaps > 0).any() and np.mean(gaps >= 0) >= 0.9)
