"""`horizon = "auto"`: examining a run at times that double, until its owners plainly oscillate."""

from sim.game import oscillation
from sim.game.game import Game

_FIRST = 16  # the first examination's time, in units of the run's slowest scale
_IN_A_ROW = 2  # so many examinations must find an oscillation, since a herd can break up late


class Examination:
    def __init__(self, game: Game) -> None:
        self._game = game
        self._since = -1.0  # the last disturbance, from which the times count
        self._wait = 0.0  # from then until the next examination
        self._found = 0

    def finds_oscillation(self) -> bool:
        """Examine the run if that is due. Looking changes nothing in it."""
        game = self._game
        now = game.cluster.agenda.now
        if (since := game.last_disturbance()) != self._since:
            self._since = since
            self._wait = _FIRST * oscillation.slowest_scale(game.setup)
            self._found = 0
        if now - since < self._wait:
            return False
        self._wait = 2 * (now - since)
        self._found = self._found + 1 if oscillation.oscillates(game.cluster.history, game.setup, since, now) else 0
        return self._found >= _IN_A_ROW
