"""From a path to bytes, and from bytes to text, within the size limits."""

import codecs
import gzip
import re
import zlib
from pathlib import Path
from typing import IO, cast

import numpy as np

from machines.errors import InputError
from machines.instance.forms import MAX_ENTRIES
from scenarios.readers.advice import Advice

MAX_BYTES = 2**31
NPY = b"\x93NUMPY"
PARQUET = b"PAR1"
ZIP = b"PK\x03\x04"
OLE = b"\xd0\xcf\x11\xe0"
_CHUNK = 2**20
_SMALL = 2**26
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
READ_ERRORS = (OSError, EOFError, zlib.error)


def open_file(path: Path) -> IO[bytes]:
    """The content of a file, unpacked if it is gzipped."""
    stream = path.open("rb")
    if stream.peek(2)[:2] != b"\x1f\x8b":
        return stream
    stream.close()
    return cast(IO[bytes], gzip.open(path))


def read_all(stream: IO[bytes], start: bytes) -> bytes:
    """`start` and the rest of `stream`. Much content is first counted, a piece at a time, against the limits."""
    data = start + stream.read(_SMALL)
    if len(data) < _SMALL or not stream.seekable() or data.startswith(PARQUET):
        return data + stream.read(MAX_BYTES)
    del data
    stream.seek(0)
    size = values = 0
    while chunk := stream.read(_CHUNK):
        found = _count_values(chunk)
        size = size + len(chunk)
        values = values + found
        if len(chunk) == _CHUNK and found < 100:
            raise InputError(f"the megabyte before byte {size:,} holds next to no values, so this is no table of times")
        if values > MAX_ENTRIES * 1.01 or size > MAX_BYTES:
            raise InputError(f"it unpacks to more than the limit of {MAX_ENTRIES:,} entries or {MAX_BYTES >> 30} GiB")
    stream.seek(0)
    return stream.read(size)


def _count_values(chunk: bytes) -> int:
    codes = np.frombuffer(chunk, np.uint8)
    commas = codes == ord(",")
    semicolons = codes == ord(";")
    gaps = (codes <= ord(" ")) | commas | semicolons
    return int(max(map(np.count_nonzero, (gaps[:-1] & ~gaps[1:], commas, semicolons))))


def decode(data: bytes, encoding: str | None, warnings: list[str]) -> str:
    """Text with "\\n" for every line end."""
    encoding = encoding or _marked_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}") from None
    except UnicodeError as error:
        if encoding:
            raise InputError(f"it is not valid {encoding}: {error}") from None
        encoding = _legacy_encoding(data)
        finding = f"the file is not UTF-8 and was read as {encoding}"
        warnings.append(Advice(finding, "; if names look wrong, give --encoding"))
        text = data.decode(encoding, errors="replace")
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if (place := text.find("\0")) >= 0:
        raise InputError(f"line {text.count(chr(10), 0, place) + 1} holds binary data, not text")
    return text


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even = data[0:2000:2]
    odd = data[1:2000:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > len(even) / 2 > odd.count(0) else None


def _legacy_encoding(data: bytes) -> str:
    """Western text has lone accented letters, too few to guess from. Other scripts have whole words of them."""
    from charset_normalizer import from_bytes

    words = re.findall(rb"[^\r\n,;\t]*?[\x80-\xff]{3}[^\r\n,;\t]*", data[:65536]) if data[:65536].count(b"\n") else []
    guess = from_bytes(b" ".join(words)).best() if words else None
    return guess.encoding if guess and not guess.encoding.startswith("utf") else "cp1252"
