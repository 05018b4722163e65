"""The orders in which a machine can keep its jobs."""

from collections.abc import Callable

import numpy as np

from machines.arrays import Floats, Records
from machines.compiler import inline, kernel
from machines.instance import Instance
from machines.mechanisms.slots import Slots, sort_slots
from machines.mechanisms.traits import BY_INDEX, BY_RATIO, IN_BANDS, LONGEST_FIRST
from machines.tolerances import SAME

_MOST_SORTED = 5_000_000  # times


@inline
def order_key(order: int, work: float, ratio: float, job: int) -> tuple[int, float]:
    """The band and the key by which a job takes its place on a machine."""
    if order == BY_INDEX:
        return 0, float(job)
    if order == LONGEST_FIRST:
        return 0, -work
    if order == BY_RATIO:
        return 0, ratio
    if order == IN_BANDS:
        return (np.float64(ratio * (1 + SAME)).view(np.int64) >> 52) - 1023, work  # type: ignore[return-value]  # ⌊log₂ ρ⌋
    return 0, work


@inline
def fill_slot(order: int, slot: Records, job: int, work: float, ratio: float) -> None:
    slot["band"], slot["key"] = order_key(order, work, ratio, job)
    slot["job"] = job
    slot["work"] = work
    slot["ratio"] = ratio


@kernel
def line_up(order: int, work: Floats, ratios: Floats, slots: Slots) -> None:
    """Fill and sort a slot for each job, numbered from 0. `slots` has room for three times as many."""
    for job in range(len(work)):
        fill_slot(order, slots[job], job, work[job], ratios[job])
    sort_slots(slots[: len(work)], slots[len(work) :], 0.0)


def are_ordered_alike(instance: Instance, keys_of: Callable[[Floats], Floats]) -> bool:
    """Whether these keys of the times put the jobs in one order on all machines. False if there are too many to see."""
    if instance._entries > _MOST_SORTED:
        return False
    orders = keys_of(instance.times).argsort(axis=0, kind="stable")
    return bool((orders == orders[:, :1]).all())
