"""A run's values."""

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from types import MappingProxyType
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np

from machines.arrays import Floats, Ints, Records, frozen
from machines.errors import InputError
from machines.execution.log import EVICTION, MOVE
from machines.instance import Instance
from sim.records.audit import audit, audit_cancelled, audit_holds, audit_joins
from sim.records.groups import members_of, names_of
from sim.records.resolution import coarse_clock, grain_of
from sim.records.status import has_ended
from sim.records.trace import Trace, join_times
from sim.records.values import INDEX, RATIO, SHARE, TIME, About, table_of
from sim.text import plain

if TYPE_CHECKING:
    import pandas as pd

NO_GAME = (
    "no game is played: in 'batched' with no arrivals, each machine starts all its jobs at time 0, before any owner "
    "wakes. Give arrivals, or use the mode 'settle' or 'live'"
)
_NEEDS_SETTLE = "It needs the mode settle, and runs that are long enough to tell"
NO_EFFECT = " has no effect: "  # in a warning, between a setting and the cause
ACTED_ON = "this run was acted on by processes of its user's, so its summary alone cannot repeat it"


@dataclass(frozen=True, eq=False, repr=False)
class RunRecord:
    """`docs/reference/outputs.md` defines each field. One that does not apply to the run is None.

    This is the one table of a run's values. Files, studies, statistics and figures all go by it.
    """

    jobs: int
    machines: int
    mechanism: str
    d: int | None
    seed: int
    mode: str
    engine: str
    rate: float

    outcome: str
    stopped_by: str | None
    convergence_time: Annotated[float | None, About(TIME)]
    end_time: Annotated[float, About(TIME)]
    wakes: int
    moves: int
    dropped_moves: int
    worse_moves: int
    potential_rises: int | None

    makespan: Annotated[float, About(TIME, of_all_jobs=True)]
    max_completion_time: Annotated[float | None, About(TIME)]
    lower_bound: Annotated[float, About(TIME)]
    ratio_to_lower_bound: Annotated[float | None, About(RATIO, "last completion ÷ lower bound")]
    time_averaged_cost: float
    potential: Annotated[float | None, About(needs="It needs record = true, settle, and a potential of one number")]
    is_equilibrium: Annotated[bool, About(SHARE, more_is_better=True)]

    unfinished_jobs: int
    mean_flow_time: Annotated[float | None, About(TIME, of_flow=True)]
    max_flow_time: Annotated[float | None, About(TIME, of_flow=True)]
    utilisation: Annotated[float | None, About(SHARE, more_is_better=True)]
    idle_padding: Annotated[float | None, About(SHARE)]
    broken_promises: int
    work_lost: float
    wall_seconds: float

    assignment: Ints
    completion_times: Floats
    promised_times: Floats
    loads: Floats

    instance: Instance
    settings: Mapping[str, Any]
    trace: Trace

    _: KW_ONLY  # A run that an earlier release stored may lack the fields below.
    max_gain: Annotated[float | None, About(SHARE, "greatest gain at the end")] = None
    unhappy: int | None = None
    mean_unhappy_share: Annotated[float | None, About(SHARE, needs="Give observe")] = None
    tolerance: float | None = None
    near_time: Annotated[float | None, About(TIME, "median time to stay near")] = None
    never_woke: int | None = None
    messages: int | None = None
    last_arrival: float | None = None
    flow_time_p50: Annotated[float | None, About(TIME, "median flow time", of_flow=True)] = None
    flow_time_p95: Annotated[float | None, About(TIME, "95% flow time", of_flow=True)] = None
    flow_time_p99: Annotated[float | None, About(TIME, "99% flow time", of_flow=True)] = None
    mean_slowdown: Annotated[float | None, About(RATIO, of_flow=True)] = None
    backlog_grows: Annotated[bool | None, About(SHARE)] = None
    weighted_sum: Annotated[float | None, About(of_flow=True)] = None
    slowdown_p99: Annotated[float | None, About(RATIO, "99% slowdown", of_flow=True)] = None
    fairness: Annotated[float | None, About(INDEX, of_flow=True, more_is_better=True)] = None
    mean_hold: Annotated[float | None, About(TIME, of_flow=True)] = None
    jobs_put_off: Annotated[bool | None, About(SHARE)] = None
    swing: Annotated[float | None, About(needs=_NEEDS_SETTLE)] = None
    oscillates: Annotated[bool | None, About(SHARE, "runs that oscillate", needs=_NEEDS_SETTLE)] = None
    period: Annotated[float | None, About(TIME, needs="It needs a run that oscillates with a clear period")] = None
    true_quotes: int | None = None
    updates: int | None = None
    cancelled: int = 0
    actions: int = 0  # how often a user's own processes acted on the run
    _idle_settings: tuple[str, ...] = ()  # a warning for each setting that had no effect
    _optimum: float | None = None  # the optimal makespan, if it was asked for and proved

    def __post_init__(self) -> None:
        for array in (self.assignment, self.completion_times, self.promised_times, self.loads):
            frozen(array)
        vars(self)["settings"] = MappingProxyType(dict(self.settings))

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"settings": dict(self.settings)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.__post_init__()

    @property
    def is_stream(self) -> bool:
        """Whether jobs arrive while the machines work. Flow times then say more than the last job's end."""
        return self.mode != "settle" and bool(self.trace.arrivals.any())

    @property
    def _has_turnover(self) -> bool:
        """Whether owners were still leaving when a run in `settle` ended. It is then not judged by convergence."""
        is_unsettled = self.mode == "settle" and self.outcome != "converged" and self.swing is None
        return is_unsettled and bool(self.cancelled or self.settings.get("lifetime"))

    @property
    def flow_times(self) -> Floats:
        """Each job's time from its arrival to its end. In `settle`, all count from the start of execution."""
        return self.completion_times - (0.0 if self.mode == "settle" else self.trace.arrivals)

    @property
    def group_of(self) -> Ints:
        """Each job's row in `groups`."""
        groups = self.settings.get("groups")
        if len(self.trace.group_of):
            return self.trace.group_of
        if groups and self.actions:
            raise InputError("the release that stored this run did not record the groups of submitted jobs")
        rows = np.zeros(self.jobs, np.int64)
        for row, jobs in enumerate(members_of(groups, self.jobs, self.seed) if groups else ()):
            rows[jobs] = row
        return frozen(rows)

    @property
    def groups(self) -> "pd.DataFrame":
        """A row for each group and one for the other owners: name, owners, moves, mean_completion and max_gain."""
        import pandas as pd

        return pd.DataFrame(self._group_columns())

    def _group_columns(self) -> dict[str, Any]:
        names = names_of([group.get("name") for group in self.settings.get("groups", ())])
        group_of = self.group_of
        owners = np.bincount(group_of, minlength=len(names))
        remain = ~self.trace._is_cancelled
        with np.errstate(invalid="ignore"):
            totals = np.bincount(group_of[remain], self.completion_times[remain], len(names))
            means = totals / np.bincount(group_of, remain, len(names))
        moves, gains = self._moves_and_gains(len(names))
        return {"name": names, "owners": owners, "moves": moves, "mean_completion": means, "max_gain": gains}

    def _moves_and_gains(self, groups: int) -> tuple[Any, Any]:
        """Releases up to 0.6 did not record them for each group, but a whole trace still tells the moves."""
        trace = self.trace
        if groups == 1:
            return [self.moves], [math.nan if self.max_gain is None else self.max_gain]
        if len(trace.group_rows):
            return trace.group_rows["moves"], trace.group_rows["max_gain"]
        unknown = [math.nan] * groups
        movers = trace.event_rows["job"][trace.event_rows["kind"] == MOVE]
        return np.bincount(self.group_of[movers], minlength=groups) if len(movers) == self.moves else unknown, unknown

    @property
    def recorded(self) -> bool:
        return bool(self.settings.get("record", True))

    @property
    def warnings(self) -> tuple[str, ...]:
        """What the reader changed or ignored, and what makes this run other than it may seem."""
        clock = coarse_clock(self.instance.least, self.trace.arrivals) if self.is_stream else []
        no_game = idle_game(self.mode, self.settings.get("start"), self.trace.arrivals, self.trace.outage_rows)
        return (*self.instance.warnings, *([ACTED_ON] if self.actions else no_game), *self._idle_settings, *clock)

    def scalars(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in SCALARS}

    def summary(self) -> dict[str, Any]:
        """The result in forms that JSON can hold."""
        lists = {name: plain(getattr(self, name)) for name in LISTS}
        keys = self.trace.shock_rows.dtype.names or ()
        columns = (plain(self.trace.shock_rows[key]) for key in keys)
        shocks = [dict(zip(keys, row, strict=True)) for row in zip(*columns, strict=True)]
        names = {"job_names": self.instance.job_names, "machine_names": self.instance.machine_names}
        groups = {"groups": plain(self._group_columns())} if len(self.trace.group_of) else {}
        return {**plain(self.scalars()), **lists, **plain(names), "shocks": shocks, **groups}

    def _remarks(self) -> dict[str, Any]:
        """What a stored or printed summary adds about the instance's source."""
        return {"understood": self.instance.understood, "warnings": self.warnings} | (
            {"actions": self.actions} if self.actions else {}
        )

    def audit(self) -> list[str]:
        """Check the executed timeline against the instance and the promises. Return what is wrong."""
        if not self.auditable:
            raise InputError(
                "this run has no whole timeline to audit: it was not recorded, or passed the trace's limits"
            )
        trace = self.trace
        zeros = np.zeros(self.jobs)
        of_cancelled = audit_cancelled(trace.interval_rows, trace.cancelled_at, trace.ends) if self.cancelled else []
        if self.mode == "settle":
            return of_cancelled + audit(
                self.instance._form, trace.interval_rows, self.promised_times, zeros, zeros, trace.outage_rows[:0]
            )
        events = trace.event_rows
        resets = events[(events["kind"] == EVICTION) | ((events["kind"] == MOVE) & self.settings.get("restart", False))]
        np.maximum.at(zeros, resets["job"], resets["time"])
        due = np.where(~has_ended(trace.ends), np.nan, self.promised_times)
        faults = of_cancelled
        if self.mode == "booked":
            faults += audit_holds(trace.ends, trace.work_done_at, due, trace.arrivals, self._grain)
            due = trace.work_done_at
        rows = trace.interval_rows
        outages = trace.outage_rows
        return (
            faults
            + audit_joins(rows, join_times(trace))
            + audit(self.instance._form, rows, due, zeros, trace.arrivals, outages, self._grain)
        )

    @property
    def _grain(self) -> float:
        return grain_of(self.instance.least, self.trace.arrivals, self.trace.outage_rows)

    @property
    def auditable(self) -> bool:
        trace = self.trace
        return trace.timeline_until == math.inf and (self.mode == "settle" or trace.events_until == math.inf)


def idle_game(mode: str, start: object, arrivals: Floats, outages: Records) -> list[str]:
    """A warning if every job starts before any owner can act."""
    return [] if mode != "batched" or start == "rule" or arrivals.any() or outages["start"].any() else [NO_GAME]


LISTS = ("assignment", "completion_times", "promised_times", "loads")
VALUES = table_of(
    RunRecord, leave_out=(*LISTS, "instance", "settings", "trace", "actions", "_idle_settings", "_optimum")
)
SCALARS = tuple(VALUES)


def about(measure: str) -> About:
    """What is known of a value of a run, or of another measure of a study's."""
    return VALUES.get(measure) or _OF_STUDIES.get(measure, About())


_OF_STUDIES = {
    "converged": About(SHARE, more_is_better=True, kind=bool),
    "median_time": About(TIME),
    "mean_gain": About(SHARE),
}
