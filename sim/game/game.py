"""A game ready to run: the machines, the owners, the world and the observer, wired together."""

import numpy as np

from agents.clock.kinds import Adversarial
from agents.owner.adversary import Adversary
from agents.owner.group import Group
from agents.owner.placement import admit_first_jobs
from agents.owner.state import BEST_QUOTE, STARTS, Owners, Placing
from agents.view import View
from machines.compiler import Struct
from machines.execution import history, steps
from machines.execution.cluster import Cluster
from machines.execution.posts import Posts
from machines.modes import MODES, SETTLE
from machines.quoting.queues import Queues
from sim.game.boards import Boards
from sim.game.observer import Observer
from sim.game.oscillation import history_for
from sim.game.setup import Members, Setup
from sim.game.world import World
from sim.records.streams import Stream, stream


class Game(Struct):
    cluster: Cluster
    owners: Owners
    world: World
    observer: Observer
    posts: list[Posts]  # Each of these two has one member, or none if the run has no such part.
    adversaries: list[Adversary]

    def __init__(self, setup: Setup) -> None:
        settings = setup.settings
        self.setup = setup
        start = np.where(setup.arrivals > 0, -1, setup.homes)
        self.cluster = cluster = Cluster(
            setup.instance, setup.mechanism, start, MODES.index(settings.mode), settings.record, setup.arrivals
        )
        cluster.execution.restart = settings.restart
        if any(members.rates.any() for members in setup.groups):
            cluster.use_shortlist(any(not (one.behaviour.sample or one.neighbours) for one in setup.groups))
        self.boards = Boards(cluster, settings.seed)
        self._rng = rng = stream(settings.seed, Stream.DECISIONS)
        groups = [self.group_for(members, self.boards.view_for(members.behaviour)) for members in setup.groups]
        placing = Placing(setup.homes, _way_to_start(settings.start))
        self.owners = Owners(cluster, groups, placing, setup.seeds, rng, may_change=bool(settings.changes))
        self.world = World(setup, self.owners)
        self.observer = Observer(self.world, *setup.observing)
        self.posts = self.boards.posts
        for posts in self.posts:  # The owners have brought a new agenda.
            cluster.agenda.expect_posts(posts.rows["time"])
        self._add_adversary()
        cluster.agenda.horizon = setup.horizon
        cluster.set_grain(setup.grain)
        if (setup.homes[:1] < 0).any():
            admit_first_jobs(self.owners, self.world.arrivals.jobs)
        if cluster.mode == SETTLE:
            cluster.history = history_for(setup)
        self.start = cluster.queues.where
        steps.begin(cluster)
        self.note_initial_state()

    def group_for(self, members: Members, queues: Queues) -> Group:
        """The kernels' form of a group of owners who behave alike, and who see these queues."""
        own = members.behaviour
        setup = self.setup
        machines = setup.instance.machines
        probes = min(own.probes or 0, machines) if own.refresh or not own.takes_the_best else 0
        view = View(queues, min(own.sample or 0, machines), probes, members.neighbours)
        group = Group(members.jobs, members.rates, own.clock, view)
        group.set_rule(own.whole_rule(), own.ties, self._rng, setup.instance.jobs, setup.mechanism.degree(machines))
        group.epsilon = own.epsilon
        group.move_probability = own.move_probability
        group.confirm = own.confirm
        group.set_durations(own.latency, own.delay)
        return group

    def _add_adversary(self) -> None:
        setup = self.setup
        clock = self.setup.settings.clock
        if isinstance(clock, Adversarial) and setup.rate:
            self.adversaries = [Adversary(self.owners, clock, setup.rate * max(setup.instance.jobs, 1))]
        else:
            self.adversaries = []

    def last_disturbance(self) -> float:
        """The time of the last shock, or of the last move that a user's process made."""
        shocks = self.world.shocks
        return float(max([self.cluster.history.disturbed_at, *shocks.rows["time"][: shocks.count][-1:]]))

    def note_initial_state(self) -> None:
        self.initial = steps.totals(self.cluster)
        self.cluster.log.latest = self.initial[0]
        history.begin(self.cluster.history, self.cluster.queues)


def _way_to_start(start: object) -> int:
    """How a job chooses if the settings give it no machine."""
    if isinstance(start, str) and start in STARTS:
        return STARTS.index(start)
    return BEST_QUOTE
