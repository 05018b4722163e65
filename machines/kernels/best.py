"""The best response to a book, found without quoting the machines that cannot win."""

import numpy as np

from machines.arrays import Floats, Ints
from machines.kernels import formulas
from machines.kernels.book import Book, accepts, cost, joining_quote, load_ahead, position, quote
from machines.kernels.formulas import ACOORD, AFJMS2, BALANCE, LONGEST, MAKESPAN
from machines.kernels.jit import inline, kernel

LEAST_GAIN = 1e-12  # an owner moves only for a relative gain above this
TIE = 1e-13  # quotes this close are equally good, and the lowest machine wins
_MARGIN = 1 + 1e-9  # a bound prunes only what loses by more than rounding
_BLOCK = 32


@inline
def _ceiling(book: Book, least: float, limit: float) -> float:
    """What a machine's bound (see `book._weight`) must not exceed if its quote is to be at most `limit`."""
    if book.policy.degree == 1:
        return limit * _MARGIN
    return least * max(formulas.power(limit * book.inverse_scale, book.policy.degree), 1e-150) * _MARGIN


@inline
def _bound(book: Book, time: float, weight: float) -> float:
    return time + weight if book.policy.degree == 1 else time * weight


@inline
def _none_slower_wins(book: Book, job: int, time: float, least: float, limit: float, ceiling: float) -> bool:
    """Whether every machine on which the job takes `time` or more must lose."""
    kind, root = book.policy.kind, book.tree[1]
    if time * book.policy.factor > limit * _MARGIN or time == np.inf:
        return True
    if kind > MAKESPAN:
        if time / least > book.policy.max_ratio:
            return True
        if kind in (ACOORD, LONGEST, AFJMS2) or formulas.order_key(kind, time, time / least, job)[1] <= root.last_key:
            return False
    return _bound(book, time, root.weight) > ceiling


@inline
def _loses_in_order(book: Book, job: int, machine: int, time: float, least: float, ceiling: float) -> bool:
    """Whether the load ahead of the job rules a machine out. It takes no root."""
    policy, state = book.policy, book.machines[machine]
    band, key = formulas.order_key(policy.kind, time, time / least, job)
    if state.count == 0:
        return False
    if policy.kind != AFJMS2 and policy.kind != ACOORD and key > book.slots[state.start + state.count - 1].key:
        return _bound(book, time, book.weights[machine]) > ceiling
    ahead = load_ahead(book, machine, position(book, machine, band, key, job), band)
    if policy.degree == 1:
        return policy.factor * (ahead + time) > ceiling
    weight = min(formulas.power(ahead * book.inverse_scale, policy.degree), 1e90)
    return time * weight * (policy.degree + 1 if policy.kind == BALANCE else 1) > ceiling


@inline
def _next_hopeful(book: Book, row: Floats, machine: int, ceiling: float) -> int:
    """The first machine from this one on that its bound does not rule out. Whole blocks are tested at once."""
    weights, count = book.weights, len(row)
    while machine < count:
        if machine % _BLOCK == 0 and machine + _BLOCK <= count:
            hopeful = 0
            for index in range(np.uint64(machine), np.uint64(machine + _BLOCK)):
                hopeful += _bound(book, row[index], weights[index]) <= ceiling
            if hopeful == 0:
                machine += _BLOCK
                continue
        if _bound(book, row[machine], weights[machine]) <= ceiling:
            break
        machine += 1
    return machine


@kernel
def best_response(book: Book, job: int, here: int, epsilon: float) -> tuple[int, float]:
    """The best machine for a job that is really on `here`, and its quote; -1 if none gains more than `epsilon`."""
    least, listed = book.jobs[job].least, book.jobs[job].machine
    goal = cost(book, job, here, 1.0) * (1.0 - max(epsilon, LEAST_GAIN))
    limit, found, offers = goal, 0, book.offers
    if listed != here and listed >= 0 and accepts(book, job, listed):  # an old book: no bound holds there
        offers[0, 0], offers[0, 1], found = listed, quote(book, job, listed, 1.0), 1
        limit = min(limit, offers[0, 1])
    ceiling = _ceiling(book, least, limit)
    near, row, ordered = book.near[job], book.times[job], book.policy.kind > MAKESPAN
    step, scanned = 0, -1
    while True:
        if step < len(near):
            time, machine = near[step].time, np.int64(near[step].machine)
            step += 1
            if _none_slower_wins(book, job, time, least, limit, ceiling):
                break
            if not ordered and _bound(book, time, book.weights[machine]) > ceiling:
                continue
        else:
            if len(near) == len(row):
                break
            scanned = scanned + 1 if ordered else _next_hopeful(book, row, scanned + 1, ceiling)
            if scanned == len(row):
                break
            time, machine = row[scanned], np.int64(scanned)
            if time < near[step - 1].time or time * book.policy.factor > limit * _MARGIN:
                continue
        if machine in (here, listed) or (ordered and _loses_in_order(book, job, machine, time, least, ceiling)):
            continue
        if book.machines[machine].up and time < np.inf and time / least <= book.policy.max_ratio:
            offer = joining_quote(book, job, machine, time, time / least)  # type: ignore[arg-type]
            offers[found, 0], offers[found, 1] = machine, offer
            found += 1
            if offer < limit:
                limit, ceiling = offer, _ceiling(book, least, offer)
    target, expected = -1, np.nan
    for index in range(found):
        offer = offers[index, 1]
        if offer < goal and offer <= limit * (1 + TIE) and (target < 0 or offers[index, 0] < target):
            target, expected = int(offers[index, 0]), offer
    return target, expected


@kernel
def first_gainer(book: Book, truth: Book, jobs: Ints, first: int, epsilon: float) -> int:
    """An index into `jobs` of one that sees a gain in `book`, trying from `first` round; -1 if there is none."""
    for step in range(len(jobs)):
        index = first + step - (len(jobs) if first + step >= len(jobs) else 0)
        here = truth.jobs[jobs[index]].machine
        if here >= 0 and best_response(book, jobs[index], here, epsilon)[0] >= 0:
            return index
    return -1
