"""Weights: one number for a machine, or for a class of its jobs, that bounds the quotes there from below."""

from typing import Any

import numpy as np

from machines.kernels import formulas
from machines.kernels.jit import inline, kernel
from machines.kernels.policy import BY_INDEX, IN_BANDS, LONGEST_FIRST
from machines.kernels.queues import CLASSES, IN_BAND, Queues, key_slack, slots_of
from machines.kernels.tolerances import SAME


@inline
def key_class(queues: Queues, band: int, key: float) -> int:
    """A coarse rank that never falls along a machine's order.

    A class is a part of the job indices, half a power of two of the keys, or in a band a quarter of one.
    """
    order = queues.policy.order
    if order == BY_INDEX:
        return min(int(key * queues.index_scale), CLASSES - 1)
    first: Any = np.float64(queues.origin).view(np.int64) >> 52 << 2
    quarters: Any = (np.float64(abs(key)).view(np.int64) >> 50) - first
    if order == IN_BANDS:
        return band * IN_BAND + max(0, min(IN_BAND - 1, quarters - 4 * band))
    rank = max(0, min(CLASSES - 1, quarters >> 1))
    return CLASSES - 1 - rank if order == LONGEST_FIRST else rank


@inline
def class_of(queues: Queues, job: int, work: float, ratio: float) -> int:
    """The class of a job that would join. It may come before jobs that it ties with, so its key is lowered a little."""
    band, key = formulas.order_key(queues.policy.order, work, ratio, job)
    lowered = key - 2 * (SAME * abs(key) + key_slack(queues))
    rank = key_class(queues, band, lowered if key < 0 else max(lowered, 0.0))
    return min(rank, len(queues.weights) - 1)


@inline
def weigh(queues: Queues, machine: int, load: float) -> float:
    """What bounds the quote P of a job with time w and least time q that would join, or come after, this load.

    For a mechanism with a degree, q·(P/S)^d ≥ w·weight. For the others, P ≥ factor·w + weight.
    """
    policy, lean = queues.policy, queues.policy.lean
    if policy.degree == 1:
        return policy.factor * load
    if policy.polynomial:
        lean = formulas.power(policy.factor, policy.degree) * queues.sums[machine, policy.degree]
    return lean * min(formulas.power(load * queues.inverse_scale, policy.degree), 1e90)


@kernel
def weigh_classes(queues: Queues, machine: int) -> None:
    """For each class, the load and the weight of the machine's jobs in the earlier classes of its band."""
    slots, done, ahead, end = slots_of(queues, machine), 0, 0.0, 0
    for place in range(len(slots) + 1):
        slot = queues.slots[queues.machines[machine].start + place]  # the one past the last is not used
        rank = key_class(queues, slot.band, slot.key) if place < len(slots) else len(queues.weights) - 1
        if rank >= done:
            weight = weigh(queues, machine, ahead)
            for index in range(done, rank + 1):
                queues.ahead[index, machine] = ahead * (index < end)
                queues.weights[index, machine] = weight * (index < end)
            done = rank + 1
        ahead = slot.ahead + slot.work
        end = (slot.band + 1) * IN_BAND if queues.policy.order == IN_BANDS else CLASSES
