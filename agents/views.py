"""Views: which machines an owner sees, and how old its information is."""

import math

import numpy as np

from agents.rules import Sight
from machines.arrays import Floats, Ints
from machines.cluster import Cluster
from machines.ledger import Ledger, gains
from machines.mechanisms.base import accepted

# 3 × 0.1 is a little more than 0.3, and an owner that wakes at 0.3 must still see the third refresh.
REFRESH_SLACK = 1 + 1e-12


class Board:
    """The machines as they were just before the last multiple of `period`.

    It catches up when it is read and before anything changes, so a short period costs nothing while all is still.
    """

    def __init__(self, cluster: Cluster, period: float) -> None:
        self._cluster, self.period = cluster, period
        self.ledger, self.refreshes = cluster.ledger.copy(), 0.0
        cluster.watchers.append(self.at)

    def at(self, time: float) -> Ledger:
        refreshes = math.floor(time / self.period * REFRESH_SLACK)
        if refreshes != self.refreshes:
            self.refreshes = refreshes
            self.ledger.mirror(self._cluster.ledger_at(min(time, refreshes * self.period)))
        return self.ledger


class View:
    """A board or the true state, limited to a machine's `neighbours` and to a `sample` of those."""

    def __init__(
        self,
        cluster: Cluster,
        board: Board | None,
        neighbours: list[Ints] | None,
        sample: int | None,
        rng: np.random.Generator,
    ) -> None:
        self.cluster, self.board, self.neighbours, self.sample, self._rng = cluster, board, neighbours, sample, rng
        self.everything = np.arange(cluster.instance.machines)

    def ledger(self) -> Ledger:
        now = self.cluster.env.now
        return self.cluster.ledger_at(now) if self.board is None else self.board.at(now)

    def look(self, job: int, epsilon: float) -> Sight:
        return self.sight(self.ledger(), job, self._draw(job, self.reach(job)), epsilon)

    def offers(self, job: int) -> tuple[Ints, Floats]:
        """The machines that the owner of a new job sees, and their quotes. No graph applies: it has no machine yet."""
        machines = self._draw(job, self.everything)
        return machines, self.cluster.quotes(self.ledger(), job, machines)

    def reach(self, job: int) -> Ints:
        """The other machines that the owner can ever see from its own."""
        here = self.cluster.where[job]
        return self.everything[self.everything != here] if self.neighbours is None else self.neighbours[here]

    def sight(self, ledger: Ledger, job: int, machines: Ints, epsilon: float) -> Sight:
        cost, quotes = self.cluster.cost(ledger, job), self.cluster.quotes(ledger, job, machines)
        machines, quotes = machines[quotes < np.inf], quotes[quotes < np.inf]
        return Sight(job, self.cluster.where[job], cost, machines, quotes, gains(cost, quotes, epsilon))

    def _draw(self, job: int, machines: Ints) -> Ints:
        if self.sample is None:
            return machines
        usable = machines[accepted(self.cluster.instance, self.cluster.mechanism, job)[machines]]
        return np.sort(self._rng.permutation(usable)[: self.sample])
