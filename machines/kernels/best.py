"""The best response to a book, found without quoting the machines that cannot win.

Machines are compared by a score that needs no root: q·(P/S)^d for a completion time P, the job's least time q and
the book's scale S, or P itself for a mechanism with no degree. A score only rules machines out, and so may be clamped
to the range of a double. The few that remain are compared by their quotes.
"""

import numpy as np

from machines.arrays import Floats, Ints, Records
from machines.kernels import formulas
from machines.kernels.book import Book
from machines.kernels.formulas import AFJMS2, LONGEST, MAKESPAN, Policy
from machines.kernels.jit import inline, inner, kernel
from machines.kernels.quotes import terms
from machines.kernels.weights import key_class

LEAST_GAIN = 1e-12  # an owner moves only for a relative gain above this
TIE = 1e-13  # quotes this close are equally good, and the lowest machine wins
_MARGIN = 1 + 1e-9  # a score rules out only what loses by more than rounding
_BLOCK = 32


@inline
def _scores(policy: Policy, inverse_scale: float, time: float, base: float, stretch: float) -> tuple[float, float]:
    """A number that is at most the score, and one that is safely above it."""
    if policy.degree == 1:
        return base, base * _MARGIN
    scaled = formulas.power(base * inverse_scale, policy.degree)
    return time * stretch * min(scaled, 1e150), time * max(stretch * max(scaled, 1e-290), 1e-150) * _MARGIN


@inline
def _bound(policy: Policy, time: float, weight: float) -> float:
    """The least score of a job on a machine of this weight."""
    return policy.factor * time + weight if policy.degree == 1 else time * weight


@inline
def _class_of(book: Book, job: int, time: float, least: float) -> int:
    if len(book.weights) == 1:
        return 0
    band, key = formulas.order_key(book.policy.kind, time, time / least, job)
    return key_class(book, band, key)


@inline
def _too_slow(book: Book, time: float, least: float, ceiling: float) -> bool:
    """For a mechanism with an order, whether a job of this time would be refused, or lose even if it came first."""
    policy = book.policy
    score = _scores(policy, book.inverse_scale, time, policy.factor * time, 1.0)[0]
    return score > ceiling or time / least > policy.max_ratio


@inner
def _lightest(weights: Floats) -> float:
    """The least weight. None is negative, so they compare as their bits do, which the processor does many at a time."""
    bits = np.int64(2**63 - 1)
    for index in range(len(weights)):
        bits = min(bits, np.float64(weights[index]).view(np.int64))
    return np.int64(bits).view(np.float64)


@inner
def _next_hopeful(policy: Policy, row: Floats, weights: Floats, machine: int, floor: float, ceiling: float) -> int:
    """The first machine from this one on that its weight does not rule out. Whole blocks are tested at once.

    The job's `row` is seldom in the processor's cache, so it is read only where a time of `floor` could win.
    """
    while machine < len(row):
        if machine % _BLOCK == 0 and machine + _BLOCK <= len(row):
            hopeful = 0
            for index in range(np.uint64(machine), np.uint64(machine + _BLOCK)):
                hopeful += _bound(policy, floor, weights[index]) <= ceiling
            if hopeful:
                hopeful = 0
                for index in range(np.uint64(machine), np.uint64(machine + _BLOCK)):
                    hopeful += _bound(policy, row[index], weights[index]) <= ceiling
            if hopeful == 0:
                machine += _BLOCK
                continue
        if _bound(policy, row[machine], weights[machine]) <= ceiling:
            break
        machine += 1
    return machine


@inline
def _next_by_class(book: Book, row: Floats, machine: int, ceiling: float) -> int:
    """The same for LongestFirst, under which a slower machine may be better, and so each has its own class."""
    while machine < len(row) and row[machine] + book.weights[key_class(book, 0, row[machine]), machine] > ceiling:
        machine += 1
    return machine


@inner
def _winner(policy: Policy, offers: Records, ceiling: float, epsilon: float) -> tuple[int, float]:
    """The best of the offers that gain on the first, which is the owner's own machine."""
    lowest = np.inf
    for index in range(len(offers)):
        offer = offers[index]
        kept = index == 0 or offer.score <= ceiling
        offer.base = formulas.completion(policy, offer.base, offer.stretch, offer.ratio) if kept else np.inf
        lowest = min(lowest, offer.base)
    goal, target, expected = offers[0].base * (1.0 - max(epsilon, LEAST_GAIN)), -1, np.nan
    for offer in offers[1:]:
        if offer.base < goal and offer.base <= lowest * (1 + TIE) and (target < 0 or offer.machine < target):
            target, expected = offer.machine, offer.base
    return target, expected


