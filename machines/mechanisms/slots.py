"""Slots: the jobs of one machine, sorted by band, then key, then index. Keys that are the same but for rounding tie."""

from typing import Annotated

import numpy as np

from machines.arrays import Records
from machines.compiler import inline, kernel
from machines.tolerances import SAME

# `key` is what the slots are sorted by, and `ahead` the load before the job in its band. `stretch` is the job's under
# a polynomial. `end` is its completion time, once the machine has promised that, or a user's mechanism has given it.
# `weight_behind` is that of the later jobs, under a `Formula`.
_NUMBERS = "key", "ahead", "stretch", "end", "work", "ratio", "weight_behind"
SLOT = np.dtype([("job", "i4"), ("band", "i4")] + [(name, "f8") for name in _NUMBERS])
Slots = Annotated[Records, SLOT]


@inline
def precedes(slot: Records, band: int, key: float, job: int, slack: float) -> bool:
    """Whether `slot` comes before a job. Keys within `slack` tie too; at −∞, only equal ones do."""
    gap, width = key - slot["key"], max(SAME * abs(key) + slack, 0.0)
    in_band = (gap > width) | ((gap >= -width) & (slot["job"] < job))
    return (slot["band"] < band) | ((slot["band"] == band) & in_band)  # type: ignore[return-value]


@inline
def halve(slots: Slots, base: int, size: int, band: int, key: float, job: int, slack: float) -> tuple[int, int]:
    """One step of the search for a job's place, among `size` slots from `base`, which must be at least two."""
    half = size >> 1
    return base + half * precedes(slots[base + half - 1], band, key, job, slack), size - half


@inline
def position(slots: Slots, band: int, key: float, job: int, slack: float) -> int:
    """How many of a machine's jobs come before this one. The search has no branch to mispredict."""
    base, size = 0, len(slots)
    if size == 0:
        return 0
    while size > 1:
        base, size = halve(slots, base, size, band, key, job, slack)
    return base + precedes(slots[base], band, key, job, slack)


@kernel
def find(slots: Slots, band: int, key: float, job: int, slack: float) -> int:
    """The place of a job that is in the slots. A chain of near ties can mislead the search, so that is checked."""
    place = position(slots, band, key, job, slack)
    if place == len(slots) or slots[place].job != job:
        place = 0
        while slots[place].job != job:
            place += 1
    return place


@kernel
def sort_slots(slots: Slots, spare: Slots, slack: float) -> None:
    """Sort in place: by insertion while that is cheap, as it is after a small change, and otherwise by heap."""
    budget = 24 * len(slots)
    for place in range(1, len(slots)):
        if precedes(slots[place - 1], slots[place].band, slots[place].key, slots[place].job, slack):
            continue
        spare[0] = slots[place]
        held, hole = spare[0], place
        while hole > 0 and not precedes(slots[hole - 1], held.band, held.key, held.job, slack):
            slots[hole] = slots[hole - 1]
            hole -= 1
        slots[hole] = held
        budget -= place - hole
        if budget < 0:
            _heap_sort(slots, spare, slack)
            return


@kernel
def _heap_sort(slots: Slots, spare: Slots, slack: float) -> None:
    for root in range(len(slots) // 2 - 1, -1, -1):
        spare[0] = slots[root]
        _sift(slots, root, len(slots), spare[0], slack)
    for end in range(len(slots) - 1, 0, -1):
        spare[0] = slots[end]
        slots[end] = slots[0]
        _sift(slots, 0, end, spare[0], slack)


@inline
def _sift(slots: Slots, root: int, end: int, held: Records, slack: float) -> None:
    """Sink the slot `held` from `root` into the heap that ends before `end`."""
    while 2 * root + 1 < end:
        child = 2 * root + 1
        if child + 1 < end:
            right = slots[child + 1]
            child += precedes(slots[child], right.band, right.key, right.job, slack)
        if precedes(slots[child], held["band"], held["key"], held["job"], slack):  # type: ignore[arg-type]
            break
        slots[root] = slots[child]
        root = child
    slots[root] = held


@kernel
def add_up(slots: Slots) -> float:
    """Note the load that is ahead of each sorted slot, and return the load of all."""
    load, ahead, band = 0.0, 0.0, 0
    for place in range(len(slots)):
        slot = slots[place]
        if slot.band != band:
            ahead, band = 0.0, slot.band
        slot.ahead = ahead
        ahead += slot.work
        load += slot.work
    return load
