"""Job lists: a row for each job, with one amount of work, and perhaps an arrival and a type."""

import re

import numpy as np

from machines.arrays import Floats, Ints
from machines.errors import InputError
from scenarios.readers import labels, pools
from scenarios.readers.dates import read_arrivals
from scenarios.readers.draft import Draft
from scenarios.readers.grid import plain_name, quoted
from scenarios.readers.layout import Layout
from scenarios.readers.numbers import MISSING, read_block
from scenarios.readers.options import Reading
from sim.text import counted

_STEP = re.compile(r"(\d+(?:[_+]\d+)?)\.(\d+|[a-z]+)(\+\d+)?")  # of a Slurm job, such as 101.batch
_RAN = ("COMPLETED", "FAILED", "TIMEOUT", "OUT_OF_MEM")
_MACHINES = "--machines N, --speeds 1,1,2, or --speed-table FILE with --pool"


def is_asked_for(options: Reading) -> bool:
    own = ("arrival_column", "type_column", "speed_table", "pool", "speeds", "first_jobs")
    return options.heterogeneity > 1 or any(getattr(options, key) is not None for key in own)


def measured_columns(layout: Layout) -> list[int]:
    """The columns of numbers, apart from those that name the jobs."""
    return [column for column in layout.columns if layout.holds_numbers(column) and not _holds_names(layout, column)]


def _holds_names(layout: Layout, column: int) -> bool:
    heading = layout.header[column] if layout.header else "x"
    first = column == layout.columns[0] and len(layout.columns) > 1
    return labels.names_jobs(heading) or (first and (not heading or labels.names_an_axis(heading)))


def _work_columns(layout: Layout) -> list[int]:
    """Those that may hold the work. Slurm's Elapsed and ElapsedRaw are the same, and beat its other times."""
    numeric = measured_columns(layout)
    named = [column for column in numeric if layout.header and labels.names_work(layout.header[column])]
    elapsed = [column for column in named if labels.words(layout.name(column)) in (["elapsed"], ["elapsed", "raw"])]
    return elapsed[:1] or named or numeric


def options_for(layout: Layout, options: Reading) -> str:
    """What is needed to read this as a job list."""
    columns = _work_columns(layout)
    unclear = len(columns) > 1 and not options.time_column
    return f"--time-column {quoted(layout.name(columns[0]))} --machines N" if unclear else "--machines N"


def read_job_list(layout: Layout, options: Reading) -> Draft:
    work_at, arrival_at = _work_column(layout, options), _arrival_column(layout, options)
    if not (options.machines or options.speeds or options.speed_table or options.pool):
        raise InputError(
            f"it is a job list, with the work in {layout.name(work_at)!r}, and so has no machines; give {_MACHINES}"
        )
    type_at = _type_column(layout, options)
    name_at = _name_column(layout, options, (work_at, arrival_at, type_at))
    layout.rows, work = _jobs_that_ran(layout, options, name_at, work_at, arrival_at)
    arrivals = None if arrival_at is None else read_arrivals(layout, arrival_at, options)

    def place(job: int) -> str:
        return layout.grid.place(layout.rows[job], work_at)

    if options.speed_table is None:
        times, machines = pools.on_related(work, place, options, layout.warnings), None
    else:
        times, machines = pools.on_pool(work, place, layout, type_at, options)
    roles = {"work": work_at, "arrivals": arrival_at, "types": type_at, "names": name_at}
    if unused := [layout.name(column) for column in layout.columns if column not in roles.values()]:
        layout.warnings.append(f"these columns are ignored: {', '.join(map(repr, unused))}")
    used = ", ".join(f"{role} from {layout.name(at)!r}" for role, at in roles.items() if at is not None)
    return Draft(
        f"{layout.grid.format}; a job list, with {used}",
        times,
        lambda job, machine: place(job),
        None if name_at is None else list(map(plain_name, layout.cells(name_at))),
        machines,
        arrivals,
        rounded=True,
        listed=True,
        warnings=layout.warnings,
    )


def _work_column(layout: Layout, options: Reading) -> int:
    if options.time_column:
        return layout.find(options.time_column)
    taken = [layout.find(name) for name in (options.arrival_column, options.type_column) if name]
    columns = [column for column in _work_columns(layout) if column not in taken]
    if not columns:
        raise InputError("a job list needs a column of numbers or durations for the work, and it has none")
    if len(columns) > 1:
        names = " or ".join(f"--time-column {quoted(layout.name(column))}" for column in columns[:8])
        machines = "" if options.machines or is_asked_for(options) else f"; and for the machines {_MACHINES}"
        raise InputError(f"it is a job list; say which column holds the work: {names}{machines}")
    return columns[0]


