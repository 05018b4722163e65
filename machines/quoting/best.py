"""The best response among all machines in `settle`, found without quoting those that cannot win.

Machines are compared by a score that needs no root: q·(P/S)^d for a completion time P, the job's least time q and
the scale S, or P itself for a mechanism with no degree. A score only rules machines out, and so may be clamped to the
range of a double. The few candidates that remain are compared by their quotes.
"""

from typing import Annotated

import numpy as np

from machines.arrays import Floats, Records
from machines.compiler import Struct, inline, kernel
from machines.instance.lookup import row_of, time_of
from machines.mechanisms.policy import Policy
from machines.mechanisms.powers import completion, power
from machines.mechanisms.traits import IN_BANDS, LONGEST_FIRST
from machines.quoting.floors import class_of
from machines.quoting.listings import NONE
from machines.quoting.offers import Offers
from machines.quoting.queues import Queues, focus
from machines.quoting.quotes import accepts, terms
from machines.tolerances import MARGIN, goal_for

_BLOCK = 32
# A machine with its score, and the terms of its quote. NumPy has taken the name "base", so that is the `amount`.
_CANDIDATE = np.dtype([("machine", "i8")] + [(name, "f8") for name in ("score", "amount", "stretch", "ratio")])


class Candidates(Struct):
    """The machines that one best response has not ruled out. The first is the owner's own."""

    rows: Annotated[Records, _CANDIDATE]
    count: int
    ceiling: float  # a score that is safely above the best one's

    def __init__(self, room: int) -> None:
        self.rows = np.empty(room, _CANDIDATE)


@inline
def surely_stays(queues: Queues, job: int, here: int) -> bool:
    """A test by floors alone that spares most calls of `gather_best` once few owners can gain.

    For a mechanism with no order, the bound that a job's own machine's floor gives is at least the job's score.
    """
    if queues.updates.is_posted and focus(queues, job, here) > 1:
        return False
    policy = queues.policy
    entry = queues.jobs[job]
    own = queues.pruning.floors[0, here]
    if policy.ordered or entry.machine != here or not 1e-150 < own < 1e89:
        return False
    ceiling = (own if policy.degree == 1 else entry.time * own) * MARGIN
    lowest = queues.tree[1].floor
    for step in range(queues.pruning.near.shape[1]):
        other = queues.pruning.near[job, step]
        if _bound(policy, other.time, lowest) > ceiling:
            return True
        # With `&` both sides are evaluated, which saves a branch that the processor could not predict.
        if (other.machine != here) & (_bound(policy, other.time, queues.pruning.floors[0, other.machine]) <= ceiling):
            return False
    return queues.pruning.near.shape[1] == len(queues.machines)


@kernel
def gather_best(queues: Queues, found: Candidates, offers: Offers, job: int, here: int, epsilon: float) -> None:
    """Collect the offers that gain more than `epsilon` and may be the best, for a job that is really on `here`."""
    entry = queues.jobs[job]
    found.count = 0
    found.ceiling = np.inf
    if queues.updates.is_posted:
        focus(queues, job, here)
    _consider(queues, found, job, here, entry.time if entry.machine == here else time_of(queues.times, job, here))
    if queues.updates.is_posted:
        _consider_listings(queues, found, job, here)
    elif entry.machine != here and entry.machine >= 0 and queues.machines[entry.machine].up:
        # A stale board still lists the job on the machine that it has left, so that machine's floor does not apply.
        _consider(queues, found, job, entry.machine, entry.time)
    rank = _search_shortlist(queues, found, job, here)
    if rank >= 0 and queues.pruning.near.shape[1] < len(queues.machines):
        _search_rest(queues, found, job, here, rank)
    offers.count = 0
    offers.slack = 0.0
    if found.count > 1:
        _offer_candidates(queues, found, offers, epsilon)


@kernel
def _consider_listings(board: Queues, found: Candidates, job: int, here: int) -> None:
    """The other entries that list the job. If one is tried again as if it did not, its quote can only be higher."""
    index = board.updates.listings.first_of_job[job]
    while index != NONE:
        machine = board.updates.listings.rows[index].machine
        index = board.updates.listings.rows[index].of_job
        if machine != here:
            focus(board, job, machine)
            _consider(board, found, job, machine, board.jobs[job].time)


@inline
def _scores(queues: Queues, time: float, base: float, stretch: float) -> tuple[float, float]:
    """A number that is at most the score, and one that is safely above it."""
    if queues.policy.degree == 1:
        return base, base * MARGIN
    scaled = power(base * queues.pruning.inverse_scale, queues.policy.degree)
    return time * stretch * min(scaled, 1e150), time * max(stretch * max(scaled, 1e-290), 1e-150) * MARGIN


@inline
def _bound(policy: Policy, time: float, floor: float) -> float:
    """The least score of a job on a machine of this floor."""
    return policy.factor * time + floor if policy.degree == 1 else time * floor


