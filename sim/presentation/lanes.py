"""The geometry of a timeline, shared by the figures and the report. A machine's lane is one processor high."""

import heapq

import numpy as np

from machines.arrays import Floats, Ints, Records
from machines.execution.log import CANCELLATION
from machines.instance.forms import WorkOverSpeed
from sim.presentation.occupancy import lane_cover, work_ends
from sim.records.run_record import RunRecord
from sim.records.status import there_until

LANE = 0.86  # the height of a lane, as a part of the distance between lanes
_MOST_KINDS = 20
_HOLD = np.dtype([("machine", "i4"), ("job", "i4"), ("start", "f8"), ("end", "f8"), ("height", "f8")])


def bands(run: RunRecord) -> tuple[Records, Floats]:
    """The executed intervals, and how high in its lane each begins. The job that ends last lies lowest."""
    rows = run.trace.interval_rows
    rows = rows[(rows["end"] > rows["start"]) | (rows["end"] == work_ends(run)[rows["job"]])]
    final = np.nan_to_num(run.trace.ends, nan=np.inf)[rows["job"]]
    rows = rows[np.lexsort((rows["job"], -final, -rows["end"], rows["start"], rows["machine"]))]
    below = rows["share"].cumsum() - rows["share"]
    return rows, below - np.maximum.accumulate(np.where(_opens_stack(rows), below, 0.0))


def _opens_stack(rows: Records) -> np.ndarray:
    """Intervals that overlap on a machine begin together."""
    changes = (np.diff(rows["machine"]) != 0) | (np.diff(rows["start"]) != 0)
    return np.append(True, changes)[: len(rows)]


def occupied(run: RunRecord) -> Floats:
    """Rows of (machine, start, end) in which a machine holds started jobs. What it does not work there is padding."""
    rows = run.trace.interval_rows
    if not len(rows):
        return np.empty((0, 3))
    firsts = np.flatnonzero(_opens_stack(rows))
    machines = rows["machine"][firsts]
    starts = rows["start"][firsts]
    ends = np.maximum.reduceat(rows["end"], firsts)
    opens = np.flatnonzero(np.append(True, (np.diff(machines) != 0) | (starts[1:] > ends[:-1])))
    return np.c_[machines[opens], starts[opens], np.maximum.reduceat(ends, opens)]


def holds(run: RunRecord) -> Records:
    """The spells from the end of a job's work to its end. Those that overlap on a machine lie at different heights."""
    done = run.trace.work_done_at
    ends = there_until(run.trace._left_at, run.end_time)[: len(done)]
    jobs = np.flatnonzero(ends > done)
    machines = run.assignment.copy()
    cancellations = run.trace.event_rows[run.trace.event_rows["kind"] == CANCELLATION]
    machines[cancellations["job"]] = cancellations["source"]
    jobs = jobs[machines[jobs] >= 0]
    jobs = jobs[np.lexsort((done[jobs], machines[jobs]))]
    rows = np.zeros(len(jobs), _HOLD)
    rows["job"] = jobs
    rows["machine"] = machines[jobs]
    rows["start"] = done[jobs]
    rows["end"] = ends[jobs]
    for own in np.split(rows, np.flatnonzero(np.diff(rows["machine"])) + 1):
        levels = np.array(_levels(own["start"].tolist(), own["end"].tolist()))
        own["height"] = 1 - (levels + 1) / max(levels.max(initial=0) + 2, 4)
    return rows


def _levels(starts: list[float], ends: list[float]) -> list[int]:
    """For spells by rising start, the lowest level that is free as each begins."""
    levels = []
    free = list[int]()
    taken = list[tuple[float, int]]()
    for start, end in zip(starts, ends, strict=True):
        while taken and taken[0][0] < start:
            heapq.heappush(free, heapq.heappop(taken)[1])
        levels.append(heapq.heappop(free) if free else len(taken))
        heapq.heappush(taken, (end, levels[-1]))
    return levels


def busy(run: RunRecord, edges: Floats, lane_of: Ints | None = None) -> Floats:
    """The mean share in use between each two `edges`, for each machine or each of their lanes."""
    rows = run.trace.interval_rows
    lane_of = np.arange(run.machines) if lane_of is None else lane_of
    return lane_cover((rows["machine"], rows["start"], rows["end"]), rows["share"], lane_of, edges).clip(0, 1)


def grouped(run: RunRecord, shown: Ints, count: int) -> tuple[Ints, list[tuple[int, str]]]:
    """About `count` lanes for many machines: by kind if there are few, and from the most loaded to the least.

    Return each machine's lane, or -1, and for each kind its first lane and its name.
    """
    form = run.instance._form
    names = run.instance.machine_names
    kinds = form.kinds[shown] if isinstance(form, WorkOverSpeed) and form.kinds.max() < _MOST_KINDS else 0 * shown
    lane_of = np.full(run.machines, -1)
    firsts = []
    taken = 0
    for kind in np.unique(kinds):
        own = shown[kinds == kind]
        lanes = min(len(own), max(count // 25, round(count * len(own) / len(shown))))
        lane_of[own[np.argsort(-run.loads[own], kind="stable")]] = taken + np.arange(len(own)) * lanes // len(own)
        stems = {names[machine].rstrip("-_ 0123456789") for machine in own} if names else set()
        name = stems.pop() if len(stems) == 1 else ""
        firsts.append((taken, f"{len(own):,} × {name or f'kind {kind}'}" if kinds.any() else f"all {len(own):,}"))
        taken += lanes
    return lane_of, firsts


def span(run: RunRecord) -> float:
    """How long the executed timeline is."""
    end = float(run.trace.interval_rows["end"].max(initial=0.0))
    return max(end, 0.0 if run.mode == "settle" else run.end_time) or 1.0


def outages(run: RunRecord) -> Floats:
    """Rows of (machine, start, end) in which a machine is down while the timeline runs."""
    rows = run.trace.outage_rows
    end = span(run)
    if run.mode == "settle":
        machines = rows["machine"][(rows["start"] <= run.end_time) & (rows["end"] > run.end_time)]
        return np.c_[machines, np.zeros(len(machines)), np.full(len(machines), end)]
    rows = rows[rows["start"] < end]
    return np.c_[rows["machine"], rows["start"], np.minimum(rows["end"], end)]
