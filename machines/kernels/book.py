"""The book: which jobs are on which machine, kept so that a quote is cheap.

Each machine's jobs lie in one stretch of `slots`. A quote must depend on a machine's jobs and never on its past, so
the stretch is kept sorted, and all that is known of the machine is rebuilt from it whenever it changes.

A book with a `splitter` spares that work, for mechanisms that need only the load. Adding and subtracting the splitter
cuts a time into a coarse and a fine part, whose sums suffer no rounding at all. So the load can be kept by += and −=,
the slots need no order, and a move costs the same however many jobs a machine holds.
"""

import math
from typing import NamedTuple

import numpy as np

from machines.arrays import Floats, Ints, Records
from machines.kernels import formulas
from machines.kernels.formulas import ACOORD, AFJMS1, AFJMS2, BALANCE, BCOORD, CCOORD, DCOORD, LONGEST, MAKESPAN, Policy
from machines.kernels.jit import inline, inner, kernel, macro

JOB = np.dtype([("machine", "i8"), ("time", "f8"), ("work", "f8"), ("least", "f8"), ("place", "i8")])
# With a splitter: no job has a ratio above `ratio`, or ends later than `reach` times the load. The tree holds that
# bound in place of the machine's latest completion until the machine is `surveyed`.
MACHINE = np.dtype(
    [(name, "i8") for name in ("start", "count", "room", "stamp", "up", "surveyed")]
    + [(name, "f8") for name in ("load", "coarse", "fine", "ratio", "reach")]
)
# A node of a binary tree over the machines. The root, node 1, speaks for all of them.
NODE = np.dtype([("latest", "f8"), ("load", "f8"), ("weight", "f8"), ("potential", "f8")])
OFFER = np.dtype([("machine", "i8"), ("score", "f8"), ("base", "f8"), ("stretch", "f8"), ("ratio", "f8")])

# How much a book keeps up to date.
QUOTES, LATEST, POTENTIAL = range(3)
_CLASSES = 32


class Book(NamedTuple):
    policy: Policy
    keeps: int
    inverse_scale: float  # 1/S, for a typical load S
    splitter: float  # or 0
    origin: float  # where the classes of keys begin
    times: Floats
    near: Records
    jobs: Records
    machines: Records
    slots: Records  # the last one is scratch space
    sums: Floats  # CCOORD's h_k/L^k, a row per machine
    weights: Floats  # what `_weight` gives, for each class of keys and each machine
    tree: Records
    offers: Records  # scratch space for a best response


def _splitter(policy: Policy, keeps: int, least: Floats, longest: float) -> float:
    """A number whose last digit is the unit of the coarse parts; 0 if the fine parts' sums could need over 53 bits."""
    splitter = 1.5 * 2.0 ** (math.frexp(len(least) * longest)[1] + 1)
    exact = len(least) * splitter < 2.0**52 * least.min()
    return splitter if exact and keeps != QUOTES and policy.kind in (DCOORD, BCOORD, MAKESPAN) else 0.0


def empty_book(
    policy: Policy, keeps: int, scale: float, times: Floats, least: Floats, longest: float, near: Records
) -> Book:
    count, width = times.shape
    jobs, machines = np.zeros(count, JOB), np.zeros(width, MACHINE)
    jobs["machine"], jobs["least"], machines["up"] = -1, least, 1
    slots = np.empty(3 * count + 4 * width + 1, formulas.SLOT)
    sums, tree, offers = np.zeros((width, policy.degree + 2)), np.zeros(2 * width, NODE), np.empty(2 * width + 2, OFFER)
    splitter, origin = _splitter(policy, keeps, least, longest), 1.0 if policy.kind == AFJMS1 else float(least.min())
    weights = np.zeros((_CLASSES if policy.kind > MAKESPAN and policy.kind != AFJMS2 else 1, width))
    return Book(
        policy, keeps, 1 / scale, splitter, origin, times, near, jobs, machines, slots, sums, weights, tree, offers
    )


@macro
def queue(book: Book, machine: int) -> Records:
    state = book.machines[machine]
    return book.slots[state.start : state.start + state.count]


