"""The orders in which a machine can keep its jobs."""

import numpy as np

from machines.arrays import Floats, Records
from machines.compiler import inline, kernel
from machines.mechanisms.slots import Slots, sort_slots
from machines.mechanisms.traits import BY_INDEX, BY_RATIO, IN_BANDS, LONGEST_FIRST
from machines.tolerances import SAME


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
    slot["job"], slot["work"], slot["ratio"] = job, work, ratio


@kernel
def line_up(order: int, work: Floats, ratios: Floats, slots: Slots) -> None:
    """Fill and sort a slot for each job, numbered from 0. `slots` has room for three times as many."""
    for job in range(len(work)):
        fill_slot(order, slots[job], job, work[job], ratios[job])
    sort_slots(slots[: len(work)], slots[len(work) :], 0.0)
