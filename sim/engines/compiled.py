"""The compiled engine: the owners' loop of `settle` as one kernel. It makes the SimPy engine's moves."""

import math
from collections.abc import Iterator

import numpy as np

from agents import poisson
from agents.clocks import CLOCKS, Cyclic, Poisson
from agents.rules import BestResponse
from agents.views import REFRESH_SLACK
from machines.arrays import Floats, Ints, Records
from machines.kernels.best import LEAST_GAIN, best_response, surely_stays
from machines.kernels.book import Book
from machines.kernels.jit import entry, inner, kernel, prefetch
from machines.kernels.quotes import quote
from machines.kernels.upkeep import mirror, relocate, totals
from machines.mechanisms.builtin import compiled
from sim.engines.game import Game
from sim.engines.recorder import COLUMNS
from sim.engines.setup import Setup
from sim.records.trace import MOVE

STRIDE = 65536

_STATE = np.dtype(
    [(name, "f8") for name in ("period", "epsilon", "chance", "refreshes", "latest", "area", "changed_at")]
    + [(name, "i8") for name in ("confirm", "drawn", "gathered", "logged", "moves", "dropped", "worse", "losing")]
)
_GATHERED = np.dtype([("job", "i8"), ("target", "i8"), ("expected", "f8"), ("cost", "f8")])


def obstacle(setup: Setup) -> str | None:
    """What in these settings the compiled engine does not cover, if anything."""
    own = setup.settings
    clocks = type(own.clock) is Poisson or (isinstance(own.clock, Cyclic) and type(own.clock) in CLOCKS.values())
    obstacles = {
        f"mode {own.mode!r}": own.mode != "settle",
        f"the mechanism {setup.mechanism.name!r}, which is not built in": not compiled(setup.mechanism),
        "arrivals or failures": setup.changing,
        "groups": own.groups,
        f"a {type(own.clock).__name__} clock": not clocks,
        f"the rule {type(own.rule).__name__}": type(own.rule) is not BestResponse,
        **{f"the setting {key!r}": getattr(own, key) for key in ("latency", "sample", "graph", "delay")},
    }
    return next((name for name, present in obstacles.items() if present), None)


@inner
def _commit(book: Book, state: Records, time: float, gathered: Records, log: Floats) -> None:
    """Commit the moves of one instant, as `agents.moves.Exchange` does."""
    together = len(gathered) > 1
    measured = together or state["period"] > 0 or len(log) > 0  # otherwise the move is sure to gain
    if together:
        for move in gathered:
            move.cost = quote(book, move.job, book.jobs[move.job].machine, 1.0)
    for move in gathered:
        source = book.jobs[move.job].machine
        before = quote(book, move.job, source, 1.0) if measured else np.inf
        if state["confirm"] and not quote(book, move.job, move.target, 1.0) < before * (1.0 - state["epsilon"]):
            state["dropped"] += 1
            move.target = -1
            continue
        relocate(book, move.job, move.target, 1.0)
        got = quote(book, move.job, move.target, 1.0) if measured else move.expected
        latest, makespan, potential = totals(book)
        state["moves"] += 1
        state["losing"] += got > before * (1 + LEAST_GAIN)
        state["worse"] += got > before * (1 + LEAST_GAIN) and not together
        state["area"] += state["latest"] * (time - state["changed_at"])
        state["latest"], state["changed_at"] = latest, time
        if state["logged"] < len(log):
            row = log[state["logged"]]
            row[0], row[1], row[2], row[3], row[4] = time, move.job, source, move.target, MOVE
            row[5], row[6], row[7], row[8], row[9], row[10] = before, move.expected, got, latest, makespan, potential
            state["logged"] += 1
    if together:
        for move in gathered:
            if move.target >= 0:
                state["worse"] += quote(book, move.job, move.target, 1.0) > move.cost * (1 + LEAST_GAIN)


