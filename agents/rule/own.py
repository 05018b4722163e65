"""Asking a rule that is not built in. A kernel writes all that the owner sees, and Python only copies it."""

import functools
from collections import defaultdict
from typing import Annotated, Any

import numpy as np

from agents.rule.base import MoveResult, Rule, Sight
from machines.arrays import Floats, Ints, Records
from machines.compiler import Struct, callback, inline, inlined
from machines.errors import InputError
from machines.execution.cluster import Cluster
from machines.execution.gains import work_on
from machines.instance.lookup import time_of
from machines.quoting.progress import updated_at
from machines.quoting.queues import Queues, job_count

# The single numbers of a `Sight`, and how many `offers` it has.
SCALARS = np.dtype(
    [(name, "i8") for name in ("offers", "machine", "count")]
    + [(name, "f8") for name in ("cost", "load", "time", "age", "staleness", "slack")]
)
_work_on = inlined(work_on)


class OwnRule(Struct):
    """It asks one group's rule about what `describe` has written. The arrays have an entry for each offer."""

    scalars: Annotated[Records, SCALARS]
    machines: Ints
    quotes: Floats
    gaining: Annotated[Records, np.dtype(bool)]
    times: Floats
    loads: Floats
    counts: Ints

    def __init__(self, rule: Rule, ties: str, room: int, rng: np.random.Generator) -> None:
        self._rule = rule
        self.ties = ties
        self._rng = rng
        self._only_gains = bool(rule.only_gains)
        self._memories: dict[int, dict[Any, Any]] = defaultdict(dict)
        self.scalars = self._scalars = np.zeros(1, SCALARS)
        self.gaining = np.empty(room, bool)
        self.machines, self.counts = np.empty((2, room), np.int64)
        self.quotes, self.times, self.loads = np.empty((3, room))
        arrays = list(map(np.asarray, (self.machines, self.quotes, self.gaining, self.times, self.loads, self.counts)))
        # To slice an array takes as long as to copy it.
        self._arrays = functools.cache(lambda offers: [array[:offers] for array in arrays])

    def sight(self, job: int) -> Sight:
        """The constructor of a frozen dataclass would take as long as the rest of a wake, so it is passed by."""
        offers, here, count, cost, load, time, age, staleness, slack = self._scalars.item()
        machines, quotes, gaining, times, loads, counts = self._arrays(offers)
        fields = {
            "job": job,
            "machine": None if here < 0 else here,
            "cost": cost,
            "machines": machines.copy(),
            "quotes": quotes.copy(),
            "gaining": gaining.copy(),
            "times": times.copy(),
            "time": time,
            "age": age,
            "staleness": staleness,
            "loads": loads.copy(),
            "counts": counts.copy(),
            "load": load,
            "count": count,
            "memory": self._memories[job],
            "_slack": slack,
            "_ties": self.ties,
        }
        sight = object.__new__(Sight)
        object.__setattr__(sight, "__dict__", fields)
        return sight

    @callback
    def choose(self, job: int) -> int:
        """The index of the offer that the rule takes, or −1."""
        sight = self.sight(job)
        target = self._rule.choose(sight, self._rng)
        if target is None:
            return -1
        if not isinstance(target, int | np.integer) and np.ndim(target):
            raise InputError(f"{type(self._rule).__name__} must choose a machine's number or None, not {target!r}")
        return -1 if target == sight.machine else self._index_of(job, target, len(sight.machines))

    def _index_of(self, job: int, target: Any, offers: int) -> int:
        """The rule may have changed its own copies of the arrays, so they are not read here."""
        machines, _, gaining, *_ = self._arrays(offers)
        offered = machines.tolist()
        if target not in offered:
            raise InputError(f"{self._choice(job, target)}, which is not among sight.machines")
        index = offered.index(target)
        if self._only_gains and not gaining[index]:
            raise InputError(
                f"{self._choice(job, target)}, which does not gain; a rule that may do so must set only_gains = False"
            )
        return index

    def _choice(self, job: int, target: Any) -> str:
        return f"{type(self._rule).__name__} chose machine {target!r} for job {job}"

    @callback
    def is_at_rest(self, job: int, must_gain: bool) -> bool:
        """Whether the rule would never take one of the offers."""
        sight = self.sight(job)
        return (must_gain and not sight.gaining.any()) or bool(self._rule.at_rest(sight))

    @callback
    def tell(
        self, job: int, source: int, target: int, time: float, saw: float, expected: float, before: float, got: float
    ) -> None:
        """What came of a move."""
        origin = None if source < 0 else source
        self._rule.after_move(MoveResult(job, origin, target, time, saw, expected, before, got, self._memories[job]))


@inline
def describe(seen: OwnRule, cluster: Cluster, view: Queues, job: int, staleness: float) -> None:
    """Write down the cluster's present offers."""
    offers = cluster.offers
    scalars = seen.scalars[0]
    here = cluster.queues.jobs[job].machine
    for index in range(offers.count):
        machine = offers.machines[index]
        quote = offers.quotes[index]
        seen.machines[index] = machine
        seen.quotes[index] = quote
        seen.gaining[index] = quote < offers.goal
        seen.times[index] = time_of(view.times, job, machine)
        seen.counts[index] = job_count(view, machine)
        seen.loads[index] = _work_on(view, machine)
    scalars.offers = offers.count
    scalars.machine = here
    scalars.cost = offers.cost
    scalars.slack = offers.slack
    scalars.load, scalars.count = (_work_on(view, here), job_count(view, here)) if here >= 0 else (0.0, 0)
    scalars.time = cluster.agenda.now
    scalars.staleness = staleness
    scalars.age = oldest_age(cluster, view, here) if view.updates.period else 0.0


@inline
def oldest_age(cluster: Cluster, board: Queues, here: int) -> float:
    """That of the oldest entry which the owner reads."""
    offers = cluster.offers
    now = cluster.agenda.now
    oldest = updated_at(board, here) if here >= 0 else now
    for index in range(offers.count):
        oldest = min(oldest, updated_at(board, offers.machines[index]))
    return max(0.0, now - oldest)