@kernel
def _consider(queues: Queues, found: Candidates, job: int, machine: int, time: float) -> None:
    """Score a machine, and keep it as a candidate unless one is surely better."""
    candidate = found.rows[found.count]
    candidate.machine = machine
    candidate.ratio = time / queues.jobs[job].least
    candidate.amount, candidate.stretch = terms(queues, job, machine, time, candidate.ratio)
    candidate.score, above = _scores(queues, time, candidate.amount, candidate.stretch)
    if candidate.score <= found.ceiling:
        found.count = found.count + 1
        found.ceiling = min(found.ceiling, above)


@inline
def _try(queues: Queues, found: Candidates, job: int, here: int, machine: int, time: float, rank: int) -> None:
    """Consider another machine, unless its floor for the job's class `rank` rules it out."""
    may_win = _bound(queues.policy, time, queues.pruning.floors[rank, machine]) <= found.ceiling
    if may_win and machine != here and machine != queues.jobs[job].machine and queues.machines[machine].up:
        _consider(queues, found, job, machine, time)


@kernel
def _class_unless_slow(queues: Queues, found: Candidates, job: int, time: float) -> int:
    """Under an order, the job's class on a machine; -1 if it would be refused, or lose even if it came first."""
    if not accepts(queues, job, time) or _scores(queues, time, queues.policy.factor * time, 1.0)[0] > found.ceiling:
        return -1
    return class_of(queues, job, time, time / queues.jobs[job].least)


@inline
def _search_shortlist(queues: Queues, found: Candidates, job: int, here: int) -> int:
    """Try the job's fastest machines until no slower one can win, and then return -1.

    If they run out first, return a class whose floors hold for all slower machines.
    """
    policy = queues.policy
    least_class = 0
    lowest = queues.tree[1].floor
    class_rises_with_time = policy.order != LONGEST_FIRST and policy.order != IN_BANDS
    for step in range(queues.pruning.near.shape[1]):
        time = queues.pruning.near[job, step].time
        machine = queues.pruning.near[job, step].machine
        rank = _class_unless_slow(queues, found, job, time) if policy.ordered else 0
        if rank > least_class and class_rises_with_time:
            least_class = rank
            lowest = _lowest(queues.pruning.floors[rank])
        if rank < 0 or time == np.inf or _bound(policy, time, lowest) > found.ceiling:
            return -1
        _try(queues, found, job, here, machine, time, rank)
    return least_class


@kernel
def _search_rest(queues: Queues, found: Candidates, job: int, here: int, least_class: int) -> None:
    """Try the machines that are not on the shortlist. None has a lower floor for the job than in `least_class`."""
    policy = queues.policy
    row = row_of(queues.times, job)
    floors = queues.pruning.floors[least_class]
    fastest = queues.pruning.near[job, queues.pruning.near.shape[1] - 1].time
    for first in range(0, len(row), _BLOCK):
        if first + _BLOCK <= len(row) and not _block_may_win(policy, row, floors, first, fastest, found.ceiling):
            continue
        for machine in range(first, min(first + _BLOCK, len(row))):
            time = row[machine]
            if _bound(policy, time, floors[machine]) <= found.ceiling and fastest <= time < np.inf:
                rank = _class_unless_slow(queues, found, job, time) if policy.ordered else 0
                if rank >= 0:
                    _try(queues, found, job, here, machine, time, rank)


@inline
def _block_may_win(policy: Policy, row: Floats, floors: Floats, first: int, fastest: float, ceiling: float) -> bool:
    """Whether any machine of a block may be the best for a job.

    The job's `row` is seldom in the processor's cache, so it is read only if a time of `fastest` could win.
    """
    winners = 0  # The loops count, and do not stop at the first, so that the compiler can vectorise them.
    for index in range(first, first + _BLOCK):
        if _bound(policy, fastest, floors[index]) <= ceiling:
            winners += 1
    if winners == 0:
        return False
    winners = 0
    for index in range(first, first + _BLOCK):
        if _bound(policy, row[index], floors[index]) <= ceiling:
            winners += 1
    return winners > 0


@kernel
def _lowest(floors: Floats) -> float:
    """The least floor. None is negative, so they compare as their bits do, which the processor does many at a time."""
    bits = np.int64(2**63 - 1)
    for index in range(len(floors)):
        bits = min(bits, np.float64(floors[index]).view(np.int64))
    return np.int64(bits).view(np.float64)


@inline
def _offer_candidates(queues: Queues, found: Candidates, offers: Offers, epsilon: float) -> None:
    """Quote the candidates that are left, and offer those that gain on the first, which is the owner's own machine."""
    own = found.rows[0]
    goal = goal_for(completion(queues.policy, own.amount, own.stretch, own.ratio), epsilon, 0.0)
    for one in found.rows[1 : found.count]:
        quote = completion(queues.policy, one.amount, one.stretch, one.ratio) if one.score <= found.ceiling else np.inf
        if quote < goal:
            offers.machines[offers.count] = one.machine
            offers.quotes[offers.count] = quote
            offers.count += 1