@kernel
def _play(
    book: Book,
    board: Book,
    states: Records,
    times: Floats,
    jobs: Ints,
    count: int,
    draws: Floats,
    gathered: Records,
    log: Floats,
) -> None:
    """Play the first `count` wakes. The arrays end with a whole instant. With fresh views, `board` is `book`."""
    state = states[0]
    for wake in range(count):
        time, job = times[wake], jobs[wake]
        if wake + 4 < len(jobs):
            prefetch(book.near, jobs[wake + 4])
            prefetch(book.jobs, jobs[wake + 4])
        if state.period > 0:
            refreshes = np.floor(time / state.period * REFRESH_SLACK)
            if refreshes != state.refreshes:
                state.refreshes = refreshes
                mirror(board, book)
        here, target, expected = book.jobs[job].machine, -1, np.nan
        if not surely_stays(board, job, here):
            target, expected = best_response(board, job, here, state.epsilon)
        if target >= 0 and state.chance < 1:
            target = target if draws[state.drawn] < state.chance else -1
            state.drawn += 1
        if target >= 0:
            move = gathered[state.gathered]
            move.job, move.target, move.expected = job, target, expected
            state.gathered += 1
        if state.gathered and (wake + 1 == len(times) or times[wake + 1] != time):
            _commit(book, state, time, gathered[: state.gathered], log)
            state.gathered = 0


class CompiledEngine:
    def __init__(self, game: Game) -> None:
        self._game, self._strategy = game, game.strategies[0]
        strategy, board, jobs = self._strategy, self._strategy.view.board, game.setup.instance.jobs
        self._book: Book = game.cluster.ledger.book  # type: ignore[attr-defined]
        self._board: Book = board.ledger.book if board else self._book  # type: ignore[attr-defined]
        settings = board.period if board else 0.0, max(strategy.epsilon, LEAST_GAIN), strategy.move_probability
        self._states = np.array([(*settings, 0, game.recorder.latest, 0, 0, strategy.confirm, *[0] * 7)], _STATE)
        self._draws, self._gathered = np.empty(0), np.empty(jobs + 1, _GATHERED)
        self._log = np.empty((2 * jobs + 1 if game.setup.settings.record else 0, COLUMNS))

    def play(self) -> None:
        game, referee, time = self._game, self._game.referee, 0.0
        horizon = game.setup.horizon
        for times, jobs in self._wakes():
            inside = len(times) if horizon == math.inf else int(times.searchsorted(horizon, side="right"))
            first = 0
            while first < inside:
                if referee.wakes >= referee.due and referee.review(float(times[first])):
                    return self._settle_accounts()
                count = min(inside - first, max(referee.due - referee.wakes, 1))
                self._step(times[first:], jobs[first:], count)
                first += count
                time = float(times[first - 1])
            if inside < len(times):
                break
        referee.stop(*(("time", horizon) if horizon < math.inf else ("standstill", time)))
        return self._settle_accounts()

    def interrupt(self) -> None:
        self._game.referee.interrupted, self._game.referee.due = True, 0

    def _wakes(self) -> Iterator[tuple[Floats, Ints]]:
        setup, clock = self._game.setup, self._strategy.clock
        if isinstance(clock, Cyclic):
            return clock._merged(setup.instance.jobs, setup.rate) if setup.rate else iter(())
        return poisson.merged_wakes(setup.seeds, self._strategy.rates)

    def _step(self, times: Floats, jobs: Ints, count: int) -> None:
        game, board, state = self._game, self._strategy.view.board, self._states[0]
        if self._strategy.move_probability < 1 and len(self._draws) - state["drawn"] < count:
            self._draws = np.concatenate([self._draws[state["drawn"] :], self._strategy.rng.random(4 * count)])
            state["drawn"] = 0
        if board:
            state["refreshes"] = board.refreshes
        arguments = self._book, self._board, self._states, times, jobs, count, self._draws, self._gathered, self._log
        entry(_play, *arguments)(*arguments)
        if board:
            board.refreshes = float(state["refreshes"])
        game.referee.wakes += count
        game.exchange.in_flight, game.exchange.moves = int(state["gathered"]), int(state["moves"])
        if len(self._log):
            game.recorder.add_wakes(times[:count], jobs[:count])
            game.recorder.add_events(self._log[: state["logged"]])
            state["logged"] = 0

    def _settle_accounts(self) -> None:
        game, state = self._game, dict(zip(_STATE.names or (), self._states[0].item(), strict=True))
        game.exchange.dropped, game.exchange.worse, game.exchange.losing = (
            state["dropped"],
            state["worse"],
            state["losing"],
        )
        game.recorder.latest, game.recorder.area, game.recorder.changed_at = (
            state["latest"],
            state["area"],
            state["changed_at"],
        )
        if state["moves"]:
            game.recorder.moved_at = state["changed_at"]
