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

JOB = np.dtype([("machine", "i8"), ("time", "f8"), ("work", "f8"), ("least", "f8")])
MACHINE = np.dtype([("start", "i8"), ("count", "i8"), ("room", "i8"), ("stamp", "i8"), ("load", "f8"), ("up", "i8")])
# A node of a binary tree over the machines. The root, node 1, speaks for all of them.
NODE = np.dtype([("latest", "f8"), ("load", "f8"), ("weight", "f8"), ("last_key", "f8"), ("potential", "f8")])
OFFER = np.dtype([("machine", "i8"), ("score", "f8"), ("base", "f8"), ("stretch", "f8"), ("ratio", "f8")])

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
    offers: Records  # scratch space for a best response


def empty_book(policy: Policy, keeps: int, scale: float, times: Floats, least: Floats, near: Records) -> Book:
    count, width = times.shape
    jobs, machines = np.zeros(count, JOB), np.zeros(width, MACHINE)
    jobs["machine"], jobs["least"], machines["up"] = -1, least, 1
    slots = np.empty(3 * count + 4 * width + 1, formulas.SLOT)
    sums, tree, offers = np.zeros((width, policy.degree + 2)), np.zeros(2 * width, NODE), np.empty(2 * width + 2, OFFER)
    return Book(policy, keeps, 1 / scale, times, near, jobs, machines, slots, sums, np.zeros(width), tree, offers)


@macro
def queue(book: Book, machine: int) -> Records:
    state = book.machines[machine]
    return book.slots[state.start : state.start + state.count]


