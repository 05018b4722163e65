"""A game ready to be played: the machines, the owners, the world and the observer, wired together."""

import numpy as np

from agents.owner.group import Group
from agents.owner.state import Owners
from agents.view import View
from machines.compiler import Struct
from machines.execution import steps
from machines.execution.cluster import AT_WORK, Cluster
from sim.game.observer import Observer
from sim.game.setup import Members, Setup, Stream, stream
from sim.game.world import World, place_first_jobs


class Game(Struct):
    cluster: Cluster
    owners: Owners
    world: World
    observer: Observer

    def __init__(self, setup: Setup) -> None:
        settings, self.setup = setup.settings, setup
        start = np.where(setup.arrivals > 0, -1, setup.homes)
        self.cluster = cluster = Cluster(
            setup.instance, setup.mechanism, start, settings.mode, settings.record, setup.arrivals
        )
        cluster.restart = settings.restart
        if any(members.rates.any() for members in setup.groups):
            cluster.use_shortlist(any(not (one.behaviour.sample or one.neighbours) for one in setup.groups))
        cluster.add_boards({members.behaviour.refresh for members in setup.groups} - {0.0})
        groups = [_group(cluster, members) for members in setup.groups]
        self.owners = Owners(cluster, groups, setup.seeds, stream(settings.seed, Stream.DECISIONS))
        self.world = World(setup, self.owners)
        self.observer = Observer(self.world, *setup.observing)
        cluster.agenda.horizon = setup.horizon
        cluster.set_grain(setup.grain)
        if (setup.homes[:1] < 0).any():
            place_first_jobs(self.world)
        self.start = cluster.queues.where
        steps.begin(cluster, settings.mode in AT_WORK)
        self.note_initial_state()

    def note_initial_state(self) -> None:
        self.initial = steps.totals(self.cluster)
        self.cluster.log.latest = self.initial[0]


def _group(cluster: Cluster, members: Members) -> Group:
    own = members.behaviour
    queues = next((board for board in cluster.boards if board.period == own.refresh), cluster.queues)
    view = View(queues, min(own.sample or 0, cluster.instance.machines), members.neighbours)
    group = Group(members.jobs, members.rates, own.clock, view, own.whole_rule())
    group.epsilon, group.move_probability, group.confirm = own.epsilon, own.move_probability, own.confirm
    group.lightest = own.ties == "lightest"
    group.set_durations(own.latency, own.delay)
    return group
