"""The machines of a job list or a trace, which has none of its own. A time is work over speed."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from machines.arrays import Floats
from machines.errors import InputError, require_whole, unknown
from machines.instance import check_size
from scenarios.readers.grid import plain_name
from scenarios.readers.layout import Layout
from scenarios.readers.options import Reading


def on_related(work: Floats, options: Reading, warnings: list[str], usual: int = 0) -> Floats:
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
    check_size(len(work), machines)
    times = _stretches(len(work), machines, options)
    times /= np.array(options.speeds or 1.0)
    times *= work[:, None]
    return times


def _stretches(jobs: int, machines: int, options: Reading) -> Floats:
    if options.heterogeneity == 1:
        return np.ones((jobs, machines))
    return np.random.default_rng(options.seed).uniform(1, options.heterogeneity, (jobs, machines))


def on_pool(work: Floats, layout: Layout, type_at: int | None, options: Reading) -> tuple[Floats, list[str]]:
    """The times and the machines' names. With no column of types, the speed table has one row."""
    table = options.speed_table
    if options.speeds:
        raise InputError("speeds and a speed table both give the machines; leave one out")
    counts = _counts(options.pool, list(table.machine_names), layout.warnings)
    check_size(len(work), sum(counts.values()))
    if options.machines not in (None, sum(counts.values())):
        raise InputError(f"the pool has {sum(counts.values())} machines, but machines is {options.machines}")
    kinds = [table.machine_names.index(kind) for kind, count in counts.items() for _ in range(count)]
    rows = [0] * len(work) if type_at is None else _type_rows(layout, type_at, table.job_names)
    speeds = table.times[:, kinds][rows]
    times = _stretches(len(work), len(kinds), options)
    times *= work[:, None]
    np.divide(times, speeds, out=times, where=speeds > 0)
    times[speeds == 0] = np.inf
    for job in np.flatnonzero(~speeds.any(axis=1))[:1]:
        place, kind = layout.grid.row_name(layout.rows[job]), table.job_names[rows[job]]
        raise InputError(f"{place}: the type {kind!r} has no speed on any machine of the pool")
    return times, [f"{kind}-{index}" for kind, count in counts.items() for index in range(count)]


def _type_rows(layout: Layout, column: int, types: list[str]) -> list[int]:
    row_of, cells = {name: row for row, name in enumerate(types)}, list(map(plain_name, layout.cells(column)))
    if absent := [name for name in dict.fromkeys(cells) if name not in row_of]:
        place = layout.grid.place(layout.rows[cells.index(absent[0])], column)
        more = f"; nor have {', '.join(map(repr, absent[1:6]))}{', …' * (len(absent) > 6)}" if absent[1:] else ""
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
