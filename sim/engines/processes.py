"""The SimPy engine: a process for each owner and each machine, in any environment."""

import math
from collections.abc import Callable, Container
from functools import partial

import simpy

from agents.owner import moves, steps, turn
from agents.owner.adversary import pick
from agents.owner.process import Steps, owner
from machines.arrays import Ints
from machines.compiler import bound
from machines.events.agenda import (
    BATCH,
    COMMIT,
    FINISH,
    LAND,
    LANDED,
    LOOK,
    OBSERVE,
    PICK,
    POST,
    SHOCK,
    START_OWNER,
    STOP,
)
from machines.execution.batched import start_batch
from machines.execution.instants import next_event, upcoming
from machines.execution.process import heartbeat, start_machines
from machines.execution.steps import finish
from machines.execution.turns import Turns
from machines.modes import SETTLE
from sim.engines.collector import fewer_collections
from sim.engines.notifications import Notifications
from sim.engines.pacing import PacedTurns, nap_of
from sim.game.changes import Changes
from sim.game.game import Game
from sim.game.limits import Limits
from sim.game.observer import observe
from sim.game.world import shock
from sim.records.status import has_ended

_BEFORE_ANY_LOOK = (POST, FINISH, SHOCK, OBSERVE)
STRIDE = 512  # the most wakes between two reports of progress


def play(game: Game, limits: Limits) -> None:
    """Run to the end, in an environment of the run's own."""
    with fewer_collections():
        engine = Processes(simpy.Environment(), game, limits)
        try:
            engine.turns.env.run(until=engine.notifications.done())
        finally:
            engine.close()


