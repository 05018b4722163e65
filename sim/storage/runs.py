"""A run's folder: writing it, and reading it back."""

import json
from collections.abc import Iterator
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from os import PathLike
from pathlib import Path
from types import MappingProxyType
from typing import Any

import numpy as np

from machines.arrays import Records
from machines.errors import InputError
from machines.execution.log import KINDS, MOVE
from machines.instance import Instance
from machines.instance.assignments import check_partial
from sim.records.resolution import COARSE
from sim.records.run_record import ACTED_ON, LISTS, NO_EFFECT, NO_GAME, SCALARS, RunRecord
from sim.storage.archives import opened, write_arrays
from sim.storage.files import check_folder, staged, write_csv, write_json, write_numbers, write_page
from sim.storage.instances import ARRAYS, MATRIX, describe, file_for, restore, write_times
from sim.storage.ownership import (
    Inputs,
    Recogniser,
    beginning,
    check_replaceable,
    is_figure,
    is_input,
    is_page,
    recognised,
    sha256,
)
from sim.storage.traces import read_trace
from sim.text import plain

FORMAT_VERSIONS = 1, 2, 3, 4, 5
SUMMARY = "summary.json"
TRACE = "trace.npz"
REPORT = "report.html"
DATABASE = "study.sqlite"
_TABLES = ("moves.csv", "events.csv", "timeline.csv", "jobs.csv", "observations.csv")
_PICTURES = ("timeline.png", "convergence.png", "jobs.png", REPORT)
_RELEASED_WIDTHS = {"timeline.png": 1350, "convergence.png": 1200}
_RELEASED_BEGINNINGS = {
    "moves.csv": b"time,job,source,target\n",
    "events.csv": b"time,job,source,target,kind,before,expected,got,",
    "timeline.csv": b"machine,job,start,end,share\n",
    "jobs.csv": b"job,machine,time,arrival,completion_time,machine_load",
    TRACE: b"PK\x03\x04",
}


@cache
def release() -> str:
    try:
        return version("coordsim")
    except PackageNotFoundError:
        return "unknown"


def check_run_folder(folder: str | PathLike[str], instance: Instance, recorded: bool, inputs: Inputs = ()) -> None:
    """Fail if writing a run here would fail, or would replace a file that must stay."""
    check_folder(folder)
    if Path(folder, DATABASE).exists():
        raise InputError(f"{folder} holds a study, whose report a run would replace. Use another folder")
    names = [SUMMARY, TRACE, *_TABLES, *(_PICTURES if recorded else ())]
    names += filter(None, [file_for(instance)])
    is_ours = _recogniser(Path(folder))
    for name in names:
        check_replaceable(Path(folder, name), is_ours, (*instance._files, *inputs))


def _recogniser(folder: Path) -> Recogniser:
    """A summary lists the checksums of its files. One of release 0.1 does not, so there they go by their form."""
    try:
        summary = json.loads((folder / SUMMARY).read_bytes())
        whole = summary["format_version"] in FORMAT_VERSIONS and {"coordsim", "outcome", "settings"} <= summary.keys()
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        whole = False

    def is_ours(path: Path) -> bool:
        if not whole or path.name == SUMMARY:
            return whole
        if path.name == REPORT:  # `coordsim report` writes it again
            return is_page(path)
        if isinstance(summary.get("files"), dict):
            return summary["files"].get(path.name) == sha256(path)
        if path.suffix == ".png":
            return is_figure(path, _RELEASED_WIDTHS.get(path.name, 0))
        if path.name == MATRIX:
            return "times" not in summary.get("instance", ())
        return beginning(path).startswith(_RELEASED_BEGINNINGS.get(path.name, ()))

    return is_ours


def write_run(
    run: RunRecord, folder: str | PathLike[str], extras: dict[str, Any] | None = None, inputs: Inputs = ()
) -> None:
    """`extras` are further keys for the summary, and `inputs` further files that must stay."""
    instance = run.instance
    is_ours = _recogniser(Path(folder))
    if not run.jobs:
        raise InputError("the run has no job yet, so there is nothing to save")
    check_run_folder(folder, instance, run.recorded, inputs)
    file = file_for(instance)
    with staged(folder, last=SUMMARY) as scratch:
        if file:
            write_times(instance, scratch / file)
        write_arrays(scratch / TRACE, {"run": _mark(run), **vars(run.trace)})
        _write_tables(run, scratch)
        if run.recorded:
            _write_pictures(run, scratch)
        files = {path.name: sha256(path) for path in sorted(scratch.glob("[!.]*"))}
        described = describe(instance, file)
        head = {"format_version": FORMAT_VERSIONS[-1], "coordsim": release()}
        tail = run._remarks() | {"settings": run.settings, "files": files, "instance": described}
        write_json(scratch / SUMMARY, plain(head) | run.summary() | plain((extras or {}) | tail))
    for path in (Path(folder, name) for name in (*_PICTURES, MATRIX, ARRAYS) if name not in files):
        if recognised(path, is_ours) and not is_input(path, (*instance._files, *inputs)):
            path.unlink()  # it shows an earlier run


