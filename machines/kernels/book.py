"""The book: which jobs are on which machine, kept so that a quote is cheap.

Each machine's jobs lie sorted in one stretch of `slots`. All that is known of a machine is rebuilt from that stretch
whenever it changes, so a quote depends on the machine's jobs and never on its past.
"""

from typing import NamedTuple

import numpy as np

from machines.arrays import Floats, Ints, Records
from machines.kernels import formulas
from machines.kernels.formulas import AFJMS2, BALANCE, BCOORD, CCOORD, DCOORD, MAKESPAN, Policy
from machines.kernels.jit import inline, inner, kernel, macro

JOB = np.dtype([("machine", "i8"), ("work", "f8"), ("least", "f8")])
MACHINE = np.dtype([("start", "i8"), ("count", "i8"), ("room", "i8"), ("stamp", "i8"), ("load", "f8"), ("up", "i8")])
# A node of a binary tree over the machines. The root, node 1, speaks for all of them.
NODE = np.dtype([("latest", "f8"), ("load", "f8"), ("weight", "f8"), ("last_key", "f8"), ("potential", "f8")])

# How much a book keeps up to date.
QUOTES, LATEST, POTENTIAL = range(3)


class Book(NamedTuple):
    policy: Policy
    keeps: int
    inverse_scale: float  # 1/S, for a typical load S
    times: Floats
    near: Records
    jobs: Records
    machines: Records
    slots: Records  # the last one is scratch space
    sums: Floats  # CCOORD's h_k/L^k, a row per machine
    weights: Floats  # what `_weight` gives, a number per machine
    tree: Records
    offers: Floats  # scratch space: rows of (machine, quote)


def empty_book(policy: Policy, keeps: int, scale: float, times: Floats, least: Floats, near: Records) -> Book:
    count, width = times.shape
    jobs, machines = np.zeros(count, JOB), np.zeros(width, MACHINE)
    jobs["machine"], jobs["least"], machines["up"] = -1, least, 1
    slots = np.empty(3 * count + 4 * width + 1, formulas.SLOT)
    sums, tree, offers = np.zeros((width, policy.degree + 2)), np.zeros(2 * width, NODE), np.empty((2 * width + 2, 2))
    return Book(policy, keeps, 1 / scale, times, near, jobs, machines, slots, sums, np.zeros(width), tree, offers)


@macro
def queue(book: Book, machine: int) -> Records:
    state = book.machines[machine]
    return book.slots[state.start : state.start + state.count]


@inline
def position(book: Book, machine: int, band: int, key: float, job: int) -> int:
    """How many of a machine's jobs come before this one. The search has no branch to mispredict."""
    state = book.machines[machine]
    base, size = state.start, state.count
    if size == 0:
        return 0
    while size > 1:
        half = size >> 1
        base += half * formulas.precedes(book.slots[np.uint64(base + half - 1)], band, key, job)
        size -= half
    return base + formulas.precedes(book.slots[np.uint64(base)], band, key, job) - state.start


@inline
def load_ahead(book: Book, machine: int, place: int, band: int) -> float:
    if place == 0:
        return 0.0
    before = book.slots[book.machines[machine].start + place - 1]
    return before.ahead + before.work if before.band == band else 0.0


@inline
def _weight(book: Book, machine: int) -> float:
    """What bounds the quote P of a job with time w and least time q that would come last on this machine.

    For a mechanism with a degree, q·(P/S)^d ≥ w·weight. For the others, P ≥ w + weight.
    """
    policy, load = book.policy, book.machines[machine].load
    if not book.machines[machine].up:
        return np.inf
    if policy.degree == 1:
        return 0.0 if policy.kind == AFJMS2 else load
    factor = 0.0
    if policy.kind == DCOORD:
        factor = float(policy.degree)
    elif policy.kind == BALANCE:
        factor = policy.degree + 1.0
    elif policy.kind == BCOORD:
        factor = 1.0
    elif policy.kind == CCOORD:
        factor = formulas.power(policy.factor, policy.degree) * book.sums[machine, policy.degree]
    return factor * min(formulas.power(load * book.inverse_scale, policy.degree), 1e90)


