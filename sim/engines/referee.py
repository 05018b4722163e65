"""The referee: it counts wakes and decides when a run is over, in the same way for both engines."""

import math
from collections.abc import Callable
from fractions import Fraction

from agents.clocks import CLOCKS, Cyclic
from agents.moves import Exchange
from agents.rules import BestResponse
from agents.strategy import Strategy
from sim.engines.setup import Setup

# Called now and then with the simulated time, the wakes and the moves so far.
Progress = Callable[[float, int, int], None]


class Referee:
    """An engine calls `review` before the wake that finds `wakes` at `due`, and stops if it returns True."""

    def __init__(
        self, setup: Setup, exchange: Exchange, strategies: list[Strategy], progress: Progress | None, stride: int
    ) -> None:
        self._setup, self._exchange, self._strategies, self._progress = setup, exchange, strategies, progress
        self._stride = stride  # the most wakes between two reviews
        self.wakes = self.due = 0
        self.outcome: str | None = None
        self.stopped_by: str | None = None
        self.end_time = 0.0
        self.shocks_to_come = setup.changing
        self.interrupted = False
        self._next_rest_check = 0 if setup.settings.mode == "settle" else math.inf
        self._lap = _wakes_per_repeat(setup, strategies)
        self._next_lap = self._lap
        self._remembered: tuple[bytes, int] | None = None
        self._laps = 0

    def review(self, time: float) -> bool:
        if self.wakes >= self._next_rest_check:
            self._next_rest_check = self.wakes + self._setup.instance.jobs
            if not self.shocks_to_come and self.at_rest(time):
                return self.end("converged", time)
        if self.wakes >= self._next_lap:
            self._next_lap += self._lap
            if self._repeats(time):
                return self.end("cycle", time)
        if self.interrupted or self.wakes >= self._setup.max_wakes:
            return self.stop("interrupt" if self.interrupted else "wakes", time)
        if self._progress:
            self._progress(time, self.wakes, self._exchange.moves)
        self.due = int(min(self.wakes + self._stride, self._next_rest_check, self._next_lap, self._setup.max_wakes))
        return False

    def at_rest(self, time: float) -> bool:
        return not self._exchange.in_flight and all(strategy.at_rest(time) for strategy in self._strategies)

    def stop(self, reason: str, time: float) -> bool:
        """End the run at a limit. Play may have come to rest since the last check."""
        if self._setup.settings.mode == "settle" and not self.shocks_to_come and self.at_rest(time):
            return self.end("converged", time)
        self.stopped_by = reason
        return self.end("horizon", time)

    def end(self, outcome: str, time: float) -> bool:
        self.outcome, self.end_time = outcome, float(time)
        return True

    def _repeats(self, time: float) -> bool:
        """Brent's method: compare the whole state with one remembered at the last lap that was a power of two."""
        view, moves = self._strategies[0].view, self._exchange.moves
        state = view.cluster.ledger.where.tobytes() + (view.board.at(time).where.tobytes() if view.board else b"")
        if self._remembered and self._remembered[0] == state and self._remembered[1] < moves:
            return True
        self._laps += 1
        if self._laps & (self._laps - 1) == 0:
            self._remembered = state, moves
        return False


def _wakes_per_repeat(setup: Setup, strategies: list[Strategy]) -> float:
    """After how many wakes the clock and the board are in the same phase again; infinite unless nothing is random."""
    strategy = strategies[0]
    clock, view = strategy.clock, strategy.view
    if setup.settings.mode != "settle" or setup.changing or len(strategies) > 1 or not setup.rate:
        return math.inf
    if not (isinstance(clock, Cyclic) and type(clock) in CLOCKS.values() and clock.repeat):
        return math.inf
    if type(strategy.rule) is not BestResponse or strategy.move_probability < 1:
        return math.inf
    if view.sample or strategy.latency or strategy.delay:
        return math.inf
    owners = len(strategy.jobs)
    (steps, per_wake), wakes = clock._lap(owners), len(clock._pattern(owners)[1])
    if view.board is None:
        return wakes
    refreshes = steps / (per_wake * setup.rate) / view.board.period  # in one lap
    ratio = Fraction(refreshes).limit_denominator(1000)
    return wakes * ratio.denominator if math.isclose(ratio, refreshes, rel_tol=1e-15) else math.inf
