"""Committing moves. A job counts on its source until its move commits, and on its target from then on."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from machines.cluster import Cluster
from machines.kernels.best import LEAST_GAIN
from machines.ledger import gains


class Move(NamedTuple):
    job: int
    source: int
    target: int
    expected: float  # the quote that the owner saw; in `live` and `batched`, counted from time 0
    least_gain: float | None  # what confirmation demands, or None if the move needs none


class Exchange:
    """Where the moves of one instant gather, so that every owner has looked before any of them commits."""

    def __init__(self, cluster: Cluster, committed: Callable[[Move, float, float], None]) -> None:
        self.cluster, self._committed = cluster, committed
        self._gathered: list[Move] = []
        self.in_flight = 0  # decided, and neither committed nor dropped
        self.moves = self.dropped = self.worse = self.losing = 0

    def submit(self, move: Move, phase: int) -> None:
        env = self.cluster.env
        self._gathered.append(move)
        if len(self._gathered) == 1:
            if env.peek() > env.now:  # nothing else happens at this instant
                self._commit_all(None)
            else:
                env.call(env.now, phase, self._commit_all)

    def _commit_all(self, _: object) -> None:
        moves, self._gathered = self._gathered, []
        self.in_flight -= len(moves)
        if len(moves) == 1:
            losing = self.losing
            self._commit(moves[0])
            self.worse += self.losing - losing
            return
        moves.sort()
        costs = {move.job: self._cost(move.job) for move in moves if self.cluster.where[move.job] == move.source}
        for job in [move.job for move in moves if self._commit(move)]:
            self.worse += self._cost(job) > costs[job] * (1 + LEAST_GAIN)

    def _cost(self, job: int) -> float:
        return self.cluster.cost(self.cluster.ledger_at(self.cluster.env.now), job)

    def _commit(self, move: Move) -> bool:
        cluster = self.cluster
        job, source, target, _, least_gain = move
        ledger = cluster.ledger_at(cluster.env.now) if cluster.executes else cluster.ledger
        if cluster.where[job] == source and ledger.up[target]:
            before = cluster.cost(ledger, job)
            if least_gain is None or gains(before, cluster.quotes(ledger, job, np.array([target]))[0], least_gain):
                cluster.place(job, target)
                after = cluster.cost(ledger, job)
                self.moves += 1
                self.losing += after > before * (1 + LEAST_GAIN)
                self._committed(move, before, after)
                return True
        self.dropped += 1
        return False
