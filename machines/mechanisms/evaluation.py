"""How kernels evaluate a `Formula`: they write what its functions may ask for into one array, and call them."""

import numpy as np

from machines.arrays import Floats, Records
from machines.compiler import inline, kernel
from machines.compiler.routines import call
from machines.mechanisms.base import LATEST_PROMISE
from machines.mechanisms.orders import fill_slot
from machines.mechanisms.policy import BY_FORMULA, Policy
from machines.mechanisms.slots import Slots

# What both functions may ask for, and what only the completion time may. A formula's parameters come after these.
OF_JOB = ("time", "ratio", "weight", "arrival", "job", "machine", "machines", "d")
OF_QUEUE = ("load", "count", "ahead", "behind", "weight_behind")
TIME, RATIO, WEIGHT, ARRIVAL, JOB, MACHINE, MACHINES, D, LOAD, COUNT, AHEAD, BEHIND, WEIGHT_BEHIND = range(13)


@inline
def tell_job(policy: Policy, job: int) -> None:
    arguments = policy.arguments
    arguments[JOB], arguments[WEIGHT], arguments[ARRIVAL] = job, policy.weights[job], policy.arrivals[job]


@inline
def tell_machine(policy: Policy, machine: int, work: float, ratio: float) -> None:
    policy.arguments[MACHINE], policy.arguments[TIME], policy.arguments[RATIO] = machine, work, ratio


@inline
def end_for(policy: Policy, load: float, count: int, ahead: float, behind: int, weight_behind: float) -> float:
    """The completion time of the job that was last told; NaN if no processor could keep it."""
    arguments = policy.arguments
    arguments[LOAD], arguments[COUNT], arguments[AHEAD] = load, count, ahead
    arguments[BEHIND], arguments[WEIGHT_BEHIND] = behind, weight_behind
    end, work = call(policy.end_routine, arguments), arguments[TIME]
    return end if work * (1 - 1e-10) <= end <= LATEST_PROMISE * min(work, 1.0) else np.nan


@inline
def key_for(policy: Policy) -> float:
    """The key of the job that was last told. One that is not finite is an error, which Python then words."""
    key = call(policy.key_routine, policy.arguments)
    if not abs(key) < np.inf:
        policy.complain(True)
    return key


@kernel
def key_on(policy: Policy, job: int, machine: int, work: float, ratio: float) -> float:
    tell_job(policy, job)
    tell_machine(policy, machine, work, ratio)
    return key_for(policy)


@inline
def fill_slot_on(policy: Policy, slot: Records, job: int, machine: int, work: float, ratio: float) -> None:
    """`fill_slot`, under any policy."""
    fill_slot(policy.order, slot, job, work, ratio)
    if policy.order == BY_FORMULA:
        slot["key"] = key_on(policy, job, machine, work, ratio)


@kernel
def weigh_behind(policy: Policy, slots: Slots) -> None:
    weight = 0.0
    for place in range(len(slots) - 1, -1, -1):
        slots[place].weight_behind = weight
        weight += policy.weights[slots[place].job]


@kernel
def price(policy: Policy, slots: Slots, machine: int, load: float) -> bool:
    """Give each surveyed slot its `end`. Return whether constant shares, or turns in this order, surely keep them."""
    shares, in_turn = 0.0, True
    for place in range(len(slots)):
        slot = slots[place]
        tell_job(policy, slot.job)
        tell_machine(policy, machine, slot.work, slot.ratio)
        slot.end = end_for(policy, load, len(slots), slot.ahead, len(slots) - 1 - place, slot.weight_behind)
        if np.isnan(slot.end):
            policy.complain(False)
        shares += slot.work / slot.end
        in_turn = in_turn and slot.ahead + slot.work <= slot.end * (1 + 1e-10)
    return in_turn or shares <= 1 + 1e-10


@kernel
def try_routine(routine: int, arguments: Floats) -> float:
    return call(routine, arguments)
