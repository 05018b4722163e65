"""Plans: the shares of one processor that keep a machine's promises, and the work that is left at any time.

The tasks are sorted by promised time. In a flat plan each has its own constant share. In a stacked plan each takes a
fraction of what the unfinished tasks before it leave free.
"""

from typing import Annotated

import numpy as np

from machines.arrays import Records
from machines.kernels import formulas
from machines.kernels.jit import inline, kernel
from machines.kernels.policy import PYTHON
from machines.kernels.queues import Queues, Tasks, key_slack, slots_of, tasks_of
from machines.kernels.roots import take_roots
from machines.kernels.slots import sort_slots
from machines.kernels.upkeep import rebuild

INTERVAL = np.dtype([("machine", "i4"), ("job", "i4"), ("start", "f8"), ("end", "f8"), ("share", "f8")])
Intervals = Annotated[Records, INTERVAL]


@kernel
def promise(queues: Queues, machine: int) -> None:
    """Make each slot's key its completion time, and sort by that. The slots are then no use for quotes."""
    slots, state, policy = slots_of(queues, machine), queues.machines[machine], queues.policy
    load, roots = state.load, queues.roots
    if policy.formula == PYTHON:
        queues.python_times(machine)
    for place in range(len(slots)):
        slot = slots[place]
        slot.key, stretch = formulas.terms(policy, slot.work, load, slot.ahead, len(slots) - 1 - place, slot.spread)
        slot.band, roots[place] = 0, slot.ratio * stretch
    if policy.degree > 1:
        take_roots(roots[: len(slots)], policy.degree)
        for place in range(len(slots)):
            slots[place].key *= roots[place]
    sort_slots(slots, queues.spare, 0.0)
    state.surveyed = 0


@kernel
def make_plan(queues: Queues, machine: int, carry: float) -> float:
    """Turn the promises into tasks that begin now. A task's end follows from its work and share alone.

    `carry` is the part of now that rounding has lost. Return that part of the last end.
    """
    slots, state, line = slots_of(queues, machine), queues.machines[machine], queues.lines[machine]
    state.first, state.planned, line.began = 0, len(slots), queues.time
    tasks, total = tasks_of(queues, machine), 0.0
    for place in range(len(slots)):
        task, slot = tasks[place], slots[place]
        task.job, task.work, task.ratio, task.share = slot.job, slot.work, slot.ratio, slot.work / slot.key
        total += task.share
    state.stacked = total > 1 + 1e-12 and not queues.policy.load_only
    before, length = 0.0, 0.0
    for place in range(len(slots)):
        task, promised = tasks[place], slots[place].key
        if state.stacked:
            tight = promised - (before + task.work) <= 1e-13 * promised
            task.share = 1.0 if tight else task.work / (promised - before)
        length = max(length, before * state.stacked + task.work / task.share)
        task.before, task.end = before, line.began + (length + carry)
        before += task.work
    work, share = 0.0, 0.0
    for place in range(len(slots) - 1, -1, -1):
        work += tasks[place].work
        share += tasks[place].share
        tasks[place].rest_work, tasks[place].rest_share = work, share
    return (length + carry) - (line.began + (length + carry) - line.began)


@kernel
def draw_line(queues: Queues, machine: int) -> None:
    """Note that a machine's unfinished tasks have changed."""
    state, line = queues.machines[machine], queues.lines[machine]
    state.stamp += 1
    if queues.live:
        state.surveyed, line.work, line.share = 0, 0.0, 0.0
        if state.first < state.planned:
            task = queues.tasks[state.start + state.first]
            line.work, line.share = task.rest_work, 1.0 if state.stacked else task.rest_share


@inline
def share_in_use(unfinished: Tasks, stacked: bool) -> float:
    """The part of the processor that a plan's unfinished tasks take. The rest is idle padding."""
    if not stacked:
        return unfinished[0].rest_share
    free = 1.0
    for task in unfinished:
        free *= 1.0 - task.share
        if free <= 0.0:
            break
    return 1.0 - free