def _arrival_column(layout: Layout, options: Reading) -> int | None:
    if options.arrival_column:
        return layout.find(options.arrival_column)
    columns = [column for column in layout.columns if layout.header and labels.names_arrival(layout.header[column])]
    if len(columns) > 1:
        names = " or ".join(f"--arrival-column {quoted(layout.name(column))}" for column in columns)
        raise InputError(f"several columns may hold the arrivals; give {names}")
    return columns[0] if columns else None


def _type_column(layout: Layout, options: Reading) -> int | None:
    if options.type_column and options.speed_table is None:
        raise InputError("types matter only with speeds for each; give --speed-table FILE")
    if options.type_column or options.speed_table is None:
        return layout.find(options.type_column) if options.type_column else None
    types = set(options.speed_table.job_names)
    columns = [column for column in layout.columns if types & set(layout.sample(column))]
    if len(columns) != 1 and len(types) > 1:
        names = " or ".join(
            f"--type-column {quoted(layout.name(column))}" for column in (columns or layout.columns)[:8]
        )
        raise InputError(f"say which column holds the types of the speed table: {names}")
    return columns[0] if len(columns) == 1 else None


def _name_column(layout: Layout, options: Reading, taken: tuple[int | None, ...]) -> int | None:
    free = [column for column in layout.columns if column not in taken]
    named = [column for column in free if _holds_names(layout, column)]
    named.sort(key=lambda column: "id" not in layout.name(column).lower())
    if not named and free and free[0] == layout.columns[0] and (options.labels or not layout.holds_numbers(free[0])):
        named = free
    return named[0] if named and options.labels is not False else None


def _jobs_that_ran(
    layout: Layout, options: Reading, name_at: int | None, work_at: int, arrival_at: int | None
) -> tuple[list[int], Floats]:
    """The rows that are jobs, and their work. Job steps, and jobs that never ran, are left out and counted."""
    steps = _are_steps(layout, name_at) if name_at is not None else np.zeros(len(layout.rows), bool)
    rows = np.array(layout.rows)[~steps]
    given = _are_given(layout, work_at, rows)
    work = np.full(len(rows), np.inf)
    if given.any():
        work[given] = read_block(layout.grid, rows[given].tolist(), [work_at], options, layout.warnings)[:, 0]
    ran = (work < np.inf) & (work != -1) & ((work != 0) | _ran_briefly(layout, options, rows))
    ran |= np.isnan(work)  # which is an error, with its place, later on
    dated = _are_given(layout, arrival_at, rows) if arrival_at is not None else ran
    left_out = {
        ("job step", "job steps"): steps,
        ("job that never ran", "jobs that never ran"): ~ran,
        ("job with no arrival", "jobs with no arrival"): ran & ~dated,
    }
    layout.warnings += [f"left out {counted(int(out.sum()), *nouns)}" for nouns, out in left_out.items() if out.any()]
    kept = np.flatnonzero(ran & dated)[: options.first_jobs]
    if not len(kept):
        raise InputError(f"no row is a job that ran, by {layout.name(work_at)!r}")
    return rows[kept].tolist(), work[kept]


def _are_given(layout: Layout, column: int, rows: Ints) -> np.ndarray:
    return np.array([cell.lower() not in MISSING for cell in layout.grid.column(column, rows.tolist())], dtype=bool)


def _are_steps(layout: Layout, column: int) -> np.ndarray:
    names, slurm = layout.cells(column), layout.name(column).lower() in ("jobid", "jobidraw")
    known = set(names)
    matches = (_STEP.fullmatch(name) if "." in name else None for name in names)
    return np.array([bool(match and (slurm or match[1] in known)) for match in matches], dtype=bool)


def _ran_briefly(layout: Layout, options: Reading, rows: Ints) -> np.ndarray | bool:
    """Whether a work of 0 is a rounded one: if the option says so, or a job's state does."""
    states = [column for column in layout.columns if layout.name(column).lower() in ("state", "status")]
    if options.zeros or not states:
        return options.zeros == "tiny"
    return np.array([cell.upper().startswith(_RAN) for cell in layout.grid.column(states[0], rows.tolist())])
