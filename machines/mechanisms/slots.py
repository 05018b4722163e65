"""Slots: the jobs of one machine, sorted by band, then key, then index. Keys that are the same but for rounding tie."""

from typing import Annotated, Any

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
_FEW = 12  # slots, for which insertion alone is quickest


@inline
def precedes(slot: Records, band: int, key: float, job: int, slack: float) -> bool:
    """Whether `slot` comes before a job. Keys within `slack` tie too; at −∞, only equal ones do."""
    gap = key - slot["key"]
    width = max(SAME * abs(key) + slack, 0.0)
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
    base = 0
    size = len(slots)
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
    """Sort in place: by insertion while that is cheap, and otherwise by heap. `spare` has room for twice the slots."""
    if len(slots) > _FEW:
        _spread_by_key(slots, spare)
    budget = 24 * len(slots)
    for place in range(1, len(slots)):
        if precedes(slots[place - 1], slots[place].band, slots[place].key, slots[place].job, slack):
            continue
        spare[0] = slots[place]
        held = spare[0]
        hole = place
        while hole > 0 and not precedes(slots[hole - 1], held.band, held.key, held.job, slack):
            slots[hole] = slots[hole - 1]
            hole -= 1
        slots[hole] = held
        budget -= place - hole
        if budget < 0:
            _heap_sort(slots, spare, slack)
            return


@inline
def _size_of(key: float) -> int:
    """A number that rises with the key, about as its logarithm does: its first bits, with its sign."""
    size: Any = np.float64(abs(key)).view(np.int64) >> 16
    return size if key > 0 else -size


@kernel
def _spread_by_key(slots: Slots, spare: Slots) -> None:
    """If the slots of one band are far from sorted, bring each near its place, through buckets of its key's size."""
    count = len(slots)
    low = _size_of(slots[0].key)
    high = _size_of(slots[0].key)
    falls = 0
    bands = 0
    for place in range(1, count):
        low = min(low, _size_of(slots[place].key))
        high = max(high, _size_of(slots[place].key))
        falls += slots[place].key < slots[place - 1].key
        bands |= slots[place].band ^ slots[0].band
    if 8 * falls < count or bands or low == high:
        return
    # a bucket's `job` is where its next one goes
    buckets = spare[count : 2 * count]
    scale = (count - 1) / (high - low)
    for bucket in buckets:
        bucket.job = 0
    for slot in slots:
        buckets[int((_size_of(slot.key) - low) * scale)].job += 1
    start = 0
    for bucket in buckets:
        bucket.job, start = start, start + bucket.job
    for slot in slots:
        bucket = buckets[int((_size_of(slot.key) - low) * scale)]
        spare[bucket.job] = slot
        bucket.job += 1
    for place in range(count):
        slots[place] = spare[place]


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
    load = 0.0
    ahead = 0.0
    band = 0
    for place in range(len(slots)):
        slot = slots[place]
        if slot.band != band:
            ahead = 0.0
            band = slot.band
        slot.ahead = ahead
        ahead += slot.work
        load += slot.work
    return load
