"""How near a tiny game comes to a goal of the search. Each job has the same number of machines to choose from."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from machines.arrays import Floats, Ints
from machines.compiler import Cube, Matrix, Table, inline, kernel
from machines.instance import Instance
from machines.mechanisms import dispatch, needs_python, policy_of
from machines.mechanisms.base import Mechanism, promises, queue_of
from machines.mechanisms.evaluation import fill_slot_on, price
from machines.mechanisms.formula import Formula
from machines.mechanisms.policy import Policy
from machines.mechanisms.slots import SLOT, Slots, sort_slots
from machines.tolerances import LEAST_GAIN, TIE
from sim.exact.rational import members

GOALS = ("no-equilibrium", "cycle", "worst-poa", "worst-pos", "slow")
NO_EQUILIBRIUM, CYCLE, WORST_POA, WORST_POS, SLOW = range(5)
_SWEEPS = 12


@kernel
def _tabulate(policy: Policy, times: Matrix, least: Floats, table: Cube, slots: Slots, sums: Floats) -> bool:
    """Return False if a formula's times are not plainly feasible."""
    jobs, machines = times.shape
    for machine in range(machines):
        allowed = 0
        for job in range(jobs):
            allowed |= (times[job, machine] < np.inf) << job
        mask = allowed
        while mask:
            count = 0
            for job in range(jobs):
                if mask >> job & 1:
                    time = times[job, machine]
                    fill_slot_on(policy, slots[count], job, machine, time, time / least[job])
                    count += 1
            queue = slots[:count]
            sort_slots(queue, slots[count:], 0.0)
            load = dispatch.survey(policy, queue, sums)
            if policy.opaque and not price(policy, queue, machine, load):
                return False
            for place in range(count):
                table[machine, mask, queue[place].job] = dispatch.slot_completion(policy, queue, place, load)
            mask = (mask - 1) & allowed
    return True


@kernel
def _paths(edges: Table, degrees: Ints, waiting: Ints, ready: Ints, paths: Floats) -> tuple[float, float]:
    """Peel the improvement graph from its sources. The more paths it has, the nearer it is taken to be to a cycle.

    If it has none, the states are left in `ready` in an order in which every edge leads forward.
    """
    count = 0
    total = 0.0
    for state in range(len(edges)):
        paths[state] = 1.0
        waiting[state] = 0
    for state in range(len(edges)):
        for other in edges[state, : degrees[state]]:
            waiting[other] += 1
    for state in range(len(edges)):
        ready[count] = state
        count += waiting[state] == 0
    for index in range(len(edges)):
        if index == count:
            return -np.inf, 1.0
        state = ready[index]
        total += paths[state]
        for other in edges[state, : degrees[state]]:
            paths[other] += paths[state]
            waiting[other] -= 1
            ready[count] = other
            count += waiting[other] == 0
    return -math.log(total) / 8, 0.0


@kernel
def _longest_path(edges: Table, degrees: Ints, waiting: Ints, ready: Ints, lengths: Floats) -> tuple[float, float]:
    """Its moves are the merit, and a game with a cycle has none. Many paths that are nearly as long are a good sign."""
    if _paths(edges, degrees, waiting, ready, lengths)[1]:
        return np.inf, 0.0
    longest = 0.0
    nearly = 0.0
    for state in ready[: len(edges)][::-1]:
        lengths[state] = 0.0
        for other in edges[state, : degrees[state]]:
            lengths[state] = max(lengths[state], lengths[other] + 1)
        longest = max(longest, lengths[state])
    for state in range(len(edges)):
        nearly += math.exp(lengths[state] - longest)
    return -math.log(1 + longest + math.log(nearly) / 4), longest


@kernel
def _walks(edges: Table, degrees: Ints, lengths: Floats) -> tuple[float, float]:
    """The longer a random walk along improving moves lasts, the nearer the game is taken to be to having no end.

    A count of equilibria, however soft, is a poor guide: it is least at ties, and these lead nowhere.
    """
    total = 1e-9
    sinks = 0
    for state in range(len(edges)):
        lengths[state] = 0.0
        sinks += degrees[state] == 0
    for _ in range(_SWEEPS):
        total = 1e-9
        for state in range(len(edges)):
            onward = 0.0
            for other in edges[state, : degrees[state]]:
                onward += 1 + lengths[other]
            lengths[state] = onward / max(degrees[state], 1)
            total += lengths[state]
    return -math.log(total), 0.0 if sinks else 1.0


@inline
def _smith_sum(times: Matrix, weights: Floats, options: Table, digits: Ints) -> float:
    total = 0.0
    for job in range(len(weights)):
        machine = options[job, digits[job]]
        total += weights[job] * times[job, machine]
        for other in range(job):
            if options[other, digits[other]] == machine:
                total += min(weights[job] * times[other, machine], weights[other] * times[job, machine])
    return total


