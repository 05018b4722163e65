"""Floors: one number for a machine, or for a class of its jobs, that bounds the quotes there from below."""

from typing import Any

import numpy as np

from machines.compiler import inline, kernel
from machines.mechanisms.orders import order_key
from machines.mechanisms.powers import power
from machines.mechanisms.traits import BY_INDEX, IN_BANDS, LONGEST_FIRST
from machines.quoting.pruning import CLASSES, IN_BAND
from machines.quoting.queues import Queues, key_slack, slots_of
from machines.tolerances import SAME


@inline
def _first_quarter(queues: Queues) -> Any:
    """The first bits of the least key that the classes tell apart. They count quarters of a power of two."""
    return np.float64(queues.pruning.origin).view(np.int64) >> 52 << 2


@inline
def _least_work(queues: Queues, rank: int) -> Any:
    """Of a job in this class, where the shortest come first."""
    return np.int64((_first_quarter(queues) + 2 * rank) << 50).view(np.float64) if rank else 0.0


@inline
def key_class(queues: Queues, band: int, key: float) -> int:
    """A coarse rank that never falls along a machine's order.

    A class is a part of the job indices, half a power of two of the keys, or in a band a quarter of one.
    """
    order = queues.policy.order
    if order == BY_INDEX:
        return min(int(key * queues.pruning.index_scale), CLASSES - 1)
    quarters: Any = (np.float64(abs(key)).view(np.int64) >> 50) - _first_quarter(queues)
    if order == IN_BANDS:
        return band * IN_BAND + max(0, min(IN_BAND - 1, quarters - 4 * band))
    rank = max(0, min(CLASSES - 1, quarters >> 1))
    return CLASSES - 1 - rank if order == LONGEST_FIRST else rank


@inline
def class_of(queues: Queues, job: int, work: float, ratio: float) -> int:
    """The class of a job that would join. It may come before jobs that it ties with, so its key is lowered a little."""
    band, key = order_key(queues.policy.order, work, ratio, job)
    lowered = key - 2 * (SAME * abs(key) + key_slack(queues))
    rank = key_class(queues, band, lowered if key < 0 else max(lowered, 0.0))
    return min(rank, len(queues.pruning.floors) - 1)


@inline
def floor_for(queues: Queues, machine: int, load: float) -> float:
    """What bounds the quote P of a job with time w and least time q that would join, or come after, this load.

    For a mechanism with a degree, q·(P/S)^d ≥ w·floor. For the others, P ≥ factor·w + floor.
    """
    policy = queues.policy
    lean = queues.policy.lean
    if policy.degree == 1:
        return policy.factor * load
    if policy.polynomial:
        lean = power(policy.factor, policy.degree) * queues.sums[machine, policy.degree]
    return lean * min(power(load * queues.pruning.inverse_scale, policy.degree), 1e90)


@kernel
def set_floors(queues: Queues, machine: int) -> None:
    """For each class, the load and the floor of the machine's jobs in the earlier classes of its band.

    Where jobs share the processor, each of the later ones adds the least work of the class.
    """
    slots = slots_of(queues, machine)
    done = 0
    ahead = 0.0
    end = 0
    for place in range(len(slots) + 1):
        slot = queues.slots[queues.machines[machine].start + place]  # the one past the last is not used
        rank = key_class(queues, slot.band, slot.key) if place < len(slots) else len(queues.pruning.floors) - 1
        if rank >= done:
            floor = floor_for(queues, machine, ahead)
            for index in range(done, rank + 1):
                shared = (len(slots) - place) * _least_work(queues, index) if queues.policy.shares else 0.0
                queues.pruning.ahead[index, machine] = (ahead if index < end else 0.0) + shared
                queues.pruning.floors[index, machine] = (floor if index < end else 0.0) + shared
            done = rank + 1
        ahead = slot.ahead + slot.work
        end = (slot.band + 1) * IN_BAND if queues.policy.order == IN_BANDS else CLASSES
