"""The world: all that happens to a run from outside. It makes no choice for any owner."""

import math

from agents.owner.placement import admit, place_unplaced
from agents.owner.state import Owners
from machines.arrays import widened
from machines.compiler import Struct, kernel
from machines.modes import SETTLE
from sim.game.arrivals import Arrivals, next_arrival, register
from sim.game.backlog_samples import BacklogSamples, sample_backlog
from sim.game.departures import Departures, cancel, cancel_those_due, next_departure
from sim.game.outages import Outages, change_machines, next_change
from sim.game.setup import Setup
from sim.game.shocks import Shocks, check_convergence, open_row


class World(Struct):
    owners: Owners
    arrivals: Arrivals
    outages: Outages
    departures: Departures
    next_settings: float  # when the settings next change; `changes.py` does that in Python
    shocks: Shocks
    backlog: BacklogSamples

    def __init__(self, setup: Setup, owners: Owners) -> None:
        jobs = setup.instance.jobs
        machines = setup.instance.machines
        self.owners = owners
        self.backlog = BacklogSamples(machines)
        self.arrivals = Arrivals(setup.arrivals)
        self.outages = Outages(setup.outages, machines, jobs)
        self.departures = Departures(setup.departures)
        if len(setup.departures):
            self.arrivals.keep_places(jobs)
        self._changes = len(setup.settings.changes)
        self.next_settings = min((change.at for change in setup.settings.changes), default=math.inf)
        self.shocks = Shocks(self._planned_shocks())
        if setup.changing:
            plan_next_shock(self)

    def _planned_shocks(self) -> int:
        """At most so many are still to come."""
        arrivals = len(self.arrivals.schedule) - self.arrivals.released
        return (
            arrivals
            + len(self.outages.failures)
            + len(self.outages.returns)
            + len(self.departures.planned)
            + self._changes
        )

    def widen(self, jobs: int) -> None:
        """Make room for so many jobs."""
        self.arrivals.order = widened(self.arrivals.order, jobs)
        self.arrivals.keep_places(jobs)
        self.outages.dropped.widen(jobs)
        self.departures.widen(jobs)

    def reserve_shocks(self) -> None:
        self.shocks.reserve(self._planned_shocks())

    def open_unplanned_shock(self) -> None:
        """Begin a shock that a user's process causes."""
        self.reserve_shocks()
        open_row(self.shocks, self.owners, self.arrivals.jobs)

    def cancel(self, job: int) -> None:
        cancel(self.departures, self.arrivals, self.shocks, self.owners, job)
        plan_next_shock(self)

    def is_cancelled(self, job: int) -> bool:
        return job < len(self.arrivals.places) and bool(0 <= self.arrivals.places[job] < self.arrivals.cancelled)

    @property
    def has_turnover(self) -> bool:
        """Whether jobs are still to be cancelled, or all have been."""
        is_empty = self.arrivals.cancelled > 0 and not len(self.arrivals.jobs)
        return is_empty or next_departure(self.departures, self.owners) < math.inf

    def has_converged(self) -> bool:
        return check_convergence(self.shocks, self.owners, self.arrivals.jobs)


@kernel
def plan_next_shock(world: World) -> None:
    of_jobs = min(next_arrival(world.arrivals), next_departure(world.departures, world.owners))
    world.owners.cluster.agenda.next_shock = min(of_jobs, next_change(world.outages), world.next_settings)


@kernel
def shock(world: World) -> bool:
    """Jobs are cancelled, machines return, machines fail, dropped and waiting jobs are placed, and new jobs arrive.

    Return whether the settings are to change next.
    """
    arrivals = world.arrivals
    agenda = world.owners.cluster.agenda
    plan_next_shock(world)
    if agenda.next_shock > agenda.until:  # The job that was to be cancelled has ended.
        return False
    open_row(world.shocks, world.owners, arrivals.order[arrivals.cancelled : arrivals.count])
    cancel_those_due(world.departures, arrivals, world.shocks, world.owners)
    if next_change(world.outages) <= agenda.now:
        change_machines(world.outages, world.shocks, world.owners)
        place_unplaced(world.owners)
    while next_arrival(arrivals) <= agenda.now:
        arrivals.released += 1
        arrive(world, arrivals.schedule[arrivals.released - 1])
    cancel_those_due(world.departures, arrivals, world.shocks, world.owners)
    plan_next_shock(world)
    return world.next_settings <= agenda.until


@kernel
def arrive(world: World, job: int) -> None:
    cluster = world.owners.cluster
    row = world.shocks.rows[world.shocks.count - 1]
    if cluster.mode != SETTLE and cluster.agenda.now > 0 and row.arrivals == 0:
        sample_backlog(world.backlog, cluster, world.arrivals.count, world.owners.placing.waiting)
    register(world.arrivals, job)
    row.arrivals += 1
    admit(world.owners, job)
