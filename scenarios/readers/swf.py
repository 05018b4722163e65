"""Standard Workload Format traces: each row is a job with a submit time and a run time."""

import math
import re
from itertools import islice

import numpy as np

from machines.errors import InputError
from machines.instance import check_size
from scenarios.readers.draft import Draft
from scenarios.readers.options import Reading
from sim.text import counted

_FIELDS, _USUAL_MACHINES = 18, 8


def recognise(text: str, suffix: str) -> bool:
    """Rows of 18 numbers, under ";" comments or with the -1 that marks a missing field."""
    rows = [match[0].split() for match in islice(re.finditer(r"^[ \t]*[^;\s][^\n]*", text, re.MULTILINE), 3)]
    if suffix == ".swf" or not rows or len(rows[0]) != _FIELDS:
        return suffix == ".swf"
    return text[:4096].lstrip().startswith(";") or all("-1" in row for row in rows)


def read_swf(text: str, options: Reading) -> Draft:
    rows, skipped = [], 0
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
        if submit < 0 or run < 0:
            skipped += 1
            continue
        rows.append((number, fields[0], submit, run))
        if len(rows) == options.first_jobs:
            break
    if not rows:
        raise InputError("no row has both a submit time and a run time")
    numbers, names, submits, runs = zip(*rows, strict=True)
    warnings = [
        "only the job number, submit time and run time (fields 1, 2 and 4) are used; wait times, processor counts, "
        "memory, requests, status, users, queues and dependencies are ignored",
        f"skipped {counted(skipped, 'row')} with no submit time or run time",
    ]
    if first := min(submits):
        warnings.append(f"time 0 is the first submit time, {first:.15g}")
    return Draft(
        "Standard Workload Format",
        np.array(runs)[:, None] * _slowness(len(rows), options, warnings),
        lambda job, machine: f"line {numbers[job]}",
        names,
        arrivals=np.array(submits) - first,
        benchmark=True,
        warnings=warnings,
    )


def _slowness(jobs: int, options: Reading, warnings: list[str]) -> np.ndarray:
    machines = len(options.speeds or ()) or options.machines or _USUAL_MACHINES
    if options.machines not in (None, machines):
        raise InputError(f"speeds lists {machines} machines, but machines is {options.machines}")
    if not (options.speeds or options.machines):
        warnings.append(
            f"a trace has no machines, so {machines} of equal speed are assumed; "
            "give --speeds, or --machines and --heterogeneity"
        )
    check_size(jobs, machines)
    factors = np.random.default_rng(options.seed).uniform(1, options.heterogeneity, (jobs, machines))
    return factors / np.array(options.speeds or 1.0)
