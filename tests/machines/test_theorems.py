"""The theorems of docs/research, step by step and in exact arithmetic."""

import itertools
import math
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest

from machines import DCoord, LCoord
from scenarios import generate, hard_family
from scenarios.catalog import BCOORD_GAMES
from sim import analyze, simulate
from tests.support.definitions import big_lambda, dcoord_gamma, lcoord_gamma

# BCOORD's cycle: the assignment of jobs 0 to 4, the mover, and u and v.
CYCLE = [
    *(("ABaBd", 1, 9, 1), ("ACAbd", 2, 14, 21), ("acBBd", 3, 21, 16), ("acBDD", 4, 16, 15), ("AcbdA", 0, 15, 10)),
    *(("CCbDa", 1, 10, 18), ("CBBda", 2, 18, 11), ("cbADa", 3, 4, 9), ("cbABA", 4, 11, 12), ("CbabD", 0, 9, 14)),
]
CHOICES = [(0, 2), (1, 2), (0, 1), (1, 3), (0, 3)]
SIZES, SCALES = (9, 1, 5, 2, 6), (1, 3, 1, 2)  # s and g


def machines_of(letters):
    return ["ABCD".index(letter) for letter in letters.upper()]


def switched(where, job):
    return [*where[:job], sum(CHOICES[job]) - where[job], *where[job + 1 :]]


def cost(times, where, job, d):
    """w·L^d, which a BCOORD owner minimises."""
    machine = where[job]
    return times[job][machine] * sum(row[machine] for row, at in zip(times, where, strict=True) if at == machine) ** d


def gain(times, where, job, d):
    return cost(times, where, job, d) - cost(times, switched(where, job), job, d)


@pytest.mark.parametrize("d", [2, 3])
def test_the_rows_of_bcoords_cycle_gain_whatever_the_small_letters_and_cover_all_assignments(d):
    covered = set()
    for (letters, mover, *_), (following, *_) in zip(CYCLE, CYCLE[1:] + CYCLE[:1], strict=True):
        assert switched(machines_of(letters), mover) == machines_of(following)
        options = [own if one.islower() else machines_of(one) for own, one in zip(CHOICES, letters, strict=True)]
        for where in itertools.product(*options):
            assert gain(BCOORD_GAMES[d], [*where, 2, 3], mover, d) > 0
            covered.add(where)
    assert len(covered) == 32
    assert analyze(BCOORD_GAMES[d], "bcoord", d=d).count == 0


@pytest.mark.parametrize("d", [2, 3])
def test_there_is_no_equilibrium_either_with_1000_for_each_forbidden_time(d):
    times = np.minimum(BCOORD_GAMES[d], 1000).astype(np.int64)
    where = np.array(list(itertools.product(range(4), repeat=7)))
    is_on = where[:, :, None] == np.arange(4)
    costs = times * ((is_on * times).sum(axis=1, keepdims=True) + ~is_on * times) ** d
    assert ((costs * is_on).sum(axis=2) > costs.min(axis=2)).any(axis=1).all()


def sums_of_row(letters, mover, sizes, scales):
    before = machines_of(letters)
    return [
        scales[where[mover]] * sum(size for size, at in zip(sizes, where, strict=True) if at == where[mover])
        for where in (before, switched(before, mover))
    ]


def limits(sizes, scales):
    """For each job, the sum of u − v over its two rows."""
    totals = Counter()
    for letters, mover, *_ in CYCLE:
        u, v = sums_of_row(letters, mover, sizes, scales)
        totals[mover] += u - v
    return [totals[job] for job in range(5)]


