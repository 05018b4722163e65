"""Where a grid's header, labels and body are. What cannot be told is asked."""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from machines.arrays import Floats, first_true
from machines.errors import InputError, unknown
from machines.instance.instance import HEAVIEST, LIGHTEST
from scenarios.readers import labels
from scenarios.readers.advice import Advice, advised
from scenarios.readers.dates import is_date
from scenarios.readers.grid import Grid, letters
from scenarios.readers.numbers import FORBIDDEN, MISSING, is_number, is_text, read_block
from scenarios.readers.options import Reading
from sim.text import counted

_TOP = 30  # rows in which a title and the header are looked for
_SAMPLE = 1000  # rows by which a column is judged; a wide table has fewer, down to `_TOP`
_RAGGED: dict[tuple[str | None, bool], str] = {  # by the delimiter, and by whether the row is too long
    (",", True): ". A cell with a comma in it needs quotation marks",
    (" ", False): ". Between blanks, an empty cell does not show; with Slurm, ask for sacct -P",
    (" ", True): ". Between blanks, a cell cannot hold one; with Slurm, ask for sacct -P",
}


@dataclass
class Layout:
    """`header` has a cell for each column of the grid. `rows` and `columns` are those of the body, labels included."""

    grid: Grid
    header: list[str] | None
    rows: list[int]
    columns: list[int]
    warnings: list[str]
    dates: str | None = None  # the option of that name
    values: dict[int, Any] = field(default_factory=dict)  # what is known of the values of some columns
    _split: dict[int, list[str]] = field(default_factory=dict)  # the cells of the sampled rows
    _given: dict[int, list[str]] = field(default_factory=dict)

    def cells(self, column: int) -> list[str]:
        return self.grid.column(column, self.rows)

    def sample(self, column: int) -> list[str]:
        rows = self.rows[: max(_TOP, min(_SAMPLE, 5 * _SAMPLE // len(self.columns)))]
        self._split |= {row: self.grid.row(row) for row in rows if row not in self._split}
        return [self._split[row][column] if column < len(self._split[row]) else "" for row in rows]

    def given(self, column: int) -> list[str]:
        """The sample's cells that are not missing."""
        if column not in self._given:
            self._given[column] = [cell for cell in self.sample(column) if cell.lower() not in MISSING]
        return self._given[column]

    def few_values(self, column: int) -> str:
        return ", ".join(cell[:26] for cell in list(dict.fromkeys(self.given(column)))[:3])

    def holds_numbers(self, column: int) -> bool:
        """Most of its cells, that is: one that does not is then an error that names its place."""
        cells = self.given(column)
        return 2 * sum(map(is_number, cells)) >= len(cells)

    def holds_dates(self, column: int) -> bool:
        cells = self.given(column)
        return 2 * sum(is_date(cell, self.dates) for cell in cells) > len(cells)

    def cite(self, row: int, column: int) -> str:
        return f"{self.grid.place(row, column)}: {self.grid.row(row)[column][:60]!r}"

    def name(self, column: int) -> str:
        """What an option calls a column: its heading, or else its position."""
        return self.header[column] if self.header and self.header[column] else str(column + 1)

    def find(self, name: str) -> int:
        for same in (str.__eq__, lambda one, other: one.lower() == other.lower()):
            if found := [column for column in self.columns if same(self.name(column), name.strip())]:
                return found[0]
        raise unknown("column", name, map(self.name, self.columns))


class OddRowsError(InputError):
    """Rows that share a fault. The option `odd_rows` leaves all of them out at once, or keeps those that it may."""

    def __init__(self, layout: Layout, rows: list[int], column: int | None, fault: str, may_keep: bool = False) -> None:
        self.rows = rows
        self.finding = fault if column is None else f"{layout.cite(rows[0], column)} {fault}"
        if len(rows) == 1 and not may_keep:
            remedy = f". To leave the row out, give --skip-row {layout.grid.numbers[rows[0]]}"
        else:
            remedy = f". To leave out the {counted(len(set(rows)), 'row')} of this kind, give --odd-rows skip"
        super().__init__(Advice(self.finding, remedy + ("; to keep all, --odd-rows keep" if may_keep else "")))


def find_layout(grid: Grid, options: Reading) -> Layout:
    warnings = list(grid.warnings)
    if not grid.lines:
        raise InputError("it holds no table")
    rows = _without_skipped_rows(grid, options, warnings)
    _refuse_faults(grid, rows, options)
    first = _first_column(grid, rows)
    header_at, body_at = _find_header(grid, rows, first, options, warnings)
    header = None if header_at is None else grid.row(rows[header_at])
    body = rows[body_at:]
    if not body:
        raise advised("it has no row of numbers", "; if it has no header, give --no-header" if header else "")
    for title in rows[: body_at if header_at is None else header_at]:
        text = " ".join(filter(None, grid.row(title)))
        warnings.append(f"{grid.row_name(title)} was taken for a title: {text[:60]!r}")
    if header and len(header) == len(grid.row(body[0])) - 1 and _is_unheaded(grid, body):
        header = ["", *header]
    if header and grid.separator == "|" and "JobName" in header:
        grid.rejoin(header.index("JobName"), len(header), body)
    layout = Layout(grid, header, body, [], warnings, options.dates)
    width = _width(layout, rows[header_at] if header_at is not None else body[0])
    layout.header = None if header is None else [header[0].removeprefix("# "), *header[1:width]]
    layout.columns = list(range(first, width))
    _leave_out_columns(layout, options)
    return layout


def _without_skipped_rows(grid: Grid, options: Reading, warnings: list[str]) -> list[int]:
    everything = range(len(grid.lines))
    skipped = set()
    names = grid.column(_first_column(grid, list(everything)), everything) if options.skip_rows else []
    for wanted in options.skip_rows:
        found = _matching(wanted, names) or [row for row in everything if str(grid.numbers[row]) == wanted]
        if not found:
            raise unknown("row", wanted, [name for name in names if is_text(name)][:1000] or ["a line number"])
        skipped.update(found)
        warnings.append(f"left out {', '.join(map(grid.row_name, found[:5]))} ({names[found[0]][:40]!r})")
    return [row for row in everything if row not in skipped]


def _refuse_faults(grid: Grid, rows: list[int], options: Reading) -> None:
    numbers = {grid.numbers[row] for row in rows} if grid.faults else set()
    skipped = set(map(str.lower, options.skip_columns))
    for (row, column), fault in grid.faults.items():
        names = [letters(column), str(column + 1), *grid.column(column, rows[:_TOP])]
        if row + 1 in numbers and skipped.isdisjoint(map(str.lower, names)):
            remedy = f". Mend it, or leave it out with --skip-row {row + 1} or --skip-column {letters(column)}"
            raise advised(f"cell {letters(column)}{row + 1} holds {fault}", remedy)


def _matching(wanted: str, names: list[str]) -> list[int]:
    """A bare number is a position, never a label."""
    return [] if wanted.isdigit() else [i for i, name in enumerate(names) if name.lower() == wanted.strip().lower()]


def _first_column(grid: Grid, rows: list[int]) -> int:
    """The first that is not empty, a title apart."""
    blank = grid.separator + " "
    first = None
    for row in rows:
        line = grid.lines[row]
        if grid.separator in line.strip(blank) or len(rows) == 1:
            empty = line.count(grid.separator, 0, len(line) - len(line.lstrip(blank)))
            first = empty if first is None else min(first, empty)
            if not first:
                break
    return first or 0


def _find_header(
    grid: Grid, rows: list[int], first: int, options: Reading, warnings: list[str]
) -> tuple[int | None, int]:
    """The places in `rows` of the header, if there is one, and of the first row of the body."""
    top = [grid.row(row)[first:] for row in rows[:_TOP]]
    filled = [sum(map(bool, cells)) for cells in top]
    width = max((index + 1 for cells in top for index, cell in enumerate(cells) if cell), default=0)
    start = 0
    while start < len(top) - 1 and _is_title(top, filled, start, width):
        start += 1
    if options.header is not None:
        return (start, start + 1) if options.header else (None, start)
    if not top:
        return None, 0
    while start + 2 < len(top) and _all_text(top[start]) and _all_text(top[start + 1]) and filled[start] < width - 1:
        start += 1  # a heading that spans the header's columns
    if _is_header(grid, rows[start:], top[start:], first, warnings):
        return start, start + 1
    return None, start


def _all_text(cells: list[str]) -> bool:
    return any(map(is_text, cells[1:])) and not any(map(is_number, cells))


def _is_title(top: list[list[str]], filled: list[int], index: int, width: int) -> bool:
    """A lone text, or a few cells that begin with text and stand above a fuller row of nothing but text."""
    cells = [cell for cell in top[index] if cell]
    if not cells or not is_text(cells[0]):
        return not cells
    below = [row for row in range(index + 1, len(top)) if _all_text(top[row])]
    above_header = bool(below) and filled[index] < filled[below[0]] and filled[below[0]] >= width - 1
    if len(cells) == 1:
        return width > 1 and (above_header or len(top[index]) < width or not labels.stem(cells[0]))
    return above_header and all(filled[row] < width for row in range(index, below[0]))


def _is_header(grid: Grid, rows: list[int], top: list[list[str]], first: int, warnings: list[str]) -> bool:
    corner = top[0][0]
    rest = [cell for cell in top[0][1:] if cell]
    below = top[1:]
    if not rest:
        return is_text(corner)
    for column, cell in enumerate(top[0][1:], 1):
        under = [cells[column] for cells in below if column < len(cells)]
        if _is_word(cell) and (not under or not all(map(_is_word, under))):
            return not any(map(is_number, rest)) or _numbers_among_names(top[0])
    if all(map(is_text, [corner, *rest])) and any(map(labels.names_an_axis, rest)):
        return True
    if not below or not (corner == "" or is_text(corner) or labels.counts_up([corner, *rest])):
        return False
    firsts = [cells[0] for cells in below]
    counting = labels.counts_up(rest) and rest[0][0] in "01"
    named = all(map(is_text, firsts))
    place = grid.row_name(rows[0])
    if corner == "":
        sure = named or (counting and labels.counts_up(firsts))
        doubt = counting and len(rest) > 2
    elif is_text(corner):
        alike = labels.stem(corner) is not None and labels.stem(corner) == labels.common_stem(firsts)
        unlike = not alike and (not named or labels.common_stem(firsts) is not None)
        sure = labels.names_an_axis(corner) or (counting and unlike)
        doubt = not alike and (counting or not named)
    else:
        sure = False
        doubt = corner == "0" or (corner == "1" and len(rest) > 3)
        if corner == "1" and len(rest) == 3:
            warnings.append(f"{place} counts 1, 2, 3, 4 and was read as times; --header says otherwise")
    if doubt and not sure:
        shown = ", ".join(top[0][:4])[:60]
        raise InputError(f"{place} ({shown}, …) may be a header or hold times; give --header or --no-header")
    return sure


def _is_word(cell: str) -> bool:
    return is_text(cell) and not is_date(cell)


def _numbers_among_names(cells: list[str]) -> bool:
    """Is a row of both texts and numbers a header, such as "job, 1, 2, Total", and not a job with a typo?"""
    texts = [cell for cell in cells[1:] if is_text(cell)]
    return labels.names_an_axis(cells[0]) or cells[0] == "" or all(map(labels.is_not_a_time, texts))


def _is_unheaded(grid: Grid, body: list[int]) -> bool:
    """Is the first column one of labels for which the header has no cell, as R writes it?"""
    cells = grid.column(0, body[:_TOP])
    return bool(grid.row(body[0])[-1]) and (all(map(is_text, cells)) or (len(cells) > 2 and labels.counts_up(cells)))


def _width(layout: Layout, model: int) -> int:
    """The number of columns. A row may have more only if they are empty."""
    grid = layout.grid
    body = layout.rows
    cells = layout.header or grid.row(model)
    counts = [grid.lines[row].count(grid.separator) + 1 for row in body]
    used = max((index + 1 for index, cell in enumerate(cells) if cell), default=1)
    width = max(used, min(len(cells), min(counts)))
    unlike = (pair for pair in zip(body, counts, strict=True) if pair[1] != width)
    if ragged := {row: count for row, count in unlike if count < width or any(grid.row(row)[width:])}:
        row, count = next(iter(ragged.items()))
        hint = _RAGGED.get((grid.delimiter, count > width), "")
        fault = f"the table is ragged: {grid.row_name(row)} has {count} cells, and {grid.row_name(model)} has {width}"
        first_is_odd = layout.header is None and len(set(counts[1:])) == 1 < len(counts) - 1
        raise OddRowsError(layout, [model] if first_is_odd else list(ragged), None, fault + hint)
    return width


def _leave_out_columns(layout: Layout, options: Reading) -> None:
    grid = layout.grid
    header = layout.header
    columns = layout.columns
    for wanted in options.skip_columns:
        found = _matching(wanted, header or []) or [c for c in columns if wanted.upper() in (str(c + 1), letters(c))]
        if not found:
            raise unknown("column", wanted, [name for name in header or () if name] or ["a column number"])
        columns = [column for column in columns if column not in found]
        heading = f" ({header[found[0]]!r})" if header else ""
        layout.warnings.append(f"left out {grid.column_name(found[0])}{heading}")
    first_row = grid.row(layout.rows[0])
    for column in reversed(columns):
        unnamed = not header[column] if header else column == columns[-1]
        if unnamed and not first_row[column] and not any(layout.cells(column)):
            columns = [other for other in columns if other != column]
            if not header:
                layout.warnings.append(f"left out the empty {grid.column_name(column)}; write inf to count it")
    if not columns:
        raise InputError("no column is left")
    layout.columns = columns


def read_numbers(layout: Layout, rows: list[int], column: int, options: Reading) -> Floats:
    """One column of a log, in which a word is no forbidden pair."""
    try:
        return read_block(layout.grid, rows, [column], options, layout.warnings)[:, 0]
    except InputError:
        cells = zip(rows, layout.grid.column(column, rows), strict=True)
        if odd := [row for row, cell in cells if is_text(cell) and not cell.endswith("+")]:
            raise OddRowsError(layout, odd, column, f"under {layout.name(column)!r} is not a number") from None
        raise


def read_weights(layout: Layout, column: int, options: Reading) -> Floats:
    weights = read_block(layout.grid, layout.rows, [column], options, layout.warnings)[:, 0]
    if (index := first_true(~((weights >= LIGHTEST) & (weights <= HEAVIEST)))) is not None:
        raise InputError(f"{layout.cite(layout.rows[index], column)} is no weight, which must be a positive number")
    return weights


def has_labels(layout: Layout, options: Reading) -> bool:
    """Does the first column hold labels?"""
    if options.labels is not None:
        return options.labels
    column = layout.columns[0]
    header = layout.header
    if header and (not header[column] or labels.names_an_axis(header[column])) and len(layout.columns) > 1:
        return True
    cells = layout.cells(column)
    name = layout.grid.column_name(column)
    are_texts = 2 * sum(map(is_text, cells[:1000])) > sum(cell.lower() not in FORBIDDEN for cell in cells[:1000])
    if are_texts or len(layout.columns) == 1:
        return len(layout.columns) > 1
    family = labels.common_stem([header[other] for other in layout.columns[1:]]) if header else None
    if header and (labels.is_not_a_time(header[column]) or (family and labels.stem(header[column]) == family)):
        return False
    if header and all(is_number(header[other]) for other in layout.columns[1:]) and is_text(header[column]):
        return True
    numbers = labels.whole_numbers(cells) or []
    distinct = len(set(numbers)) == len(cells) > 1
    counting = labels.counts_up(cells)
    rising = distinct and all(before < after for before, after in pairwise(numbers))
    unlike = family is not None and len(layout.columns) > 2 and distinct
    if unlike or (counting and (len(cells) > 4 or numbers[0] == 0 or (numbers[0] > 99 and len(cells) > 2))):
        raise InputError(
            f"{name} ({', '.join(([header[column]] if header else []) + cells[:3])}, …) may hold "
            "job IDs or a machine's times; give --labels if they are IDs, or --no-labels"
        )
    are_far_greater = distinct and min(numbers) > 999 > _most(layout)
    if (counting and len(cells) > 2) or (rising and len(cells) > 3) or are_far_greater:
        layout.warnings.append(f"{name} was read as times, but it may hold job IDs; if so, give --labels")
    return False


def _most(layout: Layout) -> int:
    """The greatest whole number in the first rows of the last column."""
    return max(labels.whole_numbers(layout.cells(layout.columns[-1])[:_TOP]) or [0])
