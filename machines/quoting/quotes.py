"""Quotes: the completion time that a job would get on a machine."""

import numpy as np

from machines.arrays import Floats
from machines.compiler import inline, kernel
from machines.instance.lookup import time_of
from machines.mechanisms import dispatch
from machines.mechanisms.evaluation import end_for, key_for, tell_job, tell_load, tell_machine, tell_place
from machines.mechanisms.orders import order_key
from machines.mechanisms.policy import FORMULA, PYTHON
from machines.mechanisms.powers import completion
from machines.mechanisms.slots import find, position
from machines.mechanisms.traits import BY_FORMULA
from machines.quoting.progress import catch_up, load_now, work_left
from machines.quoting.queues import Queues, at_work, focus, key_slack, slots_of


@inline
def tell_queue(queues: Queues, case: int, machine: int, work: float, joins: bool) -> None:
    """Give a `Formula` a machine's load and number of jobs, with a job that `joins` it or is on it already."""
    state = queues.machines[machine]
    load = state.load
    count = state.count
    if at_work(queues) and not (queues.policy.needs_place or state.stacked):
        load = load_now(queues, machine)
        count = state.planned - state.first
    if joins:
        tell_load(queues.policy, case, load + work, count + 1)
    else:
        tell_load(queues.policy, case, max(load, work), count)


@inline
def tell_neighbours(queues: Queues, case: int, machine: int, place: int, joins: bool) -> None:
    """Give a `Formula` the work ahead of a job at this place in the machine's order, and the jobs behind it."""
    state = queues.machines[machine]
    ahead = state.load
    weight_behind = 0.0
    if place < state.count:
        slot = queues.slots[state.start + place]
        ahead = slot.ahead
        weight_behind = slot.weight_behind
        if joins:
            weight_behind += queues.policy.weights[slot.job]
    behind = state.count - place if joins else state.count - place - 1
    tell_place(queues.policy, case, ahead, behind, weight_behind)


@inline
def update_slots(queues: Queues, machine: int) -> None:
    """Bring a machine's slots up to date, if a `Formula` needs them. That may call the formula."""
    if at_work(queues) and (queues.policy.needs_place or queues.machines[machine].stacked):
        catch_up(queues, machine)


@kernel
def formula_end(queues: Queues, job: int, machine: int, work: float, ratio: float) -> float:
    """A job's completion time under a `Formula`."""
    policy = queues.policy
    joins = queues.jobs[job].machine != machine
    update_slots(queues, machine)
    tell_job(policy, job)
    tell_machine(policy, 0, machine, work, ratio)
    tell_queue(queues, 0, machine, work, joins)
    if policy.needs_place:
        slots = slots_of(queues, machine)
        key = key_for(policy) if policy.order == BY_FORMULA else float(job)
        slack = key_slack(queues)
        place = position(slots, 0, key, job, slack) if joins else find(slots, 0, key, job, slack)
        tell_neighbours(queues, 0, machine, place, joins)
    return end_for(policy)


@inline
def joining_stretch(queues: Queues, machine: int, load: float, work: float) -> float:
    """Under CCOORD or LCOORD, the stretch of a job that joins the machine's jobs, if their work sums to `load`."""
    share = work / (load + work)
    rest = load / (load + work)
    scale = 1.0
    stretch = queues.sums[machine, 0]
    for order in range(1, queues.policy.degree + 1):
        scale *= rest
        stretch = stretch * share + queues.sums[machine, order] * scale
    return stretch


@kernel
def _terms_from_slots(queues: Queues, job: int, machine: int, work: float, ratio: float) -> tuple[float, float]:
    """`dispatch.terms` under a mechanism that needs more than the load."""
    if queues.policy.source == FORMULA:
        return formula_end(queues, job, machine, work, ratio), 1.0
    if at_work(queues):
        catch_up(queues, machine)
    if queues.policy.source == PYTHON:
        return queues.python_quote(job, machine, work), 1.0
    policy = queues.policy
    slots = slots_of(queues, machine)
    load = queues.machines[machine].load
    band, key = order_key(policy.order, work, ratio, job)
    slack = key_slack(queues)
    ahead = 0.0
    behind = 0
    stretch = 1.0
    if queues.jobs[job].machine == machine:
        place = find(slots, band, key, job, slack)
        ahead = slots[place].ahead
        behind = len(slots) - 1 - place
        stretch = slots[place].stretch
    elif policy.polynomial:
        stretch = joining_stretch(queues, machine, load, work)
        load = load + work
    else:
        place = position(slots, band, key, job, slack)
        behind = len(slots) - place
        if place and slots[place - 1].band == band:
            ahead = slots[place - 1].ahead + slots[place - 1].work
    return dispatch.terms(policy, work, load, ahead, behind, stretch)


@inline
def terms(queues: Queues, job: int, machine: int, work: float, ratio: float) -> tuple[float, float]:
    """`dispatch.terms` for a job that a machine lists, or that would join it."""
    if not queues.policy.load_only:
        return _terms_from_slots(queues, job, machine, work, ratio)
    load = load_now(queues, machine)
    load = max(load, work) if queues.jobs[job].machine == machine else load + work
    return dispatch.terms(queues.policy, work, load, 0.0, 0, 1.0)


@inline
def accepts(queues: Queues, job: int, time: float) -> bool:
    """Whether a machine on which the job takes this time allows it."""
    return time < np.inf and time <= queues.jobs[job].least * queues.policy.max_ratio


@inline
def is_open(queues: Queues, job: int, machine: int, time: float) -> bool:
    """Whether a machine is up and accepts the job."""
    return queues.machines[machine].up != 0 and accepts(queues, job, time)


@inline
def wait_for(queues: Queues, machine: int) -> float:
    """The time until a machine's running batch ends."""
    return max(0.0, queues.lines[machine].free_at - queues.time)


@inline
def quote_terms(queues: Queues, job: int, machine: int, fraction: float) -> tuple[float, float, float]:
    """The base, stretch and ratio of `fraction` of a job on `machine`. If it is listed there, it counts as listed."""
    if queues.updates.is_posted:
        focus(queues, job, machine)
    row = queues.jobs[job]
    listed = row.machine == machine
    time = row.time if listed else time_of(queues.times, job, machine)
    work = work_left(queues, job) if listed and at_work(queues) else time * fraction
    base, stretch = terms(queues, job, machine, work, time / row.least)
    return base, stretch, time / row.least


@kernel
def quote(queues: Queues, job: int, machine: int, fraction: float) -> float:
    """How long from now `fraction` of a job would take on `machine`."""
    base, stretch, ratio = quote_terms(queues, job, machine, fraction)
    return completion(queues.policy, base, stretch, ratio) + wait_for(queues, machine)


@kernel
def completion_times(queues: Queues, out: Floats) -> None:
    """In `settle`, write each job's completion time to `out`."""
    for machine in range(len(queues.machines)):
        slots = slots_of(queues, machine)
        load = queues.machines[machine].load
        for place in range(len(slots)):
            out[slots[place].job] = dispatch.slot_completion(queues.policy, slots, place, load)