def test_the_steps_of_the_proof_for_every_degree():
    assert [tuple(sums_of_row(*row[:2], SIZES, SCALES)) for row in CYCLE] == [row[2:] for row in CYCLE]
    assert limits(SIZES, SCALES) == [0] * 5
    assert sum(SIZES[mover] * (u**2 - v**2) for _, mover, u, v in CYCLE) == 24
    for s, b, c, d in itertools.product(range(2), repeat=4):  # Both sides are linear in each of these.
        assert limits((s, *SIZES[1:]), (1, b, c, d))[:4] == [1 - c, c * s - 3 * b, s - 6 - b, 4 * b - 6 * d]
    points = np.array([9, 3, 1, 2]) + np.eye(4, dtype=int)
    jacobian = [limits((s, *SIZES[1:]), (1, *scales))[:4] for s, *scales in points.tolist()]
    assert abs(round(np.linalg.det(jacobian))) == 12


def nine_jobs(parameters, d, epsilon):
    """The game of that proof, with b, s_1, and the immovable times F of B, C and D as parameters."""
    fixed = [Fraction(1), *parameters[6:]]
    times = [[0] * 4 for _ in range(9)]
    for job, (size, bias) in enumerate(zip((parameters[5], *SIZES[1:]), parameters[:5], strict=True)):
        for machine, factor in zip(CHOICES[job], (1 + epsilon * bias, 1), strict=True):
            times[job][machine] = epsilon * size * factor / fixed[machine] ** d
    for machine in range(4):
        times[5 + machine][machine] = fixed[machine]
    return times


@pytest.mark.parametrize("d", [2, 3, 4, 8, 16])
def test_the_construction_gives_a_game_in_which_all_ten_moves_gain(d):
    epsilon = Fraction(1, 10**6)

    def gains(parameters):
        times = nine_jobs(parameters, d, epsilon)
        rows = [gain(times, [*machines_of(letters), 0, 1, 2, 3], mover, d) for letters, mover, *_ in CYCLE]
        return np.array(rows) / epsilon**2

    point = np.array([Fraction(one) for one in (0, 0, 0, 0, 0, 9, *(g ** (-1 / (d + 1)) for g in SCALES[1:]))])
    step = Fraction(1, 10**12)
    for _ in range(4):  # Newton's method makes nine gains a twentieth of what the proof says that all ten add up to.
        here = gains(point)
        slopes = np.array([(gains(point + step * unit) - here) / step for unit in np.eye(9, dtype=int).astype(object)])
        wanted = np.delete(12 * d * (d - 1) * epsilon / 20 - here, 8).astype(float)
        point += [Fraction(one) for one in np.linalg.solve(np.delete(slopes.T, 8, axis=0).astype(float), wanted)]
    assert (gains(point) > 0).all()


def potential(gamma, d, times):
    return big_lambda(gamma, d, times) if times else 0


def on_machine(times, where, machine, without=None):
    return [Fraction(int(times[job, machine])) for job, at in enumerate(where) if at == machine and job != without]


@pytest.mark.parametrize("seed", range(40))
def test_far_from_the_optimum_dcoords_potential_falls_at_half_its_value(seed):
    rng = np.random.default_rng(seed)
    d, machines = int(rng.integers(2, 4)), int(rng.integers(2, 4))
    times = rng.integers(40, 400, (4, machines))
    best = rng.integers(machines, size=4)
    times[np.arange(4), best] = rng.integers(1, 3, 4)
    where = (best + np.r_[1, rng.integers(machines, size=3)]) % machines
    p = d + 1

    def value(job, machine):
        others = on_machine(times, where, machine, job)
        return big_lambda(dcoord_gamma, d, [*others, int(times[job, machine])]) - potential(dcoord_gamma, d, others)

    x, y = (sum(sum(on_machine(times, one, k)) ** p for k in range(machines)) for one in (where, best))
    phi = sum(potential(dcoord_gamma, d, on_machine(times, where, k)) for k in range(machines))
    rate = sum(value(job, where[job]) - min(value(job, k) for k in range(machines)) for job in range(4))
    assert Fraction(d, p) * x <= phi <= x
    assert x < (Fraction(5, 2) * p) ** p * y or rate >= x / 2
    assert rate >= x - d / p * ((x ** (1 / p) + y ** (1 / p)) ** p - x) - y / p


