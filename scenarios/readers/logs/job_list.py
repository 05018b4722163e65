"""Job lists: a row for each job, with one amount of work, and perhaps an arrival, a type and a weight."""

from contextlib import suppress

import numpy as np

from machines.arrays import Floats
from machines.errors import InputError
from scenarios.readers import labels
from scenarios.readers.draft import Draft
from scenarios.readers.durations import is_spelt, spelt_seconds
from scenarios.readers.grid import plain_name
from scenarios.readers.layout import Layout, read_weights
from scenarios.readers.logs import headings, pools
from scenarios.readers.logs.columns import Columns, find_columns
from scenarios.readers.logs.instants import from_first, read_instants
from scenarios.readers.logs.rows import RAN, are_missing, are_under_way, have_state, leave_out, leave_out_steps
from scenarios.readers.logs.units import Scale, find_scale
from scenarios.readers.numbers import read_block
from scenarios.readers.options import Reading

_MACHINES = "--machines N, --speeds 1,1,2, or --speed-table FILE with --pool"


def read_job_list(layout: Layout, options: Reading) -> Draft:
    columns = find_columns(layout, options)
    if not (options.machines or options.speeds or options.speed_table or options.pool):
        raise InputError(f"it is a job list, with {_parts(layout, columns)}, and so has no machines; give {_MACHINES}")
    scale = find_scale(layout, columns, options)
    work, arrivals = _first_jobs(layout, columns, options, _jobs_that_ran(layout, columns, options), scale)
    work = _with_processors(layout, columns, options, work * scale.work)

    def place(job: int) -> str:
        return layout.grid.place(layout.rows[job], next(iter(columns.taken().values())))

    if options.speed_table is None:
        times, machines = pools.on_related(work, place, options, layout.warnings), None
    else:
        times, machines = pools.on_pool(work, place, layout, columns.types, options)
    if unused := columns.free(layout):
        layout.warnings.append(f"these columns are ignored: {', '.join(repr(layout.name(one)) for one in unused)}")
    unit = f", in {labels.UNITS[scale.unit].split()[-1]}" if scale.unit else ""
    return Draft(
        f"{layout.grid.format}; a job list{unit}, with {_parts(layout, columns)}",
        times,
        lambda job, machine: place(job),
        None if columns.names is None else list(map(plain_name, layout.cells(columns.names))),
        machines,
        None if arrivals is None else arrivals * scale.arrivals,
        None if columns.weights is None else read_weights(layout, columns.weights, options),
        rounded=True,
        listed=True,
        in_seconds=scale.unit == "s",
        warnings=layout.warnings,
    )


def _parts(layout: Layout, columns: Columns) -> str:
    names = {part: repr(layout.name(column)) for part, column in columns.taken().items()}
    if "end" in names:
        names = {"work": f"{names.pop('start')} to {names.pop('end')}"} | names
    return ", ".join(f"{part} from {name}" for part, name in names.items())


def _jobs_that_ran(layout: Layout, columns: Columns, options: Reading) -> Floats:
    """Keep only their rows, and return their work. A work of 0 is a rounded one if the option or a state says so."""
    leave_out_steps(layout, columns)
    work = _work(layout, columns, options)
    started = (work > 0) & (work < np.inf) if columns.start is None else ~are_missing(layout, columns.start)
    work = work[leave_out(layout, are_under_way(layout, columns, started), "job{} that had not ended")]
    brief = options.zeros == "tiny" if options.zeros else have_state(layout, RAN)
    work = work[leave_out(layout, (work == np.inf) | ((work == 0) & ~np.asarray(brief)), "job{} that never ran")]
    if columns.arrivals is not None:
        work = work[leave_out(layout, are_missing(layout, columns.arrivals), "job{} with no arrival")]
    if columns.processors is not None:
        none = are_missing(layout, columns.processors) | np.isin(layout.cells(columns.processors), ("0", "0.0"))
        work = work[leave_out(layout, none, "job{} with no processor")]
    return work


def _work(layout: Layout, columns: Columns, options: Reading) -> Floats:
    """Each row's; infinite where it is not given."""
    sources = [column for column in (columns.work, columns.start, columns.end) if column is not None]
    given = ~np.any([are_missing(layout, column) for column in sources], axis=0)
    work, rows = np.full(len(given), np.inf), np.array(layout.rows)[given].tolist()
    if rows and columns.work is None:
        starts, ends = read_instants(layout, sources, rows, options)
        for index in np.flatnonzero((ends < starts) & (ends > 0))[:1]:
            line = layout.grid.numbers[rows[index]]
            raise InputError(
                f"{layout.cite(rows[index], sources[1])} is before the start; mend it, or --skip-row {line}"
            )
        unset = ((starts == 0) & (ends > 1e9)) | (ends < starts)  # some logs write 0 for "not yet"
        work[given] = np.where(unset, np.inf, ends - starts)
    elif rows:
        work[given] = _run_times(layout, sources[0], rows, options)
    return work


def _run_times(layout: Layout, column: int, rows: list[int], options: Reading) -> Floats:
    cells = layout.grid.column(column, rows)
    if is_spelt(max(cells[:1000], key=len)):
        for row, cell in zip(rows, cells, strict=True):
            if not is_spelt(cell) and cell != "0":
                raise InputError(f"{layout.cite(row, column)} has no unit, though the other times do")
        return np.array(list(map(spelt_seconds, cells)), dtype=float)
    if layout.name(column) == "Elapsed" and options.durations is None and "JobID" in (layout.header or ()):
        options = options.model_copy(update={"durations": "m:s"})  # as Slurm's manual has it
    return read_block(layout.grid, rows, [column], options, layout.warnings)[:, 0]


def _first_jobs(
    layout: Layout, columns: Columns, options: Reading, work: Floats, scale: Scale
) -> tuple[Floats, Floats | None]:
    """The work and the arrivals of the jobs that are wanted."""
    if columns.arrivals is None:
        layout.rows = layout.rows[: options.first_jobs]
        return work[: options.first_jobs], None
    arrivals = read_instants(layout, [columns.arrivals], layout.rows, options)[0]
    name, doubt = layout.name(columns.arrivals), "no column says when jobs were submitted, so they arrive at their"
    if not options.arrival_column and headings.names_start(name):
        layout.warnings.append(f"{doubt} {name!r}")
    elif not options.arrival_column and headings.names_end(name):
        layout.warnings.append(f"{doubt} {name!r} less their run time")
        arrivals = arrivals - work * scale.work / scale.arrivals
    kept = pools.earliest(arrivals, options.first_jobs)
    layout.rows = np.array(layout.rows)[kept].tolist()
    return work[kept], from_first(layout, columns.arrivals, arrivals[kept])


def _with_processors(layout: Layout, columns: Columns, options: Reading, work: Floats) -> Floats:
    def counts(column: int) -> Floats:
        return read_block(layout.grid, layout.rows, [column], options, [])[:, 0]

    if columns.processors is not None:
        layout.warnings.append(pools.ONE_MACHINE)
        return work * counts(columns.processors)
    if columns.work is None or not headings.names_processor_time(layout.name(columns.work)):
        for column in [one for one in columns.free(layout) if labels.counts_processors(layout.name(one))]:
            with suppress(InputError):
                layout.warnings += pools.left_out_time(work, counts(column), layout.name(column))
    return work
