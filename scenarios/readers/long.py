"""Long tables: a row for each allowed pair, with its job, its machine and its time."""

import unicodedata
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from machines.arrays import first_true
from machines.errors import InputError
from machines.instance.conversion import from_pairs
from machines.instance.forms import check_counts, check_size
from scenarios.readers import labels
from scenarios.readers.draft import Draft, checked_times, refuse_times
from scenarios.readers.grid import plain_name, quoted
from scenarios.readers.layout import Layout, read_weights
from scenarios.readers.numbers import is_text, read_block
from scenarios.readers.options import Reading
from scenarios.readers.rates import as_times
from sim.text import counted


@dataclass
class Pairs:
    """The columns that may name a long table's jobs and machines. They are `sure` if it can hardly be a wide table."""

    job: int
    machine: int
    sure: bool


def find_pairs(layout: Layout) -> Pairs | None:
    """In a long table some job has several rows. If each has just one, the table is wide, or a log."""
    if (found := _key_columns(layout)) is None:
        return None
    (job, machine), headed = found
    jobs = layout.cells(job)
    machines = layout.cells(machine)
    named = not layout.holds_numbers(machine)
    if len(set(jobs)) == len(jobs) and not (headed and named and len(jobs) == 1):
        return None
    if named:
        return Pairs(job, machine, True) if headed or len(_own_columns(layout)) == 3 else None
    if headed and labels.whole_numbers(machines):
        timed = any(map(_is_timed, map(layout.name, _value_columns(layout, job, machine))))
        repeated = len(set(machines)) < len(machines)
        return Pairs(job, machine, "machine" in labels.words(layout.name(machine)) or (timed and repeated))
    return Pairs(job, machine, False) if _are_pairs(jobs, machines) else None


def _own_columns(layout: Layout) -> list[int]:
    """All but a first one that numbers the rows, as R and pandas write it."""
    first, *rest = layout.columns
    unheaded = layout.header and labels.words(layout.header[first])[:1] in ([], ["unnamed"], ["index"], ["x"])
    return rest if unheaded and len(rest) > 2 and labels.counts_up(layout.sample(first)) else layout.columns


def _key_columns(layout: Layout) -> tuple[tuple[int, int], bool] | None:
    """The columns that would hold the job and the machine, and whether their headings say so."""
    columns = _own_columns(layout)
    if len(columns) < 3:
        return None
    axes = {one: set(labels.words(layout.name(one))) for one in columns if labels.names_an_axis(layout.name(one))}
    jobs, machines = ([column for column in axes if axes[column] & kind] for kind in (labels.JOB, labels.MACHINE))
    if jobs and machines and jobs[0] != machines[0]:
        return (jobs[0], machines[0]), True
    first, second = columns[:2]
    turned = first in machines or second in jobs
    turned = turned or labels.axis(layout.sample(first)) == "machines" or labels.axis(layout.sample(second)) == "jobs"
    return ((second, first) if turned else (first, second)), False


def _is_timed(name: str) -> bool:
    return labels.names_work(name) or (bool(labels.TIME & set(labels.words(name))) and not labels.is_job_fact(name))


def _value_columns(layout: Layout, job: int, machine: int) -> list[int]:
    """Those that may hold the time: of several, those that are named so."""
    columns = [column for column in _own_columns(layout) if column not in (job, machine)]
    numeric = list(filter(layout.holds_numbers, columns)) or columns
    timed = [column for column in numeric if _is_timed(layout.name(column))]
    return [column for column in timed if not labels.is_not_a_time(layout.name(column))] or numeric


def options_for(layout: Layout, pairs: Pairs) -> str:
    columns = _value_columns(layout, pairs.job, pairs.machine)
    repeats = len(set(zip(layout.cells(pairs.job), layout.cells(pairs.machine), strict=True))) < len(layout.rows)
    chosen = f" --time-column {quoted(layout.name(columns[-1]))}" if len(columns) > 1 else ""
    return f"--format long{chosen}{' --repeats mean' if repeats else ''}"


def is_full(layout: Layout, pairs: Pairs, machines: int | None) -> bool:
    """Whether it has one row for each pair, and so many `machines` if they are given. A log hardly does."""
    jobs = layout.cells(pairs.job)
    own = layout.cells(pairs.machine)
    has_each_pair = len(set(jobs)) * len(set(own)) == len(jobs) == len(set(zip(jobs, own, strict=True)))
    return has_each_pair and machines in (None, len(set(own)))


def _time_column(layout: Layout, job: int, machine: int, options: Reading) -> int:
    if options.time_column:
        return layout.find(options.time_column)
    columns = _value_columns(layout, job, machine)
    if len(columns) > 1 or labels.is_job_fact(layout.name(columns[0])):
        names = " or ".join(f"--time-column {quoted(layout.name(column))}" for column in columns[:8])
        raise InputError(f"it has a job and a machine column; say which holds the time: {names}")
    return columns[0]


