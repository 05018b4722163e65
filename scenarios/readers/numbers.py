"""Cells as numbers: decimal marks, thousands separators, and the words for a forbidden pair."""

import csv
import io
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain, islice

import numpy as np

from machines.arrays import Floats
from machines.errors import InputError
from machines.instance.forms import check_size
from scenarios.readers.advice import Advice, advised
from scenarios.readers.durations import is_duration, seconds_of
from scenarios.readers.grid import Grid, quoted
from scenarios.readers.options import Reading

FORBIDDEN = frozenset({"", "inf", "+inf", "infinity", "∞", "+∞", "-", "–", "—", "n/a", "na", "#n/a", "null"})
MISSING = FORBIDDEN | {"none", "unknown", "nan", "nat", "invalid"}  # in a log
_MANY_CHARACTERS = 2**20
_GAPS = " \xa0\u202f\u2009'’"
_NUMBER = re.compile(rf"[-+−]?(\d[\d.,{_GAPS}]*|[.,]\d+)(e[-+]?\d+)?|nan", re.IGNORECASE)
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


def _pattern(mark: str, group: str) -> re.Pattern[str]:
    whole = rf"\d*|[1-9]\d{{0,2}}(?:[{group}{_GAPS}]\d{{3}})+|[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}}"
    return re.compile(rf"([-+]?)({whole})(?:[{mark}](\d*))?([eE][-+]?\d+)?")


_STYLES = {"point": _pattern(".", ","), "comma": _pattern(",", ".")}


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None or is_duration(cell)


def is_text(cell: str) -> bool:
    return cell.lower() not in FORBIDDEN and not is_number(cell)


def parse_number(cell: str, decimal: str) -> float | None:
    if cell.lower() in FORBIDDEN:
        return math.inf
    match = _STYLES[decimal].fullmatch(cell.replace("−", "-"))
    if not match or not (match[2] or match[3]):
        return math.nan if cell.lower() == "nan" else None
    value = float(f"{match[1]}{re.sub(r'[^0-9]', '', match[2]) or 0}.{match[3] or 0}{match[4] or ''}")
    return min(value, 1e308)  # an overflow is too long a time, not a forbidden pair


def read_block(grid: Grid, rows: Sequence[int], columns: list[int], options: Reading, warnings: list[str]) -> Floats:
    """The numbers in these rows and columns. Every row must reach the last column."""
    check_size(len(rows), len(columns))
    lines = [grid.lines[row] for row in rows]
    tried = options.decimal is None and grid.delimiter != ";"
    if tried and (values := _plain(lines, grid.separator, columns)) is not None:
        return values
    decimal = options.decimal or _decimal_mark(grid, rows, columns, warnings)
    if decimal == "point":
        values = None if tried else _plain(lines, grid.separator, columns)
    elif grid.separator != ",":
        values = _plain([line.replace(".", "?").replace(",", ".") for line in lines], grid.separator, columns)
    else:
        values = None
    if values is not None:
        return values
    note = "durations were read as seconds"
    sample = (grid.column(column, rows[:100]) for column in columns)
    if note not in warnings and any(map(is_duration, chain.from_iterable(sample))):
        warnings.append(note)
    return _cell_by_cell(grid, rows, columns, decimal, options.durations)


def _plain(lines: list[str], separator: str, columns: list[int]) -> Floats | None:
    """The quick way, for numbers as Python writes them, and empty cells."""
    load = _load_many if sum(map(len, lines)) > _MANY_CHARACTERS else _load
    for attempt in (iter(lines), (_without_gaps(line, separator) for line in lines)):
        with suppress(ValueError, TypeError):
            values = load(attempt, separator, columns)
            break
    else:
        return None
    with_exponents = (line for line in lines if "e" in line or "E" in line)
    overflow = values.max() == np.inf and any(re.search(r"[eE]\+?\d{3}", line) for line in with_exponents)
    return None if overflow or len(values) != len(lines) else values


def _without_gaps(line: str, separator: str) -> str:
    gap = separator * 2
    fill = f"{separator}inf{separator}"
    return f"{separator}{line}{separator}".replace(gap, fill).replace(gap, fill)[1:-1]


def _load(lines: Iterable[str], separator: str, columns: list[int]) -> Floats:
    return np.loadtxt(lines, delimiter=separator, usecols=columns, comments=None, ndmin=2)


