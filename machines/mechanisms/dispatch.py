"""For kernels, the way from a policy to its mechanism's formula. The formulas stand in the mechanisms' own files."""

import numpy as np

from machines.arrays import Floats
from machines.compiler import inline, kernel
from machines.mechanisms import balance, by_load, ccoord, dcoord, equi, in_turn, lcoord
from machines.mechanisms.evaluation import weigh_behind
from machines.mechanisms.policy import (
    BALANCE,
    BY_INDEX,
    CCOORD,
    DCOORD,
    EQUI,
    FORMULA,
    IN_BANDS,
    LCOORD,
    LOAD,
    UNORDERED,
    Policy,
)
from machines.mechanisms.powers import completion
from machines.mechanisms.slots import Slots, add_up


@inline
def terms(policy: Policy, work: float, load: float, ahead: float, behind: int, stretch: float) -> tuple[float, float]:
    """The base and the stretch of a job's completion time. See `BuiltIn._terms`."""
    formula = policy.formula
    if formula == DCOORD:
        return dcoord.terms(policy, work, load, ahead, behind, stretch)
    if formula == LOAD:
        return by_load.terms(policy, work, load, ahead, behind, stretch)
    if formula == CCOORD:
        return ccoord.terms(policy, work, load, ahead, behind, stretch)
    if formula == LCOORD:
        return lcoord.terms(policy, work, load, ahead, behind, stretch)
    if formula == BALANCE:
        return balance.terms(policy, work, load, ahead, behind, stretch)
    if formula == EQUI:
        return equi.terms(policy, work, load, ahead, behind, stretch)
    return in_turn.terms(policy, work, load, ahead, behind, stretch)


@inline
def slot_terms(policy: Policy, slots: Slots, place: int, load: float) -> tuple[float, float]:
    """The same for a job on a surveyed machine."""
    slot = slots[place]
    if policy.opaque:
        return slot.end, 1.0
    return terms(policy, slot.work, load, slot.ahead, len(slots) - 1 - place, slot.stretch)


@kernel
def survey(policy: Policy, slots: Slots, sums: Floats) -> float:
    """Return the load of a machine's sorted slots, and fill in what `terms` needs of each. See `BuiltIn._survey`."""
    load = add_up(slots)
    if policy.formula == CCOORD:
        ccoord.survey(policy, slots, load, sums)
    elif policy.formula == LCOORD:
        lcoord.survey(policy, slots, load, sums)
    elif policy.formula == FORMULA:
        weigh_behind(policy, slots)
    return load


@kernel
def slot_completion(policy: Policy, slots: Slots, place: int, load: float) -> float:
    base, stretch = slot_terms(policy, slots, place, load)
    return completion(policy, base, stretch, slots[place].ratio)


@kernel
def latest(policy: Policy, slots: Slots, load: float) -> float:
    """The greatest completion time on a surveyed machine."""
    if len(slots) == 0 or (policy.degree == 1 and policy.order != IN_BANDS and not policy.opaque):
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
    ratio, work = 0.0, np.inf
    for place in range(len(slots)):
        slot = slots[place]
        if (slot.ratio > ratio) | ((slot.ratio == ratio) & (slot.work < work)):
            ratio, work = slot.ratio, slot.work
    if len(slots) == 0 or policy.formula != DCOORD:
        return completion(policy, load, 1.0, ratio), ratio
    score = ratio * dcoord.stretch_of(work / load, policy.degree)
    for place in range(len(slots)):
        slot = slots[place]
        if (slot.work < work) & (slot.ratio * policy.degree > score):
            score = max(score, slot.ratio * dcoord.stretch_of(slot.work / load, policy.degree))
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
    if len(slots) == 0:
        return -np.inf
    if policy.formula == EQUI:
        return equi.log_potential(policy, slots, load, sums)
    if policy.polynomial:
        return ccoord.log_potential(policy, slots, load, sums)
    return dcoord.log_potential(policy, slots, load, sums)


@inline
def potential_entry(policy: Policy, work: float, ahead: float) -> float:
    """What a potential with an entry for each job sorts this job by, before its index."""
    if policy.order == BY_INDEX:
        return 0.0
    base, stretch = terms(policy, work, 0.0, ahead, 0, 1.0)
    return base * (stretch * work / base) ** (1.0 / (policy.degree + 1)) if policy.formula == BALANCE else base
