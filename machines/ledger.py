"""Ledgers: the jobs on each machine, and the quotes that follow from them."""

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any, Self

import numpy as np

from machines.arrays import Floats, Ints
from machines.errors import InputError
from machines.instance import Instance, job_label, machine_label
from machines.kernels import best, book, upkeep
from machines.kernels import quotes as quoting
from machines.kernels.best import LEAST_GAIN, TIE
from machines.kernels.jit import entry
from machines.mechanisms.base import Mechanism, Queue, Quoter, promises, ratio_limit
from machines.mechanisms.builtin import BuiltIn, compiled


def gains(cost: float, quotes: Any, epsilon: float = 0.0) -> Any:
    """Whether a quote beats `cost` by enough to move for."""
    return quotes < cost * (1.0 - max(epsilon, LEAST_GAIN))


def cheapest(quotes: Floats) -> int:
    """The index of the first quote that is as good as any."""
    return int((quotes <= quotes.min() * (1 + TIE)).argmax())


class Ledger(ABC):
    """Who is where. `where` holds each job's machine, or -1, and `free_at` when each machine can start new work."""

    where: Ints
    up: Ints

    def __init__(self, instance: Instance) -> None:
        self.free_at = np.zeros(instance.machines)

    @abstractmethod
    def relocate(self, job: int, target: int, fraction: float) -> None:
        """Take a job from where it is and put `fraction` of it on `target`, or nowhere for -1."""

    @abstractmethod
    def switch(self, machine: int, up: int) -> None:
        """Mark a machine as up or down."""

    @abstractmethod
    def rescale(self, work: Floats) -> None:
        """Give every placed job its remaining work."""

    @abstractmethod
    def quote(self, job: int, machine: int, fraction: float) -> float:
        """A job's completion time on a machine that accepts it. It counts once, whether or not it is listed there."""

    @abstractmethod
    def quotes(self, job: int, machines: Ints, fraction: float) -> Floats:
        """The same for several machines: infinite where one is down, forbidden or refuses the job."""

    @abstractmethod
    def best(self, job: int, here: int, epsilon: float) -> tuple[int, float]:
        """The best machine for a job that is really on `here`, and its quote; -1 if none gains enough."""

    @abstractmethod
    def first_gainer(self, truth: Self, jobs: Ints, first: int, epsilon: float) -> int:
        """An index into `jobs` of one that sees a gain here, trying from `first` round; -1 if there is none."""

    @abstractmethod
    def completion_times(self) -> Floats:
        """Every job's completion time; NaN for one on no machine."""

    @abstractmethod
    def totals(self) -> tuple[float, float, float]:
        """The maximum completion time, the makespan and the potential (NaN unless it is one number, and kept)."""

    @abstractmethod
    def copy(self) -> Self:
        """A ledger that later changes to this one leave alone."""

    @abstractmethod
    def mirror(self, other: Self) -> None:
        """Make this copy of `other` equal to it again."""

    def is_equilibrium(self) -> bool:
        return self.first_gainer(self, np.arange(len(self.where)), 0, 0.0) < 0


def open_ledger(instance: Instance, mechanism: Mechanism, assignment: Ints, keeps: int = book.LATEST) -> Ledger:
    """The fastest ledger for a mechanism. Work may be less than whole only if it `keeps` no more than quotes."""
    if built_in := compiled(mechanism):
        return CompiledLedger(instance, built_in, assignment, keeps)
    return PlainLedger(instance, mechanism, assignment, keeps)


class CompiledLedger(Ledger):
    """A built-in mechanism's ledger: a book and its kernels."""

    def __init__(self, instance: Instance, mechanism: BuiltIn, assignment: Ints, keeps: int) -> None:
        super().__init__(instance)
        if not mechanism._scalar_potential:
            keeps = min(keeps, book.LATEST)
        policy = mechanism._policy(instance.machines)
        arrays = instance.times, instance.least, instance._longest, instance._shortlist
        self._open(book.empty_book(policy, keeps, instance.lower_bound, *arrays))
        where = np.array(assignment, dtype=np.int64)
        self._bound(upkeep.fill, where)(where)

    def _open(self, state: book.Book) -> None:
        self.book, self.where, self.up = state, state.jobs["machine"], state.machines["up"]

    def _bound(self, kernel: Any, *example: Any) -> Callable[..., Any]:
        return partial(entry(kernel, self.book, *example), self.book)

    # The calls made at every wake or move go straight to machine code, with no Python frame between.
    @cached_property
    def best(self) -> Callable[[int, int, float], tuple[int, float]]:  # type: ignore[override]
        return self._bound(best.best_response, 0, 0, 0.0)

    @cached_property
    def quote(self) -> Callable[[int, int, float], float]:  # type: ignore[override]
        return self._bound(quoting.quote, 0, 0, 1.0)

    @cached_property
    def relocate(self) -> Callable[[int, int, float], None]:  # type: ignore[override]
        return self._bound(upkeep.relocate, 0, 0, 1.0)

    @cached_property
    def totals(self) -> Callable[[], tuple[float, float, float]]:  # type: ignore[override]
        return self._bound(upkeep.totals)

    def switch(self, machine: int, up: int) -> None:
        self._bound(upkeep.switch, 0, 0)(machine, up)

    def rescale(self, work: Floats) -> None:
        self._bound(upkeep.rescale, work)(work)

    def quotes(self, job: int, machines: Ints, fraction: float) -> Floats:
        out = np.empty(len(machines))
        self._bound(quoting.quotes, 0, machines, 1.0, out)(job, machines, fraction, out)
        return out

    def first_gainer(self, truth: Self, jobs: Ints, first: int, epsilon: float) -> int:
        return self._bound(best.first_gainer, truth.book, jobs, 0, 0.0)(truth.book, jobs, first, epsilon)

    def completion_times(self) -> Floats:
        out = np.full(len(self.where), np.nan)
        self._bound(quoting.completion_times, out)(out)
        return out

    def copy(self) -> Self:
        twin = object.__new__(type(self))
        twin.free_at = self.free_at.copy()
        fields = ("jobs", "machines", "slots", "sums", "weights", "tree")
        twin._open(self.book._replace(**{name: getattr(self.book, name).copy() for name in fields}))
        return twin

    def mirror(self, other: Self) -> None:
        self.free_at[:] = other.free_at
        self._bound(upkeep.mirror, other.book)(other.book)


