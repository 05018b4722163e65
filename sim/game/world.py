"""The steps that change the world: jobs arrive, and machines fail and return."""

import math
from typing import Annotated

import numpy as np

from agents.owner.rest import first_restless
from agents.owner.state import Owners
from agents.view import ask_some, count_choices
from machines.arrays import Floats, Ints, Records, widened
from machines.compiler import Struct, draws, hear_signals, kernel
from machines.events.agenda import HIRE, schedule_now
from machines.events.heap import Heap, pop, push
from machines.execution.gains import best_asked, best_of_all, cost
from machines.execution.log import ARRIVAL, EVICTION, PLACEMENT
from machines.execution.steps import fail, note, place, restore
from machines.quoting.offers import EVERY_MACHINE
from machines.quoting.queues import Queues, job_count
from machines.quoting.upkeep import relocate
from sim.game.gauge import Gauge, read_gauge
from sim.game.setup import Setup
from sim.records.trace import SHOCK

_CHANGE = np.dtype([("time", "f8"), ("machine", "i8")])


class World(Struct):
    owners: Owners
    gauge: Gauge
    homes: Ints  # where each job starts or arrives, or -1 if its owner chooses
    by_count: bool  # it then chooses the shortest queue, and not the best quote
    order: Ints  # the jobs that have `arrived`, in that order
    arrived: int
    schedule: Ints  # the instance's jobs by their `arrivals`, of which so many have been `released`
    arrivals: Floats
    released: int
    failures: Annotated[Records, _CHANGE]  # both lists end with one at an infinite time
    failed: int
    returns: Annotated[Records, _CHANGE]
    returned: int
    kept_down: Ints  # whether a user's process has failed each machine, which no planned return undoes
    dropped: Heap
    homeless: Heap  # the jobs to place at this instant
    waiting: Heap  # the jobs that have no machine to go to
    shocks: Annotated[Records, SHOCK]
    shock_count: int
    recovered: int  # the shocks after which play has come to rest
    recovered_earlier: int  # as that stood at the last change from outside
    suspect: int  # where in `order` the last search for a restless owner ended

    def __init__(self, setup: Setup, owners: Owners) -> None:
        jobs, outages = setup.instance.jobs, setup.outages
        self.owners, self.homes, self.arrivals = owners, setup.homes, setup.arrivals
        self.gauge = Gauge(setup.instance.machines)
        self.by_count = setup.settings.start == "shortest-queue"
        self.schedule = np.argsort(setup.arrivals, kind="stable") if setup.changing else np.arange(jobs)
        self.order = self.schedule  # until a job is submitted
        self.arrived = self.released = jobs - int(np.count_nonzero(setup.arrivals))
        self.failures, self.returns = _changes(outages, "start"), _changes(outages, "end")
        self.kept_down = np.zeros(setup.instance.machines, np.int64)
        self.dropped, self.homeless, self.waiting = (Heap(jobs * setup.changing) for _ in range(3))
        self.shocks = np.empty(jobs - self.arrived + 2 * len(outages), SHOCK)
        if setup.changing:
            owners.cluster.agenda.next_shock = _next_shock(self)

    def widen(self, jobs: int) -> None:
        """Make room for so many jobs."""
        self.order, self.homes = widened(self.order, jobs), widened(self.homes, jobs)
        for heap in (self.dropped, self.homeless, self.waiting):
            heap.widen(jobs)

    def allow_a_shock(self) -> None:
        """Make room for one that was not foreseen."""
        foreseen = len(self.schedule) - self.released + len(self.failures) + len(self.returns)
        if self.shock_count + foreseen >= len(self.shocks):
            self.shocks = widened(self.shocks, 2 * (self.shock_count + foreseen))


def _changes(outages: Records, column: str) -> Records:
    rows = outages[np.lexsort((outages["machine"], outages[column]))]
    changes = np.zeros(len(rows) + 1, _CHANGE)
    changes["time"], changes["machine"][:-1] = np.append(rows[column], math.inf), rows["machine"]
    return changes