@inner
def _position(slots: Records, band: int, key: float, job: int) -> int:
    """How many of a machine's jobs come before this one. The search has no branch to mispredict."""
    base, size = 0, len(slots)
    if size == 0:
        return 0
    while size > 1:
        half = size >> 1
        base += half * formulas.precedes(slots[np.uint64(base + half - 1)], band, key, job)
        size -= half
    return base + formulas.precedes(slots[np.uint64(base)], band, key, job)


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
def _climb(tree: Records, machine: int, keeps: int) -> None:
    node = (len(tree) // 2 + machine) >> 1
    while node:
        parent, left, right = tree[node], tree[2 * node], tree[2 * node + 1]
        parent.latest, parent.load = max(left.latest, right.latest), max(left.load, right.load)
        parent.weight, parent.last_key = min(left.weight, right.weight), max(left.last_key, right.last_key)
        if keeps == POTENTIAL:
            parent.potential = formulas.log_add(left.potential, right.potential)
        node >>= 1


@inner
def _rebuild(book: Book, machine: int) -> None:
    state, slots, sums = book.machines[machine], queue(book, machine), book.sums[machine]
    state.load, slowest = formulas.survey(book.policy, slots, sums)
    state.stamp += 1
    leaf = book.tree[len(book.machines) + machine]
    leaf.load = state.load
    leaf.weight = book.weights[machine] = _weight(book, machine)
    leaf.last_key = slots[state.count - 1].key if state.count else -np.inf
    if book.keeps >= LATEST:
        leaf.latest = formulas.latest(book.policy, slots, state.load, slowest, sums[book.policy.degree])
    if book.keeps == POTENTIAL:
        leaf.potential = formulas.log_potential(book.policy, slots, state.load, sums)
    _climb(book.tree, machine, book.keeps)


@inner
def _make_room(machines: Records, slots: Records, jobs: int) -> None:
    """Lay the stretches out again, each with room to double."""
    end = 0
    for state in machines:
        for place in range(state.count):
            slots[end + place] = slots[state.start + place]
        state.start = end
        end += state.count
    end = len(slots) - 1
    for machine in range(len(machines) - 1, -1, -1):
        state = machines[machine]
        state.room = 2 * state.count + jobs // len(machines) + 4
        end -= state.room
        for place in range(state.count - 1, -1, -1):
            slots[end + place] = slots[state.start + place]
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
            row.machine = assignment[job]
            row.time = row.work = book.times[job, row.machine]
            slot = book.slots[state.start + state.count]
            formulas.fill_slot(book.policy.kind, slot, job, row.work, row.work / row.least)
            state.count += 1
    _make_room(book.machines, book.slots, len(book.jobs))
    for machine in range(len(book.machines)):
        formulas.sort_slots(queue(book, machine), book.slots[-1:])
        _rebuild(book, machine)


@inner
def _take_out(kind: int, slots: Records, job: int, work: float, ratio: float) -> None:
    band, key = formulas.order_key(kind, work, ratio, job)
    for place in range(_position(slots, band, key, job), len(slots) - 1):
        slots[np.uint64(place)] = slots[np.uint64(place + 1)]


@inner
def _put_in(kind: int, slots: Records, job: int, work: float, ratio: float) -> None:
    """Insert a job into sorted slots whose last one is empty."""
    band, key = formulas.order_key(kind, work, ratio, job)
    place = _position(slots[:-1], band, key, job)
    for hole in range(len(slots) - 1, place, -1):
        slots[np.uint64(hole)] = slots[np.uint64(hole - 1)]
    formulas.fill_slot(kind, slots[place], job, work, ratio)


@kernel
def relocate(book: Book, job: int, target: int, fraction: float) -> None:
    """Take a job from where it is and put `fraction` of it on `target`. Either place may be -1, for none."""
    row, kind = book.jobs[job], book.policy.kind
    if row.machine >= 0:
        _take_out(kind, queue(book, row.machine), job, row.work, row.time / row.least)
        book.machines[row.machine].count -= 1
        _rebuild(book, row.machine)
    row.machine = target
    if target >= 0:
        state = book.machines[target]
        if state.count == state.room:
            _make_room(book.machines, book.slots, len(book.jobs))
        row.time = book.times[job, target]
        row.work = row.time * fraction
        state.count += 1
        _put_in(kind, queue(book, target), job, row.work, row.time / row.least)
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
            _climb(copy.tree, machine, copy.keeps)


@inner
def _order_terms(
    policy: Policy, slots: Records, job: int, work: float, ratio: float, member: bool
) -> tuple[float, float]:
    band, key = formulas.order_key(policy.kind, work, ratio, job)
    place, ahead = _position(slots, band, key, job), 0.0
    if place and slots[place - 1].band == band:
        ahead = slots[place - 1].ahead + slots[place - 1].work
    return formulas.terms(policy, work, 0.0, ahead, len(slots) - place - member, 1.0)


@inline
def terms(book: Book, job: int, machine: int, work: float, ratio: float, member: bool) -> tuple[float, float]:
    """`formulas.terms` for a job that is a `member` of a machine, or that would join it."""
    policy, load = book.policy, book.machines[machine].load
    if policy.kind > MAKESPAN:
        return _order_terms(policy, queue(book, machine), job, work, ratio, member)
    total, spread = load if member else load + work, 1.0
    if policy.kind == CCOORD and member:
        spread = book.sums[machine, policy.degree]
    elif policy.kind == CCOORD:
        share, rest, scale = work / total, load / total, 1.0
        for order in range(1, policy.degree + 1):
            scale *= rest
            spread = spread * share + book.sums[machine, order] * scale
    return formulas.terms(policy, work, total, 0.0, 0, spread)


@inline
def accepts(book: Book, job: int, machine: int) -> bool:
    time = book.times[job, machine]
    return book.machines[machine].up != 0 and time < np.inf and time / book.jobs[job].least <= book.policy.max_ratio


@kernel
def quote(book: Book, job: int, machine: int, fraction: float) -> float:
    """A job's completion time on `machine`. It counts once, whether or not the book has it there."""
    row = book.jobs[job]
    member = row.machine == machine
    time = row.time if member else book.times[job, machine]
    base, stretch = terms(book, job, machine, row.work if member else time * fraction, time / row.least, member)
    return formulas.completion(book.policy, base, stretch, time / row.least)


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
            out[slots[place].job] = formulas.slot_completion(
                book.policy, slots, place, load, book.sums[machine, book.policy.degree]
            )


@kernel
def totals(book: Book) -> tuple[float, float, float]:
    """The maximum completion time, the makespan and the potential (NaN if it is not kept)."""
    root = book.tree[1]
    potential = formulas.from_log_potential(book.policy, root.potential) if book.keeps == POTENTIAL else np.nan
    return root.latest, root.load, potential
