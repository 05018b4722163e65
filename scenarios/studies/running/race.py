"""Running a race. `race_rule` says who runs next, and `race_record` keeps every run, so that a race resumes."""

import copy
import dataclasses
import itertools
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from functools import cache, partial

import numpy as np

from machines import Instance
from scenarios.scenario import drawn
from scenarios.studies.planning.cells import Row, run_seed
from scenarios.studies.planning.early_stops import PART_MEASURES, Cap, counted_arrivals
from scenarios.studies.planning.plan import Plan
from scenarios.studies.races.record import RaceRecord
from scenarios.studies.races.rule import Race, Stage, part_sizes, stages_of
from scenarios.studies.running.batches import Batches
from scenarios.studies.running.study import Progress, Schedule, play_all, progress_after
from scenarios.studies.running.workers import Workers
from scenarios.studies.storing.store import Store
from sim.game.setup import Setup
from sim.records.run_record import NO_EFFECT
from sim.simulating import prepare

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
        self._candidates = len(plan.cells)
        setup = _first_setup(plan)
        arrivals = counted_arrivals(setup)
        is_stream = setup.settings.mode != "settle" and setup.arrivals.any()
        self._measure = measure or ("mean_flow_time" if is_stream else "ratio_to_lower_bound")
        sizes = (
            part_sizes(len(arrivals), setup.instance.machines) if is_stream and self._measure in PART_MEASURES else []
        )
        self._parts = [jobs for jobs in sizes if arrivals[0] < arrivals[jobs - 1] < arrivals[-1]]
        self._adds_up_over = len(arrivals) if self._measure == "weighted_sum" else None
        self._all_jobs = len(arrivals)
        self._influence = _influence(setup.instance, self._measure)

    def play(
        self, store: Store, replications: int, start_workers: Callable[[Plan, int], Workers], progress: Progress
    ) -> None:
        """If the candidates that set the caps fail on later seeds, the race is run again without caps."""
        stages = stages_of(self._parts, replications, self._influence)
        plan = self._with_parts()
        done = 0
        with ExitStack() as stack:
            workers = cache(lambda: stack.enter_context(closing(start_workers(plan, 2 * self._candidates))))

            def run(batches: Batches, record: RaceRecord) -> None:
                nonlocal done
                try:
                    play_all(plan, batches, workers(), partial(self._keep, record), progress_after(done, progress))
                finally:
                    record.read()
                done += batches.total

            for uses_caps in (True, False):
                record = RaceRecord(store, self._measure, self._all_jobs, stages[len(self._parts)].seeds, uses_caps)
                race = Race(self._candidates, stages, record.values, self._adds_up_over, self._influence)
                while (turn := race.next_round())[0]:
                    self._play_round(race, record, *turn, run)
                if record.caps_hold(race.standings()):
                    break
        record.note(race.standings(), is_over=True)

    def _play_round(
        self,
        race: Race,
        record: RaceRecord,
        candidates: list[int],
        index: int,
        run: Callable[[Batches, RaceRecord], None],
    ) -> None:
        """A candidate that exceeds the caps of only some seeds has those runs again, without a cap."""
        first_caps = [Cap(self._measure, value) for value in race.caps(index)] if record.uses_caps else []
        try:
            for caps in (first_caps, []):
                if (batches := self._batches(record, candidates, race.stages[index], caps)).left:
                    run(batches, record)
        finally:
            race.advance(candidates, index)
            record.note(race.standings(), is_over=False)

    def _with_parts(self) -> Plan:
        """The plan, with the candidates' cells again for each part."""
        plan = copy.copy(self._plan)
        parts = [dataclasses.replace(cell, first_jobs=jobs) for jobs in self._parts for cell in plan.cells]
        plan.cells = [*plan.cells, *parts]
        return plan

    def _batches(self, record: RaceRecord, candidates: Sequence[int], stage: Stage, caps: Sequence[Cap]) -> Batches:
        first_cell = self._candidates * (self._parts.index(stage.jobs) + 1) if stage.jobs else 0
        missing = np.zeros((stage.seeds, first_cell + self._candidates), bool)
        for one, seed in itertools.product(candidates, range(stage.seeds)):
            is_known = (one, stage.jobs, seed) in record.values or (bool(caps) and (one, seed) in record.bounds)
            missing[seed, first_cell + one] = not is_known
        return Batches(missing, int(missing.sum()), caps)

    def _keep(self, record: RaceRecord, rows: Sequence[Row]) -> None:
        cells = [divmod(row[0], self._candidates) for row in rows]
        record.add(rows, [(one, self._parts[part - 1] if part else None) for part, one in cells])


def _influence(instance: Instance, measure: str) -> float:
    """The fraction of a run's value that one job can decide.

    The last completion can hang on the longest time of any job on any machine, and a mean on the largest job's work.
    """
    if measure == "max_flow_time":
        return 1.0
    if measure in _OF_THE_WHOLE:
        return min(1.0, instance._longest / instance.lower_bound)
    work = instance.least * instance.weights if measure == "weighted_sum" else instance.least
    return float(work.max() / work.sum())


def _first_setup(plan: Plan) -> Setup:
    """That of the first candidate that can be set up."""
    cell = plan.cells[plan.first_sound_cell]
    seed = run_seed(cell.seed, 0)
    return Setup(*prepare(drawn(cell.source, seed), cell.mechanism, None, {**cell.settings, "seed": seed}))