@kernel
def _next_arrival(world: World) -> float:
    return world.arrivals[world.schedule[world.released]] if world.released < len(world.schedule) else np.inf


@kernel
def _next_shock(world: World) -> float:
    return min(_next_arrival(world), world.failures[world.failed].time, world.returns[world.returned].time)


@kernel
def at_rest(world: World) -> bool:
    """Whether no owner can gain, no move is in flight, and no old view can still cause one."""
    if world.owners.in_flight:
        return False
    found = first_restless(world.owners, world.order[: world.arrived], world.suspect)
    world.suspect = max(found, 0)
    if found < 0:
        for index in range(world.recovered, world.shock_count):
            row = world.shocks[index]
            row.settle_time = max(0.0, world.owners.cluster.log.changed_at - row.time)
        world.recovered = world.shock_count
    return found < 0


@kernel
def shock(world: World) -> None:
    """Machines return, machines fail, dropped and waiting jobs are placed, and new jobs arrive."""
    cluster, now = world.owners.cluster, world.owners.cluster.agenda.now
    open_shock(world)
    while world.returns[world.returned].time <= now:
        machine = world.returns[world.returned].machine
        if not (cluster.queues.machines[machine].up or world.kept_down[machine]):
            bring_back(world, machine)
        world.returned += 1
    while world.failures[world.failed].time <= now:
        machine = world.failures[world.failed].machine
        if cluster.queues.machines[machine].up:
            take_down(world, machine)
        world.failed += 1
    place_homeless(world)
    while _next_arrival(world) <= now:
        world.released += 1
        arrive(world, world.schedule[world.released - 1])
    cluster.agenda.next_shock = _next_shock(world)


@kernel
def note_recovery(world: World) -> None:
    """Before the state is changed from outside, see whether play has come to rest since the last shock.

    A rest that was seen in between does not count: it was only looked for because no shock was expected.
    """
    if world.recovered_earlier < world.shock_count and not world.owners.cluster.executes:
        for index in range(world.recovered_earlier, world.recovered):
            world.shocks[index].settle_time = np.nan
        world.recovered = world.recovered_earlier
        at_rest(world)
    world.recovered_earlier = world.recovered


@kernel
def open_shock(world: World) -> None:
    """Begin the row that counts the changes of this instant, unless there is one."""
    now = world.owners.cluster.agenda.now
    if world.shock_count and world.shocks[world.shock_count - 1].time == now:
        world.recovered = world.recovered_earlier = min(world.recovered, world.shock_count - 1)
        world.shocks[world.shock_count - 1].settle_time = np.nan
        return
    note_recovery(world)
    row = world.shocks[world.shock_count]
    world.shock_count += 1
    row.time, row.settle_time, row.arrivals, row.failures, row.returns = now, np.nan, 0, 0, 0


@kernel
def bring_back(world: World, machine: int) -> None:
    restore(world.owners.cluster, machine)
    world.shocks[world.shock_count - 1].returns += 1
    while world.waiting.count:
        push(world.homeless, pop(world.waiting))


@kernel
def take_down(world: World, machine: int) -> None:
    cluster = world.owners.cluster
    fail(cluster, machine, world.dropped)
    world.shocks[world.shock_count - 1].failures += 1
    while world.dropped.count:
        job = pop(world.dropped)
        note(cluster, EVICTION, job, machine, -1, np.nan, np.nan, np.nan)
        push(world.homeless, job)


@kernel
def place_homeless(world: World) -> None:
    while world.homeless.count:
        _settle(world, PLACEMENT, pop(world.homeless), -1)


