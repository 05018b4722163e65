"""ASlib's `algorithm_runs.arff`: a problem instance is a job, and an algorithm is a machine."""

import re
from array import array

import numpy as np

from machines.errors import InputError, unknown
from machines.instance.forms import check_size
from machines.instance.instance import time_fault
from scenarios.readers.draft import Draft
from scenarios.readers.options import Reading
from sim.text import counted

_ATTRIBUTE = re.compile(r"""@attribute\s+(?:'([^']*)'|"([^"]*)"|(\S+))""", re.IGNORECASE)
_VALUE = re.compile(
    r"""[ ]*+(?:'(?P<single>(?:\\.|[^'\\])*)'|"(?P<double>(?:\\.|[^"\\])*)"|(?!['"])(?P<bare>[^,\t%]*+))"""
    r"""(?:\s*(?P<end>%.*|$)|\s*,\s*|[ ]*\t\s*)"""
)
_KEYS = ("instance_id", "algorithm", "runstatus", "repetition")


def recognise(text: str) -> bool:
    return re.search(r"^[ \t]*@(relation|attribute)\s", text[:65536], re.IGNORECASE | re.MULTILINE) is not None


def read_arff(text: str, options: Reading) -> Draft:
    lines = enumerate(map(str.strip, text.split("\n")), 1)
    names: list[str] = []
    for _, line in lines:
        if line.lower().startswith("@data"):
            break
        if match := _ATTRIBUTE.match(line):
            names.append("".join(match.groups("")).lower())
    for key in _KEYS[:2]:
        if key not in names:
            raise InputError(f"there is no attribute {key!r}; ASlib keeps its run times in algorithm_runs.arff")
    job_at = names.index(_KEYS[0])
    machine_at = names.index(_KEYS[1])
    time_at = _time_attribute(names, options)
    status_at = names.index("runstatus") if "runstatus" in names else None
    jobs: dict[str, int] = {}
    machines: dict[str, int] = {}
    rows = array("d")
    for number, line in lines:
        if line and line[0] != "%":
            cells = _cells(line, number)
            if len(cells) != len(names):
                raise InputError(f"line {number} has {len(cells)} values for {len(names)} attributes")
            finished = (status_at is None or cells[status_at].lower() == "ok") and cells[time_at] != "?"
            job = jobs.setdefault(cells[job_at], len(jobs))
            machine = machines.setdefault(cells[machine_at], len(machines))
            rows.extend((job, machine, _time(cells[time_at], number) if finished else np.inf))
    check_size(len(jobs), len(machines))
    return _assemble(np.frombuffer(rows).reshape(-1, 3), list(jobs), list(machines))


def _time_attribute(names: list[str], options: Reading) -> int:
    measures = [name for name in names if name not in _KEYS]
    if options.time_column:
        if options.time_column.lower() not in measures:
            raise unknown("attribute", options.time_column, measures)
        return names.index(options.time_column.lower())
    for name in measures:
        if re.search(r"time|^par\d*$", name):
            return names.index(name)
    raise InputError(f"none of the attributes {measures} is named as a time; choose one with --time-column")


def _cells(line: str, number: int) -> list[str]:
    """Values stand between commas or tabs, and % begins a comment. In quotation marks, a value may hold those."""
    if line.startswith("{"):
        raise InputError(f"line {number} is in the sparse form, which a table of runs has no use for; write it in full")
    cells = []
    place = 0
    while match := _VALUE.match(line, place):
        quoted = match["single"] if match["single"] is not None else match["double"]
        cells.append(match["bare"].strip() if quoted is None else re.sub(r"\\(.)", r"\1", quoted))
        if match["end"] is not None:
            return cells
        place = match.end()
    raise InputError(f"line {number}: a quotation mark is not closed, or text follows it")


def _time(cell: str, number: int) -> float:
    try:
        time = float(cell)
    except ValueError:
        raise InputError(f"line {number}: the time {cell[:40]!r} is not a number") from None
    if not time >= 0:
        raise InputError(f"line {number}: {time_fault(time)}")
    return time


def _assemble(rows: np.ndarray, jobs: list[str], machines: list[str]) -> Draft:
    cells = (rows[:, 0] * len(machines) + rows[:, 1]).astype(np.int64)
    shape = (len(jobs), len(machines))
    counts = np.bincount(cells, minlength=shape[0] * shape[1]).reshape(shape)
    sums = np.bincount(cells, rows[:, 2], counts.size).reshape(shape)
    times = np.where(counts > 0, sums / np.maximum(counts, 1), np.inf)
    kept = times.min(axis=1) < np.inf
    warnings = []
    if not kept.any():
        raise InputError("no run has the status 'ok'")
    if counts.max() > 1:
        warnings.append("repeated runs were averaged; a pair is forbidden if any of its runs is not 'ok'")
    if missing := int((counts == 0).sum()):
        warnings.append(f"{counted(missing, 'pair has', 'pairs have')} no row, and became forbidden")
    if not kept.all():
        warnings.append(f"dropped {counted(int((~kept).sum()), 'job')} that no machine finishes")
    names = [name for name, keep in zip(jobs, kept, strict=True) if keep]

    def place(job: int, machine: int) -> str:
        return f"instance {names[job]!r}, algorithm {machines[machine]!r}"

    return Draft("ASlib ARFF", times[kept], place, names, machines, benchmark=True, warnings=warnings)
