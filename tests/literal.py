"""The paper's definitions taken literally, in exact arithmetic, and the random games that tests share.

Nothing here calls the product's formulas.
"""

import itertools
import json
import math
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

from machines import Instance, Mechanism

SHARED = Path(__file__).parents[2] / "shared" / "instances"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the public instances are not beside the checkout")


def reference(name):
    return json.loads((Path(__file__).parent / "data" / f"{name}.json").read_text())


def exponents(count, total):
    """Every way to give `count` jobs exponents that add up to `total`."""
    for chosen in itertools.combinations_with_replacement(range(count), total):
        yield [chosen.count(job) for job in range(count)]


def big_lambda(gamma, d, times, job=None):
    """Equation (3) of the paper, or equation (1) for `job`."""
    return sum(
        gamma(tuple(sorted(filter(None, powers), reverse=True)))
        * math.prod(Fraction(time) ** power for time, power in zip(times, powers, strict=True))
        for powers in exponents(len(times), d + 1)
        if job is None or powers[job]
    )


def dcoord_gamma(parts):
    d = sum(parts) - 1
    return 1 if len(parts) == 1 else Fraction(math.factorial(d) * d, math.prod(map(math.factorial, parts)))


def ccoord_gamma(parts):
    return math.factorial(sum(parts) - 1)


def lcoord_gamma(parts):
    return Fraction(math.factorial(sum(parts) - 1) * max(parts), math.prod(map(math.factorial, parts)))


def random_gamma(rng):
    """A feasible γ: DCOORD's, with each coefficient raised at random."""
    table = {}
    return lambda parts: table.setdefault(parts, dcoord_gamma(parts) * Fraction(int(rng.integers(4, 13)), 4))


def random_instance(rng, jobs, machines, top=20, forbidden=0.15):
    """Small whole times, so that ties are common."""
    times = rng.integers(1, top + 1, (jobs, machines)).astype(float)
    barred = rng.random(times.shape) < forbidden
    barred[np.arange(jobs), rng.integers(machines, size=jobs)] = False
    return Instance(np.where(barred, np.inf, times))


def choices(instance, mechanism, job):
    limit = mechanism.max_ratio(instance.machines)
    row = instance.times[job]
    return [machine for machine, time in enumerate(row) if time < np.inf and time <= limit * row.min()]


def random_assignment(rng, instance, mechanism):
    return np.array([rng.choice(choices(instance, mechanism, job)) for job in range(instance.jobs)])


def cost(instance, mechanism, assignment, job):
    """A job's completion time from the table of mechanisms, written out the slow way."""
    machine, m = assignment[job], instance.machines
    d = mechanism.degree(m)
    w = {v: Fraction(instance.times[v, machine]) for v in range(instance.jobs) if assignment[v] == machine}
    rho = {v: w[v] / Fraction(instance.times[v].min()) for v in w}
    q, load = w[job] / rho[job], sum(w.values())

    def ahead(key, among=w):
        return sum(w[v] for v in among if (key(v), v) < (key(job), job))

    weight = {v: Fraction(instance.weights[v]) for v in w}
    arrival = {v: 0 if instance.arrivals is None else instance.arrivals[v] for v in w}

    def root(value):
        return math.exp((math.log(value.numerator) - math.log(value.denominator)) / d)

    def h_d():
        return sum(math.prod(chosen) for chosen in itertools.combinations_with_replacement(w.values(), d))

    band = [v for v in w if math.floor(math.log2(rho[v])) == math.floor(math.log2(rho[job]))]
    formulas = {
        "dcoord": lambda: root((d * (load ** (d + 1) - (load - w[job]) ** (d + 1)) + w[job] ** (d + 1)) / (d + 1) / q),
        "ccoord": lambda: root(rho[job] * math.factorial(d) * h_d()),
        "lcoord": lambda: root(big_lambda(lcoord_gamma, d, list(w.values()), list(w).index(job)) / q),
        "acoord": lambda: root(rho[job]) * (ahead(lambda v: 0) + w[job]),
        "bcoord": lambda: root(rho[job]) * load,
        "balance": lambda: root(((ahead(w.get) + w[job]) ** (d + 1) - ahead(w.get) ** (d + 1)) / q),
        "afjms1": lambda: ahead(rho.get) + w[job],
        "afjms2": lambda: (math.floor(math.log2(m)) + 1) * (ahead(w.get, band) + w[job]),
        "makespan": lambda: load,
        "shortest-first": lambda: ahead(w.get) + w[job],
        "longest-first": lambda: ahead(lambda v: -w[v]) + w[job],
        "equi": lambda: sum(min(time, w[job]) for time in w.values()),
        "fifo": lambda: ahead(arrival.get) + w[job],
        "smith": lambda: ahead(lambda v: w[v] / weight[v]) + w[job],
        "proportional": lambda: sum(min(w[v], w[job] * weight[v] / weight[job]) for v in w),
    }
    return float(formulas[mechanism.name]())


def moved(assignment, job, machine):
    return [machine if other == job else int(where) for other, where in enumerate(assignment)]


def can_gain(instance, mechanism, assignment, job, machines=None, epsilon=0.0):
    own = cost(instance, mechanism, assignment, job)
    return any(
        cost(instance, mechanism, moved(assignment, job, machine), job) < own * (1 - epsilon - 1e-11)
        for machine in choices(instance, mechanism, job)
        if machines is None or machine in machines
    )


def is_equilibrium(instance, mechanism, assignment):
    return not any(can_gain(instance, mechanism, assignment, job) for job in range(instance.jobs))


class OwnMakespan(Mechanism):
    """A user's mechanism that has a built-in twin."""

    def completion_times(self, queue):
        return np.full(len(queue.jobs), queue.load)


class OwnBCoord(Mechanism):
    def completion_times(self, queue):
        return queue.load * queue.ratios**0.5
