"""The built-in mechanisms in floating point: each order, completion time and potential, written once.

In the formulas, w is a job's work, ρ its ratio to the job's least time, L the machine's load with the job, A the load
ahead of it and d the degree. Every power is taken of a number scaled into [0, 1], and only positive terms are added.
"""

import math
from typing import NamedTuple

import numpy as np

from machines.arrays import Floats, Ints, Records
from machines.kernels.jit import inline, inner, kernel

# The first four depend on the load alone; the others put the jobs in an order.
DCOORD, CCOORD, BCOORD, MAKESPAN, ACOORD, BALANCE, AFJMS1, AFJMS2, SHORTEST, LONGEST, EQUI = range(11)

# One job on a machine. A machine's slots are sorted by (band, key, job).
SLOT = np.dtype([("key", "f8"), ("job", "i4"), ("band", "i4"), ("ahead", "f8"), ("work", "f8"), ("ratio", "f8")])


class Policy(NamedTuple):
    kind: int
    degree: int  # 1 for a mechanism that has none
    factor: float  # (d!)^(1/d) for CCOORD, b for AFJMS-2
    max_ratio: float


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
def order_key(kind: int, work: float, ratio: float, job: int) -> tuple[int, float]:
    """The band and the key by which a job takes its place in a machine's order."""
    if kind == ACOORD:
        return 0, float(job)
    if kind == LONGEST:
        return 0, -work
    if kind == AFJMS1:
        spread = ratio * 8193.0  # rounds ρ to 40 bits, so that 0.3/0.1 ties with 3/1
        return 0, spread - (spread - ratio)
    if kind == AFJMS2:
        return (np.float64(ratio).view(np.int64) >> 52) - 1023, work  # type: ignore[return-value]  # ⌊log₂ ρ⌋
    return 0, work


@inline
def precedes(slot: Records, band: int, key: float, job: int) -> bool:
    tied = (slot["key"] == key) & (slot["job"] < job)
    return (slot["band"] < band) | ((slot["band"] == band) & ((slot["key"] < key) | tied))  # type: ignore[return-value]


@inline
def _geometric(base: float, degree: int) -> float:
    total = 1.0
    for _ in range(degree):
        total = total * base + 1.0
    return total


@inline
def dcoord_stretch(share: float, degree: int) -> float:
    """DCOORD's g = (d·Σ_{k=0..d} (1−x)^k + x^d)/(d+1), for the job's `share` x of the load."""
    return (degree * _geometric(1.0 - share, degree) + power(share, degree)) / (degree + 1)


@inline
def terms(policy: Policy, work: float, load: float, ahead: float, behind: int, spread: float) -> tuple[float, float]:
    """The base B and stretch s of a completion time: B·(ρ·s)^(1/d), or just B for a mechanism with no degree.

    `behind` counts the jobs after this one, and `spread` is CCOORD's h_d/L^d.
    """
    kind = policy.kind
    if kind == DCOORD:
        return load, dcoord_stretch(work / load, policy.degree)
    if kind == CCOORD:
        return load * policy.factor, spread
    if kind <= MAKESPAN:
        return load, 1.0
    if kind == BALANCE:
        return ahead + work, _geometric(ahead / (ahead + work), policy.degree)
    if kind == EQUI:
        return ahead + work * (behind + 1), 1.0
    return policy.factor * (ahead + work), 1.0


@inline
def completion(policy: Policy, base: float, stretch: float, ratio: float) -> float:
    return base if policy.degree == 1 else base * (ratio * stretch) ** (1.0 / policy.degree)


@inline
def add_monomials(sums: Floats, share: float) -> None:
    """Add a job to the complete symmetric sums h_0, h_1, …"""
    last = 1.0
    for order in range(1, len(sums)):
        last = sums[order] + share * last
        sums[order] = last


@inner
def survey(policy: Policy, slots: Records, sums: Floats) -> tuple[float, int]:
    """Fill in the load ahead of each sorted slot and CCOORD's h_k/L^k. Return the load, and where ρ is greatest."""
    load, ahead, band, greatest, slowest = 0.0, 0.0, 0, 0.0, 0
    if policy.kind == AFJMS2:
        for slot in slots:
            ahead = ahead if slot.band == band else 0.0
            slot.ahead, band = ahead, slot.band
            ahead += slot.work
            load += slot.work
        return load, 0
    for place in range(len(slots)):
        slot = slots[place]
        slot.ahead = load
        load += slot.work
        slowest = place if slot.ratio > greatest else slowest
        greatest = max(greatest, slot.ratio)
    if policy.kind == CCOORD:
        for order in range(len(sums)):
            sums[order] = order == 0
        inverse = 1.0 / load
        for slot in slots:
            add_monomials(sums, slot.work * inverse)
    return load, slowest


@inner
def slot_completion(policy: Policy, slots: Records, place: int, load: float, spread: float) -> float:
    slot = slots[place]
    base, stretch = terms(policy, slot.work, load, slot.ahead, len(slots) - 1 - place, spread)
    return completion(policy, base, stretch, slot.ratio)


