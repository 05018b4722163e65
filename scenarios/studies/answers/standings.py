"""A study's combinations from best to worst. Those that gave the same runs stand as one."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from machines.arrays import Floats
from scenarios.studies.answers.estimates import estimate_text
from sim import statistics
from sim.presentation.labels import combination_name
from sim.presentation.narration import goal_of
from sim.records.run_record import about
from sim.statistics.measures import count_of

_JUDGE_STOPPED_RUNS = ("converged", "median_time", "near_time", "max_gain", "unhappy", "mean_unhappy_share")
_MARKS_OF_A_RUN = (
    *("seed", "end_time", "convergence_time", "moves", "ratio_to_lower_bound", "idle_padding"),
    *("mean_flow_time", "flow_time_p95", "mean_slowdown"),
)


@dataclass(frozen=True)
class Standing:
    """One that cannot be judged has no `estimate`. Its `flaw` says why, or else warns of something."""

    names: list[str]
    runs: pd.DataFrame
    estimate: statistics.Estimate | None
    flaw: str

    @property
    def name(self) -> str:
        return " = ".join(self.names)

    @property
    def value(self) -> float:
        return self.estimate.value if self.estimate else math.nan

    def text(self, measure: str) -> str:
        if not self.estimate:
            return self.flaw
        value = estimate_text(self.estimate, measure, self.runs)
        return f"{value} ({self.flaw})" if self.flaw else value


def is_comparison(swept: Sequence[str]) -> bool:
    return set(swept) in ({"mechanism"}, {"mechanism", "d"})


def judges_stopped_runs(measure: str) -> bool:
    return measure in _JUDGE_STOPPED_RUNS


def standings(runs: pd.DataFrame, swept: Sequence[str], measures: Sequence[str]) -> list[Standing]:
    """By the first of the `measures`. Only mechanisms are merged, and only if their runs agree in all of those."""
    found: list[Standing] = []
    marks: list[Floats | None] = []
    for key, group in statistics.groups(runs, swept):
        name = combination_name(dict(zip(swept, key, strict=True)))
        own = _marks(group, measures) if is_comparison(swept) else None
        twins = (one for one, theirs in zip(found, marks, strict=True) if _same_runs(theirs, own))
        if twin := next(twins, None):
            twin.names.append(name)
        else:
            found.append(Standing([name], group, *_judged(group, measures[0])))
            marks.append(own)
    sign = -1 if about(measures[0]).more_is_better else 1
    return sorted(found, key=lambda one: (math.isnan(one.value), sign * one.value if one.value == one.value else 0))


def _marks(runs: pd.DataFrame, measures: Sequence[str]) -> Floats | None:
    """A row of values for each seed, by which runs are told apart. None if some did not finish."""
    if not statistics.finished(runs).all():
        return None
    values = runs[[name for name in dict.fromkeys([*_MARKS_OF_A_RUN, *measures]) if name in runs]]
    if "idle_padding" in values:
        values = values.assign(idle_padding=values["idle_padding"] + 1)  # a share of 0 comes with rounding
    return values.sort_values("seed").to_numpy(float, na_value=np.nan)


def _same_runs(first: Floats | None, second: Floats | None) -> bool:
    if first is None or second is None or first.shape != second.shape:
        return False
    return np.allclose(first, second, rtol=1e-9, atol=0, equal_nan=True)


def _judged(runs: pd.DataFrame, measure: str) -> tuple[statistics.Estimate | None, str]:
    played = statistics.played(runs)
    flaw = "jobs starve" if count_of(runs, "jobs_put_off") else ""
    flaw = "backlog grows" if count_of(runs, "backlog_grows") else flaw
    if played.empty:
        return None, "every run failed"
    if not (judges_stopped_runs(measure) or statistics.finished(runs).all()):
        if (played["stopped_by"] == "overload").any():
            return None, f"given up: {flaw}"
        return None, f"{statistics.finished(runs).sum()} of {len(runs)} runs {goal_of(runs)}"
    return statistics.estimate(runs, measure), flaw if about(measure).of_flow else ""


def bar_lengths(ranked: Sequence[Standing]) -> list[tuple[float, float, float]]:
    """Each one's value and the ends of its interval, as parts of a scale from 0 to the greatest."""
    rows = np.array([[one.value, *((e.low, e.high) if (e := one.estimate) else (math.nan,) * 2)] for one in ranked])
    greatest = rows[np.isfinite(rows)].max(initial=0.0) or 1.0
    return [tuple(row) for row in np.nan_to_num(rows / greatest, posinf=1.0).clip(0, 1).tolist()]
