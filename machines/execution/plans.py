"""Plans: the shares of one processor that keep a machine's promises.

`promise` asks the mechanism for each job's completion time, and `make_plan` gives the jobs their shares. The tasks are
sorted by promised time. In a flat plan each has its own constant share. If those would sum to more than 1, the plan is
stacked, and each task takes a fraction of what the unfinished ones before it leave free.
"""

from typing import Annotated

import numpy as np

from machines.arrays import Records
from machines.compiler import inline, kernel
from machines.mechanisms import dispatch
from machines.mechanisms.roots import take_roots
from machines.mechanisms.slots import sort_slots
from machines.quoting.queues import Queues, at_work, price_slots, slots_of, tasks_of

INTERVAL = np.dtype([("machine", "i4"), ("job", "i4"), ("start", "f8"), ("end", "f8"), ("share", "f8")])
Intervals = Annotated[Records, INTERVAL]


@kernel
def promise(queues: Queues, machine: int) -> None:
    """Give each slot its `end`, and sort by that. The slots are then no use for quotes."""
    slots = slots_of(queues, machine)
    state = queues.machines[machine]
    policy = queues.policy
    load = state.load
    roots = queues.scratch.roots
    if policy.opaque:
        price_slots(queues, machine)
    for place in range(len(slots)):
        slots[place].end, stretch = dispatch.slot_terms(policy, slots, place, load)
        roots[place] = slots[place].ratio * stretch
    if policy.degree > 1:
        take_roots(roots[: len(slots)], policy.degree)
    for place in range(len(slots)):
        slot = slots[place]
        slot.end *= roots[place] if policy.degree > 1 else 1.0
        slot.band = 0
        slot.key = slot.end
    sort_slots(slots, queues.scratch.spare, 0.0)
    state.fresh = 0


@kernel
def make_plan(queues: Queues, machine: int, carry: float) -> float:
    """Turn the promises into tasks that begin now.

    `carry` is the part of now that rounding has lost. Return that part of the last end.
    """
    state = queues.machines[machine]
    state.first = 0
    state.planned = state.count
    queues.lines[machine].began = queues.time
    in_use = _give_shares(queues, machine)
    state.stacked = in_use > 1 + 1e-12 and not queues.policy.load_only
    length = _set_ends(queues, machine, carry) + carry
    _sum_from_the_end(queues, machine)
    return length - (queues.time + length - queues.time)


@inline
def _give_shares(queues: Queues, machine: int) -> float:
    """A job's share is its work over its promised time. Return the sum; the rest of the processor is idle padding."""
    slots = slots_of(queues, machine)
    tasks = tasks_of(queues, machine)
    in_use = 0.0
    for place in range(len(slots)):
        task = tasks[place]
        slot = slots[place]
        task.job = slot.job
        task.work = slot.work
        task.ratio = slot.ratio
        task.share = slot.work / slot.end
        in_use += task.share
    return in_use


@inline
def _set_ends(queues: Queues, machine: int, carry: float) -> float:
    """A task's end follows from its work and share alone. Return the plan's length.

    If the plan is stacked, each share first becomes a part of what the earlier tasks leave free.
    """
    slots = slots_of(queues, machine)
    tasks = tasks_of(queues, machine)
    is_stacked = queues.machines[machine].stacked
    before = 0.0
    length = 0.0
    for place in range(len(slots)):
        task = tasks[place]
        promised = slots[place].end
        if is_stacked:
            is_tight = promised - (before + task.work) <= 1e-13 * promised
            task.share = 1.0 if is_tight else task.work / (promised - before)
        length = max(length, before * is_stacked + task.work / task.share)
        task.before = before
        task.end = queues.time + (length + carry)
        before += task.work
    return length


@inline
def _sum_from_the_end(queues: Queues, machine: int) -> None:
    """Give each task the work and the shares from it on, by which a quote knows the load at any later time."""
    tasks = tasks_of(queues, machine)
    work = 0.0
    share = 0.0
    for place in range(len(tasks) - 1, -1, -1):
        work += tasks[place].work
        share += tasks[place].share
        tasks[place].rest_work = work
        tasks[place].rest_share = share


@kernel
def note_plan(queues: Queues, machine: int) -> None:
    """Note that a machine's unfinished tasks have changed."""
    state = queues.machines[machine]
    line = queues.lines[machine]
    state.stamp += 1
    if at_work(queues):
        state.fresh = 0
        line.work = 0.0
        line.share = 0.0
        if state.first < state.planned:
            task = queues.tasks[state.start + state.first]
            line.work = task.rest_work
            line.share = 1.0 if state.stacked else task.rest_share


@inline
def next_end(queues: Queues, machine: int) -> float:
    """When the first unfinished task of a machine's plan is done; infinite if there is none."""
    state = queues.machines[machine]
    return queues.tasks[state.start + state.first].end if state.first < state.planned else np.inf


@kernel
def write_intervals(queues: Queues, machine: int, out: Intervals) -> int:
    """Write the intervals that a plan has worked up to now, and return how many; -1 if they do not fit."""
    state = queues.machines[machine]
    tasks = tasks_of(queues, machine)
    count = 0
    begin = queues.lines[machine].began
    for first in range(len(tasks)):
        finished = first < state.first
        free = 1.0
        end = tasks[first].end if finished else queues.time
        if end > begin or finished:
            for place in range(first, len(tasks) if state.stacked and end > begin else first + 1):
                if count == len(out):
                    return -1
                row = out[count]
                task = tasks[place]
                row.machine = machine
                row.job = task.job
                row.start = begin
                row.end = end
                row.share = task.share * free
                count += 1
                free *= 1.0 - task.share
                if free <= 0.0:
                    break
        if state.stacked:
            begin = end
    return count
