"""A table as rows of text cells, whatever it came from, and how delimited text becomes one."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from machines.errors import InputError
from sim.storage.files import FORMULA_MARKS

UNIT = "\x1f"  # between the cells of a row whose own text may hold any delimiter
_DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "blanks"}
_QUOTED = re.compile(r'"[^"]*"')


@dataclass
class Grid:
    """The rows that are not empty, each as one string, which takes far less memory than a string for each cell.

    `numbers` are the rows' places in the source, from 1. `delimiter` is what a text file had between its cells.
    """

    format: str
    lines: list[str]
    numbers: list[int]
    separator: str = UNIT
    delimiter: str | None = None
    spreadsheet: bool = False

    def row(self, index: int) -> list[str]:
        return [cell.strip() for cell in self.lines[index].split(self.separator)]

    def column(self, index: int, rows: Iterable[int]) -> list[str]:
        parts = (self.lines[row].split(self.separator, index + 1) for row in rows)
        return [cells[index].strip() if index < len(cells) else "" for cells in parts]

    def row_name(self, row: int) -> str:
        return f"{'line' if self.delimiter else 'row'} {self.numbers[row]}"

    def column_name(self, column: int) -> str:
        return f"column {letters(column) if self.spreadsheet else column + 1}"

    def place(self, row: int, column: int) -> str:
        if self.spreadsheet:
            return f"cell {letters(column)}{self.numbers[row]}"
        return f"{self.row_name(row)}, {self.column_name(column)}"


def letters(column: int) -> str:
    """A spreadsheet's name for a column that counts from 0."""
    return (letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def plain_name(cell: str) -> str:
    """A label without the apostrophe that keeps it from being a formula in a spreadsheet."""
    return cell[1:] if cell.startswith("'") and cell[1:].startswith(FORMULA_MARKS) else cell


def from_rows(name: str, rows: Iterable[Sequence[Any]], spreadsheet: bool = False) -> Grid:
    """A grid of Python values. None is an empty cell."""
    lines = (UNIT.join(map(_text, row)) for row in rows)
    return Grid(name, *_filled(enumerate(lines, 1), UNIT), spreadsheet=spreadsheet)


def _text(value: Any) -> str:
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() and abs(value) < 1e15 else repr(float(value))
    return "" if value is None else str(value).replace(UNIT, " ")


def _filled(lines: Iterable[tuple[int, str]], separator: str) -> tuple[list[str], list[int]]:
    """Leave out empty rows, and comments: rows with only a first cell, which begins with "#"."""
    kept, numbers, blank = [], [], separator + " \t\xa0"
    for number, line in lines:
        if (text := line.strip(blank)) and not (line[0] == "#" and separator not in text):
            kept.append(line)
            numbers.append(number)
    return kept, numbers


def from_text(text: str, delimiter: str | None) -> Grid:
    if declared := re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE):
        delimiter, text = delimiter or declared[1], text[declared.end() - 1 :]
    lines = text.split("\n")
    delimiter = delimiter or _delimiter(lines)
    name = f"text separated by {_DELIMITERS.get(delimiter, repr(delimiter))}"
    if '"' in text:
        return Grid(name, *_filled(_unquoted(text, delimiter), UNIT), UNIT, delimiter)
    if delimiter == " ":
        rows = (UNIT.join(re.split(r"[ \t]+", re.sub(r"^#\s", "#", line.strip()))) for line in lines)
        rows = (row.replace(UNIT, " ") if row[:1] == "#" and row[1:2].isalpha() else row for row in rows)
        return Grid(name, *_filled(enumerate(rows, 1), UNIT), UNIT, delimiter)
    return Grid(name, *_filled(enumerate(lines, 1), delimiter), delimiter, delimiter)


def _delimiter(lines: list[str]) -> str:
    """The first that most rows have. Commas come late, because they also stand inside numbers."""
    sample = lines[:40] + lines[40:][-40:]
    sample = [_QUOTED.sub("x", line[:10_000]).strip(" ") for line in sample if line.strip() and line[0] != "#"]
    tests: dict[str, Callable[[str], Any]] = {
        "\t": lambda line: re.search(r"(?<![,;])\t", line),
        ";": lambda line: ";" in line,
        "|": lambda line: "|" in line,
        ",": lambda line: "," in line and not re.fullmatch(r"(\S+ +)?(\d+,\d+ +)+\d+,\d+", line),
        " ": lambda line: " " in line,
    }
    sample = [line for line in sample if re.search(r"\d", line)] or sample
    counts = {delimiter: sum(bool(test(line)) for line in sample) for delimiter, test in tests.items()}
    most = max(counts[delimiter] for delimiter in "\t;|,")
    if 2 * most < counts[" "]:
        return " "
    return next((delimiter for delimiter in "\t;|" if 2 * counts[delimiter] > most), ",")


def _unquoted(text: str, delimiter: str) -> Iterable[tuple[int, str]]:
    if delimiter == " ":
        text = re.sub(r" +$", "", text.replace("\t", " "), flags=re.MULTILINE)
    reader, number = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True), 1
    try:
        for cells in reader:
            if reader.line_num > number + 20 or (reader.line_num > number and len(cells) == 1):
                raise InputError(f"line {number}: a quotation mark is not closed")
            yield number, UNIT.join(cells)
            number = reader.line_num + 1
    except (csv.Error, ValueError) as error:
        raise error if isinstance(error, InputError) else InputError(f"line {number}: {error}") from None
