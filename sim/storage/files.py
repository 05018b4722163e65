"""Writing files so that a failure loses nothing, and so that names stay text."""

import csv
import json
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock

from machines.errors import InputError

_SCRATCH = ".writing-"
_LOCK = ".coordsim.lock"
FORMULA_MARKS = ("=", "+", "-", "@", "\t", "\r")


def make_folder(folder: str | PathLike[str]) -> Path:
    """Make sure that there is such a folder, and that it can be written to."""
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"cannot write to the folder {folder}: {cause}") from None
    return Path(folder)


def check_folder(folder: str | PathLike[str]) -> None:
    """Fail now if writing to `folder` would fail later. It is not created."""
    make_folder(next(path for path in (Path(folder), *Path(folder).absolute().parents) if os.path.exists(path)))


@contextmanager
def staged(folder: str | PathLike[str], last: str = "") -> Iterator[Path]:
    """A scratch folder whose files replace those in `folder` once all are written, the one named `last` at the end."""
    target = make_folder(folder)
    scratch = Path(tempfile.mkdtemp(prefix=_SCRATCH, dir=target))
    try:
        with FileLock(scratch / _LOCK):
            yield scratch
            files = sorted(set(scratch.iterdir()) - {scratch / _LOCK}, key=lambda file: file.name == last)
            for file in files:
                if (target / file.name).is_dir():
                    raise InputError(f"cannot write {target / file.name}: it is a folder")
            for file in files:
                os.replace(file, target / file.name)
    except OSError as error:
        raise InputError(f"cannot write to the folder {folder}: {error.strerror or error}") from None
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
    _remove_abandoned(target, {file.name for file in files})


def _remove_abandoned(folder: Path, written: set[str]) -> None:
    """Remove the scratch folders of writers that were killed. A writer holds its folder's lock while it lives.

    Releases up to 0.5 had no lock. Their folders are known by holding only drafts of the files just `written`.
    """
    for scratch in folder.glob(f"{_SCRATCH}*"):
        with suppress(OSError):  # which includes a lock that is held
            names = set(os.listdir(scratch))
            if not scratch.is_symlink() and (_LOCK in names or names <= written):
                FileLock(scratch / _LOCK).acquire(blocking=False).lock.release()
                shutil.rmtree(scratch)


@contextmanager
def replacing(path: str | PathLike[str]) -> Iterator[Path]:
    """A scratch file that replaces `path` once it is written."""
    with staged(Path(path).parent) as scratch:
        yield scratch / Path(path).name


def inert(cell: Any) -> Any:
    """A leading apostrophe keeps a spreadsheet from running a name as a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(FORMULA_MARKS) else cell


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Iterable[Any]]) -> None:
    """None and NaN become empty cells."""
    with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(inert, header))
        writer.writerows([inert(cell) if cell == cell else None for cell in row] for row in rows)


def write_numbers(path: Path, records: np.ndarray) -> None:
    """The same for records of numbers. A long timeline repeats most of its times, so each is put into words once."""
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(",".join(records.dtype.names or ()) + "\n")
        for first in range(0, len(records), 100_000):
            columns = []
            for name in records.dtype.names or ():
                values, places = np.unique(records[name][first : first + 100_000], return_inverse=True)
                texts = np.array([repr(value) if value == value else "" for value in values.tolist()], dtype=object)
                columns.append(texts[places].tolist())
            file.write("\n".join(map(",".join, zip(*columns, strict=True))) + "\n")


def write_page(path: Path, page: str) -> None:
    path.write_text(page, encoding="utf-8", errors="replace", newline="\n")


def write_json(path: Path, data: dict[str, Any]) -> None:
    """One line for each key, so that the file is both short and readable."""
    lines = (f" {json.dumps(key)}: {json.dumps(value, allow_nan=False)}" for key, value in data.items())
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8", newline="\n")
