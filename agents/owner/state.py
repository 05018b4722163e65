"""The state of all owners in a run. `steps` changes it."""

from collections.abc import Callable
from typing import Annotated

import numpy as np

from agents.clock.ticks import CLOCK
from agents.owner.group import Group
from machines.arrays import Floats, Ints, Records, widened
from machines.compiler import Struct, callback, inline
from machines.compiler.draws import Source
from machines.errors import InputError
from machines.events.agenda import Agenda
from machines.events.heap import Heap
from machines.execution.cluster import Cluster

# The values of `start` under which an owner chooses its job's first machine.
STARTS = ("best", "shortest-queue", "rule")
BEST_QUOTE, SHORTEST_QUEUE, BY_RULE = range(3)

# The stages of a job whose owner chooses its first machine by the rule. Every other job counts as PLACED.
PLACED = 0
MUST_LOOK = 1  # Its owner looks in this instant.
UNDECIDED = 2  # The rule chose no machine, so the owner looks again at its next wake.
JOINING = 3  # It joins its machine in the instant in which its owner looked.
TRAVELLING = 4  # It joins once the latency and the delay have passed.
STRANDED = 5  # Every machine that accepts it is down.

# `free` is when the owner's probe and move are over. `choices` counts the machines that accept its job. `starts` counts
# how often its clock was started. `met_failure` is set once the machine that it chose first has turned out to be down.
OWNER = np.dtype(
    [("free", "f8"), ("group", "i4"), ("choices", "i4"), ("starts", "i4"), ("stage", "i1")]
    + [(name, "?") for name in ("alive", "woke", "met_failure")],
    True,
)
# An owner's last move: what it `saw` as its cost and `expected`, both counted from time 0, and what it had `before`.
# It has made `count` moves. Under a `Migration`, `sees_gain` says that all its looks since `gains_since` saw a gain.
MOVE = np.dtype(
    [(name, "i4") for name in ("source", "target", "count")]
    + [(name, "?") for name in ("travels", "gathered", "committed", "sees_gain")]
    + [(name, "f8") for name in ("saw", "expected", "before", "gains_since")],
    True,
)


class Commits(Struct):
    """The moves that are decided, and neither committed nor dropped."""

    in_flight: int
    jobs: Ints  # those whose moves are about to commit together
    count: int  # of these jobs

    def __init__(self, jobs: int) -> None:
        self.jobs = np.empty(jobs, np.int64)


class Placing(Struct):
    """How jobs get a machine, and those that have none."""

    homes: Ints  # each job's first machine, or -1 if its owner chooses that
    start: int  # how an owner chooses it: an index into STARTS
    unplaced: Heap  # the jobs that lost their machine or waited for one, and are placed in this instant
    waiting: Heap  # the jobs whose machines are all down
    choosing: int  # how many jobs are between their arrival and the machine that their rule chooses
    joins: int  # how many have joined that machine

    def __init__(self, homes: Ints, start: int) -> None:
        self.homes = homes
        self.start = start
        self.unplaced = Heap(len(homes))
        self.waiting = Heap(len(homes))

    def widen(self, jobs: int) -> None:
        self.homes = widened(self.homes, jobs)
        self.unplaced.widen(jobs)
        self.waiting.widen(jobs)


class Counts(Struct):
    """What the owners have done so far."""

    wakes: int
    due: int  # the count of wakes at which `Owners.review` is next called
    woke: int  # the owners that have woken at least once
    last_wake: float
    messages: int
    read_from_boards: int  # of the messages
    moves: int
    moved_at: float
    last_mover: int
    dropped_moves: int
    worse_moves: int
    potential_rises: int


class Owners(Struct):
    cluster: Cluster
    groups: list[Group]
    rng: int
    any_wakes: bool  # some owner has a rate above 0
    asleep_until: float  # the run has converged, and no owner need wake before this time

    # For each job:
    group_of: Ints
    ranks: Ints  # its place in its group
    rates: Floats
    seeds: Ints
    rows: Annotated[Records, OWNER]
    pending: Annotated[Records, MOVE]

    commits: Commits
    placing: Placing
    counts: Counts

    def __init__(
        self,
        cluster: Cluster,
        groups: list[Group],
        placing: Placing,
        seeds: Ints,
        rng: np.random.Generator,
        may_change: bool = False,
    ) -> None:
        """If the settings `may_change`, there is room for owners that do not wake at first."""
        self.cluster = cluster
        self.groups = groups
        self._source = Source(rng)
        self.rng = cluster.offers.rng = self._source.address
        self.any_wakes = any(group.rates.any() for group in groups)
        self.seeds = seeds
        active = len(seeds) if self.any_wakes or may_change or placing.start == BY_RULE else 0  # who can ever act
        self._seat_groups(active)
        self.rows = np.zeros(active, OWNER)
        self.pending = np.zeros(active, MOVE)
        self.commits = Commits(active)
        self.placing = placing
        self.counts = Counts()
        any_sleeps = self.any_wakes or may_change or any(group.latency or group.delay for group in groups)
        cluster.agenda = Agenda(cluster.agenda.machines, active, active if any_sleeps else 0)
        self.reviewer: Callable[[], None] | None = None

    def _seat_groups(self, active: int) -> None:
        self.group_of = np.zeros(len(self.seeds), np.int64)
        self.ranks = np.zeros(active, np.int64)
        self.rates = np.zeros(len(self.seeds))
        clocks = np.zeros(active, CLOCK)
        for index, group in enumerate(self.groups):
            group.clockwork.clocks = clocks
            if index:
                self.group_of[group.jobs] = index
            if active:
                self.ranks[group.jobs] = np.arange(len(group.jobs))
                self.rates[group.jobs] = group.rates

    def widen(self, jobs: int) -> None:
        """Make room for the owners of so many jobs."""
        for name in ("group_of", "ranks", "rates", "seeds", "rows", "pending"):
            setattr(self, name, widened(getattr(self, name), jobs))
        self.commits.jobs = widened(self.commits.jobs, jobs)
        self.placing.widen(jobs)
        clocks = widened(self.groups[0].clockwork.clocks, jobs)
        for group in self.groups:
            group.clockwork.clocks = clocks
            group.decider.widen(jobs)

    @callback
    def review(self) -> None:
        """Let the engine set `counts.due` anew, or end the run."""
        assert self.reviewer
        self.reviewer()

    @callback
    def refuse_to_wait(self, job: int) -> None:
        rule = type(self.groups[self.group_of[job]].rule).__name__
        raise InputError(
            f"{rule} chose no machine for job {job}, which has none, and its owner will not wake again. "
            "Return one of sight.machines where sight.machine is None, or give a rate"
        )


@inline
def group_of(owners: Owners, job: int) -> Group:
    """The group of an owner that has been started. While its move is under way, that is the group as it was."""
    return owners.groups[owners.rows[job].group]


@inline
def staleness_of(owners: Owners, group: Group, job: int) -> float:
    """How many times an owner wakes while its information ages."""
    return owners.rates[job] * (group.sees.queues.updates.period + group.latency + group.delay)
