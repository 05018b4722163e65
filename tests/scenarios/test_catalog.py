import itertools
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from machines import DCoord
from scenarios import HARD_INSTANCES
from sim import analyze, improvement_graph, simulate
from tests.support import literal


def literal_equilibria(hard):
    options = [literal.choices(hard.instance, hard.mechanism, job) for job in range(hard.instance.jobs)]
    return [one for one in itertools.product(*options) if literal.is_equilibrium(hard.instance, hard.mechanism, one)]


@pytest.mark.parametrize("slow", [10, 1000, 10**9])
def test_makespans_price_of_anarchy_is_unbounded(slow):
    hard = HARD_INSTANCES["makespan-swap"]
    times = np.where(hard.instance.times == 1000, slow, 1)
    assert analyze(times, hard.mechanism).price_of_anarchy == slow


@pytest.mark.parametrize("machines", [3, 4, 5, 6])
def test_shortest_first_gets_worse_with_each_machine(machines):
    hard = HARD_INSTANCES[f"shortest-first-{machines}"]
    run, on_fastest = simulate(hard.instance, hard.mechanism), hard.instance.loads(hard.instance.times.argmin(axis=1))
    assert run.is_equilibrium and run.max_completion_time >= machines / 2 * on_fastest.max()


@pytest.mark.parametrize("name", ["afjms1-restless", "longest-first-restless", "bcoord-no-equilibrium"])
def test_games_without_equilibrium(name):
    assert literal_equilibria(HARD_INSTANCES[name]) == []


def test_bcoord_has_a_cycle_and_an_equilibrium():
    hard = HARD_INSTANCES["bcoord-cycle"]
    cycle = next(improvement_graph(hard.instance, hard.mechanism).cycles())
    for before, after in pairwise([*cycle, cycle[0]]):
        (job,) = np.flatnonzero(np.subtract(before, after))
        costs = [literal.cost(hard.instance, hard.mechanism, where, job) for where in (before, after)]
        assert costs[1] < costs[0] * (1 - 1e-9)
    assert literal_equilibria(hard)


@pytest.mark.parametrize(("name", "pick"), [("anarchy-2", max), ("anarchy-3", max), ("stability", min)])
@pytest.mark.parametrize("mechanism", ["dcoord", "lcoord"])
def test_the_worst_ratios_are_as_stated(mechanism, name, pick):
    hard = HARD_INSTANCES[f"{mechanism}-{name}"]
    instance, jobs = hard.instance, range(hard.instance.jobs)
    best = min(instance.loads(one).max() for one in itertools.product(range(instance.machines), repeat=len(jobs)))
    ends = [max(literal.cost(instance, hard.mechanism, one, job) for job in jobs) for one in literal_equilibria(hard)]
    assert f" {pick(ends) / best:.4f}," in hard.fact


def test_a_lower_gamma_can_give_a_worse_equilibrium():
    hard = HARD_INSTANCES["lcoord-loses"]
    for own, end in ((hard, 7), (replace(hard, mechanism=DCoord(2)), 6.455)):
        (only,) = literal_equilibria(own)
        assert max(literal.cost(own.instance, own.mechanism, only, job) for job in range(3)) == pytest.approx(end, 1e-4)
