"""The SimPy engine, which defines the model: a process for each owner, each machine and the changing world."""

import math
from typing import Any

import simpy

from agents.clocks import Seat
from agents.owner import owner
from machines.cluster import Workshop
from machines.events import Phase
from sim.engines.game import Game
from sim.engines.shocks import note_rest, world

STRIDE = 512


class SimPyEngine:
    def __init__(self, game: Game) -> None:
        self._game, self._over = game, game.env.event()
        self._decisions = [strategy.decision() for strategy in game.strategies]
        self._seats: list[Any] = [None] * game.setup.instance.jobs  # each job's (group, rank, rate)
        for group, strategy in enumerate(game.strategies):
            for rank, (job, rate) in enumerate(zip(strategy.jobs.tolist(), strategy.rates.tolist(), strict=True)):
                self._seats[job] = group, rank, rate
        self._seeds: list[int] = game.setup.seeds.tolist()
        self._owners: dict[int, simpy.Process] = {}
        self._last_wake = 0.0

    def play(self) -> None:
        game, env = self._game, self._game.env
        for job, machine in enumerate(game.cluster.where):
            if machine >= 0:
                self._hire(job)
        if game.setup.changing:
            env.process(world(game, lambda job: game.strategies[self._seats[job][0]].view, self._hire))
        if isinstance(game.cluster, Workshop):
            game.cluster.on_finish = self._finished
        env.call(game.setup.horizon, Phase.STOP, self._reach_horizon)
        env.run(self._over)
        if game.referee.outcome == "converged":
            note_rest(game)

    def interrupt(self) -> None:
        """Stop before the next wake, or at the end of this instant."""
        game = self._game
        game.referee.interrupted, game.referee.due = True, 0
        game.env.call(game.env.now, Phase.STOP, lambda _: self._stop("interrupt", game.env.now))

    def _hire(self, job: int) -> None:
        """Give a job that has just been placed its owner, unless that is still at work."""
        group, rank, rate = self._seats[job]
        if rate > 0 and not (job in self._owners and self._owners[job].is_alive):
            game, strategy = self._game, self._game.strategies[group]
            seat = Seat(job, rank, len(strategy.jobs), rate, float(game.env.now), self._seeds[job])
            self._seeds[job] += 1  # an owner that starts again must not repeat its gaps
            life = owner(
                job, strategy.clock.wakes(seat), strategy, self._decisions[group], game.exchange, self._may_wake
            )
            self._owners[job] = game.env.process(life)

    def _may_wake(self, time: float, job: int) -> bool:
        referee, recorder = self._game.referee, self._game.recorder
        if referee.wakes >= referee.due and referee.review(time):
            self._over.succeed()
            return False
        if referee.wakes < recorder.wake_room:
            recorder.wake_times.append(time)
            recorder.wake_jobs.append(job)
        referee.wakes += 1
        self._last_wake = time
        return True

    def _finished(self, machine: int, job: int) -> None:
        self._owners.pop(job, None)
        self._last_wake = self._game.env.now
        if not self._game.cluster.unfinished:  # type: ignore[attr-defined]
            self._game.referee.end("completed", self._game.env.now)
            self._over.succeed()

    def _reach_horizon(self, _: object) -> None:
        game = self._game
        if game.setup.horizon < math.inf:
            self._stop("time", game.setup.horizon)
        else:
            self._stop(
                "standstill", max(self._last_wake, game.recorder.changed_at, *(row[0] for row in game.shocks[-1:]))
            )

    def _stop(self, reason: str, time: float) -> None:
        if not self._over.triggered:
            self._game.referee.stop(reason, time)
            self._over.succeed()
