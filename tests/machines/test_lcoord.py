"""LCOORD against its literal definition, and the claims of docs/research/lcoord.md."""

import math
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest

from machines import CCoord, DCoord, Gamma, Instance, LCoord, Queue
from machines.mechanisms.gamma import _partitions
from sim import analyze, evaluate, simulate
from tests.support import definitions, literal


def queue(times):
    return Queue(np.arange(len(times)), np.array(times), np.ones(len(times), dtype=np.array(times).dtype), 4)


@pytest.mark.parametrize("case", literal.reference("lcoord"), ids=lambda case: case["why"])
def test_the_reference_values(case):
    result = evaluate(case["times"], LCoord(case["d"]), case["assignment"])
    np.testing.assert_allclose(result.completion_times, case["completion_times"], rtol=1e-12)
    if case.get("potential"):
        assert result.potential == pytest.approx(case["potential"] ** (1 / (case["d"] + 1)), rel=1e-12)


@pytest.mark.parametrize("d", [2, 3, 7, 12, 20])
def test_it_equals_gamma_with_the_same_coefficients(d):
    rng, twin = np.random.default_rng(d), Gamma(definitions.lcoord_gamma, d)
    loads = [rng.uniform(1, 9, count) for count in (1, 2, d, 3 * d, 300)]
    loads += [np.ones(count) for count in (d - 1, d, d + 1)]  # at the share where a job begins to count as small
    loads += [10 ** rng.uniform(-100, 100, 9), np.append(np.ones(60), [25, 30])]
    for times in loads:
        np.testing.assert_allclose(LCoord(d).completion_times(queue(times)), twin.completion_times(queue(times)), 1e-13)


def test_floats_agree_with_fractions_at_the_highest_degree():
    exact = LCoord(64).exact_costs(queue([Fraction(1), Fraction(70)]))
    assert LCoord(64).completion_times(queue([1.0, 70.0])) == pytest.approx([c ** (1 / 64) for c in exact], rel=1e-13)


def test_many_equal_jobs_at_a_high_degree_match_the_sum_over_partitions():
    """A partition stands for all the monomials that give its parts to different jobs, and some hold job 0."""
    d, total = 36, Fraction(0)
    for parts in _partitions(d + 1, d + 1):
        ways = math.perm(d, len(parts)) // math.prod(map(math.factorial, Counter(parts).values()))
        total += definitions.lcoord_gamma(parts) * ways * Fraction(len(parts), d)
    assert LCoord(d).completion_times(queue(np.ones(d)))[0] == pytest.approx(total ** (1 / d), rel=1e-13)


def test_exact_costs_are_the_literal_sum():
    times = [Fraction(1, 3), Fraction(2), Fraction(2), Fraction(5)]
    wanted = [definitions.big_lambda(definitions.lcoord_gamma, 4, times, job) / times[job] for job in range(4)]
    assert LCoord(4).exact_costs(queue(times)) == wanted


@pytest.mark.parametrize("seed", range(30))
def test_it_is_feasible_and_no_job_ends_later_than_under_dcoord_or_ccoord(seed):
    rng = np.random.default_rng(seed)
    d, times = int(rng.integers(2, 21)), 10 ** rng.uniform(0, rng.choice([0.5, 3, 50]), rng.integers(1, 60))
    own, *others = (kind(d).completion_times(queue(times)) for kind in (LCoord, DCoord, CCoord))
    assert (own >= times.sum() * (1 - 1e-13)).all()
    assert (own <= np.minimum(*others) * (1 + 1e-13)).all()
    potential = LCoord(d).potential(Instance(times[:, None]), np.zeros(len(times), int)) / times.sum()
    assert (d + 1) ** (-1 / (d + 1)) <= potential <= 1 + 1e-13


def test_with_many_small_jobs_it_adds_no_padding():
    times = np.ones(100_000)
    assert LCoord(4).completion_times(queue(times))[0] == pytest.approx(1e5, rel=1e-4)
    assert DCoord(4).completion_times(queue(times))[0] == pytest.approx(4**0.25 * 1e5, rel=1e-4)


@pytest.mark.parametrize("d", [2, 5])
def test_a_move_changes_the_potential_by_q_times_the_change_in_the_power_of_its_time(d):
    instance = literal.random_instance(np.random.default_rng(d), 30, 4)
    run = simulate(instance, LCoord(d), refresh=1, horizon=5)
    moves, potentials = run.trace.moves, np.append(run.trace.initial[2], run.trace.moves["potential"]) ** (d + 1)
    wanted = instance.least[moves["job"]] * (moves["got"] ** d - moves["before"] ** d)
    np.testing.assert_allclose(np.diff(potentials), wanted, atol=1e-12 * potentials.max())
    assert run.moves > 20 and run.audit() == []


@pytest.mark.parametrize("seed", range(25))
def test_no_equilibrium_passes_the_bounds(seed):
    rng = np.random.default_rng(seed)
    instance, mechanism = literal.random_instance(rng, 5, 3, top=int(rng.choice([4, 200]))), LCoord(2 + seed % 3)
    result = analyze(instance, mechanism)
    assert result.price_of_anarchy <= result.anarchy_bound == DCoord(mechanism.d).anarchy_bound(3)
    assert result.least_potential.ratio <= result.stability_bound
    twin = analyze(instance, Gamma(definitions.lcoord_gamma, mechanism.d))
    assert result.equilibria.tolist() == twin.equilibria.tolist()
