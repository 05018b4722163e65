"""Asking a rule that is not built in. A kernel writes all that the owner sees, and Python only copies it."""

import functools
import math
from collections import defaultdict
from typing import Annotated, Any

import numpy as np

from agents.rule.kinds import MoveResult, Rule, Sight
from machines.arrays import Floats, Ints, Records
from machines.compiler import Struct, inline, inlined
from machines.errors import InputError
from machines.execution.cluster import Cluster
from machines.execution.gains import work_on
from machines.instance.lookup import time_of
from machines.quoting.offers import TIES
from machines.quoting.progress import updated_at
from machines.quoting.queues import Queues, job_count

# The single numbers of a `Sight`, and how many `offers` it has.
SCALARS = np.dtype(
    [(name, "i8") for name in ("offers", "machine", "count")]
    + [(name, "f8") for name in ("cost", "load", "time", "age", "staleness", "slack")]
)
_work_on = inlined(work_on)


class Seen(Struct):
    """What an owner saw last. The arrays have an entry for each offer, and room for more."""

    scalars: Annotated[Records, SCALARS]
    machines: Ints
    quotes: Floats
    gaining: Annotated[Records, np.dtype(bool)]
    times: Floats
    loads: Floats
    counts: Ints

    def __init__(self, room: int) -> None:
        self.scalars = np.zeros(1, SCALARS)
        self.gaining = np.empty(room, bool)
        self.machines, self.counts = np.empty((2, room), np.int64)
        self.quotes, self.times, self.loads = np.empty((3, room))

    def first(self, offers: int) -> tuple[np.ndarray, ...]:
        arrays = self.machines, self.quotes, self.gaining, self.times, self.loads, self.counts
        return tuple(np.asarray(array)[:offers] for array in arrays)


@inline
def describe(seen: Seen, cluster: Cluster, view: Queues, job: int, staleness: float) -> None:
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
    scalars.age = _age(cluster, view, here) if view.period else 0.0


@inline
def _age(cluster: Cluster, board: Queues, here: int) -> float:
    """That of the oldest entry which the owner reads."""
    offers = cluster.offers
    now = cluster.agenda.now
    oldest = updated_at(board, here) if here >= 0 else now
    for index in range(offers.count):
        oldest = min(oldest, updated_at(board, offers.machines[index]))
    return max(0.0, now - oldest)


class Asker:
    """Asks the rule of one group about what `describe` has written."""

    def __init__(self, rule: Rule, ties: int, seen: Seen, rng: np.random.Generator) -> None:
        self._rule = rule
        self._ties = TIES[ties]
        self._rng = rng
        self._only_gains = bool(rule.only_gains)
        self._scalars = np.asarray(seen.scalars)
        self._arrays = functools.cache(seen.first)  # To slice an array takes as long as to copy it.
        self._memories: dict[int, dict[Any, Any]] = defaultdict(dict)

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
            "_ties": self._ties,
        }
        sight = object.__new__(Sight)
        object.__setattr__(sight, "__dict__", fields)
        return sight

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

    def is_at_rest(self, job: int, must_gain: bool) -> bool:
        sight = self.sight(job)
        return (must_gain and not sight.gaining.any()) or bool(self._rule.at_rest(sight))

    def tell(self, job: int, move: tuple[Any, ...], got: float, now: float, origin: float) -> None:
        """What came of a `move`, which is a row of `Owners.pending`."""
        source, target, _, _, committed, saw, expected, before, _ = move
        times = saw - origin, expected - origin, before if committed else math.nan, got
        self._rule.after_move(MoveResult(job, None if source < 0 else source, target, now, *times, self._memories[job]))
