"""The book: which jobs are on which machine, kept so that a quote is cheap.

Each machine's jobs lie in one stretch of `slots`. A quote must depend on a machine's jobs and never on its past, so
the stretch is kept sorted, and all that is known of the machine is rebuilt from it whenever it changes.

A book with a `splitter` spares that work, for mechanisms that need only the load. Adding and subtracting the splitter
cuts a time into a coarse and a fine part, whose sums suffer no rounding at all. So the load can be kept by += and −=,
the slots need no order, and a move costs the same however many jobs a machine holds.
"""

import math
from typing import NamedTuple

import numpy as np

from machines.arrays import Floats, Records
from machines.kernels import formulas
from machines.kernels.formulas import AFJMS1, AFJMS2, BCOORD, DCOORD, MAKESPAN, Policy
from machines.kernels.jit import inner, macro

JOB = np.dtype([("machine", "i8"), ("time", "f8"), ("work", "f8"), ("least", "f8"), ("place", "i8")])
# With a splitter: no job has a ratio above `ratio`, or ends later than `reach` times the load. The tree holds that
# bound in place of the machine's latest completion until the machine is `surveyed`.
MACHINE = np.dtype(
    [(name, "i8") for name in ("start", "count", "room", "stamp", "up", "surveyed")]
    + [(name, "f8") for name in ("load", "coarse", "fine", "ratio", "reach")]
)
# A node of a binary tree over the machines. The root, node 1, speaks for all of them.
NODE = np.dtype([("latest", "f8"), ("load", "f8"), ("weight", "f8"), ("potential", "f8")])
OFFER = np.dtype([("machine", "i8"), ("score", "f8"), ("base", "f8"), ("stretch", "f8"), ("ratio", "f8")])

# How much a book keeps up to date.
QUOTES, LATEST, POTENTIAL = range(3)
CLASSES, IN_BAND = 32, 8


class Book(NamedTuple):
    policy: Policy
    keeps: int
    inverse_scale: float  # 1/S, for a typical load S
    splitter: float  # or 0
    origin: float  # where the classes of keys begin
    times: Floats
    near: Records
    jobs: Records
    machines: Records
    slots: Records  # the last one is scratch space
    sums: Floats  # CCOORD's h_k/L^k, a row per machine
    weights: Floats  # what `weights.weigh` gives, for each class of keys and each machine
    tree: Records
    offers: Records  # scratch space for a best response


def _splitter(policy: Policy, keeps: int, least: Floats, longest: float) -> float:
    """A number whose last digit is the unit of the coarse parts; 0 if the fine parts' sums could need over 53 bits."""
    splitter = 1.5 * 2.0 ** (math.frexp(len(least) * longest)[1] + 1)
    exact = len(least) * splitter < 2.0**52 * least.min()
    return splitter if exact and keeps != QUOTES and policy.kind in (DCOORD, BCOORD, MAKESPAN) else 0.0


def empty_book(
    policy: Policy, keeps: int, scale: float, times: Floats, least: Floats, longest: float, near: Records
) -> Book:
    count, width = times.shape
    jobs, machines = np.zeros(count, JOB), np.zeros(width, MACHINE)
    jobs["machine"], jobs["least"], machines["up"] = -1, least, 1
    slots = np.empty(3 * count + 4 * width + 1, formulas.SLOT)
    sums, tree, offers = np.zeros((width, policy.degree + 2)), np.zeros(2 * width, NODE), np.empty(2 * width + 2, OFFER)
    splitter, origin = _splitter(policy, keeps, least, longest), 1.0 if policy.kind == AFJMS1 else float(least.min())
    classes = width.bit_length() * IN_BAND + IN_BAND if policy.kind == AFJMS2 else CLASSES
    weights = np.zeros((classes if policy.kind > MAKESPAN else 1, width))
    return Book(
        policy, keeps, 1 / scale, splitter, origin, times, near, jobs, machines, slots, sums, weights, tree, offers
    )


@macro
def queue(book: Book, machine: int) -> Records:
    state = book.machines[machine]
    return book.slots[state.start : state.start + state.count]


@inner
def position(slots: Records, band: int, key: float, job: int) -> int:
    """How many of a machine's jobs come before this one. The search has no branch to mispredict."""
    base, size = 0, len(slots)
    if size == 0:
        return 0
    while size > 1:
        half = size >> 1
        base += half * formulas.precedes(slots[np.uint64(base + half - 1)], band, key, job)
        size -= half
    return base + formulas.precedes(slots[np.uint64(base)], band, key, job)
