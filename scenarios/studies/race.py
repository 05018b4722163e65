"""Playing a race. `race_rule` says who is played next, and the store keeps every run, so a race resumes."""

import copy
import dataclasses
import math
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing

import numpy as np

from scenarios.scenario import drawn
from scenarios.studies.batches import Batches
from scenarios.studies.parts import PART_MEASURES, counted_arrivals
from scenarios.studies.plan import ROW_COLUMNS, Plan, Row, run_seed
from scenarios.studies.race_rule import Race, Stage, part_sizes, stages_of
from scenarios.studies.running import Progress, Schedule, play_all
from scenarios.studies.store import Store
from scenarios.studies.workers import Workers
from sim.game.setup import Setup
from sim.records.run import NO_EFFECT
from sim.simulation import prepare
from sim.text import plain

_OF_THE_WHOLE = ("ratio_to_lower_bound", "max_completion_time", "makespan")


def why_not_raced(measure: str | None) -> str | None:
    """A warning, unless candidates can be raced by this measure. None stands for the usual one."""
    if measure in (None, *PART_MEASURES, *_OF_THE_WHOLE):
        return None
    return (
        f"race{NO_EFFECT}it compares flow times or completion times, and not {measure}. All candidates are run in full"
    )


class Racing(Schedule):
    def __init__(self, plan: Plan, measure: str | None) -> None:
        super().__init__(plan)
        self._candidates, setup = len(plan.cells), _first_setup(plan)
        arrivals = counted_arrivals(setup)
        is_stream = setup.settings.mode != "settle" and setup.arrivals.any()
        self._measure = measure or ("mean_flow_time" if is_stream else "ratio_to_lower_bound")
        sizes = (
            part_sizes(len(arrivals), setup.instance.machines) if is_stream and self._measure in PART_MEASURES else []
        )
        self._parts = [jobs for jobs in sizes if arrivals[0] < arrivals[jobs - 1] < arrivals[-1]]
        self._adds_up_over = len(arrivals) if self._measure == "weighted_sum" else None
        self._values: dict[tuple[int, int | None, int], float] = {}
        self._flaws: dict[tuple[int, int | None], str] = {}

    def play(
        self, store: Store, replications: int, start_workers: Callable[[Plan, int], Workers], progress: Progress
    ) -> None:
        store.begin_race()
        self._read(store)
        race = Race(self._candidates, stages_of(self._parts, replications), self._values, self._adds_up_over)
        plan, workers, done = self._with_parts(), None, 0
        with ExitStack() as stack:
            while (turn := race.next_round())[0]:
                batches = self._batches(turn[0], race.stages[turn[1]])
                try:
                    if batches.left:
                        workers = workers or stack.enter_context(closing(start_workers(plan, 2 * self._candidates)))
                        play_all(plan, batches, workers, lambda rows: self._keep(store, rows), _after(done, progress))
                finally:
                    self._read(store)
                    race.advance(*turn)
                    self._note(store, race, is_over=False)
                done += batches.total
        self._note(store, race, is_over=True)

    def _with_parts(self) -> Plan:
        """The plan, with the candidates' cells again for each part."""
        plan = copy.copy(self._plan)
        parts = [dataclasses.replace(cell, first_jobs=jobs) for jobs in self._parts for cell in plan.cells]
        plan.cells = [*plan.cells, *parts]
        return plan

    def _batches(self, candidates: Sequence[int], stage: Stage) -> Batches:
        first_cell = self._candidates * (self._parts.index(stage.jobs) + 1) if stage.jobs else 0
        missing = np.zeros((stage.seeds, first_cell + self._candidates), bool)
        for one in candidates:
            missing[:, first_cell + one] = [(one, stage.jobs, seed) not in self._values for seed in range(stage.seeds)]
        return Batches(missing, int(missing.sum()))

    def _keep(self, store: Store, rows: Sequence[Row]) -> None:
        parts = []
        for row in rows:
            part, one = divmod(row[0], self._candidates)
            if part:
                parts.append(dict(zip(ROW_COLUMNS, row, strict=False)) | {"cell": one, "jobs": self._parts[part - 1]})
        store.add([row for row in rows if row[0] < self._candidates])
        store.add_parts(parts)

    def _read(self, store: Store) -> None:
        for one, jobs, seed, value, error in store.parts(self._measure) if self._parts else ():
            self._take((one, jobs, seed), value, error or "stopped at a limit")
        columns = "cell", "replication", self._measure, "outcome", "stopped_by", "error"
        for one, seed, value, outcome, stopped_by, error in store.rows(columns):
            flaw = error or ("given up as unstable" if stopped_by == "overload" else "a run did not finish")
            self._take((one, None, seed), value if outcome in ("converged", "completed") else None, flaw)

    def _take(self, run: tuple[int, int | None, int], value: float | None, flaw: str) -> None:
        self._values[run] = value or math.inf
        if not value:
            self._flaws.setdefault(run[:2], flaw)

    def _note(self, store: Store, race: Race, is_over: bool) -> None:
        rows = race.standings()
        for row in rows:
            row["flaw"] = self._flaws[row["cell"], row["jobs"]] if row["value"] == math.inf else None
        store.note_race(plain({"measure": self._measure, "is_over": is_over, "standings": rows}))


def _first_setup(plan: Plan) -> Setup:
    """That of the first candidate that can be set up."""
    cell = plan.cells[plan.first_sound_cell]
    seed = run_seed(cell.seed, 0)
    return Setup(*prepare(drawn(cell.source, seed), cell.mechanism, None, {**cell.settings, "seed": seed}))


def _after(earlier: int, progress: Progress) -> Progress:
    """The total is of the rounds so far, since nobody knows how many will follow."""
    return lambda done, total: progress(earlier + done, earlier + total)
