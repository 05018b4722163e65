"""Which rows of a log are jobs that ran to their end. The others are left out, and counted."""

import math

import numpy as np

from machines.arrays import Floats
from machines.errors import InputError
from scenarios.readers import labels
from scenarios.readers.layout import Layout, OddRowsError
from scenarios.readers.logs import slurm
from scenarios.readers.logs.columns import Columns, offer
from scenarios.readers.logs.instants import UNSET, calendar_unit, date_cells, is_dated, lenient_seconds
from scenarios.readers.numbers import MISSING
from scenarios.readers.options import Reading
from sim.text import counted

_RAN = ("COMPLETED", "FAILED", "TIMEOUT", "OUT_OF_ME", "NODE_FAIL", "PREEMPTED")
_UNDER_WAY = ("RUNNING", "SUSPENDED")
_STATES = (*_RAN, *_UNDER_WAY, "PENDING", "CANCELLED")
_UNKNOWN = MISSING | {"unlimited", "partition_limit"} | {f"{number}{end}" for number in UNSET for end in ("", ".0")}


def _leave_out(layout: Layout, out: np.ndarray, what: str, column: int | None = None) -> np.ndarray:
    """Drop the rows that are `out`, and return which were kept.

    `what` has {} where a plural takes its "s". `column` is the one that decided, if only one did.
    """
    if out.any():
        finding = f"left out {counted(int(out.sum()), what.format(''), what.format('s'))}"
        if out.all():
            source = "" if column is None else f", according to the column {layout.name(column)!r}"
            raise InputError(f"no row is a job that ran to its end: {finding}{source}")
        layout.warnings.append(finding)
        layout.rows = np.array(layout.rows)[~out].tolist()
    return ~out


def are_missing(layout: Layout, column: int, or_zero: bool = False) -> np.ndarray:
    unknown = _UNKNOWN | {"0", "0.0"} if or_zero else _UNKNOWN
    missing = np.array([cell.lower() in unknown for cell in layout.cells(column)], dtype=bool)
    if is_dated(layout, column):
        missing |= np.isinf(lenient_seconds(layout, date_cells(layout, column, layout.rows)))
    return missing


def leave_out_steps(layout: Layout, columns: Columns) -> None:
    """Slurm lists the steps of a job as rows of their own. With no header, the IDs are known by such steps."""
    names = [] if columns.names is None else [columns.names]
    if found := slurm.find_steps(layout, names if layout.header else names + columns.free(layout)):
        _leave_out(layout, found[1], "job step{}")
        columns.names = columns.names if layout.header else found[0]


def keep_jobs_that_ran(layout: Layout, columns: Columns, options: Reading, work: Floats) -> Floats:
    """Return their work. A work of 0 is a rounded one if the option or a state says so."""
    _ask_about_a_total(layout, options, work)
    layout.warnings += slurm.on_repeated_ids(layout)
    started = (work > 0) & (work < np.inf) if columns.start is None else ~are_missing(layout, columns.start)
    work = work[_leave_out(layout, _are_under_way(layout, columns, started), "job{} that had not ended")]
    brief = np.asarray(options.zeros == "tiny" if options.zeros else _have_state(layout, _RAN))
    never_ran = (work == np.inf) | ((work == 0) & ~brief)
    if _are_most(never_ran) and not (options.zeros or options.odd_rows or _have_state(layout, _STATES).any()):
        source = next(column for column in (columns.work, columns.end) if column is not None)
        rounded = "--zeros tiny if a 0 is a very short time, or " if (work[never_ran] == 0).mean() > 0.5 else ""
        raise InputError(f"{_most_lack(layout, never_ran, 'run time', source)}; give {rounded}--odd-rows skip")
    work = work[_leave_out(layout, never_ran, "job{} that never ran", columns.work)]
    if columns.arrivals is not None:
        unknown = are_missing(layout, columns.arrivals, or_zero=calendar_unit(layout, columns.arrivals) is not None)
        if _are_most(unknown) and not options.odd_rows:
            lack = _most_lack(layout, unknown, "arrival", columns.arrivals)
            raise InputError(f"{lack}; give --arrival-column none to have all there at time 0, or --odd-rows skip")
        work = work[_leave_out(layout, unknown, "job{} with no arrival", columns.arrivals)]
    if columns.processors is not None:
        unknown = are_missing(layout, columns.processors, or_zero=True)
        work = work[_leave_out(layout, unknown, "job{} with no processor", columns.processors)]
    return work


def _ask_about_a_total(layout: Layout, options: Reading, work: Floats) -> None:
    """A last row is no job if its work is the sum of all others, and it has no label or one such as "Total"."""
    label = layout.grid.row(layout.rows[-1])[layout.columns[0]]
    others = work[:-1][work[:-1] < np.inf]
    is_sum = len(others) > 1 and math.isclose(work[-1], others.sum(), rel_tol=1e-6)
    if is_sum and (not label or labels.is_not_a_time(label)) and options.odd_rows != "keep":
        place = layout.grid.place(layout.rows[-1], layout.columns[0])
        raise OddRowsError(layout, [layout.rows[-1]], None, f"{place}: its work is the sum of the rest", may_keep=True)


def _are_most(out: np.ndarray) -> bool:
    return bool(out.mean() > 0.5 and 3 <= out.sum() < len(out))


def _most_lack(layout: Layout, out: np.ndarray, what: str, column: int) -> str:
    return f"{out.sum():,} of {len(out):,} rows have no {what} under {offer(layout, column)}, and would be left out"


def _have_state(layout: Layout, states: tuple[str, ...]) -> np.ndarray:
    for column in layout.columns:
        headed = set(labels.words(layout.name(column))) & {"state", "status", "phase"}
        if headed or all(cell.startswith(_STATES) for cell in layout.sample(column)[:3]):
            return np.array([cell.upper().startswith(states) for cell in layout.cells(column)], dtype=bool)
    return np.zeros(len(layout.rows), bool)


def _are_under_way(layout: Layout, columns: Columns, started: np.ndarray) -> np.ndarray:
    """Those whose time so far is not their work: by their state, or because they started and have no end."""
    ends = [columns.end] if columns.end is not None else [c for c in layout.columns if layout.name(c).lower() == "end"]
    return _have_state(layout, _UNDER_WAY) | (started & are_missing(layout, ends[0]) if ends else False)
