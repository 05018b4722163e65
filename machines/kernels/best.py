"""The best response to a book, found without quoting the machines that cannot win.

Machines are compared by a score that needs no root: q·(P/S)^d for a completion time P, the job's least time q and
the book's scale S, or P itself for a mechanism with no degree. A score only rules machines out, and so may be clamped
to the range of a double. The few that remain are compared by their quotes.
"""

import numpy as np

from machines.arrays import Floats, Ints, Records
from machines.kernels import formulas
from machines.kernels.book import Book, queue
from machines.kernels.formulas import ACOORD, AFJMS2, EQUI, LONGEST, MAKESPAN, Policy
from machines.kernels.jit import inline, inner, kernel
from machines.kernels.quotes import terms

LEAST_GAIN = 1e-12  # an owner moves only for a relative gain above this
TIE = 1e-13  # quotes this close are equally good, and the lowest machine wins
_MARGIN = 1 + 1e-9  # a score rules out only what loses by more than rounding
_BLOCK = 32
_ONE = 1023 << 52  # the bits of 1.0


@inline
def _scores(policy: Policy, inverse_scale: float, time: float, base: float, stretch: float) -> tuple[float, float]:
    """A number that is at most the score, and one that is safely above it."""
    if policy.degree == 1:
        return base, base * _MARGIN
    scaled = formulas.power(base * inverse_scale, policy.degree)
    return time * stretch * min(scaled, 1e150), time * max(stretch * max(scaled, 1e-290), 1e-150) * _MARGIN


@inline
def _bound(policy: Policy, time: float, weight: float) -> float:
    """The least score of a job that would come last on a machine of this weight."""
    return time + weight if policy.degree == 1 else time * weight


@inner
def _none_slower_wins(policy: Policy, root: Records, job: int, time: float, ratio: float, ceiling: float) -> bool:
    """For a mechanism with an order, whether every machine on which the job takes `time` or more must lose."""
    if ratio > policy.max_ratio or (policy.degree == 1 and time * policy.factor > ceiling):
        return True
    if policy.kind == ACOORD or policy.kind == LONGEST or policy.kind == AFJMS2:
        return False
    if formulas.order_key(policy.kind, time, ratio, job)[1] > root["last_key"]:
        return _bound(policy, time, float(root["weight"])) > ceiling
    return policy.kind == EQUI and time + root["weight"] * time / root["last_key"] > ceiling


@inline
def _too_far_back(book: Book, job: int, machine: int, time: float, least: float, ceiling: float) -> bool:
    """Whether one probe of a machine's order shows too much load ahead of the job. It spares most searches."""
    policy, slots = book.policy, queue(book, machine)
    if len(slots) == 0 or policy.kind == AFJMS2:
        return False
    key = formulas.order_key(policy.kind, time, time / least, job)[1]
    if policy.kind != ACOORD and policy.kind != LONGEST:
        return key > slots[len(slots) - 1].key and _bound(policy, time, book.weights[machine]) > ceiling
    enough = ceiling - time  # the load ahead that would lose; a guess is enough to aim the probe
    if policy.kind == ACOORD:
        bits = np.int64((np.float64(ceiling / time).view(np.int64) - _ONE) * (1 / policy.degree)) + _ONE
        enough = 1.12 * np.int64(bits).view(np.float64) / book.inverse_scale
    slot = slots[int(max(0.0, min(len(slots) - 1.0, len(slots) * enough / book.machines[machine].load + 1)))]
    score = _scores(policy, book.inverse_scale, time, slot.ahead + slot.work + time, 1.0)[0]
    return (slot.key < key) & (score > ceiling)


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
    step = -2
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
                if time == np.inf or (not ordered and _bound(policy, time, book.tree[1].weight) > ceiling):
                    break
                if ordered and _none_slower_wins(policy, book.tree[1], job, time, time / least, ceiling):
                    break
            else:
                if len(near) == len(row):
                    break
                floor, scanned = near[len(near) - 1].time, scanned + 1
                if not ordered:
                    scanned = _next_hopeful(policy, row, book.weights, scanned, floor, ceiling)
                if scanned == len(row):
                    break
                time, machine = row[scanned], scanned
                if not floor <= time < np.inf or (policy.kind == AFJMS2 and time * policy.factor > ceiling):
                    continue
            if ordered:
                if _too_far_back(book, job, machine, time, least, ceiling):
                    continue
            elif _bound(policy, time, book.weights[machine]) > ceiling:
                continue
            if machine == here or machine == listed or time / least > policy.max_ratio:  # noqa: SIM109
                continue
        if found == 0 or book.machines[machine].up:
            above = _consider(book, job, machine, time, found)
            if book.offers[found].score <= ceiling:
                found, ceiling = found + 1, min(ceiling, above)
    return _winner(policy, book.offers[:found], ceiling, epsilon) if found > 1 else (-1, np.nan)


@kernel
def first_gainer(book: Book, truth: Book, jobs: Ints, first: int, epsilon: float) -> int:
    """An index into `jobs` of one that sees a gain in `book`, trying from `first` round; -1 if there is none."""
    for step in range(len(jobs)):
        index = first + step - (len(jobs) if first + step >= len(jobs) else 0)
        here = truth.jobs[jobs[index]].machine
        if here >= 0 and best_response(book, jobs[index], here, epsilon)[0] >= 0:
            return index
    return -1