@inline
def load_now(queues: Queues, machine: int) -> float:
    """Exact, unless the plan is stacked; then the load is at least this."""
    line = queues.lines[machine]
    return max(0.0, line.work - line.share * (queues.time - line.began))


@inline
def _part_done(task: Records, elapsed: float) -> float:
    """`elapsed` is the processor time that the tasks before this one have left free."""
    return min(task["work"], task["share"] * max(0.0, elapsed))  # type: ignore[return-value]


@inline
def _left(task: Records, part: float) -> float:
    """A job keeps a trace of work until its machine reports it finished, so that no mechanism meets a time of zero."""
    return max(task["work"] - part, 1e-16 * task["work"], 1e-150)  # type: ignore[return-value]


@kernel
def work_left(queues: Queues, job: int) -> float:
    """What a job that is executed in `live` still needs."""
    machine, place = queues.jobs[job].machine, queues.jobs[job].place
    state, tasks = queues.machines[machine], tasks_of(queues, machine)
    elapsed = queues.time - queues.lines[machine].began
    if state.stacked:
        elapsed -= tasks[state.first].before
        for earlier in range(state.first, place):
            if elapsed <= 0:
                break
            elapsed -= _part_done(tasks[earlier], elapsed)
    return _left(tasks[place], _part_done(tasks[place], elapsed))


@kernel
def running_work(queues: Queues, machine: int) -> float:
    """What is left of a machine's running batch. A board shows that as it was at its refresh."""
    state, total = queues.machines[machine], 0.0
    if state.first == state.planned:
        return total
    time = queues.refreshes * queues.period if queues.period else queues.time
    tasks = tasks_of(queues, machine)
    elapsed = time - queues.lines[machine].began - tasks[state.first].before * state.stacked
    for place in range(state.first, state.planned):
        part = _part_done(tasks[place], elapsed)
        elapsed -= part * state.stacked
        total += tasks[place].work - part
    return total


@kernel
def list_unfinished(queues: Queues, machine: int) -> None:
    """Add a slot for each unfinished task, with the work that it has left. Its `spread` is the work done."""
    state, tasks = queues.machines[machine], tasks_of(queues, machine)
    elapsed = queues.time - queues.lines[machine].began
    if state.stacked and state.first < state.planned:
        elapsed -= tasks[state.first].before
    for place in range(state.first, state.planned):
        task, slot = tasks[place], queues.slots[state.start + state.count]
        slot.spread = _part_done(task, elapsed)
        elapsed -= slot.spread * state.stacked
        formulas.fill_slot(queues.policy.order, slot, task.job, _left(task, slot.spread), task.ratio)
        state.count += 1


@kernel
def survey_now(queues: Queues, machine: int) -> None:
    """Sort and survey the slots of a machine in `live`, which hold the work that is left now."""
    if not queues.policy.load_only:
        sort_slots(slots_of(queues, machine), queues.spare, key_slack(queues))
    queues.machines[machine].as_of, queues.machines[machine].surveyed = queues.time, 1
    rebuild(queues, machine)


@kernel
def catch_up(queues: Queues, machine: int) -> None:
    """Bring a machine's slots to the present. They follow from its plan alone, so looking changes nothing."""
    state = queues.machines[machine]
    if not state.surveyed or state.as_of != queues.time:
        state.count = 0
        list_unfinished(queues, machine)
        survey_now(queues, machine)


@kernel
def write_intervals(queues: Queues, machine: int, out: Intervals) -> int:
    """Write the intervals that a plan has worked up to now, and return how many; -1 if they do not fit."""
    state, tasks = queues.machines[machine], tasks_of(queues, machine)
    count, begin = 0, queues.lines[machine].began
    for first in range(len(tasks)):
        finished, free = first < state.first, 1.0
        end = tasks[first].end if finished else queues.time
        if end > begin or finished:
            for place in range(first, len(tasks) if state.stacked and end > begin else first + 1):
                if count == len(out):
                    return -1
                row, task = out[count], tasks[place]
                row.machine, row.job, row.start, row.end, row.share = machine, task.job, begin, end, task.share * free
                count += 1
                free *= 1.0 - task.share
                if free <= 0.0:
                    break
        if state.stacked:
            begin = end
    return count
