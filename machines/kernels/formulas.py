"""The built-in mechanisms in floating point: each order, completion time and potential, written once.

In the formulas, w is a job's work, ρ its ratio to the job's least time, L the machine's load with the job, A the load
ahead of it and d the degree. Every power is taken of a number scaled into [0, 1].
"""

import math

import numpy as np

from machines.arrays import Floats, Records
from machines.kernels import lcoord
from machines.kernels.jit import inline, kernel
from machines.kernels.policy import (
    BALANCE,
    BY_INDEX,
    BY_RATIO,
    CCOORD,
    DCOORD,
    EQUI,
    IN_BANDS,
    LCOORD,
    LOAD,
    LONGEST_FIRST,
    PYTHON,
    UNORDERED,
    Policy,
)
from machines.kernels.slots import Slots
from machines.kernels.tolerances import SAME


@inline
def power(base: float, exponent: int) -> float:
    result = 1.0
    while True:
        if exponent & 1:
            result *= base
        exponent >>= 1
        if exponent <= 0:
            return result
        base *= base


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


@inline
def _geometric(base: float, degree: int) -> float:
    total = 1.0
    for _ in range(degree):
        total = total * base + 1.0
    return total


@inline
def _dcoord_stretch(share: float, degree: int) -> float:
    """DCOORD's (d·Σ_{k=0..d} (1−x)^k + x^d)/(d+1), for the job's `share` x of the load."""
    return (degree * _geometric(1.0 - share, degree) + power(share, degree)) / (degree + 1)


@inline
def terms(policy: Policy, work: float, load: float, ahead: float, behind: int, spread: float) -> tuple[float, float]:
    """The base B and stretch s of a completion time: B·(ρ·s)^(1/d), or just B for a mechanism with no degree.

    `behind` counts the jobs after this one. `spread` is the stretch of a polynomial, or the time that Python gave.
    """
    formula = policy.formula
    if formula == DCOORD:
        return load, _dcoord_stretch(work / load, policy.degree)
    if formula == LOAD:
        return load, 1.0
    if policy.polynomial:
        return load * policy.factor, spread
    if formula == BALANCE:
        return ahead + work, _geometric(ahead / (ahead + work), policy.degree)
    if formula == EQUI:
        return ahead + work * (behind + 1), 1.0
    if formula == PYTHON:
        return spread, 1.0
    return policy.factor * (ahead + work), 1.0


@inline
def completion(policy: Policy, base: float, stretch: float, ratio: float) -> float:
    return base if policy.degree == 1 else base * (ratio * stretch) ** (1.0 / policy.degree)


@kernel
def survey(policy: Policy, slots: Slots, sums: Floats) -> float:
    """Return the load of a machine's sorted slots, and fill in what `terms` needs of each.

    For a polynomial, `sums` gets the coefficients: a job that joins with the share x of the new load has the stretch
    Σ_r sums[r]·(1−x)^r·x^(d−r), and sums[d+1] is the machine's part of the potential over (factor^d·L^(d+1)).
    """
    load, ahead, band = 0.0, 0.0, 0
    for place in range(len(slots)):
        slot = slots[place]
        if slot.band != band:
            ahead, band = 0.0, slot.band
        slot.ahead = ahead
        ahead += slot.work
        load += slot.work
    if policy.formula == CCOORD:
        _complete_sums(slots, load, sums)
    elif policy.formula == LCOORD:
        lcoord.survey(policy, slots, load, sums)
    return load


@kernel
def _complete_sums(slots: Slots, load: float, sums: Floats) -> None:
    """CCOORD's coefficients: the complete symmetric sums h_k of the jobs' shares."""
    for order in range(len(sums)):
        sums[order] = order == 0
    inverse = 1.0 / load
    for place in range(len(slots)):
        share, last = slots[place].work * inverse, 1.0
        for order in range(1, len(sums)):
            last = sums[order] + share * last
            sums[order] = last
    for place in range(len(slots)):
        slots[place].spread = sums[len(sums) - 2]


