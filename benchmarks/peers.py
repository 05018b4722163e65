"""A Mesa model of the same game, to be measured against."""

import time

import mesa
import numpy as np


class Owner(mesa.Agent):
    """Best response under DCOORD, with all machines quoted in one vectorised, stable NumPy expression."""

    def __init__(self, model: "Market", times: np.ndarray, machine: int) -> None:
        super().__init__(model)
        self.times, self.least, self.machine = times, times.min(), machine

    def step(self) -> None:
        model, times, d = self.model, self.times, self.model.degree
        loads = model.loads + times
        loads[self.machine] = max(model.loads[self.machine], times[self.machine])
        share = times / loads
        geometric = -np.expm1((d + 1) * np.log1p(-share)) / share
        quotes = loads * (times * (d * geometric + share**d) / ((d + 1) * self.least)) ** (1 / d)
        best = quotes.argmin()
        if quotes[best] < quotes[self.machine] * (1 - 1e-12):
            model.loads[self.machine] -= times[self.machine]
            model.loads[best] += times[best]
            self.machine = best
            model.moves += 1


class Market(mesa.Model):
    def __init__(self, times: np.ndarray, degree: int) -> None:
        super().__init__(rng=1)
        start = self.rng.integers(times.shape[1], size=len(times))
        self.degree, self.moves = degree, 0
        self.loads = np.bincount(start, times[np.arange(len(times)), start], times.shape[1])
        self.owners = [Owner(self, row, machine) for row, machine in zip(times, start, strict=True)]


def mesa_speed(times: np.ndarray, degree: int, wakes: int) -> float:
    """Wakes a second. Building the model is not timed, and equal Poisson clocks are just a random order."""
    model = Market(times, degree)
    order = [model.owners[job] for job in model.rng.integers(len(times), size=wakes)]
    with np.errstate(divide="ignore"):
        began = time.perf_counter()
        for owner in order:
            owner.step()
        return wakes / (time.perf_counter() - began)
