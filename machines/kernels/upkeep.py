"""Changing a book, and keeping its totals up to date."""

import numpy as np

from machines.arrays import Floats, Ints, Records
from machines.kernels import formulas
from machines.kernels.book import LATEST, POTENTIAL, Book, position, queue
from machines.kernels.formulas import DCOORD, MAKESPAN, Policy
from machines.kernels.jit import inline, inner, kernel
from machines.kernels.weights import weigh, weigh_classes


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
        leaf.weight = book.weights[0, machine] = weigh(book, machine, state.load) if state.up else np.inf
    elif book.keeps >= LATEST:
        weigh_classes(book, machine)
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
