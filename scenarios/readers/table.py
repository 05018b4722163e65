"""From a grid to a draft. A table is read as wide, long or a job list if its structure supports that and no rival.

A word in a header is a hint: it can raise a doubt, or settle which column is which, but is never enough alone.
"""

from dataclasses import replace

from machines.errors import InputError
from scenarios.readers import labels, long
from scenarios.readers.draft import Draft
from scenarios.readers.grid import Grid
from scenarios.readers.layout import Layout, find_layout
from scenarios.readers.logs import columns, headings, job_list
from scenarios.readers.logs.instants import clock_unit
from scenarios.readers.options import OF_LISTS, Reading
from scenarios.readers.wide import read_speeds, read_wide

SPEEDS = "speeds"  # the format with which a speed table is read; it is no option
_LONG = "a long table, with a row for each job and machine"
_WIDE = "a wide table, with a column for each machine"
_LOG = "a log, in which each row is a job"


def read_table(grid: Grid, options: Reading, undirected: bool = False) -> Draft:
    if options.forbidden:
        grid.forbid(options.forbidden)
    layout = find_layout(grid, options)
    if options.format == SPEEDS:
        return read_speeds(layout, options)
    weights = layout.find(options.weight_column) if options.weight_column else None
    rest = replace(layout, columns=[column for column in layout.columns if column != weights] or layout.columns)
    kind = options.format if options.format in ("wide", "long", "list") else _choose(rest, options)
    if kind == "list":
        return job_list.read_job_list(layout, options)
    return long.read_long(rest, options, weights) if kind == "long" else read_wide(rest, options, undirected, weights)


def _choose(layout: Layout, options: Reading) -> str:
    if options.changed(OF_LISTS):
        return "list"
    if options.repeats:
        return "long"
    if options.labels is not None and not options.time_column and not options.machines:
        return "wide"
    pairs, as_list = long.find_pairs(layout), _may_be_list(layout, options)
    all_times = all(map(layout.holds_numbers, layout.columns[1:]))
    if pairs and (pairs.sure or not all_times or (options.time_column and not options.machines)):
        if not (options.machines or _has_moments(layout)) or long.is_full(layout, pairs, options.machines):
            return "long"
        as_log = "--format list" if options.machines else "--format list --machines N"
        raise _which(layout, {_LONG: long.options_for(layout, pairs), _LOG: as_log})
    if as_list and (options.machines or not all_times):
        return "list"  # which asks for the machines if it has none
    if pairs:
        raise _which(layout, {_LONG: long.options_for(layout, pairs), _WIDE: "--format wide"})
    if as_list:
        raise _which(layout, {_LOG: "--machines N", _WIDE: "--format wide"})
    return "wide"


def _which(layout: Layout, readings: dict[str, str]) -> InputError:
    """The question between the `readings` that may be right, each with the options that choose it."""
    first = ", ".join((layout.header or layout.grid.row(layout.rows[0]))[:5])[:80]
    choices = "; or ".join(f"{name}: give {options}" for name, options in readings.items())
    return InputError(f"the table ({first}) may be {choices}")


def _has_moments(layout: Layout) -> bool:
    named = (headings.names_arrival, headings.names_creation, headings.names_start)
    clocks = (clock_unit(layout, column) for column in columns.unnamed_instants(layout))
    return any(columns.instants(layout, one) for one in named) or any(clocks)


def _may_be_list(layout: Layout, options: Reading) -> bool:
    """Whether the numbers may be different facts about a job, and not its time on different machines."""
    numeric = columns.measured_columns(layout)
    if options.time_column or (options.machines and len(numeric) == 1 < options.machines):
        return True
    if any(map(layout.holds_dates, layout.columns[0 if options.machines else 1 : 20])):
        return True
    if not layout.header or not numeric:
        return False
    names = [layout.header[column] for column in numeric]
    works = [name for name in names if labels.names_work(name)]
    facts = sum(map(labels.is_job_fact, names))
    if facts == len(names) or (facts and options.machines and not options.keep):
        return True
    if columns.instants(layout, headings.names_end) and _has_moments(layout):
        return True
    if works and len(names) > 1 and len(works) == len(names):  # such as "CPU time" and "GPU time"
        return all(labels.names_only_work(name) for name in names) and labels.common_stem(names) is None
    return bool(works) or (len(names) > 1 and _has_counts(layout, numeric))


def _has_counts(layout: Layout, numeric: list[int]) -> bool:
    """A column of a few small powers of two, beside one of far greater numbers, counts processors."""
    samples = [layout.sample(column) for column in numeric]
    counts = [
        set(cells) <= {"1", "2", "4", "8", "16", "32", "64"} and 2 * len(set(cells)) <= len(cells) for cells in samples
    ]
    large = any(2 * sum(len(cell.partition(".")[0]) > 2 for cell in cells) > len(cells) for cells in samples)
    return (
        len(samples[0]) > 4
        and any(counts)
        and large
        and labels.common_stem([(layout.header or [])[c] for c in numeric]) is None
    )
