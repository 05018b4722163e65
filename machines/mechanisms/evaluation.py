"""How kernels evaluate a `Formula`: they write what its functions may ask for into a table, and call them.

The table has a row for each argument, and a column for each *case*: one job on one machine. A single quote is case 0.
Where the machine code gives no sound value, the function itself is asked, and gives one or raises the error.
"""

import numpy as np

from machines.arrays import Records
from machines.compiler import inline, kernel
from machines.compiler.routines import call
from machines.mechanisms.base import LATEST_PROMISE
from machines.mechanisms.orders import fill_slot
from machines.mechanisms.policy import Policy
from machines.mechanisms.slots import Slots
from machines.mechanisms.traits import BY_FORMULA

# What both functions may ask for, and what only the completion time may.
OF_JOB = ("time", "ratio", "weight", "arrival", "job", "machine")
OF_RUN = ("machines", "d")
OF_QUEUE = ("load", "count", "ahead", "behind", "weight_behind")
RESULT, TIME, RATIO, WEIGHT, ARRIVAL, JOB, MACHINE, LOAD, COUNT, AHEAD, BEHIND, WEIGHT_BEHIND = range(12)
ROWS = {name: row for row, name in enumerate((*OF_JOB, *OF_QUEUE), 1)}
OF_MACHINE = ("time", "ratio", "machine", *OF_QUEUE)  # what differs between the cases of one call


@inline
def tell_job(policy: Policy, job: int) -> None:
    table = policy.arguments
    table[JOB, 0] = job
    table[WEIGHT, 0] = policy.weights[job]
    table[ARRIVAL, 0] = policy.arrivals[job]


@inline
def tell_machine(policy: Policy, case: int, machine: int, work: float, ratio: float) -> None:
    table = policy.arguments
    table[MACHINE, case] = machine
    table[TIME, case] = work
    table[RATIO, case] = ratio


@inline
def tell_load(policy: Policy, case: int, load: float, count: int) -> None:
    policy.arguments[LOAD, case] = load
    policy.arguments[COUNT, case] = count


@inline
def tell_place(policy: Policy, case: int, ahead: float, behind: int, weight_behind: float) -> None:
    table = policy.arguments
    table[AHEAD, case] = ahead
    table[BEHIND, case] = behind
    table[WEIGHT_BEHIND, case] = weight_behind


@inline
def is_sound(end: float, work: float) -> bool:
    """Whether a processor could keep this completion time."""
    return (work * (1 - 1e-10) <= end) & (end <= LATEST_PROMISE * min(work, 1.0))


@inline
def end_for(policy: Policy) -> float:
    """The completion time of case 0."""
    call(policy.end_routine, policy.arguments, 1)
    return checked_end(policy, 0)


@inline
def checked_end(policy: Policy, case: int) -> float:
    end = policy.arguments[RESULT, case]
    return end if is_sound(end, policy.arguments[TIME, case]) else policy.ask_python(case, False)


@inline
def key_for(policy: Policy) -> float:
    """The key of case 0."""
    call(policy.key_routine, policy.arguments, 1)
    return checked_key(policy, 0)


@inline
def checked_key(policy: Policy, case: int) -> float:
    key = policy.arguments[RESULT, case]
    return key if abs(key) < np.inf else policy.ask_python(case, True)


@kernel
def key_on(policy: Policy, job: int, machine: int, work: float, ratio: float) -> float:
    tell_job(policy, job)
    tell_machine(policy, 0, machine, work, ratio)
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
    shares = 0.0
    in_turn = True
    for place in range(len(slots)):
        slot = slots[place]
        tell_job(policy, slot.job)
        tell_machine(policy, 0, machine, slot.work, slot.ratio)
        tell_load(policy, 0, load, len(slots))
        tell_place(policy, 0, slot.ahead, len(slots) - 1 - place, slot.weight_behind)
        slot.end = end_for(policy)
        shares += slot.work / slot.end
        in_turn = in_turn and slot.ahead + slot.work <= slot.end * (1 + 1e-10)
    return in_turn or shares <= 1 + 1e-10