@inner
def latest(policy: Policy, slots: Records, load: float, slowest: int, spread: float) -> float:
    """The greatest completion time on a surveyed machine.

    At one ratio, DCOORD's time falls with the work, and the others' rise along their order. So besides the `slowest`
    job, the first of greatest ratio, only those on one side of it can hold the maximum; for AFJMS-2, a band's last.
    """
    kind, count = policy.kind, len(slots)
    if count == 0 or (policy.degree == 1 and kind != AFJMS2):
        return load
    if kind == DCOORD:
        score = slots[slowest].ratio * dcoord_stretch(slots[slowest].work / load, policy.degree)
        for slot in slots:
            if (slot.work < slots[slowest].work) & (slot.ratio * policy.degree > score):
                score = max(score, slot.ratio * dcoord_stretch(slot.work / load, policy.degree))
        return completion(policy, load, score, 1.0)
    worst, record = slot_completion(policy, slots, slowest, load, spread), -np.inf
    if kind > MAKESPAN:
        for place in range(count - 1, slowest, -1):
            mark = -float(slots[place].band) if kind == AFJMS2 else slots[place].ratio
            if mark > record:
                record = mark
                worst = max(worst, slot_completion(policy, slots, place, load, spread))
    return worst


@inner
def log_potential(policy: Policy, slots: Records, load: float, sums: Floats) -> float:
    """The logarithm of a surveyed machine's part of the potential, for DCOORD, CCOORD and EQUI."""
    degree, total = policy.degree, 0.0
    if len(slots) == 0:
        return -np.inf
    if policy.kind == EQUI:
        for place in range(len(slots)):
            total += slot_completion(policy, slots, place, load, 1.0) + slots[place].work
        return math.log(total / 2)
    if policy.kind == CCOORD:
        total = power(policy.factor, degree) * sums[degree + 1]
    else:
        inverse = 1.0 / load
        for slot in slots:
            total += power(slot.work * inverse, degree + 1)
        total = (degree + total) / (degree + 1)
    return (degree + 1) * math.log(load) + math.log(total)


@inline
def log_add(first: float, second: float) -> float:
    high, low = max(first, second), min(first, second)
    return high if low == -np.inf else high + math.log1p(math.exp(low - high))


@inline
def from_log_potential(policy: Policy, logarithm: float) -> float:
    """The potential in units of time: Φ^(1/(d+1)), or Φ itself for EQUI."""
    return math.exp(logarithm if policy.kind == EQUI else logarithm / (policy.degree + 1))


@inline
def fill_slot(kind: int, slot: Records, job: int, work: float, ratio: float) -> None:
    slot["band"], slot["key"] = order_key(kind, work, ratio, job)
    slot["job"], slot["work"], slot["ratio"] = job, work, ratio


@inner
def _sift(slots: Records, root: int, end: int, spare: Records) -> None:
    """Sink the slot held in `spare` from `root` into the heap that ends before `end`."""
    held = spare[0]
    while 2 * root + 1 < end:
        child = 2 * root + 1
        if child + 1 < end and precedes(
            slots[child], slots[child + 1].band, slots[child + 1].key, slots[child + 1].job
        ):
            child += 1
        if precedes(slots[child], held.band, held.key, held.job):
            break
        slots[root] = slots[child]
        root = child
    slots[root] = held


@inner
def sort_slots(slots: Records, spare: Records) -> None:
    """Sort in place: by insertion while that is cheap, as it is for work that has only shrunk, then by heap."""
    count, budget = len(slots), 24 * len(slots)
    for place in range(1, count):
        spare[0] = slots[place]
        held, hole = spare[0], place
        while hole > 0 and not precedes(slots[hole - 1], held.band, held.key, held.job):
            slots[hole] = slots[hole - 1]
            hole -= 1
        slots[hole] = held
        budget -= place - hole
        if budget < 0:
            break
    if budget < 0:
        for root in range(count // 2 - 1, -1, -1):
            spare[0] = slots[root]
            _sift(slots, root, count, spare)
        for end in range(count - 1, 0, -1):
            spare[0] = slots[end]
            slots[end] = slots[0]
            _sift(slots, 0, end, spare)


@kernel
def machine_times(policy: Policy, work: Floats, ratios: Floats, slots: Records, sums: Floats, out: Floats) -> float:
    """Write the completion times of one machine's jobs, given in index order, and return its log potential.

    `slots` is scratch space for one more than the jobs, and `sums` for d + 2 numbers.
    """
    count = len(work)
    for job in range(count):
        fill_slot(policy.kind, slots[job], job, work[job], ratios[job])
    queue = slots[:count]
    sort_slots(queue, slots[count:])
    load = survey(policy, queue, sums)[0]
    for place in range(count):
        out[queue[place].job] = slot_completion(policy, queue, place, load, sums[policy.degree])
    return log_potential(policy, queue, load, sums)


@kernel
def assignment_potentials(
    policy: Policy, assignments: Ints, work: Floats, slots: Records, sums: Floats, scratch: Floats, out: Floats
) -> None:
    """The potential of each row of `assignments`, where `work` holds the jobs' times on their machines."""
    for row in range(len(assignments)):
        where, total, machine = assignments[row], -np.inf, -1
        while True:
            following, count = 1 << 62, 0
            for job in range(len(where)):
                if machine < where[job] < following:
                    following, count = where[job], 0
                if where[job] == following:
                    scratch[0, count], scratch[1, count] = work[row, job], 1.0
                    count += 1
            if count == 0:
                break
            machine = following
            part = machine_times(policy, scratch[0, :count], scratch[1, :count], slots, sums, scratch[2, :count])
            total = log_add(total, part)
        out[row] = from_log_potential(policy, total)
