"""Changing queues, and keeping their totals up to date."""

import numpy as np

from machines.arrays import Ints
from machines.compiler import inline, kernel
from machines.instance.lookup import time_of
from machines.mechanisms import dispatch
from machines.mechanisms.evaluation import fill_slot_on, key_on
from machines.mechanisms.orders import order_key
from machines.mechanisms.policy import PYTHON
from machines.mechanisms.powers import completion, from_log_potential, log_add
from machines.mechanisms.slots import find, position, sort_slots
from machines.mechanisms.traits import BY_FORMULA
from machines.quoting.floors import floor_for, set_floors
from machines.quoting.queues import LATEST, POTENTIAL, QUOTES, Queues, at_work, key_slack, price_slots, slots_of
from machines.tolerances import lesser


@kernel
def climb(queues: Queues, machine: int) -> None:
    """Carry a change in a machine's leaf up the tree."""
    tree = queues.tree
    node = (len(queues.machines) + machine) >> 1
    while node:
        parent = tree[node]
        left = tree[2 * node]
        right = tree[2 * node + 1]
        latest = max(left.latest, right.latest)
        load = max(left.load, right.load)
        floor = lesser(left.floor, right.floor)
        if queues.keeps == POTENTIAL:
            parent.potential = log_add(left.potential, right.potential)
        elif (parent.latest == latest) & (parent.load == load) & (parent.floor == floor):
            return
        parent.latest = latest
        parent.load = load
        parent.floor = floor
        node >>= 1


@kernel
def rebuild(queues: Queues, machine: int) -> None:
    """Work out all that is kept of a machine from its slots."""
    state = queues.machines[machine]
    policy = queues.policy
    if queues.splitter:
        state.load = state.coarse + state.fine
        state.latest_is_exact = 0
    else:
        state.load = dispatch.survey(policy, slots_of(queues, machine), queues.sums[machine])
    if policy.ordered:
        set_floors(queues, machine)
    if not at_work(queues):
        state.stamp += 1
        queues.lines[machine].work = state.load
    if queues.keeps == QUOTES:
        return
    slots = slots_of(queues, machine)
    leaf = queues.tree[len(queues.machines) + machine]
    if policy.opaque:
        price_slots(queues, machine)
    elif not policy.ordered:
        leaf.floor = queues.pruning.floors[0, machine] = floor_for(queues, machine, state.load) if state.up else np.inf
    leaf.load = state.load
    leaf.latest = state.load * state.reach if queues.splitter else dispatch.latest(policy, slots, state.load)
    if queues.keeps == POTENTIAL and not policy.opaque:
        leaf.potential = dispatch.log_potential(policy, slots, state.load, queues.sums[machine])
    climb(queues, machine)


@kernel
def _bound_ratio(queues: Queues, machine: int, ratio: float) -> None:
    state = queues.machines[machine]
    state.ratio = ratio
    state.reach = completion(queues.policy, 1 + 1e-12, queues.policy.lean, ratio)


@inline
def _tally(queues: Queues, machine: int, time: float, sign: float) -> None:
    state = queues.machines[machine]
    coarse = (time + queues.splitter) - queues.splitter
    state.coarse += sign * coarse
    state.fine += sign * (time - coarse)


@kernel
def change_splitter(queues: Queues, splitter: float) -> None:
    """Add up the loads again with another splitter, or with none."""
    queues.splitter = splitter
    for machine in range(len(queues.machines)):
        state = queues.machines[machine]
        slots = slots_of(queues, machine)
        state.coarse = 0.0
        state.fine = 0.0
        for slot in slots:
            _tally(queues, machine, slot.work, 1.0)
        if not splitter:
            sort_slots(slots, queues.scratch.spare, 0.0)
        rebuild(queues, machine)


@kernel
def append(queues: Queues, job: int, machine: int, time: float, work: float) -> None:
    """Put a job in a machine's next slot, whatever the order."""
    state = queues.machines[machine]
    row = queues.jobs[job]
    ensure_room(queues, machine)
    row.machine = machine
    row.slot = state.count
    row.time = time
    ratio = time / row.least
    fill_slot_on(queues.policy, queues.slots[state.start + state.count], job, machine, work, ratio)
    state.count += 1
    if queues.splitter:
        _tally(queues, machine, work, 1.0)
        if ratio > state.ratio:
            _bound_ratio(queues, machine, ratio)


@inline
def ensure_room(queues: Queues, machine: int) -> None:
    """For one more job."""
    state = queues.machines[machine]
    if state.count + state.planned >= state.room:
        _enlarge(queues, machine)


@kernel
def _enlarge(queues: Queues, machine: int) -> None:
    """Move a full segment into the reserve, with room to double. Only when that is used up must all segments move."""
    state = queues.machines[machine]
    if queues.laid_out + 2 * state.room >= len(queues.slots):
        make_room(queues)
        return
    _shift(queues, machine, queues.laid_out)
    state.room = 2 * state.room
    state.stamp = state.stamp + 1
    queues.laid_out += state.room


@kernel
def make_room(queues: Queues) -> None:
    """Pack the segments to the left, and spread them out again, each with room to double."""
    by_start = queues.scratch.by_start
    end = 0
    for machine in range(len(queues.machines)):
        by_start[machine].job = machine
        by_start[machine].band = 0
        by_start[machine].key = queues.machines[machine].start
    sort_slots(by_start, queues.scratch.spare, 0.0)
    queues.laid_out = 0
    for entry in by_start:
        state = queues.machines[entry.job]
        _shift(queues, entry.job, end)
        end += max(state.count, state.planned)
        held = max(state.count, state.planned) if at_work(queues) else state.count + state.planned
        state.room = 2 * held + len(queues.jobs) // len(queues.machines) + 4
        queues.laid_out += state.room
    end = queues.laid_out
    for place in range(len(by_start) - 1, -1, -1):
        state = queues.machines[by_start[place].job]
        end -= state.room
        _shift(queues, by_start[place].job, end)
        state.stamp += 1