@inline
def _consider(book: Book, job: int, machine: int, time: float, index: int) -> float:
    """Write a machine's offer at `index`, and return a number safely above its score."""
    offer, row = book.offers[index], book.jobs[job]
    offer.machine, offer.ratio = machine, time / row.least
    offer.base, offer.stretch = terms(book, job, machine, time, offer.ratio, machine == row.machine)
    offer.score, above = _scores(book.policy, book.inverse_scale, time, offer.base, offer.stretch)
    return above


@kernel
def best_response(book: Book, job: int, here: int, epsilon: float) -> tuple[int, float]:
    """The best machine for a job that is really on `here`, and its quote; -1 if none gains more than `epsilon`.

    It considers its own machine, then the one on which an old book lists it (where no bound holds), then its shortlist
    until no slower machine can win, and only then all the others.
    """
    policy, entry, near, row = book.policy, book.jobs[job], book.near[job], book.times[job]
    listed, least, ordered = entry.machine, entry.least, policy.kind > MAKESPAN
    ceiling, found, scanned = np.inf, 0, -1
    step, rank, lightest = -2, 0, book.tree[1].weight
    while True:
        step += 1
        if found == 0:
            time, machine = entry.time if listed == here else row[here], here
            step -= listed != here and listed >= 0
        elif step < 0:
            time, machine = entry.time, listed
        else:
            if step < len(near):
                time, machine = near[step].time, int(near[step].machine)
                if time == np.inf or (ordered and _too_slow(book, time, least, ceiling)):
                    break
                own = _class_of(book, job, time, least)
                # Under the other orders, a slower machine never has less ahead of the job than this class has.
                if own > rank and policy.kind != LONGEST and policy.kind != AFJMS2:
                    rank, lightest = own, _lightest(book.weights[own])
                if _bound(policy, time, lightest) > ceiling:
                    break
            else:
                if len(near) == len(row):
                    break
                floor = near[len(near) - 1].time
                if policy.kind == LONGEST:
                    scanned = _next_by_class(book, row, scanned + 1, ceiling)
                else:
                    scanned = _next_hopeful(policy, row, book.weights[rank], scanned + 1, floor, ceiling)
                if scanned == len(row):
                    break
                time, machine = row[scanned], scanned
                if not floor <= time < np.inf or (ordered and _too_slow(book, time, least, ceiling)):
                    continue
                own = _class_of(book, job, time, least)
            if _bound(policy, time, book.weights[own, machine]) > ceiling:
                continue
            if machine == here or machine == listed:  # noqa: SIM109
                continue
        if found == 0 or book.machines[machine].up:
            above = _consider(book, job, machine, time, found)
            if book.offers[found].score <= ceiling:
                found, ceiling = found + 1, min(ceiling, above)
    return _winner(policy, book.offers[:found], ceiling, epsilon) if found > 1 else (-1, np.nan)


@inline
def surely_stays(book: Book, job: int, here: int) -> bool:
    """A test by weights alone that spares most calls of `best_response` once play has calmed down.

    For a mechanism with no order, the bound that a job's own machine's weight gives is at least the job's score.
    """
    policy, entry, own = book.policy, book.jobs[job], book.weights[0, here]
    if policy.kind > MAKESPAN or entry.machine != here or not 1e-150 < own < 1e89:
        return False
    ceiling, lightest = (own if policy.degree == 1 else entry.time * own) * _MARGIN, book.tree[1].weight
    for step in range(book.near.shape[1]):
        other = book.near[job, step]
        if _bound(policy, other.time, lightest) > ceiling:
            return True
        if (other.machine != here) & (_bound(policy, other.time, book.weights[0, other.machine]) <= ceiling):
            return False
    return book.near.shape[1] == len(book.machines)


@kernel
def first_gainer(book: Book, truth: Book, jobs: Ints, first: int, epsilon: float) -> int:
    """An index into `jobs` of one that sees a gain in `book`, trying from `first` round; -1 if there is none."""
    for step in range(len(jobs)):
        index = first + step - (len(jobs) if first + step >= len(jobs) else 0)
        here = truth.jobs[jobs[index]].machine
        if here < 0 or surely_stays(book, jobs[index], here):
            continue
        if best_response(book, jobs[index], here, epsilon)[0] >= 0:
            return index
    return -1
