"""The cells of a spreadsheet that would read as empty but are not: errors, and formulas saved without their values."""

import io
import re
import zipfile
from typing import Any
from xml.etree import ElementTree
from xml.parsers import expat

from machines.errors import InputError

MAX_CELLS = 20_000_000
MAX_UNPACKED = 2**30
Faults = dict[tuple[int, int], str]  # by row and column, from 0


def xls_faults(data: bytes) -> dict[str, Faults]:
    import xlrd

    book = xlrd.open_workbook(file_contents=data, logfile=io.StringIO())
    return {
        sheet.name: {
            (row, column): f"the error {xlrd.error_text_from_code.get(cell.value, '')}"
            for row, cells in enumerate(sheet.get_rows())
            for column, cell in enumerate(cells)
            if cell.ctype == xlrd.XL_CELL_ERROR
        }
        for sheet in book.sheets()
    }


def xlsx_faults(data: bytes) -> dict[str, Faults]:
    """It also checks the size, before the sheets are laid out in memory."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED:
        raise InputError(f"it unpacks to more than {MAX_UNPACKED >> 30} GiB; save the table as CSV or .npy")
    if "content.xml" in archive.namelist() and b'value-type="error"' in archive.read("content.xml"):
        raise InputError("a cell holds an error; mend it, or save the sheet as xlsx to be told which")
    faults = {}
    for name, path in _sheet_paths(archive).items():
        sheet = _Sheet(archive.open(path))
        if sheet.height * sheet.width > MAX_CELLS:
            span = f"{sheet.height:,} rows × {sheet.width:,} columns"
            raise InputError(f"sheet {name!r} spans {span}; the limit is {MAX_CELLS:,} cells")
        faults[name] = sheet.faults
    return faults


class _Sheet:
    """One pass over a sheet's XML. A row or a cell that does not give its place comes right after the last."""

    def __init__(self, xml: Any) -> None:
        self.faults: Faults = {}
        self.height = self.width = 0
        self._row = self._column = -1
        self._kind = ""
        self._formula = False
        self._value = ""
        self._tag = ""
        parser = expat.ParserCreate()
        parser.StartElementHandler = self._start
        parser.EndElementHandler = self._end
        parser.CharacterDataHandler = self._text
        parser.ParseFile(xml)

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self._tag = tag.rpartition(":")[2]
        if self._tag == "row":
            self._row = int(attributes.get("r", self._row + 2)) - 1
            self._column = -1
        elif self._tag == "c":
            self._kind = attributes.get("t", "n")
            self._formula = False
            self._value = ""
            self._column += 1
            if place := re.fullmatch(r"([A-Z]+)(\d+)", attributes.get("r", "")):
                letters = enumerate(reversed(place[1]))
                self._row = int(place[2]) - 1
                self._column = sum((ord(letter) - 64) * 26**power for power, letter in letters) - 1
        elif self._tag == "f":
            self._formula = True

    def _text(self, text: str) -> None:
        if self._tag in ("v", "t"):
            self._value += text

    def _end(self, tag: str) -> None:
        self._tag = ""
        if tag.rpartition(":")[2] != "c" or not (self._value or self._formula or self._kind == "e"):
            return
        self.height = max(self.height, self._row + 1)
        self.width = max(self.width, self._column + 1)
        if self._kind == "e":
            self.faults[self._row, self._column] = f"the error {self._value}"
        elif not self._value and self._kind != "str":  # a formula may have the empty text as its value
            self.faults[self._row, self._column] = "a formula saved without its value"


def _sheet_paths(archive: zipfile.ZipFile) -> dict[str, str]:
    def elements(path: str, tag: str) -> list[dict[str, str]]:
        if path not in archive.namelist():
            return []
        found = ElementTree.fromstring(archive.read(path)).iterfind(f".//{{*}}{tag}")
        return [{key.rpartition("}")[2].lower(): value for key, value in one.items()} for one in found]

    targets = {link["id"]: link["target"] for link in elements("xl/_rels/workbook.xml.rels", "Relationship")}
    paths = {sheet["name"]: targets.get(sheet["id"], "") for sheet in elements("xl/workbook.xml", "sheet")}
    paths = {name: path[1:] if path.startswith("/") else f"xl/{path}" for name, path in paths.items()}
    return {name: path for name, path in paths.items() if path in archive.namelist()}
