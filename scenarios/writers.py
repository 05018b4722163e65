"""Writing an instance to a file that `read_instance` reads back unchanged."""

from os import PathLike
from pathlib import Path

import numpy as np

from machines.errors import InputError
from machines.instance import Instance
from scenarios.readers.objects import INSTANCE_VERSION
from sim.storage.files import replacing, write_csv, write_json
from sim.storage.runs import describe

SUFFIXES = (".csv", ".json", ".npy")


def check_suffix(path: str | PathLike[str]) -> str:
    suffix = Path(path).suffix.lower()
    if suffix not in SUFFIXES:
        raise InputError(f"{path}: an instance is written as {', '.join(SUFFIXES)}; end the name with one of these")
    return suffix


def write_instance(instance: Instance, path: str | PathLike[str]) -> None:
    """Write .json, which keeps everything; .csv, which keeps times and names; or .npy, which keeps the times."""
    suffix = check_suffix(path)
    with replacing(path) as scratch:
        if suffix == ".npy":
            with scratch.open("wb") as file:
                np.save(file, instance.times)
        elif suffix == ".json":
            write_json(scratch, {"format_version": INSTANCE_VERSION, **describe(instance)})
        else:
            jobs = instance.job_names or [f"J{job}" for job in range(instance.jobs)]
            machines = instance.machine_names or [f"M{machine}" for machine in range(instance.machines)]
            rows = ([name, *map(_short, row.tolist())] for name, row in zip(jobs, instance.times, strict=True))
            write_csv(scratch, ["job", *machines], rows)


def _short(time: float) -> float:
    return int(time) if time.is_integer() and time < 1e15 else time
