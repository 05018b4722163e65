"""Writing an instance to a file that `read_instance` reads back unchanged."""

import csv
import json
import re
import warnings
import zipfile
from collections.abc import Iterable
from functools import partial
from os import PathLike
from pathlib import Path

import numpy as np

from machines.errors import InputError
from machines.instance import Instance
from machines.instance.forms import MAX_ENTRIES
from scenarios.readers.objects import ARCHIVE_EXTRAS, ARCHIVE_MARK, ARCHIVE_VERSION
from sim.storage.archives import write_arrays
from sim.storage.files import check_folder, replacing, write_csv, write_json
from sim.storage.instances import describe, version_for
from sim.storage.ownership import beginning, check_replaceable

SUFFIXES = (".csv", ".json", ".npy", ".npz")
_TRAILER = b"coordsim"  # after a .npy file's values, where NumPy does not look


def check_destination(path: str | PathLike[str], instance: Instance | None = None) -> str:
    """Fail now if an instance cannot be written here, and return the suffix.

    A command replaces only what is surely its own. A program that names the file for its `instance` may also replace
    one that is in just the form that this module writes, since nothing else tells its earlier files from others.
    """
    suffix = Path(path).suffix.lower()
    if suffix not in SUFFIXES:
        raise InputError(f"{path}: an instance is written as {', '.join(SUFFIXES)}; end the name with one of these")
    check_folder(Path(path).parent)
    is_ours = {".csv": _is_our_table, ".json": _is_our_json, ".npy": _is_our_array, ".npz": _is_our_archive}[suffix]
    check_replaceable(Path(path), partial(is_ours, surely=instance is None), instance._files if instance else ())
    return suffix


def write_instance(instance: Instance, path: str | PathLike[str]) -> None:
    """Write an instance, so that `read_instance` reads it back.

    Args:
        instance: The instance.
        path: A .json file keeps everything, a .csv file times and names, and a .npy file the times. Those hold the
            matrix. A .npz file keeps everything too, and needs no matrix for an instance that has none.
    """
    suffix = check_destination(path, instance)
    if suffix != ".npz" and instance._entries > MAX_ENTRIES:
        raise InputError(f"{path}: the instance is too large for a matrix; write it as .npz")
    if suffix in (".csv", ".npy") and instance._weights is not None:
        warnings.warn(f"{path} does not keep the weights; .json and .npz do", stacklevel=2)
    with replacing(path) as scratch:
        if suffix == ".npy":
            with scratch.open("wb") as file:
                np.save(file, instance.times)
                file.write(_TRAILER)
        elif suffix == ".npz":
            extras = {key: getattr(instance, key) for key in ARCHIVE_EXTRAS}
            given = {key: value for key, value in extras.items() if value is not None}
            write_arrays(scratch, {ARCHIVE_MARK: ARCHIVE_VERSION, **instance._form.arrays(), **given})
        elif suffix == ".json":
            write_json(scratch, {"format_version": version_for(instance), **describe(instance)})
        else:
            jobs = instance.job_names or _numbered("J", instance.jobs)
            machines = instance.machine_names or _numbered("M", instance.machines)
            rows = ([name, *map(_short, row.tolist())] for name, row in zip(jobs, instance.times, strict=True))
            write_csv(scratch, ["job", *machines], rows)


def _numbered(letter: str, count: int) -> Iterable[str]:
    return [f"{letter}{index}" for index in range(count)]


def _short(time: float) -> float:
    return int(time) if time.is_integer() and time < 1e15 else time


def _is_our_table(path: Path, surely: bool) -> bool:
    with path.open(encoding="utf-8", newline="") as file:
        rows = csv.reader(file)
        try:
            corner, *machines = next(rows)
            return (
                corner == "job"
                and (not surely or machines == _numbered("M", len(machines)))
                and all(
                    (not surely or name == f"J{index}") and times == [str(_short(float(time))) for time in times]
                    for index, (name, *times) in enumerate(rows)
                )
            )
        except (csv.Error, StopIteration):
            return False


def _is_our_json(path: Path, surely: bool) -> bool:
    starts = re.match(rb'{\n "format_version": [12],\n "sha256": ', beginning(path))
    return bool(starts and json.loads(path.read_bytes()))


def _is_our_archive(path: Path, surely: bool) -> bool:
    return zipfile.is_zipfile(path) and f"{ARCHIVE_MARK}.npy" in zipfile.ZipFile(path).namelist()


def _is_our_array(path: Path, surely: bool) -> bool:
    with path.open("rb") as file:
        file.seek(-len(_TRAILER), 2)
        marked = file.read() == _TRAILER
    return marked or (not surely and b"{'descr': '<f8', 'fortran_order': False" in beginning(path, 128))