@pytest.mark.parametrize("jobs", [80, 800])
def test_the_time_to_a_good_makespan_is_within_its_bound(jobs):
    times = np.full((jobs, 8), 125.0)
    times[np.arange(jobs), np.arange(jobs) % 8] = 1
    best = jobs / 8
    bound = 2 + 8 * math.log(times[:, 0].sum() / (10 * best))
    firsts = []
    for seed in range(10):
        run = simulate(times, d=3, start=[0] * jobs, seed=seed, engine="compiled")
        events = run.trace.events
        good = events[events["potential"] <= 10 * 8**0.25 * best]
        firsts.append(good["time"].iloc[0])
        assert good["makespan"].max() <= 5 * 4 * best
    assert np.mean(firsts) < bound


def equi_machine(height, machines):
    """Add a machine of this type, and all beneath it. Each is a list of its jobs: their time, and other machine."""
    index = len(machines)
    machines.append([])
    for group in range(1, height + 1):
        for _ in range(2 if group == height else 2 ** (height - group)):
            machines[index].append((Fraction(2**group - 1, 2**height), equi_machine(group - 1, machines)))
    return index


@pytest.mark.parametrize("k", range(1, 7))
def test_equi_has_an_equilibrium_at_k_times_the_optimum_with_under_4_to_the_k_jobs(k):
    machines = []
    equi_machine(k, machines)
    ends = []
    for jobs in machines:
        for time, other in jobs:
            ends.append(sum(min(time, rival) for rival, _ in jobs))
            assert ends[-1] <= 1 + sum(min(1, rival) for rival, _ in machines[other])
    others = [other for jobs in machines for _, other in jobs]
    assert len(set(others)) == len(others) < 4**k  # So each job can be alone, and end at 1.
    assert max(ends) == k


def expected_most_draws(times, draws, least=0):
    total = sum(times)
    return sum(
        math.prod(times[job] / total for job in drawn) * max([least, *Counter(drawn).values()])
        for drawn in itertools.product(range(len(times)), repeat=draws)
    )


@pytest.mark.parametrize("seed", range(20))
def test_the_steps_of_lcoords_bound_on_the_price_of_stability(seed):
    rng = np.random.default_rng(seed)
    d = int(rng.integers(2, 4))
    p = d + 1
    w, *others = (Fraction(int(time)) for time in rng.integers(1, 30, rng.integers(2, 5)))
    load, a = sum(others), expected_most_draws(others, p)
    assert big_lambda(lcoord_gamma, d, others) == a * load**p / p
    value = big_lambda(lcoord_gamma, d, [w, *others]) - big_lambda(lcoord_gamma, d, others)
    terms = (
        math.comb(d, t - 1) * w ** (t - 1) * load ** (p - t) * expected_most_draws(others, p - t, t) / t
        for t in range(1, p + 1)
    )
    assert value == w * sum(terms) <= min(a, d) * w * (load + w) ** d
    game = generate("uniform", 5, 3, seed=seed)
    assert analyze(game, LCoord(d)).least_potential.ratio <= DCoord(d).stability_bound(3)


def moves_in_whole_numbers(k, order):
    """On identical machines, an owner seeks the least load of other jobs."""
    sizes = [(k + 1) ** power for power in range(k) for _ in range(k)]
    where, loads = [0] * k**2, [sum(sizes)] + [0] * k
    for moves in itertools.count():
        target = loads.index(min(loads))
        movers = [job for job in range(k**2) if loads[target] + sizes[job] < loads[where[job]]]
        if not movers:
            return moves
        job = order(movers, key=sizes.__getitem__)
        loads[where[job]] -= sizes[job]
        loads[target] += sizes[job]
        where[job] = target


@pytest.mark.parametrize("k", range(2, 8))
def test_the_family_slow_takes_exponentially_many_moves(k):
    hard = hard_family("slow", k)
    run = simulate(hard.instance, start=hard.assignment, clock="smallest-job", engine="compiled", max_wakes=10**6)
    assert run.moves == moves_in_whole_numbers(k, min) >= 2 ** (k - 1) - 1
    assert moves_in_whole_numbers(k, max) == k
