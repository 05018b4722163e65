"""Wide tables: a row for each job and a column for each machine, or the other way round."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from machines.arrays import Floats
from machines.errors import InputError
from scenarios.readers import labels
from scenarios.readers.dates import is_date
from scenarios.readers.draft import Draft
from scenarios.readers.grid import plain_name, quoted
from scenarios.readers.layout import Layout, has_labels, read_weights
from scenarios.readers.numbers import is_number, is_text, read_block
from scenarios.readers.options import Reading
from scenarios.readers.rates import as_times


@dataclass
class _Side:
    """The rows or the columns of a table. `place` says where one stands in the file."""

    word: str
    names: Sequence[str] | None
    place: Callable[[int], str]


def with_labels_first(layout: Layout, options: Reading) -> Layout:
    """The one column of text holds the labels wherever it stands, if no two of its cells are alike."""
    texts = [column for column in layout.columns if not layout.holds_numbers(column)]
    if len(texts) != 1 or options.labels is False or layout.holds_dates(texts[0]):
        return layout
    cells = layout.sample(texts[0])
    heading = layout.name(texts[0])
    has_first_labels = labels.names_an_axis(layout.name(layout.columns[0]))
    are_names = all(map(is_text, cells)) and len(set(cells)) == len(cells)
    if has_first_labels or not (are_names and (len(cells) > 2 or labels.names_an_axis(heading))):
        return layout
    return replace(layout, columns=[*texts, *(column for column in layout.columns if column not in texts)])


def read_wide(layout: Layout, options: Reading, undirected: bool, weight_at: int | None) -> Draft:
    """In an `undirected` source, such as JSON objects within an object, neither side is the usual one for jobs."""
    grid = layout.grid
    header = layout.header
    warnings = layout.warnings
    labelled = has_labels(layout, options)
    columns = layout.columns[labelled:]
    if not columns:
        raise InputError("it has a column of labels, but none of times")
    values = read_block(grid, layout.rows, columns, options, warnings)
    down = _Side("row", layout.cells(layout.columns[0]) if labelled else None, lambda i: grid.row_name(layout.rows[i]))
    across = _Side("column", header and [header[c] for c in columns], lambda i: grid.column_name(columns[i]))
    _refuse_extras(values, down, across, options, warnings)
    if not header and not labelled and values.shape[1] == 2 < len(values) and sorted(values[0]) == [2, len(values) - 1]:
        first = grid.numbers[layout.rows[0]]
        warnings.append(f"{down.place(0)} was read as times; if it gives the size, give --skip-row {first}")
    transposed = options.transpose
    if transposed is None:
        corner = header[layout.columns[0]] if header and labelled else ""
        transposed = _machines_are_rows(down.names, across.names, corner, undirected)
    jobs, machines = (across, down) if transposed else (down, across)
    if transposed and weight_at is not None:
        raise InputError("--weight-column needs a row for each job, and here the rows are machines")
    warnings += [text for side in (jobs, machines) for text in _doubts(side, options)]

    def place(job: int, machine: int) -> str:
        row, column = (machine, job) if transposed else (job, machine)
        return grid.place(layout.rows[row], columns[column])

    name = f"{grid.format}; wide, with {'machines' if transposed else 'jobs'} as rows"
    job_names, machine_names = (
        list(map(plain_name, side.names)) if side.names and any(side.names) else None for side in (jobs, machines)
    )
    headings = [*(machines.names or ()), *(header or ())[:labelled]]
    times = as_times(values.T.copy() if transposed else values, headings, options)
    weights = None if weight_at is None else read_weights(layout, weight_at, options)
    return Draft(name, times, place, job_names, machine_names, weights=weights, heeded=("values",), warnings=warnings)


def _doubts(side: _Side, options: Reading) -> Iterator[str]:
    """What is odd about the labels, and yet may be meant."""
    names = side.names or ()
    if len(set(names)) < len(names):
        yield f"some {side.word}s have the same label; each still counts on its own"
    if names and is_date(names[0]) and options.labels is None:
        yield f"dates such as {names[0]!r} were read as names. If they are a log's arrivals, give --format list"
    stems = [labels.stem(name) for name in names] if len(names) <= 1000 else []
    family, count = next(iter(Counter(filter(None, stems)).most_common(1)), ("", 0))
    kept = {name.lower() for name in options.keep}
    for index, stem in enumerate(stems if count >= max(2, len(names) / 2) else ()):
        if stem is None and names[index] and names[index].lower() not in kept and stems.count(None) < 4:
            yield (
                f"{side.place(index)} ({names[index]!r}) is unlike {names[stems.index(family)]!r} and the others, and "
                f"was counted with them; to leave it out, give --skip-{side.word} {quoted(names[index])}"
            )


def read_speeds(layout: Layout, options: Reading) -> Draft:
    """A speed table: a row for each type of job, and a column for each kind of machine. Its `times` are speeds."""
    grid = layout.grid
    first, *columns = layout.columns
    if notes := [layout.name(column) for column in columns if not layout.holds_numbers(column)]:
        layout.warnings.append(f"these columns are ignored: {', '.join(map(repr, notes))}")
    columns = list(filter(layout.holds_numbers, columns))
    if not (layout.header and columns):
        raise InputError("a speed table needs a column of types, and a headed column for each kind of machine")
    speeds = read_block(grid, layout.rows, columns, options, layout.warnings)
    if not (speeds >= 0).all():
        row, column = np.argwhere(~(speeds >= 0))[0]
        raise InputError(f"{grid.place(layout.rows[row], columns[column])}: a speed must be a number of at least 0")
    types = list(map(plain_name, layout.cells(first)))
    kinds = [plain_name(layout.name(column)) for column in columns]
    for what, names in (("type", types), ("kind of machine", kinds)):
        if len(set(names)) < len(names):
            raise InputError(f"the {what} {Counter(names).most_common(1)[0][0]!r} stands twice")
    speeds = np.where(speeds < np.inf, speeds, 0.0)
    return Draft("speeds", speeds, job_names=types, machine_names=kinds, warnings=layout.warnings)


def _refuse_extras(values: Floats, down: _Side, across: _Side, options: Reading, warnings: list[str]) -> None:
    """A total, a weight or the like must not pass for a job or a machine."""
    kept = {name.lower() for name in options.keep}
    faults = []
    remedies = []
    for side, lines in ((down, values), (across, values.T)):
        names = side.names or ()
        family = labels.common_stem(side.names or ())
        numbered = sum(name[-1:].isdigit() for name in names) > 1
        zeros = (np.count_nonzero(lines, axis=1) == 0) & (options.zeros is None)
        suspects = {
            index: "is all zeros" if zeros[index] else "does not name a job or a machine"
            for index, name in enumerate(names)
            if zeros[index]
            or (not name[-1:].isdigit() and labels.is_not_a_time(name))
            or (side is across and labels.is_job_fact(name, numbered))
        }
        last = len(lines) - 1
        if last not in suspects and _ends_in_a_sum(lines):
            if names and last > 1 and (not names[last] or (family and labels.stem(names[last]) != family) or last > 2):
                suspects[last] = "is the sum of the others"
            else:
                remedy = f"if it is a total, give --skip-{side.word}"
                warnings.append(f"{side.place(last)} is the sum of the others; {remedy}")
        for index, fault in suspects.items():
            name = names[index] if names[index] and not names[index].isdigit() else side.place(index).split()[1]
            if name.lower() not in kept:
                faults.append(f"{side.place(index)} ({names[index]!r}) {fault}")
                remedies.append((side.word, quoted(name)))
    if faults:
        skips = " ".join(f"--skip-{word} {name}" for word, name in remedies[:8])
        keeps = " ".join(f"--keep {name}" for _, name in remedies[:8])
        weights = [name for word, name in remedies if word == "column" and "weight" in name.lower()]
        keeps += f"; for the jobs' weights, --weight-column {weights[0]}" if weights else ""
        if any(map(labels.is_job_fact, across.names or ())):
            keeps += "; if it is a log, --format list"
        raise InputError(f"{'; '.join(faults[:8])}. To leave out, give {skips}; to count, {keeps}")


def _ends_in_a_sum(lines: Floats) -> bool:
    if len(lines) < 3 or lines.size < 8 or lines.shape[1] < 2:
        return False
    with np.errstate(all="ignore"):
        first = lines[:-1, :64]
        sums = np.where(np.isfinite(first), first, 0).sum(axis=0)
        return bool(sums.all() and np.allclose(sums, lines[-1, :64], rtol=1e-6, atol=0))


def _machines_are_rows(
    rows: Sequence[str] | None, columns: Sequence[str] | None, corner: str, undirected: bool
) -> bool:
    down = labels.axis(rows)
    across = labels.axis(columns)
    says = {side == sign for side, sign in ((down, "machines"), (across, "jobs")) if side in ("jobs", "machines")}
    if len(says) == 1:
        return says.pop()
    if not says:
        numbered = columns is not None and all(map(is_number, columns))
        word = next((word for word in labels.words(corner) if word in labels.JOB | labels.MACHINE), None)
        if numbered and labels.are_times(rows):
            return True
        if word or down == "tasks?":
            return word in labels.MACHINE
        if across == "tasks?" and labels.common_stem(rows or ()) == "p":
            return True
        if across is None and not undirected:
            return False
    raise InputError(
        "the labels do not settle which side holds the jobs; give --transpose if the rows "
        f"{f'({rows[0]!r}, …) ' if rows else ''}are machines, or --no-transpose if they are jobs"
    )