class _Page:
    """One machine of a plain ledger. It never changes, so copies share it; a new set of jobs gets a new page."""

    def __init__(self, instance: Instance, mechanism: Mechanism, machine: int, jobs: Ints, work: Floats) -> None:
        self._context = instance, mechanism, machine
        self.queue = Queue(jobs, work, instance.times[jobs, machine] / instance.least[jobs], instance.machines)
        for column in (jobs, work, self.queue.ratios):
            column.flags.writeable = False

    @cached_property
    def times(self) -> Floats:
        return promises(*self._context, self.queue) if len(self.queue.jobs) else np.empty(0)

    @cached_property
    def totals(self) -> tuple[float, float]:
        return float(self.times.max(initial=0.0)), float(self.queue.load)

    @cached_property
    def quoter(self) -> Quoter:
        return self._context[1]._quoter(self.queue)


class PlainLedger(Ledger):
    """Any mechanism's ledger. It asks the mechanism about one machine at a time."""

    def __init__(self, instance: Instance, mechanism: Mechanism, assignment: Ints, keeps: int) -> None:
        super().__init__(instance)
        self._instance, self._mechanism = instance, mechanism
        self._limit = ratio_limit(mechanism, instance.machines)
        self._keeps_potential = keeps == book.POTENTIAL and bool(mechanism.has_potential)
        self.where, self.up = np.array(assignment, dtype=np.int64), np.ones(instance.machines, dtype=np.int64)
        self._work = instance.times[np.arange(instance.jobs), self.where]
        self._pages = [self._page(machine) for machine in range(instance.machines)]

    def _page(self, machine: int) -> _Page:
        jobs = np.flatnonzero(self.where == machine)
        return _Page(self._instance, self._mechanism, machine, jobs, self._work[jobs])

    def relocate(self, job: int, target: int, fraction: float) -> None:
        source, self.where[job] = self.where[job], target
        self._work[job] = self._instance.times[job, target] * fraction
        for machine in (source, target):
            if machine >= 0:
                self._pages[machine] = self._page(machine)

    def switch(self, machine: int, up: int) -> None:
        self.up[machine] = up

    def rescale(self, work: Floats) -> None:
        self._work = work.copy()
        self._pages = [self._page(machine) for machine in range(len(self.up))]

    def quote(self, job: int, machine: int, fraction: float) -> float:
        page = self._pages[machine]
        if self.where[job] == machine:
            return float(page.times[page.queue.jobs.searchsorted(job)])
        time = float(self._instance.times[job, machine])
        offer = page.quoter(job, time * fraction, time / float(self._instance.least[job]))
        if not time * fraction * (1 - 1e-10) <= offer < math.inf:
            raise InputError(
                f"{self._mechanism.name} is infeasible on {machine_label(self._instance, machine)}: it quotes "
                f"{job_label(self._instance, job)} the time {offer:.10g} for work of {time * fraction:.10g}"
            )
        return offer

    def quotes(self, job: int, machines: Ints, fraction: float) -> Floats:
        times, out = self._instance.times[job, machines], np.full(len(machines), np.inf)
        open_to = (self.up[machines] > 0) & np.isfinite(times) & (times / self._instance.least[job] <= self._limit)
        out[open_to] = [self.quote(job, machine, fraction) for machine in machines[open_to].tolist()]
        return out

    def best(self, job: int, here: int, epsilon: float) -> tuple[int, float]:
        cost = self.quote(job, here, 1.0)
        machines = np.flatnonzero(self._instance.times[job] < cost)  # no feasible quote is below the job's own time
        quotes = self.quotes(job, machines, 1.0)
        better = np.flatnonzero(gains(cost, quotes, epsilon))
        if not better.size:
            return -1, math.nan
        index = better[cheapest(quotes[better])]
        return int(machines[index]), float(quotes[index])

    def first_gainer(self, truth: Self, jobs: Ints, first: int, epsilon: float) -> int:
        for index in (*range(first, len(jobs)), *range(first)):
            here = truth.where[jobs[index]]
            if here >= 0 and self.best(int(jobs[index]), here, epsilon)[0] >= 0:
                return index
        return -1

    def completion_times(self) -> Floats:
        out = np.full(len(self.where), np.nan)
        for page in self._pages:
            out[page.queue.jobs] = page.times
        return out

    def totals(self) -> tuple[float, float, float]:
        latest, makespan = map(max, zip(*(page.totals for page in self._pages), strict=True))
        potential = self._mechanism.potential(self._instance, self.where.copy()) if self._keeps_potential else None
        return latest, makespan, math.nan if potential is None or isinstance(potential, tuple) else float(potential)

    def copy(self) -> Self:
        twin = copy.copy(self)
        twin.mirror(self)
        return twin

    def mirror(self, other: Self) -> None:
        for name in ("free_at", "where", "up", "_work", "_pages"):
            setattr(self, name, getattr(other, name).copy())
