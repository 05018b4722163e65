"""From a grid to a draft. A table is read as wide, long or a job list if its structure supports that and no rival.

A word in a header is a hint: it can raise a doubt, or settle which column is which, but is never enough alone.
"""

import math
from dataclasses import replace

from machines.errors import InputError
from scenarios.readers import labels, long
from scenarios.readers.draft import Draft
from scenarios.readers.grid import Grid
from scenarios.readers.layout import Layout, OddRowsError, find_layout
from scenarios.readers.logs import columns, headings, job_list
from scenarios.readers.logs.choice import Choice
from scenarios.readers.logs.instants import calendar_unit
from scenarios.readers.logs.values import values_of
from scenarios.readers.options import OF_LISTS, Reading
from scenarios.readers.wide import read_speeds, read_wide, with_labels_first
from sim.text import counted

SPEEDS = "speeds"  # the format with which a speed table is read; it is no option
_LONG = "a long table, with a row for each job and machine"
_WIDE = "a wide table, with a column for each machine"
_LOG = "a log, in which each row is a job"
_MOST_FACTS = 40  # A table with more columns of numbers is not searched for one that is unlike the others.


def read_table(grid: Grid, options: Reading, undirected: bool = False) -> Draft:
    if options.forbidden:
        grid.forbid(options.forbidden)
    while True:
        try:
            return _read_layout(find_layout(grid, options), options, undirected)
        except OddRowsError as error:
            if options.odd_rows != "skip":
                raise InputError(*error.args) from None
            grid.warnings.append(f"left out {counted(len(set(error.rows)), 'odd row')}; {error.finding}")
            grid.drop(error.rows)


def _read_layout(layout: Layout, options: Reading, undirected: bool) -> Draft:
    if options.format == SPEEDS:
        return read_speeds(layout, options)
    weights = layout.find(options.weight_column) if options.weight_column else None
    rest = replace(layout, columns=[column for column in layout.columns if column != weights] or layout.columns)
    kind = options.format if options.format in ("wide", "long", "list") else _choose(rest, options)
    if kind == "list":
        return job_list.read_job_list(layout, options)
    if kind == "long":
        return long.read_long(rest, options, weights)
    return read_wide(with_labels_first(rest, options), options, undirected, weights)


def _choose(layout: Layout, options: Reading) -> str:
    """Whether a table is "wide", "long" or a "list". If that is in doubt, the error asks."""
    if options.changed(OF_LISTS):
        return "list"
    if options.repeats:
        return "long"
    if options.labels is not None and not options.time_column and not options.machines:
        return "wide"
    numeric = columns.measured_columns(layout)
    pairs = long.find_pairs(layout)
    as_list = _may_be_list(layout, numeric, options)
    all_times = all(map(layout.holds_numbers, layout.columns[1:]))
    if pairs and (pairs.sure or not all_times or (options.time_column and not options.machines)):
        if not (options.machines or _has_moments(layout)) or long.is_full(layout, pairs, options.machines):
            return "long"
        raise _which(layout, {_LONG: long.options_for(layout, pairs), _LOG: _as_log(layout, options)})
    if as_list and (options.machines or not all_times):
        return "list"  # The reader of job lists asks for the machines if none are given.
    if pairs and not _has_moments(layout):
        raise _which(layout, {_LONG: long.options_for(layout, pairs), _WIDE: "--format wide"})
    odd = None if options.keep or options.transpose is not None else _unlike_its_peers(layout, numeric)
    if odd and options.machines not in (None, len(numeric)):
        return "list"
    if as_list or odd:
        raise _which(layout, {_LOG: _as_log(layout, options), _WIDE: "--format wide"}, odd)
    fits_no_side = options.machines not in (None, len(numeric), len(layout.rows))
    return "list" if fits_no_side and layout.header and not _names_machines(layout, numeric) else "wide"


def _as_log(layout: Layout, options: Reading) -> str:
    """The options that read the table as a job list, with its likeliest columns."""
    choice = Choice(layout, options)
    machines = [] if options.machines else ["--machines N"]
    return " ".join(["--format list", *choice.spelt(choice.likeliest()), *machines])


def _which(layout: Layout, readings: dict[str, str], reason: str | None = None) -> InputError:
    """The question between the `readings` that may be right, each with the options that choose it."""
    first = ", ".join((layout.header or layout.grid.row(layout.rows[0]))[:5])[:80]
    choices = "; or ".join(f"{name}: give {options}" for name, options in readings.items())
    return InputError(f"{f'{reason}, so ' if reason else ''}the table ({first}) may be {choices}")


