"""NumPy's .npy files and .npz archives. What a file says of its arrays is checked before any is unpacked."""

import math
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from machines.errors import InputError
from machines.instance.forms import MAX_ENTRIES, check_size

_UNIX = 3  # in a zip file's directory, the number of the system that wrote a member


class Header(NamedTuple):
    shape: tuple[int, ...]
    by_columns: bool
    dtype: np.dtype


def write_arrays(path: Path, arrays: Mapping[str, Any]) -> None:
    """As `np.savez_compressed`, but at the quickest level, which is several times as fast and nearly as small."""
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, value in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as file:
                np.save(file, value)
            archive.getinfo(f"{name}.npy").create_system = _UNIX  # The bytes are then the same on Windows.


def _read_header(stream: IO[bytes]) -> Header:
    formats = np.lib.format
    first_version = formats.read_magic(stream) == (1, 0)
    return Header(*(formats.read_array_header_1_0 if first_version else formats.read_array_header_2_0)(stream))


def read_matrix(stream: IO[bytes]) -> np.ndarray:
    """The matrix in a .npy file, as doubles."""
    with _damage_told():
        shape, by_columns, dtype = _read_header(stream)
    if len(shape) != 2 or dtype.kind not in "fiu":
        raise InputError(f"it must hold a matrix of real numbers, not {dtype} of shape {shape}")
    check_size(*shape)
    values = np.empty(shape[::-1] if by_columns else shape, dtype)
    space = values.reshape(-1).view(np.uint8).data
    for first in range(0, len(space), 2**22):
        piece = stream.read(size := min(2**22, len(space) - first))
        if len(piece) < size:
            raise InputError(f"it ends after {(first + len(piece)) // dtype.itemsize:,} of {values.size:,} values")
        space[first : first + size] = piece
    with np.errstate(all="ignore"):
        return np.asarray(values.T if by_columns else values, float, order="C")


class Archive:
    """`headers` describes each array, and `archive[name]` unpacks one."""

    def __init__(self, file: zipfile.ZipFile) -> None:
        self._file = file
        with _damage_told():
            self.headers = {member.filename.removesuffix(".npy"): self._header(member) for member in file.infolist()}

    def _header(self, member: zipfile.ZipInfo) -> Header:
        with self._file.open(member) as stream:
            header = _read_header(stream)
            if header.dtype.hasobject:  # It is a pickle, of any size. `check` refuses it, so it is never unpacked.
                return header
            size = math.prod(header.shape) * header.dtype.itemsize
            if stream.tell() + size != member.file_size or min(header.shape, default=0) < 0:
                raise ValueError(f"{member.filename} does not hold what its header says")
        if size > 8 * MAX_ENTRIES:
            raise InputError(f"its {member.filename} unpacks to {size:,} bytes; the limit is {8 * MAX_ENTRIES:,}")
        return header

    def check(self, name: str, kinds: str, *shape: int | None) -> tuple[int, ...]:
        """The shape of an array that must have items of these `kinds`, and this `shape`, where None is any length."""
        if name not in self.headers:
            raise InputError(f"it is damaged: the array {name!r} is missing")
        own, _, dtype = self.headers[name]
        fits = len(own) == len(shape) and all(wanted in (None, got) for wanted, got in zip(shape, own, strict=True))
        if not fits or dtype.kind not in kinds:
            raise InputError(f"it is damaged: its array {name!r}, {dtype} of shape {own}, does not fit the others")
        return own

    def __getitem__(self, name: str) -> np.ndarray:
        with _damage_told(), self._file.open(f"{name}.npy") as stream:
            return np.lib.format.read_array(stream)


@contextmanager
def opened(path: Path) -> Iterator[Archive]:
    with path.open("rb") as stream:
        with _damage_told():
            file = zipfile.ZipFile(stream)
        yield Archive(file)


@contextmanager
def _damage_told() -> Iterator[None]:
    """NumPy parses a header as Python, and zipfile knows many methods, so damage can raise nearly anything."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"it is damaged or cut short ({error})") from None