def _load_many(lines: Iterator[str], separator: str, columns: list[int]) -> Floats:
    """pandas parses several times faster than NumPy, which pays for importing it."""
    import pandas as pd

    exact = {"float_precision": "round_trip"} if tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1) else {}
    plain = {"header": None, "dtype": float, "na_filter": False, "quoting": csv.QUOTE_NONE, "low_memory": False}
    blocks = []
    while block := list(islice(lines, 1 + 2**19 // len(columns))):
        _load(block[:1], separator, columns)  # pandas would take a column of TRUE for ones
        stream = io.BytesIO("\n".join(block).encode())
        blocks.append(pd.read_csv(stream, sep=separator, usecols=columns, engine="c", **plain, **exact).to_numpy())
    return np.concatenate(blocks, out=np.empty((sum(map(len, blocks)), len(columns))))


def _cell_by_cell(grid: Grid, rows: Sequence[int], columns: list[int], decimal: str, two_parts: str | None) -> Floats:
    values = np.empty((len(rows), len(columns)))
    known = dict.fromkeys(FORBIDDEN, math.inf)
    foreign = "." if decimal == "comma" else ","
    for index, row in enumerate(rows):
        cells = grid.lines[row].split(grid.separator)
        numbers = []
        for column in columns:
            cell = cells[column]
            value = known.get(cell)
            if value is None and foreign not in cell:
                try:
                    value = min(float(cell.replace(",", ".")), 1e308) if cell[-1].isdigit() else None
                except ValueError:
                    value = None
            if value is None:
                cell = cell.strip()
                value = seconds_of(cell, two_parts) if is_duration(cell) else parse_number(cell, decimal)
                if value is None:
                    raise _not_a_number(grid, row, column, decimal)
                if len(known) < 10_000:
                    known[cell] = value
            numbers.append(value)
        values[index] = numbers
    return values


def _not_a_number(grid: Grid, row: int, column: int, decimal: str) -> InputError:
    cell = grid.row(row)[column]
    place = grid.place(row, column)
    if is_duration(cell):
        remedy = "; give --durations h:m or --durations m:s"
        return advised(f"{place}: {cell} may be hours and minutes, or minutes and seconds", remedy)
    if parse_number(cell, "point" if decimal == "comma" else "comma") is not None:
        return advised(f"{place}: {cell!r} does not fit the decimal {decimal} of the other cells", " (see --decimal)")
    if cell.endswith("+"):
        return InputError(f"{place}: {cell!r} is cut short. With Slurm, ask for sacct -P, which cuts nothing")
    word = f"; to read this as one, give --forbidden {quoted(cell)}" if cell[:1].isalpha() and len(cell) < 20 else ""
    skips = f"--skip-row {grid.numbers[row]} or --skip-column {grid.column_name(column).split()[1]}"
    finding = f"{place}: {cell[:60]!r} is not a number. A forbidden pair is an empty cell, inf, - or n/a"
    return advised(finding, f"{word}. To leave out what holds no times, give {skips}")


def _decimal_mark(grid: Grid, rows: Sequence[int], columns: list[int], warnings: list[str]) -> str:
    """The first cell that fits only one style decides. 1,234 and 1.234 fit both."""
    doubt = None
    ungrouped = False
    marks = set()
    for row in rows:
        line = grid.lines[row]
        has_mark = "." in line or (grid.separator != "," and "," in line)
        if not has_mark and (ungrouped or not re.search(r"\d{4}", line)):
            continue
        cells = grid.row(row)
        for column in columns:
            cell = cells[column]
            if _EITHER.fullmatch(cell):
                doubt = doubt or (row, column, cell)
                marks.add(cell[-4])
            elif "." in cell or "," in cell:
                fits = [style for style in _STYLES if parse_number(cell, style) is not None]
                if len(fits) == 1:
                    return fits[0]
            elif len(cell) > 3 and cell.isdigit():
                ungrouped = True
    if doubt is None:
        return "point"
    row, column, cell = doubt
    as_decimal = "point" if cell[-4] == "." else "comma"
    if len(marks) == 1 and (ungrouped or (as_decimal == "point" and grid.delimiter != ";")):
        return as_decimal
    usual = {",": "point", ";": "comma"}.get(grid.delimiter or "")
    cited = f"{grid.place(row, column)}: {cell}"
    if usual and marks == {","}:
        warnings.append(Advice(f"{cited} was read as {parse_number(cell, usual):g}", "; --decimal changes that"))
        return usual
    either = " and ".join(f"{parse_number(cell, style):g} with a decimal {style}" for style in _STYLES)
    raise advised(f"{cited} is {either}", "; give --decimal point or --decimal comma")