@inner
def _climb(book: Book, machine: int) -> None:
    node = (len(book.machines) + machine) >> 1
    while node:
        parent, left, right = book.tree[node], book.tree[2 * node], book.tree[2 * node + 1]
        parent.latest, parent.load = max(left.latest, right.latest), max(left.load, right.load)
        parent.weight, parent.last_key = min(left.weight, right.weight), max(left.last_key, right.last_key)
        if book.keeps == POTENTIAL:
            parent.potential = formulas.log_add(left.potential, right.potential)
        node >>= 1


@inner
def _rebuild(book: Book, machine: int) -> None:
    state, slots, sums = book.machines[machine], queue(book, machine), book.sums[machine]
    state.load = formulas.survey(book.policy, slots, sums)
    state.stamp += 1
    leaf = book.tree[len(book.machines) + machine]
    leaf.load = state.load
    leaf.weight = book.weights[machine] = _weight(book, machine)
    leaf.last_key = slots[state.count - 1].key if state.count else -np.inf
    if book.keeps >= LATEST:
        leaf.latest = formulas.latest(book.policy, slots, state.load, sums)
    if book.keeps == POTENTIAL:
        leaf.potential = formulas.log_potential(book.policy, slots, state.load, sums)
    _climb(book, machine)


@inner
def _make_room(book: Book) -> None:
    """Lay the stretches out again, each with room to double."""
    end = 0
    for state in book.machines:
        for place in range(state.count):
            book.slots[end + place] = book.slots[state.start + place]
        state.start = end
        end += state.count
    end = len(book.slots) - 1
    for machine in range(len(book.machines) - 1, -1, -1):
        state = book.machines[machine]
        state.room = 2 * state.count + len(book.jobs) // len(book.machines) + 4
        end -= state.room
        for place in range(state.count - 1, -1, -1):
            book.slots[end + place] = book.slots[state.start + place]
        state.start = end
        state.stamp += 1


@kernel
def fill(book: Book, assignment: Ints) -> None:
    """Put the jobs into an empty book. A job at -1 stays out."""
    for machine in assignment:
        if machine >= 0:
            book.machines[machine].room += 1
    end = 0
    for state in book.machines:
        state.start = end
        end += state.room
    for job in range(len(assignment)):
        if assignment[job] >= 0:
            state, row = book.machines[assignment[job]], book.jobs[job]
            row.machine, row.work = assignment[job], book.times[job, assignment[job]]
            slot = book.slots[state.start + state.count]
            formulas.fill_slot(book.policy.kind, slot, job, row.work, row.work / row.least)
            state.count += 1
    _make_room(book)
    for machine in range(len(book.machines)):
        formulas.sort_slots(queue(book, machine), book.slots[-1:])
        _rebuild(book, machine)


@inline
def _own_place(book: Book, job: int) -> int:
    row = book.jobs[job]
    ratio = book.times[job, row.machine] / row.least
    band, key = formulas.order_key(book.policy.kind, row.work, ratio, job)
    return position(book, row.machine, band, key, job)


@kernel
def relocate(book: Book, job: int, target: int, fraction: float) -> None:
    """Take a job from where it is and put `fraction` of it on `target`. Either place may be -1, for none."""
    row = book.jobs[job]
    if row.machine >= 0:
        slots = queue(book, row.machine)
        for place in range(np.uint64(_own_place(book, job) + 1), np.uint64(len(slots))):
            slots[place - np.uint64(1)] = slots[place]
        book.machines[row.machine].count -= 1
        _rebuild(book, row.machine)
    row.machine = target
    if target >= 0:
        state = book.machines[target]
        if state.count == state.room:
            _make_room(book)
        row.work = book.times[job, target] * fraction
        place = _own_place(book, job)
        state.count += 1
        slots = queue(book, target)
        for hole in range(state.count - 1, place, -1):
            slots[np.uint64(hole)] = slots[np.uint64(hole - 1)]
        formulas.fill_slot(book.policy.kind, slots[place], job, row.work, book.times[job, target] / row.least)
        _rebuild(book, target)


@kernel
def switch(book: Book, machine: int, up: int) -> None:
    book.machines[machine].up = up
    _rebuild(book, machine)


