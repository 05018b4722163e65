"""The rule of a race: which candidates go on to more jobs and seeds, and which are dropped.

The stages are those of Birattari's races. At each, the logarithms of the values are compared, with seeds as blocks.
`docs/reference/studies.md` explains the rule for users.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import stats

from machines.arrays import Floats
from scenarios.studies.races.entry import Entry

RISK = 0.05  # of dropping the best candidate because of its seeds
_FEWEST_JOBS = 400
_FEWEST_FOR_A_MACHINE = 20
_GROWTH = 4
_FIRST_SEEDS = 2
_WINNERS_SEEDS = 4
_PARTS_SEEDS = 3  # Two would say too little of a candidate's own spread to drop it.
_SEEDS_FOR_ONE_JOB = 120  # times one job's influence; so a game of a few jobs gets all of the usual 30 replications
_CAP = 2.0  # times the leader's value on the same seed, above which a first run on the whole workload may be stopped
_SAME = 1e-9

# A run's value by its candidate, the jobs of its part or None, and its replication. It is infinite if the run has none.
Values = Mapping[tuple[int, int | None, int], float]


@dataclass(frozen=True)
class Stage:
    jobs: int | None  # the first so many of the stream, or None for the whole workload
    seeds: int

    @property
    def margin(self) -> float:
        """How far behind a candidate must be. A part is less like the whole the shorter it is, whatever the seed."""
        return 1 + 10 / math.sqrt(self.jobs) if self.jobs else 1 + _SAME


def part_sizes(jobs: int, machines: int) -> list[int]:
    """A quarter of a stream's jobs, a quarter of that, and so on. The smallest is first."""
    sizes: list[int] = []
    while (jobs := jobs // _GROWTH) >= max(_FEWEST_JOBS, _FEWEST_FOR_A_MACHINE * machines):
        sizes.insert(0, jobs)
    return sizes


def stages_of(parts: list[int], replications: int, influence: float = 0.0) -> list[Stage]:
    """The parts, and then the whole workload on twice the seeds each time.

    The `influence` is the fraction of a run's value that one job can decide. Where it is large, runs end in a few
    distinct outcomes, and the first seeds can all miss one of them. So the first verdict then waits for more seeds.
    """
    first = max(_FIRST_SEEDS, math.ceil(_SEEDS_FOR_ONE_JOB * influence))
    seeds = [min(first, replications)]
    while seeds[-1] < replications:
        seeds.append(min(2 * seeds[-1], replications))
    return [*(Stage(jobs, max(first, _PARTS_SEEDS)) for jobs in parts), *(Stage(None, count) for count in seeds)]


class Race:
    """It plays nothing. The caller plays each round, fills in `values`, and calls `advance`.

    A value that `adds_up_over` so many jobs, as a sum does, is scaled up before a part is set against the whole.
    The `influence` is as in `stages_of`.
    """

    def __init__(
        self,
        candidates: int,
        stages: list[Stage],
        values: Values,
        adds_up_over: int | None = None,
        influence: float = 0.0,
    ) -> None:
        self.stages = stages
        self._values = values
        self._adds_up_over = adds_up_over
        self._influence = influence
        self.reached = [-1] * candidates  # the index of each one's last stage

    def next_round(self) -> tuple[list[int], int]:
        """The candidates to play next, and the index of their stage. There are none once the race is over.

        From the parts to the whole workload they go in growing groups, the best first, so that those set the caps.
        """
        candidates, index = self._due()
        if candidates and self._follows_the_parts(index):
            ahead = sum(reached >= index for reached in self.reached)
            candidates = sorted(candidates, key=lambda one: self._mean(one, index - 1))[: 1 + ahead]
        return candidates, index

    def caps(self, index: int) -> list[float]:
        """For each seed of a stage, the value above which a run may be stopped. There may be none."""
        ahead = [one for one, reached in enumerate(self.reached) if reached >= index]
        if not (ahead and self._follows_the_parts(index)):
            return []
        return (_CAP * self._runs(self._best_of(ahead, index), index)).tolist()

    def _follows_the_parts(self, index: int) -> bool:
        return index > 0 and self.stages[index].jobs is None and self.stages[index - 1].jobs is not None

    def _due(self) -> tuple[list[int], int]:
        furthest = max(self.reached)
        remaining = self._remaining()
        if furthest < 0:
            return remaining, 0
        if lagging := [self.reached[one] for one in remaining if self.reached[one] < furthest]:
            index = max(lagging)  # They were dropped and have come back. The most promising catch up first.
            group = [one for one in remaining if self.reached[one] == index]
            best = self._best_of(group, index)
            return [one for one in group if not self._is_far_behind(one, best)], index + 1
        return ([] if self._is_decided(remaining, furthest) else remaining), furthest + 1

    def advance(self, candidates: list[int], index: int) -> None:
        """Those of the `candidates` that have all the runs of this stage have reached it."""
        stage = self.stages[index]
        for one in candidates:
            if all((one, stage.jobs, seed) in self._values for seed in range(stage.seeds)):
                self.reached[one] = index

    def standings(self) -> list[Entry]:
        """Each candidate's last stage, and its evidence beside the leader there. The furthest and best come first."""
        remaining = self._remaining()
        entries = []
        for one in (one for one, index in enumerate(self.reached) if index >= 0):
            index = self.reached[one]
            stage = index + 1, self.stages[index].jobs, self.stages[index].seeds
            evidence = self._mean(one, index), *self._multiple(one, self._leader())
            entries.append(Entry(one, one not in remaining, *stage, *evidence))
        return sorted(entries, key=lambda entry: (entry.dropped, -entry.stage, entry.value))

    def _remaining(self) -> list[int]:
        return [one for one, index in enumerate(self.reached) if index < 0 or not self._is_dropped(one)]

    def _leader(self) -> int:
        furthest = max(self.reached)
        return self._best_of([one for one, index in enumerate(self.reached) if index == furthest], furthest)

    def _is_dropped(self, one: int) -> bool:
        """Once the leader has been played on the whole workload, every earlier verdict is checked against it."""
        leader = self._leader()
        index = self.reached[one]
        leaders_index = self.reached[leader]
        jobs = self.stages[index].jobs
        if self._mean(one, index) == math.inf:
            return not jobs or len(self._table(index)) > 0
        if index == len(self.stages) - 1:  # It has had all its runs, so dropping it would be a risk that saves nothing.
            return False
        if self.stages[leaders_index].jobs:
            return index < leaders_index or self._is_far_behind(one, leader)
        if self._mean(leader, leaders_index) == math.inf or not self._is_far_behind(one, leader):
            return False
        return not jobs or self._is_worse_than_the_whole(one, leader, jobs)

    def _is_worse_than_the_whole(self, one: int, leader: int, jobs: int) -> bool:
        """If the leader does worse on the whole than this candidate did on its part, the part has decided nothing."""
        lowest = self._multiple(one, leader)[1] * self._mean(leader, self.reached[one])
        scale = self._adds_up_over / jobs if self._adds_up_over else 1
        return lowest * scale > self._mean(leader, self.reached[leader])

    def _is_decided(self, remaining: list[int], index: int) -> bool:
        """Candidates that give the very same values could never be told apart, so they win together."""
        if index == len(self.stages) - 1 or not remaining:
            return True
        if self.stages[index].jobs or self.stages[index].seeds < _WINNERS_SEEDS:
            return False
        first = self._runs(remaining[0], index)
        return all(np.allclose(self._runs(one, index), first, _SAME, 0) for one in remaining)

    def _is_far_behind(self, one: int, other: int) -> bool:
        return self._multiple(one, other)[1] > self.stages[self.reached[one]].margin

    def _multiple(self, one: int, other: int) -> tuple[float, float]:
        """A candidate's mean over another's, at its own last stage; and the lower confidence bound of that ratio."""
        index = self.reached[one]
        own = self._runs(one, index)
        theirs = self._runs(other, index)
        if not np.isfinite([own, theirs]).all():
            return math.nan, math.nan
        multiple = float(own.mean() / theirs.mean())
        if len(own) == 1:
            return multiple, math.nan
        return multiple, multiple * math.exp(-self._uncertainty(np.log(own / theirs), index))

    def _uncertainty(self, differences: Floats, index: int) -> float:
        """How far the mean of a pair's `differences` may be above the truth. It is the larger of two bounds.

        Gupta's subset selection (1965) covers many rivals of like spread. A paired t-test covers a pair that is noisier
        than the rest. Its variance counts one more deviation, of one job's influence, since seeds can agree by chance.
        """
        seeds = len(differences)
        risk = RISK / len(self.stages)
        own = differences.var(ddof=1) + self._influence**2 / (seeds - 1)
        pooled, freedom = _pooled_variance(self._table(index))
        among_many = stats.t.isf(risk / max(1, len(self.reached) - 1), freedom) * math.sqrt(max(2 * pooled, own))
        of_the_pair = stats.t.isf(risk, seeds - 1) * math.sqrt(own)
        return max(among_many, of_the_pair) / math.sqrt(seeds)

    def _table(self, index: int) -> Floats:
        """The values of all that have reached a stage and have one for every seed. Equal rows count once."""
        rows = np.array([self._runs(one, index) for one, reached in enumerate(self.reached) if reached >= index])
        return np.unique(np.log(rows[np.isfinite(rows).all(axis=1)]).round(9), axis=0)

    def _best_of(self, group: list[int], index: int) -> int:
        return min(group, key=lambda one: self._mean(one, index))

    def _mean(self, one: int, index: int) -> float:
        return float(self._runs(one, index).mean())

    def _runs(self, one: int, index: int) -> Floats:
        stage = self.stages[index]
        return np.array([self._values[one, stage.jobs, seed] for seed in range(stage.seeds)])


def _pooled_variance(table: Floats) -> tuple[float, int]:
    """The residual variance of a table of candidates by seeds, and its degrees of freedom."""
    freedom = max(1, len(table) - 1) * (table.shape[1] - 1)
    residuals = table - table.mean(axis=0) - table.mean(axis=1, keepdims=True) + table.mean()
    return float((residuals**2).sum()) / freedom, freedom
