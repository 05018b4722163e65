"""An instance as data: in JSON while its matrix is small, and otherwise with its arrays in a file beside that."""

import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from machines.arrays import frozen
from machines.errors import InputError
from machines.instance.conversion import from_arrays
from machines.instance.forms import Dense
from machines.instance.instance import Instance, digest, note_seconds
from sim.text import plain

MATRIX, ARRAYS = "instance.npy", "instance.npz"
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


def write_arrays(path: Path, arrays: Mapping[str, Any]) -> None:
    """As `np.savez_compressed`, but at the quickest level, which is several times as fast and nearly as small."""
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, value in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as file:
                np.save(file, value)


def write_times(instance: Instance, path: Path) -> None:
    if path.name == MATRIX:
        np.save(path, instance.times)
    else:
        write_arrays(path, instance._form.arrays())


def restore(stored: Mapping[str, Any], folder: Path, **remarks: Any) -> Instance:
    """The instance that `describe` gave. Its file has one of two names, so that no summary can choose another."""
    in_arrays = stored.get("file") == ARRAYS
    if in_arrays:
        with np.load(folder / ARRAYS) as arrays:
            times = from_arrays(dict(arrays))
    else:
        times = stored["times"] if "times" in stored else frozen(np.load(folder / MATRIX))
    labels = {key: stored[key] for key in ("name", "job_names", "machine_names", "arrivals")}
    instance = Instance(times, **labels, weights=stored.get("weights"), **remarks)
    if digest(instance, of_form=in_arrays) != stored["sha256"]:
        raise InputError("the instance is not the one that was run: its checksum differs")
    note_seconds(instance, stored.get("in_seconds") is True)
    return instance
