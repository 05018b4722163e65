"""Where the jobs were at each moment of a run, read from its trace."""

from collections.abc import Iterator

import numpy as np

from machines.arrays import Floats, Ints, Records
from sim.presentation import changes
from sim.records.run_record import RunRecord
from sim.records.settings import Behaviour
from sim.records.status import has_ended

_MOST_READ = 30_000_000  # jobs and machines, over all moments at which the loads are read


def known_until(run: RunRecord) -> float:
    """The end of the time for which no event is missing."""
    return min(run.end_time, run.trace.events_until)


def busiest_moment(run: RunRecord, before: float) -> float:
    """A time at which the most jobs are present. It is between two events, out of reach of rounding."""
    came = np.sort(run.trace.arrivals[run.trace.arrivals < before])
    went = np.sort(run.trace._left_at)
    if not len(came):
        return 0.0
    gone = went.searchsorted(came, side="right")
    busiest = int((came.searchsorted(came, side="right") - gone).argmax())
    following = np.nanmin([before, *went[gone[busiest] :][:1], *came[came > came[busiest]][:1]])
    return float(came[busiest] + following) / 2


def instants(run: RunRecord, most: int, window: tuple[float, float] | None = None) -> Floats:
    """Each time at which the assignment changed, or `most` evenly spaced times if those are more."""
    start, end = window or (0.0, np.inf)
    end = min(end, known_until(run))
    ends = run.trace.ends[: 0 if run.mode == "settle" else None]
    start = min(max(start, 0.0), end)
    times = np.unique(np.concatenate([[start, end], run.trace.event_rows["time"], ends[has_ended(ends)]]))
    times = times[(times >= start) & (times <= end)]
    return times if len(times) <= most else np.linspace(start, end, most)


def loads(run: RunRecord, window: tuple[float, float]) -> tuple[Floats, Iterator[Floats]]:
    """Some times in the window, and all machines' loads just after each."""
    times = instants(run, max(30, min(800, _MOST_READ // (run.jobs + run.machines))), window)
    return times, map(run.instance.loads, assignments(run, times))


def assignments(run: RunRecord, times: Floats) -> Iterator[Ints]:
    """The assignment just after each of these rising `times`. A job that is absent or has finished is at -1."""
    events = run.trace.event_rows
    where = run.trace.start.copy()
    done = 0
    for time, count in zip(times, events["time"].searchsorted(times, side="right"), strict=True):
        jobs, last = np.unique(events["job"][done:count][::-1], return_index=True)
        where[jobs] = events["target"][done:count][::-1][last]
        done = count
        yield where.copy() if run.mode == "settle" else np.where(run.trace.ends <= time, -1, where)


def thinned(times: Floats, values: Floats, bins: int) -> tuple[Floats, Floats]:
    """A series with only the first, the last, the least and the greatest point of each of `bins` spans of time."""
    if len(times) <= 4 * bins:
        return times, values
    spans = ((times - times[0]) / (times[-1] - times[0]) * bins).astype(int)
    firsts = np.flatnonzero(np.append(True, np.diff(spans) != 0))
    lasts = np.append(firsts[1:], len(times)) - 1
    order = np.lexsort((values, spans))
    kept = np.unique(np.concatenate([firsts, lasts, order[firsts], order[lasts]]))
    return times[kept], values[kept]


def _first_board(run: RunRecord) -> Behaviour:
    tables = (run.settings, *run.settings.get("groups", ()))
    return Behaviour(refresh=next((table["refresh"] for table in tables if table.get("refresh")), 0.0))


def refresh_period(run: RunRecord) -> float:
    """That of the first board, or 0 if there is none. Lost updates make it longer."""
    return _first_board(run).information_age


def refresh_phases(run: RunRecord) -> list[tuple[float, float]]:
    """From each of these times on, the first board has this plain period. It is 0 where there is none to show."""
    phases = [(0.0, _first_board(run))]
    for change in changes.made(run):
        if "project" in change or ("refresh" in change and change.get("group") is not None):
            phases.append((change["at"], Behaviour()))
        elif "refresh" in change and (board := Behaviour(refresh=change["refresh"])) != phases[-1][1]:
            phases.append((change["at"], board))
    return [(since, board.plain_refresh) for since, board in phases]


def posts(run: RunRecord) -> Records:
    """The recorded updates of the first board whose machines post their own entries."""
    rows = run.trace.update_rows
    for since, _ in refresh_phases(run)[1:2] if _first_board(run).refresh else ():
        rows = rows[rows["time"] < since]
    return rows[rows["board"] == rows["board"][:1]] if len(rows) else rows


def updates(run: RunRecord, window: tuple[float, float], most: int) -> tuple[Floats, Ints]:
    """When the board was updated, and for which machine; −1 stands for all. Nothing if each has over the `most`."""
    start, end = window
    phases = refresh_phases(run)
    rows = posts(run) if not phases[0][1] else run.trace.update_rows[:0]
    rows = rows[(rows["time"] >= start) & (rows["time"] <= end)]
    if len(rows) and end - start > most * (refresh_period(run) or np.inf):
        rows = rows[:0]
    times = [rows["time"]]
    for (since, period), (until, _) in zip(phases, [*phases[1:], (np.inf, 0.0)], strict=True):
        first = max(start, since)
        last = min(end, until)
        if period and last - first <= most * period:
            counts = np.arange(np.ceil((first - since) / period), np.floor((last - since) / period) + 1)
            times.append(since + period * counts)
    joined = np.concatenate(times)
    return joined, np.append(rows["machine"], np.full(len(joined) - len(rows), -1))
