"""Offers: the quotes that one owner collects, in any mode. A machine that surely cannot matter is not quoted."""

import numpy as np

from machines.arrays import Floats, Ints
from machines.compiler import Struct, draws, inline, kernel
from machines.instance.lookup import Times, choice, choices, has_row, row_of, time_of
from machines.mechanisms.policy import FORMULA
from machines.mechanisms.powers import power
from machines.mechanisms.roots import take_roots
from machines.mechanisms.traits import LONGEST_FIRST
from machines.quoting.blocks import gaining_by_formula
from machines.quoting.floors import class_of
from machines.quoting.progress import least_part_left, load_now
from machines.quoting.queues import Queues, at_work, focus, job_count
from machines.quoting.quotes import is_open, joining_stretch, quote, quote_terms, wait_for
from machines.tolerances import MARGIN, SAME, TIE

# Which offers matter: all, those that gain, or those that may be the best of these.
ALL, GAINING, BEST = range(3)
EVERY_MACHINE = -1
TIES = ("lowest", "lightest", "random")  # the rules for choosing among equal quotes
LOWEST, LIGHTEST, RANDOM = range(3)
KEEP_ALL = -1  # in place of such a rule: offers that are not the best are wanted too
_FEW = 8  # machines, which are quicker to go through than to screen


class Offers(Struct):
    """Functions that fill it are told how many machines they are `asking`: the first of `asked`, or EVERY_MACHINE."""

    asked: Ints  # by rising index
    machines: Ints
    quotes: Floats
    scratch: Floats
    loads: Floats  # of the offers' machines, where they break ties
    rng: int  # the generator for random ties
    count: int
    cost: float  # of staying
    goal: float  # a quote below this gains
    slack: float  # quotes that differ by less are equal

    def __init__(self, machines: int) -> None:
        self.asked, self.machines = np.empty((2, machines), np.int64)
        self.quotes, self.scratch, self.loads = np.empty((3, machines + 1))


@kernel
def _load_ahead(queues: Queues, job: int, machine: int, work: float, ratio: float) -> float:
    """A load that surely comes before the job, under a mechanism with an order.

    In `live` a machine has since done at most a unit of work in a unit of time. Under longest first, the job that it
    runs may also have become shorter than this one.
    """
    ahead = queues.pruning.ahead[class_of(queues, job, work, ratio), machine]
    if at_work(queues):
        ahead -= abs(queues.time - queues.machines[machine].as_of) + work * (queues.policy.order == LONGEST_FIRST)
    return max(0.0, ahead)


@kernel
def _last_survey_rules_out(queues: Queues, machine: int, work: float, ratio: float, limit: float) -> bool:
    """A polynomial rises with each job's work. So scaling the last survey down gives a quote that is too low."""
    load = least_part_left(queues, machine) * queues.machines[machine].load
    if load == 0:
        return False
    base = queues.policy.factor * (load + work)
    stretch = joining_stretch(queues, machine, load, work)
    return ratio * stretch * power(base / limit, queues.policy.degree) > 1


@inline
def surely_exceeds(queues: Queues, job: int, machine: int, time: float, fraction: float, limit: float) -> bool:
    """Whether a machine that does not list the job surely quotes more than `limit`. It takes no root."""
    policy = queues.policy
    least = queues.jobs[job].least
    work = time * fraction
    room = limit - wait_for(queues, machine)
    if not work < room or policy.opaque:
        return not work < room
    if policy.polynomial and at_work(queues) and _last_survey_rules_out(queues, machine, work, time / least, room):
        return True
    ahead = _load_ahead(queues, job, machine, work, time / least) if policy.ordered else load_now(queues, machine)
    if policy.degree == 1:
        if policy.shares:
            ahead = max(ahead, min(load_now(queues, machine), work))
        return policy.factor * (ahead + work) > room
    return time * policy.lean * power(ahead / room, policy.degree) > least


@kernel
def _screen(queues: Queues, offers: Offers, job: int, row: Floats, limit: float) -> int:
    """Ask only the machines whose load does not rule them out, and count them. Each loop takes several at a time."""
    policy = queues.policy
    shares = offers.quotes
    scores = offers.scratch
    inverse = 1.0 / limit
    exponent = policy.degree
    for machine in range(len(row)):
        shares[machine] = load_now(queues, machine) * inverse
        scores[machine] = row[machine]
    while exponent:
        for machine in range(len(row) if exponent & 1 else 0):
            scores[machine] *= shares[machine]
        exponent >>= 1
        for machine in range(len(row) if exponent else 0):
            shares[machine] *= shares[machine]
    ceiling = queues.jobs[job].least / policy.lean
    listed = queues.jobs[job].machine
    asked = offers.asked
    count = 0
    for machine in range(len(row)):
        if not scores[machine] > ceiling or machine == listed:
            asked[count] = machine
            count += 1
    return count


@kernel
def _ask_own_machines(times: Times, offers: Offers, job: int) -> int:
    """For a job with few machines, those are all that there are to ask. Return how many they are."""
    first, end = choices(times, job)
    for place in range(first, end):
        offers.asked[place - first] = choice(times, job, place)
    return end - first