@kernel
def slot_completion(policy: Policy, slots: Slots, place: int, load: float) -> float:
    slot = slots[place]
    base, stretch = terms(policy, slot.work, load, slot.ahead, len(slots) - 1 - place, slot.spread)
    return completion(policy, base, stretch, slot.ratio)


@kernel
def latest(policy: Policy, slots: Slots, load: float) -> float:
    """The greatest completion time on a surveyed machine."""
    if len(slots) == 0 or (policy.degree == 1 and policy.order != IN_BANDS and policy.formula != PYTHON):
        return load
    if policy.order != UNORDERED:
        return _latest_in_order(policy, slots, load)
    if policy.load_only:
        return latest_by_load(policy, slots, load)[0]
    score = 0.0
    for place in range(len(slots)):
        score = max(score, slots[place].ratio * slots[place].spread)
    return completion(policy, load * policy.factor, score, 1.0)


@kernel
def latest_by_load(policy: Policy, slots: Slots, load: float) -> tuple[float, float]:
    """The same from slots in any order, and the greatest ratio.

    At one ratio, a time never rises with the work. So only the smallest job of the greatest ratio, and those that are
    smaller still, can hold the maximum.
    """
    ratio, work = 0.0, np.inf
    for place in range(len(slots)):
        slot = slots[place]
        if (slot.ratio > ratio) | ((slot.ratio == ratio) & (slot.work < work)):
            ratio, work = slot.ratio, slot.work
    if len(slots) == 0 or policy.formula != DCOORD:
        return completion(policy, load, 1.0, ratio), ratio
    score = ratio * _dcoord_stretch(work / load, policy.degree)
    for place in range(len(slots)):
        slot = slots[place]
        if (slot.work < work) & (slot.ratio * policy.degree > score):
            score = max(score, slot.ratio * _dcoord_stretch(slot.work / load, policy.degree))
    return completion(policy, load, score, 1.0), ratio


@kernel
def _latest_in_order(policy: Policy, slots: Slots, load: float) -> float:
    """At one ratio, and in one band, times rise along the order. So from the back, only a new record can be later."""
    worst, record = 0.0, -np.inf
    for place in range(len(slots) - 1, -1, -1):
        mark = -float(slots[place].band) if policy.order == IN_BANDS else slots[place].ratio
        if mark > record or not policy.ordered:
            record = mark
            worst = max(worst, slot_completion(policy, slots, place, load))
    return worst


@kernel
def log_potential(policy: Policy, slots: Slots, load: float, sums: Floats) -> float:
    """The logarithm of a surveyed machine's part of an exact potential."""
    degree, total = policy.degree, 0.0
    if len(slots) == 0:
        return -np.inf
    if policy.formula == EQUI:
        for place in range(len(slots)):
            slot = slots[place]
            total += terms(policy, slot.work, load, slot.ahead, len(slots) - 1 - place, 1.0)[0] + slot.work
        return math.log(total / 2)
    if policy.polynomial:
        total = power(policy.factor, degree) * sums[degree + 1]
    else:
        inverse = 1.0 / load
        for place in range(len(slots)):
            total += power(slots[place].work * inverse, degree + 1)
        total = (degree + total) / (degree + 1)
    return (degree + 1) * math.log(load) + math.log(total)


@inline
def log_add(first: float, second: float) -> float:
    high, low = max(first, second), min(first, second)
    return high if low == -np.inf else high + math.log1p(math.exp(low - high))


@inline
def from_log_potential(policy: Policy, logarithm: float) -> float:
    """The potential in units of time: Φ^(1/(d+1)), or Φ itself for a mechanism with no degree."""
    return math.exp(logarithm if policy.degree == 1 else logarithm / (policy.degree + 1))


@inline
def potential_entry(policy: Policy, work: float, ahead: float) -> float:
    """What a potential with an entry for each job sorts this job by, before its index."""
    if policy.order == BY_INDEX:
        return 0.0
    base, stretch = terms(policy, work, 0.0, ahead, 0, 1.0)
    return base * (stretch * work / base) ** (1.0 / (policy.degree + 1)) if policy.formula == BALANCE else base