class Processes:
    """The SimPy processes of one run, and the handlers of the events that belong to no process."""

    def __init__(self, env: simpy.Environment, game: Game, limits: Limits) -> None:
        self._game = game
        self._limits = limits
        self.notifications = Notifications(env)
        self._commit_moves = bound(moves.commit, game.owners)
        self.changes = Changes(game)
        self.on_change: Callable[[], None] | None = None
        self._owners: dict[int, simpy.Process] = {}
        # While `settle` is in an equilibrium, this holds the time since when. Each such period has a new list.
        self._equilibrium: list[float] | None = None
        self._handlers: dict[int, Callable[[int], object]] = {
            SHOCK: self._shock,
            START_OWNER: self.start_owner,
            LANDED: self._commit,
            PICK: self._pick,
            COMMIT: self._commit,
            OBSERVE: lambda _: observe(game.observer),
            STOP: self._stop,
        }
        self.turns = (Turns if nap_of(env) == math.inf else PacedTurns)(env, game.cluster, self._handlers)
        self._steps = Steps(game.owners, self.turns)
        start_machines(self.turns, self._report_end)
        self._heartbeats: list[simpy.Process] = []
        self._start_heartbeats()
        first_jobs = game.world.arrivals.jobs
        for job in first_jobs[(game.start[first_jobs] < 0) | (game.owners.rates[first_jobs] > 0)].tolist():
            self.start_owner(job)
        self.turns.go_on_soon()

    def close(self) -> None:
        """Break the reference cycles, so that a large run's memory is free at once."""
        for part in (self.turns, self):
            vars(part).clear()

    def _start_heartbeats(self) -> None:
        """One for each poster that has none yet."""
        for posts in self._game.posts:
            del self._heartbeats[len(posts.rows) :]
            for index in range(len(self._heartbeats), len(posts.rows)):
                self._heartbeats.append(self.turns.start(heartbeat(self.turns, posts, index)))

    def _shock(self, _: int) -> None:
        world = self._game.world
        cancelled = world.arrivals.cancelled
        changes_settings = shock(world)
        self.tell_cancelled(cancelled)
        if changes_settings:
            self.follow_change(self.changes.make_those_due())

    def tell_cancelled(self, earlier: int) -> None:
        """Of the jobs that were cancelled after so many `earlier` ones. They have no end."""
        arrivals = self._game.world.arrivals
        for job in arrivals.order[earlier : arrivals.cancelled].tolist() if self.notifications.awaited_ends else ():
            self.notifications.tell_end(job, math.nan)

    def follow_change(self, restarted: Ints) -> None:
        """The processes get their new alarms in a step of their own, since none may interrupt itself."""

        def renew(_: simpy.Event) -> None:
            for process in self._heartbeats:
                process.interrupt()
            self._start_heartbeats()
            self._replace_processes(restarted.tolist())

        self.turns.env.timeout(0).callbacks.append(renew)
        self.turns.go_on_soon()
        if self.on_change:
            self.on_change()

    def _replace_processes(self, jobs: list[int]) -> None:
        """A new process finds its owner's alarm, or the move that is under way."""
        owners = self._game.owners
        for job in jobs:
            process = self._owners.pop(job, None)
            if process and process.is_alive:
                process.interrupt()
            is_needed = owners.rows[job]["alive"] or owners.pending[job]["travels"]
            if is_needed and not self._game.cluster.agenda.over:
                self._start_process(job)

    def start_owner(self, job: int) -> None:
        if steps.start(self._game.owners, job):
            self._start_process(job)

    def _start_process(self, job: int) -> None:
        self._owners[job] = self.turns.start(owner(self._steps, job))
        self._owners[job].callbacks.append(partial(self._forget_owner, job))

    def _forget_owner(self, job: int, process: simpy.Event) -> None:
        if self._owners.get(job) is process and not self._game.owners.rows[job]["alive"]:
            del self._owners[job]

    def _pick(self, _: int) -> None:
        """Under an adversarial clock, an owner has a process from each pick until its move."""
        job = pick(self._game.adversaries[0])
        if job >= 0 and not (job in self._owners and self._owners[job].is_alive):
            self._start_process(job)

    def _commit(self, _: int) -> None:
        before = self._game.owners.counts.moves if self.notifications.awaits_move else None
        self._commit_moves()
        if before is not None and self._game.owners.counts.moves > before:
            self.notifications.tell_move(self._game.owners.counts.last_mover)

    def _report_end(self, job: int) -> None:
        self.notifications.tell_end(job, self._game.cluster.agenda.now)

    def ended(self, job: int) -> simpy.Event:
        cluster = self._game.cluster
        awaited = job in self.notifications.awaited_ends
        event = self.notifications.ended(job)
        if self._game.world.is_cancelled(job):
            self.notifications.tell_end(job, math.nan)
        elif cluster.mode != SETTLE and has_ended(cluster.execution.ends[job]):
            self.notifications.tell_end(job, float(cluster.execution.ends[job]))
        elif self._equilibrium and not awaited:
            self._execute_equilibrium([job])
        return event

    def _execute_equilibrium(self, jobs: list[int]) -> None:
        """In `settle`, tell each job's end when its completion time has passed, unless an action comes first."""
        equilibrium = self._equilibrium
        times = self._game.cluster.completion_times()
        assert equilibrium

        def tell(job: int, end: float, _: simpy.Event) -> None:
            if self._equilibrium is equilibrium:
                self.notifications.tell_end(job, end)

        for job in jobs:
            end = equilibrium[0] + float(times[job])
            delay = max(0.0, self.turns.origin + end - self.turns.env.now)
            self.turns.env.timeout(delay).callbacks.append(partial(tell, job, end))

    def _stop(self, _: int) -> None:
        self._limits.conclude()
        if self._game.cluster.mode == SETTLE and self._limits.outcome == "converged":
            self._equilibrium = [self._game.cluster.agenda.now]
            if self.notifications.awaited_ends:
                self._execute_equilibrium(list(self.notifications.awaited_ends))
        if self._game.world.arrivals.count or self._limits.is_final:
            self.notifications.tell_done(self._limits.outcome)

    def catch_up(self) -> None:
        """Carry out the first phases of the present instant, which come before any look or action."""
        if self._game.cluster.agenda.begun and self._carry_out(self.turns.reached(), _BEFORE_ANY_LOOK):
            self.turns.go_on_soon()

    def reach(self, time: float) -> None:
        """Open the instant of an action. If the run had stopped, it first makes up for the wakes that it has missed."""
        agenda = self._game.cluster.agenda
        agenda.next_action = max(time, agenda.now)
        if agenda.over:
            self._resume(agenda.next_action)
        self._carry_out(math.inf, _BEFORE_ANY_LOOK)
        agenda.next_action = math.inf

    def _resume(self, time: float) -> None:
        """Continue a stopped run up to this time. The owners' processes have ended, so new ones take over."""
        agenda = self._game.cluster.agenda
        self._limits.reopen(time)
        self.turns.stopped = False
        self._equilibrium = None
        self.notifications.expect_done()
        self._carry_out(math.inf, range(OBSERVE + 1), before=time)
        if agenda.over and not self._limits.outcome:  # The last job has ended before that time.
            return self._resume(time)
        self._replace_processes(list(self._owners))

    def _carry_out(self, limit: float, phases: Container[int], before: float = math.inf) -> int:
        """Take the next events of these phases without the processes, in the instants that end `before` a time.

        Return how many there were.
        """
        cluster = self._game.cluster
        count = 0
        posted = set[int]()
        while True:
            phase, index = upcoming(cluster, limit)
            if phase not in phases or phase == STOP or (phase != OBSERVE and cluster.agenda.until >= before):
                for poster in sorted(posted.intersection(range(len(self._heartbeats)))):
                    self._heartbeats[poster].interrupt()
                return count
            if phase != OBSERVE:
                next_event(cluster)
            self._play_event(phase, index)
            posted |= {index} if phase == POST else set()
            count += 1

    def _play_event(self, phase: int, index: int) -> None:
        if phase == FINISH:
            self._report_end(finish(self._game.cluster, index))
        elif phase == POST:
            self._game.posts[0].post(index)
        elif phase == BATCH:
            start_batch(self._game.cluster, index)
        elif phase == LOOK:
            turn.look(self._game.owners, index)
        elif phase == LAND:
            turn.arrive(self._game.owners, index)
        else:
            self._handlers[phase](index)
