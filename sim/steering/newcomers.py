"""Jobs that are submitted to a run in progress: their times, their owners, and the room that they need."""

import math
from typing import Any

import numpy as np

from agents.rule.arguments import JOBS
from machines.arrays import Floats, frozen, widened
from machines.errors import InputError
from machines.instance import Instance
from machines.instance.conversion import length_of
from machines.instance.forms import extended
from machines.instance.instance import LONGEST_TIME, SHORTEST_TIME, check_weights, time_fault, unchecked
from machines.instance.labels import in_order
from machines.mechanisms.base import ratio_limit
from machines.quoting.queues import splitter_for
from machines.quoting.upkeep import change_splitter
from machines.tolerances import GRAIN, SAME
from sim.game.game import Game
from sim.game.setup import any_fastest, any_of, default_rate
from sim.records.streams import Stream, stream


class Newcomers:
    """The room for new jobs doubles when it is full, so a job costs the same however many came before."""

    def __init__(self, game: Game) -> None:
        setup = game.setup
        instance = game.setup.instance
        self._game = game
        self.jobs = instance.jobs
        self._room = 0
        self._times = game.cluster.queues.times
        self._arrivals = setup.arrivals
        self._weights = instance.weights
        self._shortest = float(instance.least.min(initial=math.inf))
        self._longest = instance._longest
        self._ratio_limit = ratio_limit(setup.mechanism, instance.machines)
        self._names: dict[int, str] = {}
        self._instance = instance
        self._own_rows = len(self._times.added)
        self._group_sizes = [len(members.jobs) for members in setup.groups]
        self._group_draws = stream(setup.settings.seed, Stream.GROUPS).spawn(1)[0]
        self._listed = {job: index for index, group in enumerate(setup.settings.groups) for job in group.jobs or ()}
        for queues in (game.cluster.queues, *game.cluster.boards):
            if queues.python:
                queues.python.whole_instance = self.instance

    def close(self) -> None:
        """Break the circles of references."""
        vars(self).clear()

    @property
    def arrivals(self) -> Floats:
        return self._arrivals[: self.jobs].copy()

    def instance(self) -> Instance:
        """All jobs so far."""
        if self._instance.jobs < self.jobs:
            first = self._game.setup.instance
            names = None
            if first.job_names or self._names:
                given = dict(enumerate(first.job_names or ())) | self._names
                names = tuple(given.get(job, str(job)) for job in range(self.jobs))
            arrivals = frozen(self.arrivals) if self.arrivals.any() else None
            form = extended(first._form, self._times.added[self._own_rows : self.jobs - self._times.jobs].copy())
            weights = check_weights(self._weights[: self.jobs], self.jobs)
            self._instance = unchecked(form, first, job_names=names, arrivals=arrivals, _weights=weights)
        return self._instance

    def checked_times(self, times: Any) -> Floats:
        """A job's time on each machine, as a row of the matrix."""
        machines = self._times.machines
        names = self._game.setup.instance.machine_names
        times = in_order("the job's times", times, "machine", machines, names, missing=None)
        if length_of(times) > machines:
            raise InputError(f"the job has {length_of(times)} times for {machines} machines")
        try:
            row = np.array([math.inf if time is None else time for time in times], dtype=float)
        except (TypeError, ValueError, OverflowError):
            raise InputError(f"a job's times must be a list of {machines} numbers, not {times!r}") from None
        if row.shape != (machines,):
            raise InputError(f"the job has {row.size} times for {machines} machines")
        for machine, time in enumerate(() if row.min() >= SHORTEST_TIME and row.max() <= LONGEST_TIME else row):
            if not (SHORTEST_TIME <= time <= LONGEST_TIME or time == math.inf):
                raise InputError(f"the job on machine {machine}: {time_fault(time)}")
        if row.min() == math.inf:
            raise InputError("the job has no allowed machine")
        return row

    def accepted(self, row: Floats) -> np.ndarray:
        """Which machines accept a job of these times."""
        return (row < math.inf) & (row <= row.min() * self._ratio_limit)

    def times_of(self, job: int) -> Floats:
        if job >= self._times.jobs:
            return self._times.added[job - self._times.jobs]
        return self._game.setup.instance._form.rows(job, job + 1)[0]

    def make_room(self) -> None:
        """For one more job, and for the changes of a world that was to stay as it is."""
        if self.jobs >= self._room:
            game = self._game
            self._room = self.jobs + max(self.jobs - self._times.jobs, 16)
            self._arrivals = widened(self._arrivals, self._room)
            self._weights = widened(self._weights, self._room)
            game.cluster.queues.policy.arrivals = self._arrivals
            game.cluster.queues.policy.weights = self._weights
            game.cluster.widen(self._room)
            game.owners.widen(self._room)
            game.world.widen(self._room)
            for adversary in game.adversaries:
                adversary.widen(self._room)
            game.start = widened(game.start, self._room, -1)

    def add(self, row: Floats, machine: int | None, name: str | None, weight: float, now: float) -> int:
        """Enter a job that is about to arrive, and return its index."""
        self.make_room()
        job = self.jobs
        cluster = self._game.cluster
        self.jobs += 1
        self._times.added[job - self._times.jobs] = row
        self._arrivals[job] = now
        self._weights[job] = weight
        cluster.execution.unfinished += 1
        if name is not None:
            self._names[job] = str(name)
        self._fit_queues(job, row, now)
        self._add_owner(job, row)
        home = self._home(job, row)
        self._game.owners.placing.homes[job] = home if machine is None else machine
        return job

    def _fit_queues(self, job: int, row: Floats, now: float) -> None:
        """Keep up what the queues know of the range of all times."""
        cluster = self._game.cluster
        least = float(row.min())
        self._shortest = min(self._shortest, least)
        self._longest = max(self._longest, float(row.max(where=row < math.inf, initial=0.0)))
        for queues in (cluster.queues, *cluster.boards):
            queues.jobs["least"][job] = least
            if job == 0:
                queues.pruning.inverse_scale = 1 / least
        splitter = splitter_for(self.jobs, self._shortest, self._longest)
        if cluster.queues.splitter not in (0.0, splitter):
            change_splitter(cluster.queues, splitter)
        self.refine_grain(now, least)

    def refine_grain(self, now: float, least: float | None = None) -> None:
        """Keep an instant from swallowing a job of this `least` time, or by default any job."""
        cluster = self._game.cluster
        grain = GRAIN * (least or self._shortest)
        if grain < min(SAME * now, cluster.agenda.grain):
            cluster.set_grain(grain)

    def _add_owner(self, job: int, row: Floats) -> None:
        setup = self._game.setup
        owners = self._game.owners
        index = self._group_for(job)
        if not setup.usual_rate:
            setup.usual_rate = default_rate(row.min(keepdims=True), np.zeros(1), len(row))
        rate = setup.rate_for(setup.groups[index].behaviour)
        owners.group_of[job] = index
        owners.ranks[job] = self._group_sizes[index]
        owners.rates[job] = rate
        self._group_sizes[index] += 1
        owners.seeds[job] = setup.clock_draws.integers(2**62)
        for group in owners.groups:
            group.sees.fit(self.jobs)
            group.arguments.table[JOBS, 0] = self.jobs
        owners.any_wakes |= rate > 0
        owners.cluster.all_accepted &= bool(row.max() < math.inf)

    def _group_for(self, job: int) -> int:
        """The group that lists the job; or one drawn by the shares; or the last, which holds all others."""
        groups = self._game.setup.settings.groups
        if job in self._listed or not groups:
            return self._listed.get(job, 0)
        return int(
            np.cumsum([group.share or 0.0 for group in groups]).searchsorted(self._group_draws.random(), "right")
        )

    def _home(self, job: int, row: Floats) -> int:
        """Where `start` sends the job, or -1 if its owner chooses."""
        setup = self._game.setup
        if setup.settings.start == "random":
            home = int(setup.start_draws.integers(len(row)))
            accepted = self.accepted(row)
            return home if accepted[home] else any_of(np.flatnonzero(accepted), setup.start_draws)
        if setup.settings.start != "fastest":
            return -1
        if setup.groups[self._game.owners.group_of[job]].behaviour.ties == "random":
            return int(any_fastest(row[None], setup.start_draws)[0])
        return int(row.argmin())