@inner
def position(slots: Records, band: int, key: float, job: int) -> int:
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
def key_class(book: Book, key: float) -> int:
    """A coarse rank that never falls as the key rises: a part of the job indices, or else half a power of two."""
    if book.policy.kind == ACOORD:
        return int(key * (_CLASSES / len(book.jobs)))
    steps = (np.float64(abs(key)).view(np.int64) >> 51) - (np.float64(book.origin).view(np.int64) >> 51)
    rank = max(0, min(_CLASSES - 1, np.int64(steps)))
    return _CLASSES - 1 - rank if book.policy.kind == LONGEST else rank


@inline
def _weight(book: Book, machine: int, load: float) -> float:
    """What bounds the quote P of a job with time w and least time q that would join, or come after, this load.

    For a mechanism with a degree, q·(P/S)^d ≥ w·weight. For the others, P ≥ w + weight.
    """
    policy, factor = book.policy, 1.0
    if policy.degree == 1:
        return load
    if policy.kind == DCOORD:
        factor = float(policy.degree)
    elif policy.kind == BALANCE:
        factor = policy.degree + 1.0
    elif policy.kind == CCOORD:
        factor = formulas.power(policy.factor, policy.degree) * book.sums[machine, policy.degree]
    return factor * min(formulas.power(load * book.inverse_scale, policy.degree), 1e90)


@inline
def _weigh_classes(book: Book, machine: int) -> None:
    """For each class of keys, the weight of the machine's jobs in the classes before it."""
    slots, done = queue(book, machine), 0
    for place in range(len(slots) + 1):
        rank = key_class(book, slots[place].key) if place < len(slots) else _CLASSES - 1
        if rank >= done:
            weight = _weight(book, machine, slots[place].ahead if place < len(slots) else book.machines[machine].load)
            for index in range(done, rank + 1):
                book.weights[index, machine] = weight
            done = rank + 1


