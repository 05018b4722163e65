"""Which rows of a log are jobs that ran to their end. The others are left out, and counted."""

import re

import numpy as np

from machines.errors import InputError
from scenarios.readers import labels
from scenarios.readers.layout import Layout
from scenarios.readers.logs.columns import SLURM_IDS, Columns
from scenarios.readers.numbers import MISSING
from sim.text import counted

_STEP = re.compile(r"(\d+(?:[_+]\d+)?)\.(\d*|[a-z]+)(\+\d*)?")  # of a Slurm job, such as 101.batch or 101.ba+
_CUT = re.compile(r"\d+([_+]\d*)?\+")
RAN = ("COMPLETED", "FAILED", "TIMEOUT", "OUT_OF_ME")
_UNDER_WAY = ("RUNNING", "SUSPENDED")
_STATES = (*RAN, *_UNDER_WAY, "PENDING", "CANCELLED")


def leave_out(layout: Layout, out: np.ndarray, what: str) -> np.ndarray:
    """Drop the rows that are `out`, and return which were kept. `what` has {} where a plural takes its "s"."""
    if out.any():
        layout.warnings.append(f"left out {counted(int(out.sum()), what.format(''), what.format('s'))}")
        layout.rows = np.array(layout.rows)[~out].tolist()
    if not layout.rows:
        raise InputError(f"no row is a job that ran to its end: {layout.warnings[-1]}")
    return ~out


def are_missing(layout: Layout, column: int) -> np.ndarray:
    return np.array([cell.lower() in MISSING or cell in ("-1", "-1.0") for cell in layout.cells(column)], dtype=bool)


def leave_out_steps(layout: Layout, columns: Columns) -> None:
    """Slurm lists the steps of a job as rows of their own. With no header, IDs are known by such steps."""
    free = [columns.names, *columns.free(layout)]
    ids = [column for column in layout.columns if layout.name(column).lower() in SLURM_IDS]
    for column in ids or (free[:1] if layout.header else free):
        if column is not None and (steps := _are_steps(layout, column, bool(ids))).any():
            leave_out(layout, steps, "job step{}")
            columns.names = columns.names if layout.header else column
            break
    for column in [column for column in layout.columns if not ids and layout.name(column).lower() == "jobname"]:
        if {"batch", "extern"} & set(layout.cells(column)):
            raise InputError("without a JobID, job steps cannot be told from jobs; ask sacct for JobID too, or for -X")


def _are_steps(layout: Layout, column: int, surely_slurm: bool) -> np.ndarray:
    names = layout.cells(column)
    known, matches = set(names), [_STEP.fullmatch(name) if "." in name else None for name in names]
    if not layout.header and column != layout.columns[0] and not any(m and m[2].isalpha() for m in matches):
        return np.zeros(len(names), bool)
    steps = np.array([bool(match and (surely_slurm or match[1] in known)) for match in matches], dtype=bool)
    for row, name in zip(layout.rows, names, strict=True):
        if name.endswith("+") and _CUT.fullmatch(name):
            raise InputError(f"{layout.cite(row, column)} is cut short, so it may be a job or a step; ask for sacct -P")
    return steps


def have_state(layout: Layout, states: tuple[str, ...]) -> np.ndarray:
    for column in layout.columns:
        headed = set(labels.words(layout.name(column))) & {"state", "status", "phase"}
        if headed or (not layout.header and all(cell.startswith(_STATES) for cell in layout.sample(column)[:3])):
            return np.array([cell.upper().startswith(states) for cell in layout.cells(column)], dtype=bool)
    return np.zeros(len(layout.rows), bool)


def are_under_way(layout: Layout, columns: Columns, started: np.ndarray) -> np.ndarray:
    """Those whose time so far is not their work: by their state, or because they started and have no end."""
    ends = [columns.end] if columns.end is not None else [c for c in layout.columns if layout.name(c) == "End"]
    return have_state(layout, _UNDER_WAY) | (started & are_missing(layout, ends[0]) if ends else False)
