"""A run's values."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from machines.arrays import Floats, Ints, frozen
from machines.errors import InputError
from machines.instance import Instance
from sim.records.audit import audit
from sim.records.trace import EVICTION, MOVE, Trace
from sim.text import plain


@dataclass(frozen=True, eq=False, repr=False)
class RunRecord:
    """`docs/outputs.md` defines each field. One that does not apply to the run is None."""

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
    convergence_time: float | None
    end_time: float
    wakes: int
    moves: int
    dropped_moves: int
    worse_moves: int
    potential_rises: int | None

    makespan: float
    max_completion_time: float | None
    lower_bound: float
    ratio_to_lower_bound: float | None
    time_averaged_cost: float
    potential: float | None
    is_equilibrium: bool

    unfinished_jobs: int
    mean_flow_time: float | None
    max_flow_time: float | None
    utilisation: float | None
    idle_padding: float | None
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

    def __post_init__(self) -> None:
        for array in (self.assignment, self.completion_times, self.promised_times, self.loads):
            frozen(array)

    @property
    def flow_times(self) -> Floats:
        """Each job's time from its arrival to its end. In `settle`, all count from the start of execution."""
        return self.completion_times - (0.0 if self.mode == "settle" else self.trace.arrivals)

    @property
    def recorded(self) -> bool:
        return bool(self.settings.get("record", True))

    def scalars(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in SCALARS}

    def summary(self) -> dict[str, Any]:
        """The result in forms that JSON can hold."""
        lists = {name: plain(getattr(self, name)) for name in LISTS}
        shocks = [plain(dict(zip(row.dtype.names, row.item(), strict=True))) for row in self.trace.shock_rows]
        names = {"job_names": self.instance.job_names, "machine_names": self.instance.machine_names}
        return {**self.scalars(), **lists, **plain(names), "shocks": shocks}

    def audit(self) -> list[str]:
        """Check the executed timeline against the instance and the promises. Return what is wrong."""
        if not self.auditable:
            raise InputError(
                "this run has no whole timeline to audit: it was not recorded, or passed the trace's limits"
            )
        trace, zeros = self.trace, np.zeros(self.jobs)
        if self.mode == "settle":
            return audit(
                self.instance.times, trace.interval_rows, self.promised_times, zeros, zeros, trace.outage_rows[:0]
            )
        events = trace.event_rows
        resets = events[(events["kind"] == EVICTION) | ((events["kind"] == MOVE) & self.settings.get("restart", False))]
        np.maximum.at(zeros, resets["job"], resets["time"])
        due = np.where(np.isnan(trace.ends), np.nan, self.promised_times)
        return audit(self.instance.times, trace.interval_rows, due, zeros, trace.arrivals, trace.outage_rows)

    @property
    def auditable(self) -> bool:
        trace = self.trace
        return trace.timeline_until == math.inf and (self.mode == "settle" or trace.events_until == math.inf)


LISTS = ("assignment", "completion_times", "promised_times", "loads")
SCALARS = tuple(
    f.name for f in dataclasses.fields(RunRecord) if f.name not in (*LISTS, "instance", "settings", "trace")
)
