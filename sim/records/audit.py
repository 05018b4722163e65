"""The audit of an executed timeline. It sees only recorded intervals, and imports nothing from the planner."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

TOLERANCE = 1e-9
# of a length, relative to its end: either end may have joined an instant so close
_INSTANT = 2e-12
_NARROWEST = 2e-15

Array = NDArray[Any]


def audit(
    times: Any,
    intervals: Array,
    due: Array,
    counts_from: Array,
    released: Array,
    outages: Array,
    grain: float = np.inf,
) -> list[str]:
    """What is wrong with a timeline; nothing if it passes.

    `times[jobs, machines]` gives the instance's times, and `due` when each job's work should be done, NaN if it is not.
    Work that a job got before `counts_from` was lost to a restart or a failure. No job may run before it is
    `released`. No instant spans more than the `grain`, apart from rounding.
    """
    return [
        *_shapes(times, intervals, released),
        *_capacity(intervals, outages),
        *_one_place(intervals),
        *_work(times, intervals, due, counts_from, released, grain),
    ]


def audit_holds(ends: Array, work_done_at: Array, promised: Array, released: Array, grain: float) -> list[str]:
    """What is wrong where jobs are held: each must end at its promise, and not before its work is done."""
    ended = ~np.isnan(ends)
    slack = TOLERANCE * (ends - released) + _rounding(ends, grain)
    faults = {
        "before its work was done": ended & ~(ends >= work_done_at),
        "before its promise": ended & ~(ends >= promised - slack),
        "after its promise": ended & (ends > promised + slack),
    }
    return [
        f"job {job} ended at {ends[job]:.12g}, {fault}"
        for fault, found in faults.items()
        for job in np.flatnonzero(found)[:3]
    ]


def audit_cancelled(rows: Array, cancelled_at: Array, ends: Array) -> list[str]:
    """What is wrong where jobs are cancelled: none may run after that, or have an end."""
    late = rows[rows["end"] > cancelled_at[rows["job"]]]
    ended = np.flatnonzero(~np.isnan(cancelled_at + ends))
    return [
        *(f"job {row['job']} runs until {row['end']:.10g}, after it was cancelled" for row in late[:3]),
        *(f"job {job} was cancelled, and yet has an end" for job in ended[:3]),
    ]


def audit_joins(rows: Array, joined: Array) -> list[str]:
    """What is wrong where jobs travel to their first machine: none may run before it has `joined` that."""
    return [
        f"job {row['job']} runs at {row['start']:.10g}, while it is still on its way"
        for row in rows[rows["start"] < joined[rows["job"]]][:3]
    ]


def _shapes(times: Any, rows: Array, released: Array) -> Iterator[str]:
    faults = {
        "has a share outside (0, 1]": ~((rows["share"] > 0) & (rows["share"] <= 1 + TOLERANCE)),
        "ends before it starts": ~(rows["start"] <= rows["end"]),
        "starts before the job arrives": rows["start"] < released[rows["job"]],
        "is on a forbidden machine": np.isinf(times[rows["job"], rows["machine"]]),
    }
    for fault, found in faults.items():
        for row in rows[found][:3]:
            yield f"an interval of job {row['job']} on machine {row['machine']} at {row['start']:.10g} {fault}"


def _capacity(rows: Array, outages: Array) -> Iterator[str]:
    """Sweep each machine. An outage counts as a job that takes the whole processor."""
    machine = np.concatenate([rows["machine"], outages["machine"]] * 2)
    time = np.concatenate([rows["start"], outages["start"], rows["end"], outages["end"]])
    rise = np.concatenate([rows["share"], np.ones(len(outages))])
    order = np.lexsort((time, machine))
    machine = machine[order]
    time = time[order]
    used = np.concatenate([rise, -rise])[order].cumsum(dtype=np.longdouble)
    lasts = np.append((time[1:] != time[:-1]) | (machine[1:] != machine[:-1]), True)[: len(time)]
    for index in np.flatnonzero(lasts & (used > 1 + TOLERANCE))[:3]:
        yield f"machine {machine[index]} is down or over capacity at {time[index]:.10g}: {float(used[index]):.10g} used"


def _one_place(rows: Array) -> Iterator[str]:
    rows = rows[np.lexsort((rows["end"], rows["start"], rows["job"]))]
    twice = (rows["job"][1:] == rows["job"][:-1]) & (rows["start"][1:] < rows["end"][:-1])
    for row in rows[1:][twice][:3]:
        yield f"job {row['job']} runs twice at {row['start']:.10g}"


def _rounding(ends: Array, grain: float) -> Array:
    return np.maximum(_NARROWEST * ends, np.minimum(_INSTANT * ends, 2 * grain))


def _work(times: Any, rows: Array, due: Array, counts_from: Array, released: Array, grain: float) -> Iterator[str]:
    rows = rows[rows["start"] >= counts_from[rows["job"]]]
    speed = rows["share"] / times[rows["job"], rows["machine"]]
    done = np.bincount(rows["job"], speed * (rows["end"] - rows["start"]), len(due))
    slack = TOLERANCE + np.bincount(rows["job"], speed * _rounding(rows["end"], grain), len(due))
    last = np.full(len(due), -np.inf)
    np.maximum.at(last, rows["job"], rows["end"])
    ended = ~np.isnan(due)
    for job in np.flatnonzero((done > 1 + slack) | (ended & ~(done >= 1 - slack)))[:3]:
        yield f"job {job} got {done[job]:.12g} of its work"
    on_time = np.abs(last - due) <= TOLERANCE * (due - released) + _rounding(due, grain)
    for job in np.flatnonzero(ended & ~on_time)[:3]:
        yield f"job {job} ended at {last[job]:.12g}, but was due at {due[job]:.12g}"