def _write_pictures(run: RunRecord, folder: Path) -> None:
    from sim.presentation.figures.sheets import run_sheets
    from sim.presentation.report.run_page import run_page
    from sim.storage.pictures import save

    for name, figure in run_sheets(run):
        save(figure, folder / f"{name}.png")
    jobs = folder / "jobs.png"
    write_page(folder / REPORT, run_page(run, jobs.read_bytes() if jobs.exists() else None))


def _mark(run: RunRecord) -> str:
    """What ties a trace to its summary."""
    return f"{run.seed} {run.wakes} {run.moves} {run.wall_seconds!r}"


def _write_tables(run: RunRecord, folder: Path) -> None:
    events = run.trace.event_rows
    _write_records(run, folder / "moves.csv", events[events["kind"] == MOVE][["time", "job", "source", "target"]])
    _write_records(run, folder / "events.csv", events)
    _write_records(run, folder / "timeline.csv", run.trace.interval_rows)
    _write_records(run, folder / "observations.csv", run.trace.observation_rows)
    jobs = np.arange(run.jobs)
    placed = run.assignment >= 0
    columns = {
        "job": jobs,
        "machine": run.assignment,
        "time": np.where(placed, run.instance._form[jobs, run.assignment], np.nan),
        "arrival": run.trace.arrivals,
        "completion_time": run.completion_times,
        "machine_load": np.where(placed, run.loads[run.assignment], np.nan),
    }
    if run.instance._weights is not None:
        columns["weight"] = run.instance.weights
    if run.mode == "booked":
        columns["work_done_at"] = run.trace.work_done_at
    if run.cancelled:
        columns["cancelled_at"] = run.trace.cancelled_at
    if len(run.trace.group_of):
        columns["group"] = run.group_of
    layout = np.dtype([(name, column.dtype) for name, column in columns.items()])
    _write_records(run, folder / "jobs.csv", np.rec.fromarrays(list(columns.values()), layout), named=True)


def _write_records(run: RunRecord, path: Path, records: Records, named: bool = False) -> None:
    fields = list(records.dtype.names or ())
    words: dict[str, tuple[str, Any]] = {"kind": ("kind", KINDS)} if "kind" in fields else {}
    for field, names in (("job", run.instance.job_names), ("machine", run.instance.machine_names)):
        if named and names:
            words[f"{field}_name"] = field, (*names, "")
    if "group" in fields:
        words["group_name"] = "group", run._group_columns()["name"]
    header = list(dict.fromkeys([*fields, *words]))

    def rows() -> Iterator[Any]:
        for first in range(0, len(records), 50_000):
            columns = {field: records[field][first : first + 50_000].tolist() for field in fields}
            columns |= {name: [table[code] for code in columns[field]] for name, (field, table) in words.items()}
            yield from zip(*(columns[name] for name in header), strict=True)

    if words:
        write_csv(path, header, rows())
    else:
        write_numbers(path, records)


def read_summary(path: Path) -> tuple[dict[str, Any], Instance]:
    """A stored summary and its instance."""
    try:
        summary = json.loads(path.read_bytes())
        if summary["format_version"] not in FORMAT_VERSIONS:
            raise InputError(f"its format_version is {summary['format_version']!r}, and this coordsim reads 1 to 5")
        summary["settings"] = dict(summary["settings"])
        warnings = [text for text in summary["warnings"] if not text.startswith((NO_GAME, COARSE, ACTED_ON))]
        warnings = [text for text in warnings if NO_EFFECT not in text]
        instance = restore(
            summary["instance"], path.parent, warnings=warnings, understood=summary.get("understood") or ""
        )
    except (OSError, EOFError, ValueError, KeyError, TypeError) as error:
        raise _unreadable(path, error) from None
    return summary, instance


def read_run(folder: str | PathLike[str]) -> RunRecord:
    """The run that `write_run` stored in `folder`."""
    summary, instance = read_summary(Path(folder, SUMMARY))
    try:
        with opened(Path(folder, TRACE)) as archive:
            trace = read_trace(archive, instance, summary["mode"] == "booked")
            archive.check("run", "U")
            mark = archive["run"].item()
        fields = {name: summary[name] for name in (*SCALARS, "actions") if name in summary}
        fields |= {name: np.array(summary[name], dtype=int if name == "assignment" else float) for name in LISTS}
        fields["_idle_settings"] = tuple(text for text in summary["warnings"] if NO_EFFECT in text)
        fields["_optimum"] = float(summary["optimum"]["lower"]) if "ratio_to_optimum" in summary else None
        check_partial(instance, fields["assignment"])
        run = RunRecord(**fields, instance=instance, settings=MappingProxyType(summary["settings"]), trace=trace)
        if mark != _mark(run):
            raise InputError(f"it belongs to another run than {SUMMARY} does")
    except (OSError, EOFError, ValueError, KeyError, TypeError) as error:
        raise _unreadable(Path(folder, TRACE), error) from None
    return run


def _unreadable(path: Path, error: Exception) -> InputError:
    if isinstance(error, OSError) and error.filename:
        return InputError(f"{error.filename}: cannot read it: {error.strerror}")
    cause = f"the key {error} is missing" if isinstance(error, KeyError) else error
    return InputError(f"{path}: it is not a whole stored run: {cause}")
