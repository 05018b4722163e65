"""The state of all owners in a run. `steps` changes it."""

from collections import defaultdict
from collections.abc import Callable
from typing import Annotated, Any

import numpy as np

from agents.clock.ticks import CLOCK
from agents.owner.group import Group
from agents.rule.kinds import MoveResult, Sight
from machines.arrays import Floats, Ints, Records, widened
from machines.compiler import Struct, callback
from machines.compiler.draws import Source
from machines.errors import InputError
from machines.events.agenda import Agenda
from machines.execution.cluster import Cluster
from machines.execution.gains import describe_offers
from machines.quoting.queues import Queues

# An owner is `free` again when its probe and its move are over. So many machines accept its job: its `choices`.
OWNER = np.dtype(
    [("free", "f8"), ("group", "i4"), ("choices", "i4"), ("hires", "i4"), ("alive", "?"), ("woke", "?")], True
)
# An owner's last move: what it `saw` as its cost and `expected`, both counted from time 0, and what it had `before`.
MOVE = np.dtype(
    [("source", "i4"), ("target", "i4"), ("travels", "?"), ("gathered", "?"), ("committed", "?")]
    + [(name, "f8") for name in ("saw", "expected", "before", "chance")],
    True,
)


class Owners(Struct):
    cluster: Cluster
    groups: list[Group]
    group_of: Ints
    ranks: Ints  # each job's place in its group
    rates: Floats
    seeds: Ints
    rng: int
    any_wakes: bool  # some owner has a rate above 0
    rows: Annotated[Records, OWNER]
    pending: Annotated[Records, MOVE]
    gathered: Ints  # the jobs whose moves are about to commit together
    gathering: int
    asleep_until: float  # play is at rest, and no owner need wake before this

    wakes: int
    due: int  # the count of wakes at which `review` is next called
    woke: int  # the owners that have woken at least once
    last_wake: float
    messages: int
    in_flight: int  # moves that are decided, and neither committed nor dropped
    moves: int
    moved_at: float
    last_mover: int
    dropped_moves: int
    worse_moves: int
    potential_rises: int

    def __init__(self, cluster: Cluster, groups: list[Group], seeds: Ints, rng: np.random.Generator) -> None:
        jobs = cluster.instance.jobs
        self.cluster, self.groups, self.seeds = cluster, groups, seeds
        self._source = Source(rng)
        self.rng = self._source.address
        self.any_wakes = any(group.rates.any() for group in groups)
        awake = jobs * self.any_wakes
        self.group_of, self.ranks, self.rates = np.zeros(jobs, np.int64), np.zeros(awake, np.int64), np.zeros(jobs)
        self.rows, self.pending, self.gathered = (
            np.zeros(awake, OWNER),
            np.zeros(awake, MOVE),
            np.empty(awake, np.int64),
        )
        clocks = np.zeros(awake, CLOCK)
        for index, group in enumerate(groups):
            group.clockwork.clocks = clocks
            if index:
                self.group_of[group.jobs] = index
            if self.any_wakes:
                self.ranks[group.jobs], self.rates[group.jobs] = np.arange(len(group.jobs)), group.rates
        cluster.agenda = Agenda(cluster.agenda.machines, awake)
        self.reviewer: Callable[[], None] | None = None
        self._memories: dict[int, dict[Any, Any]] = defaultdict(dict)

    def widen(self, jobs: int) -> None:
        """Make room for the owners of so many jobs."""
        for name in ("group_of", "ranks", "rates", "seeds", "rows", "pending", "gathered"):
            setattr(self, name, widened(getattr(self, name), jobs))
        clocks = widened(self.groups[0].clockwork.clocks, jobs)
        for group in self.groups:
            group.clockwork.clocks = clocks

    @callback
    def review(self) -> None:
        """Let the engine set `due` anew, or end the run."""
        assert self.reviewer
        self.reviewer()

    @callback
    def python_choice(self, job: int) -> int:
        """Ask a rule that is not built in. Return the index of the offer that it takes, or -1."""
        group = self.groups[self.group_of[job]]
        sight = self._sight(group, group.sees.queues, job)
        target = group.rule.choose(sight, self._source.generator)
        if target is not None and np.ndim(target):
            raise InputError(f"{type(group.rule).__name__} must choose a machine's number or None, not {target!r}")
        if target is None or target == sight.machine:
            return -1
        offers = self.cluster.offers
        found = np.flatnonzero(offers.machines[: offers.count] == target)
        choice = f"{type(group.rule).__name__} chose machine {target!r} for job {job}"
        if not found.size:
            raise InputError(f"{choice}, which is not among sight.machines")
        if group.only_gains and not offers.quotes[found[0]] < offers.goal:
            raise InputError(f"{choice}, which does not gain; a rule that may do so must set only_gains = False")
        return int(found[0])

    @callback
    def python_rest(self, job: int, by_board: bool) -> bool:
        """Ask a rule whether it would ever take one of the offers."""
        group = self.groups[self.group_of[job]]
        sight = self._sight(group, group.sees.queues if by_board else self.cluster.queues, job)
        cannot_gain = (group.only_gains or group.confirm) and not sight.gaining.any()
        return cannot_gain or bool(group.rule.at_rest(sight))

    @callback
    def python_result(self, job: int, got: float) -> None:
        source, target, _, _, committed, saw, expected, before, _ = self.pending[job].item()
        origin = self.cluster.queues.time
        had = before if committed else np.nan
        told = job, source, target, self.cluster.agenda.now, saw - origin, expected - origin, had, got
        self.groups[self.group_of[job]].rule.after_move(MoveResult(*told, self._memories[job]))

    def _sight(self, group: Group, view: Queues, job: int) -> Sight:
        offers, now = self.cluster.offers, self.cluster.agenda.now
        here, count = int(self.cluster.queues.jobs[job][0]), offers.count
        loads, counts, quotes = np.empty(count + 1), np.empty(count + 1, np.int64), offers.quotes[:count].copy()
        describe_offers(self.cluster, view, here, loads, counts)
        return Sight(
            *(job, here, offers.cost, offers.machines[:count].copy(), quotes, quotes < offers.goal),
            time=now,
            age=max(0.0, now - view.refreshes * view.period) if view.period else 0.0,
            staleness=float(self.rates[job]) * (view.period + group.latency + group.delay),
            loads=loads[:-1],
            counts=counts[:-1],
            load=float(loads[-1]),
            count=int(counts[-1]),
            memory=self._memories[job],
            _slack=offers.slack,
            _lightest=group.lightest,
        )
