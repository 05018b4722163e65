"""The world: all that happens to a run from outside. It makes no choice for any owner."""

from agents.owner.placement import admit, place_unplaced
from agents.owner.state import Owners
from machines.arrays import widened
from machines.compiler import Struct, kernel
from machines.modes import SETTLE
from sim.game.arrivals import Arrivals, next_arrival, register
from sim.game.backlog_samples import BacklogSamples, sample_backlog
from sim.game.outages import Outages, change_machines, next_change
from sim.game.setup import Setup
from sim.game.shocks import Shocks, check_convergence, open_row


class World(Struct):
    owners: Owners
    arrivals: Arrivals
    outages: Outages
    shocks: Shocks
    backlog: BacklogSamples

    def __init__(self, setup: Setup, owners: Owners) -> None:
        jobs = setup.instance.jobs
        machines = setup.instance.machines
        self.owners = owners
        self.backlog = BacklogSamples(machines)
        self.arrivals = Arrivals(setup.arrivals)
        self.outages = Outages(setup.outages, machines, jobs)
        self.shocks = Shocks(jobs - self.arrivals.count + 2 * len(setup.outages))
        if setup.changing:
            owners.cluster.agenda.next_shock = _next_shock(self)

    def widen(self, jobs: int) -> None:
        """Make room for so many jobs."""
        self.arrivals.order = widened(self.arrivals.order, jobs)
        self.outages.dropped.widen(jobs)

    def open_unplanned_shock(self) -> None:
        """Begin a shock that a user's process causes."""
        arrivals = self.arrivals
        outages = self.outages
        self.shocks.reserve(len(arrivals.schedule) - arrivals.released + len(outages.failures) + len(outages.returns))
        open_row(self.shocks, self.owners, arrivals.jobs)

    def has_converged(self) -> bool:
        return check_convergence(self.shocks, self.owners, self.arrivals.jobs)


@kernel
def _next_shock(world: World) -> float:
    return min(next_arrival(world.arrivals), next_change(world.outages))


@kernel
def shock(world: World) -> None:
    """Machines return, machines fail, dropped and waiting jobs are placed, and new jobs arrive."""
    arrivals = world.arrivals
    agenda = world.owners.cluster.agenda
    open_row(world.shocks, world.owners, arrivals.order[: arrivals.count])
    if next_change(world.outages) <= agenda.now:
        change_machines(world.outages, world.shocks, world.owners)
        place_unplaced(world.owners)
    while next_arrival(arrivals) <= agenda.now:
        arrivals.released += 1
        arrive(world, arrivals.schedule[arrivals.released - 1])
    agenda.next_shock = _next_shock(world)


@kernel
def arrive(world: World, job: int) -> None:
    cluster = world.owners.cluster
    row = world.shocks.rows[world.shocks.count - 1]
    if cluster.mode != SETTLE and cluster.agenda.now > 0 and row.arrivals == 0:
        sample_backlog(world.backlog, cluster, world.arrivals.count, world.owners.placing.waiting)
    register(world.arrivals, job)
    row.arrivals += 1
    admit(world.owners, job)