@kernel
def gather_gaining(
    queues: Queues, offers: Offers, asking: int, job: int, here: int, fraction: float, ties: int
) -> None:
    """Collect the offers of the asked machines that gain, and that may be the best by these `ties`."""
    if queues.updates.is_posted and focus(queues, job, -1) > 1:
        _gather_without_bounds(queues, offers, asking, job, here, fraction)
        return
    limit = offers.goal * MARGIN
    listed = queues.jobs[job].machine
    count = 0
    row = offers.scratch
    if asking == EVERY_MACHINE and not has_row(queues.times, job):
        asking = _ask_own_machines(queues.times, offers, job)
    elif asking == EVERY_MACHINE:
        row = row_of(queues.times, job)
        if queues.policy.source == FORMULA and listed == here:
            offers.count = gaining_by_formula(queues, job, row, fraction, offers.goal, offers.machines, offers.quotes)
            return
        if queues.policy.degree > 1 and not queues.policy.ordered and len(row) > _FEW and 0 < limit < np.inf:
            asking = _screen(queues, offers, job, row, limit)
    everything = asking == EVERY_MACHINE
    unbeaten = np.inf
    for index in range(len(queues.machines) if everything else asking):
        machine = index if everything else offers.asked[index]
        time = row[machine] if everything else time_of(queues.times, job, machine)
        if machine != listed and (
            time * fraction >= unbeaten or surely_exceeds(queues, job, machine, time, fraction, limit)
        ):
            continue
        if machine != here and is_open(queues, job, machine, time):
            offered = quote(queues, job, machine, fraction)
            if offered < offers.goal:
                offers.machines[count] = machine
                offers.quotes[count] = offered
                count += 1
                if ties != KEEP_ALL:
                    limit = min(limit, offered * MARGIN + offers.slack)
                if _wins_later_ties(queues, machine, ties):
                    unbeaten = min(unbeaten, offered)
    offers.count = count


@kernel
def _gather_without_bounds(queues: Queues, offers: Offers, asking: int, job: int, here: int, fraction: float) -> None:
    """The bounds are for a job that joins, so they do not serve one that several entries list."""
    gather_all(queues, offers, asking, job, here, fraction)
    count = 0
    for index in range(offers.count):
        offers.machines[count] = offers.machines[index]
        offers.quotes[count] = offers.quotes[index]
        count += offers.quotes[count] < offers.goal
    offers.count = count


@inline
def _wins_later_ties(queues: Queues, machine: int, ties: int) -> bool:
    return ties == LOWEST or (ties == LIGHTEST and job_count(queues, machine) == 0)


@kernel
def gather_all(queues: Queues, offers: Offers, asking: int, job: int, here: int, fraction: float) -> None:
    """Collect the offers of all asked machines, apart from `here`, that are up and accept the job."""
    if asking == EVERY_MACHINE and not has_row(queues.times, job):
        asking = _ask_own_machines(queues.times, offers, job)
    everything = asking == EVERY_MACHINE
    count = 0
    roots = offers.scratch
    for index in range(len(queues.machines) if everything else asking):
        machine = index if everything else offers.asked[index]
        if machine != here and is_open(queues, job, machine, time_of(queues.times, job, machine)):
            offers.quotes[count], stretch, ratio = quote_terms(queues, job, machine, fraction)
            offers.machines[count] = machine
            roots[count] = ratio * stretch
            count += 1
    if queues.policy.degree > 1:
        take_roots(roots[:count], queues.policy.degree)
    for index in range(count):
        root = roots[index] if queues.policy.degree > 1 else 1.0
        offers.quotes[index] = offers.quotes[index] * root + wait_for(queues, offers.machines[index])
    offers.count = count


@inline
def _wins_tie(offers: Offers, index: int, other: int, ties: int) -> bool:
    if ties == LIGHTEST:
        load = offers.loads[index]
        other_load = offers.loads[other]
        if min(load, other_load) < max(load, other_load) * (1 - SAME) - offers.slack:
            return load < other_load
    return offers.machines[index] < offers.machines[other]


@kernel
def cheapest(offers: Offers, ties: int) -> int:
    """The index of the best offer, or -1 if there is none. `ties` decides among equal ones."""
    lowest = np.inf
    best = -1
    for index in range(offers.count):
        lowest = min(lowest, offers.quotes[index])
    limit = lowest * (1 + TIE) + offers.slack
    for index in range(offers.count):
        if offers.quotes[index] <= limit:
            if best >= 0 and ties == RANDOM and offers.machines[index] != offers.machines[best]:
                return _any_within(offers, limit)
            if best < 0 or _wins_tie(offers, index, best, ties):
                best = index
    return best


@kernel
def _any_within(offers: Offers, limit: float) -> int:
    """One of the offers up to `limit`, at random.

    Each machine gets a hash of its number and one random word, and the least hash wins. The choice thus depends
    neither on the order of the offers, nor on whether a machine is among them twice.
    """
    salt = draws.word(offers.rng)
    least = 2**32
    best = -1
    for index in range(offers.count):
        if offers.quotes[index] <= limit:
            mixed = (salt + offers.machines[index] * 0x61C88647) & 0xFFFFFFFF
            for _ in range(3):
                mixed = ((mixed ^ (mixed >> 16)) * 0x45D9F3B) & 0xFFFFFFFF
            if mixed < least:
                least = mixed
                best = index
    return best