def _are_pairs(first: list[str], second: list[str]) -> bool:
    """Do two columns list, once each, most of the pairs of their values?"""
    pairs = list(zip(first, second, strict=True))
    sizes = (len(set(first)), len(set(second)))
    if len(pairs) < 4 or len(set(pairs)) < len(pairs) or min(sizes) < 2 or not labels.whole_numbers(second):
        return False
    dense = len(pairs) >= 0.6 * sizes[0] * sizes[1]
    grouped = any(
        sum(one != other for one, other in pairwise(cells)) == size - 1 and size <= len(pairs) / 1.5
        for cells, size in zip((first, second), sizes, strict=True)
    )
    return (grouped and (dense or len(pairs) > 9 or is_text(first[0]))) or (dense and len(pairs) > 11)


def read_long(layout: Layout, options: Reading, weight_at: int | None) -> Draft:
    grid = layout.grid
    rows = layout.rows
    warnings = layout.warnings
    if (found := _key_columns(layout)) is None:
        raise InputError(f"a long table has the columns job, machine and time, but this has {len(layout.columns)}")
    columns = *found[0], _time_column(layout, *found[0], options)
    sides = columns[1::-1] if options.transpose else columns[:2]
    (jobs, job_of), (machines, machine_of) = (_index(layout, column, options) for column in sides)
    check_counts(len(jobs), len(machines), len(rows))
    values = read_block(grid, rows, [columns[2]], options, warnings)[:, 0]
    weights = None if weight_at is None else _weights(layout, weight_at, job_of, options)
    values, firsts = _without_repeats(layout, columns, job_of * len(machines) + machine_of, values, options)
    values = as_times(values, [layout.name(columns[2])], options)
    rows = np.array(rows)[firsts].tolist()
    job_of = job_of[firsts]
    machine_of = machine_of[firsts]
    shape = len(jobs), len(machines)
    if missing := shape[0] * shape[1] - len(rows):
        warnings.append(f"{counted(missing, 'pair has', 'pairs have')} no row, and became forbidden")
    if layout.header and (unused := [layout.name(c) for c in _own_columns(layout) if c not in columns]):
        warnings.append(f"these columns are ignored: {', '.join(map(repr, unused))}")

    def place(job: int, machine: int) -> str:
        own = np.flatnonzero(job_of == job)
        return grid.place(rows[own[np.argmax(machine_of[own] == machine)]], columns[2])

    names = list(map(plain_name, jobs)), list(map(plain_name, machines))
    draft = Draft(
        f"{grid.format}; long", None, place, *names, weights=weights, heeded=("repeats", "values"), warnings=warnings
    )
    if 3 * len(rows) + 2 * shape[0] < 2 * shape[0] * shape[1]:  # a pair takes 12 bytes, and an entry of a matrix 8
        values = checked_times(values, lambda row: grid.place(rows[row], columns[2]), options.zeros, warnings)
        draft.refuse_stranded(np.bincount(job_of[values < np.inf], minlength=shape[0]) == 0)
        draft.times = from_pairs(job_of, machine_of, values, shape)
    else:
        check_size(*shape)
        draft.times = np.full(shape, np.inf)
        draft.times[job_of, machine_of] = values
    return draft


def _without_repeats(
    layout: Layout, columns: tuple[int, int, int], pairs: np.ndarray, values: np.ndarray, options: Reading
) -> tuple[np.ndarray, np.ndarray]:
    """The value of each pair, and the index of its first row."""
    grid = layout.grid
    rows = layout.rows
    _, firsts, pair_of = np.unique(pairs, return_index=True, return_inverse=True)
    if len(firsts) == len(rows):
        return values, np.arange(len(rows))
    if not options.repeats:
        second = int((firsts[pair_of] != np.arange(len(rows))).argmax())
        job, machine = (grid.row(rows[second])[column] for column in columns[:2])
        raise InputError(
            f"{grid.row_name(rows[second])} gives job {job!r} a second time on machine {machine!r}; the first is on "
            f"{grid.row_name(rows[firsts[pair_of[second]]])}. To average them, give --repeats mean; if each row is a "
            "job of its own, --format list --machines N"
        )
    refuse_times(values, ~(values >= 0), lambda row: grid.place(rows[row], columns[2]))
    layout.warnings.append("repeated pairs were averaged; a pair is forbidden if any of its rows says so")
    return np.bincount(pair_of, values) / np.bincount(pair_of), firsts


def _weights(layout: Layout, column: int, job_of: np.ndarray, options: Reading) -> np.ndarray:
    given = read_weights(layout, column, options)
    weights = given[np.unique(job_of, return_index=True)[1]]
    if (index := first_true(weights[job_of] != given)) is not None:
        raise InputError(f"{layout.cite(layout.rows[index], column)} is not the weight that this job has further up")
    return weights


def _index(layout: Layout, column: int, options: Reading) -> tuple[list[str], np.ndarray]:
    """A column's distinct names, by number if they are numbers and else as they come, and each row's among them."""
    cells = layout.cells(column)
    names = list(dict.fromkeys(cells))
    kept = {name.lower() for name in options.keep}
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
