"""A table as rows of text cells, whatever it came from, and how delimited text becomes one."""

import csv
import io
import re
import shlex
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import time, timedelta
from typing import Any

from machines.errors import InputError
from scenarios.readers.advice import Advice
from sim.storage.files import FORMULA_MARKS

UNIT = "\x1f"  # between the cells of a row whose own text may hold any delimiter
_COMMENT_MARKS = "#;%"
_DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "blanks"}
_RULE = re.compile(r"[\s|:+]*(--|:-|-:)[-\s|:+]*|\s*\|( ?- ?\|)+\s*|\s*```\w*\s*")
_UNDERLINES = re.compile(r" *-+( +-+)+ *")
_EMPHASIS = re.compile(r"(?<![^|]) *(\*{1,3}|_{1,3}|`)([^|]+?)\1 *(?![^|])")  # of a whole cell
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
    faults: dict[tuple[int, int], str] = field(default_factory=dict)  # by the source's row and column, from 0
    warnings: list[str] = field(default_factory=list)

    def row(self, index: int) -> list[str]:
        return [cell.strip() for cell in self.lines[index].split(self.separator)]

    def column(self, index: int, rows: Iterable[int]) -> list[str]:
        parts = (self.lines[row].split(self.separator, index + 1) for row in rows)
        return [cells[index].strip() if index < len(cells) else "" for cells in parts]

    def forbid(self, words: Sequence[str]) -> None:
        """Make each cell that is one of these words a forbidden pair."""
        gap = re.escape(self.separator)
        either = "|".join(map(re.escape, words))
        pattern = re.compile(rf"(?<![^{gap}]) *({either}) *(?![^{gap}])", re.IGNORECASE)
        self.lines = [pattern.sub("inf", line) for line in self.lines]

    def rejoin(self, column: int, width: int, rows: Iterable[int]) -> None:
        """sacct does not quote a job's name, so the cells that a row has beyond the `width` are parts of that."""
        if too_wide := [row for row in rows if self.lines[row].count(self.separator) >= width]:
            self.lines = [line.replace(self.separator, UNIT) for line in self.lines]
            for row in too_wide:
                cells = self.lines[row].split(UNIT)
                end = column + len(cells) - width + 1
                self.lines[row] = UNIT.join([*cells[:column], self.separator.join(cells[column:end]), *cells[end:]])
            self.separator = UNIT

    def drop(self, rows: Iterable[int]) -> None:
        dropped = set(rows)
        kept = [row for row in range(len(self.lines)) if row not in dropped]
        self.lines = [self.lines[row] for row in kept]
        self.numbers = [self.numbers[row] for row in kept]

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
    lines = (UNIT.join(map(cell_text, row)) for row in rows)
    return Grid(name, *_filled(enumerate(lines, 1), UNIT), spreadsheet=spreadsheet)


def quoted(name: str) -> str:
    """A name as a shell takes it."""
    return name if re.fullmatch(r"[\w.]+", name) else shlex.quote(name)


def cell_text(value: Any) -> str:
    """A duration becomes seconds. So does a time of day, which is how a spreadsheet holds a short one."""
    if isinstance(value, time):
        value = timedelta(hours=value.hour, minutes=value.minute, seconds=value.second, microseconds=value.microsecond)
    if isinstance(value, timedelta):
        value = value.total_seconds()
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() and abs(value) < 1e15 else repr(float(value))
    return "" if value is None else str(value).replace(UNIT, " ")


def _filled(lines: Iterable[tuple[int, str]], separator: str) -> tuple[list[str], list[int]]:
    """Leave out empty rows, and comments: rows with only a first cell, which begins with a comment's mark."""
    kept = []
    numbers = []
    blank = separator + " \t\xa0"
    for number, line in lines:
        text = line.strip(blank)
        if text and not (line[0] in _COMMENT_MARKS.replace(separator, "") and separator not in text):
            kept.append(line)
            numbers.append(number)
    return kept, numbers


