"""A strategy: the clock, view and rule that a group of owners share."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from agents.clocks import Clock
from agents.durations import Duration
from agents.rules import BestResponse, Rule
from agents.views import View
from machines.arrays import Floats, Ints
from machines.errors import InputError
from machines.ledger import Ledger

# From (job, its machine, ε) to (the machine to move to or -1, the quote seen there).
Decision = Callable[[int, int, float], tuple[int, float]]


@dataclass
class Strategy:
    jobs: Ints
    rates: Floats
    clock: Clock
    view: View
    rule: Rule
    epsilon: float
    move_probability: float
    latency: Duration | None
    delay: Duration | None
    confirm: bool
    rng: np.random.Generator
    _suspect: int = 0  # where the last search for an owner that can gain ended

    def decision(self) -> Decision:
        """Look and choose in one call. Best response among all machines goes straight to the pruned kernel."""
        view = self.view
        if type(self.rule) is not BestResponse or view.cluster.executes or view.sample or view.neighbours:
            return self._look_and_choose
        if view.board is None:
            return view.cluster.ledger.best
        return lambda job, here, epsilon: view.ledger().best(job, here, epsilon)

    def at_rest(self, time: float) -> bool:
        """Whether no owner of the group can gain, and no old view can still cause a move."""
        board = self.view.board
        if self._restless(self.view.cluster.ledger):
            return False
        return board is None or self.confirm or not self._restless(board.at(time))

    def _restless(self, ledger: Ledger) -> bool:
        cluster, wanders = self.view.cluster, not (self.rule.only_gains or self.confirm)
        if self.view.neighbours is None and not wanders:
            found = ledger.first_gainer(cluster.ledger, self.jobs, self._suspect, self.epsilon)
            self._suspect = max(found, 0)
            return found >= 0
        for step in range(len(self.jobs)):
            index = (self._suspect + step) % len(self.jobs)
            job = int(self.jobs[index])
            if cluster.where[job] >= 0:
                sight = self.view.sight(ledger, job, self.view.reach(job), self.epsilon)
                if len(sight.machines) if wanders else sight.gaining.any():
                    self._suspect = index
                    return True
        return False

    def _look_and_choose(self, job: int, here: int, epsilon: float) -> tuple[int, float]:
        sight = self.view.look(job, epsilon)
        target = self.rule.choose(sight, self.rng)
        if target is None or target == here:
            return -1, math.nan
        found = np.flatnonzero(sight.machines == target)
        choice = f"{type(self.rule).__name__} chose machine {target!r} for job {job}"
        if not found.size:
            raise InputError(f"{choice}, which is not among sight.machines")
        if self.rule.only_gains and not sight.gaining[found[0]]:
            raise InputError(f"{choice}, which does not gain; a rule that may do so must set only_gains = False")
        return int(target), float(sight.quotes[found[0]])
