"""When a run is over, and with what outcome. Both engines ask here."""

import copy
import math
from collections.abc import Callable
from typing import Self

import numpy as np

from machines.errors import InputError
from machines.modes import SETTLE
from sim.game.cycles import Cycles
from sim.game.examination import Examination
from sim.game.game import Game
from sim.records.status import has_ended

# Called now and then with the simulated time, the wakes and the moves so far.
Progress = Callable[[float, int, int], None]

_MOST_WAKES_TO_A_SHOCK = 20_000_000  # If no limit is given, a run that does not converge is stopped here.
_LONG_REST = 1_000_000  # If no limit is given, owners in an equilibrium skip a wait of more wakes than this.
_PACE_WAKES = 100_000  # the wakes between two checks that simulated time advances
_ENDLESS = 1e10  # So many wakes would take hours at the least.


class Limits:
    """The limits and the outcome of a run. `review` is called whenever the owners' count of wakes reaches `due`."""

    def __init__(self, game: Game, progress: Progress | None, stride: int) -> None:
        self._game = game
        self._owners = game.owners
        self._agenda = game.cluster.agenda
        self._progress = progress
        self._stride = stride  # the most wakes between two reviews
        self._jobs = game.setup.instance.jobs
        self._default_wakes = game.setup.default_wakes
        self._settles = game.cluster.mode == SETTLE
        self._max_wakes = game.setup.max_wakes
        self.outcome: str | None = None
        self.stopped_by: str | None = None
        self.end_time = 0.0
        self._next_convergence_check = 0 if self._settles else math.inf
        self._examination = Examination(game) if game.setup.is_auto else None
        self._cycles = Cycles(game)
        self._next_cycle_check = self._cycles.stride
        self.cycle_time: float | None = None  # after which the assignments repeat
        self._next_pace_check = 0
        self._last_pace = (-math.inf, 0, -1)  # the time, the wakes and the changes at the last check of the pace

    def review(self) -> None:
        """End the run if it has converged, oscillates, cycles or has used its wakes, and set the next review."""
        wakes = self._owners.counts.wakes
        now = self._agenda.now
        if wakes >= self._next_convergence_check:
            self._next_convergence_check = wakes + self._jobs
            if not self._shocks_to_come() and self._game.world.has_converged():
                return self._end("converged", now)
            if self._examination and not self._shocks_to_come() and self._examination.finds_oscillation():
                return self._stop("oscillation", now)
        if wakes >= self._next_cycle_check:
            self._next_cycle_check += self._cycles.stride
            self.cycle_time = self._cycles.check()
            if self.cycle_time:
                return self._end("cycle", now)
        if self._default_wakes:
            self._wait_for_shocks()
        if wakes >= self._max_wakes:
            return self._stop("wakes", now)
        if wakes >= self._next_pace_check:
            self._check_pace()
        if self._progress:
            self._progress(now, wakes, self._owners.counts.moves)
        next_check = min(self._next_convergence_check, self._next_cycle_check)
        self._owners.counts.due = int(min(wakes + self._stride, next_check, self._max_wakes))
        return None

    def give_up(self, reason: str) -> None:
        self._stop(reason, self._agenda.now)

    def conclude(self) -> None:
        """The agenda has said to stop. Find out why, unless a review ended the run."""
        game = self._game
        agenda = self._agenda
        if self.outcome:
            return
        if game.cluster.execution.unfinished == 0:
            self._end("completed", game.cluster.execution.last_end)
        elif agenda.horizon <= agenda.until:
            self._stop("time", agenda.horizon)
        elif agenda.interrupted:
            self._stop("interrupt", agenda.now)
        else:
            self._stop(
                "standstill", max(self._owners.counts.last_wake, game.cluster.execution.last_end, self.last_change())
            )

    def conclude_early(self, time: float, reason: str) -> Self:
        """A copy that has the outcome of a run which is cut off at this time."""
        early = copy.copy(self)
        if self._game.cluster.execution.unfinished == 0:
            early._end("completed", self._game.cluster.execution.last_end)
        elif not self.outcome:
            early._stop(reason, time)
        return early

    @property
    def is_final(self) -> bool:
        """Whether the run has reached a limit that its settings gave, so that no action can start it again."""
        given = self._game.setup.settings.max_wakes is not None
        return self.stopped_by == "time" or (self.stopped_by == "wakes" and given)

    def reopen(self, time: float) -> None:
        """Let a stopped run continue up to an action at this time. Owners in an equilibrium skip a long wait."""
        wakes = (time - self._agenda.now) * self._game.setup.rate * self._jobs
        if self.outcome == "converged" and wakes > _LONG_REST:
            self._owners.asleep_until = time
        if self._has_default_limit:
            self._max_wakes = max(self._max_wakes, self._owners.counts.wakes + _MOST_WAKES_TO_A_SHOCK)
        self.outcome = None
        self.stopped_by = None
        self._next_cycle_check = math.inf
        self._agenda.over = False

    def note_action(self, jobs: int) -> None:
        """An action is a shock: the default limit starts again, and no cycle can be proved."""
        wakes = self._owners.counts.wakes
        self._next_cycle_check = math.inf
        if self._has_default_limit:
            self._max_wakes = wakes + self._game.setup.usual_wakes(jobs)
        if self._settles and jobs != self._jobs:
            self._next_convergence_check = math.ceil(wakes / jobs) * jobs
        self._jobs = jobs
        self._owners.counts.due = 0

    @property
    def _has_default_limit(self) -> bool:
        return self._game.setup.settings.fixed_horizon is None and self._game.setup.settings.max_wakes is None

    def last_change(self) -> float:
        """The time of the last move, arrival, failure or return."""
        world = self._game.world
        shocks = world.shocks.rows["time"][: world.shocks.count]
        return float(max([self._game.cluster.log.changed_at, *shocks[-1:]]))

    def _shocks_to_come(self) -> bool:
        return min(self._agenda.next_shock, self._agenda.next_action) < math.inf

    def _wait_for_shocks(self) -> None:
        """Extend the default limit on wakes, so that the run has its usual number after the last shock."""
        setup = self._game.setup
        wakes = self._owners.counts.wakes
        agenda = self._agenda
        if not self._shocks_to_come() or wakes >= _MOST_WAKES_TO_A_SHOCK:
            return
        self._max_wakes = max(self._max_wakes, wakes + self._default_wakes + self._jobs)
        shock = min(agenda.next_shock, agenda.next_action)
        wakes_to_shock = (shock - agenda.now) * setup.rate * self._jobs
        if wakes >= setup.max_wakes and wakes_to_shock > _LONG_REST and self._game.world.has_converged():
            self._owners.asleep_until = shock

    def _check_pace(self) -> None:
        """Owners can wake so often that time hardly advances. In an equilibrium they sleep; else it is an error."""
        owners = self._owners
        agenda = self._agenda
        cluster = self._game.cluster
        changes = owners.counts.moves + cluster.execution.finished + self._game.world.shocks.count
        then, wakes, changes_then = self._last_pace
        self._last_pace = (agenda.now, owners.counts.wakes, changes)
        self._next_pace_check = owners.counts.wakes + _PACE_WAKES + 10 * self._jobs
        if self._max_wakes - owners.counts.wakes < _ENDLESS and not self._default_wakes:
            return
        ends = cluster.execution.promised[~has_ended(cluster.execution.ends)]
        coming = min(agenda.next_shock, agenda.next_action, np.nanmin(ends, initial=agenda.horizon))
        is_too_slow = (coming - agenda.now) * (owners.counts.wakes - wakes) > _ENDLESS * (agenda.now - then)
        stuck = changes == changes_then and is_too_slow
        if stuck and self._settles and self._shocks_to_come() and self._game.world.has_converged():
            owners.asleep_until = coming
        elif agenda.now == then or (stuck and not self._settles):
            raise InputError(
                f"rate: at the time {agenda.now:g}, owners would wake over {_ENDLESS:g} times before anything else "
                "happens; give a lower rate, or max_wakes"
            )

    def _stop(self, reason: str, time: float) -> None:
        """End the run at a limit, unless it has converged since the last check."""
        if self._settles and self._game.world.has_converged() and not self._shocks_to_come():
            return self._end("converged", time)
        self.stopped_by = reason
        return self._end("horizon", time)

    def _end(self, outcome: str, time: float) -> None:
        self.outcome = outcome
        self.end_time = float(time)
        self._agenda.over = True
