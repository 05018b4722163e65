"""The step that observes how far the true state is from an equilibrium. It never changes a run."""

import math
from typing import Annotated

import numpy as np

from machines.arrays import Records, widened
from machines.compiler import Struct, callback, inline, kernel, poll_signals
from machines.events.agenda import next_time
from machines.execution.gains import choose_representatives, gain_of
from machines.execution.modes import can_move
from machines.modes import SETTLE
from machines.quoting.queues import at_work, slots_of, tasks_of
from machines.tolerances import LAST_TIME, SAME, instant_end
from sim.game.world import World
from sim.records.trace import OBSERVATION


class Observer(Struct, growing=True):
    """When it has the `most` rows, or surely will, it drops every second one, and doubles the period."""

    world: World
    period: float
    rows: Annotated[Records, OBSERVATION]
    count: int
    most: int
    actions: int  # of a user's processes, so far
    changes: int  # the moves, shocks and actions before the last row
    unhappy: int  # these three are of the last survey
    max_gain: float
    total_gain: float

    def __init__(self, world: World, period: float, most: int) -> None:
        self.world = world
        self.period = min(period, LAST_TIME)
        self.changes = -1
        self.rows = np.empty(0, OBSERVATION)
        self.most = most
        world.owners.cluster.agenda.next_observation = 0.0 if period else math.inf

    @callback
    def grow(self) -> None:
        self.rows = widened(self.rows, 2 * len(self.rows) + 64)

    def catch_up(self, end: float, beyond: bool) -> Records:
        """The rows up to the `end` of the run, or `beyond` it up to the first that shows the final state."""
        agenda = self.world.owners.cluster.agenda
        last = float(np.ceil(end / self.period * (1 - SAME))) * self.period if beyond and self.period else end
        last = instant_end(last, agenda.grain)
        while agenda.next_observation <= last:
            observe(self)
        rows = self.rows[: self.count]
        return rows[rows["time"] <= last].copy()

    def final_row(self, end: float) -> Records:
        """The last survey, as an observation at the `end` of the run."""
        jobs = _present(self.world)
        return np.array([(end, jobs, self.unhappy, self.max_gain, self.total_gain / max(jobs, 1))], OBSERVATION)


@inline
def _present(world: World) -> int:
    return world.arrivals.count - world.owners.cluster.execution.finished


@kernel
def _count(observer: Observer, job: int) -> None:
    poll_signals(job)
    gain = gain_of(observer.world.owners.cluster, job)[1]
    observer.unhappy += gain > 0
    observer.max_gain = max(observer.max_gain, gain)
    observer.total_gain = observer.total_gain + gain


@kernel
def survey_gains(observer: Observer) -> None:
    """Go through the jobs that can move, and through no others."""
    cluster = observer.world.owners.cluster
    world = observer.world
    queues = cluster.queues
    observer.unhappy = 0
    observer.max_gain = 0.0
    observer.total_gain = 0.0
    choose_representatives(cluster)
    for job in world.arrivals.order[world.arrivals.cancelled : 0 if cluster.mode != SETTLE else world.arrivals.count]:
        if queues.jobs[job].machine >= 0:
            _count(observer, job)
    for machine in range(len(queues.machines) if cluster.mode != SETTLE else 0):
        if at_work(queues):
            for task in tasks_of(queues, machine)[queues.machines[machine].first :]:
                if can_move(cluster, task.job):
                    _count(observer, task.job)
        else:
            for slot in slots_of(queues, machine):
                _count(observer, slot.job)


@kernel
def observe(observer: Observer) -> None:
    """Add the row that is due. It shows the state after all events of its instant."""
    world = observer.world
    owners = observer.world.owners
    cluster = observer.world.owners.cluster
    time = cluster.agenda.next_observation
    changes = owners.counts.moves + owners.placing.joins + world.shocks.count + observer.actions
    if cluster.mode != SETTLE or changes != observer.changes:
        now = cluster.queues.time
        cluster.queues.time = max(now, time) * (cluster.mode != SETTLE)
        survey_gains(observer)
        cluster.queues.time = now
        observer.changes = changes
    if observer.count == len(observer.rows):
        observer.grow()
    row = observer.rows[observer.count]
    row.time = time
    row.present = _present(world)
    row.unhappy = observer.unhappy
    row.max_gain = observer.max_gain
    row.mean_gain = observer.total_gain / max(row.present, 1)
    observer.count += 1
    coming = time if cluster.agenda.over else min(next_time(cluster.agenda), LAST_TIME)
    while observer.count == observer.most or observer.most * observer.period < coming:
        observer.count = (observer.count + 1) // 2
        observer.period = 2 * observer.period
        for index in range(observer.count):
            observer.rows[index] = observer.rows[2 * index]
    cluster.agenda.next_observation = observer.count * observer.period
