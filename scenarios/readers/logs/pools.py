"""The machines of a job list or a trace, which has none of its own. A time is work over speed."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from machines.arrays import Floats, Ints
from machines.errors import InputError, require_whole, unknown
from machines.instance.forms import Form, WorkOverSpeed, check_counts, check_size
from machines.instance.instance import LONGEST_TIME, SHORTEST_TIME
from scenarios.readers.draft import refuse_times, tiny_time
from scenarios.readers.grid import plain_name, quoted
from scenarios.readers.layout import Layout
from scenarios.readers.options import Reading
from sim.text import percent

Place = Callable[[int], str]  # where a job's work stands
ONE_MACHINE = (
    "a job's work is its time times its processors; it still runs on one machine, and so takes that much longer"
)


def earliest(arrivals: Floats, count: int | None) -> Ints:
    """The `count` jobs that arrive first, in the order of the file."""
    return np.sort(np.argsort(arrivals, kind="stable")[:count])


def left_out_time(work: Floats, processors: Floats, column: str) -> list[str]:
    """A warning, if jobs had several processors and count with one."""
    processors = np.where((processors >= 0) & (processors < np.inf), processors, 1)
    lost = float(work @ np.maximum(processors - 1, 0))
    if not lost > 0:
        return []
    return [
        f"{percent(float(np.mean(processors > 1)))} of the jobs had several processors and count with one, so "
        f"{percent(lost / float(work @ processors))} of the processor time is left out; "
        f"--processors-column {quoted(column)} counts it"
    ]


def on_related(work: Floats, place: Place, options: Reading, warnings: list[str], usual: int = 0) -> Form | Floats:
    """On `machines` of equal speed, or on `speeds`; or else on the `usual` number."""
    if options.pool is not None:
        raise InputError("a pool counts the kinds of machine in a speed table; give --speed-table FILE")
    machines = len(options.speeds or ()) or options.machines or usual
    if options.machines not in (None, machines):
        raise InputError(f"speeds lists {machines} machines, but machines is {options.machines}")
    if not (options.speeds or options.machines):
        warnings.append(
            f"a trace has no machines, so {machines} of equal speed are assumed; "
            "give --speeds, or --machines and --heterogeneity"
        )
    check_counts(len(work), machines)
    speeds = np.array([options.speeds]) if options.speeds else np.ones((1, machines))
    return _times(WorkOverSpeed(work, speeds, np.zeros(len(work), np.int64), by_pace=True), place, options, warnings)


def _times(form: WorkOverSpeed, place: Place, options: Reading, warnings: list[str]) -> Form | Floats:
    """Only random stretches need a matrix."""
    work = form.work
    if options.heterogeneity > 1:
        check_size(*form.shape)
        times = np.random.default_rng(options.seed).uniform(1, options.heterogeneity, form.shape)
        speeds = form.speeds[form.types] if len(form.speeds) > 1 else form.speeds
        with np.errstate(all="ignore"):
            times = times / speeds * work[:, None] if form.by_pace else times * work[:, None] / speeds
        return np.where(speeds > 0, times, np.inf)
    refuse_times(work, ~(work >= 0), place)
    if not work.all():
        form = _with_tiny_jobs(form, place, options, warnings)
    refuse_times(form.least(), form.least() < SHORTEST_TIME, place)
    refuse_times(form.greatest(), form.greatest() > LONGEST_TIME, place)
    return form


def _with_tiny_jobs(form: WorkOverSpeed, place: Place, options: Reading, warnings: list[str]) -> WorkOverSpeed:
    """A job with no work takes the same tiny time on each machine that can run it, so it gets a type of speed 1."""
    zero = form.work == 0
    if options.zeros == "forbidden":
        raise InputError(
            f"{place(int(zero.argmax()))}: the job has no allowed machine; give it a time, or leave it out"
        )
    least = float(form[np.flatnonzero(~zero), form.fastest()[~zero]].min(initial=np.inf))
    tiny = tiny_time(least, int(np.diff(form.starts)[form.types[zero]].sum()), warnings)
    speeds = np.vstack([form.speeds, form.speeds > 0])
    types = form.types + zero * len(form.speeds)
    return WorkOverSpeed(np.where(zero, tiny, form.work), speeds, types, form.by_pace)


def on_pool(
    work: Floats, place: Place, layout: Layout, type_at: int | None, options: Reading
) -> tuple[Form | Floats, list[str]]:
    """The times and the machines' names. With no column of types, the speed table has one row."""
    table = options.speed_table
    if options.speeds:
        raise InputError("speeds and a speed table both give the machines; leave one out")
    counts = _counts(options.pool, list(table.machine_names), layout.warnings)
    check_counts(len(work), sum(counts.values()), len(table.times) * sum(counts.values()))
    if options.machines not in (None, sum(counts.values())):
        raise InputError(f"the pool has {sum(counts.values())} machines, but machines is {options.machines}")
    kinds = [table.machine_names.index(kind) for kind, count in counts.items() for _ in range(count)]
    rows = [0] * len(work) if type_at is None else _type_rows(layout, type_at, table.job_names)
    speeds = np.ascontiguousarray(table.times[:, kinds])
    for job in np.flatnonzero(speeds.max(axis=1)[rows] == 0)[:1]:
        line = layout.grid.row_name(layout.rows[job])
        kind = table.job_names[rows[job]]
        raise InputError(f"{line}: the type {kind!r} has no speed on any machine of the pool")
    times = _times(WorkOverSpeed(work, speeds, np.array(rows)), place, options, layout.warnings)
    return times, [f"{kind}-{index}" for kind, count in counts.items() for index in range(count)]


def _type_rows(layout: Layout, column: int, types: list[str]) -> list[int]:
    row_of = {name: row for row, name in enumerate(types)}
    cells = list(map(plain_name, layout.cells(column)))
    if absent := [name for name in dict.fromkeys(cells) if name not in row_of]:
        place = layout.grid.place(layout.rows[cells.index(absent[0])], column)
        more = f"; nor have {', '.join(map(repr, absent[1:6]))}{', …' if len(absent) > 6 else ''}" if absent[1:] else ""
        raise InputError(f"{place}: the type {absent[0]!r} has no row in the speed table{more}")
    return [row_of[name] for name in cells]


def _counts(pool: Any, kinds: list[str], warnings: list[str]) -> dict[str, int]:
    if pool is None:
        warnings.append(f"with no pool there is one machine of each kind; give one as in --pool {kinds[0]}=4")
        return dict.fromkeys(kinds, 1)
    entries = list(pool.items()) if isinstance(pool, Mapping) else [_entry(part) for part in pool.split(",")]
    counts: dict[str, int] = {}
    for name, count in entries:
        kind = name if name in kinds else next((kind for kind in kinds if kind.lower() == name.lower()), None)
        if kind is None:
            raise unknown("kind of machine in the pool:", name, kinds)
        if kind in counts:
            raise InputError(f"the pool names {kind!r} twice")
        counts[kind] = require_whole(f"the count of {kind!r} in the pool", count, 0)
    return counts


def _entry(text: str) -> tuple[str, int]:
    name, _, count = text.rpartition("=")
    if not (name.strip() and count.strip().isdecimal()):
        raise InputError(f"a pool counts each kind of machine, as in k80=4,v100=8, not {text!r}")
    return name.strip(), int(count)
