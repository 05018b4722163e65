"""The adversary, who picks the owner that wakes next. It keeps each job's best response from one pick to the next.

A move changes two machines. Only a job that is on one of them, or had its best quote there, looks at all machines
again. Any other is quoted on those two at most.
"""

from typing import Annotated

import numpy as np

from agents.clock.kinds import Adversarial
from agents.owner.state import Owners
from machines.arrays import Ints, Records, widened
from machines.compiler import Struct, inline, kernel
from machines.events.agenda import LOOK, schedule_now
from machines.execution.gains import best_true, choose_representatives, cost
from machines.instance.lookup import time_of
from machines.quoting.offers import surely_exceeds
from machines.quoting.quotes import is_open, quote
from machines.tolerances import MARGIN, SAME, TIE, goal_for

# A job's `cost`, and the machine that is `best` for it, or -1 if none gains. A better quote must be below the `bar`.
RESPONSE = np.dtype([("best", "i8"), ("cost", "f8"), ("bar", "f8")])


class Adversary(Struct):
    owners: Owners
    by_gain: bool
    sign: float  # 1 if the largest measure wins, and −1 if the smallest
    pace: float  # picks for each unit of time
    step: float  # the number of the last pick
    responses: Annotated[Records, RESPONSE]
    stamps: Ints  # each machine's, at the last pick
    changed: Ints  # the machines that have changed since
    is_changed: Ints

    def __init__(self, owners: Owners, clock: Adversarial, pace: float) -> None:
        queues = owners.cluster.queues
        self.owners = owners
        self.by_gain = clock.by_gain
        self.sign = 1 if clock.largest else -1
        self.pace = pace
        self.responses = np.zeros(len(queues.jobs), RESPONSE)
        self.stamps, self.changed, self.is_changed = np.full((3, len(queues.machines)), -1)
        pick_from(self, 0.0)

    def widen(self, jobs: int) -> None:
        self.responses = widened(self.responses, jobs)


@kernel
def pick_from(adversary: Adversary, time: float) -> None:
    """Let the next pick be at the first step that is not before this time."""
    step = max(adversary.step + 1, np.ceil(time * adversary.pace * (1 - SAME)))
    adversary.owners.cluster.agenda.next_pick = step / adversary.pace


@kernel
def pick(adversary: Adversary) -> int:
    """Wake an owner, and return its job. If none can gain, return −1 and rest until the world changes."""
    owners = adversary.owners
    agenda = adversary.owners.cluster.agenda
    _update_responses(adversary)
    job = _first_in_order(adversary)
    adversary.step = np.rint(agenda.now * adversary.pace)
    pick_from(adversary, agenda.now if job >= 0 else agenda.next_shock)
    if job >= 0:
        owners.groups[0].clockwork.clocks[job].time = agenda.now
        schedule_now(agenda, LOOK, job)
    return job


@inline
def _update_responses(adversary: Adversary) -> None:
    queues = adversary.owners.cluster.queues
    is_changed = adversary.is_changed
    count = 0
    for machine in range(len(queues.machines)):
        is_changed[machine] = adversary.stamps[machine] != queues.machines[machine].stamp
        adversary.stamps[machine] = queues.machines[machine].stamp
        adversary.changed[count] = machine
        count += is_changed[machine]
    choose_representatives(adversary.owners.cluster)
    for job in range(len(adversary.responses)):
        here = queues.jobs[job].machine
        response = adversary.responses[job]
        if here < 0:
            response.best = -1
        elif is_changed[here] or (response.best >= 0 and is_changed[response.best]):
            _look_at_all(adversary, job)
        else:
            for index in range(count):
                _look_at(adversary, job, adversary.changed[index])


@inline
def _look_at_all(adversary: Adversary, job: int) -> None:
    cluster = adversary.owners.cluster
    response = adversary.responses[job]
    epsilon = adversary.owners.groups[0].epsilon
    response.best, offered = best_true(cluster, job, epsilon)
    response.cost = cost(cluster, cluster.queues, job)
    response.bar = offered if response.best >= 0 else goal_for(response.cost, epsilon, 0.0)


@inline
def _look_at(adversary: Adversary, job: int, machine: int) -> None:
    queues = adversary.owners.cluster.queues
    response = adversary.responses[job]
    time = time_of(queues.times, job, machine)
    if not surely_exceeds(queues, job, machine, time, 1.0, response.bar * MARGIN):
        offered = quote(queues, job, machine, 1.0) if is_open(queues, job, machine, time) else np.inf
        if offered < response.bar:
            response.best = machine
            response.bar = offered


@inline
def _first_in_order(adversary: Adversary) -> int:
    """Of measures that are equal but for rounding, the lowest job's wins."""
    chosen = -1
    record = -np.inf
    for job in range(len(adversary.responses)):
        response = adversary.responses[job]
        if response.best >= 0:
            if adversary.by_gain:
                measure = 1 - response.bar / response.cost
                rounding = TIE
            else:
                measure = adversary.owners.cluster.queues.jobs[job].time
                rounding = SAME * measure
            if adversary.sign * measure > record + rounding:
                chosen = job
                record = adversary.sign * measure
    return chosen
