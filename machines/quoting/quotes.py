"""Quotes: the completion time that a job would get on a machine."""

import numpy as np

from machines.arrays import Floats
from machines.compiler import inline, kernel
from machines.instance.lookup import time_of
from machines.mechanisms import dispatch
from machines.mechanisms.evaluation import end_for, key_for, tell_job, tell_machine
from machines.mechanisms.orders import order_key
from machines.mechanisms.policy import BY_FORMULA, FORMULA, PYTHON
from machines.mechanisms.powers import completion
from machines.mechanisms.slots import find, position
from machines.quoting.progress import catch_up, load_now, work_left
from machines.quoting.queues import Queues, key_slack, slots_of


@inline
def formula_end(queues: Queues, job: int, machine: int, work: float, ratio: float) -> float:
    """A job's completion time under a `Formula`. The job must have been told."""
    policy, state, joins = queues.policy, queues.machines[machine], queues.jobs[job].machine != machine
    if queues.live and (policy.needs_place or state.stacked):
        catch_up(queues, machine)
        tell_job(policy, job)
    tell_machine(policy, machine, work, ratio)
    load, count, ahead, behind, weight_behind = state.load, state.count, 0.0, 0, 0.0
    if policy.needs_place:
        slots = slots_of(queues, machine)
        key, slack = key_for(policy) if policy.order == BY_FORMULA else float(job), key_slack(queues)
        place = position(slots, 0, key, job, slack) if joins else find(slots, 0, key, job, slack)
        ahead, behind = load, count - place - (not joins)
        if place < count:
            ahead, weight_behind = slots[place].ahead, slots[place].weight_behind
            weight_behind += policy.weights[slots[place].job] if joins else 0.0
    elif queues.live and not state.stacked:
        load, count = load_now(queues, machine), state.planned - state.first
    end = end_for(policy, load + work if joins else max(load, work), count + joins, ahead, behind, weight_behind)
    if np.isnan(end):
        policy.complain(False)
    return end


@kernel
def _formula_end(queues: Queues, job: int, machine: int, work: float, ratio: float) -> float:
    tell_job(queues.policy, job)
    return formula_end(queues, job, machine, work, ratio)


@kernel
def _terms_from_slots(queues: Queues, job: int, machine: int, work: float, ratio: float) -> tuple[float, float]:
    """`dispatch.terms` under a mechanism that needs more than the load."""
    if queues.policy.formula == FORMULA:
        return _formula_end(queues, job, machine, work, ratio), 1.0
    if queues.live:
        catch_up(queues, machine)
    if queues.policy.formula == PYTHON:
        return queues.python_quote(job, machine, work), 1.0
    policy, slots, load = queues.policy, slots_of(queues, machine), queues.machines[machine].load
    band, key = order_key(policy.order, work, ratio, job)
    slack, ahead, behind, stretch = key_slack(queues), 0.0, 0, 1.0
    if queues.jobs[job].machine == machine:
        place = find(slots, band, key, job, slack)
        ahead, behind, stretch = slots[place].ahead, len(slots) - 1 - place, slots[place].stretch
    elif policy.polynomial:
        share, rest, scale = work / (load + work), load / (load + work), 1.0
        stretch, load = queues.sums[machine, 0], load + work
        for order in range(1, policy.degree + 1):
            scale *= rest
            stretch = stretch * share + queues.sums[machine, order] * scale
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
def wait_for(queues: Queues, machine: int) -> float:
    """The time until a machine's running batch ends."""
    return max(0.0, queues.lines[machine].free_at - queues.time)


@inline
def quote_terms(queues: Queues, job: int, machine: int, fraction: float) -> tuple[float, float, float]:
    """The base, stretch and ratio of `fraction` of a job on `machine`. If it is listed there, it counts as listed."""
    row = queues.jobs[job]
    listed = row.machine == machine
    time = row.time if listed else time_of(queues.times, job, machine)
    work = work_left(queues, job) if listed and queues.live else time * fraction
    base, stretch = terms(queues, job, machine, work, time / row.least)
    return base, stretch, time / row.least


@kernel
def quote(queues: Queues, job: int, machine: int, fraction: float) -> float:
    """How long from now `fraction` of a job would take on `machine`."""
    base, stretch, ratio = quote_terms(queues, job, machine, fraction)
    return completion(queues.policy, base, stretch, ratio) + wait_for(queues, machine)


@kernel
def completion_times(queues: Queues, out: Floats) -> None:
    """Those of the jobs in `settle`."""
    for machine in range(len(queues.machines)):
        slots, load = slots_of(queues, machine), queues.machines[machine].load
        for place in range(len(slots)):
            out[slots[place].job] = dispatch.slot_completion(queues.policy, slots, place, load)