@kernel
def _assess(
    goal: int,
    softness: float,
    times: Matrix,
    weights: Floats,
    options: Table,
    table: Cube,
    edges: Table,
    numbers: Matrix,
    counts: Table,
) -> tuple[float, float]:
    """An energy to lower, and a merit: 1 if the goal holds, or the ratio that it asks for.

    With `weights` a state is judged by the weighted sum, and with none by the last completion time.
    """
    jobs, width = options.shape
    machines = times.shape[1]
    gains = numbers[0]
    values = numbers[1]
    loads = numbers[2]
    degrees = counts[0]
    masks = counts[1]
    digits = counts[2]
    best = np.inf
    for job in range(jobs):
        digits[job] = 0
    for state in range(len(edges)):
        for machine in range(machines):
            masks[machine] = 0
            loads[machine] = 0.0
        ideal = 0.0
        value = 0.0
        gain = 0.0
        better = 0
        stride = 1
        for job in range(jobs):
            machine = options[job, digits[job]]
            masks[machine] |= 1 << job
            loads[machine] += times[job, machine]
            ideal = max(ideal, loads[machine])
        if len(weights):
            ideal = _smith_sum(times, weights, options, digits)
        for job in range(jobs):
            here = options[job, digits[job]]
            own = table[here, masks[here], job]
            least = np.inf
            chosen = -1
            for digit in range(width):
                if digit != digits[job]:
                    offer = table[options[job, digit], masks[options[job, digit]] | 1 << job, job]
                    gain = max(gain, own / offer)
                    edges[state, better] = state + (digit - digits[job]) * stride
                    gains_by_it = offer < own * (1 - LEAST_GAIN)
                    if goal == SLOW and gains_by_it and chosen >= 0:  # Only the best response is an edge.
                        is_tied = abs(offer - least) <= TIE * least
                        if options[job, digit] < chosen if is_tied else offer < least:
                            edges[state, better - 1] = edges[state, better]
                            least = offer
                            chosen = options[job, digit]
                    elif gains_by_it:
                        better = better + 1
                        least = offer
                        chosen = options[job, digit]
            value = value + weights[job] * own if len(weights) else max(value, own)
            stride *= width
        best = min(best, ideal)
        gains[state] = gain - 1
        values[state] = value
        degrees[state] = better
        for job in range(jobs):
            digits[job] = (digits[job] + 1) % width
            if digits[job]:
                break
    if goal == CYCLE:
        return _paths(edges, degrees, counts[1], counts[2], numbers[2])
    if goal == SLOW:
        return _longest_path(edges, degrees, counts[1], counts[2], numbers[2])
    if goal == NO_EQUILIBRIUM:
        return _walks(edges, degrees, numbers[2])
    sign = 1.0 if goal == WORST_POA else -1.0  # the worst equilibrium, or the best
    soft = hard = -np.inf
    for state in range(len(edges)):
        soft = max(soft, sign * values[state] / best * (1 + max(0.0, gains[state]) * 0.2 / softness) ** -sign)
        if degrees[state] == 0:
            hard = max(hard, sign * values[state] / best)
    return -math.log(sign * soft), sign * hard if hard > -np.inf else 0.0


@dataclass(frozen=True)
class Aim:
    goal: str
    mechanism: Mechanism
    objective: str

    @cached_property
    def varies_weights(self) -> bool:
        """Weights are searched for a formula that asks for them, and are all 1 for any other mechanism."""
        return isinstance(self.mechanism, Formula) and bool({"weight", "weight_behind"} & set(self.mechanism._asks))

    def instance(self, game: Floats, name: str = "") -> Instance:
        return (
            Instance(game[:, :-1], weights=game[:, -1], name=name) if self.varies_weights else Instance(game, name=name)
        )


class Landscape:
    """A game is a matrix of times. Where weights are searched too, they are one more column, and one more option."""

    def __init__(self, aim: Aim, jobs: int, machines: int, width: int, softness: float) -> None:
        self._aim = aim
        self._softness = softness
        self._machines = machines
        self._width = width
        self._policy = None if needs_python(aim.mechanism) else policy_of(aim.mechanism, machines)
        self._weights = np.ones(jobs)
        if self._policy:
            self._policy.weights = self._weights
            self._policy.arrivals = np.zeros(jobs)
        states = width**jobs
        self._table = np.zeros((machines, 2**jobs, jobs))
        room = max(states, jobs, machines) + 1
        edges = np.empty((states, jobs * width), dtype=np.int64)
        self._space = edges, np.empty((3, room)), np.empty((3, room), dtype=np.int64)
        self._scratch = np.empty(3 * jobs, SLOT), np.zeros(self._policy.degree + 2 if self._policy else 0)

    def table(self, game: Floats) -> Floats:
        """Completion times by machine, set of jobs and job. The next call overwrites them."""
        times = np.ascontiguousarray(game[:, : self._machines])
        if self._aim.varies_weights:
            self._weights[:] = game[:, -1]
        if not (self._policy and _tabulate(self._policy, times, times.min(axis=1), self._table, *self._scratch)):
            self._ask(self._aim.instance(game))
        return self._table

    def assess(self, game: Floats, options: Ints) -> tuple[float, float]:
        table = self.table(game)
        goal = GOALS.index(self._aim.goal)
        times = np.ascontiguousarray(game[:, : self._machines])
        options = np.ascontiguousarray(options[:, : self._width])
        weights = self._weights if self._aim.objective == "sum" else self._weights[:0]
        return _assess(goal, self._softness, times, weights, options, table, *self._space)

    def _ask(self, instance: Instance) -> None:
        for machine in range(instance.machines):
            allowed = np.flatnonzero(np.isfinite(instance.times[:, machine]))
            for mask in range(1, 2 ** len(allowed)):
                jobs = allowed[members(mask)]
                times = promises(instance, self._aim.mechanism, machine, queue_of(instance, machine, jobs))
                self._table[machine, (1 << jobs).sum(), jobs] = times
