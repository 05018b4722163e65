"""The paper's class M(d): a mechanism for each coefficient function γ."""

import math
from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction
from functools import cache
from numbers import Rational
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from machines.arrays import Floats, Ints
from machines.errors import InputError, require_number, require_whole
from machines.instance import Instance
from machines.instance.assignments import check_partial
from machines.mechanisms import monomials
from machines.mechanisms.base import Mechanism, Queue, Quoter, checked_columns, queues

Partition = tuple[int, ...]
MAX_DEGREE = 20  # 3,506 partitions of the numbers up to 21
_BLOCK = 1024  # jobs whose sums are held at once


class Gamma(Mechanism):
    """A member of the paper's class M(d): P = (Λ_u/q)^(1/d), where q is the job's least time.

    Λ_u sums, over the monomials of degree d+1 in the machine's times that contain job u's, the monomial times γ of
    its exponents. The potential is Φ^(1/(d+1)), where Φ sums the same terms over all monomials and machines.

    Args:
        gamma: A coefficient for each partition of d+1, written as a tuple of falling positive parts. It is a function,
            or a table whose keys may also be text such as "2+1" and whose values text such as "9/2".
        d: The degree.
    """

    name = "gamma"
    anonymous = True
    preemptive = True
    has_potential = True

    def __init__(self, gamma: Callable[[Partition], Any] | Mapping[Any, Any], d: int) -> None:
        self.d = require_whole("the degree d of a γ mechanism", d, 2, MAX_DEGREE)
        wanted = list(_partitions(d + 1, d + 1))
        given = {parts: gamma(parts) for parts in wanted} if callable(gamma) else _read_table(gamma, wanted)
        self.table = {parts: _coefficient(parts, given[parts]) for parts in wanted}
        self._shapes, self._steps = _lattice(d + 1)
        self._weights = np.array([float(self.table.get(parts, 0)) for parts in self._shapes])

    def degree(self, machines: int) -> int:
        return self.d

    def completion_times(self, queue: Queue) -> Floats:
        times, ratios = checked_columns(queue)
        shares = times / times.sum()
        out = np.empty(len(times))
        after = self._weights.copy()
        powers = np.empty(self.d + 2)
        firsts = range(0, len(shares), _BLOCK)
        sums = [self._sums(shares[:0])]
        for first in firsts[1:]:
            sums.append(self._sums(shares[first - _BLOCK : first], sums[-1].copy()))
        for first in reversed(firsts):
            block = slice(first, first + _BLOCK)
            before = np.empty((len(shares[block]), len(after)))
            before[0] = sums.pop()
            monomials.stretches(self._steps, shares[block], before, after, powers, out[block])
        return times.sum() * ratios ** (1 / self.d) * out ** (1 / self.d)

    def potential(self, instance: Instance, assignment: ArrayLike) -> float:
        scale = instance.loads(check_partial(instance, assignment)).max()
        total = sum(self._weights @ self._sums(queue.times / scale) for _, queue in queues(instance, assignment))
        return float(scale * total ** (1 / (self.d + 1)))

    def exact_costs(self, queue: Queue) -> list[Fraction]:
        steps = self._steps.tolist()

        def machine_sum(times: Any) -> Fraction:
            sums: list[Any] = [1] + [0] * (len(self._shapes) - 1)
            for work in times:
                for whole, rest, part in steps:
                    sums[whole] += work**part * sums[rest]
            return sum((self.table.get(parts, 0) * sums[index] for index, parts in enumerate(self._shapes)), Fraction())

        total = machine_sum(queue.times)
        return [
            (total - machine_sum(np.delete(queue.times, index))) * queue.ratios[index] / work
            for index, work in enumerate(queue.times)
        ]

    def _quoter(self, queue: Queue) -> Quoter:
        """Λ_u is a polynomial in the joining job's time, so a quote costs O(d) once its coefficients are known."""
        load = float(queue.load)
        whole, rest, part = self._steps.T
        terms = self._weights[whole] * self._sums(queue.times / (load or 1.0))[rest]
        coefficients = np.bincount(part, terms, self.d + 2)[:0:-1].tolist()

        def quote(job: int, work: float, ratio: float, *_: float) -> float:
            total = load + work
            stretch = 0.0
            scale = 1.0
            for coefficient in coefficients:
                stretch = stretch * (work / total) + coefficient * scale
                scale *= load / total
            return total * ratio ** (1 / self.d) * stretch ** (1 / self.d)

        return quote

    def _sums(self, shares: Floats, sums: Floats | None = None) -> Floats:
        if sums is None:
            sums = np.zeros(len(self._shapes))
            sums[0] = 1.0
        monomials.add_jobs(self._steps, shares, sums, np.empty(self.d + 2))
        return sums

    def __repr__(self) -> str:
        return f"Gamma(d={self.d})"


def _partitions(total: int, largest: int) -> Iterator[Partition]:
    if total == 0:
        yield ()
    for first in range(min(total, largest), 0, -1):
        for rest in _partitions(total - first, first):
            yield (first, *rest)


@cache
def _lattice(top: int) -> tuple[list[Partition], Ints]:
    """The partitions of 0 to `top`, and the steps between them that `monomials` describes."""
    shapes = [parts for total in range(top + 1) for parts in _partitions(total, total)]
    index = {parts: number for number, parts in enumerate(shapes)}
    steps = [
        (index[parts], index[parts[:place] + parts[place + 1 :]], part)
        for parts in reversed(shapes)
        for place, part in enumerate(parts)
        if place == parts.index(part)
    ]
    return shapes, np.array(steps, dtype=np.int64)


def _read_table(table: Any, wanted: list[Partition]) -> dict[Partition, Any]:
    if not isinstance(table, Mapping):
        raise InputError(f"γ must be a function or a table of partitions, not {table!r}")
    given: dict[Partition, Any] = {}
    known = set(wanted)
    for key, value in table.items():
        try:
            numbers = map(int, key.replace(",", "+").split("+")) if isinstance(key, str) else key
            parts = tuple(sorted((part for part in numbers if part != 0), reverse=True))
        except (TypeError, ValueError):
            parts = ()
        if parts not in known:
            raise InputError(f"γ: the key {key!r} is not a partition of d+1 = {wanted[0][0]}")
        if parts in given:
            raise InputError(f"γ: the partition {parts} is given twice")
        given[parts] = value
    for parts in wanted:
        if parts not in given:
            raise InputError(f"γ has no value for the partition {parts}")
    return given


def _coefficient(parts: Partition, value: Any) -> Fraction:
    try:
        number = Fraction(value) if isinstance(value, str) else value
    except (ValueError, ZeroDivisionError):
        number = value
    require_number(f"γ{parts}", number, 0, math.inf)
    return Fraction(number) if isinstance(number, Rational) else Fraction(repr(float(number)))
