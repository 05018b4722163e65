"""When a comparison stops a run early: it is plainly unstable, or its flow times are sure to exceed a cap."""

from collections.abc import Callable

import numpy as np

from machines.arrays import Floats
from sim.game.game import Game
from sim.game.overload import fewest_jobs_to_give_up, is_plainly_unstable
from sim.game.setup import Setup
from sim.records.status import time_so_far

# Gets a lower bound on the flow time of every job, including those that are still to arrive.
ExceedsCap = Callable[[Setup, Floats], bool]

CAPPED = "cap"
_FEWEST_FOR_A_MACHINE = 4  # With fewer jobs present, a run is quick, and its true value is worth more than a cap saves.


class GivingUp:
    """Stability is checked whenever the jobs present have grown by a tenth.

    The cap is checked whenever the time that they have spent in the system has grown by a quarter.
    """

    def __init__(self, game: Game, exceeds_cap: ExceedsCap | None, stop: Callable[[str], None]) -> None:
        self._game = game
        self._exceeds_cap = exceeds_cap
        self._stop = stop
        instance = game.setup.instance
        self._jobs_for_stability = float(fewest_jobs_to_give_up(instance.machines))
        self._jobs_for_cap = _FEWEST_FOR_A_MACHINE * instance.machines if exceeds_cap else np.inf
        self._time_for_cap = float(instance.least.sum())
        self._ask_for_review()

    def review(self) -> None:
        jobs = self._game.world.backlog.readings["jobs"][-1]
        if jobs >= self._jobs_for_cap and self._is_above_cap():
            self._stop(CAPPED)
        elif jobs >= self._jobs_for_stability:
            self._jobs_for_stability = 1.1 * jobs
            self._ask_for_review()
            if is_plainly_unstable(self._game):
                self._stop("overload")

    def _ask_for_review(self) -> None:
        self._game.world.backlog.review_at_jobs = min(self._jobs_for_cap, self._jobs_for_stability)

    def _is_above_cap(self) -> bool:
        assert self._exceeds_cap
        setup = self._game.setup
        cluster = self._game.cluster
        readings = self._game.world.backlog.readings
        time_in_system = readings["jobs"][1:] @ np.diff(readings["time"])
        if time_in_system < self._time_for_cap:
            return False
        self._time_for_cap = 1.25 * time_in_system
        ends = cluster.execution.ends[: setup.instance.jobs]
        return self._exceeds_cap(setup, time_so_far(setup.arrivals, ends, cluster.agenda.now))
