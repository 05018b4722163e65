"""How many jobs were present, running and waiting over time, where machines work while owners move."""

import numpy as np

from machines.arrays import Floats, Ints
from sim.presentation import replay
from sim.records.run_record import RunRecord
from sim.records.status import there_until
from sim.records.trace import join_times

Stays = tuple[Ints, Floats, Floats]  # the machine, the start and the end of each


def known_until(run: RunRecord) -> float:
    """The end of the time for which neither an event nor an interval is missing."""
    return min(replay.known_until(run), run.trace.timeline_until)


def work_ends(run: RunRecord) -> Floats:
    """When each job's work was done. Only in `booked` does it end later."""
    return run.trace.work_done_at if run.mode == "booked" else run.trace.ends


def stays(run: RunRecord) -> Stays:
    """Each spell that a job spent on one machine, until its work was done."""
    trace = run.trace
    events = run.trace.event_rows
    jobs = np.append(np.arange(run.jobs), events["job"])
    order = jobs.argsort(kind="stable")
    jobs = jobs[order]
    machines = np.append(trace.start, events["target"])[order]
    starts = np.append(np.zeros(run.jobs), events["time"])[order]
    last = np.append(jobs[1:] != jobs[:-1], True)
    ends = np.where(last, there_until(work_ends(run), run.end_time)[jobs], np.roll(starts, -1))
    if run.mode == "booked" and run.cancelled:  # A job that is cancelled while it is held has left the queue before.
        ends = np.fmin(ends, np.maximum(starts, trace.work_done_at[jobs]))
    placed = machines >= 0
    return machines[placed], starts[placed], ends[placed]


def trips(run: RunRecord) -> Stays:
    """Each spell from a job's arrival until it joined the machine that its owner chose. If it never did, that is -1."""
    trace = run.trace
    joins = np.minimum(join_times(trace), run.end_time)
    if run.cancelled:
        joins = np.fmin(joins, trace.cancelled_at)
    jobs = np.flatnonzero((joins > trace.arrivals) & (run.settings.get("start") == "rule"))
    placed = trace.event_rows[trace.event_rows["target"] >= 0]
    movers, first = np.unique(placed["job"], return_index=True)
    machines = np.full(run.jobs, -1)
    machines[movers] = placed["target"][first]
    return machines[jobs], trace.arrivals[jobs], joins[jobs]


def turns(run: RunRecord) -> Stays:
    """Each spell in which a job had a share of a machine."""
    rows = run.trace.interval_rows[run.trace.interval_rows["share"] > 0]
    return rows["machine"], rows["start"], rows["end"]


def mean_cover(spans: Stays, weights: Floats | float, machines: int, edges: Floats) -> Floats:
    """For each machine, the mean weight of the spans that cover a moment, between each two evenly spaced `edges`."""
    bins = len(edges) - 1
    width = edges[1] - edges[0]
    steps = np.zeros(machines * (bins + 2))
    for times, sign in ((spans[1], 1.0), (spans[2], -1.0)):
        places = ((times - edges[0]) / width).clip(0, bins)
        cells = spans[0] * (bins + 2) + places.astype(np.int64)
        part = places % 1
        steps += sign * np.bincount(cells, weights * (1 - part), len(steps))
        steps += sign * np.bincount(cells + 1, weights * part, len(steps))
    return steps.reshape(machines, -1).cumsum(axis=1)[:, :bins].round(9).clip(0)


def running_and_waiting(run: RunRecord, edges: Floats, lane_of: Ints | None = None) -> tuple[Floats, Floats]:
    """For each machine, or each of their lanes, the mean number of its jobs that have a share, and that have none.

    Both are zero where they are unknown.
    """
    lane_of = np.arange(run.machines) if lane_of is None else lane_of
    present, running = (lane_cover(spans, 1.0, lane_of, edges) for spans in (stays(run), turns(run)))
    known = edges[1:] <= known_until(run) if known_until(run) < run.end_time else True
    return running * known, (present - running).round(6).clip(0) * known


def lane_cover(spans: Stays, weights: Floats | float, lane_of: Ints, edges: Floats) -> Floats:
    """`mean_cover` for each lane, as a mean over its machines. Those in lane -1 are left out."""
    sizes = np.bincount(lane_of + 1)
    return mean_cover((lane_of[spans[0]] + 1, *spans[1:]), weights, len(sizes), edges)[1:] / sizes[1:, None]
