"""Quotes from a book."""

import numpy as np

from machines.arrays import Floats, Ints, Records
from machines.kernels import formulas
from machines.kernels.book import Book, position, queue
from machines.kernels.formulas import CCOORD, MAKESPAN, Policy
from machines.kernels.jit import inline, inner, kernel


@inner
def _order_terms(
    policy: Policy, slots: Records, job: int, work: float, ratio: float, member: bool
) -> tuple[float, float]:
    band, key = formulas.order_key(policy.kind, work, ratio, job)
    place, ahead = position(slots, band, key, job), 0.0
    if place and slots[place - 1].band == band:
        ahead = slots[place - 1].ahead + slots[place - 1].work
    return formulas.terms(policy, work, 0.0, ahead, len(slots) - place - member, 1.0)


@inline
def terms(book: Book, job: int, machine: int, work: float, ratio: float, member: bool) -> tuple[float, float]:
    """`formulas.terms` for a job that is a `member` of a machine, or that would join it."""
    policy, load = book.policy, book.machines[machine].load
    if policy.kind > MAKESPAN:
        return _order_terms(policy, queue(book, machine), job, work, ratio, member)
    total, spread = load if member else load + work, 1.0
    if policy.kind == CCOORD and member:
        spread = book.sums[machine, policy.degree]
    elif policy.kind == CCOORD:
        share, rest, scale = work / total, load / total, 1.0
        for order in range(1, policy.degree + 1):
            scale *= rest
            spread = spread * share + book.sums[machine, order] * scale
    return formulas.terms(policy, work, total, 0.0, 0, spread)


@inline
def accepts(book: Book, job: int, machine: int) -> bool:
    time = book.times[job, machine]
    return book.machines[machine].up != 0 and time < np.inf and time / book.jobs[job].least <= book.policy.max_ratio


@kernel
def quote(book: Book, job: int, machine: int, fraction: float) -> float:
    """A job's completion time on `machine`. It counts once, whether or not the book has it there."""
    row = book.jobs[job]
    member = row.machine == machine
    time = row.time if member else book.times[job, machine]
    base, stretch = terms(book, job, machine, row.work if member else time * fraction, time / row.least, member)
    return formulas.completion(book.policy, base, stretch, time / row.least)


@kernel
def quotes(book: Book, job: int, machines: Ints, fraction: float, out: Floats) -> None:
    """The quote of each of `machines`: infinite where it is down, forbidden or refuses the job."""
    for index in range(len(machines)):
        out[index] = quote(book, job, machines[index], fraction) if accepts(book, job, machines[index]) else np.inf


@kernel
def completion_times(book: Book, out: Floats) -> None:
    for machine in range(len(book.machines)):
        slots, load = queue(book, machine), book.machines[machine].load
        for place in range(len(slots)):
            out[slots[place].job] = formulas.slot_completion(
                book.policy, slots, place, load, book.sums[machine, book.policy.degree]
            )
