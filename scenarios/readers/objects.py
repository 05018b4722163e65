"""Instances that are already values: arrays, lists, DataFrames, and what .npy and JSON files hold."""

import json
import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import IO, Any

import numpy as np

from machines.errors import InputError
from machines.instance.conversion import as_form, as_matrix
from machines.instance.forms import check_size
from machines.instance.instance import check_arrivals, check_weights
from scenarios.readers.draft import Draft
from scenarios.readers.foreign import BATSIM, JSON_LINES, NESTED, SACCT_JSON
from scenarios.readers.grid import from_rows
from scenarios.readers.options import Reading
from scenarios.readers.source import ZIP
from scenarios.readers.table import read_table
from sim.storage.archives import opened, read_matrix
from sim.storage.instances import read_form
from sim.text import counted

INSTANCE_VERSIONS = 1, 2
ARCHIVE_MARK = "coordsim_format_version"
ARCHIVE_VERSION = 1
ARCHIVE_EXTRAS = ("job_names", "machine_names", "arrivals", "weights")


def read_npy(stream: IO[bytes], options: Reading) -> Draft:
    stream.seek(0)
    return _matrix("NumPy array", read_matrix(stream), options)


def read_archive(path: Path) -> Draft:
    """What `write_instance` wrote as .npz."""
    with opened(path) as archive:
        if ARCHIVE_MARK not in archive.headers:
            arrays = ", ".join(map(repr, list(archive.headers)[:8]))
            raise InputError(f"it is a NumPy .npz archive of {arrays}. Save the matrix of times alone, with numpy.save")
        archive.check(ARCHIVE_MARK, "iu")
        if archive[ARCHIVE_MARK] != ARCHIVE_VERSION:
            raise InputError(f"its format version is {archive[ARCHIVE_MARK]}; this coordsim reads {ARCHIVE_VERSION}")
        form = read_form(archive)
        if strays := archive.headers.keys() - {ARCHIVE_MARK, *ARCHIVE_EXTRAS, *form.arrays()}:
            raise InputError(f"it is damaged: an instance has no array {min(strays)!r}")
        extras: dict[str, Any] = {}
        for key in archive.headers.keys() & ARCHIVE_EXTRAS:
            archive.check(key, "U" if "names" in key else "fiu", form.shape[key == "machine_names"])
            extras[key] = archive[key].tolist() if "names" in key else archive[key]
    return Draft("coordsim's arrays", form, benchmark=True, **extras)


def is_archive(path: Path, start: bytes) -> bool:
    """Whether this is NumPy's zip file, by its first member's name, which a cut file still has, or by its own."""
    if re.match(rb"(?s)PK.{28}\w+\.npy", start):
        return True
    return path.suffix.lower() == ".npz" and (b"\0" in start or ZIP.startswith(start))


def _matrix(name: str, times: np.ndarray, options: Reading, **extras: Any) -> Draft:
    for side, skips in enumerate((options.skip_rows, options.skip_columns)):
        if skips:
            if not all(skip.isdecimal() and 1 <= int(skip) <= times.shape[side] for skip in skips) or extras:
                raise InputError(
                    f"only an unlabelled matrix's rows and columns can be left out, by number from 1: {skips}"
                )
            times = np.delete(times, [int(skip) - 1 for skip in skips], axis=side)
    if options.transpose:
        times = times.T.copy()
        extras["job_names"], extras["machine_names"] = extras.get("machine_names"), extras.get("job_names")
    return Draft(name, times, **extras)


def read_parquet(data: bytes, options: Reading) -> Draft:
    try:
        import pyarrow
        from pyarrow import parquet
    except ImportError:
        raise InputError("it is a Parquet file, which needs pyarrow: pip install '.[parquet]'") from None
    try:
        file = parquet.ParquetFile(pyarrow.BufferReader(data))
        check_size(file.metadata.num_rows, file.metadata.num_columns)
        frame = file.read().to_pandas()
    except (pyarrow.ArrowException, OSError) as error:
        raise InputError(f"it is not a readable Parquet file: {error}") from None
    if list(frame.columns) == [str(index) for index in range(frame.shape[1])]:  # Parquet's names are always text
        frame.columns = range(frame.shape[1])
    return _frame(frame, options, "Parquet")


def read_json(text: str, options: Reading) -> Draft:
    try:
        data = json.loads(text, parse_float=_finite)
    except json.JSONDecodeError as error:
        advice = f". {JSON_LINES}" if error.msg == "Extra data" and error.colno == 1 else ""
        raise InputError(
            f"line {error.lineno}, column {error.colno}: it is not valid JSON: {error.msg}{advice}"
        ) from None
    except (RecursionError, ValueError):
        raise InputError("it is nested too deeply, or holds a number that is too long") from None
    return read_object(data, options, "JSON")


def _finite(text: str) -> float:
    return min(float(text), 1e308)  # an overflow is too long a time, not a forbidden pair


def read_object(data: Any, options: Reading, name: str = "Python values") -> Draft:
    if hasattr(data, "tocoo"):
        return Draft("SciPy sparse matrix", as_form(data), benchmark=True)
    if hasattr(data, "columns") and hasattr(data, "index"):
        return _frame(data, options)
    if isinstance(data, Mapping):
        return _mapping(data, options, name)
    if _has_records(data):
        keys = list(dict.fromkeys(key for row in data for key in row))
        check_size(len(data), len(keys))
        return _table(name, [keys, *([row.get(key) for key in keys] for row in data)], options, header=True)
    if _has_text(data):
        return _table(name, data, options)
    return _matrix(name, as_matrix(data), options)


