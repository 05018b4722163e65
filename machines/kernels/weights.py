"""Weights: one number for a machine, or for a class of its jobs, that bounds the quotes there from below."""

from typing import Any

import numpy as np

from machines.kernels import formulas
from machines.kernels.book import CLASSES, IN_BAND, Book, queue
from machines.kernels.formulas import ACOORD, AFJMS2, BALANCE, CCOORD, DCOORD, LONGEST
from machines.kernels.jit import inline


@inline
def key_class(book: Book, band: int, key: float) -> int:
    """A coarse rank that never falls along a machine's order.

    A class is a part of the job indices, half a power of two of the keys, or in a band of AFJMS-2 a quarter of one.
    """
    kind = book.policy.kind
    if kind == ACOORD:
        return int(key * (CLASSES / len(book.jobs)))
    quarters: Any = (np.float64(abs(key)).view(np.int64) >> 50) - (np.float64(book.origin).view(np.int64) >> 52 << 2)
    if kind == AFJMS2:
        return band * IN_BAND + max(0, min(IN_BAND - 1, quarters - 4 * band))
    rank = max(0, min(CLASSES - 1, quarters >> 1))
    return CLASSES - 1 - rank if kind == LONGEST else rank


@inline
def weigh(book: Book, machine: int, load: float) -> float:
    """What bounds the quote P of a job with time w and least time q that would join, or come after, this load.

    For a mechanism with a degree, q·(P/S)^d ≥ w·weight. For the others, P ≥ factor·w + weight.
    """
    policy, factor = book.policy, 1.0
    if policy.degree == 1:
        return policy.factor * load
    if policy.kind == DCOORD:
        factor = float(policy.degree)
    elif policy.kind == BALANCE:
        factor = policy.degree + 1.0
    elif policy.kind == CCOORD:
        factor = formulas.power(policy.factor, policy.degree) * book.sums[machine, policy.degree]
    return factor * min(formulas.power(load * book.inverse_scale, policy.degree), 1e90)


@inline
def weigh_classes(book: Book, machine: int) -> None:
    """For each class, the weight of the machine's jobs in the earlier classes of its band."""
    slots, done, ahead, end = queue(book, machine), 0, 0.0, 0
    for place in range(len(slots) + 1):
        slot = book.slots[book.machines[machine].start + place]  # the one past the last is not used
        rank = key_class(book, slot.band, slot.key) if place < len(slots) else len(book.weights) - 1
        if rank >= done:
            weight = weigh(book, machine, ahead)
            for index in range(done, rank + 1):
                book.weights[index, machine] = weight * (index < end)
            done = rank + 1
        ahead, end = slot.ahead + slot.work, (slot.band + 1) * IN_BAND if book.policy.kind == AFJMS2 else CLASSES
