"""Standard Workload Format traces: each row is a job with a submit time and a run time."""

import math
import re
from itertools import islice
from typing import NamedTuple

import numpy as np

from machines.errors import InputError, unknown
from scenarios.readers.draft import Draft
from scenarios.readers.logs.pools import ONE_MACHINE, earliest, left_out_time, on_related
from scenarios.readers.options import Reading
from sim.text import counted

_FIELDS, _USUAL_MACHINES = 18, 8
_PROCESSORS = {
    "allocated": (4, 7),
    "5": (4, 7),
    "requested": (7, 4),
    "8": (7, 4),
}  # the field, and the one to fall back on
_PARTIAL = ("2", "3", "4")  # the statuses of a burst: to be continued, the last, and the last of a job that failed


def recognise(text: str, suffix: str) -> bool:
    """Rows of 18 numbers, under ";" comments or with the -1 that marks a missing field."""
    rows = [match[0].split() for match in islice(re.finditer(r"^[ \t]*[^;\s][^\n]*", text, re.MULTILINE), 3)]
    if suffix == ".swf" or not rows or len(rows[0]) != _FIELDS:
        return suffix == ".swf"
    return text[:4096].lstrip().startswith(";") or all("-1" in row for row in rows)


def read_swf(text: str, options: Reading) -> Draft:
    if (wanted := (options.processors_column or "allocated").lower()) not in _PROCESSORS:
        raise unknown("field of processors", wanted, _PROCESSORS)
    jobs = _joined(_rows(text, _PROCESSORS[wanted]))
    rows = [row for row in jobs if row.submit >= 0 and row.run >= 0]
    skipped = len(jobs) - len(rows)
    if not rows:
        raise InputError("no row has both a submit time and a run time")
    rows = [rows[index] for index in earliest(np.array([row.submit for row in rows]), options.first_jobs)]
    lines, names, submits, runs, _, processors = zip(*rows, strict=True)
    work, counts = np.array(runs), np.array(processors)
    warnings = ["wait times, memory, failures, users, queues and dependencies are ignored"]
    if skipped:
        warnings.append(f"skipped {counted(skipped, 'row')} with no submit time or run time")
    warnings += [ONE_MACHINE] if options.processors_column else left_out_time(work, counts, "allocated")
    work = work * counts if options.processors_column else work
    if first := min(submits):
        warnings.append(f"time 0 is the first submit time, {first:.15g}")
    return Draft(
        "Standard Workload Format",
        on_related(work, lambda job: f"line {lines[job]}", options, warnings, _USUAL_MACHINES),
        lambda job, machine: f"line {lines[job]}",
        names,
        arrivals=np.array(submits) - first,
        benchmark=True,
        listed=True,
        in_seconds=True,
        warnings=warnings,
    )


class _Row(NamedTuple):
    line: int
    job: str
    submit: float
    run: float
    partial: bool
    processors: float


def _rows(text: str, counted_in: tuple[int, int]) -> list[_Row]:
    rows = []
    for number, line in enumerate(text.split("\n"), 1):
        fields = line.split(";")[0].split()
        if not fields:
            continue
        if len(fields) < _FIELDS:
            raise InputError(f"line {number} has {len(fields)} fields, and a row of a trace has {_FIELDS}")
        try:
            submit, run = float(fields[1]), float(fields[3])
        except ValueError:
            submit = run = math.nan
        if not math.isfinite(submit + run):
            raise InputError(
                f"line {number}: fields 2 and 4 must be numbers, not {fields[1][:20]!r}, {fields[3][:20]!r}"
            )
        counts = [int(fields[index]) for index in counted_in if fields[index].isdecimal()]
        rows.append(_Row(number, fields[0], submit, run, fields[10] in _PARTIAL, next(filter(None, counts), 1)))
    return rows


def _joined(rows: list[_Row]) -> list[_Row]:
    """A job that was preempted has a row for each burst, and perhaps one for the whole. It is one job."""
    summed_up, jobs, places = {row.job for row in rows if not row.partial}, list[_Row](), dict[str, int]()
    for row in rows:
        if not row.partial:
            jobs.append(row)
        elif row.job in places:
            first = jobs[places[row.job]]
            jobs[places[row.job]] = first._replace(run=first.run + row.run if min(first.run, row.run) >= 0 else -1)
        elif row.job not in summed_up:
            places[row.job] = len(jobs)
            jobs.append(row)
    return jobs