def _has_moments(layout: Layout) -> bool:
    """Whether a column holds arrivals or starts, by its heading or its values."""
    named = (headings.names_arrival, headings.names_creation, headings.names_start)
    calendars = (calendar_unit(layout, column) for column in columns.instants_by_value(layout))
    return any(columns.named_instants(layout, one) for one in named) or any(calendars)


def _names_machines(layout: Layout, numeric: list[int]) -> bool:
    """Whether the labels on either side are numbered alike, or plainly those of machines."""
    names = [layout.name(column) for column in numeric] if layout.header else []
    numbered = labels.common_stem(names) is not None and all(map(labels.stem, names))
    of_machines = [bool(labels.MACHINE & set(labels.words(name))) or name.isdigit() for name in names]
    are_machines = any(of_machines) and (all(of_machines) or labels.are_times(names))
    are_machines &= not any(map(headings.names_run_time, names))
    return numbered or are_machines or labels.axis(layout.sample(layout.columns[0])) == "machines"


def _unlike_its_peers(layout: Layout, numeric: list[int]) -> str | None:
    """Machines are peers. Say what sets a column apart from the others, if anything does."""
    if not 1 < len(numeric) <= _MOST_FACTS or _names_machines(layout, numeric):
        return None
    for column in numeric:
        name = layout.name(column)
        others = [other for other in numeric if other != column]
        own_words = set(labels.words(name))
        shares_its_words = all(own_words <= set(labels.words(layout.name(other))) for other in others)
        names_a_fact = (headings.names_run_time(name) and len(name) > 1) or headings.names_gaps(name)
        if names_a_fact and not shares_its_words:
            return f"{columns.offer(layout, column)} is no machine's name"
        values = values_of(layout, column)
        if values.is_calendar and not all(values_of(layout, other).is_calendar for other in others):
            return f"{columns.offer(layout, column)} looks like a calendar's time"
        # Of n rows in a random order, one column rises with the chance 1/n!.
        by_chance = len(numeric) / math.factorial(min(values.distinct, 20)) > (1 / 8 if layout.header else 1 / 200)
        is_steady = abs(values.trend) > (0.8 if len(values.given) > 11 else 0.97)
        rises = values.rises and is_steady and not (by_chance or values.counts_up)
        if rises and any(values_of(layout, other).trend * values.trend < 0.5 for other in others):
            return f"{columns.offer(layout, column)} follows the order of the rows, and other columns do not"
    return None


def _may_be_list(layout: Layout, numeric: list[int], options: Reading) -> bool:
    """Whether the numbers may be different facts about a job, and not its time on different machines."""
    if options.time_column or (options.machines and len(numeric) == 1 < options.machines):
        return True
    first, *others = layout.columns
    is_stamped = len(layout.rows) > 3 and ":" in layout.sample(first)[0] and not _names_machines(layout, numeric)
    may_name_jobs = not (options.machines or is_stamped) and all(map(layout.holds_numbers, others))
    if any(map(layout.holds_dates, others[:20] if may_name_jobs else layout.columns[:20])):
        return True
    if not layout.header or not numeric:
        return False
    names = [layout.header[column] for column in numeric]
    works = [name for name in names if labels.names_work(name)]
    facts = sum(map(labels.is_job_fact, names))
    if facts == len(names) or (facts and options.machines and not options.keep):
        return True
    if columns.named_instants(layout, headings.names_end) and _has_moments(layout):
        return True
    if works and len(names) > 1 and len(works) == len(names):  # such as "CPU time" and "GPU time"
        return all(labels.names_only_work(name) for name in names) and labels.common_stem(names) is None
    return bool(works) or (len(names) > 1 and _has_counts(layout, numeric))


def _has_counts(layout: Layout, numeric: list[int]) -> bool:
    """A column of a few small powers of two, beside one of far greater numbers, counts processors."""
    if len(layout.rows) <= 4 or len(numeric) > _MOST_FACTS or _names_machines(layout, numeric):
        return False
    samples = [values_of(layout, column) for column in numeric]
    counts = (one for one in samples if one.powers_of_two == 1 and 2 * one.distinct <= len(one.given))
    return any(one.given.max() <= 64 for one in counts) and any((one.numbers >= 100).mean() > 0.5 for one in samples)