def from_text(text: str, delimiter: str | None) -> Grid:
    if declared := re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE):
        delimiter = delimiter or declared[1]
        text = text[declared.end() - 1 :]
    lines = text.split("\n")
    if delimiter in (None, " ") and (rule := next(filter(_UNDERLINES.fullmatch, lines[1:5]), "")).count("--") > 1:
        cells = (_under(rule, line) if line != rule else "" for line in lines)
        return Grid("text in columns of fixed width", *_filled(enumerate(cells, 1), UNIT), delimiter=" ")
    delimiter = delimiter or _delimiter(lines)
    name = f"text separated by {_DELIMITERS.get(delimiter, repr(delimiter))}"
    if delimiter == "|":
        text = "\n".join(lines := _without_markdown(lines))
    warnings: list[str] = []
    rows: Iterable[tuple[int, str]]
    if delimiter == " ":
        text = "\n".join(lines := _without_comments(lines, warnings))
    if '"' in text and delimiter != " " and _has_stray_quotes(lines, delimiter):
        cut = ([re.sub(r'^"(.*)"$', r"\1", cell) for cell in line.split(delimiter)] for line in lines)
        rows = enumerate(map(UNIT.join, cut), 1)
        separator = UNIT
    elif '"' in text:
        rows = _unquoted(text, delimiter)
        separator = UNIT
    elif delimiter == " ":
        rows = enumerate((UNIT.join(re.split(r"[ \t]+", line.strip())) for line in lines), 1)
        separator = UNIT
    else:
        rows = enumerate(lines, 1)
        separator = delimiter
    return Grid(name, *_filled(rows, separator), separator, delimiter, warnings=warnings)


def _without_markdown(lines: list[str]) -> list[str]:
    """Without rules and fences. In a table that has a rule, also without emphasis, and the bar that opens each row."""
    kept = ["" if _RULE.fullmatch(line) else line for line in lines]
    if kept == lines:
        return kept
    if all(line.lstrip().startswith("|") for line in kept if "|" in line):
        kept = [re.sub(r"^\s*\|", " ", line) for line in kept]
    return [_EMPHASIS.sub(r"\2", line) for line in kept]


def _under(rule: str, line: str) -> str:
    """A line's cells, by the dashes that underline the header. One that does not keep to them is split at blanks."""
    starts = [match.start() for match in re.finditer("-+", rule)][1:]
    if any(line[start - 1 : start].strip() for start in starts):
        return UNIT.join(line.split())
    return UNIT.join(line[start:end] for start, end in zip([0, *starts], [*starts, None], strict=True))


def _has_stray_quotes(lines: list[str], delimiter: str) -> bool:
    """If each line is a whole row, a quotation mark that it does not close is plain text, as sacct writes it."""
    whole = len({line.count(delimiter) for line in lines if line.strip()}) == 1
    return whole and any(line.count('"') % 2 for line in lines)


def _without_comments(lines: list[str], warnings: list[str]) -> list[str]:
    """Between blanks, a line that begins with a mark is a comment, unless it has a row's shape. That is then said."""
    rows = (line for line in reversed(lines) if line.strip()[:1] not in _COMMENT_MARKS)
    kept = list(lines)
    width = len(next(rows, "").split())
    for index, line in enumerate(lines):
        mark = line.lstrip()[:1]
        if not mark or mark not in _COMMENT_MARKS:
            continue
        name, *rest = line.lstrip(f" \t{mark}").split() or [""]
        shaped = len(rest) + 1 == width > 1 and all(re.fullmatch(r"[-+.,\de]+|inf", cell) for cell in rest)
        finding = f"line {index + 1} begins with {mark}"
        if shaped and f"{mark}{name}" in line:
            warnings.append(Advice(f"{finding} and was read as a row", f"; --skip-row {index + 1} changes that"))
        else:
            kept[index] = ""
            warnings += [f"{finding} and was left out as a comment"] if shaped else []
    return kept


def _delimiter(lines: list[str]) -> str:
    """The first that most rows have. Commas come late, because they also stand inside numbers."""
    if re.fullmatch(r"\w+(\|\w+)+\|?", lines[0]):
        return "|"
    sample = lines[:40] + lines[40:][-40:]
    sample = [_QUOTED.sub("x", line[:10_000]).strip(" ") for line in sample if line.strip() and not _is_comment(line)]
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


def _is_comment(line: str) -> bool:
    """A semicolon may also come after an empty first cell, but then others follow."""
    return line[0] in _COMMENT_MARKS and not (line[0] == ";" and ";" in line.lstrip(";"))


def _unquoted(text: str, delimiter: str) -> Iterable[tuple[int, str]]:
    if delimiter == " ":
        text = re.sub(r" +$", "", text.replace("\t", " "), flags=re.MULTILINE)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            if reader.line_num > number + 20 or (reader.line_num > number and len(cells) == 1):
                raise InputError(f"line {number}: a quotation mark is not closed")
            yield number, UNIT.join(cells)
            number = reader.line_num + 1
    except (csv.Error, ValueError) as error:
        raise error if isinstance(error, InputError) else InputError(f"line {number}: {error}") from None