@inner
def _climb(tree: Records, machine: int, keeps: int) -> None:
    node = (len(tree) // 2 + machine) >> 1
    while node:
        parent, left, right = tree[node], tree[2 * node], tree[2 * node + 1]
        latest, load = max(left.latest, right.latest), max(left.load, right.load)
        weight = min(left.weight, right.weight)
        if keeps == POTENTIAL:
            parent.potential = formulas.log_add(left.potential, right.potential)
        elif (parent.latest == latest) & (parent.load == load) & (parent.weight == weight):
            return
        parent.latest, parent.load, parent.weight = latest, load, weight
        node >>= 1


@inner
def _rebuild(book: Book, machine: int) -> None:
    state, slots, sums = book.machines[machine], queue(book, machine), book.sums[machine]
    leaf = book.tree[len(book.machines) + machine]
    if book.splitter:
        state.load, state.surveyed = state.coarse + state.fine, 0
        leaf.latest = state.load * state.reach
    else:
        state.load, slowest = formulas.survey(book.policy, slots, sums)
        if book.keeps >= LATEST:
            leaf.latest = formulas.latest(book.policy, slots, state.load, slowest, sums[book.policy.degree])
    state.stamp += 1
    leaf.load = state.load
    if book.policy.kind <= MAKESPAN:
        leaf.weight = book.weights[0, machine] = _weight(book, machine, state.load) if state.up else np.inf
    elif len(book.weights) > 1 and book.keeps >= LATEST:
        _weigh_classes(book, machine)
    if book.keeps == POTENTIAL:
        leaf.potential = formulas.log_potential(book.policy, slots, state.load, sums)
    _climb(book.tree, machine, book.keeps)


@inline
def _bound_ratio(policy: Policy, state: Records, ratio: float) -> None:
    stretch = float(policy.degree) if policy.kind == DCOORD else 1.0
    state["ratio"], state["reach"] = ratio, formulas.completion(policy, 1 + 1e-12, stretch, ratio)


@inline
def _tally(book: Book, machine: int, time: float, sign: float) -> None:
    state, coarse = book.machines[machine], (time + book.splitter) - book.splitter
    state.coarse += sign * coarse
    state.fine += sign * (time - coarse)


@inline
def _append(book: Book, job: int, machine: int) -> None:
    """Put a job in a machine's next slot, whatever the order."""
    state, row = book.machines[machine], book.jobs[job]
    row.place, ratio = state.count, row.time / row.least
    formulas.fill_slot(book.policy.kind, book.slots[state.start + state.count], job, row.work, ratio)
    state.count += 1
    if book.splitter:
        _tally(book, machine, row.work, 1.0)
        if ratio > state.ratio:
            _bound_ratio(book.policy, state, ratio)


@inner
def _survey_latest(book: Book) -> None:
    """Replace the greatest bound in the tree by the true time, until the greatest is a true one."""
    tree, count = book.tree, len(book.machines)
    while True:
        node = 1
        while node < count:
            node = 2 * node + (tree[2 * node + 1].latest > tree[2 * node].latest)
        state, slots = book.machines[node - count], queue(book, node - count)
        if state.surveyed:
            return
        slowest, ratio, work = 0, 0.0, np.inf
        for place in range(len(slots)):
            if (slots[place].ratio > ratio) | ((slots[place].ratio == ratio) & (slots[place].work < work)):
                slowest, ratio, work = place, slots[place].ratio, slots[place].work
        _bound_ratio(book.policy, state, ratio)
        tree[node].latest, state.surveyed = formulas.latest(book.policy, slots, state.load, slowest, 1.0), 1
        _climb(tree, node - count, LATEST)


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
            row = book.jobs[job]
            row.machine = assignment[job]
            row.time = row.work = book.times[job, row.machine]
            _append(book, job, row.machine)
    _make_room(book.machines, book.slots, len(book.jobs))
    for machine in range(len(book.machines)):
        if not book.splitter:
            formulas.sort_slots(queue(book, machine), book.slots[-1:])
        _rebuild(book, machine)


@inner
def _take_out(kind: int, slots: Records, job: int, work: float, ratio: float) -> None:
    band, key = formulas.order_key(kind, work, ratio, job)
    for place in range(position(slots, band, key, job), len(slots) - 1):
        slots[np.uint64(place)] = slots[np.uint64(place + 1)]


@inner
def _put_in(kind: int, slots: Records, job: int, work: float, ratio: float) -> None:
    """Insert a job into sorted slots whose last one is empty."""
    band, key = formulas.order_key(kind, work, ratio, job)
    place = position(slots[:-1], band, key, job)
    for hole in range(len(slots) - 1, place, -1):
        slots[np.uint64(hole)] = slots[np.uint64(hole - 1)]
    formulas.fill_slot(kind, slots[place], job, work, ratio)


@inline
def _time_on(book: Book, job: int, machine: int) -> float:
    """A mover's shortlist is in the processor's cache, and its row of a wide matrix is not."""
    if len(book.machines) > 4 * book.near.shape[1]:
        for entry in book.near[job]:
            if entry.machine == machine:
                return entry.time
    return book.times[job, machine]


@kernel
def relocate(book: Book, job: int, target: int, fraction: float) -> None:
    """Take a job from where it is and put `fraction` of it on `target`. Either place may be -1, for none."""
    row, kind = book.jobs[job], book.policy.kind
    if row.machine >= 0:
        slots = queue(book, row.machine)
        if book.splitter:
            slots[row.place] = slots[len(slots) - 1]
            book.jobs[slots[row.place].job].place = row.place
            _tally(book, row.machine, row.work, -1.0)
        else:
            _take_out(kind, slots, job, row.work, row.time / row.least)
        book.machines[row.machine].count -= 1
        _rebuild(book, row.machine)
    row.machine = target
    if target >= 0:
        state = book.machines[target]
        if state.count == state.room:
            _make_room(book.machines, book.slots, len(book.jobs))
        row.time = _time_on(book, job, target)
        row.work = row.time * fraction
        if book.splitter:
            _append(book, job, target)
        else:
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
            for rank in range(len(book.weights)):
                copy.weights[rank, machine] = book.weights[rank, machine]
            copy.tree[count + machine] = book.tree[count + machine]
            _climb(copy.tree, machine, copy.keeps)


@kernel
def totals(book: Book) -> tuple[float, float, float]:
    """The maximum completion time, the makespan and the potential (NaN if it is not kept)."""
    if book.splitter:
        _survey_latest(book)
    root = book.tree[1]
    potential = formulas.from_log_potential(book.policy, root.potential) if book.keeps == POTENTIAL else np.nan
    return root.latest, root.load, potential