@kernel
def arrive(world: World, job: int) -> None:
    cluster = world.owners.cluster
    if cluster.executes and cluster.agenda.now > 0 and world.shocks[world.shock_count - 1].arrivals == 0:
        read_gauge(world.gauge, cluster, world.arrived, world.waiting)
    world.order[world.arrived] = job
    world.arrived += 1
    world.shocks[world.shock_count - 1].arrivals += 1
    _settle(world, ARRIVAL, job, world.homes[job] if world.homes[job] >= 0 else _first_choice(world, job))


@kernel
def _settle(world: World, kind: int, job: int, target: int) -> None:
    """Put a job on `target` if that is up, or else on the best true quote. With no machine to go to, it waits."""
    owners, cluster = world.owners, world.owners.cluster
    hear_signals(job)
    if target < 0 or not cluster.queues.machines[target].up:
        target = _best_true(world, job)
    if target < 0:
        push(world.waiting, job)
        if kind == ARRIVAL:
            note(cluster, kind, job, -1, -1, np.nan, np.nan, np.nan)
        return
    place(cluster, job, target)
    got = cluster.queues.time + cost(cluster, cluster.queues, job) if cluster.log.records else np.nan
    note(cluster, kind, job, -1, target, np.nan, np.nan, got)
    if owners.rates[job] and not owners.rows[job].alive:
        schedule_now(cluster.agenda, HIRE, job)


@kernel
def _best_true(world: World, job: int) -> int:
    owners, group = world.owners, world.owners.groups[world.owners.group_of[job]]
    owners.messages += count_choices(owners.cluster, job)
    return best_of_all(owners.cluster, owners.cluster.queues, job, 0.0, group.lightest)[0]


@kernel
def _first_choice(world: World, job: int) -> int:
    """The machine that the owner of a new job takes by its own view, or -1."""
    owners, group = world.owners, world.owners.groups[world.owners.group_of[job]]
    if group.sees.sample or world.by_count:
        owners.messages += ask_some(group.sees, owners.cluster, job, owners.rng)
    else:  # no graph binds a job on no machine
        owners.cluster.offers.asking = EVERY_MACHINE
        owners.messages += count_choices(owners.cluster, job)
    if world.by_count:
        return _shortest_queue(owners, group.sees.queues)
    return best_asked(owners.cluster, group.sees.queues, job, 0.0, group.lightest)[0]


@kernel
def _shortest_queue(owners: Owners, view: Queues) -> int:
    """Of the asked machines that are up, one with the fewest jobs, at random; or -1."""
    offers, fewest, count = owners.cluster.offers, len(view.jobs) + 1, 0
    for index in range(offers.asking):
        machine = offers.asked[index]
        jobs = job_count(view, machine)
        if view.machines[machine].up and jobs <= fewest:
            count = count * (jobs == fewest) + 1
            offers.machines[count - 1], fewest = machine, jobs
    return offers.machines[draws.below(owners.rng, count)] if count else -1


@kernel
def _first_place(world: World, job: int) -> int:
    """Before time 0 a job chooses by the true state."""
    owners = world.owners
    if not world.by_count:
        return _best_true(world, job)
    owners.messages += ask_some(owners.groups[owners.group_of[job]].sees, owners.cluster, job, owners.rng)
    return _shortest_queue(owners, owners.cluster.queues)


@kernel
def place_first_jobs(world: World) -> None:
    """The jobs that are there before time 0 choose in turn."""
    cluster = world.owners.cluster
    for job in world.order[: world.arrived]:
        hear_signals(job)
        target = _first_place(world, job)
        relocate(cluster.queues, job, target)
        if cluster.executes:
            cluster.host[job] = target


@kernel
def add_first_job(world: World, job: int) -> int:
    """Add one more job to those that are there before time 0, and return its machine."""
    cluster = world.owners.cluster
    world.order[world.arrived] = job
    world.arrived += 1
    target = world.homes[job] if world.homes[job] >= 0 else _first_place(world, job)
    place(cluster, job, target)
    if not cluster.booked:  # the first plan is made for all of these jobs together
        cluster.broken_promises = 0
    return target