def _has_records(rows: Any) -> bool:
    return isinstance(rows, list | tuple) and bool(rows) and all(isinstance(row, Mapping) for row in rows)


def _has_text(rows: Any) -> bool:
    if not isinstance(rows, list | tuple) or not all(isinstance(row, list | tuple) for row in rows):
        return False
    return any(isinstance(cell, str | bool) for row in rows for cell in row)


def _table(name: str, rows: Any, options: Reading, undirected: bool = False, **known: bool) -> Draft:
    unset = {key: value for key, value in known.items() if getattr(options, key) is None}
    return read_table(from_rows(name, rows), options.model_copy(update=unset), undirected)


def _mapping(data: Mapping[Any, Any], options: Reading, name: str) -> Draft:
    if isinstance(data.get("instance"), Mapping):  # a run's summary
        data = data["instance"]
    if "jobs" in data and data.keys() & {"profiles", "nb_res"}:
        raise InputError(BATSIM)
    if "times" in data or "processing_times" in data:
        return _described(data, options, name)
    if {"columns", "data"} <= data.keys() and isinstance(data["columns"], list) and _has_rows(data["data"]):
        index = data.get("index")
        if isinstance(index, list) and len(index) == len(data["data"]):
            rows = [["", *data["columns"]], *([label, *row] for label, row in zip(index, data["data"], strict=True))]
            return _table(name, rows, options, header=True, labels=True)
        return _table(name, [data["columns"], *data["data"]], options, header=True)
    if data and all(isinstance(row, Mapping) for row in data.values()):
        keys = list(dict.fromkeys(key for row in data.values() for key in row))
        check_size(len(data), len(keys))
        rows = [["", *keys], *([label, *map(row.get, keys)] for label, row in data.items())]
        return _table(name, rows, options, True, header=True, labels=True)
    if data and _has_rows(list(data.values())) and not any(map(_has_records, data.values())):
        return _table(name, [[label, *row] for label, row in data.items()], options, True, header=False, labels=True)
    for key, rows in data.items():
        if _has_records(rows):
            raise InputError(SACCT_JSON if key == "jobs" and "meta" in data else NESTED.format(key))
    raise InputError(f"expected a list of rows, or an object with the key 'times', not the keys {list(data)[:8]}")


def _has_rows(rows: Any) -> bool:
    return isinstance(rows, list) and all(isinstance(row, list) for row in rows)


def _described(data: Mapping[Any, Any], options: Reading, name: str) -> Draft:
    """The project's own JSON form, and the forms near it that people write by hand."""
    if data.get("format_version", 1) not in INSTANCE_VERSIONS:
        raise InputError(f"its format_version is {data['format_version']!r}; this coordsim reads 1 and 2")
    rows = data.get("times", data.get("processing_times"))
    if isinstance(rows, Mapping):
        raise InputError("'times' must be a list of rows, one for each job")
    plain = Reading(header=False, labels=False, transpose=False)
    times = _table(name, rows, plain).times if _has_text(rows) else as_matrix(rows)
    extras: dict[str, Any] = {}
    for side, word in enumerate(("job", "machine")):
        given = data.get(f"{word}_names") or data.get(f"{word}s")
        if given is not None and (len(given) if isinstance(given, list) else given) != times.shape[side]:
            raise InputError(f"'times' is {len(times)} × {times.shape[1]}, which does not match the {word}s it gives")
        if isinstance(given, list):
            extras[f"{word}_names"] = list(map(str, given))
    if data.get("arrivals") is not None:
        extras["arrivals"] = check_arrivals(data["arrivals"], len(times))
    if data.get("weights") is not None:
        extras["weights"] = check_weights(data["weights"], len(times))
    draft = _matrix(name, times, options, **extras)
    draft.in_seconds = data.get("in_seconds") is True
    used = {"times", "processing_times", "jobs", "machines", "job_names", "machine_names", "arrivals", "weights"}
    if unused := [key for key in data if key not in used | {"format_version", "name", "sha256", "in_seconds"}]:
        draft.warnings.append(f"these keys are ignored: {', '.join(map(repr, unused))}")
    return draft


def _frame(frame: Any, options: Reading, name: str = "DataFrame") -> Draft:
    """pandas has no empty cell but NaN, so here alone NaN is a forbidden pair."""
    check_size(*frame.shape)
    missing = frame.isna().to_numpy()
    index = frame.index
    rows = np.where(missing, np.array(None), frame.to_numpy(dtype=object)).tolist()
    header = [label.item() if isinstance(label, np.generic) else label for label in frame.columns]
    known = {"header": True}
    if index.nlevels > 1:
        return _frame(frame.reset_index(), options, name)
    if index.name is not None or index.dtype.kind not in "iu":
        header = [index.name, *header]
        rows = [[label, *row] for label, row in zip(index, rows, strict=True)]
        known["labels"] = True
    elif header == list(range(len(header))):
        known = {"header": False}
    for row in np.flatnonzero(missing.all(axis=1))[:1]:
        rows[row][-1] = math.inf  # a job with no allowed machine, not an empty row
    draft = _table(name, [header, *rows] if known["header"] else rows, options, **known)
    if missing.any() and not draft.listed:
        draft.warnings.append(f"{counted(int(missing.sum()), 'missing value')} read as forbidden pairs")
    return draft