@inline
def _shift(queues: Queues, machine: int, start: int) -> None:
    state = queues.machines[machine]
    for step in range(state.count):
        place = step if start < state.start else state.count - 1 - step
        queues.slots[start + place] = queues.slots[state.start + place]
    for step in range(state.planned):
        place = step if start < state.start else state.planned - 1 - step
        queues.tasks[start + place] = queues.tasks[state.start + place]
    state.start = start


def lay_out(queues: Queues, assignment: Ints) -> None:
    """Give each machine of empty queues the segment that `make_room` would give it with these jobs."""
    machines = len(queues.machines)
    room = 2 * np.bincount(assignment[assignment >= 0], minlength=machines) + len(assignment) // machines + 4
    queues.machines["room"] = room
    queues.machines["start"] = room.cumsum() - room
    queues.laid_out = int(room.sum())


@kernel
def fill(queues: Queues, assignment: Ints) -> None:
    """Put the jobs into empty queues that are laid out for them. A job at -1 stays out."""
    for job in range(len(assignment)):
        if assignment[job] >= 0:
            time = time_of(queues.times, job, assignment[job])
            append(queues, job, assignment[job], time, time)
    for machine in range(len(queues.machines)):
        if not queues.splitter:
            sort_slots(slots_of(queues, machine), queues.scratch.spare, key_slack(queues))
        rebuild(queues, machine)


@kernel
def remove(queues: Queues, job: int) -> None:
    """Take a whole job off its machine."""
    row = queues.jobs[job]
    source = queues.jobs[job].machine
    state = queues.machines[source]
    if queues.splitter:
        last = queues.slots[state.start + state.count - 1]
        queues.slots[state.start + row.slot] = last
        queues.jobs[last.job].slot = row.slot
        _tally(queues, source, row.time, -1.0)
    else:
        _take_out(queues, job, source)
    state.count -= 1
    rebuild(queues, source)
    row.machine = -1


@kernel
def insert(queues: Queues, job: int, machine: int) -> None:
    """Put a whole job that is on no machine in its place in this one's order."""
    time = _time_on(queues, job, machine)
    append(queues, job, machine, time, time)
    if not queues.splitter:
        _sort_in(queues, machine)
    rebuild(queues, machine)


@kernel
def _take_out(queues: Queues, job: int, machine: int) -> None:
    slots = slots_of(queues, machine)
    row = queues.jobs[job]
    band, key = order_key(queues.policy.order, row.time, row.time / row.least, job)
    if queues.policy.order == BY_FORMULA:
        key = key_on(queues.policy, job, machine, row.time, row.time / row.least)
    for place in range(find(slots, band, key, job, key_slack(queues)), len(slots) - 1):
        slots[place] = slots[place + 1]


@kernel
def _sort_in(queues: Queues, machine: int) -> None:
    """Move a machine's last slot to its place among the others."""
    slots = slots_of(queues, machine)
    queues.scratch.spare[0] = slots[len(slots) - 1]
    held = queues.scratch.spare[0]
    place = position(slots[: len(slots) - 1], held.band, held.key, held.job, key_slack(queues))
    for hole in range(len(slots) - 1, place, -1):
        slots[hole] = slots[hole - 1]
    slots[place] = held


@inline
def _time_on(queues: Queues, job: int, machine: int) -> float:
    """A mover's shortlist is in the processor's cache, and its row of a wide matrix is not."""
    for step in range(queues.pruning.near.shape[1]):
        if queues.pruning.near[job, step].machine == machine:
            return queues.pruning.near[job, step].time
    return time_of(queues.times, job, machine)


@kernel
def clear(queues: Queues, machine: int) -> None:
    """Take all jobs out of a machine's slots."""
    state = queues.machines[machine]
    slots = slots_of(queues, machine)
    for place in range(len(slots)):
        queues.jobs[slots[place].job].machine = -1
    state.count = 0
    state.coarse = 0.0
    state.fine = 0.0
    rebuild(queues, machine)


@kernel
def _survey_latest(queues: Queues) -> None:
    """Replace the greatest bound in the tree by the true time, until the greatest is a true one."""
    tree = queues.tree
    count = len(queues.machines)
    while True:
        node = 1
        while node < count:
            node = 2 * node + (tree[2 * node + 1].latest > tree[2 * node].latest)
        state = queues.machines[node - count]
        slots = slots_of(queues, node - count)
        if state.latest_is_exact:
            return
        tree[node].latest, ratio = dispatch.latest_by_load(queues.policy, slots, state.load)
        state.latest_is_exact = 1
        _bound_ratio(queues, node - count, ratio)
        climb(queues, node - count)


@kernel
def totals(queues: Queues) -> tuple[float, float, float]:
    """The maximum completion time, the makespan and the potential (NaN if it is not kept)."""
    if queues.splitter and queues.keeps >= LATEST:
        _survey_latest(queues)
    root = queues.tree[1]
    potential = np.nan
    if queues.keeps == POTENTIAL and queues.policy.source == PYTHON:
        potential = queues.python_potential()
    elif queues.keeps == POTENTIAL:
        potential = from_log_potential(queues.policy, root.potential)
    return root.latest, root.load, potential
