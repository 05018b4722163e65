"""Offers: the quotes that one owner collects, in any mode. A machine that surely cannot matter is not quoted."""

import numpy as np

from machines.arrays import Floats, Ints
from machines.kernels.formulas import power
from machines.kernels.jit import inline, kernel
from machines.kernels.plans import load_now
from machines.kernels.policy import LONGEST_FIRST, PYTHON
from machines.kernels.queues import Queues
from machines.kernels.quotes import accepts, quote, wait_for
from machines.kernels.structs import Struct
from machines.kernels.tolerances import MARGIN, TIE
from machines.kernels.weights import class_of

# Which offers matter: all, those that gain, or those that may be the best of these.
ALL, GAINING, BEST = range(3)
EVERY_MACHINE = -1


class Offers(Struct):
    asked: Ints  # the machines to ask, by rising index
    asking: int  # how many those are, or EVERY_MACHINE
    machines: Ints
    quotes: Floats
    weights: Floats  # scratch space for a rule
    count: int
    cost: float  # of staying
    goal: float  # a quote below this gains
    slack: float  # quotes that differ by less are equal

    def __init__(self, machines: int) -> None:
        self.asked, self.machines = np.empty((2, machines), np.int64)
        self.quotes, self.weights = np.empty((2, machines + 1))


@kernel
def _load_ahead(queues: Queues, job: int, machine: int, work: float, ratio: float) -> float:
    """A load that surely comes before the job, under a mechanism with an order.

    In `live` a machine has since done at most a unit of work in a unit of time. Under longest first, the job that it
    runs may also have become shorter than this one.
    """
    ahead = queues.ahead[class_of(queues, job, work, ratio), machine]
    if queues.live:
        ahead -= abs(queues.time - queues.machines[machine].as_of) + work * (queues.policy.order == LONGEST_FIRST)
    return max(0.0, ahead)


@inline
def _is_hopeless(queues: Queues, job: int, machine: int, time: float, fraction: float, limit: float) -> bool:
    """Whether a machine that does not list the job surely quotes more than `limit`. It takes no root."""
    policy, least, work = queues.policy, queues.jobs[job].least, time * fraction
    room = limit - wait_for(queues, machine)
    if not work < room or policy.formula == PYTHON:
        return not work < room
    ahead = _load_ahead(queues, job, machine, work, time / least) if policy.ordered else load_now(queues, machine)
    if policy.degree == 1:
        return policy.factor * (ahead + work) > room
    return time * policy.lean * power(ahead / room, policy.degree) > least


@kernel
def gather(queues: Queues, offers: Offers, job: int, here: int, fraction: float, wanted: int) -> None:
    """Collect the `wanted` offers of the asked machines, apart from `here`, that are up and accept the job."""
    goal = np.inf if wanted == ALL else offers.goal
    limit, listed, count = goal * MARGIN, queues.jobs[job].machine, 0
    everything = offers.asking == EVERY_MACHINE
    for index in range(len(queues.machines) if everything else offers.asking):
        machine = index if everything else offers.asked[index]
        time = queues.times[job, machine]
        if wanted != ALL and machine != listed and _is_hopeless(queues, job, machine, time, fraction, limit):
            continue
        if machine == here or not queues.machines[machine].up or not accepts(queues, job, time):
            continue
        offered = quote(queues, job, machine, fraction)
        if offered < goal:
            offers.machines[count], offers.quotes[count] = machine, offered
            count += 1
            if wanted == BEST:
                limit = min(limit, offered * MARGIN + offers.slack)
    offers.count = count


@kernel
def cheapest(offers: Offers) -> int:
    """The index of the first offer that is as good as any, or -1 if there is none."""
    lowest = np.inf
    for index in range(offers.count):
        lowest = min(lowest, offers.quotes[index])
    for index in range(offers.count):
        if offers.quotes[index] <= lowest * (1 + TIE) + offers.slack:
            return index
    return -1