@kernel
def rescale(book: Book, work: Floats) -> None:
    """Give every placed job its remaining `work`. Ratios stay as they are."""
    for machine in range(len(book.machines)):
        slots = queue(book, machine)
        if len(slots):
            for slot in slots:
                book.jobs[slot.job].work = work[slot.job]
                formulas.fill_slot(book.policy.kind, slot, slot.job, work[slot.job], slot.ratio)
            formulas.sort_slots(slots, book.slots[-1:])
            _rebuild(book, machine)


@kernel
def mirror(copy: Book, book: Book) -> None:
    """Bring `copy` up to date with `book`, at the cost of the machines that have changed."""
    count = len(book.machines)
    for machine in range(count):
        if copy.machines[machine].stamp != book.machines[machine].stamp:
            for slot in queue(copy, machine):
                copy.jobs[slot.job].machine = -1
    for machine in range(count):
        state = book.machines[machine]
        if copy.machines[machine].stamp != state.stamp:
            copy.machines[machine] = state
            for place in range(state.start, state.start + state.count):
                copy.slots[place] = book.slots[place]
                copy.jobs[book.slots[place].job] = book.jobs[book.slots[place].job]
            for order in range(book.sums.shape[1]):
                copy.sums[machine, order] = book.sums[machine, order]
            copy.weights[machine] = book.weights[machine]
            copy.tree[count + machine] = book.tree[count + machine]
            _climb(copy, machine)


@inline
def joining_quote(book: Book, job: int, machine: int, work: float, ratio: float) -> float:
    """The completion time of a job that is not on `machine`, if it joined."""
    policy, state = book.policy, book.machines[machine]
    load, ahead, behind, spread = state.load + work, 0.0, 0, 1.0
    if policy.kind > MAKESPAN:
        band, key = formulas.order_key(policy.kind, work, ratio, job)
        place = position(book, machine, band, key, job)
        ahead, behind = load_ahead(book, machine, place, band), state.count - place
    elif policy.kind == CCOORD:
        share, rest, scale = work / load, state.load / load, 1.0
        for order in range(1, policy.degree + 1):
            scale *= rest
            spread = spread * share + book.sums[machine, order] * scale
    return formulas.completion(policy, work, ratio, load, ahead, behind, spread)


@inline
def cost(book: Book, job: int, machine: int, fraction: float) -> float:
    """A job's completion time on `machine`. It counts once, whether or not the book has it there."""
    row, policy = book.jobs[job], book.policy
    if row.machine != machine:
        time = book.times[job, machine]
        return joining_quote(book, job, machine, time * fraction, time / row.least)
    load = book.machines[machine].load
    if policy.kind <= MAKESPAN and book.keeps != QUOTES:  # whole jobs, so the matrix need not be touched
        return formulas.completion(
            policy, row.work, row.work / row.least, load, 0.0, 0, book.sums[machine, policy.degree]
        )
    return formulas.slot_completion(policy, queue(book, machine), _own_place(book, job), load, book.sums[machine])


@inline
def accepts(book: Book, job: int, machine: int) -> bool:
    time = book.times[job, machine]
    return book.machines[machine].up != 0 and time < np.inf and time / book.jobs[job].least <= book.policy.max_ratio


@kernel
def quote(book: Book, job: int, machine: int, fraction: float) -> float:
    return cost(book, job, machine, fraction)


@kernel
def quotes(book: Book, job: int, machines: Ints, fraction: float, out: Floats) -> None:
    """The quote of each of `machines`: infinite where it is down, forbidden or refuses the job."""
    for index in range(len(machines)):
        out[index] = quote(book, job, machines[index], fraction) if accepts(book, job, machines[index]) else np.inf


@kernel
def completion_times(book: Book, out: Floats) -> None:
    for machine in range(len(book.machines)):
        slots, load = queue(book, machine), book.machines[machine].load
        for place in range(len(slots)):
            out[slots[place].job] = formulas.slot_completion(book.policy, slots, place, load, book.sums[machine])


@kernel
def totals(book: Book) -> tuple[float, float, float]:
    """The maximum completion time, the makespan and the potential (NaN if it is not kept)."""
    root = book.tree[1]
    potential = formulas.from_log_potential(book.policy, root.potential) if book.keeps == POTENTIAL else np.nan
    return root.latest, root.load, potential
