"""Standard Workload Format traces: each row is a job with a submit time and a run time."""

import math
import re
from itertools import islice
from typing import NamedTuple

import numpy as np

from machines.errors import InputError
from scenarios.readers.draft import Draft
from scenarios.readers.options import Reading
from scenarios.readers.pools import on_related
from sim.text import counted

_FIELDS, _USUAL_MACHINES = 18, 8
_PARTIAL = ("2", "3", "4")  # the statuses of a burst: to be continued, the last, and the last of a job that failed


def recognise(text: str, suffix: str) -> bool:
    """Rows of 18 numbers, under ";" comments or with the -1 that marks a missing field."""
    rows = [match[0].split() for match in islice(re.finditer(r"^[ \t]*[^;\s][^\n]*", text, re.MULTILINE), 3)]
    if suffix == ".swf" or not rows or len(rows[0]) != _FIELDS:
        return suffix == ".swf"
    return text[:4096].lstrip().startswith(";") or all("-1" in row for row in rows)


def read_swf(text: str, options: Reading) -> Draft:
    jobs = _joined(_rows(text))
    rows = [row for row in jobs if row.submit >= 0 and row.run >= 0]
    skipped = len(jobs) - len(rows)
    if options.first_jobs and len(rows) > options.first_jobs:
        rows = rows[: options.first_jobs]
        skipped = jobs.index(rows[-1]) + 1 - len(rows)
    if not rows:
        raise InputError("no row has both a submit time and a run time")
    lines, names, submits, runs, _ = zip(*rows, strict=True)
    warnings = [
        "only the job number, submit time and run time (fields 1, 2 and 4) are used; wait times, processor counts, "
        "memory, requests, failures, users, queues and dependencies are ignored",
        f"skipped {counted(skipped, 'row')} with no submit time or run time",
    ]
    if first := min(submits):
        warnings.append(f"time 0 is the first submit time, {first:.15g}")
    return Draft(
        "Standard Workload Format",
        on_related(np.array(runs), lambda job: f"line {lines[job]}", options, warnings, _USUAL_MACHINES),
        lambda job, machine: f"line {lines[job]}",
        names,
        arrivals=np.array(submits) - first,
        benchmark=True,
        listed=True,
        warnings=warnings,
    )


class _Row(NamedTuple):
    line: int
    job: str
    submit: float
    run: float
    partial: bool


def _rows(text: str) -> list[_Row]:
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
        rows.append(_Row(number, fields[0], submit, run, fields[10] in _PARTIAL))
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
