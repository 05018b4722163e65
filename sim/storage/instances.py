"""An instance as data: in JSON while its matrix is small, and otherwise with its arrays in a file beside that."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from machines.arrays import frozen
from machines.errors import InputError
from machines.instance.conversion import from_arrays
from machines.instance.forms import Dense, Form, check_counts, check_size
from machines.instance.instance import Instance, digest, note_seconds
from sim.storage.archives import Archive, opened, read_matrix, write_arrays
from sim.text import plain

MATRIX = "instance.npy"
ARRAYS = "instance.npz"
_MOST_EMBEDDED = 100_000  # entries


def file_for(instance: Instance) -> str | None:
    """The name of the file that holds the instance's times, or None if they stand in the JSON itself."""
    if instance._entries <= _MOST_EMBEDDED:
        return None
    return MATRIX if isinstance(instance._form, Dense) else ARRAYS


def version_for(instance: Instance, file: str | None = None) -> int:
    """The least format version that holds it. Weights and forms other than a matrix need version 2."""
    return 2 if file == ARRAYS or instance._weights is not None else 1


def describe(instance: Instance, file: str | None = None) -> dict[str, Any]:
    """An instance in forms that JSON can hold, with its times unless they are in a `file`. A forbidden pair is null."""
    data = {field: getattr(instance, field) for field in ("name", "job_names", "machine_names", "arrivals")}
    data |= {} if instance._weights is None else {"weights": instance.weights}
    data |= {"in_seconds": True} if instance._in_seconds else {}
    data |= {"file": file} if file else {"times": instance.times}
    return plain({"sha256": digest(instance, of_form=file == ARRAYS), **data})


def write_times(instance: Instance, path: Path) -> None:
    if path.name == MATRIX:
        np.save(path, instance.times)
    else:
        write_arrays(path, instance._form.arrays())


def read_form(archive: Archive) -> Form:
    """The times in an archive. No array is unpacked before the shapes of all are known to fit."""
    if "times" in archive.headers:
        check_size(*archive.check("times", "fiu", None, None))
        return from_arrays({"times": archive["times"]})
    if "work" in archive.headers:
        names = ["work", "speeds", "types", "by_pace"]
        (jobs,) = archive.check("work", "fiu", None)
        _, machines = archive.check("speeds", "fiu", None, None)
        archive.check("types", "iu", jobs)
        archive.check("by_pace", "b")
        check_counts(jobs, machines)
    else:
        names = ["starts", "columns", "values", "machines"]
        (pairs,) = archive.check("columns", "iu", None)
        archive.check("values", "fiu", pairs)
        archive.check("machines", "iu")
        machines = int(archive["machines"])
        check_counts(archive.check("starts", "iu", None)[0] - 1, machines, pairs)
    if "added" in archive.headers:
        names.append("added")
        check_size(*archive.check("added", "fiu", None, machines))
    return from_arrays({name: archive[name] for name in names})


def _read_matrix(path: Path) -> np.ndarray:
    with path.open("rb") as stream:
        return frozen(read_matrix(stream))


def restore(stored: Mapping[str, Any], folder: Path, **remarks: Any) -> Instance:
    """The instance that `describe` gave. Its file has one of two names, so that no summary can choose another."""
    in_arrays = stored.get("file") == ARRAYS
    times: Any
    if in_arrays:
        with opened(folder / ARRAYS) as archive:
            times = read_form(archive)
    else:
        times = stored["times"] if "times" in stored else _read_matrix(folder / MATRIX)
    labels = {key: stored[key] for key in ("name", "job_names", "machine_names", "arrivals")}
    instance = Instance(times, **labels, weights=stored.get("weights"), **remarks)
    if digest(instance, of_form=in_arrays) != stored["sha256"]:
        raise InputError("the instance is not the one that was run: its checksum differs")
    note_seconds(instance, stored.get("in_seconds") is True)
    return instance
