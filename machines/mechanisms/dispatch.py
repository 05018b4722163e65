"""For kernels, the way from a policy to the parts that its mechanism declares in its `Traits`."""

from collections.abc import Callable
from typing import Any

import numpy as np

from machines.arrays import Floats
from machines.compiler import inline, kernel, switch
from machines.mechanisms.catalogue import CATALOGUE
from machines.mechanisms.evaluation import weigh_behind
from machines.mechanisms.policy import FORMULA, Policy
from machines.mechanisms.powers import completion
from machines.mechanisms.slots import Slots, add_up
from machines.mechanisms.traits import IN_BANDS, UNORDERED


def _part(name: str) -> Callable[..., Any]:
    """A function of a policy's number and of a part's arguments, which calls that part of its mechanism."""
    traits = [getattr(kind, "_traits", None) for kind in CATALOGUE]
    return switch(f"{name}_by_number", __name__, [one and getattr(one, name) for one in traits])


_terms, _survey, _log_potential, _entry = map(_part, ("terms", "survey", "log_potential", "entry"))


@inline
def terms(policy: Policy, work: float, load: float, ahead: float, behind: int, stretch: float) -> tuple[float, float]:
    """The base and the stretch of a job's completion time."""
    return _terms(policy.number, policy, work, load, ahead, behind, stretch)


@inline
def slot_terms(policy: Policy, slots: Slots, place: int, load: float) -> tuple[float, float]:
    """The same for a job on a surveyed machine."""
    slot = slots[place]
    if policy.opaque:
        return slot.end, 1.0
    return terms(policy, slot.work, load, slot.ahead, len(slots) - 1 - place, slot.stretch)


@kernel
def survey(policy: Policy, slots: Slots, sums: Floats) -> float:
    """Return the load of a machine's sorted slots, and fill in what `terms` needs of each."""
    load = add_up(slots)
    if policy.polynomial:
        _survey(policy.number, policy, slots, load, sums)
    elif policy.source == FORMULA:
        weigh_behind(policy, slots)
    return load


@kernel
def slot_completion(policy: Policy, slots: Slots, place: int, load: float) -> float:
    base, stretch = slot_terms(policy, slots, place, load)
    return completion(policy, base, stretch, slots[place].ratio)


@kernel
def latest(policy: Policy, slots: Slots, load: float) -> float:
    """The greatest completion time on a surveyed machine."""
    if len(slots) == 0 or not policy.pads:
        return load
    if policy.order != UNORDERED:
        return _latest_in_order(policy, slots, load)
    if policy.load_only:
        return latest_by_load(policy, slots, load)[0]
    score = 0.0
    for place in range(len(slots)):
        score = max(score, slots[place].ratio * slots[place].stretch)
    return completion(policy, load * policy.factor, score, 1.0)


@kernel
def latest_by_load(policy: Policy, slots: Slots, load: float) -> tuple[float, float]:
    """The same from slots in any order, and the greatest ratio.

    At one ratio, a time never rises with the work. So only the smallest job of the greatest ratio, and those that are
    smaller still, can hold the maximum.
    """
    ratio = 0.0
    work = np.inf
    for place in range(len(slots)):
        slot = slots[place]
        if (slot.ratio > ratio) | ((slot.ratio == ratio) & (slot.work < work)):
            ratio = slot.ratio
            work = slot.work
    if len(slots) == 0 or policy.lean == 1:
        return completion(policy, load, 1.0, ratio), ratio
    score = ratio * terms(policy, work, load, 0.0, 0, 1.0)[1]
    for place in range(len(slots)):
        slot = slots[place]
        if (slot.work < work) & (slot.ratio * policy.lean > score):
            score = max(score, slot.ratio * terms(policy, slot.work, load, 0.0, 0, 1.0)[1])
    return completion(policy, load, score, 1.0), ratio


@kernel
def _latest_in_order(policy: Policy, slots: Slots, load: float) -> float:
    """At one ratio, and in one band, times rise along the order. So from the back, only a new record can be later."""
    worst = 0.0
    record = -np.inf
    for place in range(len(slots) - 1, -1, -1):
        mark = -float(slots[place].band) if policy.order == IN_BANDS else slots[place].ratio
        if mark > record or not policy.ordered:
            record = mark
            worst = max(worst, slot_completion(policy, slots, place, load))
    return worst


@kernel
def log_potential(policy: Policy, slots: Slots, load: float, sums: Floats) -> float:
    """The logarithm of a surveyed machine's part of an exact potential."""
    if len(slots) == 0:
        return -np.inf
    return _log_potential(policy.number, policy, slots, load, sums)


@inline
def potential_entry(policy: Policy, work: float, ahead: float) -> float:
    """What a potential with an entry for each job sorts this job by, before its index."""
    return _entry(policy.number, policy, work, ahead)
