"""The runs of a race in a study's store, as the values that the race's rule reads."""

import math
from collections.abc import Sequence
from dataclasses import asdict
from statistics import fmean

from scenarios.studies.planning.cells import ROW_COLUMNS, Row
from scenarios.studies.planning.early_stops import PART_MEASURES
from scenarios.studies.races.entry import Entry
from scenarios.studies.storing.store import Store
from sim.game.giving_up import CAPPED
from sim.text import plain

_FAR_BEHIND = "stopped, as surely far behind"


class RaceRecord:
    """A run that was stopped at its cap is stored as a part of `all_jobs` jobs, and its values are lower bounds.

    A candidate is out if none of its `first_seeds` on the whole workload gave a value.
    """

    def __init__(self, store: Store, measure: str, all_jobs: int, first_seeds: int, uses_caps: bool) -> None:
        self.uses_caps = uses_caps
        self._store = store
        self._measure = measure
        self._all_jobs = all_jobs
        self._first_seeds = range(first_seeds)
        self.values: dict[tuple[int, int | None, int], float] = {}  # by candidate, part and replication
        self.bounds: dict[tuple[int, int], float] = {}  # by candidate and replication
        self._flaws: dict[tuple[int, int | None], str] = {}
        store.begin_race()
        self.read()

    def add(self, rows: Sequence[Row], runs: Sequence[tuple[int, int | None]]) -> None:
        """`runs` has each row's candidate, and the jobs of its part or None."""
        whole = []
        parts = []
        for row, (one, jobs) in zip(rows, runs, strict=True):
            named = dict(zip(ROW_COLUMNS, row, strict=False))
            if jobs or named["stopped_by"] == CAPPED:
                parts.append(named | {"cell": one, "jobs": jobs or self._all_jobs})
            else:
                whole.append(row)
        self._store.add(whole)
        self._store.add_parts(parts)

    def read(self) -> None:
        for one, jobs, seed, value, error in self._store.parts(self._measure) if self._measure in PART_MEASURES else ():
            if jobs != self._all_jobs:
                self._take((one, jobs, seed), value, error or "stopped at a limit")
            elif self.uses_caps:
                self.bounds[one, seed] = value
        columns = "cell", "replication", self._measure, "outcome", "stopped_by", "error"
        for one, seed, value, outcome, stopped_by, error in self._store.rows(columns):
            flaw = error or ("given up as unstable" if stopped_by == "overload" else "a run did not finish")
            self._take((one, None, seed), value if outcome in ("converged", "completed") else None, flaw)
        for one, seed in self.bounds:
            if all(self._gave_no_value(one, other) for other in self._first_seeds):
                self._take((one, None, seed), None, _FAR_BEHIND)

    def _gave_no_value(self, one: int, seed: int) -> bool:
        return (one, seed) in self.bounds or self.values.get((one, None, seed)) == math.inf

    def _take(self, run: tuple[int, int | None, int], value: float | None, flaw: str) -> None:
        self.values[run] = value or math.inf
        if not value:
            self._flaws.setdefault(run[:2], flaw)

    def _bound(self, one: int) -> float | None:
        """The lower bound on a candidate's mean, if all its first runs were stopped at their caps."""
        mean = fmean(self.bounds.get((one, seed), math.nan) for seed in self._first_seeds)
        return None if math.isnan(mean) else mean

    def _leaders_mean(self, standings: list[Entry]) -> float:
        """Over the first seeds. It is infinite unless the leader has a value on the whole workload."""
        leader = standings[0]
        if leader.jobs or leader.value == math.inf:
            return math.inf
        return fmean(self.values[leader.cell, None, seed] for seed in self._first_seeds)

    def caps_hold(self, standings: list[Entry]) -> bool:
        """Whether each candidate that its caps put out is behind the leader, who may not be the one that set them."""
        return all((self._bound(row.cell) or math.inf) >= self._leaders_mean(standings) for row in standings)

    def note(self, standings: list[Entry], is_over: bool) -> None:
        """Store the standings, with the reason for each missing value."""
        for row in standings:
            has_no_value = row.value == math.inf
            row.flaw = self._flaws[row.cell, row.jobs] if has_no_value else None
            row.above = self._bound(row.cell) if has_no_value else None
            if row.above:
                row.at_least = row.above / self._leaders_mean(standings) or math.nan
        self._store.note(
            "race", plain({"measure": self._measure, "is_over": is_over, "standings": list(map(asdict, standings))})
        )
