"""What becomes of a `Simulation` when an error leaves one of its steps half done."""

from collections.abc import Iterator
from contextlib import contextmanager

from agents.rule.decider import MIGRATION, OWN
from machines.errors import InputError
from machines.execution.turns import Turns
from sim.game.game import Game


class Breakage:
    """Such a run is broken. Its processes take no further step, and every later call says why.

    An error in a look breaks nothing, since a look changes nothing.
    """

    def __init__(self, game: Game, turns: Turns) -> None:
        self._game = game
        self._agenda = game.cluster.agenda
        self._turns = turns
        self._cause: BaseException | None = None
        self._looks = False
        self.watch()

    def watch(self) -> None:
        """Be told of errors in the callbacks of the game's present parts."""
        game = self._game
        queues = game.cluster.queues
        clockworks = [group.clockwork for group in game.owners.groups]
        self._parts = [
            game.owners,
            game.observer,
            game.cluster.log,
            queues,
            queues.policy,
            *game.cluster.boards,
            *game.posts,
            *clockworks,
            *(group.own_rule for group in game.owners.groups if group.decider.number == OWN),
            *(group.arguments for group in game.owners.groups if group.decider.number == MIGRATION),
        ]
        for part in self._parts:
            part.on_error = self._note_error

    def check(self) -> None:
        """Raise an error unless the run can be used now."""
        if self._cause is not None:
            raise InputError(
                f"the run is broken, and cannot go on: at the time {self._agenda.now:g}, a step was left half done "
                f"by {type(self._cause).__name__}: {self._cause}"
            ) from self._cause
        if any(part.calling_back for part in self._parts):
            raise InputError("a mechanism, clock or rule cannot use the simulation that is asking it; use a process")

    @contextmanager
    def changing(self) -> Iterator[None]:
        """Any error within this breaks the run."""
        try:
            yield
        except BaseException as error:
            self.break_down(error)
            raise

    @contextmanager
    def looking(self) -> Iterator[None]:
        looked = self._looks
        self._looks = True
        try:
            yield
        finally:
            self._looks = looked

    def break_down(self, cause: BaseException) -> None:
        if self._cause is None:
            self._cause = cause
        self._agenda.over = self._turns.stopped = True

    def close(self) -> None:
        for part in self._parts:
            part.on_error = None

    def _note_error(self, error: BaseException) -> None:
        if not self._looks:
            self.break_down(error)
