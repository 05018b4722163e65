"""Job lists: a row for each job, with one amount of work, and perhaps an arrival, a type and a weight."""

from contextlib import suppress

import numpy as np

from machines.arrays import Floats
from machines.errors import InputError
from scenarios.readers import labels
from scenarios.readers.draft import Account, Draft
from scenarios.readers.durations import is_spelt, spelt_seconds
from scenarios.readers.grid import plain_name, quoted
from scenarios.readers.layout import Layout, OddRowsError, read_numbers, read_weights
from scenarios.readers.logs import headings, pools, slurm
from scenarios.readers.logs.arrivals import from_first, read_arrivals
from scenarios.readers.logs.choice import Choice
from scenarios.readers.logs.columns import OPTIONS, Columns, offer, possible_counts
from scenarios.readers.logs.instants import DAY, holds_times_of_day, read_instants
from scenarios.readers.logs.rows import are_missing, keep_jobs_that_ran, leave_out_steps
from scenarios.readers.logs.units import Check, find_scale
from scenarios.readers.logs.values import values_of
from scenarios.readers.options import Reading

_MACHINES = "--machines N, --speeds 1,1,2, or --speed-table FILE with --pool"


def read_job_list(layout: Layout, options: Reading) -> Draft:
    choice = Choice(layout, options)
    if not (options.machines or options.speeds or options.speed_table or options.pool):
        raise _without_machines(choice)
    columns = choice.settled()
    scale = find_scale(layout, columns, options, choice.checked)
    leave_out_steps(layout, columns)
    work = keep_jobs_that_ran(layout, columns, options, _work(layout, columns, options)) * scale.work
    arrivals = read_arrivals(layout, columns, options, work / scale.arrivals)
    if options.first_jobs:
        kept = pools.earliest(np.zeros(len(work)) if arrivals is None else arrivals, options.first_jobs)
        layout.rows = np.array(layout.rows)[kept].tolist()
        work = work[kept]
        arrivals = None if arrivals is None else arrivals[kept]
    if arrivals is not None and columns.arrivals is not None:
        arrivals = from_first(layout, columns.arrivals, arrivals, work.max() / scale.arrivals, options)
    work = _with_processors(layout, columns, options, work)

    def place(job: int) -> str:
        return layout.grid.place(layout.rows[job], next(iter(columns.taken().values())))

    if options.speed_table is None:
        times = pools.on_related(work, place, options, layout.warnings)
        machines = None
    else:
        times, machines = pools.on_pool(work, place, layout, columns.types, options)
    checking = [choice.checked.start, choice.checked.end] if choice.checked else []
    checking += slurm.suspensions(layout) if columns.work is None else ()
    if unused := [column for column in columns.free(layout) if column not in checking]:
        layout.warnings.append(f"these columns are ignored: {', '.join(repr(layout.name(one)) for one in unused)}")
    unit = f", in {labels.unit_name(scale.unit)}" if scale.unit else ""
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
        account=_account(layout, columns, options, choice.checked),
    )


def _without_machines(choice: Choice) -> InputError:
    try:
        parts = _parts(choice.layout, choice.settled())
    except InputError as question:
        return InputError(f"{question}. A log has no machines, so also give {_MACHINES}")
    return InputError(f"it is a job list, with {parts}, and so has no machines; give {_MACHINES}")


def _parts(layout: Layout, columns: Columns) -> str:
    names = {part: repr(layout.name(column)) for part, column in columns.taken().items()}
    if "end" in names:
        names = {"work": f"{names.pop('start')} to {names.pop('end')}"} | names
    return ", ".join(f"{part} from {name}" for part, name in names.items())


