"""A lean Mesa model of the same game, and SimPy with nothing to do, to be measured against."""

import random
import time
from collections.abc import Iterator

import mesa
import numpy as np
import simpy

from sim.engines.collector import fewer_collections


class Owner(mesa.Agent):
    """Best response under DCOORD, by (d+1)·q·P^d = d·((A+w)^(d+1) − A^(d+1)) + w^(d+1), which needs no root.

    All that does not change from wake to wake is worked out in advance, and the powers are taken in place.
    """

    def __init__(self, model: "Market", times: np.ndarray, machine: int) -> None:
        super().__init__(model)
        self.times, self.machine = times, machine
        self.own_terms = times**model.top / model.degree

    def step(self) -> None:
        model, here = self.model, self.machine
        costs = np.add(model.loads, self.times, out=model.scratch)
        np.power(costs, model.top, out=costs)
        costs -= model.powers
        costs += self.own_terms
        others = model.loads.item(here) - self.times.item(here)
        costs[here] = staying = model.powers.item(here) - others**model.top + self.own_terms.item(here)
        best = costs.argmin()
        if costs.item(best) < staying * (1 - 1e-9):
            model.set_load(here, others)
            model.set_load(best, model.loads.item(best) + self.times.item(best))
            self.machine = best


class Market(mesa.Model):
    def __init__(self, times: np.ndarray, degree: int) -> None:
        super().__init__(rng=1)
        start = self.rng.integers(times.shape[1], size=len(times))
        self.degree, self.top = degree, degree + 1.0
        self.loads = np.bincount(start, times[np.arange(len(times)), start], times.shape[1])
        self.powers, self.scratch = self.loads**self.top, np.empty_like(self.loads)
        self.owners = [Owner(self, row, machine) for row, machine in zip(times, start.tolist(), strict=True)]

    def set_load(self, machine: int, load: float) -> None:
        self.loads[machine], self.powers[machine] = load, load**self.top


def mesa_speed(times: np.ndarray, degree: int, wakes: int) -> float:
    """Wakes a second. Building the model is not timed, and equal Poisson clocks are just a random order."""
    model = Market(times, degree)
    order = [model.owners[job] for job in model.rng.integers(len(times), size=wakes)]
    began = time.perf_counter()
    for owner in order:
        owner.step()
    return wakes / (time.perf_counter() - began)


def bare_simpy_speed(sleepers: int) -> float:
    """Wakes a second of processes that only sleep, 17 times each. No engine on SimPy's own clock can be faster."""
    env, gap = simpy.Environment(), random.Random(1).expovariate

    def sleeper() -> Iterator[simpy.Event]:
        while True:
            yield env.timeout(gap(1))

    with fewer_collections():
        began = time.perf_counter()
        for _ in range(sleepers):
            env.process(sleeper())
        env.run(until=17)
        return 17 * sleepers / (time.perf_counter() - began)
