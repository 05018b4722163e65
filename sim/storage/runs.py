"""A run's folder: writing it, and reading it back."""

import dataclasses
import json
import zipfile
import zlib
from collections.abc import Iterator
from importlib.metadata import PackageNotFoundError, version
from os import PathLike
from pathlib import Path
from types import MappingProxyType
from typing import Any

import numpy as np

from machines.arrays import Records, frozen
from machines.errors import InputError
from machines.instance import Instance, digest
from machines.log import KINDS, MOVE
from sim.records.run import LISTS, SCALARS, RunRecord
from sim.records.trace import Trace
from sim.storage.files import check_folder, staged, write_csv, write_json, write_page
from sim.text import plain

FORMAT_VERSION = 1
SUMMARY, TRACE, MATRIX, REPORT = "summary.json", "trace.npz", "instance.npy", "report.html"
DATABASE = "study.sqlite"
_MOST_EMBEDDED = 100_000  # entries of a matrix in the summary itself


def release() -> str:
    try:
        return version("coordsim")
    except PackageNotFoundError:
        return "unknown"


def check_run_folder(folder: str | PathLike[str]) -> None:
    check_folder(folder)
    if Path(folder, DATABASE).exists():
        raise InputError(f"{folder} holds a study, whose report a run would replace. Use another folder")


def write_run(run: RunRecord, folder: str | PathLike[str], extras: dict[str, Any] | None = None) -> None:
    """`extras` are further keys for the summary."""
    from sim.presentation.figures.play import convergence
    from sim.presentation.figures.style import new_figure
    from sim.presentation.figures.timelines import timeline, timeline_size
    from sim.presentation.report.run_page import run_page
    from sim.storage.pictures import save

    check_run_folder(folder)
    instance, trace = run.instance, run.trace
    embedded = instance.times.size <= _MOST_EMBEDDED
    with staged(folder, last=SUMMARY) as scratch:
        described = describe(instance, embedded) | ({} if embedded else {"file": MATRIX})
        head = {"format_version": FORMAT_VERSION, "coordsim": release()}
        tail = {"warnings": instance.warnings, "settings": run.settings, "instance": described}
        write_json(scratch / SUMMARY, plain(head | run.summary() | (extras or {}) | tail))
        if not embedded:
            np.save(scratch / MATRIX, instance.times)
        np.savez_compressed(scratch / TRACE, run=_mark(run), **vars(trace))
        _write_tables(run, scratch)
        if run.recorded:
            for name, draw in (("timeline.png", timeline), ("convergence.png", convergence)):
                size = timeline_size(run.machines) if draw is timeline else (8, 4.5)
                save(draw(run, new_figure(*size).add_subplot()), scratch / name)
            write_page(scratch / REPORT, run_page(run))
    for name in () if run.recorded else ("timeline.png", "convergence.png", REPORT):
        Path(folder, name).unlink(missing_ok=True)  # they show an earlier run


def describe(instance: Instance, with_times: bool = True) -> dict[str, Any]:
    """An instance in forms that JSON can hold. A forbidden pair is null."""
    fields = ("name", "job_names", "machine_names", "arrivals", *(("times",) if with_times else ()))
    return plain({"sha256": digest(instance), **{field: getattr(instance, field) for field in fields}})


def _mark(run: RunRecord) -> str:
    """What ties a trace to its summary."""
    return f"{run.seed} {run.wakes} {run.moves} {run.wall_seconds!r}"


def _write_tables(run: RunRecord, folder: Path) -> None:
    events = run.trace.event_rows
    _write_records(run, folder / "moves.csv", events[events["kind"] == MOVE][["time", "job", "source", "target"]])
    _write_records(run, folder / "events.csv", events)
    _write_records(run, folder / "timeline.csv", run.trace.interval_rows)
    jobs, placed = np.arange(run.jobs), run.assignment >= 0
    columns = {
        "job": jobs,
        "machine": run.assignment,
        "time": np.where(placed, run.instance.times[jobs, run.assignment], np.nan),
        "arrival": run.trace.arrivals,
        "completion_time": run.completion_times,
        "machine_load": np.where(placed, run.loads[run.assignment], np.nan),
    }
    layout = np.dtype([(name, column.dtype) for name, column in columns.items()])
    _write_records(run, folder / "jobs.csv", np.rec.fromarrays(list(columns.values()), layout), named=True)


def _write_records(run: RunRecord, path: Path, records: Records, named: bool = False) -> None:
    fields = list(records.dtype.names or ())
    words: dict[str, tuple[str, Any]] = {"kind": ("kind", KINDS)} if "kind" in fields else {}
    for field, names in (("job", run.instance.job_names), ("machine", run.instance.machine_names)):
        if named and names:
            words[f"{field}_name"] = field, (*names, "")
    header = list(dict.fromkeys([*fields, *words]))

    def rows() -> Iterator[Any]:
        for first in range(0, len(records), 50_000):
            columns = {field: records[field][first : first + 50_000].tolist() for field in fields}
            columns |= {name: [table[code] for code in columns[field]] for name, (field, table) in words.items()}
            yield from zip(*(columns[name] for name in header), strict=True)

    write_csv(path, header, rows())


def read_summary(path: Path) -> tuple[dict[str, Any], Instance]:
    """A stored summary and its instance."""
    try:
        summary = json.loads(path.read_bytes())
        if summary["format_version"] != FORMAT_VERSION:
            raise InputError(
                f"its format_version is {summary['format_version']!r}, and this coordsim reads {FORMAT_VERSION}"
            )
        stored, _ = summary["instance"], dict(summary["settings"])
        times = stored["times"] if "times" in stored else frozen(np.load(path.parent / MATRIX))
        labels = {key: stored[key] for key in ("name", "job_names", "machine_names", "arrivals")}
        instance = Instance(times, **labels, warnings=summary["warnings"])
        if digest(instance) != stored["sha256"]:
            raise InputError("the instance is not the one that was run: its checksum differs")
    except (OSError, EOFError, ValueError, KeyError, TypeError) as error:
        raise _unreadable(path, error) from None
    return summary, instance


def read_run(folder: str | PathLike[str]) -> RunRecord:
    """The run that `write_run` stored in `folder`."""
    summary, instance = read_summary(Path(folder, SUMMARY))
    try:
        with np.load(Path(folder, TRACE)) as stored:
            arrays = {field.name: stored[field.name] for field in dataclasses.fields(Trace) if field.name in stored}
            mark = stored["run"].item()
        trace = Trace(**{name: array if array.ndim else array.item() for name, array in arrays.items()})
        fields = {name: summary[name] for name in SCALARS if name in summary}
        fields |= {name: np.array(summary[name], dtype=int if name == "assignment" else float) for name in LISTS}
        run = RunRecord(**fields, instance=instance, settings=MappingProxyType(summary["settings"]), trace=trace)
        if mark != _mark(run):
            raise InputError(f"it belongs to another run than {SUMMARY} does")
    except (OSError, EOFError, ValueError, KeyError, TypeError, zipfile.BadZipFile, zlib.error) as error:
        raise _unreadable(Path(folder, TRACE), error) from None
    return run


def _unreadable(path: Path, error: Exception) -> InputError:
    if isinstance(error, OSError) and error.filename:
        return InputError(f"{error.filename}: cannot read it: {error.strerror}")
    cause = f"the key {error} is missing" if isinstance(error, KeyError) else error
    return InputError(f"{path}: it is not a whole stored run: {cause}")