def _account(layout: Layout, columns: Columns, options: Reading, check: Check | None) -> Account:
    rows = []
    unused = columns.free(layout)
    counts = possible_counts(layout, columns)
    for column in layout.columns:
        uses = [part for part, taken in columns.taken().items() if taken == column]
        uses += ["to check the work"] if check and column in (check.start, check.end) else []
        rest = "not used; may count processors" if column in counts else "not used" if column in unused else "dates"
        rows.append((layout.name(column), layout.few_values(column), ", ".join(uses) or rest))
    pins = {OPTIONS[part]: layout.name(column) for part, column in columns.taken().items() if part in OPTIONS}
    if not options.arrival_column and headings.names_end(pins.get("arrival_column", "")):
        del pins["arrival_column"]  # The option would make the ends themselves the arrivals.
    elif columns.gaps is None:
        pins.setdefault("arrival_column", "none")
    return Account(rows, {"format": "list"} | pins)


def _work(layout: Layout, columns: Columns, options: Reading) -> Floats:
    """Each row's; infinite where it is not given."""
    sources = [column for column in (columns.work, columns.start, columns.end) if column is not None]
    zero_is_unset = columns.work is None and values_of(layout, sources[1]).is_calendar
    given = ~np.any([are_missing(layout, column, zero_is_unset) for column in sources], axis=0)
    work = np.full(len(given), np.inf)
    rows = layout.rows if given.all() else np.array(layout.rows)[given].tolist()
    if rows and columns.work is None:
        work[given] = _spans(layout, sources, rows, options)
    elif rows:
        work[given] = _run_times(layout, sources[0], rows, options)
    return work


def _spans(layout: Layout, sources: list[int], rows: list[int], options: Reading) -> Floats:
    starts, ends = read_instants(layout, sources, rows, options)
    if holds_times_of_day(layout, sources[1]):
        ends = np.where(ends < starts, ends + DAY, ends)
    if (faults := (ends < starts) & (ends > 0)).any():
        raise OddRowsError(layout, np.array(rows)[faults].tolist(), sources[1], "is before the start")
    paused = sum(_run_times(layout, one, rows, options) for one in slurm.suspensions(layout))
    return np.where(ends < starts, np.inf, ends - starts - paused)  # Some logs write 0 for an end that is to come.


def _run_times(layout: Layout, column: int, rows: list[int], options: Reading) -> Floats:
    if is_spelt(max(layout.grid.column(column, rows[:1000]), key=len)):
        cells = layout.grid.column(column, rows)
        if bare := [row for row, cell in zip(rows, cells, strict=True) if not is_spelt(cell) and cell != "0"]:
            raise OddRowsError(layout, bare, column, "has no unit, though the other times do")
        return np.array(list(map(spelt_seconds, cells)), dtype=float)
    if options.durations is None and slurm.is_time(layout, column):
        options = options.model_copy(update={"durations": "m:s"})
    return read_numbers(layout, rows, column, options)


def _with_processors(layout: Layout, columns: Columns, options: Reading, work: Floats) -> Floats:
    if columns.processors is not None:
        layout.warnings.append(pools.ONE_MACHINE)
        return work * _counts(layout, columns.processors, options)
    if columns.work is None or not headings.names_processor_time(layout.name(columns.work)):
        for column in slurm.named(layout, "alloctres", "reqtres")[:1] if not possible_counts(layout, columns) else ():
            with suppress(InputError):
                layout.warnings += pools.left_out_time(work, _counts(layout, column, options), layout.name(column))
        for column in possible_counts(layout, columns)[:5]:
            with suppress(InputError):
                layout.warnings += _on_unused_count(layout, column, options, work)
    return work


def _counts(layout: Layout, column: int, options: Reading) -> Floats:
    if slurm.id_columns(layout):
        return slurm.read_counts(layout, column)
    return read_numbers(layout, layout.rows, column, options)


def _on_unused_count(layout: Layout, column: int, options: Reading, work: Floats) -> list[str]:
    """The option leaves out the jobs that have no processor, so it is not advised where those are the most."""
    name = layout.name(column)
    values = values_of(layout, column)
    if np.mean(values.numbers > 0) <= 0.5:
        return [f"{offer(layout, column)} may count processors, but most jobs have none, so each counts with one"]
    if headings.hints_at_processors(name):
        return pools.left_out_time(work, _counts(layout, column, options), name)
    return [f"if {offer(layout, column)} counts each job's processors, give --processors-column {quoted(name)}"]
