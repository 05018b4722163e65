"""From a grid to a draft. A table is read as wide, long or a job list if its structure supports that and no rival.

A word in a header is a hint: it can raise a doubt, or settle which column is which, but is never enough alone.
"""

from dataclasses import dataclass

from machines.errors import InputError
from scenarios.readers import job_list, labels, long
from scenarios.readers.draft import Draft
from scenarios.readers.grid import Grid
from scenarios.readers.layout import Layout, find_layout
from scenarios.readers.options import Reading
from scenarios.readers.wide import read_speeds, read_wide

SPEEDS = "speeds"  # the format with which a speed table is read; it is no option


@dataclass
class _Rival:
    """A reading that may be right, and the options that choose it."""

    name: str
    options: str


def read_table(grid: Grid, options: Reading, undirected: bool = False) -> Draft:
    layout = find_layout(grid, options)
    if options.format == SPEEDS:
        return read_speeds(layout, options)
    kind = options.format if options.format in ("wide", "long", "list") else _choose(layout, options)
    if kind == "list":
        return job_list.read_job_list(layout, options)
    return long.read_long(layout, options) if kind == "long" else read_wide(layout, options, undirected)


def _choose(layout: Layout, options: Reading) -> str:
    if job_list.is_asked_for(options):
        return "list"
    if options.labels is not None and not options.time_column and not options.machines:
        return "wide"
    pairs, as_list = long.find_pairs(layout), _may_be_list(layout, options)
    all_times = all(map(layout.holds_numbers, layout.columns[1:]))
    if pairs and (pairs.sure or not all_times or (options.time_column and not options.machines)):
        return "long"
    if as_list and (options.machines or not all_times):
        return "list"  # which asks for the machines if it has none
    rivals = (
        [_Rival("a long table, with a row for each job and machine", long.options_for(layout, pairs))] if pairs else []
    )
    if as_list and not pairs:
        rivals.append(_Rival("a job list", job_list.options_for(layout, options)))
    if rivals:
        rivals.append(_Rival("a wide table, with a column for each machine", "--format wide"))
        first = ", ".join((layout.header or layout.grid.row(layout.rows[0]))[:5])[:80]
        raise InputError(
            f"the table ({first}) may be " + "; or ".join(f"{one.name}: give {one.options}" for one in rivals)
        )
    return "wide"


def _may_be_list(layout: Layout, options: Reading) -> bool:
    """Whether the numbers may be different facts about a job, and not its time on different machines."""
    numeric = job_list.measured_columns(layout)
    if options.time_column or (options.machines and len(numeric) == 1 < options.machines):
        return True
    if not layout.header or not numeric:
        return False
    names = [layout.header[column] for column in numeric]
    works = [name for name in names if labels.names_work(name)]
    if works and len(names) > 1 and len(works) == len(names):  # such as "CPU time" and "GPU time"
        return all(labels.names_only_work(name) for name in names) and labels.common_stem(names) is None
    return bool(works) or (len(names) > 1 and _has_counts(layout, numeric))


def _has_counts(layout: Layout, columns: list[int]) -> bool:
    """A column of a few small powers of two, beside one of far greater numbers, counts processors."""
    samples = [layout.sample(column) for column in columns]
    counts = [
        set(cells) <= {"1", "2", "4", "8", "16", "32", "64"} and 2 * len(set(cells)) <= len(cells) for cells in samples
    ]
    large = any(2 * sum(len(cell.partition(".")[0]) > 2 for cell in cells) > len(cells) for cells in samples)
    return (
        len(samples[0]) > 4
        and any(counts)
        and large
        and labels.common_stem([(layout.header or [])[c] for c in columns]) is None
    )
