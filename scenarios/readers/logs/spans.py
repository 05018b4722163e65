"""Checking a column of work against the span from a job's start to its end."""

from typing import NamedTuple

import numpy as np

from scenarios.readers.durations import SECONDS_IN
from scenarios.readers.layout import Layout
from scenarios.readers.logs import headings
from scenarios.readers.logs.columns import looks_like_ids, measured_columns, named_instants
from scenarios.readers.logs.instants import DAY, holds_times_of_day
from scenarios.readers.logs.values import precedes, values_of

# What a run time is multiplied by when it is put into another unit. The factor 1 comes first.
_FACTORS = sorted({one / other for one in SECONDS_IN.values() for other in SECONDS_IN.values()}, key=lambda x: x != 1)
_MOST = 0.8  # the share of the rows that must bear a finding out


class Agreement(NamedTuple):
    """The work is `factor` times the span. Where there is no such factor, it is None, and the others say why."""

    factor: float | None
    always_longer: bool = False
    unrelated: bool = False


def possible_spans(layout: Layout, instants: list[int], starts: list[int], ends: list[int]) -> list[tuple[int, int]]:
    """The pairs of columns that may be a start and an end, the latest first. Headings name the `starts` and `ends`."""
    if starts and ends:
        return [(start, end) for start in starts for end in ends]
    instants = [column for column in instants if not looks_like_ids(layout, column)]
    early = [*named_instants(layout, headings.names_arrival), *starts]
    ends = ends or [column for column in instants + _unordered_ends(layout, instants) if column not in early]
    pairs = [(start, end) for end in reversed(ends) for start in reversed(starts or instants)]
    return [(start, end) for start, end in pairs if precedes(layout, start, end)]


def _unordered_ends(layout: Layout, instants: list[int]) -> list[int]:
    """Where jobs are long beside the log, their ends hardly rise. A third column then shows that they are ends."""
    if not instants or values_of(layout, instants[-1]).is_calendar:
        return []
    start = instants[-1]
    others = [column for column in measured_columns(layout) if column not in instants]
    later = [
        one for one in others if precedes(layout, start, one) and not headings.names_another_fact(layout.name(one))
    ]
    if confirmed := [
        end for end in later if any(agreement(layout, work, start, end).factor for work in others if work != end)
    ]:
        return confirmed[:1]
    return [end for end in later if values_of(layout, end).trend > 0.2][:1] if len(instants) > 1 else []


def agreement(layout: Layout, work: int, start: int, end: int, expected: float = 1.0) -> Agreement:
    """The `expected` factor is the one that the columns' units give."""
    amounts, starts, ends = (values_of(layout, column).numbers for column in (work, start, end))
    spans = (ends - starts) % DAY if holds_times_of_day(layout, end) else ends - starts
    known = (amounts > 0) & (spans > 0)
    if not known.any():
        return Agreement(None)
    amounts = amounts[known]
    spans = spans[known]
    rounding = _resolution(starts[known], ends[known])
    for factor in (expected, *_FACTORS):
        allowed = 0.02 * spans + (rounding + _resolution(amounts) / factor if factor == expected else 0.0)
        if np.mean(np.abs(amounts / factor - spans) <= allowed) >= _MOST:
            return Agreement(factor)
    ratios = amounts / expected / spans
    near = min(_FACTORS, key=lambda factor: abs(np.log(np.median(amounts / spans) / factor)))
    if near != expected and np.mean(np.abs(amounts / near - spans) <= np.minimum(rounding, 0.3 * spans)) >= _MOST:
        return Agreement(near)
    if np.mean(ratios >= 0.98) >= 0.95:
        return Agreement(None, always_longer=True)
    return Agreement(None, unrelated=not 0.5 <= np.median(ratios) <= 1.1)


def _resolution(*columns: np.ndarray) -> float:
    """To what the numbers seem to be rounded: to minutes, to whole numbers, or not at all."""
    numbers = np.concatenate(columns)
    if len(columns) > 1 and not (numbers % 60).any():
        return 60.0
    return 0.0 if (numbers % 1).any() else 1.0
