"""Standard Workload Format traces: each row is a job with a submit time and a run time."""

import math
import re
from itertools import islice
from typing import NamedTuple

import numpy as np

from machines.errors import InputError, unknown
from scenarios.readers.draft import Account, Draft
from scenarios.readers.logs.pools import ONE_MACHINE, earliest, left_out_time, on_related
from scenarios.readers.options import Reading
from sim.text import counted

_FIELDS = 18
_USUAL_MACHINES = 8
_JOB = 0
_SUBMIT = 1
_RUN = 3
_ALLOCATED = 4
_REQUESTED = 7
_STATUS = 10
_PROCESSORS = {  # the field that counts them, and the one to fall back on
    "allocated": (_ALLOCATED, _REQUESTED),
    "5": (_ALLOCATED, _REQUESTED),
    "requested": (_REQUESTED, _ALLOCATED),
    "8": (_REQUESTED, _ALLOCATED),
}
_BURSTS = (2, 3, 4)  # the statuses of a burst: to be continued, the last, and the last of a job that failed
_CANCELLED = 5


def recognise(text: str, suffix: str) -> bool:
    """Rows of 18 numbers, under ";" comments or with the -1 that marks a missing field."""
    rows = [match[0].split() for match in islice(re.finditer(r"^[ \t]*[^;\s][^\n]*", text, re.MULTILINE), 3)]
    if suffix == ".swf" or not rows or len(rows[0]) != _FIELDS:
        return suffix == ".swf"
    return text[:4096].lstrip().startswith(";") or all(-1 in map(_number, row) for row in rows)


def read_swf(text: str, options: Reading) -> Draft:
    if (wanted := (options.processors_column or "allocated").lower()) not in _PROCESSORS:
        raise unknown("field of processors", wanted, _PROCESSORS)
    warnings = ["wait times, memory, failures, users, queues and dependencies are ignored"]
    rows = _jobs_that_ran(_joined(_rows(text, _PROCESSORS[wanted])), warnings)
    rows = [rows[index] for index in earliest(np.array([row.submit for row in rows]), options.first_jobs)]
    lines, names, submits, runs, processor_times, *_ = zip(*rows, strict=True)
    if options.processors_column:
        work = np.array(processor_times)
        warnings.append(ONE_MACHINE)
    else:
        work = np.array(runs)
        warnings += left_out_time(work, np.array([row.processors for row in rows]), "allocated")
    all_at_once = options.arrival_column == "none"
    first = min(submits)
    if first and not all_at_once:
        warnings.append(f"time 0 is the first submit time, {first:.15g}")
    return Draft(
        "Standard Workload Format",
        on_related(work, lambda job: f"line {lines[job]}", options, warnings, _USUAL_MACHINES),
        lambda job, machine: f"line {lines[job]}",
        names,
        arrivals=None if all_at_once else np.array(submits) - first,
        benchmark=True,
        listed=True,
        in_seconds=True,
        heeded=("arrival_column",) if all_at_once else (),
        account=_account(rows[:3], wanted if options.processors_column else None, all_at_once),
        warnings=warnings,
    )


def _account(rows: list["_Row"], processors: str | None, all_at_once: bool) -> Account:
    def shown(field: str) -> str:
        return ", ".join(f"{getattr(row, field):.15g}" for row in rows)

    uses = [
        ("1 job number", ", ".join(row.name for row in rows), "names"),
        ("2 submit time", shown("submit"), "not used" if all_at_once else "arrivals"),
        ("4 run time", shown("run"), "work"),
        ("5, 8 processors", shown("processors"), "processors" if processors else "not used; may count processors"),
        ("11 status", shown("status"), "to join bursts, and to find jobs that never ran"),
        ("3, 6, 7, 9, 10, 12 to 18", "", "not used"),
    ]
    return Account(uses, {"format": "swf"})


class _Row(NamedTuple):
    line: int
    name: str
    submit: float
    run: float
    processor_time: float
    processors: float
    status: float
    never_ran: bool


def _number(field: str) -> float:
    try:
        return float(field)
    except ValueError:
        return math.nan


def _rows(text: str, counted_in: tuple[int, int]) -> list[_Row]:
    lines = enumerate((line.split(";")[0].split() for line in text.split("\n")), 1)
    return [_row(number, fields, counted_in) for number, fields in lines if fields]


def _row(line: int, fields: list[str], counted_in: tuple[int, int]) -> _Row:
    """A run time of 0 means less than half a second, unless the job was cancelled or got no processor."""
    if len(fields) < _FIELDS:
        raise InputError(f"line {line} has {len(fields)} fields, and a row of a trace has {_FIELDS}")
    submit = _number(fields[_SUBMIT])
    run = _number(fields[_RUN])
    status = _number(fields[_STATUS])
    if not math.isfinite(submit + run):
        shown = f"{fields[_SUBMIT][:20]!r}, {fields[_RUN][:20]!r}"
        raise InputError(f"line {line}: fields 2 and 4 must be numbers, not {shown}")
    processors = 1.0
    for field in counted_in:
        if 0 < (count := _number(fields[field])) < math.inf:
            processors = count
            break
    never_ran = run == 0 and (status == _CANCELLED or _number(fields[_ALLOCATED]) == 0)
    return _Row(line, fields[_JOB], submit, run, run * processors, processors, status, never_ran)


def _joined(rows: list[_Row]) -> list[_Row]:
    """A job that was preempted has a row for each burst, and perhaps one for the whole. It is one job."""
    if not any(row.status in _BURSTS for row in rows):
        return rows
    summed_up = {_job_number(row) for row in rows if row.status not in _BURSTS}
    jobs: list[_Row] = []
    places: dict[float | str, int] = {}
    for row in rows:
        job = _job_number(row)
        if row.status not in _BURSTS:
            jobs.append(row)
        elif job in places:
            jobs[places[job]] = _with_burst(jobs[places[job]], row)
        elif job not in summed_up:
            places[job] = len(jobs)
            jobs.append(row)
    return jobs


def _job_number(row: _Row) -> float | str:
    number = _number(row.name)
    return row.name if math.isnan(number) else number


def _with_burst(job: _Row, burst: _Row) -> _Row:
    """Each burst has processors of its own, so the job has their mean over its run time."""
    if min(job.run, burst.run) < 0:
        return job._replace(run=-1)
    run = job.run + burst.run
    processor_time = job.processor_time + burst.processor_time
    processors = processor_time / run if run else job.processors
    never_ran = job.never_ran and burst.never_ran
    return job._replace(run=run, processor_time=processor_time, processors=processors, never_ran=never_ran)


def _jobs_that_ran(jobs: list[_Row], warnings: list[str]) -> list[_Row]:
    timed = [job for job in jobs if job.submit >= 0 and job.run >= 0]
    if len(timed) < len(jobs):
        warnings.append(f"skipped {counted(len(jobs) - len(timed), 'row')} with no submit time or run time")
    ran = [job for job in timed if not job.never_ran]
    if len(ran) < len(timed):
        warnings.append(f"left out {counted(len(timed) - len(ran), 'job')} that never ran")
    if not ran:
        raise InputError("no row has both a submit time and a run time")
    return ran
