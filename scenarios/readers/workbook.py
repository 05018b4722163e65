"""Spreadsheets: xlsx and xls."""

import html
import io
import re
import zipfile
import zlib
from typing import Any

from machines.errors import InputError, unknown
from scenarios.readers.grid import Grid, from_rows, letters
from scenarios.readers.source import ZIP

MAX_CELLS = 20_000_000
MAX_UNPACKED = 2**30
_ADDRESS = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]{1,3})(\d{1,7})"([^>]*)(?<!/)>')
_FAULTY = re.compile(
    rb'<c r="([A-Z]+)(\d+)"[^>]*(?:t="e"[^>]*>(?:<f.*?(?:</f>|/>))?<v>([^<]*)|><f[^<]*</f>(?:<v ?/>|<v></v>)?</c>)'
)


def read_workbook(data: bytes, wanted: str | int | None) -> Grid:
    from python_calamine import CalamineWorkbook

    try:
        faults = _scan(data) if data.startswith(ZIP) else {}
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        name = _choose(book, wanted)
        sheet = book.get_sheet_by_name(name)
        rows: list[list[Any]] = sheet.to_python(skip_empty_area=False)
        merged = sheet.merged_cell_ranges or []
    except (InputError, KeyboardInterrupt, MemoryError):
        raise
    except BaseException as error:  # the library is Rust, and its panics are no Exception
        raise InputError(f"it is not a readable spreadsheet: {error}") from None
    for row, column, text in faults.get(name, ()):
        if row < len(rows) and column < len(rows[row]):
            rows[row][column] = text
    for (top, left), (bottom, right) in merged:
        if top < len(rows) and left < len(rows[top]) and isinstance(rows[top][left], int | float):
            raise InputError(
                f"cells {letters(left)}{top + 1} to {letters(right)}{bottom + 1} are merged, so it is unclear "
                "which of them have the time; unmerge them"
            )
    return from_rows(f"spreadsheet, sheet {name!r}", rows, spreadsheet=True)


def _choose(book: Any, wanted: str | int | None) -> str:
    names: list[str] = book.sheet_names
    if wanted is not None:
        for number, name in [*zip(names, names, strict=True), *enumerate(names, 1)]:
            if str(number).lower() == str(wanted).lower():
                return name
        raise unknown("sheet", wanted, names)
    filled = [name for name in names if book.get_sheet_by_name(name).height]
    if len(filled) > 1:
        raise InputError(f"it has several sheets: {', '.join(map(repr, filled))}; choose one with --sheet")
    return (filled or names)[0]


def _scan(data: bytes) -> dict[str, list[tuple[int, int, str]]]:
    """Check the size of an xlsx file, and find the cells that would read as empty but are not.

    Those are errors such as #DIV/0!, and formulas that were saved without their values.
    """
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED:
            raise InputError(f"it unpacks to more than {MAX_UNPACKED >> 30} GiB; save the table as CSV or .npy")
        sheets = {name: archive.read(path) for name, path in _sheet_paths(archive).items()}
    except (zipfile.BadZipFile, zlib.error, EOFError) as error:
        raise InputError(f"it is not a readable spreadsheet: {error}") from None
    faults = {}
    for name, xml in sheets.items():
        height, columns = 0, {b"A"}
        for match in _ADDRESS.finditer(xml):
            height = max(height, int(match[2]))
            columns.add(match[1])
        if height * (width := max(map(_column, columns)) + 1) > MAX_CELLS:
            raise InputError(
                f"sheet {name!r} spans {height:,} rows × {width:,} columns; the limit is {MAX_CELLS:,} cells"
            )
        faults[name] = [
            (int(row) - 1, _column(column), error.decode(errors="replace") or "a formula saved without its value")
            for column, row, error in _FAULTY.findall(xml)
        ]
    return faults


def _column(name: bytes) -> int:
    return sum((code - 64) * 26**power for power, code in enumerate(reversed(name))) - 1


def _sheet_paths(archive: zipfile.ZipFile) -> dict[str, str]:
    def elements(path: str, tag: str) -> list[dict[str, str]]:
        text = archive.read(path).decode(errors="replace") if path in archive.namelist() else ""
        found = re.findall(rf"<(?:\w+:)?{tag} ([^>]*)>", text)
        return [{key.lower(): html.unescape(v) for key, v in re.findall(r'(\w+)="([^"]*)"', one)} for one in found]

    targets = {
        link.get("id"): link.get("target", "") for link in elements("xl/_rels/workbook.xml.rels", "Relationship")
    }
    paths = {sheet.get("name", ""): targets.get(sheet.get("id"), "") for sheet in elements("xl/workbook.xml", "sheet")}
    paths = {name: path[1:] if path.startswith("/") else f"xl/{path}" for name, path in paths.items()}
    return {name: path for name, path in paths.items() if path in archive.namelist()}
