"""A game whose ties are decided in exact arithmetic. A set of jobs is a bit mask."""

import dataclasses
import math
from collections.abc import Iterable
from fractions import Fraction
from functools import cached_property, lru_cache

import numpy as np

from machines.arrays import Floats
from machines.instance import Instance
from machines.mechanisms.base import Mechanism, accepted, promises, queue_of
from machines.tolerances import LEAST_GAIN

Place = tuple[int, int]  # a machine, and the set of jobs on it
CLOSE = 1e-12  # completion times that differ by more than this part differ in fact
NEAR_TIES = (
    "near ties decide this answer: some completion times differ by less than 1e-12, which counts here, while a run "
    "takes them for equal. If the times are rounded fractions, scale them to whole numbers, or give Fractions"
)


def members(mask: int) -> list[int]:
    return [job for job in range(mask.bit_length()) if mask >> job & 1]


def decimal(time: float) -> Fraction:
    """A time as the user wrote it: the shortest decimal that gives this double. So 0.1 + 0.2 ties with 0.3."""
    return Fraction(repr(float(time)))


class RationalGame:
    """`exact` turns False if a tie had to be decided in floating point, for a mechanism that cannot stay rational."""

    def __init__(self, instance: Instance, mechanism: Mechanism) -> None:
        self.instance = instance
        self.mechanism = mechanism
        self.exact = True
        self._near_ties = False  # a difference too small to move for has decided something
        self.accepted = accepted(instance, mechanism)
        self.choices: list[list[int]] = [np.flatnonzero(row).tolist() for row in self.accepted]
        self.size = math.prod(map(len, self.choices))
        self.times = lru_cache(maxsize=200_000)(self._times)
        self._costs = lru_cache(maxsize=200_000)(self._exact_costs)

    @cached_property
    def fractions(self) -> list[dict[int, Fraction]]:
        """For each job, its time on each machine that accepts it."""
        times = self.instance.times
        given = self.instance._fractions
        return [
            {machine: given.get((job, machine)) or decimal(times[job, machine]) for machine in row}
            for job, row in enumerate(self.choices)
        ]

    def warnings(self) -> tuple[str, ...]:
        return (NEAR_TIES,) if self._near_ties else ()

    def masks(self, assignment: list[int] | tuple[int, ...]) -> list[int]:
        masks = [0] * self.instance.machines
        for job, machine in enumerate(assignment):
            masks[machine] |= 1 << job
        return masks

    def prefers(self, job: int, first: int, second: int, masks: list[int]) -> bool:
        """Whether the job would end strictly sooner on `first` than on `second`, while the others stay."""
        return self.is_sooner(job, (first, masks[first] | 1 << job), (second, masks[second] | 1 << job))

    def is_sooner(self, job: int, *places: Place) -> bool:
        """Whether the job ends strictly sooner in the first of two places than in the second."""
        one, other = (self.times(*place)[job] for place in places)
        if abs(one - other) > CLOSE * other:
            return one < other
        costs = [self._costs(*place) for place in places]
        if costs[0] is None or costs[1] is None:
            self.exact = False
            return one < other * (1 - LEAST_GAIN)
        self._near_ties |= costs[0][job] != costs[1][job]
        return costs[0][job] < costs[1][job]

    def is_equilibrium(self, assignment: list[int]) -> bool:
        masks = self.masks(assignment)
        return not any(
            self.prefers(job, machine, here, masks)
            for job, here in enumerate(assignment)
            for machine in self.choices[job]
            if machine != here
        )

    def promises(self, machine: int, jobs: list[int]) -> Floats:
        return promises(self.instance, self.mechanism, machine, queue_of(self.instance, machine, np.array(jobs)))

    def _times(self, machine: int, mask: int) -> dict[int, float]:
        jobs = members(mask)
        return dict(zip(jobs, self.promises(machine, jobs).tolist(), strict=True))

    def _exact_costs(self, machine: int, mask: int) -> dict[int, Fraction] | None:
        jobs = members(mask)
        work = np.array([self.fractions[job][machine] for job in jobs], dtype=object)
        ratios = work / np.array([min(self.fractions[job].values()) for job in jobs], dtype=object)
        rough = queue_of(self.instance, machine, np.array(jobs))
        weights, arrivals = (np.array(list(map(decimal, column))) for column in (rough.weights, rough.arrivals))
        queue = dataclasses.replace(rough, times=work, ratios=ratios, weights=weights, arrivals=arrivals)
        costs = self.mechanism.exact_costs(queue)
        return None if costs is None else dict(zip(jobs, costs, strict=True))


def common_unit(times: Iterable[Fraction]) -> Fraction:
    """The greatest number of which every time is a whole multiple; 0 once it is too small to be of use."""
    numerator = 0
    denominator = 1
    for time in times:
        numerator = math.gcd(numerator, time.numerator)
        denominator = math.lcm(denominator, time.denominator)
        if denominator.bit_length() > 900:
            return Fraction(0)
    return Fraction(numerator, denominator)
