"""The trace: what happened in a run, as read-only arrays with pandas views."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from machines.arrays import Floats, Ints, Records, frozen
from machines.errors import unknown
from machines.execution.log import EVENT, KINDS, MOVE, UPDATE
from machines.pickles import set_state
from sim.records.groups import GROUP

if TYPE_CHECKING:
    import pandas as pd

_SERIES = ("max_completion_time", "makespan", "potential")
EVENT_WITHOUT_SAW = np.dtype(EVENT.descr[:-1])  # as up to release 0.5
OUTAGE = np.dtype([("machine", "i4"), ("start", "f8"), ("end", "f8")])
SHOCK = np.dtype([("time", "f8"), ("arrivals", "i4"), ("failures", "i4"), ("returns", "i4"), ("settle_time", "f8")])
# A trace has the last two columns only if its run has a change or a cancellation.
WHOLE_SHOCK = np.dtype([*SHOCK.descr, ("changes", "i4"), ("cancellations", "i4")])
OBSERVATION = np.dtype([("time", "f8"), ("present", "i8"), ("unhappy", "i8"), ("max_gain", "f8"), ("mean_gain", "f8")])


@dataclass(frozen=True, eq=False, repr=False)
class Trace:
    """What was recorded. A long run keeps the first events and wakes, and the counts of its `Run` go on.

    The properties give the rows as DataFrames, whose columns `docs/reference/outputs.md` defines.

    Attributes:
        start: Each job's machine at the start, or -1 if it has not arrived or its owner has yet to choose.
        arrivals: When it arrived.
        ends: When it ended.
        initial: The maximum completion time, the makespan and the potential at the start.
        final: Likewise at the end.
        event_rows: The moves, arrivals, evictions, placements and cancellations.
        wake_rows: The wakes.
        interval_rows: The executed timeline.
        outage_rows: When machines were down.
        shock_rows: The shocks, in `settle`.
        events_until: Before this time no event is missing.
        wakes_until: Likewise no wake.
        timeline_until: Likewise no interval.
        observation_rows: The observed gains.
        weights: The jobs' weights, if they have any.
        work_done_at: In `booked`, when each job's work was done.
        update_rows: The updates that reached a board, if each machine posts its own.
        cancelled_at: When each job was cancelled, if any was.
        group_of: Each job's group, if the run has any.
        group_rows: Each group's moves, and its greatest gain at the end.
    """

    start: Ints
    arrivals: Floats
    ends: Floats
    initial: Floats
    final: Floats
    event_rows: Records
    wake_rows: Records
    interval_rows: Records
    outage_rows: Records
    shock_rows: Records
    events_until: float
    wakes_until: float
    timeline_until: float
    observation_rows: Records = field(default_factory=lambda: np.empty(0, OBSERVATION))
    weights: Floats = field(default_factory=lambda: np.empty(0))  # empty if all are 1
    work_done_at: Floats = field(default_factory=lambda: np.empty(0))  # empty unless the mode is booked
    update_rows: Records = field(default_factory=lambda: np.empty(0, UPDATE))
    cancelled_at: Floats = field(default_factory=lambda: np.empty(0))
    group_of: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    group_rows: Records = field(default_factory=lambda: np.empty(0, GROUP))

    def __post_init__(self) -> None:
        if self.event_rows.dtype == EVENT_WITHOUT_SAW:
            rows = np.empty(len(self.event_rows), EVENT)
            rows[list(EVENT_WITHOUT_SAW.names or ())] = self.event_rows
            rows["saw"] = np.nan
            vars(self)["event_rows"] = rows
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                frozen(value)

    def __setstate__(self, state: dict[str, Any]) -> None:
        set_state(self, state)
        self.__post_init__()

    @property
    def _is_cancelled(self) -> np.ndarray:
        return ~np.isnan(self.cancelled_at) if len(self.cancelled_at) else np.zeros(len(self.ends), bool)

    @property
    def _left_at(self) -> Floats:
        """When each job ended or was cancelled; NaN if neither."""
        return np.fmin(self.ends, self.cancelled_at) if len(self.cancelled_at) else self.ends

    @property
    def observations(self) -> "pd.DataFrame":
        """How far the true state was from an equilibrium: the jobs present, the unhappy owners, and their gains."""
        return _frame(self.observation_rows)

    @property
    def events(self) -> "pd.DataFrame":
        """Every change of a job's machine, and the state of the game just after it."""
        table = self._of_jobs(self.event_rows)
        return table.assign(kind=np.array(KINDS)[self.event_rows["kind"]])

    @property
    def moves(self) -> "pd.DataFrame":
        """The events that owners chose."""
        return self._of_jobs(self.event_rows[self.event_rows["kind"] == MOVE]).drop(columns="kind")

    @property
    def wakes(self) -> "pd.DataFrame":
        return _frame(self.wake_rows)

    @property
    def updates(self) -> "pd.DataFrame":
        """When each machine's entry was updated, if each posts its own. Groups may have a `board` each."""
        return _frame(self.update_rows)

    @property
    def timeline(self) -> "pd.DataFrame":
        """The executed intervals: a job had `share` of a machine from `start` to `end`."""
        return self._of_jobs(self.interval_rows)

    @property
    def outages(self) -> "pd.DataFrame":
        return _frame(self.outage_rows)

    @property
    def shocks(self) -> "pd.DataFrame":
        """Each instant at which the world changed, and in `settle` how long the run took to converge again."""
        return _frame(self.shock_rows)

    def _of_jobs(self, rows: Records) -> "pd.DataFrame":
        return _frame(rows).assign(weight=self.weights[rows["job"]]) if len(self.weights) else _frame(rows)

    def series(self, column: str) -> tuple[Floats, Floats]:
        """The times from which `max_completion_time`, `makespan` or `potential` took each value, and the values."""
        if column not in _SERIES:
            raise unknown("series", column, _SERIES)
        first = self.initial[_SERIES.index(column)]
        times = np.append(0.0, self.event_rows["time"])
        values = np.append(first, self.event_rows[column])
        last_of_instant = np.append(times[1:] != times[:-1], True)
        return times[last_of_instant], values[last_of_instant]

    def __repr__(self) -> str:
        return f"Trace({len(self.event_rows)} events, {len(self.wake_rows)} wakes, {len(self.interval_rows)} intervals)"


def join_times(trace: Trace) -> Floats:
    """When each job first joined a machine, or infinity. From its arrival until then, it was on its way."""
    times = np.where(trace.start >= 0, 0.0, np.inf)
    events = trace.event_rows[trace.event_rows["target"] >= 0]
    np.minimum.at(times, events["job"], events["time"])
    return times


def _frame(rows: Records) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame(rows.copy())
