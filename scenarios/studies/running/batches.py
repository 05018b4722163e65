"""Which runs go to a worker next."""

from collections import Counter, deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Self

import numpy as np

from scenarios.studies.planning.cells import Task
from scenarios.studies.planning.early_stops import Cap

_BATCH_SECONDS = 0.25
_MOST_IN_BATCH = 2000


class Batches:
    """Runs go by replication, so a study that is cut short has about as many of each cell.

    A batch holds what should take a quarter of a second, by the times of each cell's runs so far.
    """

    def __init__(
        self, missing: np.ndarray, total: int, caps: Sequence[Cap] = (), values: Mapping[tuple[int, int], float] = {}
    ) -> None:
        """`missing` has a row for each replication and a column for each cell.

        A race has one of the `caps` for each replication. A search has `values` by cell and replication.
        """
        self._caps = caps
        self._values = values
        self._missing = missing
        self.total = total
        self.left = int(missing.sum())
        self._seconds: dict[int, float] = {}
        self._tasks = self._in_order()
        self._suspects: deque[Task] = deque()
        self._deaths: Counter[Task] = Counter()

    @classmethod
    def of_all(cls, cells: int, replications: int, stored: Iterable[tuple[int, int]]) -> Self:
        missing = np.ones((replications, cells), dtype=bool)
        for cell, replication in stored:
            if replication < replications:
                missing[replication, cell] = False
        return cls(missing, missing.size)

    def _in_order(self) -> Iterator[Task]:
        for replication, missing in enumerate(self._missing):
            for cell in np.flatnonzero(missing).tolist():
                cap = self._caps[replication] if self._caps else None
                yield Task(cell, replication, cap, self._values.get((cell, replication)))

    def take(self) -> list[Task]:
        if self._suspects:
            return [self._suspects.popleft()]
        batch = []
        seconds = 0.0
        for task in self._tasks:
            batch.append(task)
            seconds += self._seconds.get(task.cell, _BATCH_SECONDS / 2)
            if seconds >= _BATCH_SECONDS or len(batch) == _MOST_IN_BATCH:
                break
        return batch

    def finished(self, task: Task, seconds: float) -> None:
        self.left -= 1
        self._seconds[task.cell] = (self._seconds.get(task.cell, seconds) + seconds) / 2

    def lost(self, batch: list[Task], tries: float) -> bool:
        """The batch's worker died, so each run is tried alone. Return whether this was a run's last try."""
        if len(batch) == 1:
            self._deaths[batch[0]] += 1
            if self._deaths[batch[0]] >= tries:
                return True
        self._suspects += batch
        return False
