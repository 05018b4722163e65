"""Long tables: a row for each allowed pair, with its job, its machine and its time."""

import unicodedata
from itertools import pairwise

import numpy as np

from machines.errors import InputError, unknown
from machines.instance import check_size
from scenarios.readers import labels
from scenarios.readers.draft import Draft
from scenarios.readers.layout import Layout
from scenarios.readers.numbers import is_text, read_block
from scenarios.readers.options import Reading
from sim.text import counted


def long_columns(layout: Layout, options: Reading) -> tuple[int, int, int] | None:
    """The columns of the job, the machine and the time, if the table is long."""
    if named := _named_columns(layout, options):
        return named
    if len(layout.columns) != 3:
        if options.format == "long":
            raise InputError(
                f"a long table has the columns job, machine and time, but this has {len(layout.columns)}; "
                "head them so, or leave the others out with --skip-column"
            )
        return None
    first, second, time = layout.columns
    jobs, machines = layout.cells(first), layout.cells(second)
    if labels.axis(jobs) == "machines" or labels.axis(machines) == "jobs":
        first, second = second, first
    if options.format == "long" or (all(map(is_text, machines)) and len(set(jobs)) < len(jobs)):
        return first, second, time
    if _are_pairs(jobs, machines):
        raise InputError(
            f"{layout.grid.column_name(first)} and {layout.grid.column_name(second)} may name jobs and machines, or "
            "hold times; give --format long if each row is job, machine, time, or --format wide"
        )
    return None


def _named_columns(layout: Layout, options: Reading) -> tuple[int, int, int] | None:
    header = layout.header
    if not header:
        return None

    def headed(kind: frozenset[str]) -> list[int]:
        return [c for c in layout.columns if labels.names_an_axis(header[c]) and kind & set(labels.words(header[c]))]

    jobs, machines = headed(labels.JOB), headed(labels.MACHINE)
    if not jobs or not machines or jobs[0] == machines[0]:
        return None
    times = [column for column in layout.columns if column not in jobs + machines and header[column]]
    timed = [column for column in times if labels.TIME & set(labels.words(header[column]))]
    if not (timed or options.time_column or options.format == "long"):
        cells = layout.cells(machines[0])
        repeated = all(len(set(side)) < len(side) for side in (cells, layout.cells(jobs[0])))
        if not (times and (all(map(is_text, cells)) or (repeated and labels.whole_numbers(cells)))):
            return None  # a wide table with a machine that is called "server" or "gpu"
    if options.time_column:
        chosen = [column for column in times if header[column].lower() == options.time_column.lower()]
        if not chosen:
            raise unknown("column", options.time_column, [header[column] for column in times])
    elif len(times) == 1:
        chosen = times
    else:
        chosen = [column for column in timed if not labels.is_not_a_time(header[column])]
    if len(chosen) != 1:
        names = ", ".join(repr(header[column]) for column in times)
        raise InputError(f"it has a job and a machine column; say with --time-column which holds the time: {names}")
    return jobs[0], machines[0], chosen[0]


def _are_pairs(first: list[str], second: list[str]) -> bool:
    """Do two columns list, once each, most of the pairs of their values?"""
    pairs, sizes = list(zip(first, second, strict=True)), (len(set(first)), len(set(second)))
    if len(pairs) < 4 or len(set(pairs)) < len(pairs) or min(sizes) < 2 or not labels.whole_numbers(second):
        return False
    dense = len(pairs) >= 0.6 * sizes[0] * sizes[1]
    grouped = any(
        sum(one != other for one, other in pairwise(cells)) == size - 1 and size <= len(pairs) / 1.5
        for cells, size in zip((first, second), sizes, strict=True)
    )
    return (grouped and (dense or len(pairs) > 9 or is_text(first[0]))) or (dense and len(pairs) > 11)


def read_long(layout: Layout, columns: tuple[int, int, int], options: Reading) -> Draft:
    grid, rows, warnings = layout.grid, layout.rows, layout.warnings
    sides = columns[1::-1] if options.transpose else columns[:2]
    (jobs, job_of), (machines, machine_of) = (_index(layout, column, options) for column in sides)
    check_size(len(jobs), len(machines))
    values = read_block(grid, rows, [columns[2]], options.decimal, warnings)[:, 0]
    cells = job_of * len(machines) + machine_of
    order = np.argsort(cells, kind="stable")
    for at in np.flatnonzero(np.diff(cells[order]) == 0)[:1]:
        first, second = order[at], order[at + 1]
        raise InputError(
            f"{grid.row_name(rows[second])} gives job {jobs[job_of[second]]!r} a second time on machine "
            f"{machines[machine_of[second]]!r}; the first is on {grid.row_name(rows[first])}"
        )
    times = np.full((len(jobs), len(machines)), np.inf)
    times[job_of, machine_of] = values
    if missing := times.size - len(rows):
        warnings.append(f"{counted(missing, 'pair has', 'pairs have')} no row, and became forbidden")
    if layout.header and (unused := [layout.header[c] for c in layout.columns if c not in columns]):
        warnings.append(f"these columns are ignored: {', '.join(map(repr, unused))}")

    def place(job: int, machine: int) -> str:
        own = np.flatnonzero(job_of == job)
        return grid.place(rows[own[np.argmax(machine_of[own] == machine)]], columns[2])

    return Draft(f"{grid.format}; long", times, place, jobs, machines, warnings=warnings)


def _index(layout: Layout, column: int, options: Reading) -> tuple[list[str], np.ndarray]:
    """A column's distinct names, by number if they are numbers and else as they come, and each row's among them."""
    cells = layout.cells(column)
    names, kept = list(dict.fromkeys(cells)), {name.lower() for name in options.keep}
    spellings: dict[str, str] = {}
    for name in names:
        first = spellings.setdefault(unicodedata.normalize("NFKC", name).casefold().rstrip("."), name)
        if first != name and name.lower() not in kept:
            raise InputError(
                f"{layout.grid.place(layout.rows[cells.index(name)], column)}: {name!r} may be another spelling of "
                f'{first!r}. Spell them alike, or to count both give --keep "{name}"'
            )
        if not name or (not name[-1].isdigit() and name.lower() not in kept and labels.is_not_a_time(name)):
            row = layout.rows[cells.index(name)]
            keep = f'; to count it, --keep "{name}"' if name else ""
            raise InputError(
                f"{layout.grid.place(row, column)}: {name!r} does not name a job or a machine. "
                f"To leave the row out, give --skip-row {layout.grid.numbers[row]}{keep}"
            )
    if numbers := labels.whole_numbers(names):
        names = [name for _, name in sorted(zip(numbers, names, strict=True))]
    place = {name: index for index, name in enumerate(names)}
    return names, np.array([place[cell] for cell in cells])
