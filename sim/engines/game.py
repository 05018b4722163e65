"""A game ready to be played: the machines, the strategies, the recorder and the referee, wired together."""

from agents.moves import Exchange
from agents.strategy import Strategy
from agents.views import Board, View
from machines.cluster import Batched, Cluster, Live
from machines.errors import InputError
from machines.events import Calendar
from machines.kernels import book
from machines.process import Worklog
from sim.engines.recorder import MAX_INTERVALS, Recorder
from sim.engines.referee import Progress, Referee
from sim.engines.setup import Setup, Stream, stream


class Game:
    def __init__(self, setup: Setup, progress: Progress | None, stride: int) -> None:
        instance, settings = setup.instance, setup.settings
        pages = setup.rate * instance.jobs / 128 if instance.jobs > 2048 and settings.mode == "settle" else 0.0
        self.setup, self.env = setup, Calendar(pages)
        self.worklog = Worklog(max(MAX_INTERVALS, 2 * instance.jobs) if settings.record else 0)
        common = self.env, instance, setup.mechanism, setup.start
        if settings.mode == "settle":
            self.cluster = Cluster(*common, book.POTENTIAL if settings.record else book.LATEST)
        elif settings.mode == "live":
            self.cluster = Live(*common, self.worklog, settings.restart)
        else:
            self.cluster = Batched(*common, self.worklog)
        self.recorder = Recorder(self.cluster, settings.record)
        self.exchange = Exchange(self.cluster, self.recorder.moved)
        self.strategies = self._strategies()
        self.referee = Referee(setup, self.exchange, self.strategies, progress, stride)
        self.shocks: list[list[float]] = []  # rows of the trace's shocks

    def _strategies(self) -> list[Strategy]:
        rng, boards, strategies = stream(self.setup.settings.seed, Stream.DECISIONS), {}, []
        for crowd in self.setup.crowds:
            own = crowd.behaviour
            if own.refresh and own.refresh < 1e-150:
                raise InputError(f"refresh: {own.refresh:g} is too short to count in; 0 gives fresh views")
            if own.refresh and own.refresh not in boards:
                boards[own.refresh] = Board(self.cluster, own.refresh)
            view = View(self.cluster, boards.get(own.refresh), crowd.neighbours, own.sample, rng)
            choice = own.rule, own.epsilon, own.move_probability
            strategies.append(
                Strategy(crowd.jobs, crowd.rates, own.clock, view, *choice, own.latency, own.delay, own.confirm, rng)
            )
        return strategies
